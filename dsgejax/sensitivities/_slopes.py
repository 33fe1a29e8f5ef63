"""Derivatives of posterior statistics, as covariances with the score (Müller, 2012)."""

import warnings

import numpy as np

from ..core import Device, Labelled, Names, choose, unknown_name
from ..errors import DsgeWarning, RequestError
from ..inference import Fit, is_sampled_with_shocks
from ._outcome import Function, Outcome, point_of
from ._scores import calibration_scores, data_scores, prior_scores

_INPUTS = ("priors", "calibration", "data")
_BATCHES = 25


def posterior_sensitivity(
    fit: Fit,
    to: str = "priors",
    *,
    function: Function | None = None,
    statistic: str | float = "mean",
    parameters: Names | None = None,
    device: Device | None = None,
) -> Labelled:
    """The derivative of a posterior statistic, without sampling again.

    Args:
        fit: the result of `estimate`, with at least 100 draws.
        to: "priors" (each one's mean and sd), "calibration" (each calibrated value) or "data" (each observation).
        function: of a solution; by default the statistic is that of each estimated parameter.
        statistic: "mean", "sd", or the probability of a quantile.
        parameters: for "calibration", the values to differentiate by; by default all.
        device: how the draws are spread over cores or an accelerator.

    Returns:
        The derivatives by statistic (the "estimate" and its Monte Carlo "error"), by parameter or the function's own
        dimensions, and by prior, calibrated value, or date and observable.
    """
    require_fit(fit, needs_data=to != "priors")
    if to not in _INPUTS:
        raise unknown_name("input", to, _INPUTS)
    if statistic not in ("mean", "sd") and not (isinstance(statistic, float) and 0 < statistic < 1):
        raise RequestError(f'`statistic` is "mean", "sd" or a probability such as 0.05, not {statistic!r}.')
    calibrated = [name for name in fit.model.parameters if name not in fit.params]
    names = choose("calibrated parameter", parameters, calibrated) if to == "calibration" else []
    if to == "calibration":
        if not names:
            raise RequestError(f"The model {fit.model.name} has no calibrated parameter.")
        scores, inputs = calibration_scores(fit, names, device)
        if np.mean(fit.statistics.get("at_boundary", 0)) > 0.02:
            message = "The posterior touches the edge of determinacy. If a calibrated value moves that edge, "
            warnings.warn(message + "its derivative leaves that effect out.", DsgeWarning, stacklevel=2)
    else:
        scores, inputs = prior_scores(fit) if to == "priors" else data_scores(fit, device)

    title = f"derivative of the posterior {statistic}"
    chart = "lines" if to == "data" else "ranked"
    direct = None
    if function is None:
        values = fit.values.reshape(len(fit), -1)
    else:
        outcome = Outcome(function, point_of(fit), names)
        points = np.tile(outcome.point, (len(fit), 1))
        if names:
            direct, values, _ = outcome.slopes_at_each(points, fit.vectors(), device)
        else:
            values, _ = outcome.at_each(points, fit.vectors(), device)
    with np.errstate(invalid="ignore", divide="ignore"):
        table = _estimate(values, scores - scores.mean(axis=0), direct, statistic)
    before = {"statistic": ("estimate", "error")}
    if function is not None:
        return outcome.label(table, title, chart, before, inputs)
    coords = {**before, "parameter": list(fit.params), **inputs}
    return Labelled(table.reshape([len(list(labels)) for labels in coords.values()]), coords, title, chart)


def require_fit(fit: object, needs_data: bool) -> None:
    if not isinstance(fit, Fit):
        raise RequestError(f"A Fit from `estimate` is needed here, not {type(fit).__name__}.")
    if needs_data and fit.data is None:
        raise RequestError("This fit was not estimated on a sample of data, so only its priors can be varied.")
    if needs_data and is_sampled_with_shocks(fit.model):
        raise RequestError("This fit's likelihood has no closed form, so only its priors can be varied.")
    if len(fit) < 4 * _BATCHES:
        raise RequestError(f"{len(fit)} draws are too few. Take at least {4 * _BATCHES}.")
    if not fit.converged:
        warnings.warn("The fit has not converged, so what is derived from it may be wrong.", DsgeWarning, stacklevel=3)


def _batch_error(means: np.ndarray) -> np.ndarray:
    """The standard error of an overall mean, from the means of the `batches` on the first axis."""
    return np.asarray(means.std(axis=0, ddof=1) / np.sqrt(len(means)))


def _batches(count: int) -> list[np.ndarray]:
    """Runs of neighbouring draws, long enough for their means to be independent."""
    return np.array_split(np.arange(count), _BATCHES)


def _estimate(values: np.ndarray, scores: np.ndarray, direct: np.ndarray | None, statistic: str | float) -> np.ndarray:
    """The derivative of the statistic of each column of `values` by each input, and then its error.

    An input changes the weight of each draw, by its score, and may change the value there too, by `direct`.
    `influence` is how the statistic answers the first, and `pull` the second.
    """
    centred = values - values.mean(axis=0)
    sd = values.std(axis=0)
    if statistic == "mean":
        influence = centred
        pull = np.ones_like(values)
    elif isinstance(statistic, str):
        influence = (centred**2 - sd**2) / (2 * sd)
        pull = centred / sd
    else:
        quantile = np.quantile(values, statistic, axis=0)
        width = 0.9 * sd * len(values) ** -0.2  # Silverman's rule, for the density at the quantile
        near = np.exp(-(((values - quantile) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        influence = (statistic - (values <= quantile)) / near.mean(axis=0)
        pull = near / near.mean(axis=0)

    def mean(rows: np.ndarray) -> np.ndarray:
        own = 0.0 if direct is None else np.einsum("dv,dvi->vi", pull[rows], direct[rows])
        return np.asarray((influence[rows].T @ scores[rows] + own) / len(rows))

    return np.stack(
        [mean(np.arange(len(values))), _batch_error(np.array([mean(rows) for rows in _batches(len(values))]))]
    )
