"""From parameter values to each regime's decision rule, on the model's common rows and states."""

from collections.abc import Iterable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..core import Floats, Status, compiled, first_failure
from ..linalg import inverse, largest, pick_rows, spread
from ..model import IMPULSE, LAG, LEAD, NOW, Linearization, Regime, Structure
from ._discretion import Problem, solve_discretion
from ._first_order import FirstOrder, Plan, solve_system
from ._promises import inherited_multipliers


class Rule(NamedTuple):
    """`rows = levels + on_states states(-1) + on_shocks e`, for the variables and then the observables."""

    levels: Float[Array, "*batch row"]
    growth: Float[Array, "*batch row"]
    """What `levels` gain each period, in a model with drift."""
    on_states: Float[Array, "*batch row state"]
    on_shocks: Float[Array, "*batch row shock"]
    error_sd: Float[Array, "*batch observable"]
    loading: Float[Array, "*batch observable column"]
    """The observables' coefficients on today's variables."""
    status: Int[Array, "*batch"]
    is_doubtful: Bool[Array, "*batch"]
    """Whether the steady state gives cause for a warning."""


@compiled
def solve_rules(structure: Structure, parameters: Float[Floats, " parameter"]) -> tuple[Rule, ...]:
    """The rule of each regime. Where the status is not zero, the rule is NaN."""
    rules = [solve_rule(structure, index, parameters) for index in range(len(structure.regimes))]
    return tuple(
        rule._replace(
            levels=jnp.where(rule.status == Status.NO_STEADY_STATE, jnp.nan, rule.levels),
            on_states=jnp.where(rule.status == 0, rule.on_states, jnp.nan),
            on_shocks=jnp.where(rule.status == 0, rule.on_shocks, jnp.nan),
        )
        for rule in rules
    )


def joint_status(rules: Iterable[Rule]) -> Array:
    """The status of the first regime that fails."""
    return first_failure(*((rule.status != 0, rule.status) for rule in rules))


def solve_rule(structure: Structure, index: int, parameters: Float[Floats, " parameter"]) -> Rule:
    """The rule of one regime. Where the status is not zero, it means nothing."""
    return _rule_of(structure, index, parameters, structure.regimes[index].linearize(parameters))


@compiled
def rule_at(structure: Structure, parameters: Float[Floats, " parameter"], linear: Linearization) -> Rule:
    """That of a model without breaks, for a caller who has its linearisation already."""
    return _rule_of(structure, 0, parameters, linear)


def _rule_of(structure: Structure, index: int, parameters: Float[Floats, " parameter"], linear: Linearization) -> Rule:
    regime = structure.regimes[index]
    if _is_discretion(regime):
        order = np.arange(len(regime.columns))
        states = _lagged_in_policy(regime)
        rule, status = solve_discretion(_policy_problem(regime, linear, states), states)
    else:
        plan = plan_of(structure, index)
        solution, status = solve_system(plan, linear.equations)
        order, states = plan.columns, plan.columns[plan.states]
        rule = jnp.hstack([solution.on_states, _delay_information(regime, plan, solution)])

    # Move to the lists that all regimes share.
    rows = rows_of(structure, index)
    state_of = {row: i for i, row in enumerate(structure.state_rows)}
    count = len(structure.states)
    shocks = len(structure.shocks)
    targets = np.array([*(state_of[row] for row in rows[states]), *range(count, count + shocks)], dtype=int)
    rule = spread(rule, targets, count + shocks)
    variables = spread(rule, rows[order], len(structure.columns), axis=0)
    if len(promises := inherited_multipliers(structure, index)):
        later = solve_rule(structure, index + 1, parameters)
        kept = jnp.hstack([later.on_states, later.on_shocks])[promises]
        variables = variables.at[promises].set(jnp.where(later.status == 0, kept, 0.0))

    pattern = regime.observables
    lagged = np.flatnonzero(pattern.present(LAG))
    loading = loading_of(structure, index, linear)
    on_lags = pattern.matrix(linear.observables, LAG, lagged)
    observed = loading @ variables + spread(on_lags, [state_of[row] for row in rows[lagged]], count + shocks)
    if pattern.present(LEAD).any():
        expected = pick_rows(variables[:, :count], rows) @ pick_rows(variables, structure.state_rows)
        observed += pattern.matrix(linear.observables, LEAD) @ expected

    everything = jnp.vstack([variables, observed])
    earlier = status_before_solving(regime, linear)
    status = first_failure(
        (earlier != 0, earlier),
        (status != 0, status),
        (
            ~jnp.isfinite(jnp.sum(everything) + jnp.sum(linear.levels) + jnp.sum(linear.error_sd)),
            Status.NOT_FINITE,
        ),
    )
    levels = levels_of(structure, index, linear)
    is_doubtful = (largest(linear.steady.residuals) > regime.steady.tolerance) | jnp.any(
        linear.steady.has_drifted + linear.steady.runs_off
    )
    return Rule(
        levels=levels,
        growth=levels_of(structure, index, linear._replace(levels=linear.growth)),
        on_states=everything[:, :count],
        on_shocks=everything[:, count:],
        error_sd=linear.error_sd,
        loading=loading,
        status=status,
        is_doubtful=is_doubtful,
    )


