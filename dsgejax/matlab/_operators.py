"""MATLAB's operators, ranges and brackets, on plain and on traced numbers."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ._elimination import solve_traced
from ._errors import MAX_ELEMENTS, MAX_ITEMS, LimitError, MatlabError, Unsupported, require_size
from ._traced import OPERATIONS, Scalar, is_traced, record, settled
from ._values import (
    EMPTY,
    Cell,
    Value,
    as_chars,
    cell_of,
    class_of,
    elements,
    field_names,
    flat,
    is_char,
    like,
    narrowed,
    number,
    numbers,
    operand,
    real_operand,
    trimmed,
)

MAX_TRACED = 10_000
"""Operations on traced numbers in one operation on arrays."""
_ON_COMPLEX = {"+", "-", "*", "/", "^", "==", "!=", "abs", "isnan", "select", "exp", "log", "log1p", "expm1", "sqrt"}
_ON_COMPLEX |= {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"}
_LEAVING_THE_REALS = {"^", "log", "log1p", "sqrt", "asin", "acos", "acosh", "atanh"}


def alike(arrays: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Numbers of one type."""
    if any(map(is_traced, arrays)):
        return [real_operand(array).astype(object) for array in arrays]
    return [array.astype(np.result_type(*{item.dtype for item in arrays}), copy=False) for array in arrays]


def aligned(arrays: Sequence[np.ndarray]) -> Sequence[np.ndarray]:
    """Ready for NumPy to broadcast as MATLAB does."""
    if len({array.shape for array in arrays} - {(1, 1)}) <= 1:
        return arrays
    count = max(array.ndim for array in arrays)
    arrays = [array.reshape(array.shape + (1,) * (count - array.ndim)) for array in arrays]
    try:
        require_size(np.broadcast_shapes(*(array.shape for array in arrays)))
    except ValueError:
        raise MatlabError(f"the sizes {' and '.join(str(array.shape) for array in arrays)} do not agree") from None
    return arrays


def require_traceable(count: int) -> None:
    if count > MAX_TRACED:
        raise Unsupported(f"an array that depends on the parameters takes more than {MAX_TRACED:,} operations")


def elementwise(operation: str, *values: Value | float) -> np.ndarray:
    """One of `OPERATIONS`."""
    arrays = aligned([np.array([[item]], float) if isinstance(item, float | int) else operand(item) for item in values])
    kinds = {array.dtype.kind for array in arrays}
    if "O" in kinds:
        require_traceable(np.broadcast(*arrays).size)
        return settled(np.frompyfunc(partial(record, operation), len(arrays), 1)(*alike(arrays)))
    if "c" in kinds and operation not in _ON_COMPLEX:
        raise Unsupported(f"{operation} is applied to a complex number")
    result = OPERATIONS[operation](*arrays)
    if operation in _LEAVING_THE_REALS and "c" not in kinds and np.isnan(result).any():
        is_new = np.isnan(result) & ~np.isnan(sum(arrays))
        result = np.where(is_new, OPERATIONS[operation](arrays[0].astype(complex), *arrays[1:]), result)
    return narrowed(result)


def unary(symbol: str, value: Value) -> Value:
    if symbol in ("'", ".'"):
        array = elements(value)
        if array.ndim > 2:
            raise MatlabError("an array of more than two dimensions is transposed")
        return like(value, array.T.conj() if symbol == "'" and array.dtype.kind == "c" else array.T)
    if symbol == "~":
        return elementwise("==", _logical(value), 0)
    array = operand(value)
    if symbol == "+":
        return array
    # A negative zero as the imaginary part would put a root or a logarithm on the other side of its cut.
    return -array if array.dtype.kind == "f" else elementwise("-", 0, array)


def binary(symbol: str, first: Value, second: Value) -> np.ndarray:
    left, right = operand(first), operand(second)
    if symbol == "*" and left.size != 1 and right.size != 1:
        return product(left, right)
    if symbol == "/" and right.size != 1:
        return solve(right.T, left.T).T
    if symbol == "\\" and left.size != 1:
        return solve(left, right)
    if symbol == "^" and (left.size != 1 or right.size != 1):
        return _matrix_power(left, right)
    if symbol in ("\\", ".\\"):
        return elementwise("/", right, left)
    if symbol in ("&", "|"):
        return elementwise(symbol, _logical(left), _logical(right))
    return elementwise(symbol.removeprefix("."), left, right)


def algebra_cost(symbol: str, left: Value, right: Value) -> int:
    """The work of a matrix operation, as a number of elements that would take as long one by one."""
    one, other = elements(left), elements(right)
    if symbol == "*" and one.size != 1 and other.size != 1:
        return one.size * int(other.shape[1]) // 500
    matrix = other if symbol == "/" else one
    return matrix.size * min(matrix.shape) // 60 if symbol in ("/", "\\", "^") else 0


def _logical(value: Value) -> np.ndarray:
    array = real_operand(value)
    if not is_traced(array) and np.isnan(array).any():
        raise MatlabError("NaN is neither true nor false")
    return array


