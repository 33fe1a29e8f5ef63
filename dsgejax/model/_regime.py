"""One regime as a linear system with a single lead and lag, whose entries a compiled program gives."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, listing, split_names, unknown_name
from ..errors import ModelError
from ._columns import Columns
from ._definition import Definition
from ._drift import find_path, follow_path
from ._graph import Node, ancestors
from ._pattern import IMPULSE, dependents, match_equations
from ._policy import check_policy, optimality_conditions
from ._program import Program
from ._steady import SteadyState, Verdict
from ._trace import Coefficients, Traced, dynamic, incidence_of
from ._views import SHOCK, VARIABLE, Term


class Linearization(NamedTuple):
    equations: Float[Array, " equation_entry"]
    observables: Float[Array, " observable_entry"]
    loss_terms: Float[Array, " loss_entry"]
    """These three hold the entries of the regime's patterns of the same names."""
    levels: Float[Array, " row"]
    """The steady state of each column, then of each observable."""
    error_sd: Float[Array, " observable"]
    loss_weights: Float[Array, " term_pair"]
    loss_slopes: Float[Array, " term"]
    discount: Float[Array, "1"]
    growth: Float[Array, " row"]
    """What `levels` gain each period, in a model with drift."""
    steady: Verdict


def regime_rows(definition: Definition, traced: Traced) -> tuple[dict[str, Coefficients], tuple[str, ...]]:
    """The linear equations in force, checked, and the variables that they determine."""
    rows = {name: dynamic(row.coefficients) for name, row in traced.equations.items()}
    variables, policy = definition.variables, definition.policy
    if unused := [name for name in variables if name not in traced.used]:
        raise ModelError(f"No equation uses the variable {listing(unused)}. Remove it, or add its equation.")
    if policy is not None and definition.drift:
        raise ModelError("Optimal policy needs a steady state, so it cannot be combined with `drift`.")
    if policy is None:
        if len(rows) != len(variables):
            more = "more equations than variables" if len(rows) > len(variables) else "more variables than equations"
            raise ModelError(
                f"The model has {more}: {len(rows)} equations for {len(variables)} variables. "
                "Each variable needs exactly one; a name used twice in a dict keeps only its last equation."
            )
    else:
        rows = check_policy(definition, traced, rows)
    _check_independence(rows, variables)
    if policy is not None and policy.kind == "commitment":
        conditions, multipliers = optimality_conditions(rows, variables, traced)
        return rows | conditions, variables + multipliers
    return rows, variables


def _check_independence(rows: Mapping[str, Coefficients], variables: Sequence[str]) -> None:
    equation_of = match_equations(incidence_of(rows, variables))
    if spare := [name for i, name in enumerate(rows) if i not in equation_of]:
        loose = [name for name, equation in zip(variables, equation_of, strict=True) if equation < 0]
        raise ModelError(
            f"The equations do not determine every variable: {listing(map(repr, spare))} holds, to first order, "
            f"only variables that other equations settle, and no equation is left for {listing(loose)}."
        )


