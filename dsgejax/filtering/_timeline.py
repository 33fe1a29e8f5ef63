"""A model's rules laid out over the periods of a sample, and the path that given disturbances produce."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from ..core import Floats
from ..model import Structure
from ..solution import Dynamics, Rule, System
from ._departures import mixing_by_period
from ._observations import Observations
from ._start import PREDICTED, initial_belief, opening_rule, shift_at_break
from ._state_space import Belief, StateSpace, state_space

_Record = TypeVar("_Record")


class Timeline(NamedTuple):
    """Each regime's system, stacked, and what happens to the state on entering each period."""

    systems: StateSpace
    on_states: Float[Array, "regime row state"]
    """With `on_shocks` and `levels`: each regime's rule for the rows that were asked for."""
    on_shocks: Float[Array, "regime row shock"]
    levels: Float[Array, "regime row"]
    regimes: Int[np.ndarray, " period"]
    shifts: Float[Array, "period state"]
    scales: Float[np.ndarray, " period"]
    start: Belief
    growth: Float[Array, " row"]
    observed_growth: Float[Array, " observable"]
    """What the levels gain each period, by drift or by a trend."""
    origin: Floats
    """The periods in which they have done so before the sample."""
    mixing: Float[Array, "period shock shock"] | None
    """What takes independent draws to each period's shocks; None if all periods are usual."""
    opening_impact: Float[Array, "variable own_shock"] | None
    """After a predicted start, how much of each variable's first disturbance each shock accounts for."""
    offsets: Float[Array, "period row"] | None = None
    """What a binding constraint, or the terms beyond first order, add to the rows whatever the state."""

    def baseline(self) -> Float[Array, "period row"]:
        """What the rows' deviations are measured from."""
        steady = self.levels[self.regimes] + trend(self.growth, len(self.regimes), self.origin)
        return steady if self.offsets is None else steady + self.offsets

    def system(self, regime: Floats) -> StateSpace:
        return _pick(self.systems, regime)

    def dynamics(self, regime: Floats) -> Dynamics[Array]:
        """Of the rows that were asked for."""
        observed = self.systems.observed
        states = self.systems.on_states[:, observed:], self.systems.on_shocks[:, observed:]
        return _pick(System(*states, self.on_states, self.on_shocks), regime)


class Causes(NamedTuple):
    """All that moves a model away from its steady state: the state before the sample, then a row a period."""

    start: Float[Array, " state"]
    shocks: Float[Array, "period shock"]
    jumps: Float[Array, "period state"]
    """Added to the state on entering a period, which only a break does."""
    errors: Float[Array, "period observable"]


def lay_out(
    structure: Structure, vector: Floats, rules: tuple[Rule, ...], observations: Observations, shown: Sequence[int]
) -> Timeline:
    """A predicted start is a regime of one period, whose disturbances follow the shocks as further columns."""
    schedule = observations.schedule
    rows = np.asarray(shown, dtype=int)
    used, regimes = np.unique(schedule.regimes(), return_inverse=True)
    own = [rules[index] for index in used]
    systems = [state_space(structure, rule) for rule in own]
    shifts = jnp.zeros((schedule.length, len(structure.states)))
    for later in range(1, len(own)):
        shift = shift_at_break(structure, used[later], systems[later - 1].levels, systems[later].levels)
        shifts = shifts.at[int(np.argmax(regimes == later))].set(shift)
    scales = np.array([dict(schedule.scales).get(row, 1.0) for row in range(schedule.length)])
    start = initial_belief(schedule.initial, observations.initial, systems[0])
    departures = schedule.departures
    if departures.initial_levels:
        start = start.shifted(departures.start_shift(structure, vector, systems[0].levels))
    mixing = mixing_by_period(departures, structure, vector, 0, schedule.length)
    opening_impact = None
    if schedule.initial == PREDICTED:
        opening_impact = own[0].on_shocks[: len(structure.columns)] / jnp.sqrt(*observations.initial)
        opening = opening_rule(own[0], *observations.initial)
        extra, shocks = opening.on_shocks.shape[1], len(structure.shocks)
        own = [rule._replace(on_shocks=jnp.pad(rule.on_shocks, ((0, 0), (0, extra)))) for rule in own]
        own.append(opening._replace(on_shocks=jnp.pad(opening.on_shocks, ((0, 0), (shocks, 0)))))
        regimes[0] = len(own) - 1
        if mixing is not None:
            usual = jnp.tile(jnp.eye(shocks + extra), (schedule.length, 1, 1))
            mixing = usual.at[1:, :shocks, :shocks].set(mixing[1:])

    stacked = _stack([state_space(structure, rule) for rule in own])
    if schedule.demean:
        stacked = stacked._replace(constant=jnp.zeros_like(stacked.constant))
    on_states, on_shocks, levels = _stack(
        [(rule.on_states[rows], rule.on_shocks[rows], rule.levels[rows]) for rule in own]
    )
    growth = own[0].growth
    if departures.trends:
        growth += departures.slopes(structure, vector) @ observable_places(structure, range(len(growth)))
    return Timeline(
        systems=stacked,
        on_states=on_states,
        on_shocks=on_shocks,
        levels=levels,
        regimes=regimes,
        shifts=shifts,
        scales=scales,
        start=start,
        growth=growth[rows],
        observed_growth=growth[len(structure.columns) :],
        origin=observations.origin,
        mixing=mixing,
        opening_impact=opening_impact,
    )


