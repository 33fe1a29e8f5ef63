"""The likeliest path of a pruned solution through a sample, by the iterated extended Kalman smoother (Bell, 1994)."""

from collections.abc import Sequence
from typing import NoReturn

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..core import Status, first_failure
from ..errors import RequestError
from ..linalg import largest
from ..model import Structure
from ..solution import Expansion, Polynomial, Rule, columns_of, pruned_system
from ._local import Linearised, Local, advance, belief_of, explain, one_period
from ._state_space import Belief

_UPDATES = 4
_MOST_PASSES, _SETTLED = 300, 1e-7  # in the shocks' standard deviations
_Point = tuple[Float[Array, "*period state"], Float[Array, "*period shock"]]
"""The state's parts one after another, and the shocks."""


def linearise_pruned(
    structure: Structure, rule: Rule, expansion: Expansion, deviations: Array, smoothing: bool
) -> Linearised:
    """Around each period's likeliest state and shocks given the data so far, or if `smoothing` given them all."""
    rule, expansion, deviations = _without_derivative((rule, expansion, deviations))
    pruned = pruned_system(structure, expansion, tuple(range(len(structure.columns), len(rule.levels))))
    stationary = pruned.stationary()
    count = len(stationary.covariance)
    covariance = jnp.zeros((stationary.mean.size,) * 2).at[:count, :count].set(stationary.covariance)
    start = belief_of(stationary.mean.ravel(), covariance)
    variance = rule.error_sd**2

    def tangent(polynomial: Polynomial, point: _Point, by_part: bool = False) -> Array:
        def rows(z: Array) -> Array:
            parts = polynomial.parts(z[: len(covariance)].reshape(stationary.mean.shape), z[len(covariance) :])
            return parts.ravel() if by_part else parts.sum(axis=0)

        z = jnp.concatenate(point)
        slopes = jax.jacfwd(rows)(z)
        return jnp.hstack([(rows(z) - slopes @ z)[:, None], slopes])

    def both(point: _Point) -> tuple[Array, Array]:
        return tangent(pruned.rows, point), tangent(pruned.states, point, by_part=True)

    def filter_step(belief: Belief, row: Array) -> tuple[Belief, _Point]:
        def again(_: Array, point: _Point) -> _Point:
            return explain(belief, one_period(*both(point), variance), row)[:2]

        point = lax.fori_loop(0, _UPDATES, again, (belief.mean[:, 0], jnp.zeros(pruned.shocks)))
        observed, states = both(point)
        return advance(belief, one_period(observed, states, variance), states[:, 0], row), point

    def local_at(points: _Point) -> Local:
        return Local(*jax.vmap(both)(points), start, variance, None)

    def smoothing_pass(last: tuple[_Point, Array, Array, Array]) -> tuple[_Point, Array, Array, Array]:
        points, earlier_move, stride, passes = last
        aims = local_at(points).smoothed(deviations)
        move = largest(aims[1] - points[1])
        stride = jnp.where(move < earlier_move, jnp.minimum(1.1 * stride, 1.0), jnp.maximum(stride / 2, 0.05))
        return jax.tree.map(lambda old, aim: old + stride * (aim - old), points, aims), move, stride, passes + 1

    points = lax.scan(filter_step, start, deviations)[1]
    move = jnp.zeros(())
    if smoothing:
        first = points, jnp.array(jnp.inf), jnp.ones(()), jnp.array(0)
        points, move, *_ = lax.while_loop(lambda at: (at[1] > _SETTLED) & (at[3] < _MOST_PASSES), smoothing_pass, first)

    def shown(rows: Sequence[int]) -> Array:
        polynomial = expansion.rule.rows(columns_of(structure, tuple(rows)))
        return jax.vmap(lambda point: tangent(polynomial, point))(points)

    status = first_failure(
        (expansion.status != 0, expansion.status),
        (jnp.isnan(jnp.sum(covariance)), Status.UNIT_ROOT),
        (~(move < _SETTLED**0.5), Status.NO_CONVERGENCE),
    )
    return Linearised(
        local_at(points), shown, jnp.ones(deviations.shape, bool), jnp.zeros((len(deviations), 0), bool), status
    )


@jax.custom_jvp
def _without_derivative(arrays: tuple[Rule, Expansion, Array]) -> tuple[Rule, Expansion, Array]:
    return arrays


@_without_derivative.defjvp
def _refuse(*_: object) -> NoReturn:
    raise RequestError("Beyond first order, smoothed and filtered paths have no derivative. Use `order=1`.")
