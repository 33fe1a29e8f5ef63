"""The likeliest path of a pruned solution through a sample, by the iterated extended Kalman smoother (Bell, 1994)."""

from collections.abc import Sequence
from functools import partial
from typing import NoReturn

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..core import Status, first_failure
from ..errors import RequestError
from ..linalg import largest
from ..model import Structure
from ..solution import Expansion, Polynomial, Pruned, Rule, columns_of, pruned_system
from ._local import Linearised, Local, advance, belief_of, explain, one_period
from ._state_space import Belief

_UPDATES = 4
_MOST_PASSES, _SETTLED = 300, 1e-7  # in the shocks' standard deviations
_Point = tuple[Float[Array, "*period state"], Float[Array, "*period shock"]]
"""The state's parts one after another, and the shocks."""


def _tangent(polynomial: Polynomial, point: _Point) -> Float[Array, "part row z"]:
    """The coefficients on one, the state and the shocks."""
    state, shocks = point[0].reshape(polynomial.order, -1), point[1]
    slopes = polynomial.slopes(state, shocks)
    constant = polynomial.parts(state, shocks) - slopes @ jnp.concatenate(point)
    return jnp.concatenate([constant[..., None], slopes], axis=-1)


def _tangents(pruned: Pruned, point: _Point) -> tuple[Float[Array, "observable z"], Float[Array, "state z"]]:
    return _tangent(pruned.rows, point).sum(axis=0), jnp.concatenate(_tangent(pruned.states, point))


def _stationary(pruned: Pruned) -> Belief:
    found = pruned.stationary()
    return belief_of(found.mean.ravel(), jnp.pad(found.covariance, (0, found.mean.size - len(found.covariance))))


def extended_filter(
    pruned: Pruned, deviations: Float[Array, "period observable"], variance: Float[Array, " observable"]
) -> tuple[_Point, Float[Array, " period"]]:
    """Each period's likeliest state and shocks given the data so far; and its log density, to first order there."""

    @jax.checkpoint
    def step(belief: Belief, row: Array) -> tuple[Belief, tuple[_Point, Array]]:
        def again(_: Array, point: _Point) -> _Point:
            return explain(belief, one_period(*_tangents(pruned, point), variance), row)[:2]

        point = lax.fori_loop(0, _UPDATES, again, (belief.mean[:, 0], jnp.zeros(pruned.shocks)))
        observed, states = _tangents(pruned, point)
        system = one_period(observed, states, variance)
        after, log_density = advance(belief, system, states[:, 0], row)
        return after, (point, log_density)

    found: tuple[_Point, Array] = lax.scan(step, _stationary(pruned), deviations)[1]
    return found


def linearise_pruned(
    structure: Structure, rule: Rule, expansion: Expansion, deviations: Array, smoothing: bool
) -> Linearised:
    """Around each period's likeliest state and shocks given the data so far, or if `smoothing` given them all."""
    rule, expansion, deviations = _without_derivative((rule, expansion, deviations))
    pruned = pruned_system(structure, expansion, tuple(range(len(structure.columns), len(rule.levels))))
    start = _stationary(pruned)
    variance = rule.error_sd**2

    def local_at(points: _Point) -> Local:
        return Local(*jax.vmap(partial(_tangents, pruned))(points), start, variance, None)

    def smoothing_pass(last: tuple[_Point, Array, Array, Array]) -> tuple[_Point, Array, Array, Array]:
        points, earlier_move, stride, passes = last
        aims = local_at(points).smoothed(deviations)
        move = largest(aims[1] - points[1])
        stride = jnp.where(move < earlier_move, jnp.minimum(1.1 * stride, 1.0), jnp.maximum(stride / 2, 0.05))
        return jax.tree.map(lambda old, aim: old + stride * (aim - old), points, aims), move, stride, passes + 1

    points = extended_filter(pruned, deviations, variance)[0]
    move = jnp.zeros(())
    if smoothing:
        first = points, jnp.array(jnp.inf), jnp.ones(()), jnp.array(0)
        points, move, *_ = lax.while_loop(lambda at: (at[1] > _SETTLED) & (at[3] < _MOST_PASSES), smoothing_pass, first)

    def shown(rows: Sequence[int]) -> Array:
        polynomial = expansion.rule.rows(columns_of(structure, tuple(rows)))
        return jax.vmap(lambda point: _tangent(polynomial, point).sum(axis=0))(points)

    status = first_failure(
        (expansion.status != 0, expansion.status),
        (jnp.isnan(jnp.sum(start.covariance)), Status.UNIT_ROOT),
        (~(move < _SETTLED**0.5), Status.NO_CONVERGENCE),
    )
    return Linearised(
        local_at(points), shown, jnp.zeros(deviations.shape), jnp.zeros((len(deviations), 0), bool), status
    )


@jax.custom_jvp
def _without_derivative(arrays: tuple[Rule, Expansion, Array]) -> tuple[Rule, Expansion, Array]:
    return arrays


@_without_derivative.defjvp
def _refuse(*_: object) -> NoReturn:
    raise RequestError("Beyond first order, smoothed and filtered paths have no derivative. Use `order=1`.")
