"""MATLAB's values. None is ever changed: an assignment makes a new one, which shares the rest.

Numbers, truth values and text are NumPy arrays of two or more dimensions, of floats, complex numbers, booleans or
single characters; or of objects, where some numbers are traced.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from ._errors import MAX_ITEMS, LimitError, MatlabError, Unknown, UnknownUsed, Unsupported, require_size
from ._syntax import Function
from ._traced import Scalar, Traced, is_recording, is_traced, values_of
from ._tree import Lambda

UNTRACEABLE = "a size, an index, a text or a function without a derivative depends on the parameters"


@dataclass(frozen=True, eq=False)
class Cell:
    items: np.ndarray


@dataclass(frozen=True, eq=False)
class Struct:
    fields: Mapping[str, "Value"]


@dataclass(frozen=True, eq=False)
class StructArray:
    """Any number of structs but one."""

    items: np.ndarray
    names: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Handle:
    """`@name`, or an anonymous function with the variables that it uses."""

    target: str | Lambda
    local_functions: Mapping[str, Function]
    captured: Mapping[str, "Value"] = field(default_factory=dict)


Value: TypeAlias = np.ndarray | Cell | Struct | StructArray | Handle | Unknown

EMPTY = np.zeros((0, 0))


def scalar(number: Scalar | complex) -> np.ndarray:
    return np.array([[number]], dtype=None if isinstance(number, bool | np.bool_ | complex | Traced) else float)


def chars(content: str) -> np.ndarray:
    codes = np.frombuffer(content.encode("utf-32-le", "surrogatepass"), "<U1")
    return codes.reshape((1, -1) if content else (0, 0))


def char_matrix(lines: Sequence[str]) -> np.ndarray:
    width = max(map(len, lines), default=0)
    require_size((len(lines), width))
    return chars("".join(line.ljust(width) for line in lines)).reshape(len(lines), width)


def objects(items: Iterable[object], shape: Sequence[int] = (1, -1)) -> np.ndarray:
    """The items in MATLAB's order, down the columns."""
    array = np.fromiter(items, dtype=object)
    require_size(array.shape, MAX_ITEMS)
    return array.reshape(shape, order="F")


def cell_of(items: Iterable[Value | str], shape: Sequence[int] = (1, -1)) -> Cell:
    return Cell(objects((chars(item) if isinstance(item, str) else item for item in items), shape))


def flat(array: np.ndarray) -> np.ndarray:
    return array.ravel(order="F")


def trimmed(array: np.ndarray) -> np.ndarray:
    """With two dimensions at least, and no further ones of length one at the end."""
    if array.ndim < 2:
        return array.reshape(-1, 1)
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def narrowed(array: np.ndarray) -> np.ndarray:
    """Real, if it has no imaginary part."""
    return array.real if array.dtype.kind == "c" and not array.imag.any() else array


def known(value: Value) -> Value:
    if isinstance(value, Unknown):
        raise UnknownUsed(value)
    return value


def is_char(value: Value) -> bool:
    return isinstance(known(value), np.ndarray) and elements(value).dtype.kind == "U"


def class_of(value: Value) -> str:
    if isinstance(value, np.ndarray):
        return {"U": "char", "b": "logical"}.get(value.dtype.kind, "double")
    return {Cell: "cell", Handle: "function_handle"}.get(type(known(value)), "struct")


def elements(value: Value) -> np.ndarray:
    """Any value as an array, which `like` turns back."""
    if isinstance(value, np.ndarray):
        return value
    return value.items if isinstance(value, Cell | StructArray) else objects([known(value)])


def like(model: Value, array: np.ndarray) -> Value:
    array = trimmed(array)
    if isinstance(model, Cell):
        return Cell(array)
    if isinstance(model, Struct | StructArray):
        return structs(array, field_names(model))
    if isinstance(model, Handle):
        if array.size != 1:
            raise MatlabError("function handles make no array")
        return model
    return array


def structs(items: np.ndarray, names: Iterable[str]) -> Value:
    """A struct array, in which every item has the fields `names` and those of all the others."""
    every = dict.fromkeys(names, EMPTY)
    for item in items.flat:
        if not item.fields.keys() <= every.keys():
            every |= dict.fromkeys(item.fields, EMPTY)
    if "" in every:
        raise MatlabError("a field has no name")
    full = [item if len(item.fields) == len(every) else Struct(every | dict(item.fields)) for item in flat(items)]
    return full[0] if len(full) == 1 else StructArray(objects(full, items.shape), tuple(every))


def field_names(value: Value) -> tuple[str, ...]:
    if isinstance(value, Struct):
        return tuple(value.fields)
    if isinstance(value, StructArray):
        return value.names
    raise MatlabError(f"a value of class {class_of(value)} has no fields")


def operand(value: Value) -> np.ndarray:
    """As numbers for arithmetic, which may be complex or traced."""
    if not isinstance(value, np.ndarray):
        raise MatlabError(f"a value of class {class_of(value)} stands where numbers should")
    if value.dtype.kind in "fc":
        return value
    if is_traced(value):
        return value if is_recording.get() else values_of(value)
    return (value.view(np.uint32) if value.dtype.kind == "U" else value).astype(float)


def numbers(value: Value) -> np.ndarray:
    """As plain numbers, which may be complex."""
    array = operand(value)
    if is_traced(array):
        raise Unsupported(UNTRACEABLE)
    return array


def real_operand(value: Value) -> np.ndarray:
    array = operand(value)
    if array.dtype.kind == "c":
        raise Unsupported("a complex number stands where a real one should")
    return array


def reals(value: Value) -> np.ndarray:
    return real_operand(numbers(value))


def number(value: Value) -> float:
    array = reals(value)
    if array.size != 1:
        raise MatlabError(f"{array.size} numbers stand where one should")
    return float(array.item())


def whole(value: Value) -> int:
    return wholes(scalar(number(value)))[0]


def wholes(value: Value) -> list[int]:
    found = flat(reals(value)).tolist()
    if not all(item.is_integer() for item in found):
        raise MatlabError("a count or a size is not a whole number")
    return [int(item) for item in found]


def text(value: Value) -> str:
    array = elements(value)
    if not is_char(value) and array.size:
        raise MatlabError(f"a value of class {class_of(value)} stands where text should")
    return array.tobytes(order="F").decode("utf-32-le", "surrogatepass")


def texts(value: Value) -> list[str]:
    """The items of a cell array, or the rows of a matrix of characters."""
    if isinstance(value, Cell):
        return [text(item) for item in flat(value.items)]
    require_size(elements(value).shape[:1], MAX_ITEMS)
    return [text(row) for row in elements(value)] if len(elements(value)) > 1 else [text(value)]


def as_chars(value: Value) -> np.ndarray:
    if is_char(value):
        return elements(value)
    codes = reals(value)
    if not np.all((codes >= 0) & (codes <= 0x10FFFF)):
        raise MatlabError("a number is the code of no character")
    return codes.astype(np.uint32).view("<U1")


def parts(value: Value) -> Iterator[Value]:
    """The value and all that it holds. Shared parts could make these very many, so they are counted."""
    pending = [value]
    for _ in range(MAX_ITEMS):
        if not pending:
            return
        yield (item := pending.pop())
        if isinstance(item, Cell | StructArray):
            pending += item.items.flat
        elif isinstance(item, Struct):
            pending += item.fields.values()
        require_size([len(pending)], MAX_ITEMS)
    raise LimitError(f"a value has more than the limit of {MAX_ITEMS:,} parts")
