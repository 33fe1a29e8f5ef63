"""Reading, assigning and deleting parts of values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._errors import MAX_ELEMENTS, MAX_ITEMS, MatlabError, Unknown, Unsupported, require_size
from ._operators import alike, elementwise
from ._traced import settled
from ._values import (
    EMPTY,
    Cell,
    Struct,
    StructArray,
    Value,
    cell_of,
    chars,
    class_of,
    elements,
    field_names,
    flat,
    known,
    like,
    narrowed,
    operand,
    reals,
    text,
    trimmed,
)

COLON = chars(":")


class Index(NamedTuple):
    """A subscript with its arguments evaluated."""

    kind: str
    arguments: Sequence[Value]


def folded(shape: Sequence[int], count: int) -> tuple[int, ...]:
    """The shape that `count` indices see."""
    padded = (*shape, *[1] * (count - len(shape)))
    return *padded[: count - 1], math.prod(padded[count - 1 :])


def follow(value: Value, index: Index) -> list[Value]:
    """The values that one subscript gives."""
    if isinstance(value, Unknown):
        return [known(value)]
    if index.kind == "(":
        part = _part(elements(value), index.arguments, _limit(value))
        return [narrowed(settled(part)) if isinstance(value, np.ndarray) else like(value, part)]
    if index.kind == "{":
        if not isinstance(value, Cell):
            raise MatlabError(f"braces index a value of class {class_of(value)}")
        return list(flat(_part(value.items, index.arguments, MAX_ITEMS)))
    name = _field(index)
    if isinstance(value, Struct) and name in value.fields:
        return [value.fields[name]]
    if name not in field_names(value):
        raise MatlabError(f"there is no field {name[:63]}")
    return [item.fields[name] for item in flat(elements(value))]


def assigned(whole: Value | None, path: Sequence[Index], value: Value | None) -> Value:
    """`whole` with `value` at the end of `path`, or without that part if `value` is None."""
    if not path:
        return EMPTY if value is None else value
    if isinstance(whole, Unknown):
        return whole
    index, rest = path[0], path[1:]
    whole = EMPTY if whole is None else whole
    if index.kind == ".":
        if not isinstance(whole, Struct) and elements(whole).size:
            raise Unsupported(f"a field is set in a value that is not one struct, but of class {class_of(whole)}")
        fields = whole.fields if isinstance(whole, Struct) else {}
        name = _field(index)
        return Struct({**fields, name: assigned(fields.get(name), rest, value)})
    if index.kind == "{":
        if not isinstance(whole, Cell) and elements(whole).size:
            raise MatlabError(f"braces index a value of class {class_of(whole)}")
        if any(_is_colon(item) or len(_positions(item, 1)) != 1 for item in index.arguments):
            raise Unsupported("several cells are assigned through braces")
        return _stored(
            whole, index.arguments, cell_of([assigned(existing(whole, index) if rest else None, rest, value)])
        )
    if rest:
        return _stored(whole, index.arguments, assigned(existing(whole, index), rest, value))
    if value is None:
        return like(whole, _without(elements(whole), index.arguments))
    return _stored(whole, index.arguments, value)


def existing(whole: Value | None, index: Index) -> Value | None:
    """The one value at a subscript, or None if there is none yet."""
    try:
        found = [] if whole is None else follow(whole, index)
    except MatlabError as error:
        if type(error) is not MatlabError:
            raise
        return None
    return found[0] if len(found) == 1 else None


def _field(index: Index) -> str:
    if len(index.arguments) != 1:
        raise MatlabError("a field has one name")
    return text(index.arguments[0])


def _limit(value: Value) -> int:
    return MAX_ELEMENTS if isinstance(value, np.ndarray) else MAX_ITEMS


def _is_colon(index: Value) -> bool:
    return isinstance(index, np.ndarray) and index.dtype.kind == "U" and index.size == 1 and index.item() == ":"


def _positions(index: Value, length: int) -> np.ndarray:
    """Counted from zero."""
    if _is_colon(index):
        return np.arange(length)
    if isinstance(index, np.ndarray) and index.dtype.kind == "b":
        return np.flatnonzero(flat(index))
    given = flat(reals(index))
    if given.size == 1 and 1 <= given.item() <= MAX_ELEMENTS and given.item().is_integer():
        return np.array([int(given.item()) - 1])
    if not np.all((given >= 1) & (given == np.floor(given))):
        raise MatlabError("an index is not a positive whole number")
    return np.asarray(np.minimum(given, 2.0**53), np.int64) - 1


def _extent(positions: np.ndarray) -> int:
    return int(positions.item() if positions.size == 1 else positions.max(initial=-1)) + 1


def _within(index: Value, length: int) -> np.ndarray:
    positions = _positions(index, length)
    if _extent(positions) > length:
        raise MatlabError(f"the index {_extent(positions)} lies outside 1:{length}")
    return positions


def _mesh(positions: Sequence[np.ndarray]) -> tuple[np.ndarray, ...]:
    return tuple(axis.reshape(-1, *[1] * (len(positions) - 1 - i)) for i, axis in enumerate(positions))


def _part(array: np.ndarray, indices: Sequence[Value], limit: int) -> np.ndarray:
    if not indices:
        return array
    if len(indices) > 1:
        shape = folded(array.shape, len(indices))
        positions = [_within(index, length) for index, length in zip(indices, shape, strict=True)]
        require_size(map(len, positions), limit)
        return trimmed(array.reshape(shape, order="F")[_mesh(positions)])
    (index,) = indices
    if isinstance(index, np.ndarray) and index.size == 1 and index.dtype.kind == "f":
        position = index.item()
        if 1 <= position <= array.size and position.is_integer():  # the usual case, made quick
            return array.T.flat[int(position) - 1 : int(position)].reshape(1, 1)
    if _is_colon(index):
        return array.reshape((-1, 1), order="F")
    chosen = _within(index, array.size)
    require_size(chosen.shape, limit)
    shape = elements(index).shape
    if elements(index).dtype.kind == "b":
        is_row = len(shape) == 2 and shape[0] == 1
        shape = (chosen.size,) * 2 if shape in ((1, 1), (0, 0)) else (1, -1) if is_row else (-1, 1)
    if array.size != 1 and array.shape.count(1) == array.ndim - 1 and len(shape) == 2 and 1 in shape:
        shape = tuple(1 if length == 1 else chosen.size for length in array.shape)
    return trimmed(array.T.flat[chosen].reshape(shape, order="F"))


def _stored(whole: Value, indices: Sequence[Value], value: Value) -> Value:
    if isinstance(whole, Cell) and not isinstance(value, Cell):
        value = cell_of([value])
    if isinstance(whole, np.ndarray) and isinstance(known(value), np.ndarray):
        new = elements(value)
        if whole.shape == (0, 0):
            whole = whole.astype(new.dtype)
        elif whole.dtype.kind == "b" and new.dtype.kind in "fO":
            new = elementwise("!=", new, 0)
        if whole.dtype != new.dtype:
            whole, new = alike([operand(whole), operand(new)])
        blank = "\0" if new.dtype.kind == "U" else 0.0
        return narrowed(settled(_put(whole, indices, new, blank, MAX_ELEMENTS)))
    if class_of(whole) != class_of(value) and elements(whole).size:
        raise MatlabError(f"a value of class {class_of(value)} is put into an array of class {class_of(whole)}")
    filler = Struct({}) if isinstance(value, Struct | StructArray) else EMPTY
    items = _put(elements(whole).astype(object, copy=False), indices, elements(value), filler, MAX_ITEMS)
    return like(whole if class_of(whole) == class_of(value) else value, items)


def _put(array: np.ndarray, indices: Sequence[Value], new: np.ndarray, blank: object, limit: int) -> np.ndarray:
    if not indices:
        raise MatlabError("an assignment has no index in its parentheses")
    if len(indices) == 1:
        chosen = _positions(indices[0], array.size)
        if new.size not in (1, chosen.size):
            raise MatlabError(f"{new.size} elements are assigned to {chosen.size}")
        shape = array.shape
        if (extent := _extent(chosen)) > array.size:
            if array.ndim > 2 or (shape[0] > 1 and shape[1] != 1):
                raise MatlabError(f"the index {extent} lies outside a matrix, which cannot grow by one index")
            shape = (extent, 1) if shape[0] > 1 else (1, extent)
        result = _grown(array, shape, blank, limit)
        result.T.flat[chosen] = flat(new)
        return result
    shape = folded(array.shape, len(indices))
    lengths = _colon_lengths(indices, new.shape) if array.shape == (0, 0) else shape
    positions = [_positions(index, length) for index, length in zip(indices, lengths, strict=True)]
    counts = [len(axis) for axis in positions]
    require_size(counts, limit)
    if new.size != 1 and [n for n in counts if n != 1] != [n for n in new.shape if n != 1]:
        if new.size == 0 and 0 in counts:
            return array
        raise MatlabError(f"an array of size {new.shape} is assigned to a part of size {tuple(counts)}")
    larger = tuple(max(length, _extent(axis)) for length, axis in zip(shape, positions, strict=True))
    if larger != shape and len(indices) < array.ndim:
        raise MatlabError("an array grows by fewer indices than it has dimensions")
    result = _grown(array.reshape(shape, order="F"), larger, blank, limit)
    result[_mesh(positions)] = new.reshape(counts if new.size != 1 else 1, order="F")
    return result.reshape(array.shape, order="F") if larger == shape else trimmed(result)


def _colon_lengths(indices: Sequence[Value], shape: tuple[int, ...]) -> tuple[int, ...]:
    """In an assignment to `[]`, a colon takes its length from the right side."""
    spans = [i for i, index in enumerate(indices) if _is_colon(index) or elements(index).size != 1]
    lengths = list(shape) if len(spans) >= len(shape) else [length for length in shape if length != 1]
    given = dict(zip(spans, lengths, strict=False))
    return tuple(given.get(i, 1) for i in range(len(indices)))


def _grown(array: np.ndarray, shape: tuple[int, ...], blank: object, limit: int) -> np.ndarray:
    if shape == array.shape:
        return array.copy(order="K")
    require_size(shape, limit)
    result = np.empty(shape, array.dtype)
    result.fill(blank)
    if array.size:
        result[tuple(map(slice, array.shape))] = array
    return result


def _without(array: np.ndarray, indices: Sequence[Value]) -> np.ndarray:
    if len(indices) == 1:
        if _is_colon(indices[0]):
            return flat(array)[:0].reshape(0, 0)
        kept = np.delete(flat(array), _within(indices[0], array.size))
        is_column = array.shape[1:] == (1,) and len(array) > 1
        return array if kept.size == array.size else kept.reshape((-1, 1) if is_column else (1, -1))
    shape = folded(array.shape, max(len(indices), 1))
    positions = [np.unique(_within(index, length)) for index, length in zip(indices, shape, strict=False)]
    partial = [axis for axis, chosen in enumerate(positions) if len(chosen) < shape[axis]]
    if len(partial) > 1 and not all(map(len, positions)):
        return array
    if len(partial) > 1 or not indices:
        raise MatlabError("a deletion leaves no rectangle")
    axis = partial[0] if partial else next((i for i, index in enumerate(indices) if not _is_colon(index)), 0)
    return np.delete(array.reshape(shape, order="F"), positions[axis], axis)
