"""The likelihood of a VAR whose prior is an artificial sample from the model (Del Negro and Schorfheide, 2004)."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import multigammaln
from jaxtyping import Float

from ..core import Status, first_failure
from ..model import VAR_WEIGHT, Structure
from ..solution import Rule, System
from ._observations import Observations
from ._state_space import LOG_2PI

_DOGMATIC = 1e7  # from this weight on, rounding costs more than taking it for infinite


class VarMoments(NamedTuple):
    """Second moments of (one, the lags from the nearest on, today's observables)."""

    model: Float[Array, "term term"]
    """Per period."""
    data: Float[Array, "term term"]
    """Summed over the sample."""
    periods: Float[Array, ""]
    weight: Float[Array, ""]
    series: int

    @property
    def regressors(self) -> int:
        return len(self.model) - self.series

    def status(self) -> Array:
        return first_failure(
            (jnp.isnan(jnp.sum(self.model)), Status.UNIT_ROOT),
            (~(self.weight * self.periods >= len(self.model)), Status.IMPROPER_VAR),
            (~jnp.isfinite(jnp.sum(jnp.linalg.cholesky(self.model))), Status.STOCHASTIC_SINGULARITY),
        )


def var_moments(structure: Structure, vector: Array, rule: Rule, observations: Observations) -> VarMoments:
    schedule = observations.schedule
    assert schedule.filter.var is not None
    lags, size = schedule.filter.var.lags, len(structure.observables)
    rows = tuple(range(len(structure.columns), len(rule.levels)))
    moments = System.of(structure, rule, rows).moments(lags)
    covariances = jnp.where(moments.has_unit_root.any(), jnp.nan, moments.autocovariances)
    covariances = covariances.at[0].add(jnp.diag(rule.error_sd**2))
    ages = [*range(1, lags + 1), 0]
    centred = jnp.block([[covariances[b - a] if b >= a else covariances[a - b].T for b in ages] for a in ages])
    means = jnp.concatenate([jnp.ones(1), jnp.tile(rule.levels[-size:] * (not schedule.demean), lags + 1)])

    values = jnp.asarray(observations.values)
    first = max(lags, schedule.presample)
    terms = jnp.hstack([jnp.ones((len(values) - first, 1)), *(values[first - age : len(values) - age] for age in ages)])
    is_complete = ~jnp.isnan(terms).any(axis=1)
    terms = jnp.where(is_complete[:, None], terms, 0.0)
    periods = is_complete.sum() + float(first * schedule.filter.var.counts_lags)
    weight = vector[structure.parameters.index(VAR_WEIGHT)]
    return VarMoments(jnp.pad(centred, (1, 0)) + jnp.outer(means, means), terms.T @ terms, periods, weight, size)


def var_log_likelihood(moments: VarMoments) -> Float[Array, ""]:
    """The VAR's coefficients and covariance are integrated out."""
    size, count, periods = moments.series, moments.regressors, moments.periods
    is_dogmatic = moments.weight >= _DOGMATIC
    length = jnp.where(is_dogmatic, len(moments.model), moments.weight) * periods

    def log_integral(squares: Array, length: Array) -> Array:
        """Of the likelihood of a sample with these sums of squares, under the Jeffreys prior."""
        logs = jnp.log(jnp.diagonal(jnp.linalg.cholesky(squares)))
        freedom = length - count
        determinants = size * logs[:count].sum() + freedom * logs[count:].sum()
        return jnp.asarray(multigammaln(freedom / 2, size) - determinants - size * freedom * np.log(np.pi) / 2)

    prior = length * moments.model
    mixed = log_integral(prior + moments.data, length + periods) - log_integral(prior, length)
    factor = jnp.linalg.cholesky(moments.model)
    residuals = jnp.linalg.inv(factor)[count:]
    misfit = jnp.sum(residuals @ moments.data * residuals) + 2 * periods * jnp.log(jnp.diagonal(factor)[count:]).sum()
    return jnp.where(is_dogmatic, -(misfit + periods * size * LOG_2PI) / 2, mixed)
