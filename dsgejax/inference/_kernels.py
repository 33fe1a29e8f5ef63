"""Markov transitions in whitened coordinates: numpyro's NUTS, and random-walk Metropolis as the baseline."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer import hmc_util

from .._device import Lift
from ._minimize import Point
from ._target import Target, potential, potential_and_gradient

DEEPEST_TREE = 12
_MOST_FLIGHTS = 100
_start_averaging, _average = hmc_util.dual_averaging()


class Tuning(NamedTuple):
    root: Any
    """A square root of the posterior's covariance. It is an argument, so that a new one compiles nothing."""
    step_size: Any
    adapting: Any
    target_accept: Any
    max_depth: Any


class Draw(NamedTuple):
    point: Point
    energy: Any
    acceptance_rate: Any
    n_steps: Any
    tree_depth: Any
    diverging: Any
    at_boundary: Any
    """The trajectory ended where the model has no unique stable solution."""


def _nuts(target: Target, point: Point, tuning: Tuning, step_size: Array, key: Array) -> Draw:
    momentum_key, tree_key = jax.random.split(key)

    def leapfrog(step: Array, _: Array, state: Any) -> Any:
        position, momentum, _, slope = state
        position, momentum = _drift(tuning.root, target.prior.walls, position, momentum - step / 2 * slope, step)
        value, gradient = potential_and_gradient(target, position)
        slope = gradient @ tuning.root
        return hmc_util.IntegratorState(position, momentum - step / 2 * slope, value, slope)

    momentum = jax.random.normal(momentum_key, point.position.shape)
    tree = hmc_util.build_tree(
        leapfrog,
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(point.position, momentum, point.value, point.gradient),
        jnp.ones_like(momentum),
        step_size,
        tree_key,
        max_tree_depth=(tuning.max_depth, DEEPEST_TREE),
    )
    # Only a point without a likelihood has a gradient of exactly zero.
    at_boundary = tree.diverging & (jnp.all(tree.z_left_grad == 0) | jnp.all(tree.z_right_grad == 0))
    return Draw(
        Point(tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad),
        tree.z_proposal_energy,
        tree.sum_accept_probs / tree.num_proposals,
        tree.num_proposals,
        tree.depth,
        tree.diverging & ~at_boundary,
        at_boundary,
    )


def _drift(root: Array, walls: Array, position: Array, momentum: Array, time: Array) -> tuple[Array, Array]:
    """Move at the velocity `root @ momentum` for `time`, and bounce off the walls (Neal 2011, section 5.1)."""

    def fly(state: tuple[Any, ...]) -> tuple[Any, ...]:
        position, momentum, left, flights = state
        move = left * (root @ momentum)
        shares = jnp.where(move == 0, jnp.inf, (jnp.where(move > 0, walls[1], walls[0]) - position) / move)
        share, normal = jnp.clip(jnp.min(shares), 0.0, 1.0), root[jnp.argmin(shares)]
        momentum = jnp.where(share < 1, momentum - 2 * (normal @ momentum) / (normal @ normal) * normal, momentum)
        return position + share * move, momentum, left * (1 - share), flights + 1

    position, momentum, left, _ = lax.while_loop(
        lambda state: (jnp.abs(state[2]) > 0) & (state[3] < _MOST_FLIGHTS), fly, (position, momentum, time, 0)
    )
    return position, jnp.where(left == 0, momentum, jnp.nan)  # numpyro takes NaN for a divergence


def _metropolis(target: Target, point: Point, tuning: Tuning, step_size: Array, key: Array) -> Draw:
    step_key, accept_key = jax.random.split(key)
    position = point.position + step_size * tuning.root @ jax.random.normal(step_key, point.position.shape)
    value = potential(target, position)
    chance = jnp.minimum(jnp.exp(point.value - value), 1.0)
    moved = jax.random.uniform(accept_key) < chance
    point = Point(jnp.where(moved, position, point.position), jnp.where(moved, value, point.value), point.gradient)
    return Draw(point, point.value, chance, 1, 0, False, jnp.isinf(value))


class Kernel:
    """Runs a transition `stride` times in each compiled call, so that Ctrl-C is heard between calls."""

    def __init__(self, transition: Callable[..., Draw], stride: int) -> None:
        self._transition, self._stride = transition, stride

    def run(
        self, lift: Lift, target: Target, point: Point, tuning: Tuning, seed: np.ndarray, count: Any
    ) -> tuple[Draw, np.ndarray]:
        """At least `count` draws, and the adapted step size. Gradients are in whitened coordinates."""
        target, tuning, seed = jax.device_put((target, tuning, seed))
        averaging, parts, axis = lift(_begin_averaging)(tuning.step_size), [], np.ndim(count)
        for done in range(0, max(np.max(count), 1), self._stride):
            span = np.stack([np.full_like(count, done), np.clip(count - done, 0, self._stride)], axis=-1)
            point, averaging, draws = lift(self._advance)(target, point, averaging, tuning, seed, span)
            parts.append(jax.device_get(draws))
        return jax.tree.map(lambda *leaves: np.concatenate(leaves, axis), *parts), np.exp(np.asarray(averaging[1]))

    def _advance(
        self, target: Target, point: Point, averaging: Any, tuning: Tuning, seed: Array, span: Array
    ) -> tuple[Point, Any, Draw]:
        def step(i: Array, state: tuple[Point, Any, Draw]) -> tuple[Point, Any, Draw]:
            point, averaging, draws = state
            step_size = jnp.where(tuning.adapting, jnp.exp(averaging[0]), tuning.step_size)
            key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), span[0] + i)
            draw = self._transition(target, point, tuning, step_size, key)
            draws = jax.tree.map(lambda rows, row: rows.at[i].set(row), draws, draw)
            return draw.point, _average(tuning.target_accept - draw.acceptance_rate, averaging), draws

        blank = Draw(point, 0.0, 0.0, 0, 0, False, False)
        draws = jax.tree.map(lambda x: jnp.zeros((self._stride, *jnp.shape(x)), jnp.result_type(x)), blank)
        return lax.fori_loop(0, span[1], step, (point, averaging, draws))


def _begin_averaging(step_size: Array) -> Any:
    _, *rest = _start_averaging(jnp.log(step_size))
    return jax.tree.map(lambda x: jnp.asarray(x, jnp.result_type(x)), (jnp.log(step_size), *rest))


KERNELS = {"nuts": Kernel(_nuts, 10), "metropolis": Kernel(_metropolis, 500)}
