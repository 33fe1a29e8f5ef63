"""Arithmetic on values by label, which keeps bands true or refuses.

A quantile of draws survives adding and scaling by what is certain, with the ends of a band changing places under a
negative factor. It survives nothing else: the band of a difference is not the difference of the bands.
"""

import operator
import re
from collections.abc import Callable, Hashable
from typing import Any, Literal

import numpy as np

from ..errors import RequestError
from ._floats import Floats
from ._labels import Axes, along, library_of, lined_up, shared_axes

Operation = Literal["sum", "difference", "product", "ratio", "power"]
FUNCTIONS: dict[Operation, Callable[[Any, Any], Any]] = {
    "sum": operator.add,
    "difference": operator.sub,
    "product": operator.mul,
    "ratio": operator.truediv,
    "power": operator.pow,
}
_QUANTILE = re.compile(r"[\d.]+(e-\d+)?%")
_ENDS = {"lower": "upper", "upper": "lower"}
_SPREADS = ("sd", "error")
_LEVELS = ("mean", "estimate", "data", "target")
EACH_DRAW = (
    "Ask for every draw with `bands=None`, compute with those, and end with `.bands()`; "
    'or pick one statistic first, as in `.sel(statistic="mean")`.'
)


def quantile_level(label: Hashable) -> float | None:
    """In percent, for a label such as "5%"."""
    return float(label[:-1]) if isinstance(label, str) and _QUANTILE.fullmatch(label) else None


def band_dimension(axes: Axes) -> str | None:
    """The dimension that holds quantiles or standard errors, if there is one."""
    for dim in ("statistic", "band"):
        if any(quantile_level(label) is not None or label in (*_ENDS, *_SPREADS) for label in axes.get(dim, ())):
            return dim
    return None


def refuse_bands(axes: Axes, what: str) -> None:
    if band_dimension(axes):
        raise RequestError(f"The bands of {what} cannot be found from a result's bands. {EACH_DRAW}")


def combine(operation: Operation, left: tuple[Floats, Axes], right: tuple[Floats, Axes]) -> tuple[Floats, Axes]:
    """One operation on two arrays with their labels. A number has no axes."""
    on_left, on_right = band_dimension(left[1]), band_dimension(right[1])
    dim = on_left or on_right
    if dim and (operation == "power" or (operation == "ratio" and on_right)):
        refuse_bands(left[1] | right[1], f"a {operation}")
    certain = right[1] if on_left else left[1]
    if dim and (band_dimension(certain) or dim in certain or "draw" in certain):
        refuse_bands(left[1] if on_left else right[1], f"the {operation} of two uncertain results")
    axes = shared_axes(left[1], right[1])
    first, second = (lined_up(*side, axes) if side[1] else side[0] for side in (left, right))
    values = FUNCTIONS[operation](first, second)
    if dim is None:
        return values, axes
    banded, other = (first, second) if on_left else (second, first)
    axis = list(axes).index(dim)
    is_spread = along(np.isin(axes[dim], _SPREADS), axis, len(axes))
    xp = library_of(values)
    for label in axes[dim]:
        if quantile_level(label) is None and label not in (*_ENDS, *_SPREADS, *_LEVELS):
            raise RequestError(f"The statistic {label!r} is not in the result's units. Leave it out with `sel`.")
    if operation in ("sum", "difference"):
        values = xp.where(is_spread, banded, values)
        reverses: Any = operation == "difference" and not on_left
    else:
        values = xp.where(is_spread, xp.abs(values), values)
        reverses = other < 0
    mirrors = np.array([_mirror(label, axes[dim]) for label in axes[dim]])
    # An end of a band whose other end was left out has nothing to change places with.
    mirrored = xp.where(along(mirrors < 0, axis, len(axes)), np.nan, xp.take(values, np.maximum(mirrors, 0), axis=axis))
    return xp.where(reverses, mirrored, values), axes


def _mirror(label: Hashable, labels: tuple[Hashable, ...]) -> int:
    """The place of the statistic that takes this one's under a change of sign, or -1."""
    if (level := quantile_level(label)) is not None:
        levels = [quantile_level(other) for other in labels]
        return next((i for i, other in enumerate(levels) if other is not None and abs(level + other - 100) < 1e-4), -1)
    opposite = _ENDS.get(str(label), label)
    return labels.index(opposite) if opposite in labels else -1
