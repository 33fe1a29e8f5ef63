"""Finding the posterior's modes from several starts, and its curvature there."""

from typing import Any, NamedTuple

import jax
import numpy as np

from .._device import Lift
from ._minimize import Point, descend, first_finite
from ._problem import Problem
from ._schedule import Steps, Work
from ._target import Target, potential_and_gradient

CANDIDATES = 40
ROUGH, FINE = 1e-7, 1e-13
# Searches that end this close, in posterior standard deviations, found the same mode.
_SAME_MODE = 1.5
# A mode this many log points below the best carries no weight.
_NEGLIGIBLE = 12.0
_STARTS = 1


class Peak(NamedTuple):
    point: Point
    hessian: np.ndarray
    """Of the potential, as measured."""
    root: np.ndarray
    """A square root of the covariance that the repaired Hessian implies."""

    @property
    def log_mass(self) -> float:
        return float(np.linalg.slogdet(self.root)[1] - self.point.value)


def find_peaks(problem: Problem, starts: int) -> Steps:
    """The distinct peaks of the posterior in unbounded coordinates, the highest first."""
    scale = problem.scale()
    ends = yield Work(climb, [(problem.target, rows, np.diag(scale), ROUGH) for rows in _candidates(problem, starts)])
    ends = sorted((point for point in ends if np.isfinite(point.value)), key=lambda point: point.value)
    if not ends:
        problem.raise_failure()
    peaks: list[Peak] = []
    for point in ends:
        known = any(
            np.linalg.norm(np.linalg.solve(peak.root, point.position - peak.point.position)) < _SAME_MODE
            for peak in peaks
        )
        if not known and point.value < ends[0].value + _NEGLIGIBLE:
            peaks.append((yield from measure_peak(problem.target, point, scale)))
    return peaks


def measure_peak(target: Target, point: Point, scale: np.ndarray) -> Steps:
    """The curvature at a point. Directions that are flat or bend the wrong way get the priors' spread."""
    (hessian,) = yield Work(_hessian, [(target, point, 1e-5 * scale)])
    curvatures, directions = np.linalg.eigh(hessian * np.outer(scale, scale))
    return Peak(point, hessian, scale[:, None] * directions / np.sqrt(np.maximum(np.abs(curvatures), 0.5)))


def _candidates(problem: Problem, starts: int) -> list[np.ndarray]:
    """For each search, points to try in turn: draws from the middle of the priors, ever nearer to the start."""
    start = problem.target.prior.unconstrain(problem.start)
    probabilities = problem.generator(_STARTS).uniform(0.1, 0.9, (starts * CANDIDATES, len(start)))
    draws = problem.prior_quantiles(probabilities).reshape(starts, CANDIDATES, -1)
    reach = np.minimum(np.linspace(2, 0, CANDIDATES), 1)[:, None]
    candidates = start + reach * (draws - start)
    candidates[0, 0] = start
    return list(candidates)


def settle(lift: Lift, target: Target, candidates: np.ndarray) -> Point:
    """The first of the candidates at which the model has a likelihood."""
    return first_finite(lift, potential_and_gradient, target, candidates)


def climb(lift: Lift, target: Target, candidates: np.ndarray, scale: Any, tolerance: Any) -> Point:
    return descend(lift, potential_and_gradient, target, settle(lift, target, candidates), scale, tolerance)


def _hessian(lift: Lift, target: Target, point: Point, steps: np.ndarray) -> np.ndarray:
    """Differences of exact gradients, which need no new compilation; one-sided at the edge of determinacy."""
    target, columns = jax.device_put(target), []
    for unit in np.eye(steps.shape[-1]):
        change, span = 0.0, 0.0
        for sign in (1, -1):
            value, gradient = jax.device_get(lift(potential_and_gradient)(target, point.position + sign * unit * steps))
            sound = np.isfinite(value)[..., None]
            change, span = change + sound * sign * (gradient - point.gradient), span + sound
        columns.append(change / (np.maximum(span, 1) * (steps @ unit)[..., None]))
    hessian = np.stack(columns, axis=-1)
    return (hessian + np.swapaxes(hessian, -1, -2)) / 2