def truth(value: Value) -> Scalar:
    """Whether there are elements, and none is zero."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "b" and value.size == 1:
        return bool(value.item())
    array = _logical(value)
    if is_traced(array):
        result: Scalar = 1.0
        for item in array.flat:
            result = record("&", result, item)
        return result
    return bool(array.size and array.all())


def product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    if left.ndim > 2 or right.ndim > 2 or left.shape[1] != right.shape[0]:
        raise MatlabError(f"matrices of the sizes {left.shape} and {right.shape} cannot be multiplied")
    require_size((left.shape[0], right.shape[1]))
    if is_traced(left) or is_traced(right):
        require_traceable(left.size * right.shape[1])
    return narrowed(settled(np.dot(*alike([left, right]))))


def solve(matrix: np.ndarray, right: np.ndarray) -> np.ndarray:
    """`matrix \\ right`."""
    if matrix.ndim > 2 or right.ndim > 2 or len(matrix) != len(right):
        raise MatlabError(f"matrices of the sizes {matrix.shape} and {right.shape} cannot be divided")
    require_size((matrix.shape[1], right.shape[1]))
    is_square = len(matrix) == matrix.shape[1]
    if is_square and (is_traced(matrix) or is_traced(right)):
        require_traceable(len(matrix) * (matrix.size + right.size))
        return settled(solve_traced(*alike([matrix, right]))[0])
    if is_square:
        try:
            return narrowed(np.linalg.solve(matrix, right))
        except np.linalg.LinAlgError:
            raise Unsupported("a matrix to divide by is singular") from None
    if not (np.isfinite(numbers(matrix)).all() and np.isfinite(numbers(right)).all()):
        return np.full((matrix.shape[1], right.shape[1]), np.nan)
    solution, _, rank, _ = np.linalg.lstsq(matrix, right)
    if rank < matrix.shape[1]:
        raise Unsupported("a least-squares problem has many solutions, of which MATLAB and Octave choose differently")
    return narrowed(solution)


def _matrix_power(matrix: np.ndarray, exponent: np.ndarray) -> np.ndarray:
    if matrix.ndim > 2 or len(matrix) != matrix.shape[1] or (matrix.size != 1 and exponent.size != 1):
        raise MatlabError("^ needs a square matrix and a number, whereas .^ works element by element")
    if exponent.size != 1:
        raise Unsupported("a number is raised to the power of a matrix")
    power = number(exponent)
    if not (matrix.size and math.isfinite(power)):
        return np.full(matrix.shape, np.nan)
    if not power.is_integer():
        from scipy.linalg import fractional_matrix_power

        if not np.isfinite(numbers(matrix)).all():
            raise Unsupported("a matrix that holds NaN or Inf is raised to a fraction")
        return narrowed(fractional_matrix_power(numbers(matrix), power))
    if abs(power) > 2**32:
        raise LimitError("a matrix is raised to a power beyond the limit of 2^32")
    result = np.eye(len(matrix))
    base = solve(matrix, result) if power < 0 else matrix
    for digit in f"{int(abs(power)):b}":
        result = product(result, result)
        result = product(result, base) if digit == "1" else result
    return result


def span_length(first: float, step: float, last: float) -> float:
    """How many numbers `first:step:last` has."""
    if math.isnan(first + step) or math.isnan(last):
        raise Unsupported("a range has a bound that is NaN")
    ratio = (last - first) / step if step else -1.0
    if not math.isfinite(ratio):
        return math.inf if ratio > 0 else 0
    slack = 4e-16 * max(abs(first), abs(last)) / abs(step) if step else 0.0
    return max(math.floor(ratio + min(slack, 0.25)) + 1, 0)


def span(first: float, step: float, last: float) -> np.ndarray:
    count = span_length(first, step, last)
    require_size([int(min(count, MAX_ELEMENTS + 1))])
    values = first + step * np.arange(count, dtype=float)
    return (np.minimum if step > 0 else np.maximum)(values, last).reshape(1, -1)


def concatenate(values: Sequence[Value], axis: int) -> Value:
    if len(values) == 1:
        return values[0]
    if axis == 1 and values and all(_is_row_like(value, values[0]) for value in values):
        require_size([sum(elements(value).size for value in values)])
        return np.concatenate([elements(value) for value in values], 1)
    if any(isinstance(value, Cell) for value in values):
        cells = [item if isinstance(item, Cell) else cell_of([item]) for item in values if elements(item).size]
        return Cell(_joined([cell.items for cell in cells], axis, MAX_ITEMS).astype(object))
    if others := [value for value in values if not isinstance(value, np.ndarray)]:
        filled = [value for value in values if elements(value).size]
        if any(class_of(item) != "struct" or {*field_names(item)} != {*field_names(others[0])} for item in filled):
            raise MatlabError("values of different classes or with different fields are joined")
        return like(others[0], _joined([elements(value) for value in filled], axis, MAX_ITEMS))
    arrays = [elements(value) for value in values]
    if any(map(is_char, values)):
        return as_chars(_joined([as_chars(array) for array in arrays], axis, MAX_ELEMENTS))
    if len({array.dtype for array in arrays}) > 1:
        arrays = alike([operand(array) for array in arrays])
    return _joined(arrays, axis, MAX_ELEMENTS)


def _is_row_like(value: Value, model: Value) -> bool:
    return isinstance(value, np.ndarray) and value.shape[:-1] == (1,) and value.dtype == elements(model).dtype


def _joined(arrays: Sequence[np.ndarray], axis: int, limit: int) -> np.ndarray:
    require_size([sum(array.size for array in arrays)], limit)
    require_size([1] * axis)
    count = max([axis + 1, *(array.ndim for array in arrays)])
    shaped = [array.reshape(array.shape + (1,) * (count - array.ndim)) for array in arrays if array.shape != (0, 0)]
    for kept in (shaped, [array for array in shaped if array.size]):
        if not kept:
            return EMPTY
        if len({array.shape[:axis] + array.shape[axis + 1 :] for array in kept}) == 1:
            return trimmed(np.concatenate(kept, axis))
    sizes = list(dict.fromkeys(array.shape for array in shaped))
    raise MatlabError(f"arrays of the sizes {sizes[0]} and {sizes[1]} cannot be joined")


def columns(value: Value) -> np.ndarray:
    """What `for` runs through, as the columns of a matrix."""
    array = elements(value)
    return flat(array).reshape((len(array), math.prod(array.shape[1:])), order="F")
