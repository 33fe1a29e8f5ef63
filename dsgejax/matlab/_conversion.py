"""Between Python's values and MATLAB's."""

from collections.abc import Mapping, Sequence

import numpy as np

from ._errors import Unknown, UnknownUsed
from ._traced import Scalar, Traced, settled
from ._values import (
    Cell,
    Handle,
    Struct,
    StructArray,
    Value,
    cell_of,
    char_matrix,
    chars,
    flat,
    is_char,
    narrowed,
    objects,
    parts,
    real_operand,
    reals,
    scalar,
    text,
    texts,
    trimmed,
)


def to_value(python: object) -> Value:
    """A list becomes a column of cells, a dict a struct, an array of one dimension a column, and None `[]`."""
    if isinstance(python, Cell | Struct | StructArray | Handle | Unknown):
        return python
    if isinstance(python, str):
        return chars(python)
    if isinstance(python, Traced):
        return scalar(python)
    if isinstance(python, Mapping):
        return Struct({str(name): to_value(item) for name, item in python.items()})
    if isinstance(python, list | tuple):
        return cell_of(map(to_value, python), (len(python), 1))
    array = np.zeros((0, 0)) if python is None else np.array(python)
    if array.dtype.kind == "O" and not any(isinstance(item, Traced) for item in array.flat):
        return cell_of(map(to_value, flat(array)), trimmed(array).shape)
    if array.dtype.kind == "U" and (array.ndim < 2 or array.dtype != "<U1"):
        return char_matrix(flat(array).tolist())
    return narrowed(trimmed(array.astype(float) if array.dtype.kind in "iuf" else array))


def to_python(value: Value) -> object:
    """Numbers stay arrays of two dimensions, which may be complex.

    A row of text becomes a str, and several an array of them. A column of cells becomes a list, and other cells an
    array of objects. A struct becomes a dict, a struct array an array of records, and a function handle its text.
    """
    for _ in parts(value):
        pass
    return _converted(value)


class _Column(list[object]):
    """A list that NumPy, and so `scipy.io.savemat`, takes for a column of cells and not for a matrix."""

    def __array__(self, dtype: object = None, copy: object = None) -> np.ndarray:
        return objects(self, (len(self), 1))


def _converted(value: Value) -> object:
    if isinstance(value, Struct):
        return {name: _converted(item) for name, item in value.fields.items()}
    if isinstance(value, Cell):
        items = map(_converted, flat(value.items))
        return _Column(items) if value.items.shape[1:] == (1,) else objects(items, value.items.shape)
    if isinstance(value, StructArray):
        records = np.empty(value.items.shape, [(name, object) for name in value.names])
        for name in value.names:
            records[name] = objects((_converted(item.fields[name]) for item in flat(value.items)), records.shape)
        return records
    if isinstance(value, Handle):
        return f"@{value.target}" if isinstance(value.target, str) else value.target.text
    if isinstance(value, np.ndarray) and value.dtype.kind == "U":
        return text(value) if len(value) <= 1 else np.array(texts(value))
    return value


def column_of(numbers: Sequence[Scalar]) -> Value:
    """From numbers that may be traced."""
    return settled(objects(numbers, (len(numbers), 1)))


def scalars_in(value: Value) -> list[Scalar]:
    """An array's numbers, which may be traced. Raises if it is unknown, complex or no array."""
    return list(flat(real_operand(value)).tolist())


def plain(value: Value) -> object:
    """An argument that must be known and not traced, as a str, a float or an array of floats."""
    if is_char(value):
        return text(value)
    array = reals(value)
    return array.item() if array.size == 1 else array


def get_field(struct: Value | None, path: str) -> Value | None:
    """The field at a path such as "dr.ghx", or None. A field of what is unknown is unknown."""
    for name in path.split("."):
        if isinstance(struct, Unknown):
            break
        struct = struct.fields.get(name) if isinstance(struct, Struct) else None
    return struct


def with_field(struct: Value | None, path: str, value: Value) -> Struct:
    """A struct like this one, with `value` at a path. What lies on the way and is no struct is replaced by one."""
    if isinstance(struct, Unknown):
        raise UnknownUsed(struct)
    fields = struct.fields if isinstance(struct, Struct) else {}
    name, _, rest = path.partition(".")
    inner = fields.get(name)
    if rest:
        value = with_field(inner if isinstance(inner, Struct) else None, rest, value)
    return Struct({**fields, name: value})
