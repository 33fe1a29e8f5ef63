"""Caps on variances under optimal policy, by a weight on the capped variable that is just large enough."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from jaxtyping import Float, Int

from ..core import Floats, Names, Scalar, compiled
from ..errors import RequestError, SolutionError
from ..model import Dated, Model, Parameters, Params, Structure
from ..solution import require_model, solve, solve_rule
from ._objective import Function, Objective, as_function, objective_for, shock_mask
from ._variants import last_definition

PENALTY = "penalty_"
_SWEEPS = 100
_TOLERANCE = 1e-7


class Evaluation(NamedTuple):
    """What a policy achieves with each set of active shocks. Leading axes hold many parameter vectors."""

    loss: Float[Floats, "*point mask"]
    variances: Float[Floats, "*point mask series"]
    weights: Float[Floats, "*point term term"]
    status: Int[Floats, " *point"]


@compiled
def evaluate(
    objective: Objective, vector: Float[Floats, " parameter"], masks: Float[Floats, "mask shock"]
) -> Evaluation:
    """The loss and the variances are NaN where there is no solution, or the loss is not convex."""
    rule = solve_rule(objective.structure, objective.index, vector[: len(objective.structure.parameters)])
    forms = objective.forms(rule, vector)
    loss, variances = jax.vmap(forms.expect)(objective.system.covariance(rule, masks))
    mark = jnp.where((rule.status == 0) & forms.is_convex, 1.0, np.nan)
    return Evaluation(mark * loss, mark * variances, forms.weights, rule.status)


def zero_bound_cap(mean: float, probability: float = 0.01) -> float:
    """The largest variance of a normal interest rate that keeps it above zero often enough.

    Args:
        mean: the rate's mean.
        probability: that of a rate below zero.

    Returns:
        A cap for `cap_variance`, `optimize_rule` or `frontier`, in the square of the units of `mean`.

    Example:
        >>> round(dj.zero_bound_cap(4.25, 0.01), 2)
        3.34
    """
    if not (mean > 0 and 0 < probability < 0.5):
        raise RequestError("The mean rate must be positive, and the probability between 0 and 0.5.")
    return (mean / NormalDist().inv_cdf(probability)) ** 2


def cap_variance(
    model: Model, caps: Mapping[str, float], *, params: Params | None = None, shocks: Names | None = None
) -> Model:
    """Make a model's optimal policy also keep some variances within caps.

    Args:
        model: with an optimal policy in its last regime.
        caps: the largest variance allowed, by variable or observable.
        params: the values at which the caps are to hold, which become the defaults.
        shocks: the shocks, or groups of them, that are active; all by default.

    Returns:
        A model whose loss has gained `penalty_<name>` times the square of each capped variable. That parameter's
        default is the least that will do: zero if the cap does not bind.

    Raises:
        SolutionError: no penalties meet the caps.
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
    """The model with a term in its loss for each variable named, whose weight `penalty_<name>` is zero so far."""
    old = last_definition(model)
    structure = model.structure
    if (policy := old.policy) is None:
        raise RequestError(
            "A model under a rule meets a cap through the rule's coefficients: pass `caps` and `coefficients` to "
            "`optimize_rule` or `frontier`. For commitment, start from `optimal_policy`."
        )
    series: dict[str, Function] = {PENALTY + name: as_function(structure, -1, name) for name in names}
    for name in series.keys() & model.parameters.keys():
        raise RequestError(f"The model has a parameter {name!r} already. Set the cap on the model without it.")

    def loss(x: Dated, p: Parameters) -> Scalar:
        return policy.loss(x, p) + sum(p[name] * (f(x, p) - f(x.ss, p)) ** 2 for name, f in series.items())

    def build() -> Structure:
        visible = {**old.parameters, **{name: name for name in series}}
        new = dataclasses.replace(old, policy=dataclasses.replace(policy, loss=loss), parameters=visible)
        return Structure(structure.definitions | {model.regimes[-1]: new}, [*model.parameters, *series], model.breaks)

    values = dict(model.parameters) | dict.fromkeys(series, 0.0)
    return model.changed(structure=structure.remember(("penalties", *names), build), values=values, origin=None)


def find_penalties(
    objective: Objective,
    vector: Float[Floats, " parameter"],
    caps: Mapping[str, float],
    masks: Float[np.ndarray, "mask shock"],
) -> Float[np.ndarray, " parameter"]:
    """`vector` with the penalties filled in, one after another until all hold. The caps are the first series."""
    vector = np.array(vector)
    places = [objective.names.index(PENALTY + name) for name in caps]

    def excess(i: int, penalty: float) -> float:
        vector[places[i]] = penalty
        return float(evaluate(objective, vector, masks).variances[0, i]) / list(caps.values())[i] - 1 + _TOLERANCE

    size = float(np.abs(evaluate(objective, vector, masks).weights).max())
    for _ in range(_SWEEPS):
        for i, (name, cap) in enumerate(caps.items()):
            low = 0.0
            least = excess(i, 0.0)
            if least <= 0:
                continue
            for high in size * np.logspace(-2, 9, 12):
                if (found := excess(i, high)) <= 0:
                    break
                low = high
                least = np.fmin(least, found)
            else:
                raise SolutionError(
                    f"No weight on {name} brings its variance down to the cap of {cap:.4g}: the least found is "
                    f"{(least + 1) * cap:.4g}. Raise the cap."
                )
            # The variance may be infinite without a penalty. Its arctangent is finite, as the root finder needs.
            vector[places[i]] = scipy.optimize.brentq(
                lambda penalty, i=i: math.atan(excess(i, penalty)), low, high, xtol=1e-12 * high
            )
        gaps = np.array([excess(i, vector[place]) for i, place in enumerate(places)])
        if np.all((gaps < _TOLERANCE) & ((gaps > -_TOLERANCE) | (vector[places] == 0))):
            return vector
    raise SolutionError("The caps could not be met together. Raise one of them.")
