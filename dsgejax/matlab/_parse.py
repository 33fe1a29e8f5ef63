"""From text to trees, by recursive descent.

The grammar is our own because tree-sitter-matlab reads `-a^b` as `(-a)^b` and `a^b^c` as `a^(b^c)`, and makes a node
of every number in a data file.
"""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ._errors import MatlabError
from ._tree import (
    MAX_DEPTH,
    TOO_DEEP,
    Call,
    Chain,
    Colon,
    Name,
    Node,
    Number,
    Numbers,
    Range,
    Text,
    Unary,
    within_limit,
)

# The point in `1./x` belongs to the operator.
_NUMBER = r"(?:[0-9]+(?:\.(?![*/^])[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_ENTRY = re.compile(rf"[-+]?(?:{_NUMBER}|NaN|nan|NA)")
_TOKEN = re.compile(
    rf"""(?P<number>{_NUMBER})
    |(?P<name>[A-Za-z_][A-Za-z0-9_]*(?:\.[A-Za-z_][A-Za-z0-9_]*)*)
    |(?P<matrix>\[[^\[\]]*\])
    |(?P<cells>\{{[^{{}}]*\}})
    |(?P<text>(?<![\w)\]}}.'])'(?:[^'\n]|'')*+'|"[^"\n]*")  # straight after a value, a quote is a transpose
    |(?P<symbol>\.[*/^']|[<>=~!]=|&&|\|\||\n|\S)""",
    re.VERBOSE,
)
_SPELLINGS = {"~=": "!=", "!": "~", ".'": "'"}
# From the loosest operator to the tightest; signs and powers are tighter still.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_BINARY = tuple(symbol for level in _LEVELS for symbol in level)


class Misread(MatlabError):
    def __init__(self, reason: str, position: int) -> None:
        super().__init__(reason)
        self.position = position


class Token(NamedTuple):
    kind: str
    """The name of its group in `_TOKEN`. Kind and text are empty at the end."""
    text: str
    position: int


def parse_expression(text: str) -> Node:
    """The one expression that `text` holds, on however many lines."""
    parser = Parser(text, lines=False)
    node = parser.expression()
    if parser.next.kind:
        raise parser.unexpected("an operator")
    return node


class Parser:
    """Reads a text from left to right. With `lines`, the end of a line is a token, as it is between statements."""

    def __init__(self, text: str, lines: bool = True) -> None:
        self._tokens = _tokens(text, lines)
        self._depth = 0
        self.next = next(self._tokens)

    def take(self) -> Token:
        token = self.next
        self.next = next(self._tokens, token)
        return token

    def accept(self, *texts: str) -> str:
        """Take the next token if it is one of `texts`, and give its text."""
        return self.take().text if self.next.text in texts else ""

    def expect(self, *texts: str) -> None:
        if not self.accept(*texts):
            raise self.unexpected(repr(texts[0]))

    def unexpected(self, wanted: str) -> MatlabError:
        found = repr(self.next.text[:30]) if self.next.kind else "nothing"
        return Misread(f"{found} stands where {wanted} should", self.next.position)

    def expression(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise Misread(TOO_DEEP, self.next.position)
        operands = [self._operand()]
        symbols = []
        while symbol := self.accept(*_BINARY):
            symbols.append(symbol)
            operands.append(self._operand())
        self._depth -= 1
        return _grouped(symbols, operands, 0)

    def _operand(self) -> Node:
        """An atom with its powers and transposes, which bind more tightly than the signs before it."""
        signs = self._signs("+", "-", "~")
        operands = [self._atom()]
        powers: list[str] = []
        while symbol := self.accept("^", ".^", "'"):
            if symbol == "'":
                operands = [within_limit(Unary(symbol, _chain(powers, operands)))]
                powers = []
            else:
                powers.append(symbol)
                operands.append(_signed(self._signs("+", "-"), self._atom()))
        return _signed(signs, _chain(powers, operands))

    def _signs(self, *allowed: str) -> list[str]:
        signs: list[str] = []
        while sign := self.accept(*allowed):
            if sign != "+":
                signs.append(sign)
            if len(signs) > MAX_DEPTH:
                raise Misread(TOO_DEEP, self.next.position)
        return signs

    def _atom(self) -> Node:
        if self.accept("("):
            node = self.expression()
            self.expect(")")
            return node
        if self.next.kind not in ("number", "matrix", "text", "name"):
            raise self.unexpected("a number or a name")
        token = self.take()
        if token.kind == "number":
            return Number(_number(token.text))
        if token.kind == "matrix":
            return _matrix(token)
        if token.kind == "text":
            return Text(token.text[1:-1])
        if not self.accept("("):
            return Name(token.text)
        arguments: list[Node] = []
        while not self.accept(")"):
            if arguments and not self.accept(","):
                raise self.unexpected("')'")
            arguments.append(Colon() if self.accept(":") else self.expression())
        return within_limit(Call(token.text, tuple(arguments)))


def _tokens(text: str, lines: bool) -> Iterator[Token]:
    for match in _TOKEN.finditer(text):
        if lines or match[0] != "\n":
            yield Token(match.lastgroup or "", _SPELLINGS.get(match[0], match[0]), match.start())
    yield Token("", "", len(text))


def _grouped(symbols: list[str], operands: list[Node], level: int) -> Node:
    """The tree of operands with `symbols` between them, none of which is looser than `level`."""
    if not symbols:
        return operands[0]
    cuts = [i for i, symbol in enumerate(symbols) if symbol in _LEVELS[level]]
    parts = [
        _grouped(symbols[before + 1 : after], operands[before + 1 : after + 1], level + 1)
        for before, after in zip([-1, *cuts], [*cuts, len(symbols)], strict=True)
    ]
    if not cuts or _LEVELS[level] != (":",):
        return _chain([symbols[i] for i in cuts], parts)
    if len(parts) > 2:
        raise MatlabError("a range has a step")
    return within_limit(Range(parts[0], parts[1]))


def _chain(symbols: list[str], operands: list[Node]) -> Node:
    return within_limit(Chain(tuple(symbols), tuple(operands))) if symbols else operands[0]


def _signed(signs: list[str], node: Node) -> Node:
    for sign in reversed(signs):
        node = within_limit(Unary(sign, node))
    return node


def _matrix(token: Token) -> Numbers:
    rows: list[list[float]] = []
    for line in re.finditer(r"[^;\n\[\]]+", token.text):
        start = token.position + line.start()
        entries = line[0].replace(",", " ").split()
        if bad := next((entry for entry in entries if not _ENTRY.fullmatch(entry)), None):
            raise Misread(f"{bad[:30]!r} is not a number", start + line[0].index(bad))
        if entries and rows and len(entries) != len(rows[0]):
            raise Misread(f"a row has {len(entries)} numbers, not {len(rows[0])}", start)
        if entries:
            rows.append([_number(entry) for entry in entries])
    return Numbers(np.array(rows, ndmin=2))


def _number(entry: str) -> float:
    return math.nan if entry[-1].isalpha() else float(entry.lower().replace("d", "e"))
