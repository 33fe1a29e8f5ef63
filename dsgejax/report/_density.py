"""A smooth density from draws."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

_POINTS = 300


class Density(NamedTuple):
    x: Float[np.ndarray, " point"]
    height: Float[np.ndarray, " point"]


def smooth_density(draws: Float[np.ndarray, " draw"], first: float, last: float) -> Density:
    """A Gaussian kernel estimate with Silverman's bandwidth, reflected at the ends so that no mass leaks past them."""
    counts, edges = np.histogram(draws, _POINTS, (first, last))
    spacing = edges[1] - edges[0]
    bandwidth = np.clip(1.06 * draws.std() * len(draws) ** -0.2 / spacing, 0.5, _POINTS)
    reach = round(4 * bandwidth)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / bandwidth) ** 2)
    smoothed = np.convolve(np.pad(counts, reach, mode="symmetric"), weights / weights.sum(), mode="valid")
    return Density((edges[1:] + edges[:-1]) / 2, smoothed / (spacing * max(counts.sum(), 1)))


def range_of(draws: np.ndarray) -> tuple[float, float]:
    """The least and greatest draw, moved apart if a chain never moved."""
    low, high = float(draws.min()), float(draws.max())
    spare = 1e-6 * max(abs(high), 1.0) if high - low <= 1e-10 * abs(high) else 0.0
    return low - spare, high + spare
