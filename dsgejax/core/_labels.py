"""Finding labels, and lining up two arrays by them.

xarray has the same rules. It is not used here because results must stay pytrees whose values may be traced, and
because the commands would wait for its import.
"""

import contextlib
import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..errors import RequestError, UnknownNameError
from ._floats import Floats
from ._messages import listing, unknown_name

Coords = Mapping[str, Iterable[Hashable]]
"""The labels of each dimension, by its name."""
Axes = dict[str, tuple[Any, ...]]
"""The same, as a result holds them."""
Selection = Hashable | slice | Iterable[Hashable]


def position_of(dim: str, labels: Sequence[Any], label: object) -> int:
    """Where `label` stands. A period is also found by its text, or by any day in it."""
    if isinstance(label, Hashable) and label in labels:
        return labels.index(label)
    texts, text = [str(item) for item in labels], "50%" if (dim, label) == ("statistic", "median") else str(label)
    if text not in texts and labels and hasattr(labels[0], "ordinal"):
        from ._dates import parse_period

        with contextlib.suppress(RequestError):
            period = parse_period(text.removesuffix(" 00:00:00"))
            first, last = (period.asfreq(labels[0].freq, end) for end in ("start", "end"))
            text = str(first) if first == last else text
        if text not in texts:
            raise UnknownNameError(f"Unknown {dim} {text!r}. Choose one period from {labels[0]} to {labels[-1]}.")
    if text not in texts:
        raise unknown_name(dim, label, labels)
    return texts.index(text)


def locate(dim: str, labels: tuple[Hashable, ...], wanted: Selection) -> int | np.ndarray:
    position = functools.partial(position_of, dim, labels)
    if (
        isinstance(wanted, str)
        and wanted not in labels
        and set(names := wanted.replace(",", " ").split()) & set(labels)
    ):
        wanted = names
    if isinstance(wanted, slice):
        first = 0 if wanted.start is None else position(wanted.start)
        last = len(labels) - 1 if wanted.stop is None else position(wanted.stop)
        if last < first:
            raise RequestError(f"The slice of {dim} ends at {wanted.stop}, before it starts at {wanted.start}.")
        return np.arange(first, last + 1, wanted.step)
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        return np.array([position(label) for label in wanted], dtype=int)
    return position(wanted)


def axis_of(dim: str, coords: Coords) -> int:
    if dim not in coords:
        raise unknown_name("dimension", dim, coords)
    return list(coords).index(dim)


def library_of(*arrays: object) -> ModuleType:
    """NumPy, which compiles nothing, unless one of the arrays is JAX's."""
    return jnp if any(isinstance(array, jax.Array) for array in arrays) else np


def shared_axes(left: Axes, right: Axes) -> Axes:
    """All dimensions of both, each with the labels that both have, in the order of the left."""
    axes = left | right
    for dim in left.keys() & right.keys():
        known = set(right[dim])
        axes[dim] = tuple(label for label in left[dim] if label in known)
        if not axes[dim]:
            raise RequestError(
                f"The two results have no {dim} in common: one has {listing(left[dim], 6)} and the other "
                f"{listing(right[dim], 6)}. Pick one of each with `sel`, or match them with `relabel`."
            )
    return axes


def all_labels(each: Sequence[tuple[Any, ...]]) -> tuple[Any, ...]:
    """Every label once. Names keep their order, and dates and numbers that differ between results are sorted."""
    if all(labels == each[0] for labels in each):
        return each[0]
    merged = tuple(dict.fromkeys(label for labels in each for label in labels))
    if any(isinstance(label, str) for label in merged):
        return merged
    try:
        return tuple(sorted(merged))
    except (TypeError, ValueError):
        raise RequestError(f"Labels of different kinds cannot share a dimension: {merged[0]}, {merged[-1]}.") from None


def lined_up(values: Floats, own: Axes, wanted: Axes) -> Floats:
    """`values` in the order of `wanted`: NaN at a label that it lacks, and of length one along such a dimension."""
    xp = library_of(values)
    for axis, (dim, labels) in enumerate(own.items()):
        if labels == wanted[dim]:
            continue
        places = {label: place for place, label in enumerate(labels)}
        if len(places) < len(labels):
            raise RequestError(f"A label of {dim} occurs twice, so the results cannot be matched by label.")
        index = np.array([places.get(label, -1) for label in wanted[dim]])
        values = xp.take(values, np.maximum(index, 0), axis=axis)
        if (index < 0).any():
            values = xp.where(along(index < 0, axis, len(own)), np.nan, values)
    values = xp.transpose(values, [list(own).index(dim) for dim in wanted if dim in own])
    result: Floats = values.reshape([len(labels) if dim in own else 1 for dim, labels in wanted.items()])
    return result


def along(vector: np.ndarray, axis: int, dims: int) -> np.ndarray:
    """The vector, shaped to broadcast along one axis of `dims`."""
    return vector.reshape([-1 if place == axis else 1 for place in range(dims)])
