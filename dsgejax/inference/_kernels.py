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
        offset, momentum, _, slope = state
        momentum = momentum - step / 2 * slope
        offset = offset + step * momentum
        value, gradient = potential_and_gradient(target, point.position + tuning.root @ offset)
        slope = gradient @ tuning.root
        return hmc_util.IntegratorState(offset, momentum - step / 2 * slope, value, slope)

    origin = jnp.zeros_like(point.position)
    momentum = jax.random.normal(momentum_key, origin.shape)
    tree = hmc_util.build_tree(
        leapfrog,
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(origin, momentum, point.value, point.gradient),
        jnp.ones_like(origin),
        step_size,
        tree_key,
        max_tree_depth=(tuning.max_depth, DEEPEST_TREE),
    )
    # Only a point without a likelihood has a gradient of exactly zero.
    at_boundary = tree.diverging & (jnp.all(tree.z_left_grad == 0) | jnp.all(tree.z_right_grad == 0))
    return Draw(
        Point(point.position + tuning.root @ tree.z_proposal, tree.z_proposal_pe, tree.z_proposal_grad),
        tree.z_proposal_energy,
        tree.sum_accept_probs / tree.num_proposals,
        tree.num_proposals,
        tree.depth,
        tree.diverging & ~at_boundary,
        at_boundary,
    )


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
