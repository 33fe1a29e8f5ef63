"""Finding the posterior's modes from several starts, and its curvature there."""

from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from ..core import Floats, Lift
from ..optimize import Point, first_finite, minimize_lanes
from ._problem import Problem
from ._progress import Report, unreported
from ._schedule import Steps, each_lane
from ._target import Target, potential_and_gradient

CANDIDATES = 40
"""The points that a search or a chain tries in turn as its start, until one has a likelihood."""
ROUGH, FINE = 1e-7, 1e-13  # tolerances of the minimiser
# Searches that end this close, in posterior standard deviations, found the same mode.
_SAME_MODE = 1.5
# A mode this many log points below the best carries no weight.
_NEGLIGIBLE = 12.0
# Rough searches that end within this many log points of each other are not told apart.
_SAME_HEIGHT = 0.5
_MOST_ROUNDS = 6
_PATIENCE = 2
_ASYMMETRY, _LONGER = 1e-6, 300
# Of a mixture's parameters: those from each of two ends, and those drawn afresh from the priors.
_SOURCE_SHARES = (0.35, 0.35, 0.3)
_STARTS, _MIXTURES = 1, 11  # streams of `Problem.generator`


class Peak(NamedTuple):
    point: Point
    hessian: Float[np.ndarray, "estimated estimated"]
    """Of the potential, as measured."""
    root: Float[np.ndarray, "estimated estimated"]
    """A square root of the covariance that the repaired Hessian implies."""

    @property
    def log_mass(self) -> float:
        """Laplace's approximation, up to a constant."""
        return float(np.linalg.slogdet(self.root)[1] - self.point.value)


def find_peaks(problem: Problem, starts: int, report: Report) -> Steps[list[Peak]]:
    """The distinct peaks of the posterior in unbounded coordinates, the highest first."""
    scale = problem.scale()
    report("Searching for the mode", 0, 0)
    ends = yield from _search(problem, _candidates(problem, starts), scale)
    if not ends:
        problem.raise_failure()
    ends = yield from _recombine(problem, ends, starts, scale, report)
    report("Measuring the curvature", 0, 0)
    peaks: list[Peak] = []
    for point in ends:
        known = any(
            np.linalg.norm(np.linalg.solve(peak.root, point.position - peak.point.position)) < _SAME_MODE
            for peak in peaks
        )
        if not known and point.value < ends[0].value + _NEGLIGIBLE:
            peaks.append((yield from measure_peak(problem.target, point, scale)))
    return peaks


def _search(problem: Problem, candidates: list[np.ndarray], scale: np.ndarray) -> Steps[list[Point]]:
    ends = yield from each_lane(climb, [(problem.target, rows, np.diag(scale), ROUGH) for rows in candidates])
    return highest_first([point for point in ends if np.isfinite(point.value)])


def highest_first(points: list[Point]) -> list[Point]:
    return sorted(points, key=lambda point: float(point.value))


def _recombine(
    problem: Problem, ends: list[Point], starts: int, scale: np.ndarray, report: Report = unreported
) -> Steps[list[Point]]:
    """Where searches disagree, search on from mixtures of their ends, for as long as that finds higher ones.

    Modes often differ in separate groups of parameters, such as a friction and the persistence that can stand
    in for it. The highest then joins the better choice in each group, and few draws from the priors lead there.
    """
    generator = problem.generator(_MIXTURES)
    fruitless = 0
    for done in range(_MOST_ROUNDS):
        _, first = np.unique(np.cumsum(np.diff([end.value for end in ends], prepend=0) > _SAME_HEIGHT), True)
        if len(first) == 1 or fruitless == _PATIENCE:
            break
        report("Searching between the modes found", done, _MOST_ROUNDS)
        parents = np.array([[ends[i].position for i in generator.choice(first, 2, False)] for _ in range(starts)])
        draws = _middling_draws(problem, generator, starts)
        source = generator.choice(3, draws.shape, p=_SOURCE_SHARES)
        mixtures = np.choose(source, [parents[:, :1], parents[:, 1:], draws])
        found = yield from _search(problem, list(mixtures), scale)
        fruitless = 0 if found and found[0].value < ends[0].value - _SAME_HEIGHT else fruitless + 1
        ends = highest_first(ends + found)
    return ends


