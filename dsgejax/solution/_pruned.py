"""The `Dynamics` of a higher order, pruned (Andreasen, Fernández-Villaverde and Rubio-Ramírez, 2018) or not."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats
from ..errors import RequestError
from ..linalg import inverse, largest, solve_lyapunov, unit_root_projector
from ._dynamics import Moments, follow
from ._polynomial import Polynomial
from ._pruned_moments import autocovariances, cycle_weights, with_shocks
from ._system import System

_PROBED_PERIODS = 24


class Belief(NamedTuple):
    """What must be known of a random pruned state to give the mean of all that follows it."""

    mean: Float[Array, "part state"]
    covariance: Float[Array, "state state"]
    """Of the first part."""
    crossed: Float[Array, "state state"]
    """The covariance of the second part with the first."""

    @classmethod
    def certain(cls, state: Float[Array, "part state"]) -> "Belief":
        none = jnp.zeros((state.shape[1], state.shape[1]))
        return cls(state, none, none)


class Pruned(NamedTuple):
    """Its state has a part of each order, all of which are zero at the steady state."""

    states: Polynomial
    rows: Polynomial

    def rest(self) -> Float[Array, "part state"]:
        return jnp.zeros((self.states.order, len(self.states.first)))

    def at(self, deviations: Float[Floats, " state"]) -> Float[Array, "part state"]:
        """The state in which these deviations are all of first order."""
        return self.rest().at[0].set(deviations)

    def step(self, state: Array, shocks: Float[Floats, " shock"] | None) -> tuple[Array, Float[Array, " row"]]:
        shocks = jnp.zeros(self.shocks) if shocks is None else shocks
        return self.states.parts(state, shocks), self.rows.parts(state, shocks).sum(axis=0)

    def moments(self, lags: int, smoothing: float | None = None) -> Moments:
        stable = self.stable_part()
        mean = self.mean()
        if smoothing is None:
            return Moments(mean, autocovariances(*stable, lags), self.has_unit_root())
        weights = cycle_weights(smoothing, lags)
        found = autocovariances(*stable, weights.shape[1] // 2)
        both_ways = jnp.concatenate([jnp.swapaxes(found[:0:-1], 1, 2), found])
        return Moments(0 * mean, jnp.tensordot(weights, both_ways, 1), self.has_unit_root())

    def mean(self) -> Float[Array, " row"]:
        """It means nothing for a row that `has_unit_root`."""
        stable = self.stable_part()
        return stable.expect(stable.stationary(), jnp.zeros(self.shocks))[1]

    @property
    def shocks(self) -> int:
        return self.states.first.shape[1] - len(self.states.first)

    def linear(self) -> System:
        count = len(self.states.first)
        return System(*jnp.split(self.states.first, [count], axis=1), *jnp.split(self.rows.first, [count], axis=1))

    def stable_part(self) -> "Pruned":
        """The same, with the state held at zero in the directions of the unit roots."""
        unit = unit_root_projector(self.linear().transition)
        return self._replace(states=self.states.mixed(jnp.eye(len(unit)) - unit))

    def has_unit_root(self, shaken: bool = True) -> Bool[Array, " row"]:
        """The rows that a unit root moves at some order, under shocks or without any.

        Along an arbitrary path, they are the ones that tell this system from its stable part.
        """
        periods = min(len(self.states.first), _PROBED_PERIODS) + 4
        shocks = shaken * np.random.default_rng(0).normal(size=(periods, self.shocks))
        fixed = lax.stop_gradient(self)
        pair = jax.tree.map(lambda *parts: jnp.stack(parts), fixed, fixed.stable_part())
        whole, stable = jax.vmap(lambda system: follow(system, system.rest(), shocks))(pair)
        size = largest(whole, 0)
        return largest(whole - stable, 0) > 1e-8 * size + 1e-12 * largest(size)

    def settled(self, covariance: Float[Array, "state state"] | None = None) -> Float[Array, "part state"]:
        """Where a stable system comes to rest without shocks; with its first part's `covariance`, its mean state."""
        second, risk = self.states.second, self.states.risk
        if second is None or risk is None:
            return self.rest()
        if covariance is not None:
            risk += jnp.tensordot(second, with_shocks(covariance, self.shocks), 2)
        return self.rest().at[1].set(inverse(jnp.eye(len(risk)) - self.linear().transition) @ risk / 2)

    def stationary(self) -> Belief:
        """Of a stable system."""
        transition, impulse, *_ = self.linear()
        covariance = solve_lyapunov(transition, impulse @ impulse.T)
        return Belief(self.settled(covariance), covariance, jnp.zeros_like(covariance))

    def expect(self, belief: Belief, shift: Float[Floats, " shock"]) -> tuple[Belief, Float[Array, " row"]]:
        """`step` in the mean, under standard normal shocks to which `shift` is added."""
        count = len(belief.covariance)
        spread = with_shocks(belief.covariance, self.shocks)
        z = jnp.concatenate([belief.mean[0], shift])

        def mean_parts(rule: Polynomial) -> Array:
            parts = rule.parts(belief.mean, shift)
            if rule.second is not None:
                parts = parts.at[1].add(jnp.tensordot(rule.second, spread, 2) / 2)
                if rule.third is not None:
                    linked = jnp.tensordot(rule.second[:, :count, :count], belief.crossed, 2)
                    parts = parts.at[2].add(linked + jnp.tensordot(rule.third @ z, spread, 2) / 2)
            return parts

        onward, transition = self.states.first, self.linear().transition
        crossed = transition @ belief.crossed @ transition.T
        if self.states.second is not None:
            crossed += self.states.second @ z @ spread @ onward.T
        return Belief(mean_parts(self.states), onward @ spread @ onward.T, crossed), mean_parts(self.rows).sum(axis=0)

    def generalised_responses(
        self, start: Belief, impulses: Float[Floats, "impulse shock"], periods: int
    ) -> Float[Array, "period row impulse"]:
        """The difference that each impulse makes to the mean path, while all shocks go on being drawn."""

        def path(impulse: Array) -> Array:
            shifts = jnp.zeros((periods, self.shocks)).at[0].set(impulse)
            means: Array = lax.scan(self.expect, start, shifts)[1]
            return means

        paths = jax.vmap(path, out_axes=-1)(jnp.vstack([impulses, np.zeros(self.shocks)]))
        return paths[..., :-1] - paths[..., -1:]


class Unpruned(NamedTuple):
    """The polynomial itself, whose paths may explode."""

    pruned: Pruned

    def rest(self) -> Float[Array, " state"]:
        return self.pruned.rest()[0]

    def at(self, deviations: Float[Floats, " state"]) -> Float[Array, " state"]:
        return jnp.asarray(deviations)

    def step(self, state: Array, shocks: Float[Floats, " shock"] | None) -> tuple[Array, Float[Array, " row"]]:
        parts, rows = self.pruned.step(self.pruned.at(state), shocks)
        return parts.sum(axis=0), rows

    def moments(self, lags: int, smoothing: float | None = None) -> Moments:
        """Those that are accurate to second order: the pruned mean, and the covariances of first order."""
        if self.pruned.states.order > 2:
            raise RequestError("Without pruning, a solution of order 3 has no moments. Leave out `pruning=False`.")
        linear = self.pruned.linear().moments(lags, smoothing)
        if smoothing is not None:
            return linear
        return linear._replace(mean=jnp.where(self.pruned.has_unit_root(), jnp.nan, self.pruned.mean()))
