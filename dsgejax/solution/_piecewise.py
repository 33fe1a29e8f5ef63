"""Occasionally binding constraints, by the piecewise linear method of Guerrieri and Iacoviello (2015).

Every regime is linearised at the steady state, where no constraint binds. For a guess of the periods in which each one
will bind, the rule is found backward from the last of them. The path that follows gives the next guess.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats, Status, first_failure, require_memory
from ..errors import RequestError
from ..model import IMPULSE, LAG, LEAD, NOW, Period, Residuals, Structure
from ._dynamics import Moments
from ._higher_order import constants_of, equations_of, solve_linear
from ._regimes import Spells, settle


class Rules(NamedTuple):
    """`columns = constant + on_states states(-1) + on_shocks e` in deviations, for each period ahead."""

    constant: Float[Array, "*ahead column"]
    on_states: Float[Array, "*ahead column state"]
    on_shocks: Float[Array, "*ahead column shock"]


class PiecewiseState(NamedTuple):
    deviations: Float[Array, " state"]
    spells: Spells
    """As of the period that has just passed. A failure stays."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Piecewise:
    """The `Dynamics` of some columns, followed by a row for each constraint that is one while it binds."""

    constants: Float[Array, " constant"]
    slack: Float[Array, "column z"]
    """The rule while no constraint is expected to bind."""
    equations: Residuals = field(metadata={"static": True})
    shown: tuple[int, ...] = field(metadata={"static": True})
    look_ahead: int = field(metadata={"static": True})

    @classmethod
    def of(
        cls, structure: Structure, vector: Floats, levels: Floats, shown: tuple[int, ...], look_ahead: int
    ) -> "Piecewise":
        """From the parameters and a `Rule`'s levels. `shown` are columns of `equations_of(structure)`."""
        constants = constants_of(structure, vector, levels)
        slack = solve_linear(structure, constants).rule
        require_memory(4 * look_ahead * slack.size, f"Looking {look_ahead:,} periods ahead", "Lower `look_ahead`.")
        return cls(constants, slack, equations_of(structure), shown, look_ahead)

    def rest(self) -> PiecewiseState:
        return self.at(jnp.zeros(len(self.equations.states)))

    def at(self, deviations: Float[Floats, " state"]) -> PiecewiseState:
        count = len(self.equations.regime.definition.constraints)
        return PiecewiseState(jnp.asarray(deviations), Spells.slack(self.look_ahead, count))

    def step(
        self, state: PiecewiseState, shocks: Float[Floats, " shock"] | None
    ) -> tuple[PiecewiseState, Float[Array, " row"]]:
        shocks = jnp.zeros(self.equations.pattern.shocks) if shocks is None else jnp.asarray(shocks)
        before = state.spells
        guess = jnp.pad(before.binding[1:], ((0, 1), (0, 0)))
        spells = lax.cond(before.status == 0, lambda: self.spells(state.deviations, shocks, guess), lambda: before)
        rule = self.rules(spells.binding)
        columns = rule.constant[0] + rule.on_states[0] @ state.deviations + rule.on_shocks[0] @ shocks
        rows = jnp.concatenate([columns[np.array(self.shown, dtype=int)], spells.binding[0].astype(float)])
        onward = PiecewiseState(columns[self.equations.state_columns], spells)
        return onward, jnp.where(spells.status == 0, rows, jnp.nan)

    def moments(self, lags: int, smoothing: float | None = None) -> Moments:
        raise RequestError(
            "Under constraints, moments have no closed form. Simulate them with `dj.sample_moments`, "
            "or use `model.without_constraints()`."
        )

    def rules(self, binding: Bool[Array, "ahead constraint"]) -> Rules:
        """The time-varying matrices under these regimes, after which all constraints are slack."""
        equations, pattern, states = self.equations, self.equations.pattern, self.equations.state_columns
        led = np.flatnonzero(pattern.present(LEAD))
        rest = equations.at_rest(self.constants)
        at_rest = equations(rest, self.constants)
        slack = Rules(jnp.zeros(pattern.width), *jnp.split(self.slack, [len(states)], axis=1))
        placing = np.eye(pattern.width)[states]

        def earlier(later: Rules, now_binding: Array) -> Rules:
            constants = equations.switched(self.constants, now_binding)
            entries = equations.derivatives(rest, constants)
            lead = pattern.gathered(entries, LEAD, led)
            today = pattern.gathered(entries, NOW) + lead @ later.on_states[led] @ placing
            constant = equations(rest, constants) - at_rest + lead @ later.constant[led]
            given = [constant[:, None], pattern.gathered(entries, LAG, states), pattern.gathered(entries, IMPULSE)]
            found = -jnp.linalg.solve(today, jnp.hstack(given))
            return Rules(found[:, 0], *jnp.split(found[:, 1:], [len(states)], axis=1))

        def step(later: Rules, period: tuple[Array, Array]) -> tuple[Rules, Rules]:
            now_binding, is_affected = period
            rule = lax.cond(is_affected, earlier, lambda same, _: same, later, now_binding)
            return rule, rule

        is_affected = lax.cummax(binding.any(axis=1).astype(int), reverse=True) > 0
        found: Rules = lax.scan(step, slack, (binding, is_affected), reverse=True)[1]
        return found

    def spells(
        self, state: Float[Array, " state"], shocks: Float[Array, " shock"], guess: Bool[Array, "ahead constraint"]
    ) -> Spells:
        """The regimes that bear themselves out after `state` and `shocks`. They have no derivative."""
        fixed, state, shocks = lax.stop_gradient((self, state, shocks))

        def verify(binding: Array, _: None) -> tuple[Array, Array, None]:
            implied, is_finite = fixed.implied(binding, state, shocks)
            return implied, first_failure((~is_finite, Status.SINGULAR_SYSTEM)), None

        return settle(verify, guess, None)[0]

    def implied(
        self, binding: Bool[Array, "ahead constraint"], state: Float[Array, " state"], shocks: Float[Array, " shock"]
    ) -> tuple[Bool[Array, "ahead constraint"], Bool[Array, ""]]:
        """What should bind along the path that is expected under `binding`, and whether that path is finite."""
        equations, states = self.equations, self.equations.state_columns
        rules = self.rules(binding)

        def step(before: Array, rule: tuple[Array, Array]) -> tuple[Array, Array]:
            columns = rule[0] + rule[1] @ before[states]
            return columns, columns

        first = jnp.zeros(equations.pattern.width).at[states].set(state)
        constants = rules.constant.at[0].add(rules.on_shocks[0] @ shocks)
        last, path = lax.scan(step, first, (constants, rules.on_states))
        beyond = self.slack[:, : len(states)] @ last[states]
        levels = equations.at_rest(self.constants).now + jnp.vstack([first, path, beyond])
        periods = Period(levels[:-2], levels[1:-1], levels[2:], jnp.zeros((len(path), len(shocks))))
        implied = jax.vmap(equations.next_binding, (0, None, 0))(periods, self.constants, binding)
        return implied, jnp.isfinite(jnp.sum(path))