def trend(growth: Float[Array, " row"], periods: int, origin: Floats) -> Float[Array, "period row"]:
    """What has been gained by each period, with `origin` periods of growth before the first."""
    return growth * (origin + np.arange(1, periods + 1)[:, None])


def detrended(structure: Structure, parameters: Array, observations: Observations) -> Floats:
    schedule = observations.schedule
    if not (structure.has_drift or schedule.departures.trends):
        return observations.values
    growth = schedule.departures.slopes(structure, parameters)
    if structure.has_drift:
        growth += structure.regimes[0].linearize(parameters).growth[len(structure.columns) :]
    return observations.values - trend(growth, schedule.length, observations.origin)


def observable_places(structure: Structure, rows: Sequence[int]) -> np.ndarray:
    """A matrix that takes a value for each observable to its place among `rows`."""
    own = np.array([structure.series[label] for label in structure.observable_labels], dtype=int)
    # An observable that is just a variable has that variable's row, besides its own after all the variables.
    both = np.stack([own, len(structure.columns) + np.arange(len(own))])
    return np.asarray((both[..., None] == np.array(rows, dtype=int)).any(axis=0).astype(float))


def _stack(items: Sequence[_Record]) -> _Record:
    result: _Record = jax.tree.map(lambda *leaves: jnp.stack(leaves), *items)
    return result


def propagate(
    timeline: Timeline, causes: Causes
) -> tuple[Float[Array, "period row"], Float[Array, "period observable"]]:
    """The rows that were asked for, and the observables with their errors, as deviations from the steady state."""

    def step(state: Array, period: tuple[Floats, Array, Array]) -> tuple[Array, tuple[Array, Array]]:
        regime, shocks, jump = period
        system = timeline.system(regime)
        state += jump
        moved = system.on_states @ state + system.on_shocks @ shocks
        return moved[system.observed :], (state, moved[: system.observed])

    shocks = causes.shocks
    if (impact := timeline.opening_impact) is not None:
        shocks = shocks.at[0, impact.shape[1] :].add(impact @ shocks[0, : impact.shape[1]])
    states, observed = lax.scan(step, causes.start, (timeline.regimes, shocks, causes.jumps))[1]
    return shown_rows(timeline, states, shocks), observed + causes.errors


def _pick(stacks: _Record, regime: Floats) -> _Record:
    result: _Record = jax.tree.map(lambda stack: stack[regime] if len(stack) > 1 else stack[0], stacks)
    return result


def shown_rows(
    timeline: Timeline, states: Float[Array, "period state"], shocks: Float[Array, "period shock"]
) -> Float[Array, "period row"]:
    """The rows that were asked for, from the state on entering each period and that period's shocks."""
    by_regime = states @ timeline.on_states.mT + shocks @ timeline.on_shocks.mT
    return by_regime[timeline.regimes, np.arange(len(states))]
