"""From text to the tree of an expression, by recursive descent.

The grammar is our own because tree-sitter-matlab reads `-a^b` as `(-a)^b` and `a^b^c` as `a^(b^c)`, and makes a node
of every number in a data file.
"""

import re

import numpy as np

from ._errors import Unsupported
from ._scanner import NAME, TEXT, Scanner
from ._tree import (
    Access,
    Brackets,
    Chain,
    Colon,
    Lambda,
    Name,
    NamedHandle,
    Node,
    Number,
    Numbers,
    Range,
    Subscript,
    Text,
    Unary,
)

ENDINGS = {"end", "endif", "endfor", "endparfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
KEYWORDS = ENDINGS | {"if", "elseif", "else", "for", "parfor", "while", "switch", "case", "otherwise", "try", "catch"}
KEYWORDS |= {"function", "break", "continue", "return", "global", "persistent"}

# The point in `1./x` belongs to the operator.
_NUMBER = re.compile(r"(?:[0-9]+(?:\.(?![*/\\^']|\.\.)[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?")
_IMAGINARY = re.compile(r"[ij]\b")
_BINARY = re.compile(r"\|\||&&|[<>=~!]=|[<>:]|(?:\.?[*/\\]|[-+|&])(?!=)")
_POSTFIX = re.compile(r"\.?(?:\^|\*\*)(?!=)|\.?'")
_SIGN = re.compile(r"[-+]|[~!](?!=)")
_SIGNED_ENTRY = re.compile(r"[-+]\S")
_SUBSCRIPT = re.compile(r"[({]|\.\(|\.(?=[^\S\n]*[A-Za-z])")
_LONE_COLON = re.compile(r":(?=\s*[,)}])")
_KEYWORD_ARGUMENT = re.compile(r"[A-Z][A-Za-z]+ *=(?!=)")
_DISCARD = re.compile(r"[~!](?=\s*[,\]])")
_DOTTED_NAME = re.compile(rf"{NAME.pattern}(?:\.{NAME.pattern})*")
_PLAIN_MATRIX = re.compile(r"\[(?:[-+0-9\s.,;eEdDNaAInf]++|[%#][^\n]*+)*+\]")
_SPELLINGS = {"~=": "!=", "!": "~", "**": "^", ".**": ".^"}
# From the loosest operator to the tightest; signs and powers are tighter still.
_LEVELS = ("||", "&&", "|", "&", "== != < <= > >=", ":", "+ -", "* / \\ .* ./ .\\")
_LEVEL_OF = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols.split()}


class _Quoted(Text):
    """In double quotes."""