def measure_peak(target: Target, point: Point, scale: Float[np.ndarray, " estimated"]) -> Steps[Peak]:
    """The curvature at a point. Directions that are flat or bend the wrong way get the priors' spread."""
    (hessian,) = yield from each_lane(measure_hessian, [(target, point, 1e-5 * scale)])
    curvatures, directions = np.linalg.eigh(hessian * np.outer(scale, scale))
    return Peak(point, hessian, scale[:, None] * directions / np.sqrt(np.maximum(np.abs(curvatures), 0.5)))


def _candidates(problem: Problem, starts: int) -> list[np.ndarray]:
    """For each search, points to try in turn: draws from the middle of the priors, ever nearer to the start."""
    start = problem.target.prior.unconstrain(problem.start)
    draws = _middling_draws(problem, problem.generator(_STARTS), starts)
    reach = np.minimum(np.linspace(2, 0, CANDIDATES), 1)[:, None]
    candidates = start + reach * (draws - start)
    candidates[0, 0] = start
    return list(candidates)


def _middling_draws(
    problem: Problem, generator: np.random.Generator, starts: int
) -> Float[np.ndarray, "start candidate estimated"]:
    probabilities = generator.uniform(0.1, 0.9, (starts * CANDIDATES, len(problem.start)))
    return problem.prior_quantiles(probabilities).reshape(starts, CANDIDATES, -1)


def settle(lift: Lift, target: Target, candidates: Float[np.ndarray, "*lane candidate estimated"]) -> Point:
    """The first of the candidates at which the model has a likelihood."""
    return first_finite(lift, potential_and_gradient, target, candidates)


def climb(
    lift: Lift,
    target: Target,
    candidates: Float[np.ndarray, "*lane candidate estimated"],
    scale: Float[np.ndarray, "*lane estimated estimated"],
    tolerance: Floats,
) -> Point:
    """The peak that a search reaches from the first of the candidates that has a likelihood."""
    return minimize_lanes(lift, potential_and_gradient, target, settle(lift, target, candidates), scale, tolerance)


def measure_hessian(
    lift: Lift, target: Target, point: Point, steps: Float[np.ndarray, "*lane estimated"]
) -> Float[np.ndarray, "*lane estimated estimated"]:
    """Differences of exact gradients, which need no new compilation.

    Rounding error in the gradient shows as a lack of symmetry. Longer steps are then taken, if they do better.
    """

    def asymmetry(matrix: np.ndarray) -> np.ndarray:
        scaled = matrix * steps[..., None] * steps[..., None, :]
        return np.asarray(np.abs(scaled - scaled.mT).max((-2, -1)) / (np.abs(scaled).max((-2, -1)) + 1e-300))

    target = jax.device_put(target)
    hessian = _differences(lift, target, point, steps)
    if np.any(asymmetry(hessian) > _ASYMMETRY):
        longer = _differences(lift, target, point, _LONGER * steps)
        is_better = asymmetry(hessian) > np.maximum(asymmetry(longer), _ASYMMETRY)
        hessian = np.where(is_better[..., None, None], longer, hessian)
    return np.asarray((hessian + hessian.mT) / 2)


def _differences(lift: Lift, target: Target, point: Point, steps: np.ndarray) -> np.ndarray:
    """Central, or one-sided at the edge of determinacy."""
    columns = []
    for unit in np.eye(steps.shape[-1]):
        change = np.zeros(())
        span = np.zeros(())
        for sign in (1, -1):
            value, gradient = map(
                np.asarray, lift(potential_and_gradient)(target, point.position + sign * unit * steps)
            )
            sound = np.isfinite(value)[..., None]
            change = change + sound * sign * (gradient - point.gradient)
            span = span + sound
        columns.append(change / (np.maximum(span, 1) * (steps @ unit)[..., None]))
    return np.stack(columns, axis=-1)
