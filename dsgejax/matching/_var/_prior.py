"""The conjugate Minnesota prior, and the posterior of a VAR under it or under a flat one.

With the rows of `Y = X B + E`, both have `S ~ inverse Wishart(scale, df)` and `B | S ~ N(mean, S x (R'R)^-1)`.
"""

import dataclasses
import math
import numbers
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy import optimize, special, stats

from ...core import unknown_name
from ...errors import DataError, DsgeWarning, RequestError
from ...linalg import autoregressions
from ._sample import Sample

_TIGHTNESS_RANGE = (0.005, 10.0)
_DIFFUSE = 1000.0  # the prior sd of an exogenous regressor's effect, in residual standard deviations


@dataclasses.dataclass(frozen=True)
class Minnesota:
    """A prior that pulls each series of a VAR towards a first-order autoregression of its own.

    The coefficient on lag `k` of series `j` in the equation of `i` has the standard deviation
    `tightness / k**decay * s_i / s_j`, where `s` is the residual sd of such an autoregression.

    Args:
        tightness: smaller is tighter. None takes the value with the highest marginal likelihood.
        own_lag: the prior mean of each series' own first lag: 1 for levels, 0 for growth rates. A dict gives it by
            series, with 1 for those that it leaves out.
        decay: how fast the prior tightens with the lag.
    """

    tightness: float | None = 0.2
    own_lag: float | Mapping[str, float] = 1.0
    decay: float = 1.0

    def __post_init__(self) -> None:
        means = self.own_lag.values() if isinstance(self.own_lag, Mapping) else [self.own_lag]
        if not all(map(_is_number, means)):
            raise RequestError(f"`own_lag` must be a number, or a dict of numbers by series, not {self.own_lag!r}.")
        if self.tightness is not None and not (_is_number(self.tightness) and self.tightness > 0):
            raise RequestError(f"`tightness` must be a positive number or None, not {self.tightness!r}.")
        if not (_is_number(self.decay) and self.decay >= 0):
            raise RequestError(f"`decay` must be a number of at least 0, not {self.decay!r}.")


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


class Posterior(NamedTuple):
    coefficients: Float[np.ndarray, "regressor n"]
    root: Float[np.ndarray, "regressor regressor"]
    scale: Float[np.ndarray, "n n"]
    degrees_of_freedom: int
    prior: Minnesota | None = None
    log_marginal_likelihood: float = math.nan

    def mean(self, lags: int) -> autoregressions.Estimate:
        return _estimate(self.coefficients, self.scale / (self.degrees_of_freedom - len(self.scale) - 1), lags)

    def draw(self, lags: int, count: int, generator: np.random.Generator) -> autoregressions.Estimate:
        law = stats.invwishart(self.degrees_of_freedom, self.scale)
        covariances = np.reshape(law.rvs(count, generator), (count, *self.scale.shape))
        noise = generator.normal(size=(count, *self.coefficients.shape))
        spread = np.linalg.inv(self.root) @ noise @ np.linalg.cholesky(covariances).mT
        return _estimate(self.coefficients + spread, covariances, lags)


def _estimate(coefficients: np.ndarray, covariance: np.ndarray, lags: int) -> autoregressions.Estimate:
    n = covariance.shape[-1]
    loadings, slopes = np.split(coefficients.mT, [coefficients.shape[-2] - lags * n], axis=-1)
    return autoregressions.Estimate(slopes.reshape(*slopes.shape[:-1], lags, n).swapaxes(-3, -2), loadings, covariance)


def _regress(rows: np.ndarray, regressors: int, degrees_of_freedom: int) -> Posterior:
    r = np.asarray(np.linalg.qr(rows, mode="r"))
    root, rest = r[:regressors, :regressors], r[regressors:, regressors:]
    return Posterior(np.linalg.solve(root, r[:regressors, regressors:]), root, rest.T @ rest, degrees_of_freedom)


def flat_posterior(sample: Sample, lags: int) -> Posterior:
    regressors = len(sample.regressors)
    return _regress(autoregressions.design(sample.y, lags, sample.z), regressors, len(sample.dates) - regressors)


def shrunk_posterior(sample: Sample, lags: int, prior: Minnesota) -> Posterior:
    if prior.tightness is not None:
        return _posterior_at(sample, lags, prior, prior.tightness)

    def cost(log_tightness: float) -> float:
        return -_posterior_at(sample, lags, prior, math.exp(log_tightness)).log_marginal_likelihood

    # A grid comes first, since the marginal likelihood can have two peaks.
    grid = np.log(np.geomspace(*_TIGHTNESS_RANGE, 40))
    best = int(np.argmin([cost(point) for point in grid]))
    if best in (0, len(grid) - 1):
        message = f"The best tightness is at the end of the range searched, {math.exp(grid[best]):g}."
        warnings.warn(message, DsgeWarning, stacklevel=3)
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    return _posterior_at(sample, lags, prior, math.exp(optimize.minimize_scalar(cost, bounds=around).x))


def _posterior_at(sample: Sample, lags: int, prior: Minnesota, tightness: float) -> Posterior:
    """The prior enters as dummy observations: one for each regressor, and one for each variance."""
    names = sample.variables
    n, k, periods = len(names), len(sample.regressors), len(sample.dates)
    sizes = _residual_sizes(sample, lags)
    on_lags = np.outer(np.arange(1, lags + 1.0) ** prior.decay, sizes).ravel() / tightness
    precision = np.concatenate([np.sqrt(np.mean(sample.z**2, axis=0)) / _DIFFUSE, on_lags])
    given = prior.own_lag if isinstance(prior.own_lag, Mapping) else dict.fromkeys(names, prior.own_lag)
    for name in given.keys() - set(names):
        raise unknown_name("series in `own_lag`:", name, names)
    mean = np.eye(k, n, -sample.z.shape[1]) * [given.get(name, 1.0) for name in names]
    dummies = np.block([[np.diag(precision), precision[:, None] * mean], [np.zeros((n, k)), np.diag(sizes)]])
    before = n + 2  # the fewest degrees of freedom with which the covariance has a prior mean
    after = before + periods
    found = _regress(np.vstack([autoregressions.design(sample.y, lags, sample.z), dummies]), k, after)
    evidence = (
        special.multigammaln(after / 2, n)
        - special.multigammaln(before / 2, n)
        - n * periods / 2 * math.log(math.pi)
        + n * np.sum(np.log(precision / np.abs(np.diag(found.root))))
        + before * np.sum(np.log(sizes))
        - after / 2 * np.linalg.slogdet(found.scale)[1]
    )
    used = dataclasses.replace(prior, tightness=tightness)
    return found._replace(prior=used, log_marginal_likelihood=float(evidence))


def _residual_sizes(sample: Sample, lags: int) -> Float[np.ndarray, " n"]:
    """Of each series' first-order autoregression with a constant, over the periods that are explained."""
    series = sample.y[lags - 1 :].T[:, :, None]
    sizes = np.sqrt(autoregressions.least_squares(series, 1).covariance[:, 0, 0])
    for name, size, values in zip(sample.variables, sizes, series, strict=True):
        if not size > autoregressions.COLLINEAR * np.abs(values).max():
            raise DataError(f"{name!r} has no shock: its own lag and a constant explain it exactly. Drop it.")
    return np.asarray(sizes)
