"""Dynare's .m data files: vectors and matrices of numbers, their columns, and simple arithmetic on them.

The text is parsed and never executed. Every other statement is refused, since it might change the data.
"""

import math
import re
from typing import NamedTuple

import numpy as np

from ..errors import DataError
from ._errors import MatlabError
from ._evaluate import Evaluator
from ._functions import Matrix, as_matrix
from ._parse import Misread, Parser
from ._tree import Call, Chain, Node, Unary

# Of the evaluator's operators and functions, those that a data file may use. Others could turn a missing or complex
# value into an ordinary number.
_SYMBOLS = {"+", "-", "*", "/", ".*", "./", "'"}
_FUNCTIONS = {"log", "exp", "diff", "mean"}
_DSERIES_FIELDS = ("INIT__", "FREQ__", "NAMES__", "TEX__", "OPS__", "TAGS__")


class Variables(NamedTuple):
    """What a MATLAB data file holds."""

    arrays: dict[str, np.ndarray]
    first_date: str | None


def script_variables(text: str) -> Variables:
    """The matrices that the script assigns, and its first date if it sets Dynare's `INIT__`."""
    code = _without_comments(text)
    script = _Script(code)
    while (opening := script.parser.next).kind:
        try:
            script.statement()
        except MatlabError as error:
            before = code[: error.position if isinstance(error, Misread) else opening.position]
            line = 1 + before.count("\n") + before.count("\r")
            raise DataError(
                f"In line {line}, {error}. A .m file is read, not run: if it needs more than numbers and simple "
                "arithmetic, run it in MATLAB or Octave and save the series in a .mat file."
            ) from None
    return Variables(script.arrays, script.first_date)


def _without_comments(text: str) -> str:
    lines = []
    depth = 0  # of block comments
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        code = "" if depth else re.split(r"[%#]", line, maxsplit=1)[0]
        depth -= depth > 0 and line.strip() == "%}"
        # A continued line ends in a carriage return, which the parser takes as a space and messages count as a line.
        lines.append(code.partition("...")[0] + ("\r" if "..." in code else "\n"))
    return "".join(lines)


class _Script(Evaluator):
    not_real = -math.inf  # which is refused in a series, whereas NaN would pass as a missing value

    def __init__(self, code: str) -> None:
        super().__init__()
        self.parser = Parser(code + "\n")
        self.arrays: dict[str, Matrix] = {}
        self.first_date: str | None = None

    def variable(self, name: str) -> Matrix | None:
        return self.arrays.get(name, as_matrix(math.nan) if name == "NA" else None)

    def statement(self) -> None:
        parser = self.parser
        if parser.accept(";", ",", "\n", "clc"):
            return
        name = parser.take().text
        if name in ("clear", "close") and not self.arrays:
            self._rest_of_statement()
        elif not (name[0].isalpha() and "." not in name and parser.accept("=")):
            raise MatlabError(f"the statement that begins with {name[:30]!r} is not an assignment")
        elif name in _DSERIES_FIELDS:
            date = re.search(r"\d{4}[QMY]\d*", self._rest_of_statement(), re.IGNORECASE)
            if date and name == "INIT__":
                self.first_date = date[0]
        else:
            expression = parser.expression()
            parser.expect(";", ",", "\n")
            self._require_simple(expression)
            self.arrays[name] = self.value(expression)

    def _rest_of_statement(self) -> str:
        texts = []
        while self.parser.next.text not in (";", "\n", ""):
            texts.append(self.parser.take().text)
        return "".join(texts)

    def _require_simple(self, expression: Node) -> None:
        for node in expression.walk():
            symbols = node.symbols if isinstance(node, Chain) else [node.symbol] if isinstance(node, Unary) else []
            if others := set(symbols) - _SYMBOLS:
                raise MatlabError(f"the operator {min(others)} is used")
            if isinstance(node, Call) and node.name not in self.arrays and node.name not in _FUNCTIONS:
                raise MatlabError(f"{node.name[:30]!r} is neither log, exp, diff, mean nor a variable set above")
