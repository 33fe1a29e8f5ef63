"""The value of a tree."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..core import MAX_CELLS
from ._errors import MatlabError
from ._functions import CONSTANTS, OPERATORS, Matrix, as_matrix, find_function
from ._tree import Call, Chain, Colon, Name, Node, Number, Numbers, Range, Text, Unary

# Of all that one evaluator is asked. The parser limits the depth.
MAX_NUMBERS = MAX_CELLS
MAX_OPERATIONS = 10 * MAX_CELLS


class Evaluator:
    """Evaluates with IEEE arithmetic, so that a division by zero is infinite.

    A subclass says what names mean, in `variable`, and may give some calls a meaning of its own, in `call`.
    """

    not_real = math.nan
    """What a function gives where MATLAB's result is complex."""

    def __init__(self) -> None:
        self._numbers = 0
        self._operations = 0
        self._ends: list[int] = []  # what `end` means in each index that is open

    def variable(self, name: str) -> Matrix | None:
        """The variable's value, or None if there is none of that name."""
        return None

    def value(self, node: Node) -> Matrix:
        match node:
            case Chain(symbols, operands):
                result = self.value(operands[0])
                for symbol, operand in zip(symbols, operands[1:], strict=True):
                    if symbol in ("&&", "||") and result.size == 1 and bool(result.item()) == (symbol == "||"):
                        result = as_matrix(symbol == "||")  # settled, so the right side need have no value
                    else:
                        result = self._combine(symbol, result, self.value(operand))
                return result
            case Unary("'", operand):
                return self.value(operand).T
            case Unary(symbol, operand):
                result = self.value(operand)
                result = -result if symbol == "-" else np.equal(result, 0).astype(float)
            case Number(number):
                result = as_matrix(number)
            case Numbers(values):
                result = values
            case Name(name):
                result = self._named(name)
            case Call():
                result = self.call(node)
            case Text():
                raise MatlabError("it is text, not a number")
            case Range() | Colon():
                raise MatlabError("a range stands outside an index")
            case _:
                raise MatlabError("it is not a MATLAB expression")
        self._numbers += result.size
        if self._numbers > MAX_NUMBERS:
            raise MatlabError(f"the code has computed more than the limit of {MAX_NUMBERS:,} numbers")
        return result

    def call(self, node: Call) -> Matrix:
        """The value of `name(arguments)`. As in MATLAB, a variable hides a function of its name."""
        if (whole := self.variable(node.name)) is not None:
            return self._part(whole, node.arguments)
        return self.apply(node.name, [self.value(argument) for argument in node.arguments])

    def apply(self, name: str, arguments: Sequence[Matrix]) -> Matrix:
        """The value of one of `FUNCTIONS`."""
        function = find_function(name, len(arguments))
        if not function.elementwise:
            with np.errstate(all="ignore"):
                return function.compute(*arguments) if arguments[0].size else arguments[0]
        result = self._elementwise(function.compute, arguments)
        undefined = np.isnan(result)
        for argument in arguments:
            undefined &= ~np.isnan(argument)
        return np.where(undefined, self.not_real, result)

    def _named(self, name: str) -> Matrix:
        if name == "end" and self._ends:
            return as_matrix(self._ends[-1])
        if (found := self.variable(name)) is not None:
            return found
        if name not in CONSTANTS:
            raise MatlabError(f"{name} has no value at that point")
        return as_matrix(CONSTANTS[name])

    def _combine(self, symbol: str, left: Matrix, right: Matrix) -> Matrix:
        is_algebra = {"*": min(left.size, right.size), "/": right.size, "^": max(left.size, right.size)}
        if is_algebra.get(symbol, 0) > 1:
            raise MatlabError("matrices are multiplied or divided")
        if symbol in ("&&", "||") and max(left.size, right.size) > 1:
            raise MatlabError(f"{symbol} joins arrays")
        return self._elementwise(OPERATORS[symbol.removeprefix(".")], [left, right])

    def _elementwise(self, compute: Callable[..., np.ndarray], arguments: Sequence[Matrix]) -> Matrix:
        shapes = list(dict.fromkeys(argument.shape for argument in arguments if argument.size != 1))
        if len(shapes) > 1:
            raise MatlabError(f"the sizes {shapes[0]} and {shapes[1]} do not agree")
        self._operations += max(argument.size for argument in arguments)
        if self._operations > MAX_OPERATIONS:
            raise MatlabError(f"the code has taken more than the limit of {MAX_OPERATIONS:,} operations")
        # NumPy may round a power of arrays otherwise than one of numbers.
        plain = [argument.item() if argument.size == 1 else argument for argument in arguments]
        with np.errstate(all="ignore"):
            return np.atleast_2d(np.asarray(compute(*plain), dtype=float))

    def _part(self, whole: Matrix, indices: Sequence[Node]) -> Matrix:
        match indices:
            case [rows, columns]:
                return whole[self._span(rows, whole.shape[0]), self._span(columns, whole.shape[1])]
            case [Colon()]:
                return whole.reshape((-1, 1), order="F")
            case [index] if min(whole.shape) <= 1:
                span = self._span(index, whole.size)
                return whole[:, span] if whole.shape[0] == 1 else whole[span]
            case [_]:
                raise MatlabError("a matrix has only one index")
        raise MatlabError(f"a variable has {len(indices)} indices")

    def _span(self, index: Node, size: int) -> slice:
        if isinstance(index, Colon):
            return slice(None)
        self._ends.append(size)
        try:
            ends = [self.value(end) for end in (index.children if isinstance(index, Range) else [index])]
        finally:
            self._ends.pop()
        if not all(end.size == 1 and end.item().is_integer() for end in ends):
            raise MatlabError("an index is neither a whole number nor a range of them")
        first, last = int(ends[0].item()), int(ends[-1].item())
        if not 1 <= first <= last <= size:
            raise MatlabError(f"the index {first}:{last} lies outside 1:{size}")
        return slice(first - 1, last)
