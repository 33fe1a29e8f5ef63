"""Running L-BFGS to its end: on a Python function, or on a JAX function for one or many starts at once."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, Lift
from ._lbfgs import LONGEST_STEP, STALLS, Curvature, Point, begin, tell

_MOST_EVALUATIONS = 6000
_ROUNDING = 1e-13
_FLAT = 1e-7

_Arguments = TypeVar("_Arguments")
_Details = TypeVar("_Details")
Objective: TypeAlias = Callable[[_Arguments, Array], tuple[Array, Array]]
"""`(arguments, position) -> (value, gradient)`."""


class Trial(NamedTuple, Generic[_Details]):
    """An evaluation, with whatever else the caller wants to know of the point that wins."""

    position: Float[np.ndarray, " n"]
    value: float
    gradient: Float[np.ndarray, " n"]
    details: _Details


class Minimum(NamedTuple, Generic[_Details]):
    best: Trial[_Details]
    settled: bool
    """Whether next to no gain is left."""
    curvature: Curvature
    """For the search of a like function to start from."""


def minimize(
    evaluate: Callable[[np.ndarray], Trial[_Details] | None],
    start: Trial[_Details],
    scale: Float[np.ndarray, "n n"],
    curvature: Curvature | None = None,
) -> Minimum[_Details]:
    """A local minimum of a function whose changes are of order one. `evaluate` gives None where it is infinite.

    The columns of `scale` are steps of a natural size.
    """
    best = start
    with np.errstate(all="ignore"):  # `where` computes both of its sides
        search = begin(Point(start.position, np.asarray(start.value), start.gradient), scale, curvature)
        for _ in range(_MOST_EVALUATIONS):
            position, _, gradient = search.best
            # Flat for a step of the scale, and for one as large as the position, which may have outgrown the scale.
            if max(np.abs(gradient @ scale).max(), np.abs(gradient * position).max()) < _FLAT:
                return Minimum(best, True, search.curvature)
            trial = evaluate(np.asarray(search.trial)) or best._replace(value=np.inf)
            # Steps may grow, so that a minimum far beyond the scale is reached in few of them.
            longest = LONGEST_STEP * max(float(search.step * np.abs(search.direction).max()), 1.0)
            onward = tell(search, np.asarray(trial.value), trial.gradient, scale, _ROUNDING, longest)
            if trial.value < best.value:
                best = trial
            # After a line search that fails the curvature is forgotten, so the result is judged by the state before.
            failed = onward.stalls > search.stalls and not onward.curvature.steps.any()
            if failed or onward.stalls >= STALLS:
                gain_left = -search.best.gradient @ scale @ search.direction
                return Minimum(best, bool(gain_left < _FLAT), search.curvature)
            search = onward
    return Minimum(best, False, search.curvature)


def minimize_lanes(
    lift: Lift,
    objective: Objective[_Arguments],
    arguments: _Arguments,
    start: Point,
    scale: Float[Floats, "*lane n n"],
    tolerance: Float[Floats, " *lane"],
) -> Point:
    """A local minimum for one lane, or for each of many that `lift` vectorises (see `core.Lift`).

    The columns of `scale` are steps of a natural size. A search ends when several steps in a row gain less than
    `tolerance` of the value.
    """
    arguments = jax.device_put(arguments)
    vectorized = np.ndim(start.value) > 0
    if vectorized:
        scale, tolerance = jax.device_put((scale, tolerance))
    begin_each = lift(begin) if vectorized else begin
    tell_each = lift(tell) if vectorized else tell
    with np.errstate(all="ignore"):  # `where` computes both of its sides
        search = begin_each(start, scale)
        for _ in range(_MOST_EVALUATIONS):
            if np.all(np.asarray(search.stalls) >= STALLS):
                break
            found = lift(objective)(arguments, search.trial)
            value, gradient = found if vectorized else map(np.asarray, found)
            search = tell_each(search, value, gradient, scale, tolerance)
    return search.best


def first_finite(
    lift: Lift,
    objective: Objective[_Arguments],
    arguments: _Arguments,
    candidates: Float[np.ndarray, "*lane candidate n"],
) -> Point:
    """The first row of `candidates` at which `objective(arguments, row)` is finite, or else the last."""
    found = None
    for position in np.moveaxis(candidates, -2, 0):
        point = Point(position, *map(np.asarray, lift(objective)(arguments, position)))
        if found is not None:
            keep = np.isfinite(found.value)
            point = Point(*(np.where(keep.T, old.T, new.T).T for old, new in zip(found, point, strict=True)))
        found = point
        if np.isfinite(found.value).all():
            break
    assert found is not None
    return found
