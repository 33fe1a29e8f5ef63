"""Parsing one statement with dynare.lark, into records and expression trees."""

import re
from functools import cache
from typing import NamedTuple, TypeVar

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from ..errors import ModelError
from ..matlab import MAX_DEPTH, Call, Chain, MatlabError, Name, Node, Number, Text, Unary, within_limit
from ._expression import Expectation
from ._source import Line, Place, excerpt

Options = dict[str, str]  # by lower-case name; a flag's value is empty

_SPELLINGS = {".*": "*", "./": "/", ".^": "^", "~=": "!=", "&&": "&", "||": "|"}


class Symbol(NamedTuple):
    name: str
    attributes: Options  # with the TeX name under "$"


class Declaration(NamedTuple):
    options: Options
    symbols: tuple[Symbol, ...]


class Command(NamedTuple):
    word: str
    options: Options
    names: list[str]


class Assignment(NamedTuple):
    targets: list[str]
    value: Node


class Equation(NamedTuple):
    tags: Options
    residual: Node


class ShockEntry(NamedTuple):
    """`var e`, `var e = 1` or `corr e, u = 0.5`."""

    word: str
    names: list[str]
    value: Node | None


class Row(NamedTuple):
    """Words and then values between commas, some of which may be left out, as in estimated_params."""

    words: list[str]
    fields: list[Node | None]


_RULES: dict[type, str] = {
    Declaration: "declaration",
    Command: "command",
    Assignment: "assignment",
    Equation: "equation",
    ShockEntry: "shock",
    Row: "row",
    Node: "expression",
}
_Parsed = TypeVar("_Parsed", Declaration, Command, Assignment, ShockEntry, Row, Node)


@v_args(inline=True)
class _Builder(Transformer[Token, object]):
    """A method for each rule of the grammar."""

    def number(self, token: Token) -> Node:
        return Number(float(token.lower().replace("d", "e")))

    def string(self, token: Token) -> Node:
        return Text(token[1:-1])

    def name(self, token: Token) -> Node:
        return Name(str(token))

    def call(self, token: Token, *arguments: Node) -> Node:
        return within_limit(Call(str(token), arguments))

    def expectation(self, token: Token, date: Node, operand: Node) -> Node:
        return within_limit(Expectation(str(token), date, operand))

    def unary(self, symbol: Token, operand: Node) -> Node:
        return operand if symbol == "+" else within_limit(Unary(str(symbol), operand))

    def chain(self, first: Node, *parts: Token | Node) -> Node:
        symbols = tuple(_SPELLINGS.get(part, str(part)) for part in parts if isinstance(part, Token))
        others = tuple(part for part in parts if isinstance(part, Node))
        # Generated code brackets every step of a long sum; read left to right, it needs no depth.
        if isinstance(first, Chain) and "^" not in (symbols[0], first.symbols[0]) and len(first.symbols) < MAX_DEPTH:
            return within_limit(Chain(first.symbols + symbols, first.operands + others))
        return within_limit(Chain(symbols, (first, *others)))

    binary = chain

    def group(self, *parts: str) -> str:
        return " ".join(parts)

    def value(self, *parts: str) -> str:
        return parts[0][1:-1] if len(parts) == 1 and parts[0][0] in "'\"" else " ".join(parts)

    def option(self, name: Token, group: str | None, value: str | None) -> Options:
        return {name.lower(): value or group or ""}

    def options(self, *groups: Options) -> Options:
        return {name: text for group in groups for name, text in group.items()}

    tags = options

    def symbol(self, name: Token, tex: Token | None, options: Options | None) -> Symbol:
        return Symbol(str(name), (options or {}) | ({"$": tex[1:-1]} if tex else {}))

    def declaration(self, word: Token, options: Options | None, *symbols: Symbol) -> Declaration:
        return Declaration(options or {}, symbols)

    def command(self, word: Token, options: Options | None, *rest: Token) -> Command:
        return Command(word.lower(), options or {}, list(dict.fromkeys(map(str, rest))))

    def targets(self, *names: Token) -> list[str]:
        return list(map(str, names))

    def assignment(self, target: Token | list[str], value: Node) -> Assignment:
        return Assignment(target if isinstance(target, list) else [str(target)], value)

    local = assignment

    def equation(self, *parts: Options | Node | None) -> Equation:
        tags = self.options(*(part for part in parts if isinstance(part, dict)))
        sides = tuple(part for part in parts if isinstance(part, Node))
        return Equation(tags, within_limit(Chain(("-",), sides)) if len(sides) == 2 else sides[0])

    def shock(self, word: Token, first: Token, second: Token | None, value: Node | None) -> ShockEntry:
        return ShockEntry(word.lower(), [str(name) for name in (first, second) if name], value)

    def row(self, *parts: Token | Node | None) -> Row:
        words = [str(part) for part in parts if isinstance(part, Token)]
        return Row(words, [part for part in parts if not isinstance(part, Token)])


@cache
def _parser() -> Lark:
    return Lark.open("dynare.lark", rel_to=__file__, parser="lalr", start=list(_RULES.values()), transformer=_Builder())


def parse(line: Line, kind: type[_Parsed]) -> _Parsed:
    """A Dynare statement, read as a `kind`. An expression is a `Node`."""
    found = _read(line, _RULES[kind])
    assert isinstance(found, kind)
    return found


def parse_options(line: Line, lenient: bool = False) -> Options:
    """The options in the brackets after a statement's keyword, whatever follows them.

    With `lenient`, options that cannot be parsed give their names alone.
    """
    if not re.match(r"\w+\s*\(", line.text):
        return {}
    depth = 0
    for piece in re.finditer(r"""'[^'\n]*'|"[^"\n]*"|[()]""", line.text):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if depth == 0:
            line = Line(line.text[: piece.end()], line.place)
            break
    try:
        return parse(line, Command).options
    except ModelError:
        if not lenient:
            raise
        return dict.fromkeys(re.findall(r"[(,]\s*([a-z]\w*)\s*[=,)]", line.text.lower()), "?")


def parse_equation(line: Line) -> Equation | Assignment:
    """An entry of the model block. An assignment defines a `#` local."""
    found = _read(line, _RULES[Equation])
    assert isinstance(found, Equation | Assignment)
    return found


def _read(line: Line, rule: str) -> object:
    try:
        return _parser().parse(line.text, start=rule)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        position = len(line.text) if ended else error.pos_in_stream or 0
        place = Place(line.place.file, line.place.line + line.text.count("\n", 0, position))
        where = "ends too soon" if ended else f"cannot go on with {excerpt(line.text[position:], 25)}"
        raise place.error(
            f"the statement {excerpt(line.text)} {where}. Look for a missing semicolon, operator or bracket."
        ) from None
    except MatlabError as error:
        raise line.place.error(f"{error}. Split it into smaller ones.") from None
