"""One simulated forecast beyond first order, or under constraints, from the state that the filter finds."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array

from ..filtering import final_state, observable_places, run_filter, trend
from ..linalg import square_root
from ._analysis import Outcome, Rows, Solved
from ._paths import FILTERED, Paths
from ._projection import Plan, past
from ._sample import Evidence, Sweep


@dataclass(frozen=True)
class Outlook:
    rows: Rows
    plan: Plan

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        return self.after(Sweep(solved, evidence, self.plan.structure), key)

    def after(self, sweep: Sweep, key: Array) -> Outcome:
        plan, rows, solved = self.plan, self.rows, sweep.solved
        assert sweep.linearised is not None
        timeline = sweep.timeline(rows.places)
        mean, covariance = final_state(run_filter(timeline, sweep.gains, sweep.data).end)
        for_state, for_shocks, for_errors = jax.random.split(key, 3)
        state = mean + sweep.linearised.local.states[-1, :, 0]
        state += square_root(covariance) @ jax.random.normal(for_state, mean.shape)

        shocks = jax.random.normal(for_shocks, (plan.horizon, len(plan.structure.shocks)))
        track = Paths(rows, FILTERED).from_state(rows.nonlinear(solved)[0], state, shocks, key)
        errors = solved.rules[0].error_sd * jax.random.normal(for_errors, (plan.horizon, sweep.data.shape[1]))
        levels = rows.levels(solved) + trend(timeline.growth, plan.horizon, timeline.origin + len(sweep.data))
        values = track.values + rows.padded(levels + errors @ observable_places(plan.structure, rows.places))
        if plan.history:
            before = past(sweep, key, plan)[:, : len(rows.places)], sweep.linearised.binding[-plan.history :]
            values = jnp.vstack([jnp.hstack(before), values])
        return values, jnp.where(sweep.gains.status != 0, sweep.gains.status, track.status)
