"""Everything about a model that does not depend on its parameters' values: the key of its compiled code."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from ..core import limit_compiled_code, unknown_name
from ..errors import ModelError
from ._columns import locate
from ._definition import Break, Definition
from ._graph import REAL, Graph, Node
from ._regime import Regime, Shared, regime_rows
from ._residuals import Residuals
from ._trace import trace
from ._views import VARIABLE, Term

T = TypeVar("T")

limit_compiled_code()


class Structure:
    """The regimes of a model, on common lists of rows, states, shocks and observables.

    A solution has a row for each of `columns`, then one for each observable.
    """

    def __init__(
        self, definitions: Mapping[str, Definition], parameters: Sequence[str], breaks: Sequence[Break] = ()
    ) -> None:
        self.definitions = dict(definitions)
        self.parameters = tuple(parameters)
        self.breaks = tuple(breaks)
        self.has_drift = any(definition.drift for definition in definitions.values())
        if self.has_drift and breaks:
            raise ModelError("A model with `drift` cannot have breaks. Observe growth rates in place of levels.")
        self.constraints = _union(definition.constraints for definition in definitions.values())
        graph = Graph()
        inputs = {name: Node(REAL) for name in parameters}
        traces = [trace(definition, graph, inputs) for definition in definitions.values()]
        systems = [regime_rows(*pair) for pair in zip(definitions.values(), traces, strict=True)]

        self.shocks = _union(definition.shocks for definition in definitions.values())
        self.observables = _union(traced.observables for traced in traces)
        rows: list[Iterable[Term]] = [row for equations, _ in systems for row in equations.values()]
        rows += [row.coefficients for traced in traces for row in traced.observables.values()]
        rows += [traced.marginal_loss for traced in traces]
        lags = list(_union([term for term in row if term.shift < 0] for row in rows))
        shared = Shared(list(inputs.values()), self.shocks, self.observables, lags)
        self.regimes = [
            Regime(definition, traced, *system, shared)
            for definition, traced, system in zip(definitions.values(), traces, systems, strict=True)
        ]

        self.variables = _union(regime.variables for regime in self.regimes)
        self.columns = _union([[Term(VARIABLE, name) for name in self.variables], *(r.columns for r in self.regimes)])
        lagged = {locate(term._replace(shift=shift))[1] for term in lags for shift in range(term.shift, 0)}
        self.state_rows = np.array([i for i, term in enumerate(self.columns) if term in lagged], dtype=int)
        self.states = [self.columns[i] for i in self.state_rows]
        self.series = self._series()
        self._memo: dict[Hashable, object] = {}

    def _series(self) -> dict[str, int]:
        """The row of each name that results show: the variables, then the observables."""
        series = {name: i for i, name in enumerate(self.variables)}
        self.observable_labels = []
        for i, name in enumerate(self.observables):
            itself = all(
                row.value is regime.traced.steady_state.get(name)
                and [(term, node.equals(1)) for term, node in row.coefficients.items()]
                == [(Term(VARIABLE, name), True)]
                for regime in self.regimes
                if (row := regime.traced.observables.get(name))
            )
            label = f"{name} (observed)" if name in series and not itself else name
            series.setdefault(label, len(self.columns) + i)
            self.observable_labels.append(label)
        return series

    def regime_index(self, name: str | None) -> int:
        """The position of a regime; without a name the last, which is in force today."""
        if name is None:
            return len(self.regimes) - 1
        if name not in self.definitions:
            raise unknown_name("regime", name, self.definitions)
        return list(self.definitions).index(name)

    @cached_property
    def exists(self) -> np.ndarray:
        """For each regime and row of the solution, whether that regime has it."""
        return np.array(
            [
                [term in own for term in self.columns]
                + [name in regime.traced.observables for name in self.observables]
                for regime in self.regimes
                for own in [set(regime.columns)]
            ],
            dtype=bool,
        )

    def residuals(self, index: int = -1, observed: bool = False) -> Residuals:
        """The nonlinear equations of one regime, by default the last; if `observed`, with the observables' own."""
        regime = self.regimes[index]
        return self.remember(("residuals", regime, observed), lambda: Residuals(regime, observed))

    def remember(self, key: Hashable, build: Callable[[], T]) -> T:
        """Build something once for this structure, so that what is compiled for it is found again."""
        if key not in self._memo:
            self._memo[key] = build()
        return cast(T, self._memo[key])

    def __reduce__(self) -> tuple[type["Structure"], tuple[object, ...]]:
        return Structure, (self.definitions, self.parameters, self.breaks)


def _union(groups: Iterable[Iterable[T]]) -> tuple[T, ...]:
    return tuple(dict.fromkeys(item for group in groups for item in group))
