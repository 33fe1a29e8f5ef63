"""The responses of a DSGE-VAR, identified by the model's own rotation (Del Negro and Schorfheide, 2004, 4.3)."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import solve_triangular

from ..core import Data, Device, Labelled, require_count
from ..errors import RequestError
from ..filtering import Observations, observe, var_moments
from ..model import Structure
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._request import Request, Subject


def dsge_var_responses(
    subject: Subject,
    horizon: int = 40,
    *,
    data: "Data | None" = None,
    draws: int | None = None,
    seed: int = 0,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The VAR's responses to shocks of one standard deviation. Where they part from `irf`, the model is at fault.

    Args:
        subject: a `dsge_var` variant, or a solution, mode or fit of one. It needs as many shocks as observables.
        horizon: the number of periods, from the impact on.
        data: by default the fit's, or else the model's own.
        draws: of the VAR's coefficients; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        bands: the probabilities of equal-tailed bands, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By statistic, horizon, variable and shock.

    Example:
        >>> dj.dsge_var_responses(dj.dsge_var(dj.load("small_nk"), lags=2), 8, draws=50).shape[1:]
        (8, 3, 3)
    """
    asked = Request(subject, None, bands, device)
    model = asked.model
    if model.sample.var is None:
        raise RequestError("The model is no DSGE-VAR. Make one with `dj.dsge_var`, and estimate that.")
    if len(model.shocks) != len(model.observables):
        raise RequestError(
            f"A DSGE-VAR's responses need as many shocks as observables, not {len(model.shocks)} for "
            f"{len(model.observables)}. Switch some off with `without_shocks`."
        )
    data = asked.data if data is None else data
    observations, _ = observe(model, model.data() if data is None else data, model.sample.presample)
    analysis = _Responses(asked.structure, require_count("horizon", horizon))
    coords = {"horizon": range(horizon), "variable": asked.structure.observable_labels, "shock": model.shocks}
    return asked.over_draws(analysis, observations, coords, "response of the VAR", draws=draws, seed=seed)


@dataclass(frozen=True)
class _Responses:
    structure: Structure
    horizon: int

    def __call__(self, solved: Solved, observations: Observations, key: Array) -> Outcome:
        (rule,) = solved.rules
        moments = var_moments(self.structure, jnp.asarray(solved.vector), rule, observations)
        size, count = moments.series, moments.regressors
        weight = jnp.minimum(moments.weight, 1e12)  # which is infinite to rounding
        factor = jnp.linalg.cholesky(weight * moments.periods * moments.model + moments.data)
        for_squares, for_normals = jax.random.split(key)
        normals = jax.random.normal(for_normals, (count + size, size))

        # The covariance is inverse Wishart, by Bartlett's decomposition. Given it, the coefficients are normal.
        freedom = (1 + weight) * moments.periods - count - np.arange(size)
        bartlett = jnp.tril(normals[count:], -1) + jnp.diag(jax.random.chisquare(for_squares, freedom) ** 0.5)
        root = solve_triangular(bartlett, factor[count:, count:].T, lower=True).T
        shifted = factor[count:, :count].T + normals[:count] @ root.T
        slopes = solve_triangular(factor[:count, :count], shifted, lower=True, trans="T")[1:]

        rotation, triangle = jnp.linalg.qr(rule.on_shocks[-size:].T)
        impact = jnp.linalg.cholesky(root @ root.T) @ (rotation * jnp.sign(jnp.diagonal(triangle))).T

        def step(recent: Array, _: None) -> tuple[Array, Array]:
            return jnp.vstack([slopes.T @ recent, recent[:-size]]), recent[:size]

        first = jnp.zeros((count - 1, size)).at[:size].set(impact)
        return lax.scan(step, first, length=self.horizon)[1], moments.status()
