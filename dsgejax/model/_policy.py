"""The constraints of an optimal policy, and its first-order conditions under commitment."""

from collections.abc import Mapping, Sequence

import numpy as np
from jax import lax

from ..core import listing, split_names, unknown_name
from ..errors import ModelError
from ._definition import Definition
from ._pattern import dependents, exogenous_block, match_equations
from ._trace import Coefficients, Traced, dynamic, incidence_of
from ._views import SHOCK, VARIABLE, Term

MULTIPLIER = "multiplier_"


def check_policy(definition: Definition, traced: Traced, rows: Mapping[str, Coefficients]) -> dict[str, Coefficients]:
    """The equations that constrain the policy, once the problem is known to be well posed."""
    policy, variables = definition.policy, definition.variables
    assert policy is not None
    if policy.kind not in ("commitment", "discretion"):
        raise unknown_name("kind of policy", policy.kind, ("commitment", "discretion"))
    dropped = (policy.drop,) if isinstance(policy.drop, str) and policy.drop in rows else split_names(policy.drop)
    instruments = split_names(policy.instruments, "instrument")
    for kind, names, known in (("equation", dropped, rows), ("variable", instruments, variables)):
        for name in names:
            if name not in known:
                raise unknown_name(kind, name, known)
    constraints = {name: row for name, row in rows.items() if name not in dropped}
    freedom = len(variables) - len(constraints)
    if freedom < 1 or (instruments and freedom != len(instruments)):
        raise ModelError(
            f"Optimal policy with {len(instruments) or 'some'} instrument(s) needs as many fewer equations than "
            f"variables, but {len(constraints)} equations remain for {len(variables)} variables. "
            "Name the rule of each instrument in `drop`."
        )

    if leads := [term for term in traced.marginal_loss if term.shift > 0]:
        raise ModelError(f"The loss holds the expectation {listing(leads)}. It may hold today's values and lags.")
    in_loss = {term.name for term, row in traced.marginal_loss.items() if dynamic(row.coefficients)}
    if not in_loss:
        raise ModelError("The loss is not quadratic in any variable, so it has no minimum.")
    incidence = incidence_of(constraints, variables)
    if not instruments and in_loss <= {variables[i] for i in _given(incidence)[1]}:
        raise ModelError(
            f"Policy cannot affect the loss: the remaining equations fix {listing(sorted(in_loss))}. Check `drop`."
        )
    for instrument in instruments:
        if not in_loss & _moved_by(instrument, instruments, incidence, variables):
            raise ModelError(
                f"The instrument {instrument!r} cannot affect the loss: the remaining equations fix it, or do not "
                f"link it to {listing(sorted(in_loss))}. Check `instruments` and `drop`."
            )
    return constraints


def optimality_conditions(
    constraints: Mapping[str, Coefficients], variables: Sequence[str], traced: Traced
) -> tuple[dict[str, Coefficients], tuple[str, ...]]:
    """Set to zero the derivative of `sum_t discount^t (loss_t + multipliers_t' equations_t)` in each variable.

    A variable that enters with shift k does so in the terms of period t - k. What policy cannot move (exogenous
    processes, a flexible-price economy) is not chosen, so it has neither a condition nor a multiplier.
    """
    graph, discount = traced.graph, traced.discount
    assert discount is not None
    given_rows, given_columns = _given(incidence_of(constraints, variables))
    conditions: dict[str, Coefficients] = {name: {} for i, name in enumerate(variables) if i not in given_columns}
    binding = {name: row for i, (name, row) in enumerate(constraints.items()) if i not in given_rows}

    def add(chosen: Term, coefficients: Coefficients) -> None:
        if chosen.kind == SHOCK or chosen.name not in conditions:
            return
        condition = conditions[chosen.name]
        weight = graph.scalar(lax.pow_p, discount, graph.constant(float(-chosen.shift)))
        for term, node in coefficients.items():
            dated = term.shifted(-chosen.shift)
            earlier = condition.get(dated, graph.constant(0.0))
            condition[dated] = graph.scalar(lax.add_p, earlier, graph.scalar(lax.mul_p, weight, node))

    for name, row in binding.items():
        for term, node in row.items():
            add(term, {Term(VARIABLE, MULTIPLIER + name): node})
    for term, marginal in traced.marginal_loss.items():
        add(term, dynamic(marginal.coefficients))
    multipliers = tuple(MULTIPLIER + name for name in binding)
    if clash := set(multipliers) & set(variables):
        raise ModelError(f"The variable {listing(sorted(clash))} has the name of a multiplier. Rename it.")
    return {f"optimal {name}": row for name, row in conditions.items()}, multipliers


def _given(incidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The equations and variables of the block that is settled whatever policy does."""
    return exogenous_block(incidence, np.zeros(len(incidence), dtype=bool))


def _moved_by(instrument: str, instruments: Sequence[str], incidence: np.ndarray, variables: Sequence[str]) -> set[str]:
    """The variables that can respond when `instrument` moves and the other instruments do not."""
    others = np.array([name not in instruments for name in variables])
    equation_of = match_equations(incidence * others)
    if (equation_of[others] < 0).any():
        return set()
    moves = dependents(np.array([name == instrument for name in variables]), incidence, equation_of)
    return {name for name, moved in zip(variables, moves, strict=True) if moved}
