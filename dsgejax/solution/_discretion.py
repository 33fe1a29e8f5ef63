"""Optimal policy without commitment: the fixed point of each period's best reply to the next one's."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..core import Status, first_failure
from ..linalg import largest, powers_vanish, spread, symmetrize

_STEPS = 20_000
_SETTLED = 1e-13
_ACCEPTABLE = 1e-9


_Pair = tuple[Array, Array]


class Problem(NamedTuple):
    """Minimise `z' weights z / 2` over `y`, where `z = (y, states(-1))`, subject to the linear equations."""

    lag: Float[Array, "equation state"]
    now: Float[Array, "equation n"]
    lead: Float[Array, "equation n"]
    impulse: Float[Array, "equation shock"]
    weights: Float[Array, " n+state n+state"]
    discount: Float[Array, ""]


def solve_discretion(problem: Problem, states: np.ndarray) -> tuple[Array, Array]:
    """The variables' answer to (states, shocks), and its status. `lag` has a column for each of `states`."""
    places = tuple(states.tolist())
    point, change = _fixed_point(places, problem)
    rule = _best_reply(places, problem, point)[1]
    status = first_failure(
        (~jnp.isfinite(sum(jnp.sum(item) for item in problem)), Status.NOT_FINITE),
        # A step that fails long before any overflow had no unique best reply.
        (jnp.isnan(change) & (largest(point) < 1e50), Status.SINGULAR_SYSTEM),
        (~(change < _ACCEPTABLE), Status.NO_CONVERGENCE),
        (~powers_vanish(lax.stop_gradient(rule[states, : len(states)])), Status.NO_STABLE_SOLUTION),
    )
    return rule, status


def _best_reply(places: tuple[int, ...], problem: Problem, point: Array) -> tuple[Array, Array]:
    """From the next period's rule and value matrix, stacked in `point`, this period's; and its whole rule."""
    states = np.array(places, dtype=int)
    height, size = problem.now.shape
    future_rule, future_value = point[:size], point[size:]
    constraints = problem.now + spread(problem.lead @ future_rule, states, size)
    total = size + len(states)
    cost = problem.weights + problem.discount * spread(spread(future_value, states, total).T, states, total)
    conditions = jnp.block([[cost[:size, :size], constraints.T], [constraints, jnp.zeros((height, height))]])
    given = jnp.block(
        [[cost[:size, size:], jnp.zeros((size, problem.impulse.shape[1]))], [problem.lag, problem.impulse]]
    )
    rule = -jnp.linalg.solve(conditions, given)[:size]
    outcome = jnp.vstack([rule[:, : len(states)], jnp.eye(len(states))])
    return jnp.vstack([rule[:, : len(states)], symmetrize(outcome.T @ cost @ outcome)]), rule


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _fixed_point(places: tuple[int, ...], problem: Problem) -> tuple[Array, Array]:
    size, count = problem.now.shape[1], len(places)
    # A small terminal cost on the states gives a delayed instrument something to aim at in the first steps.
    start = jnp.vstack([jnp.zeros((size, count)), 1e-6 * largest(problem.weights) * jnp.eye(count)])
    return _iterate(lambda point: _best_reply(places, problem, point)[0], start, size)


@_fixed_point.defjvp
def _fixed_point_jvp(places: tuple[int, ...], primals: tuple[Problem], tangents: tuple[Problem]) -> tuple[_Pair, _Pair]:
    point, change = _fixed_point(places, *primals)
    size = primals[0].now.shape[1]
    direct = jax.jvp(lambda problem: _best_reply(places, problem, point)[0], primals, tangents)[1]
    feedback = jax.linearize(lambda other: _best_reply(places, primals[0], other)[0], point)[1]

    def solve(apply: Callable[[Array], Array], constant: Array) -> Array:
        result, left_over = _iterate(lambda x: x - apply(x) + constant, constant, size)
        return jnp.where(left_over < _ACCEPTABLE, result, jnp.nan)

    moved = lax.custom_linear_solve(lambda x: x - feedback(x), direct, solve, solve)
    return (point, change), (moved, jnp.zeros(()))


class _Iteration(NamedTuple):
    steps: Array
    change: Array
    done: Array
    point: Array


def _iterate(update: Callable[[Array], Array], start: Array, size: int) -> tuple[Array, Array]:
    """Repeat `update` until the rule (the first `size` rows) and the value both settle."""

    def step(state: _Iteration) -> _Iteration:
        point = state.point
        following = update(point)
        moves = [
            largest(following[part] - point[part])
            / jnp.maximum(largest(following[part]), 1e-6 * largest(following) + 1e-300)
            for part in (slice(size), slice(size, None))
        ]
        change = jnp.maximum(*moves)
        # Rounding error may keep the change above the goal; a tiny change that stops falling is as good.
        done = (change <= _SETTLED) | ((change < 1e-11) & (change >= state.change)) | jnp.isnan(change)
        return _Iteration(state.steps + 1, change, done, jnp.where(jnp.isnan(change), point, following))

    first = _Iteration(jnp.array(0), jnp.array(np.inf), jnp.array(False), start)
    last = lax.while_loop(lambda state: (state.steps < _STEPS) & ~state.done, step, first)
    return last.point, last.change
