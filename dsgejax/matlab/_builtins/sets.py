"""Sorting, and sets of numbers or of texts."""

import numpy as np

from .._values import Cell, Value, as_chars, cell_of, elements, flat, is_char, like, reals, texts
from .registry import along, builtin, choice, slow


def _keys(*values: Value) -> list[np.ndarray]:
    """Arrays that NumPy can compare: of texts, if there is a cell array among the values."""
    if not any(isinstance(value, Cell) for value in values):
        return [reals(value) for value in values]
    shapes = [elements(value).shape if isinstance(value, Cell) else (-1, 1) for value in values]
    return [
        np.array(texts(value), object).reshape(shape, order="F") for value, shape in zip(values, shapes, strict=True)
    ]


def _restored(keys: np.ndarray, *models: Value) -> Value:
    is_row = all(len(elements(model)) == 1 or elements(model).shape == (0, 0) for model in models)
    shape = (0, 0) if all(elements(model).shape == (0, 0) for model in models) else (1, -1) if is_row else (-1, 1)
    if keys.dtype.kind == "O":
        return cell_of(keys, shape)
    return as_chars(keys.reshape(shape)) if any(map(is_char, models)) else keys.reshape(shape)


def _distinct(keys: np.ndarray, order: Value | None) -> tuple[np.ndarray, np.ndarray]:
    """The position of the first of each kind, and the kind of each."""
    _, first, kinds = np.unique(keys, return_index=True, return_inverse=True, equal_nan=False)
    if order is None or choice(order, "stable", "sorted") == "sorted":
        return first, kinds
    return np.sort(first), np.argsort(np.argsort(first))[kinds]


def _positions(keys: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Counted from one, and zero where a key is absent."""
    where = {key: i + 1 for i, key in reversed(list(enumerate(flat(among).tolist())))}
    return np.array([where.get(key, 0) for key in keys.ravel().tolist()], int).reshape(keys.shape)


@builtin("sort", cost=slow)
def _sort(value: Value, *options: Value) -> tuple[Value, np.ndarray]:
    descends = [choice(option, "ascend", "descend") for option in options if is_char(option)] == ["descend"]
    keys, axis = along(_keys(value)[0], next((option for option in options if not is_char(option)), None))
    order = np.argsort(np.flip(keys, axis) if descends else keys, axis, kind="stable")
    order = keys.shape[axis] - 1 - np.flip(order, axis) if descends else order
    return like(value, np.take_along_axis(elements(value).reshape(keys.shape), order, axis)), order + 1


@builtin("sortrows", cost=slow)
def _sortrows(value: Value, by: Value | None = None) -> tuple[Value, np.ndarray]:
    keys = reals(value)
    if by is not None:
        chosen = flat(reals(by)).astype(int)
        keys = keys[:, abs(chosen) - 1] * np.sign(chosen)
    order = np.lexsort(keys.T[::-1])
    return elements(value)[order], order + 1


@builtin("unique", cost=slow)
def _unique(value: Value, order: Value | None = None) -> tuple[Value, np.ndarray, np.ndarray]:
    keys = flat(_keys(value)[0])
    first, kinds = _distinct(keys, order)
    return _restored(keys[first], value), first + 1, kinds + 1


@builtin("ismember", cost=slow)
def _ismember(value: Value, among: Value) -> tuple[np.ndarray, np.ndarray]:
    positions = _positions(*_keys(value, among))
    return positions > 0, positions


@builtin("union", cost=slow)
def _union(one: Value, other: Value, order: Value | None = None) -> Value:
    keys = np.concatenate([flat(part) for part in _keys(one, other)])
    return _restored(keys[_distinct(keys, order)[0]], one, other)


@builtin("intersect", cost=slow)
def _intersect(one: Value, other: Value, order: Value | None = None) -> tuple[Value, np.ndarray, np.ndarray]:
    keys, among = map(flat, _keys(one, other))
    first = _distinct(keys, order)[0]
    positions = _positions(keys[first], among)
    return _restored(keys[first[positions > 0]], one, other), first[positions > 0] + 1, positions[positions > 0]


@builtin("setdiff", cost=slow)
def _setdiff(one: Value, other: Value, order: Value | None = None) -> tuple[Value, np.ndarray]:
    keys, among = map(flat, _keys(one, other))
    first = _distinct(keys, order)[0]
    kept = first[_positions(keys[first], among) == 0]
    return _restored(keys[kept], one), kept + 1
