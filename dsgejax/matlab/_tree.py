"""Expressions as trees. Dynare's expressions are made of the same nodes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ._errors import MatlabError

MAX_DEPTH = 200
TOO_DEEP = f"the expression is nested deeper than the limit of {MAX_DEPTH} levels"


class Node:
    """An expression."""

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    @cached_property
    def depth(self) -> int:
        return 1 + max((child.depth for child in self.children), default=0)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, from left to right."""
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def names(self) -> list[str]:
        return [node.name for node in self.walk() if isinstance(node, Name | Call)]


def within_limit(node: Node) -> Node:
    """`node`, unless it is too deep to evaluate. A parser passes each new node through here."""
    if node.depth > MAX_DEPTH:
        raise MatlabError(TOO_DEEP)
    return node


@dataclass(frozen=True)
class Number(Node):
    value: float


@dataclass(frozen=True, eq=False)
class Numbers(Node):
    """A matrix of plain numbers, such as `[1 2; 3 4]`. It is one node, since it may have millions."""

    values: np.ndarray


@dataclass(frozen=True)
class Text(Node):
    text: str


@dataclass(frozen=True)
class Name(Node):
    """A variable or a constant, with any fields, as in `s.a`."""

    name: str


@dataclass(frozen=True)
class Call(Node):
    """`name(arguments)`: a part of a variable if there is one of that name, and otherwise a function's value."""

    name: str
    arguments: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments


@dataclass(frozen=True)
class Unary(Node):
    """`-x`, `~x` or `x'`."""

    symbol: str
    operand: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.operand,)


@dataclass(frozen=True)
class Chain(Node):
    """Operands joined from left to right, with a symbol between each two. So a long sum needs no depth."""

    symbols: tuple[str, ...]
    operands: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.operands


@dataclass(frozen=True)
class Range(Node):
    """`first:last` or `first:step:last`."""

    first: Node
    last: Node
    step: Node | None = None

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.first, self.last) if self.step is None else (self.first, self.step, self.last)


@dataclass(frozen=True)
class Colon(Node):
    """A lone `:` as an index."""


@dataclass(frozen=True)
class Subscript(Node):
    """`(arguments)`, `{arguments}` or a field, by the first character of each. A field's name is its argument."""

    kind: str
    arguments: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.arguments


@dataclass(frozen=True)
class Access(Node):
    """A call or a part of a value, as in `s.a(2){3}`."""

    base: Node
    subscripts: tuple[Subscript, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.base, *self.subscripts


@dataclass(frozen=True)
class Brackets(Node):
    """`[a b; c d]` or `{a b; c d}`."""

    rows: tuple[tuple[Node, ...], ...]
    is_cell: bool

    @property
    def children(self) -> tuple[Node, ...]:
        return tuple(item for row in self.rows for item in row)


@dataclass(frozen=True)
class NamedHandle(Name):
    """`@name`."""


@dataclass(frozen=True)
class Lambda(Node):
    parameters: tuple[str, ...]
    body: Node
    text: str

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.body,)
