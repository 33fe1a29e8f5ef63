"""Parsing one statement with dynare.lark, into expression trees and plain tuples."""

from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from ._expression import Node, NotComputable
from ._source import MAX_DEPTH, Line, Place, excerpt

Options = dict[str, str]  # by lower-case name; a flag's value is empty

_STARTS = ["declaration", "command", "assignment", "equation", "shock", "estimate", "expression"]
_SPELLINGS = {".*": "*", "./": "/", ".^": "^", "~=": "!=", "&&": "&", "||": "|"}


class Equation(NamedTuple):
    tags: Options
    residual: Node


class Assignment(NamedTuple):
    targets: list[str]
    value: Node


class Command(NamedTuple):
    word: str
    options: Options


def _node(kind: str, label: Any, *children: Node) -> Node:
    depth = 1 + max((child.depth for child in children), default=0)
    if depth > MAX_DEPTH:
        raise NotComputable(f"the expression is nested deeper than the limit of {MAX_DEPTH} levels")
    return Node(kind, label, children, depth)


@v_args(inline=True)
class _Builder(Transformer):
    def number(self, token: Token) -> Node:
        return Node("number", float(token.lower().replace("d", "e")))

    def string(self, token: Token) -> Node:
        return Node("string", token[1:-1])

    def name(self, token: Token) -> Node:
        return Node("name", str(token))

    def call(self, token: Token, *arguments: Node) -> Node:
        return _node("call", str(token), *arguments)

    def expectation(self, token: Token, date: Node, operand: Node) -> Node:
        return _node("expectation", str(token), date, operand)

    def unary(self, symbol: Token, operand: Node) -> Node:
        return operand if symbol == "+" else _node("unary", str(symbol), operand)

    def chain(self, *parts: Any) -> Node:
        symbols = tuple(_SPELLINGS.get(part, str(part)) for part in parts[1::2])
        first, *others = parts[::2]
        # Generated code brackets every step of a long sum; read left to right, it needs no depth.
        if first.kind == "chain" and "^" not in (symbols[0], first.label[0]) and len(first.label) < MAX_DEPTH:
            return _node("chain", first.label + symbols, *first.children, *others)
        return _node("chain", symbols, first, *others)

    binary = chain

    def group(self, *parts: str) -> str:
        return " ".join(parts)

    def value(self, *parts: str) -> str:
        return parts[0][1:-1] if len(parts) == 1 and parts[0][0] in "'\"" else " ".join(parts)

    def option(self, name: Token, group: str | None, value: str | None) -> tuple[str, str]:
        return name.lower(), value or group or ""

    def options(self, *options: tuple[str, str]) -> Options:
        return dict(options)

    tags = options

    def symbol(self, name: Token, tex: Token | None, options: Options | None) -> tuple[str, Options]:
        return str(name), options or {}

    def declaration(self, word: Token, options: Options | None, *symbols: Any) -> tuple[Options, tuple]:
        return options or {}, symbols

    def command(self, word: Token, options: Options | None, *rest: Token) -> Command:
        return Command(word.lower(), options or {})

    def targets(self, *names: Token) -> list[str]:
        return list(map(str, names))

    def assignment(self, target: Token | list[str], value: Node) -> Assignment:
        return Assignment(target if isinstance(target, list) else [str(target)], value)

    def local(self, name: Token, value: Node) -> Assignment:
        return Assignment([str(name)], value)

    def equation(self, *parts: Any) -> Equation:
        *tags, left, right = parts
        residual = _node("chain", ("-",), left, right) if right else left
        return Equation({key: text for group in tags for key, text in group.items()}, residual)

    def shock(self, word: Token, first: Token, second: Token | None, value: Node | None) -> tuple:
        return word.lower(), [str(name) for name in (first, second) if name], value

    def estimate(self, *parts: Any) -> tuple[list[str], list[Node | None]]:
        words = [str(part) for part in parts if isinstance(part, Token)]
        return words, list(parts[len(words) :])


@cache
def _parser() -> Lark:
    return Lark.open("dynare.lark", rel_to=__file__, parser="lalr", start=_STARTS, transformer=_Builder())


def parse(line: Line, start: str) -> Any:
    """A Dynare statement, read by the rule `start`."""
    try:
        return _parser().parse(line.text, start=start)
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        position = len(line.text) if ended else error.pos_in_stream or 0
        place = Place(line.place.file, line.place.line + line.text.count("\n", 0, position))
        where = "ends too soon" if ended else f"cannot go on with {excerpt(line.text[position:], 25)}"
        raise place.error(
            f"the statement {excerpt(line.text)} {where}. Look for a missing semicolon, operator or bracket."
        ) from None
    except NotComputable as error:
        raise line.place.error(f"{error}. Split it into smaller ones.") from None


def parse_matlab(text: str) -> Node:
    """A MATLAB expression, if it is a scalar one."""
    try:
        return _parser().parse(text, start="expression")  # type: ignore[return-value]
    except UnexpectedInput:
        raise NotComputable(f"{excerpt(text)} is not a scalar expression") from None
