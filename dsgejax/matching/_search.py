"""The least distance within bounds and the region of determinacy, by an interior-point method.

A few years of responses say little of the long run, so the best fit often lies on the edge of determinacy. A
fading barrier lets the search slide along that edge, where a plain one would stop at first touch.
"""

from typing import NamedTuple

import numpy as np

from ..optimize import Trial, descend_barrier
from ._distance import Distance, Measured

_BARRIERS = (1e-3, 1e-4, 1e-6, 1e-8)  # as shares of the distance
_STEPS, _PATIENCE, _HALVINGS, _ROUNDS = 100, 4, 12, 6
_SETTLED = 1e-7
_CANDIDATES = 120


class Outcome(NamedTuple):
    x: np.ndarray
    measured: Measured
    converged: bool
    on_edge: bool
    on_bound: np.ndarray
    inside: np.ndarray
    """A point near `x` that keeps clear of bounds and edges."""


class Search:
    def __init__(self, distance: Distance, limits: np.ndarray, start: np.ndarray) -> None:
        self.distance, self.limits = distance, limits
        self.size = np.minimum(np.maximum(np.abs(np.clip(start, *limits)), 0.25), limits[1] - limits[0])
        self.start = self._inward(start)
        # Distances under this are rounding error.
        self.floor = 1e-14 * (np.sum((distance.aim.whitener @ distance.aim.values) ** 2) or 1.0)

    def starting_points(self, count: int, generator: np.random.Generator) -> list[np.ndarray]:
        """The start or a determinate point near it, and then random ones, as far from it as are determinate."""
        outward = np.append(0, np.geomspace(1e-3, 10, _CANDIDATES))
        found: list[np.ndarray] = []
        for reaches in [outward] + [np.geomspace(0.7, 1e-3, _CANDIDATES)] * (count - 1):
            steps = reaches[:, None] * self.size * generator.normal(size=(len(reaches), len(self.size)))
            candidates = map(self._inward, (found[0] if found else self.start) + steps)
            if (x := next((x for x in candidates if self.distance(x) is not None), None)) is not None:
                found.append(x)
            elif not found:
                break
        return found

    def run(self, x: np.ndarray) -> Outcome:
        point, path = self._merit(x, 0.0), []
        for share in _BARRIERS:
            unit = point.details.distance + self.floor
            point, settled = self._minimize(point.x, share * unit, unit)
            path.append(point)
        # What binds draws nearer as fast as the barrier fades.
        before, room = path[-2], self._room(point.x).min(axis=0)
        closing = (room < self._room(before.x).min(axis=0) / 5) & (room < 1e-2 * self.size)
        on_bound = closing | (room < 1e-7 * self.size)
        on_edge = bool(np.any(point.details.nearness > before.details.nearness + 2))
        return Outcome(point.x, point.details, settled, on_edge, on_bound, path[0].x)

    def _minimize(self, x: np.ndarray, barrier: float, unit: float) -> tuple[Trial, bool]:
        """Gauss-Newton steps are blind to the curvature that large gaps add, so L-BFGS finishes in their metric."""
        point = self._merit(x, barrier)
        for _ in range(_ROUNDS):
            point = self._gauss_newton(point, barrier, unit)
            root = self._root(point, barrier, 1e-9 * unit) * np.sqrt(unit)
            if np.sum((point.gradient @ root / unit) ** 2) < _SETTLED * barrier / unit:
                return point, True

            def whitened(z: np.ndarray, origin: np.ndarray = point.x, root: np.ndarray = root) -> Trial:
                found = self._merit(origin + root @ z, barrier)
                return Trial(z, found.value / unit, found.gradient @ root / unit, found)

            before, point = point, descend_barrier(whitened, np.zeros(len(x)))[0].details
            if before.value - point.value < max(_SETTLED * unit, barrier):
                return point, True
        return point, False

    def _gauss_newton(self, point: Trial, barrier: float, unit: float) -> Trial:
        damping, values = 1e-3, [point.value]
        for _ in range(_STEPS):
            root = self._root(point, barrier, damping * unit)
            step = -root @ (point.gradient @ root)
            for halvings in range(_HALVINGS):
                trial = self._merit(point.x + step / 2**halvings, barrier)
                if trial.value < point.value + 0.1 * point.gradient @ step / 2**halvings:
                    break
            damping = max(damping / 4, 1e-9) if halvings == 0 else damping * 2**halvings
            point = trial if trial.value < point.value else point
            values.append(point.value)
            if len(values) > _PATIENCE and values[-1 - _PATIENCE] - point.value < 0.1 * barrier:
                break
        return point

    def _merit(self, x: np.ndarray, barrier: float) -> Trial:
        room = self._room(x) / self.size
        if not np.all(room > 0) or (found := self.distance(x)) is None:
            return Trial(x, np.inf, np.zeros(len(x)), None)
        pushes = 1 / (room * (1 + room) * self.size)
        value = found.distance + barrier * (found.nearness.sum() + np.log1p(1 / room).sum())
        gradient = 2 * found.gaps @ found.jacobian + barrier * (found.nearness_slopes.sum(0) + pushes[1] - pushes[0])
        return Trial(x, value, gradient, found)

    def _root(self, point: Trial, barrier: float, damping: float) -> np.ndarray:
        """A square root of the inverse of the Gauss-Newton Hessian, to which the barriers add their leading terms."""
        diagonal = np.sqrt(barrier * np.sum(self._room(point.x) ** -2, axis=0) + damping / self.size**2)
        rows = [
            np.sqrt(2) * point.details.jacobian,
            np.sqrt(barrier) * point.details.nearness_slopes,
            np.diag(diagonal),
        ]
        return np.linalg.inv(np.linalg.qr(np.vstack(rows), mode="r"))

    def _room(self, x: np.ndarray) -> np.ndarray:
        return np.stack([x - self.limits[0], self.limits[1] - x])

    def _inward(self, x: np.ndarray) -> np.ndarray:
        return np.clip(x, self.limits[0] + 1e-3 * self.size, self.limits[1] - 1e-3 * self.size)
