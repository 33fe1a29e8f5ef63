"""Paths and responses beyond first order, and under occasionally binding constraints."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats, Scalar, Status, compiled, is_traced, unknown_name
from ..errors import RequestError
from ..linalg import square_root
from ..model import Structure, Term
from ..solution import (
    Belief,
    Levels,
    Nonlinear,
    Piecewise,
    PiecewiseState,
    Pruned,
    Solution,
    Unpruned,
    equations_of,
    follow,
    history,
    state_deviations,
)
from ._analysis import Outcome, Rows, Solved
from ._failures import located, path_error

STATIONARY, STEADY, RISKY, GIVEN = "stationary", "steady state", "stochastic steady state", "given state"
FILTERED = "filtered state"
"""A start that has each part of a pruned state, one after another."""
Given = Mapping[Term, Scalar]
_BURN_IN = 300
_BURN_IN_UNDER_CONSTRAINTS = 100


def named_start(structure: Structure, start: str | Levels) -> tuple[str, Given]:
    """The kind of a start, and the levels that it gives."""
    if not isinstance(start, str):
        return GIVEN, history(structure, start)
    if start not in (STATIONARY, STEADY, RISKY):
        raise unknown_name("start", start, (STATIONARY, STEADY, RISKY))
    return start, {}


class Track(NamedTuple):
    values: Float[Array, "*period row"]
    """The rows, and then whether each constraint binds."""
    expected: Bool[Array, "*period ahead constraint"]
    """When, as of each period, the constraints are expected to bind."""
    status: Array


@dataclass(frozen=True)
class Paths:
    """Of some rows, from one kind of start."""

    rows: Rows
    start: str

    def follow(self, solved: Solved, given: Given, shocks: Float[Floats, "period shock"], key: Array) -> Track:
        """In deviations from the steady state."""
        dynamics, status = self.rows.nonlinear(solved)
        track = self.from_state(dynamics, self._deviations(solved, given), shocks, key)
        return track._replace(status=jnp.where(status == 0, track.status, status))

    def from_state(self, dynamics: Nonlinear, deviations: Array, shocks: Floats, key: Array) -> Track:
        if isinstance(dynamics, Piecewise):
            early = _BURN_IN_UNDER_CONSTRAINTS * (self.start == STATIONARY)
            shocks = jnp.vstack([jax.random.normal(key, (early, shocks.shape[1])), shocks])
            return _under_constraints(dynamics, dynamics.at(deviations), shocks, early)
        pruned = dynamics if isinstance(dynamics, Pruned) else dynamics.pruned
        if self.start == FILTERED:
            state = deviations.reshape(pruned.rest().shape)
        elif self.start == STATIONARY:
            state = _drawn(pruned.stable_part(), key)
        else:
            state = self._belief(pruned, deviations).mean
        if isinstance(dynamics, Unpruned):
            values = follow(dynamics, state.sum(axis=0), shocks)
        else:
            values = follow(dynamics, state, shocks)
        broken = ~jnp.isfinite(values).all(axis=1)
        status = located(broken.any() * Status.EXPLOSIVE_PATH.value, jnp.argmax(broken))
        return Track(values, jnp.zeros((len(values), 0, 0), bool), status)

    def responses(
        self, solved: Solved, given: Given, impulses: Float[Floats, "impulse shock"], periods: int
    ) -> Outcome:
        """By period, row and impulse. Without pruning, and under constraints, no other shock arrives."""
        dynamics, status = self.rows.nonlinear(solved)
        deviations = self._deviations(solved, given)
        if isinstance(dynamics, Pruned):
            return dynamics.generalised_responses(self._belief(dynamics, deviations), impulses, periods), status

        def track(impulse: Array) -> Track:
            shocks = jnp.zeros((periods, len(impulse))).at[0].set(impulse)
            return self.from_state(dynamics, deviations, shocks, jax.random.key(0))

        tracks: Track = lax.map(track, jnp.vstack([impulses, np.zeros(impulses.shape[1])]))
        is_level = np.arange(tracks.values.shape[-1]) < len(self.rows.places)
        values = jnp.moveaxis(tracks.values[:-1] - is_level * tracks.values[-1], 0, -1)
        return values, jnp.where(status == 0, tracks.status[jnp.argmax(tracks.status != 0)], status)

    def _deviations(self, solved: Solved, given: Given) -> Array:
        structure = self.rows.structure
        return state_deviations(structure, equations_of(structure).states, given, solved.rules[0].levels)

    def _belief(self, pruned: Pruned, deviations: Array) -> Belief:
        if self.start == STATIONARY:
            return pruned.stable_part().stationary()
        return Belief.certain(pruned.stable_part().settled() if self.start == RISKY else pruned.at(deviations))


def _drawn(stable: Pruned, key: Array) -> Array:
    """A state from the stationary distribution: its first part exactly, and the others by running it in."""
    belief = stable.stationary()
    count = len(belief.covariance)
    noise = jax.random.normal(key, (count + _BURN_IN * stable.shocks,))
    first = belief.mean.at[0].set(square_root(belief.covariance) @ noise[:count])
    state: Array = lax.scan(stable.step, first, noise[count:].reshape(_BURN_IN, stable.shocks))[0]
    return state


def _under_constraints(dynamics: Piecewise, first: PiecewiseState, shocks: Array, early: int) -> Track:
    def step(state: PiecewiseState, shock: Array) -> tuple[PiecewiseState, Track]:
        state, rows = dynamics.step(state, shock)
        return state, Track(rows, state.spells.binding, state.spells.status)

    last, each = lax.scan(step, first, shocks)
    period = jnp.maximum(jnp.argmax(each.status != 0) - early, -1)
    return Track(each.values[early:], each.expected[early:], located(last.spells.status, period, last.spells.culprit))


def track(solution: Solution, shocks: Float[Floats, "period shock"], start: str | Levels = STEADY) -> Track:
    """The levels of all of `structure.variables`, hidden ones too, for a solution that is not linear."""
    structure = solution.model.structure
    if solution.method.is_linear(structure):
        raise RequestError("The solution is linear. Use `dj.simulate`.")
    kind, given = named_start(structure, start)
    paths = Paths(Rows(structure, 0, tuple(range(len(structure.variables))), solution.method), kind)
    found = _track(paths, Solved.of(solution), given, shocks)
    if not is_traced(found) and (error := path_error(solution.model, solution.method, int(found.status))):
        raise error
    return found


@compiled
def _track(paths: Paths, solved: Solved, given: Given, shocks: Floats) -> Track:
    found = paths.follow(solved, given, shocks, jax.random.key(0))
    return found._replace(values=found.values + paths.rows.padded(paths.rows.levels(solved)))
