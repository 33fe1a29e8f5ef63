"""L-BFGS for objectives that are infinite in places, as beyond the edge of determinacy.

optax supplies the directions. Its line searches trace the objective into their own loop, which would compile
a model's gradient again, so here the objective is called from outside and its results are told to the search.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .._device import Lift

_DIRECTIONS = optax.scale_by_lbfgs(memory_size=30)
_LONGEST_STEP = 3.0
_TRIES_TO_FLATTEN, _TRIES_TO_DESCEND = 10, 30
_STALLS = 4
MOST_EVALUATIONS = 6000


class Point(NamedTuple):
    position: Any
    value: Any
    gradient: Any


class _Search(NamedTuple):
    best: Point
    trial: Array
    scaled: Array
    """`best.position`, as a displacement in units of the scale; `direction` has the same units."""
    direction: Array
    step: Array
    bracket: Array
    tries: Array
    stalls: Array
    memory: Any


def first_finite(lift: Lift, objective: Callable[..., Any], arguments: Any, candidates: np.ndarray) -> Point:
    """The first row of `candidates` at which `objective(arguments, row)` is finite, or else the last."""
    arguments, found = jax.device_put(arguments), None
    for position in np.moveaxis(candidates, -2, 0):
        point = Point(position, *jax.device_get(lift(objective)(arguments, position)))
        if found is not None:
            keep = np.isfinite(found.value)
            point = Point(*(np.where(keep.T, old.T, new.T).T for old, new in zip(found, point, strict=True)))
        found = point
        if np.isfinite(found.value).all():
            break
    assert found is not None
    return found


def descend(
    lift: Lift, objective: Callable[..., Any], arguments: Any, start: Point, scale: Any, tolerance: Any
) -> Point:
    """Minimise `objective(arguments, position) -> (value, gradient)`.

    The columns of `scale` are steps of a natural size. The search ends when several steps in a row gain less
    than `tolerance` of the value.
    """
    arguments, scale, tolerance = jax.device_put((arguments, scale, tolerance))
    search = lift(_begin)(start, scale)
    for _ in range(MOST_EVALUATIONS):
        if np.all(np.asarray(search.stalls) >= _STALLS):
            break
        search = lift(_tell)(search, *lift(objective)(arguments, search.trial), scale, tolerance)
    return search.best


def _begin(start: Point, scale: Array) -> _Search:
    origin = jnp.zeros_like(start.position)
    stalls = jnp.where(jnp.isfinite(start.value), 0, _STALLS).astype(int)
    return _aim(start, origin, _DIRECTIONS.init(origin), stalls, scale)


def _aim(best: Point, scaled: Array, memory: Any, stalls: Array, scale: Array) -> _Search:
    uphill, memory = _DIRECTIONS.update(best.gradient @ scale, memory, scaled)
    direction = -jnp.nan_to_num(uphill)
    step = jnp.minimum(1.0, _LONGEST_STEP / jnp.max(jnp.abs(direction)))
    trial = best.position + step * scale @ direction
    return _Search(best, trial, scaled, direction, step, jnp.array([0.0, jnp.inf]), jnp.zeros((), int), stalls, memory)


def _tell(search: _Search, value: Array, gradient: Array, scale: Array, tolerance: Array) -> _Search:
    """One step of bisection for the weak Wolfe conditions (Lewis and Overton 2013)."""
    best, heading, step = search.best, scale @ search.direction, search.step
    slope = best.gradient @ heading
    lower = value <= best.value + 1e-4 * step * jnp.minimum(slope, 0.0)
    flatter = lower & (gradient @ heading >= 0.9 * slope)
    negligible = tolerance * (1 + jnp.abs(best.value))
    hopeless = ~lower & ((search.tries >= _TRIES_TO_DESCEND) | (-step * slope < 1e-3 * negligible))
    ended = flatter | (lower & (search.tries >= _TRIES_TO_FLATTEN)) | hopeless

    moved = _choose(lower, Point(search.trial, value, gradient), best)
    # Only a step that met both conditions tells of positive curvature; after any other the memory starts afresh.
    memory = _choose(flatter, search.memory, _DIRECTIONS.init(search.scaled))
    stalls = jnp.where(best.value - moved.value > negligible, 0, search.stalls + 1)
    onward = _aim(moved, search.scaled + jnp.where(lower, step, 0.0) * search.direction, memory, stalls, scale)

    low, high = jnp.where(lower, step, search.bracket[0]), jnp.where(lower, search.bracket[1], step)
    step = jnp.where(jnp.isinf(high), 2 * step, jnp.where(low > 0, (low + high) / 2, high / 3))
    step = jnp.where((search.tries + 1 >= _TRIES_TO_FLATTEN) & (low > 0), low, step)
    again = search._replace(
        trial=best.position + step * heading, step=step, bracket=jnp.stack([low, high]), tries=search.tries + 1
    )
    return _choose(search.stalls >= _STALLS, search, _choose(ended, onward, again))


def _choose(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)
