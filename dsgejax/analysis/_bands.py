"""Summing up many draws of a result as a mean, a median and equal-tailed bands."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float

from ..core import Labelled
from ..errors import RequestError

Bands = Sequence[float] | float | None
BANDS = (0.68, 0.9)
_COLUMNS = 512


def quantile_levels(bands: Sequence[float] | float) -> np.ndarray:
    try:
        widths = np.atleast_1d(np.asarray(bands, dtype=float))
    except (TypeError, ValueError):
        widths = np.array([np.nan])
    if not ((widths > 0) & (widths < 1)).all():
        raise RequestError(f"`bands` are probabilities between 0 and 1, such as (0.68, 0.9), not {bands!r}.")
    if len(widths) == 2 and widths.min() < 0.25 and abs(widths.sum() - 1) < 1e-9:
        raise RequestError(f"`bands` are the bands' probabilities, not their ends. Write {np.ptp(widths):g}.")
    return np.unique(np.concatenate([(1 - widths) / 2, [0.5], (1 + widths) / 2]).round(12))


def statistic_labels(levels: np.ndarray) -> list[str]:
    return ["mean", *(f"{100 * level:g}%" for level in levels)]


def summarize(
    draws: Float[np.ndarray, " draw *shape"], levels: Float[np.ndarray, " level"]
) -> Float[np.ndarray, " level+1 *shape"]:
    """The mean and the quantiles over the first axis; NaN where any draw is NaN."""
    flat = draws.reshape(len(draws), -1)
    result, places = np.empty((1 + len(levels), flat.shape[1])), levels * (len(draws) - 1)
    below, share = np.floor(places).astype(int), places % 1
    # Sorting contiguous rows is several times faster than `np.quantile` down the columns.
    for first in range(0, flat.shape[1], _COLUMNS):
        rows = np.sort(np.ascontiguousarray(flat[:, first : first + _COLUMNS].T))
        quantiles = rows[:, below] + share * (rows[:, np.minimum(below + 1, len(draws) - 1)] - rows[:, below])
        result[:, first : first + _COLUMNS] = np.vstack([rows.mean(axis=1), quantiles.T + 0 * rows[:, -1]])
    return result.reshape(-1, *draws.shape[1:])


def with_bands(result: Labelled, bands: Sequence[float] | float = BANDS) -> Labelled:
    """The result with its dimension "draw" summed up as "statistic", in the same place."""
    if "draw" not in result.dims or not result.is_concrete():
        raise RequestError("Bands are made of draws, outside `jit`, `vmap` and `grad`. Ask for them with `bands=None`.")
    levels = quantile_levels(bands)
    axis = result.dims.index("draw")
    values = summarize(np.moveaxis(np.asarray(result.values, dtype=float), axis, 0), levels)
    axes = list(result.coords.items())
    axes[axis] = "statistic", tuple(statistic_labels(levels))
    return result.like(np.moveaxis(values, 0, axis), dict(axes), result.chart)
