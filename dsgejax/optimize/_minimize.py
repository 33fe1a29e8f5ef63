"""L-BFGS for objectives that are infinite in places, as beyond the edge of determinacy.

The objective is called from outside and its results are told to the search, so that a model's gradient is not
compiled again. The search is written against the array API. One lane runs it in NumPy, since compiling it (or
optax's) takes longer than all the searches of a fit; vectorised lanes compile it, and stay on their device.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax
import numpy as np

from ..core import Floats, Lift

_MEMORY = 30
_LONGEST_STEP = 3.0
_TRIES_TO_FLATTEN, _TRIES_TO_DESCEND = 10, 30
_STALLS = 4
MOST_EVALUATIONS = 6000

_Arguments = TypeVar("_Arguments")
_Record = TypeVar("_Record")
Objective = Callable[[_Arguments, jax.Array], tuple[jax.Array, jax.Array]]
"""`(arguments, position) -> (value, gradient)`."""


class Point(NamedTuple):
    position: Any
    value: Any
    gradient: Any


class _Memory(NamedTuple):
    """The last steps and the changes of the gradient over them, in units of the scale. Unused rows are zero."""

    steps: Floats
    changes: Floats


class _Search(NamedTuple):
    best: Point
    trial: Floats
    direction: Floats
    """In units of the scale."""
    step: Floats
    too_short: Floats
    too_long: Floats
    """The steps that bracket an acceptable one."""
    tries: Floats
    stalls: Floats
    memory: _Memory


def first_finite(lift: Lift, objective: Objective[_Arguments], arguments: _Arguments, candidates: np.ndarray) -> Point:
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


def descend(
    lift: Lift, objective: Objective[_Arguments], arguments: _Arguments, start: Point, scale: Floats, tolerance: Floats
) -> Point:
    """Minimise `objective` from `start`.

    The columns of `scale` are steps of a natural size. The search ends when several steps in a row gain less
    than `tolerance` of the value.
    """
    arguments = jax.device_put(arguments)
    vectorized = np.ndim(start.value) > 0
    if vectorized:
        scale, tolerance = jax.device_put((scale, tolerance))
    begin, tell = (lift(_begin), lift(_tell)) if vectorized else (_begin, _tell)
    with np.errstate(all="ignore"):  # both sides of every choice are computed
        search = begin(start, scale)
        for _ in range(MOST_EVALUATIONS):
            if np.all(np.asarray(search.stalls) >= _STALLS):
                break
            found = lift(objective)(arguments, search.trial)
            value, gradient = found if vectorized else map(np.asarray, found)
            search = tell(search, value, gradient, scale, tolerance)
    return search.best


def _begin(start: Point, scale: Floats) -> _Search:
    xp = scale.__array_namespace__()
    blank = xp.zeros((_MEMORY, len(scale)))
    stalls = xp.where(xp.isfinite(start.value), 0, _STALLS).astype(int)
    return _aim(start, _Memory(blank, blank), stalls, scale)


def _aim(best: Point, memory: _Memory, stalls: Floats, scale: Floats) -> _Search:
    xp = scale.__array_namespace__()
    direction = -_newton_step(memory, best.gradient @ scale)
    direction = xp.where(xp.isfinite(direction), direction, 0.0)
    step = xp.minimum(1.0, _LONGEST_STEP / xp.abs(direction).max())
    trial = best.position + step * (scale @ direction)
    zero = xp.zeros((), dtype=float)
    return _Search(best, trial, direction, step, zero, zero + np.inf, xp.zeros((), dtype=int), stalls, memory)


def _newton_step(memory: _Memory, gradient: Floats) -> Floats:
    """The inverse Hessian times the gradient, in the compact form of Byrd, Nocedal and Schnabel (1994)."""
    xp = gradient.__array_namespace__()
    steps, changes = memory
    products = steps @ changes.T
    curvatures = products.diagonal()
    inverse = xp.linalg.inv(xp.triu(products, 1) + xp.diag(xp.where(curvatures > 0, curvatures, 1.0)))
    first_size = xp.minimum(1.0, (gradient @ gradient) ** -0.5)
    size = xp.where(curvatures[-1] > 0, curvatures[-1] / (changes[-1] @ changes[-1]), first_size)
    shares = inverse @ (steps @ gradient)
    rest = size * (gradient - shares @ changes)
    return rest + (curvatures * shares - changes @ rest) @ inverse @ steps


def _tell(search: _Search, value: Floats, gradient: Floats, scale: Floats, tolerance: Floats) -> _Search:
    """One step of bisection for the weak Wolfe conditions (Lewis and Overton 2013)."""
    xp = scale.__array_namespace__()
    best, step = search.best, search.step
    heading = scale @ search.direction
    slope = best.gradient @ heading
    lower = value <= best.value + 1e-4 * step * xp.minimum(slope, 0.0)
    flatter = lower & (gradient @ heading >= 0.9 * slope)
    negligible = tolerance * (1 + xp.abs(best.value))
    hopeless = ~lower & ((search.tries >= _TRIES_TO_DESCEND) | (-step * slope < 1e-3 * negligible))
    ended = flatter | (lower & (search.tries >= _TRIES_TO_FLATTEN)) | hopeless

    moved = _choose(lower, Point(search.trial, value, gradient), best)
    # Only a step that met both conditions tells of positive curvature; after any other the memory starts afresh.
    steps = xp.concatenate([search.memory.steps[1:], step * search.direction[None]])
    changes = xp.concatenate([search.memory.changes[1:], (gradient - best.gradient)[None] @ scale])
    memory = _Memory(xp.where(flatter, steps, 0.0), xp.where(flatter, changes, 0.0))
    stalls = xp.where(best.value - moved.value > negligible, 0, search.stalls + 1)
    onward = _aim(moved, memory, stalls, scale)

    low = xp.where(lower, step, search.too_short)
    high = xp.where(lower, search.too_long, step)
    step = xp.where(xp.isinf(high), 2 * step, xp.where(low > 0, (low + high) / 2, high / 3))
    step = xp.where((search.tries + 1 >= _TRIES_TO_FLATTEN) & (low > 0), low, step)
    trial = best.position + step * heading
    again = search._replace(trial=trial, step=step, too_short=low, too_long=high, tries=search.tries + 1)
    return _choose(search.stalls >= _STALLS, search, _choose(ended, onward, again))


def _choose(condition: Floats, first: _Record, second: _Record) -> _Record:
    if isinstance(condition, jax.Array):
        return jax.tree.map(lambda a, b: jax.numpy.where(condition, a, b), first, second)
    return first if condition else second
