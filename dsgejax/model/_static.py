"""A model's equations with every date set to the same value, and the measure of how nearly they hold."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..optimize import Evaluation
from ._graph import Node, ancestors
from ._magnitudes import cancelled, summands
from ._program import Program
from ._trace import Row, Traced
from ._views import SHOCK, STEADY

# Times the tolerance, this is the rounding error that is allowed on what has cancelled.
_WEIGHT_OF_CANCELLED = 1e-6
# A logarithm is suspect below the first. The search stops at the second, before its exponential underflows to a root.
_LOW_LOGARITHM, _LOWEST_LOGARITHM = -12.0, -60.0


class StaticEquations:
    """`rows` as a function of the parameters and of the steady-state values that are not given."""

    def __init__(self, traced: Traced, rows: Mapping[str, Row], parameters: Sequence[Node]) -> None:
        self._height = len(rows)
        self._width = len(traced.unknowns)
        self._has_closed_form = self._width < len(traced.steady_state)
        self._terms = [
            (i, term) for i, row in enumerate(rows.values()) for term in row.coefficients if term.kind != SHOCK
        ]
        self._column_of = {name: i for i, name in enumerate(traced.unknowns)}
        self._rows = np.array([i for i, _ in self._terms], dtype=int)
        self._columns = np.array([self._column_of.get(term.name, self._width) for _, term in self._terms], dtype=int)

        values = [row.value for row in rows.values()]
        slopes = [node for row in rows.values() for term, node in row.coefficients.items() if term.kind != SHOCK]
        levels = [traced.steady_state[term.name] for _, term in self._terms]
        sizes = [*(summands(traced.graph, node) for node in values), *cancelled(traced.graph, values)]
        inputs = [*parameters, *traced.unknowns.values()]
        self.residuals = Program(inputs, values)
        self._everything = Program(inputs, [*values, *sizes, *slopes, *levels])
        exponents = {node.operands[0] for node in ancestors(values) if node.primitive is lax.exp_p}
        self._is_logarithm = np.array([node in exponents for node in traced.unknowns.values()], dtype=bool)

    def incidence(self) -> Bool[np.ndarray, "equation unknown"]:
        found = np.zeros((self._height, self._width + 1), dtype=bool)
        found[self._rows, self._columns] = True
        return found[:, :-1]

    def claims_to_stay(self) -> Int[np.ndarray, " unknown"]:
        """Where the equations leave levels open, the unknowns with the highest claims keep their guesses.

        First comes a process with an equation to itself; then a stock; then anything else that is lagged; then a
        variable whose steady state the equations read.
        """
        claims = np.zeros(self._width + 1, dtype=int)
        alone = self.incidence().sum(axis=1) == 1
        looks_ahead = np.isin(np.arange(self._height), [row for row, term in self._terms if term.shift > 0])
        led = {term.name for _, term in self._terms if term.shift > 0}
        for (row, term), column in zip(self._terms, self._columns, strict=True):
            if term.shift < 0 or term.kind == STEADY:
                is_process = alone[row] and not looks_ahead[row]
                claim = 4 if is_process else 1 if term.kind == STEADY else 2 if term.name in led else 3
                claims[column] = max(claims[column], claim)
        return claims[:-1]

    def __call__(self, parameters: Float[Array, " parameter"], unknowns: Float[Array, " unknown"]) -> Evaluation:
        values = self._everything(jnp.concatenate([parameters, unknowns]))
        ends = np.cumsum([self._height] * 3 + [len(self._terms)])
        residuals, terms, lost, slopes, levels = jnp.split(values, ends)
        if self._is_logarithm.any():
            residuals = jnp.where(jnp.any((unknowns < _LOWEST_LOGARITHM) & self._is_logarithm), jnp.nan, residuals)
        reach = jnp.abs(slopes)
        at_levels = jnp.nan_to_num(reach * jnp.abs(levels))
        entries = jnp.stack([slopes, reach, at_levels, reach * jnp.maximum(jnp.abs(levels), 1.0)], axis=1)
        table = jnp.zeros((self._height, self._width + 1, 4)).at[self._rows, self._columns].add(entries)
        # The slopes' share covers an equation that is one product or one ratio, whose terms are not in sight.
        from_slopes, in_units_of_one = table[..., 2:].sum(axis=1).T
        sizes = terms + _WEIGHT_OF_CANCELLED * lost + from_slopes
        point = Evaluation(unknowns, residuals, table[:, :-1, 0], table[:, :-1, 1], sizes, residuals)
        absolute = jnp.abs(residuals) / jnp.where(in_units_of_one > 0, in_units_of_one, 1.0)
        return point._replace(tolerated=self._tolerated(point, absolute))

    def runs_off(self, root: Evaluation) -> Bool[Array, " unknown"]:
        """Which logarithms are low, and either leave an equation unsolved or are lost among its other terms."""
        if not self._is_logarithm.any():
            return jnp.zeros(self._width, bool)
        is_lost = ((root.relative > 1e-6)[:, None] & self.incidence()).any(axis=0) | (root.natural_units() > 1e7)
        return is_lost & (root.unknowns < _LOW_LOGARITHM) & self._is_logarithm

    def _tolerated(self, point: Evaluation, absolute: Array) -> Array:
        """A laxer measure, for what Dynare accepts and is often harmless. Whoever relies on it gets a warning.

        A closed form may hold constants that are rounded to a few decimals, which is rough for a small one. And the
        logarithm of zero is never reached, but the other variables do not wait for it.
        """
        tolerated = point.relative
        if self._has_closed_form:
            tolerated = jnp.minimum(tolerated, jnp.clip(1e-4 * tolerated, absolute, 1e5 * absolute))
        if self._is_logarithm.any():
            holds_one = ((point.unknowns < _LOW_LOGARITHM) & self._is_logarithm & self.incidence()).any(axis=1)
            tolerated = jnp.where(holds_one, jnp.minimum(tolerated, absolute), tolerated)
        return tolerated
