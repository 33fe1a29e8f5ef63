"""The posterior of a variant, by Pareto-smoothed importance sampling (Vehtari and others, 2024)."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ..analysis import Draws
from ..batches import log_likelihood_batch
from ..core import Data, Device, listing, short
from ..errors import DsgeWarning, RequestError
from ..filtering import choose_filter
from ..inference import Fit, ess_bulk, mcse_mean, pareto_smoothed
from ..model import Model
from ..solution import require_model
from ._slopes import require_fit

if TYPE_CHECKING:
    import pandas as pd

_MOST_K = 0.7
_LEAST_DRAWS = 100


class Reweighted(Draws):
    """A fit's draws, resampled to stand for another posterior. Every analysis takes it.

    Attributes:
        weights: of the fit's own draws.
        effective_draws: how many independent draws of equal weight would be as good.
        pareto_k: the weights' tail index. Above 0.7 the result cannot be trusted.
        warnings: why it cannot, if so.
    """

    def __init__(self, fit: Fit, model: Model, data: "Data | None", log_weights: np.ndarray, doubts: list[str]) -> None:
        self.weights, self.pareto_k = pareto_smoothed(log_weights)
        marks = (np.arange(len(fit)) + 0.5) / len(fit)
        rows = np.minimum(np.searchsorted(np.cumsum(self.weights), marks), len(fit) - 1)
        super().__init__(model, {name: values[rows] for name, values in fit.params.items()}, data)
        self._fit = fit
        efficiency = np.nanmin(np.append(ess_bulk(fit.values) / len(fit), 1.0))
        self.effective_draws = float(efficiency / np.sum(self.weights**2))
        self.warnings = doubts
        if not self.pareto_k <= min(_MOST_K, 1 - 1 / np.log10(len(fit))) or self.effective_draws < _LEAST_DRAWS:
            self.warnings.append(
                f"The change is too large for reweighting (Pareto k {self.pareto_k:.2f}, "
                f"{self.effective_draws:.0f} effective draws). Estimate the variant instead."
            )

    def summary(self) -> "pd.DataFrame":
        """The new posterior beside the old.

        Returns:
            A row a parameter: old_mean, mean, the shift between them with its Monte Carlo error, old_sd and sd.
        """
        import pandas as pd

        values = self._fit.values.reshape(len(self), -1)
        old = values.mean(axis=0)
        new = self.weights @ values
        terms = len(self) * self.weights[:, None] * (values - new) - (values - old)
        columns = {"old_mean": old, "mean": new, "shift": new - old}
        columns["error"] = mcse_mean(terms.reshape(self._fit.values.shape))
        columns |= {"old_sd": values.std(axis=0), "sd": np.sqrt(self.weights @ (values - new) ** 2)}
        return pd.DataFrame(columns, pd.Index(list(self.params), name="parameter"))

    def __repr__(self) -> str:
        heading = f"Reweighted posterior: Pareto k {self.pareto_k:.2f}, {self.effective_draws:.0f} effective draws"
        return "\n".join([heading, self.summary().to_string(float_format=short), *self.warnings])


def reweight(
    fit: Fit, model: Model | None = None, data: "Data | None" = None, *, device: Device | None = None
) -> Reweighted:
    """The posterior of a variant, from a fit's draws and without sampling again.

    Args:
        fit: the result of `estimate`.
        model: a variant of `fit.model`, with other priors or calibrated values but the same estimated parameters.
        data: another sample.
        device: how the likelihoods are spread over cores or an accelerator.

    Returns:
        The draws, resampled. A change that is too large for reweighting gives a warning.

    Raises:
        RequestError: the variant estimates other parameters, or has no density at any draw.
    """
    require_fit(fit, needs_data=False)
    old = fit.model
    new = old if model is None else model
    require_model(new, constrained=True)
    doubts = []
    if odd := set(new.priors) ^ set(old.priors):
        raise RequestError(
            f"Reweighting keeps the estimated parameters, but only one of the models estimates {listing(sorted(odd))}."
        )
    log_weights = np.zeros(len(fit))
    for name, values in fit.params.items():
        before = old.priors[name]
        after = new.priors[name]
        if before is not after:
            log_weights += after.log_prob(values) - before.log_prob(values)
        gaps = np.array([values.min() - before.lower, before.upper - values.max()]) / values.std()
        if ((gaps < 1) & [after.lower < before.lower, after.upper > before.upper]).any():
            doubts.append(f"The new prior of {name} reaches beyond the old one's bounds, where there are no draws.")
    same = new.structure is old.structure and data is None and _givens(new) == _givens(old)
    data = fit.data if data is None else data
    if not same:
        if fit.data is None or old.sample.order > 1 or old.sample.filter:
            require_fit(fit, needs_data=True)
        if old.sample.has_system_priors or new.sample.has_system_priors:
            raise RequestError("With system priors, only the parameters' own priors can be changed by reweighting.")
        table = log_likelihood_batch(new, fit.params, data, new.sample.presample, device=device)
        log_weights += table["log_likelihood"].to_numpy() - np.ravel(fit.statistics["lp"] - fit.statistics["log_prior"])
    if not np.isfinite(log_weights).any():
        raise RequestError("The variant has no posterior density at any of the fit's draws. Estimate it instead.")
    result = Reweighted(fit, new, data, log_weights, doubts)
    for message in result.warnings:
        warnings.warn(message, DsgeWarning, stacklevel=2)
    return result


def _givens(model: Model) -> object:
    """What the likelihood depends on beside the equations and the data, for comparison with another model's."""
    calibration = {name: value for name, value in model.parameters.items() if name not in model.priors}
    sample = model.sample
    stated = [id(getattr(sample, name)) for name in ("initial", *sample.departures())]
    return (
        calibration,
        sample.presample,
        sample.demean,
        sample.constant,
        sample.trend_start,
        stated,
        choose_filter(model),
    )
