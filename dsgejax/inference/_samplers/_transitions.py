"""Markov transitions: NUTS in the map's coordinates, and random-walk Metropolis as the baseline."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int, UInt32

from ...core import Floats, Lift
from ...optimize import Point
from .._settings import DEEPEST_TREE, Settings
from .._target import Target, potential
from ._leapfrog import Phase, Site, Stop, refined_step
from ._map import Map
from ._numpyro import Averaging, State, no_u_turn


class Tuning(NamedTuple):
    """These are arguments of the compiled code, so that new values compile nothing."""

    map: Map
    step_size: np.float64
    adapting: np.bool_
    target_accept: np.float64
    max_depth: np.int64
    most_halvings: np.int64
    """How often a leapfrog step that is too long may be halved."""

    @classmethod
    def of(
        cls, settings: Settings, map_: Map, step_size: float, adapting: bool = False, most_halvings: int = 0
    ) -> "Tuning":
        return cls(
            map=map_,
            step_size=np.float64(step_size),
            adapting=np.bool_(adapting),
            target_accept=np.float64(settings.target_accept),
            max_depth=np.int64(settings.max_tree_depth),
            most_halvings=np.int64(most_halvings),
        )


class Walker(NamedTuple):
    """Where one chain stands."""

    point: Point
    """In the prior's coordinates."""
    normal: Float[Floats, "*lane parameter"]
    slope: Float[Floats, "*lane parameter"]
    """The position in the map's coordinates, and the potential's gradient there."""


class Draw(NamedTuple):
    point: Point
    energy: Float[Floats, " *many"]
    acceptance_rate: Float[Floats, " *many"]
    n_steps: Int[Floats, " *many"]
    """The gradients spent."""
    tree_depth: Int[Floats, " *many"]
    diverging: Bool[Floats, " *many"]
    at_boundary: Bool[Floats, " *many"]
    """The trajectory ended where the model has no unique stable solution."""


class Run(NamedTuple):
    draws: Draw
    """Each array has an axis of draws, which may be longer than was asked for."""
    step_size: np.ndarray
    """As adapted."""


Transition = Callable[[Target, Walker, Tuning, Array, Array], tuple[Walker, Draw]]


def _nuts(target: Target, walker: Walker, tuning: Tuning, step_size: Array, key: Array) -> tuple[Walker, Draw]:
    def leapfrog(state: State[Site], time: Array) -> State[Site]:
        start = Phase(jnp.asarray(state.position), state.momentum, state.site)
        end = refined_step(target, tuning.map, start, time, jnp.asarray(tuning.most_halvings))
        return State(end.position, end.momentum, end.site.potential, end.site)

    momentum_key, tree_key = jax.random.split(key)
    momentum = jax.random.normal(momentum_key, walker.normal.shape)
    height = jnp.asarray(walker.point.value) - tuning.map.push(walker.normal)[1]
    site = Site(walker.point, height, jnp.asarray(walker.slope), jnp.array(Stop.NONE.value), jnp.array(0))
    start = State(walker.normal, momentum, height, site)
    path = no_u_turn(leapfrog, start, step_size, tree_key, tuning.max_depth, DEEPEST_TREE)
    left, right = path.ends
    stop = jnp.maximum(left.stop, right.stop)
    return Walker(path.site.point, path.position, path.site.slope), Draw(
        point=path.site.point,
        energy=path.energy,
        acceptance_rate=path.acceptance_rate,
        n_steps=left.gradients + right.gradients,
        tree_depth=path.depth,
        diverging=path.diverging & (stop == Stop.NONE),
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
    return walker._replace(point=point), Draw(
        point=point,
        energy=point.value,
        acceptance_rate=chance,
        n_steps=jnp.array(1),
        tree_depth=jnp.array(0),
        diverging=jnp.array(False),
        at_boundary=jnp.isinf(value),
    )


class MarkovChain:
    """Runs a transition `stride` times in each compiled call, so that Ctrl-C is heard between calls."""

    def __init__(self, transition: Transition, stride: int) -> None:
        self._transition = transition
        self._stride = stride

    def run(
        self,
        lift: Lift,
        target: Target,
        walker: Walker,
        tuning: Tuning,
        seed: UInt32[Floats, "*lane 2"],
        count: Int[np.ndarray, " *lane"],
    ) -> Run:
        """At least `count` draws."""
        averaging = Averaging.around(tuning.step_size)
        target, walker, averaging, tuning, seed = jax.device_put((target, walker, averaging, tuning, seed))
        parts = []
        for done in range(0, max(np.max(count), 1), self._stride):
            span = np.stack([np.full_like(count, done), np.clip(count - done, 0, self._stride)], axis=-1)
            walker, averaging, draws = lift(self.advance)(target, walker, averaging, tuning, seed, span)
            parts.append(jax.tree.map(np.asarray, draws))
        draws = jax.tree.map(lambda *leaves: np.concatenate(leaves, np.ndim(count)), *parts)
        return Run(draws, np.exp(np.asarray(averaging.mean_log_step)))

    def advance(
        self, target: Target, walker: Walker, averaging: Averaging, tuning: Tuning, seed: Array, span: Array
    ) -> tuple[Walker, Averaging, Draw]:
        """One compiled call. `span` holds the number of the first draw, and how many to take."""

        def step(i: Array, state: tuple[Walker, Averaging, Draw]) -> tuple[Walker, Averaging, Draw]:
            walker, averaging, draws = state
            step_size = jnp.where(tuning.adapting, jnp.exp(averaging.log_step), tuning.step_size)
            key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), span[0] + i)
            walker, draw = self._transition(target, walker, tuning, step_size, key)
            averaging = averaging.after(tuning.target_accept - draw.acceptance_rate)
            return walker, averaging, jax.tree.map(lambda rows, row: rows.at[i].set(row), draws, draw)

        real, whole, flag = (np.zeros((), kind) for kind in (float, int, bool))
        blank = Draw(walker.point, real, real, whole, whole, flag, flag)
        draws = jax.tree.map(lambda x: jnp.zeros((self._stride, *x.shape), x.dtype), blank)
        end: tuple[Walker, Averaging, Draw] = lax.fori_loop(0, span[1], step, (walker, averaging, draws))
        return end


CHAINS = {"nuts": MarkovChain(_nuts, 10), "metropolis": MarkovChain(_metropolis, 500)}