class ExpressionParser(Scanner):
    in_row = False
    """Whether a space can end an expression, as it does in `[a -b]`."""
    in_index = False

    def expression(self) -> Node:
        operands = [self._operand()]
        symbols = []
        while symbol := self._operator():
            symbols.append(symbol)
            operands.append(self._operand())
        if "+" in symbols and any(isinstance(operand, _Quoted) for operand in operands):
            raise Unsupported("strings are joined by +, where [a b] would do", self.place)
        return _grouped(symbols, operands)

    def names_until(self, closing: str) -> tuple[str, ...]:
        names = []
        while not self.accept(closing):
            names.append("~" if self.accept("~") else self.name())
            self.accept(",")
        return tuple(names)

    def _operator(self) -> str:
        start = self.at
        is_entry = self.skip() and self.in_row and self.sees(_SIGNED_ENTRY)
        if is_entry or not (symbol := self.take(_BINARY)):
            self.at = start
            return ""
        return _SPELLINGS.get(symbol, symbol)

    def _operand(self, is_exponent: bool = False) -> Node:
        """An atom with its powers and transposes, which bind more tightly than the signs before it."""
        self.skip()
        if self.take(_DISCARD):
            return Name("~")
        if sign := self.take(_SIGN):
            return Unary(_SPELLINGS.get(sign, sign), self._operand(is_exponent))
        node = self._subscripted(self._atom())
        while not is_exponent:
            start = self.at
            is_entry = self.skip() and self.in_row and self.peek() == "'"
            if is_entry or not (symbol := self.take(_POSTFIX)):
                self.at = start
                break
            if symbol.endswith("'"):
                node = self._subscripted(Unary(symbol, node))
            else:
                node = Chain((_SPELLINGS.get(symbol, symbol),), (node, self._operand(is_exponent=True)))
        return node

    def _subscripted(self, base: Node) -> Node:
        subscripts: list[Subscript] = []
        while True:
            start = self.at
            if (self.skip() and self.in_row) or not (opening := self.take(_SUBSCRIPT)):
                self.at = start
                return Access(base, tuple(subscripts)) if subscripts else base
            if opening == ".":
                subscripts.append(Subscript(".", (Text(self.name()),)))
            else:
                subscripts.append(Subscript(opening[0], self._arguments("}" if opening == "{" else ")", True)))

    def _arguments(self, closing: str, in_index: bool) -> tuple[Node, ...]:
        outer = self.in_row, self.in_index
        self.in_row, self.in_index = False, in_index
        arguments: list[Node] = []
        while not self.accept(closing):
            if arguments and not self.accept(","):
                raise self.unexpected(repr(closing))
            while self.accept("\n"):
                pass
            if in_index and (keyword := self.take(_KEYWORD_ARGUMENT)):
                arguments.append(Text(keyword[:-1].strip()))
            arguments.append(Colon() if self.take(_LONE_COLON) else self.expression())
        self.in_row, self.in_index = outer
        return tuple(arguments)

    def _atom(self) -> Node:
        if digits := self.take(_NUMBER):
            value = float(digits.lower().replace("d", "e"))
            return Numbers(np.array([[complex(0, value) or 0.0]])) if self.take(_IMAGINARY) else Number(value)
        name = self.sees(NAME)
        if name and (name not in KEYWORDS or (name == "end" and self.in_index)):
            return Name(self.take(NAME))
        if quoted := self.take(TEXT):
            quote = quoted[0]
            return (Text if quote == "'" else _Quoted)(quoted[1:-1].replace(quote * 2, quote))
        if (matrix := _plain_matrix(self.sees(_PLAIN_MATRIX))) is not None:
            self.take(_PLAIN_MATRIX)
            return Numbers(matrix)
        if self.accept("("):
            inner = self._arguments(")", self.in_index)
            if len(inner) != 1:
                raise Unsupported(f"parentheses hold {len(inner)} expressions, not one", self.place)
            return inner[0]
        if self.accept("["):
            return self._brackets("]")
        if self.accept("{"):
            return self._brackets("}")
        if self.accept("@"):
            return self._handle()
        raise self.unexpected("a number or a name")

    def _handle(self) -> Node:
        start = self.at - 1
        if not self.accept("("):
            return NamedHandle(self.take(_DOTTED_NAME) or self.name())
        parameters = self.names_until(")")
        body = self.expression()
        return Lambda(parameters, body, self.text[start : self.at])

    def _brackets(self, closing: str) -> Node:
        outer, self.in_row = self.in_row, True
        rows: list[list[Node]] = [[]]
        is_apart = True
        while True:
            is_apart |= self.skip()
            if self.accept(closing):
                break
            if self.accept(";") or self.accept("\n"):
                rows.append([])
                is_apart = True
            elif self.accept(","):
                is_apart = True
            elif is_apart:
                rows[-1].append(self.expression())
                is_apart = False
            else:
                raise self.unexpected(repr(closing))
        self.in_row = outer
        return Brackets(tuple(tuple(row) for row in rows if row), closing == "}")


def _grouped(symbols: list[str], operands: list[Node]) -> Node:
    """The tree of operands with `symbols` between them."""
    if not symbols:
        return operands[0]
    level = min(_LEVEL_OF[symbol] for symbol in symbols)
    cuts = [i for i, symbol in enumerate(symbols) if _LEVEL_OF[symbol] == level]
    parts = [
        _grouped(symbols[before + 1 : after], operands[before + 1 : after + 1])
        for before, after in zip([-1, *cuts], [*cuts, len(symbols)], strict=True)
    ]
    if level != _LEVEL_OF[":"]:
        return Chain(tuple(symbols[i] for i in cuts), tuple(parts))
    while len(parts) > 2:
        parts[:3] = [Range(parts[0], parts[2], parts[1])]
    return parts[0] if len(parts) == 1 else Range(parts[0], parts[1])


def _plain_matrix(written: str) -> np.ndarray | None:
    """A matrix of nothing but numbers, read at once since it may have millions. None if it is anything else."""
    if not written:
        return None
    body = re.sub(r"\.\.\.[^\n]*\n|[%#][^\n]*", " ", written[1:-1])
    if not set(re.findall(r"[NaAInf]+", body)) <= {"NaN", "nan", "NA", "Inf", "inf"}:
        return None
    body = body.replace("NA", "nan").translate(str.maketrans("dD,;", "ee \n"))
    rows = [entries for line in body.split("\n") if (entries := line.split())]
    try:
        return np.array(rows, dtype=float) if rows else np.zeros((0, 0))
    except ValueError:
        return None
