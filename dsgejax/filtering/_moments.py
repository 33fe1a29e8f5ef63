"""Moments of the data and of a model, and the large-sample density of the first around the second."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats
from ..linalg import whitener
from ..model import MomentConditions, Structure
from ..solution import Dynamics, Expanding, Method, Rule, System, expand, follow
from ._state_space import LOG_2PI


@dataclass(frozen=True)
class MomentLayout:
    """The means of some products of observables, for a sample of `periods`."""

    conditions: MomentConditions
    order: int
    periods: int
    centred: bool

    def of_model(self, structure: Structure, vector: Array, rule: Rule) -> Float[Array, " moment"]:
        """NaN where there is none: under a unit root, or where a simulation fails."""
        rows = tuple(range(len(structure.columns), len(rule.levels)))
        conditions = self.conditions
        method = Method(self.order, conditions.pruning)
        dynamics: Dynamics[object]
        if method.is_linear(structure):
            dynamics = System.of(structure, rule, rows)  # type: ignore[assignment]
        else:
            expansion = expand(Expanding(structure, self.order), vector, rule.levels) if self.order > 1 else None
            dynamics = method.dynamics(structure, vector, rule.levels, expansion, rows)  # type: ignore[assignment]
        levels = rule.levels[len(structure.columns) :]
        if conditions.simulations:
            length = conditions.burn_in + conditions.simulations * self.periods
            draws = jax.random.normal(jax.random.key(conditions.seed), (length, len(structure.shocks) + len(rows)))
            if conditions.shock_bound:
                draws = jnp.clip(draws, -conditions.shock_bound, conditions.shock_bound)
            shocks, errors = jnp.split(draws, [len(structure.shocks)], axis=1)
            sample = levels + follow(dynamics, dynamics.rest(), shocks)[:, : len(rows)] + rule.error_sd * errors
            sample = sample[conditions.burn_in :]
            means = jnp.nanmean(self.products(structure, sample - self.centred * sample.mean(axis=0)), axis=0)
            return jnp.where(jnp.isfinite(jnp.sum(sample)), means, jnp.nan)
        products = conditions.products
        moments = dynamics.moments(max(product[-1][1] for product in products))
        mean = jnp.where(moments.has_unit_root, jnp.nan, (levels + moments.mean) * (not self.centred))
        raw = moments.autocovariances.at[0].add(jnp.diag(rule.error_sd**2)) + jnp.outer(mean, mean)
        first, last = (np.array([structure.observables.index(product[i][0]) for product in products]) for i in (0, -1))
        lags, counts = np.array([(product[-1][1], len(product)) for product in products]).T
        return jnp.where(counts == 1, mean[first], raw[lags, first, last])

    def products(
        self, structure: Structure, sample: Float[Floats, "period observable"]
    ) -> Float[Array, "period moment"]:
        """NaN where a factor is missing, or lies before the sample."""
        reach = max(product[-1][1] for product in self.conditions.products)
        padded = jnp.pad(sample, ((reach, 0), (0, 0)))
        before = np.arange(len(sample))[:, None] < [product[-1][1] for product in self.conditions.products]
        columns = [
            jnp.prod(
                jnp.stack(
                    [padded[reach - lag :][: len(sample), structure.observables.index(name)] for name, lag in product]
                ),
                axis=0,
            )
            for product in self.conditions.products
        ]
        return jnp.where(before, jnp.nan, jnp.stack(columns, axis=1))

    def covariance(self, products: Float[Array, "period moment"], centre: Floats) -> Float[Array, "moment moment"]:
        """Of the gap between the data's moments and the model's, with the errors measured from `centre`.

        A product that is missing takes its mean, as in Dynare.
        """
        errors = jnp.where(jnp.isnan(products), jnp.nanmean(products, axis=0), products) - centre
        simulations = self.conditions.simulations
        return long_run_covariance(errors, self.conditions.lags) / len(errors) * (1 + (simulations and 1 / simulations))

    def log_density(self, structure: Structure, vector: Array, rule: Rule, data: Floats) -> Float[Array, ""]:
        products = self.products(structure, data)
        means = jnp.nanmean(products, axis=0)
        whiten, logdet = whitener(self.covariance(products, means))
        gaps = whiten @ (means - self.of_model(structure, vector, rule))
        return -(gaps @ gaps + logdet + len(gaps) * LOG_2PI) / 2


def long_run_covariance(errors: Float[Array, "period moment"], lags: int) -> Float[Array, "moment moment"]:
    """That of Newey and West (1987)."""
    # Bartlett's weights are those of the squares of moving sums.
    totals = jnp.cumsum(jnp.pad(errors, ((lags + 1, lags), (0, 0))), axis=0)
    sums = totals[lags + 1 :] - totals[: -lags - 1]
    return sums.T @ sums / (len(errors) * (lags + 1))
