"""A nonlinear model along a sample, as a linear one whose rule changes every period. The Kalman smoother takes that."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import cho_solve
from jaxtyping import Bool, Float

from ..model import Structure
from ..solution import Rule
from ._observations import Observations
from ._smoother import find_gains, smooth_causes
from ._state_space import Belief, StateSpace, forecast, update
from ._timeline import Timeline, observable_places, propagate


class Local(NamedTuple):
    """Each period's coefficients on one, last period's state and the shocks, for deviations from the steady state."""

    observed: Float[Array, "period observable z"]
    states: Float[Array, "period state z"]
    start: Belief
    error_variance: Float[Array, "*periods observable"]
    mixing: Float[Array, "period shock shock"] | None

    def systems(self) -> StateSpace:
        periods, count = self.states.shape[:2]
        both = jnp.concatenate([self.observed, self.states], axis=1)
        errors = jnp.broadcast_to(self.error_variance, self.observed.shape[:2])
        on_states, on_shocks = both[..., 1 : 1 + count], both[..., 1 + count :]
        return StateSpace(on_states, on_shocks, errors, self.observed[..., 0], jnp.zeros((periods, count)))

    def timeline(self, shown: Float[Array, "period row z"]) -> Timeline:
        """For data, and rows, in deviations from the steady state and any trend."""
        periods, count = self.states.shape[:2]
        constants = self.states[..., 0]
        return Timeline(
            systems=self.systems(),
            on_states=shown[..., 1 : 1 + count],
            on_shocks=shown[..., 1 + count :],
            levels=jnp.zeros(shown.shape[:2]),
            regimes=np.arange(periods),
            shifts=jnp.pad(constants[:-1], ((1, 0), (0, 0))),
            scales=np.ones(periods),
            start=self.start,
            growth=jnp.zeros(shown.shape[1]),
            observed_growth=jnp.zeros(self.observed.shape[1]),
            origin=np.zeros(()),
            mixing=self.mixing,
            opening_impact=None,
            offsets=shown[..., 0],
        )

    def smoothed(self, deviations: Float[Array, "period observable"]) -> tuple[Array, Array]:
        """The expected state on entering each period, and each period's expected shocks."""
        timeline = self.timeline(self.states)
        causes = smooth_causes(timeline, find_gains(timeline, deviations), deviations)
        after = propagate(timeline, causes)[0] + self.states[..., 0]
        return jnp.vstack([causes.start, after[:-1]]), causes.shocks


class Regimes(NamedTuple):
    """What the search for them has found."""

    expected: Bool[Array, "period ahead constraint"]
    in_cycle: Bool[Array, " period"]
    """Where the filter found no regimes that imply themselves."""
    has_settled: Bool[Array, ""]
    """False if the smoother found none, and has kept the filter's."""


class Linearised(NamedTuple):
    """What the analyses of a sample need of a nonlinear model."""

    local: Local
    shown: Callable[[Sequence[int]], Float[Array, "period row z"]]
    """The coefficients of some of a `Rule`'s rows."""
    shifts: Float[Array, "period observable"]
    """From the data to what the filter sees. An observation that a constraint fixes has a stand-in, or is missing."""
    binding: Bool[Array, "period constraint"]
    status: Array
    regimes: Regimes | None = None
    log_densities: Float[Array, " period"] | None = None
    """Of each period given those before it."""

    def timeline(
        self, structure: Structure, vector: Array, rule: Rule, observations: Observations, rows: Sequence[int]
    ) -> Timeline:
        """For data and rows in levels."""
        timeline = self.local.timeline(self.shown(rows))
        slopes = observations.schedule.departures.slopes(structure, vector)
        constant = timeline.systems.constant + rule.levels[len(structure.columns) :]
        return timeline._replace(
            systems=timeline.systems._replace(constant=constant),
            levels=timeline.levels + rule.levels[np.array(rows, dtype=int)],
            growth=slopes @ observable_places(structure, rows),
            observed_growth=slopes,
            origin=observations.origin,
        )


def advance(belief: Belief, system: StateSpace, constant: Float[Array, " state"], row: Array) -> tuple[Belief, Array]:
    """One step of the Kalman filter, with a `constant` in the states; and the log density of `row`."""
    present = ~jnp.isnan(row)
    ahead = forecast(system.on_states, system.noise(), belief.covariance, present)
    seen = jnp.where(present, row - system.constant, 0.0)
    after, _ = update(belief._replace(misfit=0 * belief.misfit), system.on_states, ahead, seen, present.sum())
    return after.shifted(constant), -after.misfit[0, 0] / 2


def one_period(observed: Array, states: Array, error_variance: Array) -> StateSpace:
    count = len(states)
    both = jnp.vstack([observed, states])
    return StateSpace(both[:, 1 : 1 + count], both[:, 1 + count :], error_variance, observed[:, 0], jnp.zeros(count))


def explain(belief: Belief, system: StateSpace, row: Array) -> tuple[Array, Array, Array]:
    """Last period's state and today's shocks given `row` too, and twice minus its log density but for a constant."""
    present = ~jnp.isnan(row)
    on_states, on_shocks = (part[: len(row)] * present[:, None] for part in (system.on_states, system.on_shocks))
    linked = belief.covariance @ on_states.T
    spread = on_states @ linked + on_shocks @ on_shocks.T + jnp.diag(jnp.where(present, system.error_variance, 1.0))
    error = jnp.where(present, row - system.constant, 0.0) - on_states @ belief.mean[:, 0]
    factor = jnp.linalg.cholesky(spread)
    weights = cho_solve((factor, True), error)
    misfit = error @ weights + 2 * jnp.sum(jnp.log(jnp.diagonal(factor)))
    return belief.mean[:, 0] + linked @ weights, weights @ on_shocks, misfit


def belief_of(mean: Float[Array, " state"], covariance: Float[Array, "state state"]) -> Belief:
    return Belief(mean[:, None], covariance, jnp.zeros((1, 1)), jnp.array(False))
