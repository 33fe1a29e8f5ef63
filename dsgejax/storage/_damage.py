"""Noticing that a saved fit is not as it was written. netCDF itself checks a file's structure, but not its numbers."""

import hashlib
from collections.abc import Mapping

import jax
import numpy as np
import xarray as xr

from ..inference import Fit, log_posterior
from ..model import JointPrior

_GROUPS = ("posterior", "sample_stats", "observed_data", "model_check")


def checksum(description: str, groups: Mapping[str, xr.Dataset]) -> str:
    """Of what a fit is rebuilt from. Groups that a user adds with ArviZ are no part of it."""
    digest = hashlib.sha256(description.encode())
    for group in filter(groups.__contains__, _GROUPS):
        for name in sorted(map(str, groups[group].data_vars)):
            values = groups[group][name].to_numpy().astype("<f8")
            digest.update(f"{group}/{name}{values.shape}".encode())
            digest.update(np.where(np.isnan(values), np.nan, values).tobytes())  # NaN has many spellings
    return digest.hexdigest()


def contradiction(fit: Fit) -> str | None:
    """What is impossible in a fit that was saved without a checksum, if anything is."""
    values = fit.values
    if not np.isfinite(values).all():
        return "some draws are not numbers"
    density = fit.statistics["lp"]
    if not np.isfinite(density).all() or not density.all():
        return "some of its posterior densities are zero or not numbers"
    stuck_at_zero = ((values[:, 1:] == 0) & (values[:, :-1] == 0)).any(axis=-1)
    if (stuck_at_zero & (np.diff(density, axis=1) != 0)).any():
        return "there is a run of zeros among its draws"
    prior = JointPrior(fit.model.priors.values())
    densities = jax.jit(jax.vmap(prior.log_prob))(values.reshape(-1, values.shape[-1]))
    if not np.allclose(densities, fit.statistics["log_prior"].ravel(), rtol=1e-6, atol=1e-5):
        return "its draws do not have the prior densities that were saved with them"
    # The likelihood is slow to compile, so it is asked only about data that look like overwritten bytes.
    if fit.data is not None and ((sizes := np.abs(fit.data.to_numpy())) < 1e-100).any() | (sizes > 1e100).any():
        first = dict(zip(fit.params, values[0, 0], strict=True))
        again = log_posterior(fit.model, first, fit.data, fit.model.sample.presample)
        if not np.isclose(again, density[0, 0], rtol=1e-5, atol=1e-3):
            return "its data do not give the posterior density that was saved with them"
    return None
