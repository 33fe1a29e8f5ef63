"""Bounds on the unknowns of a search."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import RequestError

Bounds = Mapping[str, tuple[float | None, float | None]]


def interval(name: str, bounds: Any) -> tuple[float, float]:
    try:
        low, high = bounds
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise RequestError(f"The bounds of {name} must be (lower, upper), with None for no limit, not {bounds!r}.")
    return low, high
