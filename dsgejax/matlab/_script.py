"""Dynare's .m data files: vectors and matrices of numbers, their columns, and simple arithmetic on them.

The text is parsed and never executed. Any other statement is refused, since it might change the data.
"""

import re
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from ..core import MAX_CELLS
from ..errors import DataError

_NUMBER = r"(?:\d+(?:\.(?![*/])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_ENTRY = re.compile(rf"[-+]?(?:{_NUMBER}|NaN|nan|NA)", re.ASCII)
_TOKEN = re.compile(
    rf"[ \t\r]*({_NUMBER}|[A-Za-z]\w*|\[[^\[\]]*\]|\{{[^{{}}]*\}}|(?<![\w)\].])'[^'\n]*'|\.[*/']|\n|\S)",
    re.ASCII,
)
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_MAX_DEPTH = 30


def _axis(x: np.ndarray) -> int:
    return int(x.shape[0] == 1)


_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "log": lambda x: np.log(np.where(x < 0, 0.0, x)),  # infinite, and so refused, where MATLAB's is complex
    "exp": np.exp,
    "diff": lambda x: np.diff(x, axis=_axis(x)),
    "mean": lambda x: x.mean(axis=_axis(x), keepdims=True),
}


def script_variables(text: str) -> tuple[dict[str, np.ndarray], str | None]:
    """The matrices that the script assigns, and its first date if it sets Dynare's `INIT__`."""
    lines, depth = [], 0
    for line in text.split("\n"):
        depth += line.strip() == "%{"
        code = "" if depth else re.split(r"[%#]", line, maxsplit=1)[0]
        depth -= depth > 0 and line.strip() == "%}"
        # A continued line ends in a carriage return: a space to the grammar, a line to the count.
        lines.append(code.partition("...")[0] + ("\r" if "..." in code else "\n"))
    with np.errstate(all="ignore"):
        return _Script("".join(lines)).run()


