"""The values of expressions."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ._errors import MatlabError, Unknown, UnknownUsed, Unsupported
from ._indexing import COLON, Index, folded, follow
from ._operators import algebra_cost, binary, concatenate, span, truth, unary
from ._session import Session
from ._traced import Traced, record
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
from ._values import EMPTY, Cell, Handle, Value, as_chars, cell_of, chars, elements, flat, is_char, number, scalar

# In elements: about as long as a step's worth of an array takes.
_TRACED_COST, _SUBSCRIPT_COST = 200, 300


class Evaluation(Session):
    _end: tuple[Value, int, int] | None = None
    """What is being indexed, which of its indices is being evaluated, and how many there are."""

    @abstractmethod
    def call_written(self, name: str, arguments: Sequence[Node] | None, count: int) -> list[Value]:
        """Call a function by name, with `arguments` in parentheses or without any."""

    def value(self, node: Node) -> Value:
        self.spend()
        if type(node) is Name and (found := self.lookup(node.name)) is not None:
            return found
        match node:
            case Number():
                return np.array([[node.value]])
            case Chain():
                return self._chain(node)
            case NamedHandle():
                return Handle(node.name, self.frames[-1].local_functions)
            case Access() | Name():
                values = self.values(node, 1)
                if len(values) != 1:
                    raise MatlabError(f"{len(values)} values stand where one should")
                return values[0]
            case Text():
                return chars(node.text)
            case Unary():
                return self.paid(unary(node.symbol, self.value(node.operand)))
            case Numbers():
                return node.values
            case Brackets():
                return self.paid(self._brackets(node))
            case Range():
                return self.paid(self._range(node))
            case Colon():
                return COLON
            case Lambda():
                captured = {name: found for name in node.names() if (found := self.lookup(name)) is not None}
                return Handle(node, self.frames[-1].local_functions, captured)
        raise Unsupported("it is not a MATLAB expression")

    def values(self, node: Node, count: int) -> list[Value]:
        """A function's results, of which `count` are asked for, or a comma-separated list."""
        if type(node) is Name and self.lookup(node.name) is None:
            if node.name == "end" and self._end:
                whole, position, indices = self._end
                return [scalar(folded(elements(whole).shape, indices)[position])]
            return self.call_written(node.name, None, count)
        if not isinstance(node, Access):
            return [self.value(node)]
        subscripts = node.subscripts
        if type(node.base) is Name and self.lookup(node.base.name) is None:
            arguments = subscripts[0].arguments if subscripts[0].kind == "(" else None
            subscripts = subscripts if arguments is None else subscripts[1:]
            found = self.call_written(node.base.name, arguments, 1 if subscripts else count)
        else:
            found = [self.value(node.base)]
        for subscript in subscripts:
            if len(found) != 1:
                raise MatlabError(f"a list of {len(found)} values is indexed")
            if isinstance(found[0], Handle) and subscript.kind == "(":
                wanted = count if subscript is subscripts[-1] else 1
                found = self.invoke(found[0], self.listed(subscript.arguments), wanted)
            else:
                found = follow(found[0], self.index(found[0], subscript))
                size = elements(found[0]).size if subscript.kind == "(" else len(found)
                self.spend(size + _SUBSCRIPT_COST * (subscript.kind != "."))
        return found

    def listed(self, nodes: Sequence[Node]) -> list[Value]:
        return [value for node in nodes for value in self.values(node, 1)]

    def index(self, whole: Value, subscript: Subscript) -> Index:
        outer = self._end
        arguments: list[Value] = []
        try:
            for position, node in enumerate(subscript.arguments):
                if subscript.kind != ".":
                    self._end = whole, position, len(subscript.arguments)
                arguments += self.values(node, 1)
        finally:
            self._end = outer
        return Index(subscript.kind, arguments)

    def paid(self, value: Value) -> Value:
        """The value, once the work of making it has been counted."""
        if isinstance(value, np.ndarray):
            self.spend(value.size * (_TRACED_COST if value.dtype.kind == "O" else 1))
        elif isinstance(value, Cell):
            self.spend(10 * value.items.size)
        return value

    def bounds(self, node: Range) -> tuple[float, float, float]:
        """The first number, the step and the last number."""
        first = self.value(node.first)
        step = scalar(1.0) if node.step is None else self.value(node.step)
        parts = first, step, self.value(node.last)
        if not all(elements(part).size for part in parts):
            return 1.0, 1.0, 0.0
        begin, by, end = (number(flat(elements(part))[:1] if isinstance(part, np.ndarray) else part) for part in parts)
        return begin, by, end

    def _range(self, node: Range) -> Value:
        result = span(*self.bounds(node))
        return as_chars(result) if isinstance(node.first, Text) and is_char(self.value(node.last)) else result

    def _chain(self, node: Chain) -> Value:
        result = self.value(node.operands[0])
        for symbol, operand in zip(node.symbols, node.operands[1:], strict=True):
            if symbol in ("&&", "||"):
                left = truth(result)
                if isinstance(left, Traced) or left != (symbol == "||"):
                    left = record(symbol[0], left, truth(self.value(operand)))
                result = scalar(left if isinstance(left, Traced) else bool(left))
            else:
                right = self.value(operand)
                if elements(result).size > 1 or elements(right).size > 1:
                    self.spend(algebra_cost(symbol, result, right))
                result = self.paid(binary(symbol, result, right))
        return result

    def _brackets(self, node: Brackets) -> Value:
        rows = [self.listed(row) for row in node.rows]
        if node.is_cell:
            cells = [cell_of(row) for row in rows]
            return concatenate(cells, 0) if cells else Cell(EMPTY.astype(object))
        for row in rows:
            if unknown := next((item for item in row if isinstance(item, Unknown)), None):
                raise UnknownUsed(unknown)
        return concatenate([concatenate(row, 1) for row in rows], 0)