def plan_of(structure: Structure, index: int) -> Plan:
    return structure.remember(("plan", index), lambda: Plan(structure.regimes[index].equations))


def rows_of(structure: Structure, index: int) -> Int[np.ndarray, " column"]:
    """For each of a regime's columns, its row in the lists that all regimes share."""
    row_of = {term: i for i, term in enumerate(structure.columns)}
    return np.array([row_of[term] for term in structure.regimes[index].columns], dtype=int)


def levels_of(structure: Structure, index: int, linear: Linearization) -> Float[Array, " row"]:
    """The steady state of the shared rows, and then of the observables."""
    size, observables = len(structure.columns), len(structure.observables)
    rows = np.concatenate([rows_of(structure, index), size + np.arange(observables)])
    return spread(linear.levels, rows, size + observables)


def loading_of(structure: Structure, index: int, linear: Linearization) -> Float[Array, "observable column"]:
    """The observables' coefficients on today's values of the shared rows."""
    own = structure.regimes[index].observables.matrix(linear.observables, NOW)
    return spread(own, rows_of(structure, index), len(structure.columns))


def status_before_solving(regime: Regime, linear: Linearization) -> Array:
    has_loss = regime.definition.policy is not None
    return first_failure(
        (~(largest(linear.steady.tolerated) <= regime.steady.tolerance), Status.NO_STEADY_STATE),
        (~jnp.isfinite(jnp.sum(linear.levels[: len(regime.columns)])), Status.NO_STEADY_STATE),
        (has_loss and ~_loss_is_valid(lax.stop_gradient(linear)), Status.INVALID_LOSS),
    )


def is_solver_alone(structure: Structure, index: int) -> bool:
    """Whether a regime's rule is just the solution of its equations, with nothing for `solve_rule` to add."""
    regime = structure.regimes[index]
    return not (_is_discretion(regime) or regime.decisions or len(inherited_multipliers(structure, index)))


def _is_discretion(regime: Regime) -> bool:
    return regime.definition.policy is not None and regime.definition.policy.kind == "discretion"


def _delay_information(regime: Regime, plan: Plan, solution: FirstOrder) -> Array:
    """Impacts under information lags.

    A decision that has not seen a shock stays put, and its equation, which holds only in expectation,
    takes up the slack. Past shocks are all known, so the answer to the states is unchanged.
    """
    on_shocks = solution.on_shocks
    for shock, pairs in regime.decisions.items():
        equations, variables = np.array(pairs).T
        slack = solution.response[:, np.argsort(plan.rows)[equations]]
        held = np.argsort(plan.columns)[variables]
        impact = on_shocks[:, shock]
        impact -= slack @ (inverse(slack[held]) @ impact[held])
        on_shocks = on_shocks.at[:, shock].set(impact.at[held].set(0.0))
    return on_shocks


def _lagged_in_policy(regime: Regime) -> np.ndarray:
    return np.flatnonzero(regime.equations.present(LAG) | regime.loss_terms.present(LAG))


def loss_weights(linear: Linearization) -> Float[Array, "term term"]:
    return linear.loss_weights.reshape(len(linear.loss_slopes), -1)


def _policy_problem(regime: Regime, linear: Linearization, states: np.ndarray) -> Problem:
    cuts = {LAG: states, NOW: None, LEAD: None, IMPULSE: None}
    lag, now, lead, impulse = (regime.equations.matrix(linear.equations, *cut) for cut in cuts.items())
    terms = jnp.hstack([regime.loss_terms.matrix(linear.loss_terms, timing, cuts[timing]) for timing in (NOW, LAG)])
    return Problem(lag, now, lead, impulse, terms.T @ loss_weights(linear) @ terms, linear.discount[0])


def _loss_is_valid(linear: Linearization) -> Array:
    """Whether the loss is positive semidefinite, least at the steady state, and properly discounted."""
    weights = loss_weights(linear)
    discount = linear.discount[0]
    size = largest(weights)
    convex = jnp.all(jnp.isfinite(jnp.linalg.cholesky(weights + 1e-12 * size * jnp.eye(len(weights)))))
    centred = largest(linear.loss_slopes) <= 1e-8 * size * jnp.maximum(largest(linear.levels), 1.0)
    return convex & centred & (discount > 0) & (discount <= 1)
