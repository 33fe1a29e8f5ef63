"""Formulas that another parser has read, as a MATLAB program."""

from collections.abc import Callable, Iterable, Sequence

from ._errors import Place
from ._syntax import Assignment, Program
from ._tree import Access, Call, Chain, Name, Node, Subscript, Text, Unary


def assignments_of(formulas: Iterable[tuple[Sequence[str], Node, Place]], spelling: Callable[[str], str]) -> Program:
    """Each formula has its targets, its value and its place. `spelling` gives MATLAB's name for a function."""

    def converted(node: Node) -> Node:
        match node:
            case Call(name, arguments):
                return Access(converted(Name(spelling(name))), (Subscript("(", tuple(map(converted, arguments))),))
            case Chain(symbols, operands):
                return Chain(symbols, tuple(map(converted, operands)))
            case Unary(symbol, operand):
                return Unary(symbol, converted(operand))
            case Name(name) if "." in name:
                base, *fields = name.split(".")
                return Access(Name(base), tuple(Subscript(".", (Text(field),)) for field in fields))
        return node

    body = (Assignment(place, tuple(map(Name, names)), converted(value), False) for names, value, place in formulas)
    return Program(tuple(body), {})
