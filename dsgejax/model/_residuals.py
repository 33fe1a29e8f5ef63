"""A regime's nonlinear equations as a function, `f(y(-1), y, y(+1), e) = 0`, with the auxiliary variables in place.

This is where every method beyond first order begins. Its derivative at the steady state is the `Linearization`.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats
from ..errors import RequestError
from ._columns import Columns, Place
from ._curvature import Curvature
from ._graph import REAL, Node
from ._magnitudes import summands
from ._pattern import LAG, NOW
from ._program import Program
from ._regime import Regime
from ._trace import Expressions, Row, dynamic
from ._views import STEADY, VARIABLE, Term

_OBSERVABLE = "observable"


class Period(NamedTuple):
    """All that one period's equations read, in levels."""

    lag: Float[Floats, "*period column"]
    now: Float[Floats, "*period column"]
    lead: Float[Floats, "*period column"]
    shocks: Float[Floats, "*period shock"]


class Residuals:
    """The equations of `regime`, then one for each auxiliary column, and if `observed` one for each observable.

    The "constants" are the parameters, what `x.ss` reads for each variable, and whether each constraint binds.

    Attributes:
        columns: the regime's own, then any that only terms of higher order need, and last the observables'.
        names: of the equations.
        steady_names: the variables whose steady state is read.
        pattern: where the entries of `derivatives` stand.
        state_columns, states: the places of the columns that are lagged, and their terms.
    """

    def __init__(self, regime: Regime, observed: bool = False) -> None:
        if regime.definition.policy is not None:
            raise RequestError(
                "Optimal policy is stated in its linear-quadratic form, so it has no nonlinear equations. "
                "`dj.ramsey_policy` gives a model that has them."
            )
        self.regime = regime
        traced, shared = regime.traced, regime.shared
        graph = traced.graph
        functions = [item for item in (traced.residuals, traced.observed, traced.conditions) if item is not None]
        read = [term for function in functions for term in function.terms if term.kind != STEADY]
        self.steady_names = {term.name for item in functions for term in item.terms if term.kind == STEADY}
        outputs = [Term(_OBSERVABLE, name) for name in shared.observables] if observed else []
        self._layout = Columns(regime.variables, [*regime.dated_terms, *read], shared.shocks, outputs)
        self.columns = self._layout.terms
        self.names = [*traced.equations, *map(str, self._layout.auxiliaries), *map(str, outputs)]

        self._steady = {name: Node(REAL) for name in regime.variables}
        self._binding = [Node(REAL) for _ in regime.definition.constraints]
        self._constants = [*shared.parameters, *self._steady.values(), *self._binding]
        self._inputs = [Node(REAL) for _ in range(3 * len(self.columns) + len(shared.shocks))]

        rows = self._rows(traced.residuals).values()
        one, minus_one = graph.constant(1.0), graph.constant(-1.0)
        self._values = [row.value for row in rows]
        entries = [self._layout.entries(dynamic(row.coefficients)) for row in rows]
        for itself, source in self._layout.links():
            self._values.append(graph.scalar(lax.sub_p, self._input(itself), self._input(source)))
            entries.append([(itself, one), (source, minus_one)])
        for term, row in zip(outputs, self._observable_rows if observed else (), strict=True):
            itself = Place(NOW, self.columns.index(term))
            self._values.append(graph.scalar(lax.sub_p, row.value, self._input(itself)))
            entries.append([(itself, minus_one), *self._layout.entries(dynamic(row.coefficients))])
        self.pattern, self._entries = self._layout.pattern(entries)
        self._slopes = [{self._number(place): node for place, node in row} for row in entries]
        self.state_columns = np.flatnonzero(self.pattern.present(LAG))
        self.states = [self.columns[i] for i in self.state_columns]
        self._curvatures: dict[int, Curvature] = {}

    def constants(self, parameters: Float[Floats, " parameter"]) -> Float[Array, " constant"]:
        """With the steady state, which is searched for if need be, and with every constraint slack."""
        unknowns = self.regime.steady.solve(jnp.asarray(parameters))[0]
        return self.constants_at(parameters, self._levels(jnp.concatenate([parameters, unknowns])))

    def constants_at(
        self, parameters: Float[Floats, " parameter"], steady_state: Float[Floats, " variable"]
    ) -> Float[Array, " constant"]:
        """With a given steady state, and with every constraint slack."""
        return jnp.concatenate([parameters, steady_state, jnp.zeros(len(self._binding))])

    def switched(
        self, constants: Float[Array, " constant"], binding: Bool[Array, " constraint"]
    ) -> Float[Array, " constant"]:
        """The same constants, with these constraints binding."""
        return jnp.concatenate([constants[: len(constants) - len(binding)], binding.astype(float)])

    def at_rest(self, constants: Float[Array, " constant"]) -> Period:
        """The steady state, but with zero in the columns of observables."""
        place_of = {name: len(self.regime.shared.parameters) + i for i, name in enumerate(self._steady)}
        places = [place_of[term.name] if term.kind == VARIABLE else len(constants) for term in self.columns]
        levels = jnp.append(constants, 0.0)[np.array(places)]
        return Period(levels, levels, levels, jnp.zeros(self.pattern.shocks))

    def __call__(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " equation"]:
        return self._residuals(jnp.concatenate([constants, *period]))

    def derivatives(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " entry"]:
        """The Jacobian's entries that can differ from zero. `pattern.matrix` puts them in place."""
        return self._derivatives(jnp.concatenate([constants, *period]))

    def curvature(self, order: int) -> Curvature:
        """The higher derivatives, as a function of the constants and a `Period`, joined into one vector."""
        if order not in self._curvatures:
            graph = self.regime.traced.graph
            self._curvatures[order] = Curvature(graph, self._constants, self._inputs, self._slopes, order)
        return self._curvatures[order]

    def magnitudes(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " equation"]:
        """The sum of the absolute values of what each equation adds and subtracts."""
        return self._magnitudes(jnp.concatenate([constants, *period]))

    def observables(self, period: Period, constants: Float[Array, " constant"]) -> Float[Array, " observable"]:
        """Without measurement errors; zero for those that only other regimes have."""
        return self._observables(jnp.concatenate([constants, *period]))

    def next_binding(
        self, period: Period, constants: Float[Array, " constant"], binding: Bool[Array, " constraint"]
    ) -> Bool[Array, " constraint"]:
        """Which constraints should bind, in a period that was computed with those of `binding`."""
        found = self._conditions(jnp.concatenate([self.switched(constants, binding), *period])) > 0.5
        return jnp.where(binding, ~found[1::2], found[::2])

    def bounds(self, constants: Float[Array, " constant"]) -> Float[Array, "complementarity 2"]:
        """The lower and the upper bound of each complementarity."""
        return self._bounds(constants).reshape(-1, 2)

    def _number(self, place: Place) -> int:
        return place.timing * len(self.columns) + place.position

    def _input(self, place: Place) -> Node:
        return self._inputs[self._number(place)]

    def _rows(self, function: Expressions[str] | None) -> dict[str, Row]:
        def value_of(term: Term) -> Node:
            return self._steady[term.name] if term.kind == STEADY else self._input(self._layout.place(term))

        return {} if function is None else function.at(value_of, self._binding)

    def _program(self, outputs: Sequence[Node]) -> Program:
        return Program([*self._constants, *self._inputs], outputs)

    @cached_property
    def _observable_rows(self) -> list[Row]:
        rows, absent = self._rows(self.regime.traced.observed), Row(self.regime.traced.graph.constant(0.0), {})
        return [rows.get(name, absent) for name in self.regime.shared.observables]

    @cached_property
    def _residuals(self) -> Program:
        return self._program(self._values)

    @cached_property
    def _derivatives(self) -> Program:
        return self._program(self._entries)

    @cached_property
    def _magnitudes(self) -> Program:
        return self._program([summands(self.regime.traced.graph, node) for node in self._values])

    @cached_property
    def _observables(self) -> Program:
        return self._program([row.value for row in self._observable_rows])

    @cached_property
    def _conditions(self) -> Program:
        return self._program([row.value for row in self._rows(self.regime.traced.conditions).values()])

    @cached_property
    def _bounds(self) -> Program:
        return Program(self._constants, list(self.regime.traced.bounds.values()))

    @cached_property
    def _levels(self) -> Program:
        return Program(self.regime.constants, [self.regime.traced.steady_state[name] for name in self._steady])
