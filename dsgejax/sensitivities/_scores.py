"""The derivative of the log posterior at each draw, with respect to what the estimation took as given."""

import dataclasses
import math
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Float

from ..analysis import over_draws
from ..batches import log_likelihood_batch
from ..core import Coords, Device
from ..filtering import Observations, evaluate, observe
from ..inference import Fit
from ..model import Structure, priors

_STEP = 1e-4


class Scores(NamedTuple):
    values: Float[np.ndarray, "draw input"]
    inputs: Coords
    """The dimensions that the second axis unfolds into."""


def prior_scores(fit: Fit) -> Scores:
    """NaN where a prior has no such moment, or where moving it would move the ends of its support."""
    columns = {}
    for name, prior in fit.model.priors.items():
        stated = _by_moments(prior)
        for moment in ("mean", "sd"):
            columns[f"{name} {moment}"] = np.full(len(fit), np.nan)
            if stated is not None and math.isfinite(value := stated.arguments[moment]):
                step = _STEP * min(
                    stated.arguments["sd"], abs(value - stated.support[0]) if moment == "mean" else value
                )
                high, low = (
                    stated.replace(**{moment: value + move}).log_prob(fit.params[name]) for move in (step, -step)
                )
                columns[f"{name} {moment}"] = (high - low) / (2 * step)
    return Scores(np.stack(list(columns.values()), axis=1), {"prior": list(columns)})


def _by_moments(prior: priors.Prior) -> priors.Prior | None:
    """The same prior stated by its mean and sd, if it can be."""
    if prior.kind == "inv_gamma_mode_df" and prior.arguments["df"] >= 2:
        bounds = {name: prior.arguments[name] for name in ("shift", "lower", "upper")}
        return priors.inv_gamma_dynare(prior.mean, prior.sd, **bounds)
    return prior if prior.distribution is None and "mean" in prior.arguments else None


def calibration_scores(fit: Fit, names: list[str], device: Device | None) -> Scores:
    model = fit.model
    params = fit.params | {name: model.parameters[name] for name in names}
    table = log_likelihood_batch(model, params, fit.data, model.sample.presample, gradient=True, device=device)
    return Scores(table[[f"d_{name}" for name in names]].to_numpy(), {"calibrated": names})


def data_scores(fit: Fit, device: Device | None) -> Scores:
    assert fit.data is not None
    model = fit.model
    observations, dates = observe(model, fit.data, model.sample.presample)
    scores = np.asarray(over_draws(_data_gradient, model.structure, observations, fit.vectors(), device))
    missing = np.isnan(observations.values)
    scores[:, missing] = 0.0
    if model.sample.demean:
        scores -= scores.sum(axis=1, keepdims=True) / np.maximum(fit.data.count().to_numpy(), 1)
    scores[:, missing] = np.nan
    return Scores(scores.reshape(len(fit), -1), {"date": dates, "observable": model.observables})


def _data_gradient(
    structure: Structure, observations: Observations, vector: Float[Array, " parameter"]
) -> Float[Array, "period observable"]:
    def of(values: Array) -> Array:
        return evaluate(structure, vector, dataclasses.replace(observations, values=values))[0]

    gradient: Array = jax.grad(of)(observations.values)
    return gradient
