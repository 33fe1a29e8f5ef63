"""R-hat and effective sample sizes, as in Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

ArviZ gives the same numbers, but importing it takes seconds, and it loops over the parameters in Python. Draws have
the axes (chain, draw, parameter). Each result has one number a parameter, which is NaN where there are too few draws.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float
from scipy.special import ndtri

_Draws: TypeAlias = Float[np.ndarray, "chain draw parameter"]
_Each: TypeAlias = Float[np.ndarray, " parameter"]
Measure = Callable[[np.ndarray], np.ndarray]

_FEWEST_DRAWS = 8


def _measure(function: Measure) -> Measure:
    """Give NaN for too few draws, and for a parameter with a NaN among its draws."""

    @functools.wraps(function)
    def guarded(values: np.ndarray) -> np.ndarray:
        if values.shape[1] < _FEWEST_DRAWS:
            return np.full(values.shape[2], np.nan)
        with np.errstate(all="ignore"):
            return np.where(np.isnan(values).any(axis=(0, 1)), np.nan, function(values))

    return guarded


@_measure
def r_hat(values: _Draws) -> _Each:
    """The larger of the rank-normalised split R-hats of the draws and of their distances from the median."""
    if len(values) == 1:  # one chain is compared with itself, half against half
        values = values[:, : values.shape[1] // 2 * 2].reshape(2, -1, values.shape[2])
    halves = _halves(values)
    distances = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.asarray(np.fmax(_scale_reduction(_normal_scores(halves)), _scale_reduction(_normal_scores(distances))))


@_measure
def ess_bulk(values: _Draws) -> _Each:
    """The effective size of the rank-normalised draws."""
    return _effective_size(_normal_scores(_halves(values)))


@_measure
def ess_tail(values: _Draws) -> _Each:
    """The smaller of the effective sizes for the 5% and 95% quantiles."""
    limits = np.quantile(values, [0.05, 0.95], axis=(0, 1))
    return np.asarray(np.min([_effective_size(_halves(1.0 * (values <= limit))) for limit in limits], axis=0))


@_measure
def mcse_mean(values: _Draws) -> _Each:
    """The Monte Carlo standard error of the mean."""
    return np.asarray(values.std(axis=(0, 1), ddof=1) / np.sqrt(_effective_size(_halves(values))))


def _halves(values: _Draws) -> Float[np.ndarray, "2*chain draw//2 parameter"]:
    half = values.shape[1] // 2
    return np.concatenate([values[:, :half], values[:, -half:]])


def _normal_scores(values: _Draws) -> _Draws:
    ranks = pd.DataFrame(values.reshape(-1, values.shape[2])).rank().to_numpy()
    return np.asarray(ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(values.shape))


def _variances(values: _Draws) -> tuple[_Each, _Each]:
    """The variance within the chains, and the estimate that adds the variance between them."""
    within = values.var(axis=1, ddof=1).mean(axis=0)
    return within, within * (1 - 1 / values.shape[1]) + values.mean(axis=1).var(axis=0, ddof=1)


def _scale_reduction(values: _Draws) -> _Each:
    within, pooled = _variances(values)
    return np.asarray(np.sqrt(pooled / within))


def _effective_size(values: _Draws) -> _Each:
    """Geyer's estimate: autocorrelations are summed in pairs while those are positive, and made to fall."""
    chains, length, size = values.shape
    spectrum = np.fft.rfft(values - values.mean(axis=1, keepdims=True), 2 * length, axis=1)
    covariances = np.fft.irfft(np.mean(np.abs(spectrum) ** 2, axis=0), axis=0)[:length] / length
    within, pooled = _variances(values)
    correlations = 1 - (within - covariances) / pooled
    correlations[0] = 1

    count = (length - 1) // 2
    even, odd = correlations[: 2 * count : 2], correlations[1 : 2 * count : 2]
    pairs = even + odd
    summed = np.logical_and.accumulate(pairs[:-1] > 0, axis=0)
    total = np.sum(np.minimum.accumulate(pairs[:-1], axis=0), axis=0, where=summed)
    # The even lag of the first pair that is left out steadies the estimate for antithetic chains.
    last = summed.sum(axis=0), np.arange(size)
    remainder = np.where((even[last] > 0) | (pairs[last] >= 0), even[last], 0.0)
    draws = chains * length
    time = np.maximum(2 * total - 1 + remainder, 1 / np.log10(draws))
    return np.asarray(np.where(np.ptp(values, axis=(0, 1)) < 1e-15, draws, draws / time))
