"""A regime's nonlinear equations as a function, `f(y(-1), y, y(+1), e) = 0`, with the auxiliary variables in place.

This is where every method beyond first order begins. Its derivative at the steady state is the `Linearization`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..core import Floats
from ..errors import RequestError
from ._columns import Columns
from ._graph import REAL, Node, ancestors
from ._pattern import IMPULSE, LAG, LEAD, NOW
from ._program import Program
from ._regime import Regime
from ._trace import Row, dynamic
from ._views import STEADY, VARIABLE, Term


class Period(NamedTuple):
    """All that one period's equations read, in levels."""

    lag: Float[Floats, " column"]
    now: Float[Floats, " column"]
    lead: Float[Floats, " column"]
    shocks: Float[Floats, " shock"]


class Residuals:
    """The equations of `regime`, followed by one for each auxiliary column.

    Attributes:
        columns: the regime's own, and then any that only terms of higher order need.
        names: of the equations.
        pattern: where the entries of `derivatives` stand.
        beyond_expectations: the equations that are not linear in their leads of two or more periods. An auxiliary
            column holds the expectation of a variable, so under uncertainty those equations hold to first order only.
    """

    def __init__(self, regime: Regime) -> None:
        if regime.definition.policy is not None:
            raise RequestError(
                "Optimal policy is stated in its linear-quadratic form, so it has no nonlinear equations."
            )
        if regime.definition.drift:
            raise RequestError("A model with drift has no steady state, so it is solved to first order only.")
        self._regime = regime
        traced, shared = regime.traced, regime.shared
        functions = [traced.residuals] if traced.observed is None else [traced.residuals, traced.observed]
        read = [term for function in functions for term in function.terms if term.kind != STEADY]
        self._layout = Columns(regime.variables, [*regime.dated_terms, *read], shared.shocks)
        self.columns = self._layout.terms
        self.names = [*traced.equations, *map(str, self._layout.auxiliaries)]

        self._inputs = {timing: [Node(REAL) for _ in self.columns] for timing in (LAG, NOW, LEAD)}
        self._inputs[IMPULSE] = [Node(REAL) for _ in shared.shocks]
        rows = traced.residuals.at(self._value_of)
        self.beyond_expectations = [name for name, row in rows.items() if self._bends_far_leads(row)]

        self._values = [row.value for row in rows.values()]
        entries = [self._layout.entries(dynamic(row.coefficients)) for row in rows.values()]
        for itself, source in self._layout.links():
            left, right = (self._inputs[timing][position] for timing, position in (itself, source))
            self._values.append(traced.graph.scalar(lax.sub_p, left, right))
            entries.append([(itself, traced.graph.constant(1.0)), (source, traced.graph.constant(-1.0))])
        self.pattern, self._entries = self._layout.pattern(entries)

    def constants(self, parameters: Float[Floats, " parameter"]) -> Float[Array, " constant"]:
        """The parameters, followed by the part of the steady state that has to be searched for."""
        return jnp.concatenate([parameters, self._regime.steady.solve(jnp.asarray(parameters))[0]])

    def at_rest(self, constants: Float[Array, " constant"]) -> Period:
        """The steady state."""
        levels = self._levels(constants)
        return Period(levels, levels, levels, jnp.zeros(self.pattern.shocks))

    def __call__(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " equation"]:
        return self._residuals(jnp.concatenate([constants, *period]))

    def derivatives(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " entry"]:
        """The Jacobian's entries that can differ from zero. `pattern.matrix` puts them in place."""
        return self._derivatives(jnp.concatenate([constants, *period]))

    def observables(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " observable"]:
        """Without measurement errors; zero for those that only other regimes have."""
        return self._observables(jnp.concatenate([constants, *period]))

    def _value_of(self, term: Term) -> Node:
        if term.kind == STEADY:
            return self._regime.traced.steady_state[term.name]
        timing, position = self._layout.place(term)
        return self._inputs[timing][position]

    def _bends_far_leads(self, row: Row) -> bool:
        far = {term: node for term, node in row.coefficients.items() if term.shift > 1}
        return not set(map(self._value_of, far)).isdisjoint(ancestors(list(far.values())))

    def _program(self, outputs: Sequence[Node]) -> Program:
        dated = [node for timing in (LAG, NOW, LEAD, IMPULSE) for node in self._inputs[timing]]
        return Program([*self._regime.constants, *dated], outputs)

    @cached_property
    def _residuals(self) -> Program:
        return self._program(self._values)

    @cached_property
    def _derivatives(self) -> Program:
        return self._program(self._entries)

    @cached_property
    def _observables(self) -> Program:
        traced = self._regime.traced
        rows = {} if traced.observed is None else traced.observed.at(self._value_of)
        zero = traced.graph.constant(0.0)
        return self._program([rows[name].value if name in rows else zero for name in self._regime.shared.observables])

    @cached_property
    def _levels(self) -> Program:
        traced = self._regime.traced
        zero = traced.graph.constant(0.0)
        levels = [traced.steady_state[term.name] if term.kind == VARIABLE else zero for term in self.columns]
        return Program(self._regime.constants, levels)
