"""The groups of ArviZ that take computing: the log likelihood by date, and draws from the priors and of the data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..analysis import Draws, one_step_log_likelihood, replicated_samples, sample_prior
from ..core import Device, require_count
from ..errors import RequestError
from ..filtering import observe
from ._arviz import variable_names

if TYPE_CHECKING:
    import xarray as xr

_PRIOR_DRAWS = 1000


def computed_groups(
    fit: Draws, chains: int, log_likelihood: bool, predictive: bool, prior: bool | int, seed: int, device: Device | None
) -> dict[str, "xr.Dataset"]:
    if fit.data is None and (log_likelihood or predictive):
        raise RequestError("This fit explains responses and not a sample, so it has no dates to predict or leave out.")
    groups = {}
    if log_likelihood:
        assert fit.data is not None
        terms = one_step_log_likelihood(fit, bands=None, device=device)
        # A date without observations would count as one that was predicted perfectly.
        seen = ~np.isnan(observe(fit.model, fit.data, 0)[0].values[fit.model.sample.presample :]).all(axis=1)
        dates = np.array(list(map(str, terms.coords["date"])))[seen]
        groups["log_likelihood"] = _dataset({"observables": terms.values[:, seen]}, chains, dates)
    if predictive:
        groups["posterior_predictive"] = _samples(fit, fit, chains, seed, device)
    if prior is not False:
        count = _PRIOR_DRAWS if prior is True else require_count("prior", prior)
        draws = sample_prior(fit.model, count, seed=seed, device=device)
        groups["prior"] = _dataset(draws.params, 1)
        if fit.data is not None:
            groups["prior_predictive"] = _samples(draws, fit, 1, seed + 1, device)
    return groups


def _samples(draws: Draws, fit: Draws, chains: int, seed: int, device: Device | None) -> "xr.Dataset":
    samples = replicated_samples(draws, fit.data, seed, device)
    series = dict(zip(samples.coords["variable"], np.moveaxis(samples.values, -1, 0), strict=True))
    return _dataset(series, chains, np.array(list(map(str, samples.coords["date"]))))


def _dataset(arrays: Mapping[str, np.ndarray], chains: int, dates: np.ndarray | None = None) -> "xr.Dataset":
    """`arrays` run over the draws, chain after chain, and then over any dates."""
    import xarray as xr

    coords = {"chain": np.arange(chains), "draw": np.arange(len(next(iter(arrays.values()))) // chains)}
    coords |= {} if dates is None else {"date": dates}
    shape = tuple(map(len, coords.values()))
    named = zip(variable_names(arrays), arrays.values(), strict=True)
    return xr.Dataset({name: (tuple(coords), np.reshape(values, shape)) for name, values in named}, coords)
