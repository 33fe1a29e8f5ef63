"""Saying why data have no likelihood."""

from ..core import Status, listing
from ..errors import LikelihoodError
from ..model import VAR_WEIGHT, Model, Params
from ..solution import solve
from ._spell_rules import LOOK_AHEAD


def raise_likelihood_failure(model: Model, params: Params | None, status: int) -> None:
    solve(model, params, order=model.sample.order)
    if message := _of_other_filters(model, Status(status)):
        raise LikelihoodError(message)
    if status == Status.UNIT_ROOT:
        raise LikelihoodError(
            "The model has a unit root, so its state has no stationary distribution to start the filter from. "
            'Pass `initial="diffuse"`, or a variance such as `initial=10.0`.'
        )
    errors = max(len(regime.traced.error_sd) for regime in model.structure.regimes)
    raise LikelihoodError(
        f"Stochastic singularity: the model predicts some combination of its {len(model.observables)} observables "
        f"exactly, with {len(model.shocks)} shocks and {errors} measurement errors. Look for a standard deviation of "
        "zero or an identity among the observables; add a shock or a measurement error, or drop an observable."
    )


def _of_other_filters(model: Model, status: Status) -> str | None:
    constraints = listing(model.constraints)
    size = len(model.observables)
    least = 1 + size * (1 + model.sample.var.lags) if model.sample.var else 0
    messages = {
        Status.NO_INVERSION: "The inversion filter has no root: in some period no shocks give the data. Each shock "
        "must move the observables on impact, in a way of its own, and by enough. Try other values, or add "
        "`measurement_errors` so that the shocks are sampled.",
        Status.ENDLESS_SPELL: f"In some period, {constraints} would have to bind for over {LOOK_AHEAD} periods. "
        "Try less persistent shocks, or check the data's units.",
        Status.TOO_MANY_SPELLS: f"The filter has met too many patterns in which {constraints} is expected to bind. "
        "Try other values, or check the data's units.",
        Status.IMPROPER_VAR: f"The VAR's prior is improper: {VAR_WEIGHT} times the sample's length must be at least "
        f"{least}. Raise the weight, or use fewer lags.",
        Status.NO_CONVERGENCE: "The search for the likeliest path has not settled, as when no shocks can give some "
        "observation. Look for an outlier, add or enlarge `measurement_errors`, or use `order=1`.",
    }
    if model.sample.moments:
        messages[Status.STOCHASTIC_SINGULARITY] = (
            "The moments have no density: the model's are undefined, as under a unit root, or the data's are collinear."
        )
    if model.constraints or model.sample.order > 1 or model.sample.var:
        messages[Status.UNIT_ROOT] = (
            "The model has a unit root, which only the Kalman filter takes. Observe growth rates."
        )
    return messages.get(status)
