"""A DSGE-VAR's forecasts, and its responses under the model's own rotation (Del Negro and Schorfheide, 2004, 4.3)."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import solve_triangular
from jaxtyping import Float

from ..core import Coords, Data, Dates, Device, Floats, Labelled, require_count
from ..errors import RequestError
from ..filtering import Observations, observe, observed_table, var_moments
from ..model import Structure
from ..solution import System, follow
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._forecast import following_dates
from ._request import Request, Subject
from ._sample import Evidence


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
    evidence, _ = var_evidence(asked, data)
    if len(model.shocks) != len(model.observables):
        raise RequestError(
            f"A DSGE-VAR's responses need as many shocks as observables, not {len(model.shocks)} for "
            f"{len(model.observables)}. Switch some off with `without_shocks`."
        )
    analysis = _Responses(asked.structure, require_count("horizon", horizon))
    coords = {"horizon": range(horizon), "variable": asked.structure.observable_labels, "shock": model.shocks}
    return asked.over_draws(analysis, evidence, coords, "response of the VAR", draws=draws, seed=seed)


def dsge_var_forecast(
    subject: Subject,
    data: "Data | None" = None,
    horizon: int = 12,
    *,
    draws: int | None = None,
    seed: int = 0,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The VAR's forecasts from the end of the data, where `forecast` gives the model's.

    Args:
        subject: a `dsge_var` variant, or a solution, mode or fit of one.
        data: by default the fit's, or else the model's own.
        horizon: how many periods.
        draws: paths, each with its own coefficients; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        bands: the probabilities of equal-tailed bands, or None for every path by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        The observables' levels by statistic (or draw), date and variable.

    Example:
        >>> dj.dsge_var_forecast(dj.dsge_var(dj.load("small_nk"), lags=2), horizon=4, draws=50).shape[1:]
        (4, 3)
    """
    asked = Request(subject, None, bands, device)
    evidence, dates = var_evidence(asked, data)
    future = following_dates(dates, require_count("horizon", horizon))
    coords: Coords = {"date": future, "variable": asked.structure.observable_labels}
    analysis = _Forecast(asked.structure, horizon)
    result = asked.over_draws(analysis, evidence, coords, "forecast of the VAR", draws=draws, seed=seed)
    result.captions = result.captions._replace(last_observed=dates[-1])
    return result


def var_evidence(asked: Request, data: "Data | None") -> tuple[Evidence, Dates]:
    model = asked.model
    if model.sample.var is None:
        raise RequestError("The model is no DSGE-VAR. Make one with `dj.dsge_var`, and estimate that.")
    table = observed_table(model, asked.data if data is None else data)
    observations, dates = observe(model, table, model.sample.presample)
    return Evidence(observations, table.mean().to_numpy() if model.sample.demean else None), dates


class DrawnVar(NamedTuple):
    """A draw from the VAR's posterior given the model's parameters. Its state is one, and then the lags."""

    slopes: Float[Array, "observable state"]
    root: Float[Array, "observable observable"]
    """Of the errors' covariance."""
    status: Array

    @classmethod
    def of(cls, structure: Structure, solved: Solved, observations: Observations, key: Array) -> "DrawnVar":
        moments = var_moments(structure, jnp.asarray(solved.vector), solved.rules[0], observations)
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
        return cls(solve_triangular(factor[:count, :count], shifted, lower=True, trans="T").T, root, moments.status())

    def system(self) -> System:
        size, count = self.slopes.shape
        transition = jnp.eye(count, k=-size).at[0, 0].set(1.0).at[1 : 1 + size].set(self.slopes)
        return System(transition, jnp.zeros((count, size)).at[1 : 1 + size].set(self.root), self.slopes, self.root)

    def state_after(self, values: Floats, row: int | Array) -> Float[Array, " state"]:
        size, count = self.slopes.shape
        return jnp.append(1.0, jnp.asarray(values)[row - np.arange((count - 1) // size)])


@dataclass(frozen=True)
class _Responses:
    structure: Structure
    horizon: int

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        var = DrawnVar.of(self.structure, solved, evidence.observations, key)
        rotation, triangle = jnp.linalg.qr(solved.rules[0].on_shocks[-len(var.root) :].T)
        impact = jnp.linalg.cholesky(var.root @ var.root.T) @ (rotation * jnp.sign(jnp.diagonal(triangle))).T
        return var._replace(root=impact).system().responses(self.horizon), var.status


@dataclass(frozen=True)
class _Forecast:
    structure: Structure
    horizon: int

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        for_var, for_errors = jax.random.split(key)
        values = evidence.observations.values
        var = DrawnVar.of(self.structure, solved, evidence.observations, for_var)
        errors = jax.random.normal(for_errors, (self.horizon, len(var.root)))
        path = follow(var.system(), var.state_after(values, len(values) - 1), errors)
        return path if evidence.means is None else path + evidence.means, var.status
