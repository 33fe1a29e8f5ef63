"""Markov transitions: NUTS in the map's coordinates, and random-walk Metropolis as the baseline.

This is the only module that uses `numpyro.infer.hmc_util`, which is not part of numpyro's stable interface.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpyro.infer import hmc_util

from ..core import Floats, Lift
from ..optimize import Point
from ._leapfrog import Phase, Site, Stop, refined_step
from ._map import Map
from ._settings import DEEPEST_TREE
from ._target import Target, potential

# Under the usual gamma of 0.05 the step size swings widely in a short window, and its average comes out too small.
_, _average = hmc_util.dual_averaging(gamma=0.25)


class Tuning(NamedTuple):
    """These are arguments of the compiled code, so that new values compile nothing."""

    map: Map
    step_size: np.float64
    adapting: np.bool_
    target_accept: np.float64
    max_depth: np.int64
    most_halvings: np.int64
    """How often a leapfrog step that is too long may be halved."""


class Walker(NamedTuple):
    """Where one chain stands."""

    point: Point
    """In the prior's coordinates."""
    normal: Floats
    slope: Floats
    """The position in the map's coordinates, and the potential's gradient there."""


class Draw(NamedTuple):
    point: Point
    energy: Floats
    acceptance_rate: Floats
    n_steps: Floats
    """The gradients spent."""
    tree_depth: Floats
    diverging: Floats
    at_boundary: Floats
    """The trajectory ended where the model has no unique stable solution."""


class Run(NamedTuple):
    draws: Draw
    """Each array has an axis of draws, which may be longer than was asked for."""
    step_size: np.ndarray
    """As adapted."""


class _Averaging(NamedTuple):
    """The state of numpyro's dual averaging."""

    log_step: Floats
    mean_log_step: Floats
    mean_error: Floats
    iterations: Floats
    centre: Floats


Transition = Callable[[Target, Walker, Tuning, Array, Array], tuple[Walker, Draw]]


def _nuts(target: Target, walker: Walker, tuning: Tuning, step_size: Array, key: Array) -> tuple[Walker, Draw]:
    # numpyro only hands on what it takes for the gradient, so the whole site travels in that place.
    def leapfrog(time: Array, _: Array, state: tuple[Array, Array, Array, Site]) -> hmc_util.IntegratorState:
        position, momentum, _, site = state
        end = refined_step(target, tuning.map, Phase(position, momentum, site), time, jnp.asarray(tuning.most_halvings))
        return hmc_util.IntegratorState(end.position, end.momentum, end.site.potential, end.site)

    momentum_key, tree_key = jax.random.split(key)
    momentum = jax.random.normal(momentum_key, walker.normal.shape)
    height = walker.point.value - tuning.map.push(walker.normal)[1]
    site = Site(walker.point, height, jnp.asarray(walker.slope), jnp.array(Stop.NONE.value), jnp.array(0))
    tree = hmc_util.build_tree(
        leapfrog,
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(walker.normal, momentum, height, site),
        jnp.ones_like(momentum),
        step_size,
        tree_key,
        max_tree_depth=(tuning.max_depth, DEEPEST_TREE),
    )
    chosen, left, right = tree.z_proposal_grad, tree.z_left_grad, tree.z_right_grad
    stop = jnp.maximum(left.stop, right.stop)
    return Walker(chosen.point, tree.z_proposal, chosen.slope), Draw(
        point=chosen.point,
        energy=tree.z_proposal_energy,
        acceptance_rate=tree.sum_accept_probs / tree.num_proposals,
        n_steps=left.gradients + right.gradients,
        tree_depth=tree.depth,
        diverging=tree.diverging & (stop == Stop.NONE),
        at_boundary=stop == Stop.NO_SOLUTION,
    )


def _metropolis(target: Target, walker: Walker, tuning: Tuning, step_size: Array, key: Array) -> tuple[Walker, Draw]:
    step_key, accept_key = jax.random.split(key)
    point = walker.point
    jump = tuning.map.spread * (tuning.map.root @ jax.random.normal(step_key, point.position.shape))
    position = point.position + step_size * jump
    value = potential(target, position)
    chance = jnp.minimum(jnp.exp(point.value - value), 1.0)
    moved = jax.random.uniform(accept_key) < chance
    point = Point(jnp.where(moved, position, point.position), jnp.where(moved, value, point.value), point.gradient)
    draw = Draw(point, point.value, chance, jnp.array(1), jnp.array(0), jnp.array(False), jnp.isinf(value))
    return walker._replace(point=point), draw


class Kernel:
    """Runs a transition `stride` times in each compiled call, so that Ctrl-C is heard between calls."""

    def __init__(self, transition: Transition, stride: int) -> None:
        self._transition = transition
        self._stride = stride

    def run(self, lift: Lift, target: Target, walker: Walker, tuning: Tuning, seed: Floats, count: np.ndarray) -> Run:
        """At least `count` draws."""
        averaging = begin_averaging(tuning.step_size)
        target, walker, averaging, tuning, seed = jax.device_put((target, walker, averaging, tuning, seed))
        parts = []
        for done in range(0, max(np.max(count), 1), self._stride):
            span = np.stack([np.full_like(count, done), np.clip(count - done, 0, self._stride)], axis=-1)
            walker, averaging, draws = lift(self.advance)(target, walker, averaging, tuning, seed, span)
            parts.append(jax.tree.map(np.asarray, draws))
        draws = jax.tree.map(lambda *leaves: np.concatenate(leaves, np.ndim(count)), *parts)
        return Run(draws, np.exp(np.asarray(averaging.mean_log_step)))

    def advance(
        self, target: Target, walker: Walker, averaging: _Averaging, tuning: Tuning, seed: Array, span: Array
    ) -> tuple[Walker, _Averaging, Draw]:
        """One compiled call. `span` holds the number of the first draw, and how many to take."""

        def step(i: Array, state: tuple[Walker, _Averaging, Draw]) -> tuple[Walker, _Averaging, Draw]:
            walker, averaging, draws = state
            step_size = jnp.where(tuning.adapting, jnp.exp(averaging.log_step), tuning.step_size)
            key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), span[0] + i)
            walker, draw = self._transition(target, walker, tuning, step_size, key)
            averaging = _Averaging(*_average(tuning.target_accept - draw.acceptance_rate, averaging))
            return walker, averaging, jax.tree.map(lambda rows, row: rows.at[i].set(row), draws, draw)

        real, whole, flag = (np.zeros((), kind) for kind in (float, int, bool))
        blank = Draw(walker.point, real, real, whole, whole, flag, flag)
        draws = jax.tree.map(lambda x: jnp.zeros((self._stride, *x.shape), x.dtype), blank)
        return lax.fori_loop(0, span[1], step, (walker, averaging, draws))


def begin_averaging(step_size: Floats | np.float64) -> _Averaging:
    """In NumPy, which spares a compilation. The average is drawn towards the step size that it starts from."""
    log_step = np.log(step_size)
    zero = np.zeros_like(log_step)
    return _Averaging(log_step, zero, zero, zero.astype(int), log_step)


KERNELS = {"nuts": Kernel(_nuts, 10), "metropolis": Kernel(_metropolis, 500)}
