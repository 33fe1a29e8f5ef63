"""Bounds on the unknowns of a search, kept by a barrier that fades from one minimisation to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float

from ..core import Scalar
from ..errors import RequestError

Interval: TypeAlias = tuple[float | None, float | None]
Bounds: TypeAlias = Mapping[str, Interval]
"""`(lower, upper)` by name, with None for no limit."""
_Vector: TypeAlias = Float[np.ndarray, " n"]

_LEAST_SIZE = 0.25


def interval(name: str, bounds: Interval) -> tuple[float, float]:
    """A user's bounds on one unknown, checked, with infinity for None."""
    try:
        lower, upper = bounds
        low = -np.inf if lower is None else float(lower)
        high = np.inf if upper is None else float(upper)
    except (TypeError, ValueError):
        low = high = np.nan
    if not low < high:
        raise RequestError(f"The bounds of {name} must be (lower, upper), with None for no limit, not {bounds!r}.")
    return low, high


@dataclass(frozen=True)
class Box:
    """The bounds of all the unknowns. Each may be infinite."""

    lower: _Vector
    upper: _Vector
    size: _Vector
    """The unit in which distances to the bounds are measured."""

    @classmethod
    def of(cls, intervals: Iterable[tuple[float, float]]) -> "Box":
        lower, upper = np.array(list(intervals), dtype=float).T
        return cls(lower, upper, np.ones(len(lower)))

    def sized_for(self, position: _Vector) -> "Box":
        """The same bounds, with each unknown's own magnitude as its unit."""
        magnitude = np.maximum(np.abs(np.clip(position, self.lower, self.upper)), _LEAST_SIZE)
        return replace(self, size=np.minimum(magnitude, self.upper - self.lower))

    def room(self, position: _Vector) -> Float[np.ndarray, "2 n"]:
        """The distances to the lower and to the upper bounds; negative outside."""
        return np.array([position - self.lower, self.upper - position])

    def holds(self, position: _Vector) -> bool:
        """Whether the position is strictly inside, where the barrier is finite."""
        return bool((self.room(position) > 0).all())

    def inward(self, position: _Vector, margin: float) -> _Vector:
        """The nearest position that is `margin` units from every bound."""
        return np.asarray(np.clip(position, self.lower + margin * self.size, self.upper - margin * self.size))

    def barrier(self, position: _Vector) -> tuple[float, _Vector]:
        """The sum of `log(1 + size / room)` and its gradient. Unlike `-log(room)`, it fades far from a bound."""
        room = self.room(position) / self.size
        from_lower, from_upper = 1 / (room * (1 + room) * self.size)
        return float(np.log1p(1 / room).sum()), from_upper - from_lower

    def barrier_curvature(self, position: _Vector) -> _Vector:
        """The diagonal of the barrier's Hessian, to leading order near a bound."""
        from_lower, from_upper = self.room(position) ** -2
        curvature: np.ndarray = from_lower + from_upper
        return curvature

    def binding(self, before: _Vector, after: _Vector) -> Bool[np.ndarray, "2 n"]:
        """Which lower and upper bounds bind, from the minima before and after the barrier faded a hundredfold.

        The minimum approaches a bound that binds as fast as the barrier fades, and stays put beside any other.
        """
        room = self.room(after)
        closing = (room < self.room(before) / 5) & (room < 1e-2 * self.size)
        return np.asarray(closing | (room < 1e-7 * self.size))


def nears_edge(before: Scalar, after: Scalar) -> bool:
    """Like `Box.binding`, for edges that are known only by minus the log of the distance to each."""
    return bool(np.any(after > before + 2))
