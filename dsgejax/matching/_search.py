"""The least distance within bounds and the region of determinacy, by an interior-point method.

A few years of responses say little of the long run, so the best fit often lies on the edge of determinacy. A
fading barrier lets the search slide along that edge, where a plain one would stop at first touch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ..optimize import Box, Trial, minimize, nears_edge
from ._distance import Distance, Measured

_BARRIERS = (1e-3, 1e-4, 1e-6, 1e-8)  # as shares of the distance
_ROUNDS = 6
_STEPS = 100
_PATIENCE = 4
_HALVINGS = 12
_SETTLED = 1e-7
_CANDIDATES = 120
_MARGIN = 1e-3


class Outcome(NamedTuple):
    """Where one search ended."""

    values: Float[np.ndarray, " parameter"]
    measured: Measured
    converged: bool
    on_edge: bool
    on_bound: Bool[np.ndarray, " parameter"]
    inside: Float[np.ndarray, " parameter"]
    """A point near `values` that keeps clear of bounds and edges."""


class Search:
    def __init__(self, distance: Distance, box: Box, start: Float[np.ndarray, " parameter"]) -> None:
        self.distance = distance
        self.box = box.sized_for(start)
        self.start = self.box.inward(start, _MARGIN)
        # Distances under this are rounding error.
        self._floor = 1e-14 * (np.sum((distance.aim.whitener @ distance.aim.values) ** 2) or 1.0)

    def starting_points(self, count: int, generator: np.random.Generator) -> list[np.ndarray]:
        """The start or a determinate point near it, and then random ones, as far from it as are determinate."""
        outward = np.append(0, np.geomspace(1e-3, 10, _CANDIDATES))
        found: list[np.ndarray] = []
        for reaches in [outward] + [np.geomspace(0.7, 1e-3, _CANDIDATES)] * (count - 1):
            steps = reaches[:, None] * self.box.size * generator.normal(size=(len(reaches), len(self.start)))
            candidates = (self.box.inward(row, _MARGIN) for row in (found[0] if found else self.start) + steps)
            determinate = next((row for row in candidates if self.distance(row) is not None), None)
            if determinate is not None:
                found.append(determinate)
            elif not found:
                break
        return found

    def run(self, start: Float[np.ndarray, " parameter"]) -> Outcome:
        """The search from one of the `starting_points`."""
        measured = self.distance(start)
        assert measured is not None
        point = Trial(start, measured.distance, np.zeros(len(start)), measured)
        path = []
        for share in _BARRIERS:
            unit = point.details.distance + self._floor
            stage = _Stage(self.distance, self.box, share * unit, unit)
            point, settled = stage.solve(stage.merit_of(point.position, point.details))
            path.append(point)
        before = path[-2]
        at_lower, at_upper = self.box.binding(before.position, point.position)
        return Outcome(
            values=point.position,
            measured=point.details,
            converged=settled,
            on_edge=nears_edge(before.details.nearness, point.details.nearness),
            on_bound=at_lower | at_upper,
            inside=path[0].position,
        )


@dataclass(frozen=True)
class _Stage:
    """The problem at one height of the barrier. Its merit is the distance plus the barrier, over `unit`."""

    distance: Distance
    box: Box
    barrier: float
    unit: float
    """The distance at which the stage began."""

    def solve(self, point: Trial[Measured]) -> tuple[Trial[Measured], bool]:
        """The minimum, and whether it settled.

        Gauss-Newton steps are blind to the curvature that large gaps add, so L-BFGS finishes in their metric.
        """
        share = self.barrier / self.unit
        for _ in range(_ROUNDS):
            point = self._gauss_newton(point)
            root = self._root(point, 1e-9)
            if np.sum((point.gradient @ root) ** 2) < _SETTLED * share:
                return point, True
            before = point
            point = minimize(self.merit, point, root).best
            if before.value - point.value < max(_SETTLED, share):
                return point, True
        return point, False

    def merit(self, values: Float[np.ndarray, " parameter"]) -> Trial[Measured] | None:
        measured = self.distance(values) if self.box.holds(values) else None
        return None if measured is None else self.merit_of(values, measured)

    def merit_of(self, values: Float[np.ndarray, " parameter"], measured: Measured) -> Trial[Measured]:
        walls, wall_slopes = self.box.barrier(values)
        value = measured.distance + self.barrier * (measured.nearness.sum() + walls)
        gradient = 2 * measured.gaps @ measured.jacobian
        gradient += self.barrier * (measured.nearness_slopes.sum(axis=0) + wall_slopes)
        return Trial(values, value / self.unit, gradient / self.unit, measured)

    def _gauss_newton(self, point: Trial[Measured]) -> Trial[Measured]:
        damping = 1e-3
        merits = [point.value]
        for _ in range(_STEPS):
            root = self._root(point, damping)
            step = -root @ (point.gradient @ root)
            for halvings in range(_HALVINGS):
                trial = self.merit(point.position + step / 2**halvings)
                if trial is not None and trial.value < point.value + 0.1 * point.gradient @ step / 2**halvings:
                    break
            damping = max(damping / 4, 1e-9) if halvings == 0 else damping * 2**halvings
            if trial is not None and trial.value < point.value:
                point = trial
            merits.append(point.value)
            if len(merits) > _PATIENCE and merits[-1 - _PATIENCE] - point.value < 0.1 * self.barrier / self.unit:
                break
        return point

    def _root(self, point: Trial[Measured], damping: float) -> Float[np.ndarray, "parameter parameter"]:
        """A square root of the inverse of the Gauss-Newton Hessian, to which the barriers add their leading terms."""
        diagonal = self.barrier * self.box.barrier_curvature(point.position) + damping * self.unit / self.box.size**2
        rows = [
            np.sqrt(2) * point.details.jacobian,
            np.sqrt(self.barrier) * point.details.nearness_slopes,
            np.diag(np.sqrt(diagonal)),
        ]
        return np.linalg.inv(np.linalg.qr(np.vstack(rows) / np.sqrt(self.unit), mode="r"))
