"""Welfare as something that the search for the best rule can minimise."""

from collections.abc import Mapping, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, Scalar
from ..model import Model, Term
from ..solution import Rule, solve_rules
from ._objective import Assessment, Objective
from ._search import Outcome, Search, Starts
from ._welfare import Measure, Measured, Welfare, given_in, measure_at, require_finite


class WelfareObjective(Objective):
    """Its vector ends in a level of welfare and a unit.

    The search works on the log of a positive loss. Here that log is the inverse hyperbolic sine of the shortfall from
    the level, in the unit: it falls as welfare rises, by amounts of order one.
    """

    def __init__(self, model: Model, objective: Welfare, capped: Sequence[str]) -> None:
        self._measure = Measure.of(model, objective, 2)
        self._given: Mapping[Term, Scalar] = given_in(model, objective)
        super().__init__(model.structure, 0, objective.utility, [(name, name) for name in capped], ())

    def assess(self, rule: Rule, vector: Float[Array, " parameter"], mask: Float[Array, " shock"]) -> Assessment:
        own, (level, unit) = vector[:-2], vector[-2:]
        value = self._measure(own, rule.levels, self._given).value
        variances = super().assess(rule, own, mask).variances if self.series else jnp.zeros(0)
        return Assessment(jnp.exp(jnp.arcsinh((level - value) / unit)), variances, jnp.zeros((0, 0)))

    def require_convex(self, weights: Float[Floats, "term term"]) -> None:
        """Utility may have any shape."""

    def scaled_at(self, own: Float[np.ndarray, " own"]) -> Float[np.ndarray, " parameter"]:
        """The vector whose level is the welfare at these parameters, and whose unit is what risk costs there."""
        (rule,) = solve_rules(self.structure, own)
        if rule.status != 0:
            return np.append(own, [0.0, 1.0])
        measured: Measured = measure_at(self._measure, own, rule.levels, self._given)
        require_finite(measured)
        level = float(measured.value)
        return np.append(own, [level, max(abs(level - float(measured.at_rest)), 1e-6 * abs(level), 1e-12)])


def maximize(
    objective: WelfareObjective, search: Search, own: Float[np.ndarray, " own"], starts: Starts, seed: int
) -> tuple[list[Outcome], Outcome]:
    """Where each search ends, and the best of them, with minus welfare as their loss."""
    points = search.starting_points(objective.scaled_at(own), starts, seed)
    at_start = own.copy()
    at_start[list(search.places)] = points[0]
    vector = objective.scaled_at(at_start)
    outcomes = [search.run(vector, point) for point in points]
    level, unit = vector[-2:]

    def in_welfare(outcome: Outcome) -> Outcome:
        return outcome._replace(loss=float(unit * np.sinh(np.log(outcome.loss)) - level))

    return list(map(in_welfare, outcomes)), in_welfare(search.best(outcomes))
