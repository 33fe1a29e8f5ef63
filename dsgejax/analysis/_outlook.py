"""One simulated forecast beyond first order, or under constraints, from the state that the linear filter finds."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..filtering import observable_places
from ..linalg import square_root
from ..solution import equations_of
from ._analysis import Outcome, Solved
from ._paths import Paths
from ._projection import Plan, origin, past
from ._sample import Evidence, Sweep


@dataclass(frozen=True)
class Outlook:
    paths: Paths
    plan: Plan

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        plan, rows = self.plan, self.paths.rows
        structure = plan.structure
        sweep = Sweep(solved, evidence, structure)
        mean, covariance, filtered = origin(sweep, plan)
        for_state, for_shocks, for_errors = jax.random.split(key, 3)
        state = mean + square_root(covariance) @ jax.random.normal(for_state, mean.shape)
        # What only terms of higher order remember is unknown to the filter, and starts at its steady state.
        known = np.array([[own == its for its in structure.states] for own in equations_of(structure).states], float)
        deviations = known.reshape(len(known), len(state)) @ state

        dynamics, expanded = rows.nonlinear(solved)
        shocks = jax.random.normal(for_shocks, (plan.horizon, len(structure.shocks)))
        track = self.paths.from_state(dynamics, deviations, shocks, key)
        errors = solved.rules[0].error_sd * jax.random.normal(for_errors, (plan.horizon, len(structure.observables)))
        levels = evidence.levels(rows.levels(solved), structure, rows.places)
        values = track.values + rows.padded(levels + errors @ observable_places(structure, rows.places))
        if plan.history:
            values = jnp.vstack([rows.padded(past(sweep, key, plan)[:, : len(rows.places)], jnp.nan), values])
        return values, jnp.where(filtered != 0, filtered, jnp.where(expanded != 0, expanded, track.status))