class _Script:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [(match[1], match.start(1)) for match in _TOKEN.finditer(text + "\n")]
        self.at = self.depth = self.computed = 0
        self.variables: dict[str, np.ndarray] = {}

    def run(self) -> tuple[dict[str, np.ndarray], str | None]:
        start = None
        while self.peek():
            if self.accept(";", ",", "\n", "clc"):
                continue
            name = self.take()
            if name in ("clear", "close") and not self.variables:
                self.rest_of_statement()
            elif not (name[0].isalpha() and self.accept("=")):
                self.refuse(f"the statement that begins with {name[:30]!r} is not an assignment", back=1)
            elif name in ("INIT__", "FREQ__", "NAMES__", "TEX__", "OPS__", "TAGS__"):
                date = re.search(r"\d{4}[QMY]\d*", self.rest_of_statement(), re.IGNORECASE)
                start = date[0] if date and name == "INIT__" else start
            else:
                self.variables[name] = self.sum()
                self.expect(";", ",", "\n")
        return self.variables, start

    def peek(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def take(self) -> str:
        token = self.peek()
        self.at += 1
        return token

    def accept(self, *tokens: str) -> str:
        return self.take() if self.peek() in tokens else ""

    def expect(self, *tokens: str) -> None:
        if not self.accept(*tokens):
            self.refuse(f"{self.peek()[:30]!r} stands where {tokens[0]!r} should")

    def rest_of_statement(self) -> str:
        return "".join(iter(lambda: "" if self.peek() in (";", "\n") else self.take(), ""))

    def refuse(self, reason: str, back: int = 0, offset: int = 0) -> NoReturn:
        before = self.text[: self.tokens[min(self.at - back, len(self.tokens) - 1)][1] + offset]
        line = len(re.findall("[\n\r]", before)) + 1
        raise DataError(
            f"In line {line}, {reason}. A .m file is read, not run: if it needs more than numbers and simple "
            "arithmetic, run it in MATLAB or Octave and save the series in a .mat file."
        )

    def sum(self) -> np.ndarray:
        value = self.product()
        while operator := self.accept("+", "-"):
            value = self.combine(operator, value, self.product())
        return value

    def product(self) -> np.ndarray:
        value = self.factor()
        while operator := self.accept("*", "/", ".*", "./"):
            right = self.factor()
            if right.size > 1 and (operator == "/" or (operator == "*" and value.size > 1)):
                self.refuse("matrices are multiplied or divided")
            value = self.combine(operator[-1], value, right)
        return value

    def combine(self, operator: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        if left.shape != right.shape and min(left.size, right.size) != 1:
            self.refuse(f"the sizes {left.shape} and {right.shape} do not agree")
        return _OPERATORS[operator](left, right)

    def factor(self) -> np.ndarray:
        self.depth += 1
        if self.depth > _MAX_DEPTH:
            self.refuse(f"the expression is nested more than {_MAX_DEPTH} deep")
        if sign := self.accept("-", "+"):
            value = -self.factor() if sign == "-" else self.factor()
        else:
            value = self.atom()
            while self.accept("'", ".'"):
                value = value.T
        self.depth -= 1
        self.computed += value.size
        if self.computed > MAX_CELLS:
            self.refuse(f"the file has computed more than {MAX_CELLS:,} numbers")
        return value

    def atom(self) -> np.ndarray:
        token = self.take()
        if token in self.variables:
            return self.indexed(self.variables[token]) if self.accept("(") else self.variables[token]
        if token == "(" or (token in _FUNCTIONS and self.accept("(")):
            value = self.sum()
            self.expect(")")
            return value if token == "(" or not value.size else _FUNCTIONS[token](value)
        if token.startswith("[") and len(token) > 1:
            return self.matrix(token)
        if _ENTRY.fullmatch(token):
            return np.array([[_number(token)]])
        self.refuse(f"{token[:30]!r} is neither a number nor a variable set above", back=1)

    def matrix(self, token: str) -> np.ndarray:
        rows: list[list[float]] = []
        for line in re.finditer(r"[^;\n\[\]]+", token):
            entries = line[0].replace(",", " ").split()
            if bad := next((entry for entry in entries if not _ENTRY.fullmatch(entry)), None):
                self.refuse(f"{bad[:30]!r} is not a number", 1, line.start() + line[0].index(bad))
            if entries and rows and len(entries) != len(rows[0]):
                self.refuse(f"a row has {len(entries)} numbers, not {len(rows[0])}", 1, line.start())
            if entries:
                rows.append([_number(entry) for entry in entries])
        return np.array(rows, ndmin=2)

    def indexed(self, value: np.ndarray) -> np.ndarray:
        following = (token for token, _ in self.tokens[self.at : self.at + 12])
        if next((token for token in following if token in (",", ")")), "") == ",":
            rows = self.span(value.shape[0])
            self.expect(",")
            value = value[rows, self.span(value.shape[1])]
        else:
            row = value.shape[0] == 1 and self.peek() != ":"
            if min(value.shape) > 1 and self.peek() != ":":
                self.refuse("a matrix has only one index")
            value = value.ravel("F")[self.span(value.size)].reshape((1, -1) if row else (-1, 1))
        self.expect(")")
        return value

    def span(self, size: int) -> slice:
        if self.accept(":"):
            return slice(None)
        first = self.index(size)
        last = self.index(size) if self.accept(":") else first
        if not 1 <= first <= last <= size:
            self.refuse(f"the index {first}:{last} lies outside 1:{size}")
        return slice(first - 1, last)

    def index(self, size: int) -> int:
        def term() -> int:
            token = self.take()
            if token != "end" and not re.fullmatch(r"[0-9]{1,9}", token):
                self.refuse(f"the index {token[:30]!r} is not a whole number or `end`", back=1)
            return size if token == "end" else int(token)

        value = term()
        return value - term() if self.accept("-") else value


def _number(entry: str) -> float:
    return np.nan if entry[-1].isalpha() else float(entry.lower().replace("d", "e"))
