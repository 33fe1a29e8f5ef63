"""Caps on variances under optimal policy, by a weight on the capped variable that is just large enough."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jax import Array

from ..core import Names
from ..errors import RequestError, SolutionError
from ..model import Model, Params, Structure
from ..solution import require_model, solve, solve_rule
from ._objective import Function, Objective, as_function, objective_for, shock_mask
from ._variants import last_definition

PENALTY = "penalty_"
_SWEEPS = 100
_TOLERANCE = 1e-7


class Evaluation(NamedTuple):
    loss: Array
    variances: Array
    """Both have a first axis for the sets of active shocks."""
    weights: Array
    status: Array


@partial(jax.jit, static_argnums=0)
def evaluate(objective: Objective, vector: Array, masks: Array) -> Evaluation:
    rule = solve_rule(objective.structure, objective.index, vector[: len(objective.structure.parameters)])
    forms = objective.forms(rule, vector)
    loss, variances = jax.vmap(forms.expect)(objective.system.covariance(rule, masks))
    mark = jnp.where((rule.status == 0) & forms.is_convex, 1.0, np.nan)
    return Evaluation(mark * loss, mark * variances, forms.weights, rule.status)


def zero_bound_cap(mean: float, probability: float = 0.01) -> float:
    """The variance at which a normal interest rate with this `mean` is below zero with this `probability`."""
    if not (mean > 0 and 0 < probability < 0.5):
        raise RequestError("The mean rate must be positive, and the probability between 0 and 0.5.")
    return (mean / NormalDist().inv_cdf(probability)) ** 2


def cap_variance(
    model: Model, caps: Mapping[str, float], *, params: Params | None = None, shocks: Names | None = None
) -> Model:
    """`model`, whose optimal policy now also keeps the variance of each variable in `caps` within its cap.

    The loss gains `penalty_<name>` times the variable's square, and that parameter's default is the least that
    will do at `params`: zero if the cap does not bind.
    """
    require_model(model)
    caps = checked_caps(caps)
    capped = with_penalties(model.with_parameters(params), list(caps))
    last = capped.regime()
    objective = objective_for(last, 0, None, (), {}, caps)
    solve(last)
    vector = find_penalties(objective, objective.vector(last, {}), caps, shock_mask(last, shocks, model)[None])
    return capped.with_parameters({PENALTY + name: vector[objective.names.index(PENALTY + name)] for name in caps})


def checked_caps(caps: Mapping[str, float] | None) -> dict[str, float]:
    try:
        result = {name: float(cap) for name, cap in ({} if caps is None else caps).items()}
    except (AttributeError, TypeError, ValueError):
        result = {"": math.nan}
    if not all(0 < cap < math.inf for cap in result.values()):
        raise RequestError(f'`caps` must give a positive variance by name, as in {{"r": 3.34}}, not {caps!r}.')
    return result


def with_penalties(model: Model, names: Sequence[str]) -> Model:
    old, structure = last_definition(model), model.structure
    if (policy := old.policy) is None:
        raise RequestError(
            "A model under a rule meets a cap through the rule's coefficients: pass `caps` and `coefficients` to "
            "`optimize_rule` or `frontier`. For commitment, start from `optimal_policy`."
        )
    series: dict[str, Function] = {PENALTY + name: as_function(structure, -1, name) for name in names}
    for name in series.keys() & model.parameters.keys():
        raise RequestError(f"The model has a parameter {name!r} already. Set the cap on the model without it.")

    def loss(x: Any, p: Any) -> Any:
        return policy.loss(x, p) + sum(p[name] * (f(x, p) - f(x.ss, p)) ** 2 for name, f in series.items())

    def build() -> Structure:
        visible = {**old.parameters, **{name: name for name in series}}
        new = dataclasses.replace(old, policy=dataclasses.replace(policy, loss=loss), parameters=visible)
        return Structure(structure.definitions | {model.regimes[-1]: new}, [*model.parameters, *series], model.breaks)

    values = dict(model.parameters) | dict.fromkeys(series, 0.0)
    return model.changed(structure=structure.remember(("penalties", *names), build), values=values, origin=None)


def find_penalties(objective: Objective, vector: np.ndarray, caps: Mapping[str, float], masks: Any) -> np.ndarray:
    """`vector` with the penalties filled in, one after another until all hold. The caps are the first series."""
    vector = vector.copy()
    places = [objective.names.index(PENALTY + name) for name in caps]

    def excess(i: int, penalty: float) -> float:
        vector[places[i]] = penalty
        return float(evaluate(objective, vector, masks).variances[0, i]) / list(caps.values())[i] - 1 + _TOLERANCE

    size = float(np.abs(evaluate(objective, vector, masks).weights).max())
    for _ in range(_SWEEPS):
        for i, (name, cap) in enumerate(caps.items()):
            low, least = 0.0, excess(i, 0.0)
            if least <= 0:
                continue
            for high in size * np.logspace(-2, 9, 12):
                if (found := excess(i, high)) <= 0:
                    break
                low, least = high, np.fmin(least, found)
            else:
                raise SolutionError(
                    f"No weight on {name} brings its variance down to the cap of {cap:.4g}: the least found is "
                    f"{(least + 1) * cap:.4g}. Raise the cap."
                )
            # The variance may be infinite at zero, which the arctangent hides from the root finder.
            vector[places[i]] = scipy.optimize.brentq(
                lambda penalty, i=i: math.atan(excess(i, penalty)), low, high, xtol=1e-12 * high
            )
        gaps = np.array([excess(i, vector[place]) for i, place in enumerate(places)])
        if np.all((gaps < _TOLERANCE) & ((gaps > -_TOLERANCE) | (vector[places] == 0))):
            return vector
    raise SolutionError("The caps could not be met together. Raise one of them.")
