"""The discounted sum of an objective under decision rules, to second order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ._rules import Rules
from ._theory import solve_by_doubling, theoretical_moments


class Quadratic(NamedTuple):
    """One period's objective around the steady state."""

    value: float
    slope: Float[np.ndarray, " row"]
    curvature: Float[np.ndarray, "row row"]


def welfare(
    rules: Rules, factor: Float[np.ndarray, "shock shock"], objective: Quadratic, discount: float
) -> tuple[float, Callable[[np.ndarray, np.ndarray], float]]:
    """The unconditional mean, and the value as a function of last period's levels and today's shocks.

    With `z` for the states and the shocks, the value is `constant + slope z + z' curvature z / 2`. It solves
    `W(z) = U(z) + discount E W(z')`, term by term.
    """
    states = rules.states
    count = len(states)
    first = np.hstack([rules.terms["x"], rules.terms["u"]])
    onward = first[states]
    patience = np.eye(count) - discount * onward[:, :count]
    with np.errstate(all="ignore"):
        of_states = np.linalg.lstsq(patience.T, objective.slope @ first[:, :count], rcond=None)[0]
        weights = objective.slope.copy()  # of each row today, for its own sake and as a state
        weights[states] += discount * of_states
        slope = weights @ first
        direct = first.T @ objective.curvature @ first + _bend(rules, weights)
        later = solve_by_doubling(np.sqrt(discount) * onward[:, :count].T, direct[:count, :count])
        curvature = direct + discount * onward.T @ later @ onward
        risk = discount * np.sum(curvature[count:, count:] * (factor @ factor.T))
        risk += weights @ rules.terms["s2"][:, 0] if rules.order > 1 else 0.0
        constant = (objective.value + risk / 2) / np.float64(1 - discount)

        rows = np.flatnonzero((objective.slope != 0) | objective.curvature.any(axis=0))
        mean = objective.value
        if len(rows) and (rules.order > 1 or objective.curvature.any()):
            moments = theoretical_moments(rules, factor, rows, 0)
            mean += objective.slope[rows] @ (moments.mean - rules.levels[rows])
            mean += np.sum(objective.curvature[np.ix_(rows, rows)] * moments.autocovariances[0]) / 2
        unconditional = float(mean / np.float64(1 - discount))

    def value_at(levels: np.ndarray, shocks: np.ndarray) -> float:
        z = np.concatenate([(levels - rules.levels)[states], shocks])
        return float(constant + slope @ z + z @ curvature @ z / 2)

    return unconditional, value_at


def _bend(rules: Rules, weights: np.ndarray) -> np.ndarray | float:
    """The second derivatives in `z` of a weighted sum of the rows."""
    if rules.order == 1:
        return 0.0
    count, shocks = len(rules.states), rules.terms["u"].shape[1]
    shapes = {"xx": (count, count), "xu": (count, shocks), "uu": (shocks, shocks)}
    own, mixed, sudden = ((weights @ rules.terms[key]).reshape(shape) for key, shape in shapes.items())
    return np.block([[own, mixed], [mixed.T, sudden]])
