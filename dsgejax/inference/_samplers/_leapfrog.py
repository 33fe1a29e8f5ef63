"""One step of a trajectory in the map's coordinates. It bounces off walls, and divides itself where it is too long."""

from enum import IntEnum
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ...core import Status
from ...optimize import Point
from .._target import Target, potential_gradient_and_status
from ._map import Map

_MOST_FLIGHTS = 100
# A step that changes the energy by more than this is taken again in shorter ones.
_ENERGY_TOLERANCE = 2.0

_Tree = TypeVar("_Tree")


class Stop(IntEnum):
    """Why a trajectory could not go on, if the reason is not that it diverged."""

    NONE = 0
    NO_SOLUTION = 1
    """The model has no unique stable solution there."""
    BOUND = 2
    """It crossed a far bound of the priors, which the map has bent so that it cannot bounce."""
    IRREVERSIBLE = 3
    """The way back would be taken in longer steps, and so would end elsewhere."""


class Site(NamedTuple):
    """What is known of the posterior at one `z`."""

    point: Point
    """In the prior's coordinates."""
    potential: Float[Array, ""]
    slope: Float[Array, " parameter"]
    """The potential in `z`, and its gradient."""
    stop: Int[Array, ""]
    gradients: Int[Array, ""]
    """How many were spent on the way here from the start of the trajectory."""


class Phase(NamedTuple):
    """A point of a trajectory."""

    position: Float[Array, " parameter"]
    momentum: Float[Array, " parameter"]
    site: Site

    @property
    def energy(self) -> Array:
        return self.site.potential + self.momentum @ self.momentum / 2


class _Attempts(NamedTuple):
    end: Phase
    halvings: Int[Array, ""]
    """Of the next pass."""
    needed: Int[Array, ""]
    """The halvings that led to `end`, once it is accepted; before that, -1."""
    done: Bool[Array, ""]


def refined_step(target: Target, map_: Map, start: Phase, time: Array, most_halvings: Array) -> Phase:
    """Cover `time` in 1, 2, 4, ... leapfrog steps: the fewest that keep the energy within its tolerance.

    A trajectory thus enters a narrow part of the posterior, where steps of one size would diverge. The chain keeps
    its distribution only if the same rule leads from the end back to the start. So the longer steps are tried
    backwards too, and the trajectory stops if one of them would do.
    """

    def attempt(state: _Attempts) -> _Attempts:
        checking = state.needed >= 0
        origin = _choose(checking, state.end, start)
        end = _steps(target, map_, origin, jnp.where(checking, -time, time), 2**state.halvings)
        spent = state.end.site.gradients + end.site.gradients - origin.site.gradients
        will_do = (jnp.abs(end.energy - origin.energy) <= _ENERGY_TOLERANCE) | (end.site.stop != Stop.NONE)
        accepted = ~checking & (will_do | (state.halvings >= most_halvings))
        irreversible = checking & will_do

        kept = _choose(checking, state.end, end)
        site = kept.site._replace(
            potential=jnp.where(irreversible, jnp.inf, kept.site.potential),
            stop=jnp.where(irreversible, Stop.IRREVERSIBLE.value, kept.site.stop),
            gradients=spent,
        )
        needed = jnp.where(accepted, state.halvings, state.needed)
        halvings = jnp.where(accepted, 0, state.halvings + 1)
        done = (halvings == needed) | ((needed >= 0) & ~jnp.isfinite(site.potential))
        return _Attempts(kept._replace(site=site), halvings, needed, done)

    first = _Attempts(start, jnp.array(0), jnp.array(-1), jnp.array(False))
    return lax.while_loop(lambda state: ~state.done, attempt, first).end


def _steps(target: Target, map_: Map, start: Phase, time: Array, count: Array) -> Phase:
    def goes_on(phase: Phase) -> Array:
        taken = phase.site.gradients - start.site.gradients
        return (taken == 0) | ((taken < count) & jnp.isfinite(phase.site.potential))

    return lax.while_loop(goes_on, lambda phase: _leapfrog(target, map_, phase, time / count), start)


def _leapfrog(target: Target, map_: Map, start: Phase, time: Array) -> Phase:
    normal, momentum = _drift(map_, start.position, start.momentum - time / 2 * start.site.slope, time)
    (position, log_jacobian), pull_back = jax.vjp(map_.push, normal)
    value, gradient, status = potential_gradient_and_status(target, position)
    (slope,) = pull_back((gradient, -jnp.ones_like(log_jacobian)))

    # A diverging trajectory also lands where the model has no solution. It is told apart by its large momentum.
    calm = momentum @ momentum < 3 * len(momentum) + 25
    unsolved = (status != Status.DETERMINATE) & (status != Status.STOCHASTIC_SINGULARITY)
    outside = jnp.any((position < target.prior.walls[0]) | (position > target.prior.walls[1]))
    stop = jnp.where(outside, Stop.BOUND.value, jnp.where(unsolved, Stop.NO_SOLUTION.value, Stop.NONE.value))
    site = Site(
        point=Point(position, value, gradient),
        potential=value - log_jacobian,
        slope=slope,
        stop=jnp.where(calm & jnp.isinf(value), stop, Stop.NONE.value),
        gradients=start.site.gradients + 1,
    )
    return Phase(normal, momentum - time / 2 * slope, site)


class _Flight(NamedTuple):
    """A drift so far, which is a straight flight from each wall to the next."""

    position: Float[Array, " parameter"]
    momentum: Float[Array, " parameter"]
    time_left: Float[Array, ""]
    flights: Int[Array, ""]


def _drift(map_: Map, position: Array, momentum: Array, time: Array) -> tuple[Array, Array]:
    """Move straight for `time`, and bounce off the walls (Neal 2011, section 5.1)."""
    root = jnp.asarray(map_.root)

    def fly(state: _Flight) -> _Flight:
        move = state.time_left * state.momentum
        level = root @ state.position
        rise = root @ move
        shares = jnp.where(rise == 0, jnp.inf, (jnp.where(rise > 0, map_.walls[1], map_.walls[0]) - level) / rise)
        share = jnp.clip(jnp.min(shares), 0.0, 1.0)
        normal = root[jnp.argmin(shares)]
        reflected = state.momentum - 2 * (normal @ state.momentum) / (normal @ normal) * normal
        momentum = jnp.where(share < 1, reflected, state.momentum)
        return _Flight(state.position + share * move, momentum, state.time_left * (1 - share), state.flights + 1)

    end = lax.while_loop(
        lambda state: (jnp.abs(state.time_left) > 0) & (state.flights < _MOST_FLIGHTS),
        fly,
        _Flight(position, momentum, time, jnp.array(0)),
    )
    return end.position, jnp.where(end.time_left == 0, end.momentum, jnp.nan)  # NaN counts as a divergence


def _choose(condition: Array, first: _Tree, second: _Tree) -> _Tree:
    chosen: _Tree = jax.tree.map(lambda a, b: lax.select(condition, a, b), first, second)
    return chosen
