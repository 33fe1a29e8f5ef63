"""Priors on what a model implies: bounds and densities for its responses and moments, and the data's variances."""

import math
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..core import Floats, Labelled, Scalar, Status, first_failure
from ..errors import RequestError
from ..filtering import LOG_2PI, Observations, detrended, evaluate, guarded
from ..linalg import solve_lyapunov
from ..model import Model, Structure
from ..solution import Rule, Solution, solve
from ._target import Likelihood

_NEWEY_WEST_LAGS = 2


def within(values: Labelled | Floats | Scalar, lower: Scalar = -math.inf, upper: Scalar = math.inf) -> Array:
    """A restriction, as a term of the log prior for `Sample.system_priors`.

    Args:
        values: any result, such as responses or moments.
        lower, upper: the bounds, which are themselves ruled out.

    Returns:
        Zero if all the values lie between the bounds, and otherwise `-inf`.

    Example:
        >>> def output_falls(solution):
        ...     return dj.within(dj.irf(solution, 4, variables="y", shocks="r"), upper=0)
        >>> float(output_falls(dj.solve(dj.load("small_nk"))))
        0.0
    """
    numbers = jnp.asarray(values.values if isinstance(values, Labelled) else values)
    return jnp.where(jnp.all((numbers > lower) & (numbers < upper)), 0.0, -jnp.inf)


class _Believing:
    """The Kalman filter's likelihood with a model's system priors. Variants that share these share compiled code."""

    def __init__(self, model: Model, observations: Observations) -> None:
        if model.sample.endogenous_prior and (model.breaks or observations.schedule.initial != "stationary"):
            raise RequestError("An endogenous prior needs the model's variances, so a stationary start and no breaks.")
        self.model = model
        self._key = (
            model.structure,
            tuple(model.sample.system_priors),
            model.sample.endogenous_prior,
            model.sample.order,
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Believing) and self._key == other._key

    def __call__(self, structure: Structure, vector: Array, observations: Observations) -> tuple[Array, Array]:
        value, status = evaluate(structure, vector, observations)
        terms, their_status = _guarded_terms(self, vector, observations)
        status = first_failure((status != 0, status), (their_status != 0, their_status))
        return jnp.where(status == 0, value + terms, -jnp.inf), status


def likelihood_of(model: Model, observations: Observations) -> Likelihood[Observations]:
    """System priors need the model solved, so they count with the likelihood and not with the parameters' priors."""
    return Likelihood(_Believing(model, observations) if model.sample.has_system_priors else evaluate, observations)


def system_terms(model: Model, vector: Array, observations: Observations) -> Array:
    """What the system priors add to the log posterior."""
    total: Array = _guarded_terms(_Believing(model, observations), vector, observations)[0]
    return total


@partial(jax.jit, static_argnums=0)
def _guarded_terms(believing: _Believing, vector: Array, observations: Observations) -> tuple[Array, Array]:
    return guarded(partial(_terms, believing.model))(vector, observations)


def _terms(model: Model, vector: Array, observations: Observations) -> tuple[Array, Array]:
    solution = solve(model, dict(zip(model.parameters, vector, strict=True)), order=model.sample.order, check=False)
    total = sum(model.sample.system_terms(solution), jnp.zeros(()))
    if model.sample.endogenous_prior:
        data = detrended(model.structure, vector, observations)
        total += _closeness(_variances(model.structure, solution.rule), jnp.asarray(data))
    return total, first_failure((~jnp.isfinite(total), Status.RULED_OUT))


def broken_priors(solution: Solution) -> list[str]:
    """The names of the system priors that rule this solution out."""
    sample = solution.model.sample
    names = [getattr(prior, "__name__", "<lambda>") for prior in sample.system_priors]
    names = [f"number {place}" if name == "<lambda>" else name for place, name in enumerate(names, 1)]
    return [name for name, term in zip(names, sample.system_terms(solution), strict=True) if not np.isfinite(term)]


def _variances(structure: Structure, rule: Rule) -> Float[Array, " observable"]:
    impact = rule.on_shocks[structure.state_rows]
    states = solve_lyapunov(rule.on_states[structure.state_rows], impact @ impact.T)
    on_states, on_shocks = rule.on_states[len(structure.columns) :], rule.on_shocks[len(structure.columns) :]
    return jnp.sum(on_states @ states * on_states, axis=1) + jnp.sum(on_shocks**2, axis=1) + rule.error_sd**2


def _closeness(variances: Float[Array, " observable"], data: Float[Array, "period observable"]) -> Array:
    """The large-sample log density of the data's variances, where the true ones are `variances`."""
    counted = _last_complete_stretch(~jnp.isnan(data))[:, None]
    periods = counted.sum()
    data = jnp.where(counted, data, 0.0)
    squares = counted * (data - data.sum(axis=0) / periods) ** 2
    measured = squares.sum(axis=0) / periods
    errors = counted * (squares - measured)
    spread = errors.T @ errors / periods
    for lag in range(1, _NEWEY_WEST_LAGS + 1):
        lagged = errors[lag:].T @ errors[:-lag] / (periods - lag)
        spread += (1 - lag / (_NEWEY_WEST_LAGS + 1)) * (lagged + lagged.T)
    spread /= periods
    gap = measured - variances
    result: Array = -(len(gap) * LOG_2PI + jnp.linalg.slogdet(spread)[1] + gap @ jnp.linalg.solve(spread, gap)) / 2
    return result


def _last_complete_stretch(present: Bool[Array, "period observable"]) -> Bool[Array, " period"]:
    """The rows after the last gap. Empty rows at the end are padding."""
    rows = jnp.arange(len(present))
    inside = rows <= jnp.max(jnp.where(present.any(axis=1), rows, -1))
    return inside & (rows > jnp.max(jnp.where(inside & ~present.all(axis=1), rows, -1)))