class Regime:
    """The linear equations in force between two breaks."""

    def __init__(
        self,
        definition: Definition,
        traced: Traced,
        rows: dict[str, Coefficients],
        variables: tuple[str, ...],
        shared: "Shared",
    ) -> None:
        self.definition = definition
        self.traced = traced
        self.variables = variables
        self.shared = shared
        self.constants = [*shared.parameters, *traced.unknowns.values()]
        """What every coefficient is a function of."""
        one, minus_one = traced.graph.constant(1.0), traced.graph.constant(-1.0)
        observed = [
            dynamic(traced.observables[name].coefficients) if name in traced.observables else {}
            for name in shared.observables
        ]
        in_loss = [{term: one} for term in traced.marginal_loss]

        remembered = [term for term in shared.lags if term.kind == SHOCK or term.name in variables]
        self.dated_terms = [term for row in [*rows.values(), *observed, *in_loss] for term in row] + remembered
        layout = Columns(variables, self.dated_terms, shared.shocks)
        self.columns = layout.terms

        entries = [layout.entries(row) for row in rows.values()]
        entries += [[(itself, one), (source, minus_one)] for itself, source in layout.links()]
        self.equation_names = [*rows, *map(str, layout.auxiliaries)]
        self.equations, equation_nodes = layout.pattern(entries)
        self.observables, observable_nodes = layout.pattern([layout.entries(row) for row in observed])
        self.loss_terms, loss_nodes = layout.pattern([layout.entries(row) for row in in_loss])
        self.decisions = self._decisions()
        self.steady = SteadyState(traced, shared.parameters, is_checked=not definition.drift)

        zero = traced.graph.constant(0.0)
        steady_state, losses = traced.steady_state, traced.marginal_loss
        self._outputs = [
            equation_nodes,
            observable_nodes,
            loss_nodes,
            [steady_state.get(term.name, zero) if term.kind == VARIABLE else zero for term in self.columns]
            + [traced.observables[name].value if name in traced.observables else zero for name in shared.observables],
            [traced.error_sd.get(name, zero) for name in shared.observables],
            [row.coefficients.get(term, zero) for row in losses.values() for term in losses],
            [row.value for row in losses.values()],
            [traced.discount or zero],
            [row.value for row in traced.equations.values()] if definition.drift else [],
        ]

    def linearize(self, parameters: Float[Floats, " parameter"], in_kernel: bool = False) -> Linearization:
        unknowns, verdict = self.steady.solve(jnp.asarray(parameters))
        program = self._program.in_kernel if in_kernel else self._program
        values = program(jnp.concatenate([parameters, unknowns]))
        *parts, residuals = jnp.split(values, np.cumsum([len(nodes) for nodes in self._outputs])[:-1])
        linear = Linearization._make([*parts, jnp.zeros(len(self._outputs[3])), verdict])
        return self._with_drift(linear, residuals) if self.definition.drift else linear

    def _with_drift(self, linear: Linearization, residuals: Array) -> Linearization:
        count = len(residuals)
        path, left_over = find_path(
            self.equations, linear.equations, jnp.pad(residuals, (0, len(self.columns) - count))
        )
        shift, growth = map(
            jnp.concatenate, zip(path, follow_path(self.observables, linear.observables, path), strict=True)
        )
        verdict = linear.steady._replace(residuals=left_over[:count], tolerated=left_over[:count])
        return linear._replace(levels=linear.levels + shift, growth=growth, steady=verdict)

    @cached_property
    def _program(self) -> Program:
        return Program(self.constants, [node for nodes in self._outputs for node in nodes])

    @cached_property
    def used_parameters(self) -> np.ndarray:
        """For each parameter, whether the steady state, or a coefficient that some shock reaches, holds it."""
        pattern = self.equations
        dated = pattern.timing != IMPULSE
        incidence = pattern.incidence()
        equation_of = match_equations(incidence)
        moves = dependents((equation_of < 0) | np.isin(equation_of, pattern.rows[~dated]), incidence, equation_of)
        live = [
            node
            for node, is_dated, column in zip(self._outputs[0], dated, pattern.columns, strict=True)
            if not is_dated or moves[column]
        ]
        live += [node for nodes in self._outputs[1:] for node in nodes]
        if self.traced.unknowns:
            live += [row.value for row in self.traced.equations.values()]
            live += [row.value for rows in self.traced.former_equations for row in rows.values()]
        reached = set(ancestors(live))
        return np.array([node in reached for node in self.shared.parameters], dtype=bool)

    def _decisions(self) -> dict[int, list[tuple[int, int]]]:
        """For each shock that some decision does not see, the (equation, variable) of those decisions."""
        unseen: dict[int, list[tuple[int, int]]] = {}
        definition = self.definition
        if definition.decisions and definition.policy is not None:
            raise ModelError("Optimal policy assumes full information: it cannot be combined with `decisions`.")
        for decision in definition.decisions:
            if decision.variable not in self.variables:
                raise unknown_name("variable", decision.variable, self.variables)
            if decision.equation not in self.traced.equations:
                raise unknown_name("equation", decision.equation, self.traced.equations)
            pair = self.equation_names.index(decision.equation), self.variables.index(decision.variable)
            for shock in split_names(decision.before, "shock"):
                if shock in definition.silenced_shocks:
                    continue
                if shock not in definition.shocks:
                    raise unknown_name("shock", shock, definition.shocks)
                pairs = unseen.setdefault(self.shared.shocks.index(shock), [])
                if any(pair[0] == other[0] or pair[1] == other[1] for other in pairs):
                    raise ModelError(f"Two decisions before the shock {shock!r} share a variable or an equation.")
                pairs.append(pair)
        return unseen


class Shared(NamedTuple):
    """What the regimes of a model have in common."""

    parameters: list[Node]
    shocks: tuple[str, ...]
    observables: tuple[str, ...]
    lags: list[Term]
    """The lagged terms of every regime, which the others keep track of."""
