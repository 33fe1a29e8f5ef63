"""Cutting the expanded text into Dynare statements, blocks, and the MATLAB code between them.

As in Dynare, a statement that opens with a keyword or a declared name runs to its semicolon, and anything
else is MATLAB to the end of its line.
"""

import re
from bisect import bisect_right
from collections.abc import Container, Iterator
from itertools import accumulate
from typing import NamedTuple

from ..errors import ModelError
from ._source import Line, excerpt
from ._vocabulary import BLOCKS, DECLARATIONS, STATEMENTS, Treatment, treatment

# These are MATLAB functions to Dynare, so they need no semicolon.
_FUNCTIONS = ["resid", "set_dynare_seed", "collect_latex_files", "generate_trace_plots", "write_latex_definitions"]
_FUNCTIONS += ["write_latex_parameter_table", "write_latex_prior_table"]

_COMMENT = r"(?://|%)[^\n]*|/\*.*?(?:\*/|\Z)"
_BLANK = re.compile(rf"(?:[\s;]+|{_COMMENT})*+", re.S)
_OPENING = re.compile(r"([A-Za-z_]\w*)\s*(=(?!=)|\.\w+|)", re.A)
_DYNARE_PIECE = re.compile(rf"""(?P<comment>{_COMMENT})|'[^'\n]*'|"[^"\n]*"|\$[^$\n]*\$|[^;/%'"$]+|.""", re.S)
_MATLAB_PIECE = re.compile(
    rf"""(?P<comment>%\{{[ \t]*\n.*?(?:\n[ \t]*%\}}|\Z)|{_COMMENT}|\.\.\.[^\n]*\n)"""
    r"""|(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*"|\w+|.""",
    re.S,
)
_PRIOR = re.compile(
    r"(\w+|(std|corr)\([\w ,]*\)|\[[\w ,]*\])(\.\w+)?\.(prior|options|subsamples)\s*(\(|=.*\.(prior|options)\s*;)"
)
_VERBATIM_END = re.compile(r"^[ \t]*end\s*;", re.M | re.I)


class Statement(NamedTuple):
    """`word` is the keyword in lower case, "=" for a parameter assignment, or "matlab"."""

    word: str
    line: Line
    body: tuple[Line, ...] = ()
    is_shown: bool = False
    """Whether MATLAB code lacks its semicolon."""
    is_call: bool = False
    """Whether MATLAB code has called the command as a function."""

    def refusal(self) -> ModelError:
        return self.line.place.error(f"{excerpt(self.line.text, 30)} is not supported: {STATEMENTS[self.word].advice}.")


def _require_one_command(word: str, line: Line, declared: Container[str]) -> None:
    """Without its semicolon, a command would swallow the next statement as its list of variables."""
    depth = 0
    outside = []
    for piece in re.findall(r"""'[^'\n]*'|"[^"\n]*"|\w+|\S""", line.text[len(word) :]):
        if depth == 0 and piece != "(":
            outside.append(piece)
        depth += (piece == "(") - (piece == ")")
    keywords = [piece for piece in outside if piece.lower() in STATEMENTS and piece not in declared]
    if "=" in outside or keywords or (outside and word in BLOCKS):
        raise line.place.error(f"{word} runs on into the next statement. Add a semicolon after it.")


class Scanner:
    def __init__(self, lines: list[Line]) -> None:
        self._lines = lines
        self._text = "".join(line.text + "\n" for line in lines)
        self._offsets = list(accumulate((len(line.text) + 1 for line in lines[:-1]), initial=0))
        self._position = 0

    def statements(self, declared: Container[str]) -> Iterator[Statement]:
        """The file's statements. The caller adds to `declared` as it meets declarations."""
        while self._skip_blank():
            opening = _OPENING.match(self._text, self._position)
            name, mark = opening.groups() if opening else ("", "")
            word = name.lower()
            if _PRIOR.match(self._text, self._position) and word != "options_":
                yield Statement("prior", self._dynare())
            elif name in declared and mark == "=":
                yield Statement("=", self._dynare())
            elif (name, mark) == ("Sigma_e", "="):
                yield Statement("sigma_e", next(self._matlab_line()).line)
            elif word not in STATEMENTS or mark or word == "prior":
                yield from self._matlab_line()
            elif word in _FUNCTIONS:
                yield Statement(word, next(self._matlab_line()).line)
            elif word == "verbatim":
                yield from self._verbatim()
            else:
                line = self._dynare()
                refused = treatment(STATEMENTS, word) in (Treatment.REFUSED, Treatment.REFUSED_ANYWHERE)
                if word not in DECLARATIONS and not refused and word != "planner_objective":
                    _require_one_command(word, line, declared)
                yield Statement(word, line, self._block(line) if word in BLOCKS else ())

    def matlab(self, stop: int | None = None) -> Iterator[Statement]:
        """The text up to `stop` as MATLAB statements."""
        while self._position < (len(self._text) if stop is None else stop):
            yield from self._matlab_line()

    def _skip_blank(self) -> bool:
        blank = _BLANK.match(self._text, self._position)
        assert blank is not None
        if blank.end() == len(self._text):
            for comment in re.finditer(_COMMENT, blank[0], re.S):
                if comment[0].startswith("/*") and not comment[0].endswith("*/"):
                    place = self._line("", self._position + comment.start()).place
                    raise place.error("this comment is never closed. Add */ where it ends.")
        self._position = blank.end()
        return self._position < len(self._text)

    def _line(self, text: str, start: int) -> Line:
        return Line(text.strip(), self._lines[bisect_right(self._offsets, start) - 1].place)

    def _dynare(self) -> Line:
        start = self._position
        pieces: list[str] = []
        for piece in _DYNARE_PIECE.finditer(self._text, start):
            if piece[0] == ";":
                self._position = piece.end()
                return self._line("".join(pieces), start)
            pieces.append(" " + "\n" * piece[0].count("\n") if piece["comment"] else piece[0])
        line = self._line("".join(pieces), start)
        raise line.place.error(f"the statement {excerpt(line.text)} never ends. Add a semicolon.")

    def _block(self, opening: Line) -> tuple[Line, ...]:
        body: list[Line] = []
        while self._skip_blank():
            line = self._dynare()
            if line.text.lower() == "end":
                return tuple(body)
            body.append(line)
        raise opening.place.error(f"the block {excerpt(opening.text)} is never closed. Add 'end;'.")

    def _verbatim(self) -> Iterator[Statement]:
        self._dynare()
        end = _VERBATIM_END.search(self._text, self._position)
        yield from self.matlab(end.start() if end else None)
        self._position = max(self._position, end.end() if end else 0)

    def _matlab_line(self) -> Iterator[Statement]:
        """The statements on one line, which open brackets or `...` may continue."""
        start = self._position
        depth = 0
        pieces: list[str] = []
        for piece in _MATLAB_PIECE.finditer(self._text, start):
            text = " " if piece["comment"] else piece[0]
            self._position = piece.end()
            depth += (text in ("(", "[", "{")) - (text in (")", "]", "}"))
            if depth > 0 or text not in (";", ",", "\n"):
                pieces.append(text)
                continue
            if (line := self._line("".join(pieces), start)).text:
                yield Statement("matlab", line, is_shown=text != ";")
            if text == "\n":
                return
            start = self._position
            pieces = []
        if (line := self._line("".join(pieces), start)).text:
            raise line.place.error(f"a bracket in {excerpt(line.text)} is never closed.")
