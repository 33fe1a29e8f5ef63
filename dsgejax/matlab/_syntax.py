"""Statements and programs as trees."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ._errors import Place
from ._tree import Access, Name, Node

Block: TypeAlias = tuple["Statement", ...]
Target: TypeAlias = Name | Access
"""What is assigned to. The name `~` discards a value."""


@dataclass(frozen=True)
class Statement:
    place: Place

    @property
    def blocks(self) -> tuple[Block, ...]:
        return ()

    @property
    def expressions(self) -> tuple[Node, ...]:
        return ()

    def walk(self) -> Iterator["Statement"]:
        yield self
        for block in self.blocks:
            for statement in block:
                yield from statement.walk()


@dataclass(frozen=True)
class Command(Statement):
    """An expression on its own."""

    value: Node
    shows: bool

    @property
    def expressions(self) -> tuple[Node, ...]:
        return (self.value,)


@dataclass(frozen=True)
class Assignment(Statement):
    targets: tuple[Target, ...]
    value: Node
    shows: bool

    @property
    def expressions(self) -> tuple[Node, ...]:
        return self.value, *self.targets


class Clause(NamedTuple):
    place: Place
    test: Node
    body: Block


@dataclass(frozen=True)
class Choice(Statement):
    """`if`, or with a subject `switch`."""

    subject: Node | None
    clauses: tuple[Clause, ...]
    otherwise: Block

    @property
    def blocks(self) -> tuple[Block, ...]:
        return *(clause.body for clause in self.clauses), self.otherwise

    @property
    def expressions(self) -> tuple[Node, ...]:
        return tuple(clause.test for clause in self.clauses)


@dataclass(frozen=True)
class Loop(Statement):
    """`while header`, or with a variable `for variable = header`."""

    variable: str | None
    header: Node
    body: Block

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (self.body,)

    @property
    def expressions(self) -> tuple[Node, ...]:
        return (self.header,)


@dataclass(frozen=True)
class Try(Statement):
    body: Block
    variable: str | None
    handler: Block

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.body, self.handler


@dataclass(frozen=True)
class Jump(Statement):
    word: str
    """`break`, `continue` or `return`."""


@dataclass(frozen=True)
class Global(Statement):
    """`global` or `persistent`."""

    names: tuple[str, ...]
    is_persistent: bool


@dataclass(frozen=True)
class Unreadable(Statement):
    reason: str
    first_name: str = ""
    target: Target | None = None
    """What it assigns to, if so much could be read."""


class Function(NamedTuple):
    place: Place
    name: str
    parameters: tuple[str, ...]
    results: tuple[str, ...]
    body: Block


class Program(NamedTuple):
    """A script or, if it has only functions, the file of the first of them."""

    body: Block
    functions: Mapping[str, Function]


def name_of(node: Node) -> str:
    """The name that a call, a part or a target begins with, or else nothing."""
    base = node.base if isinstance(node, Access) else node
    return base.name if type(base) is Name else ""
