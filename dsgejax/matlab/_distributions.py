"""Dynare's `mode_and_variance_to_mean`, with which files state a prior by its mode."""

import math
from collections.abc import Callable

from ._errors import MatlabError

_Moments = Callable[[float], tuple[float, float]]
"""The mean and the variance, for a positive number that makes the distribution tighter as it grows."""


def mean_from_mode(mode: float, variance: float, family: float, lower: float = 0.0, upper: float = 1.0) -> float:
    """`family` is 1 for a gamma, 2 and 3 for inverse gammas of the second and first type, and 4 for a beta."""
    from scipy import optimize

    width = upper - lower if family == 4 else 1.0
    if family not in (1, 2, 3, 4) or not (mode > lower and variance > 0 and (family != 4 or mode < upper)):
        raise MatlabError(
            "mode_and_variance_to_mean needs a mode inside the support, a variance, and a shape of 1 to 4"
        )
    if family == 2 and math.isinf(variance):
        raise MatlabError("mode_and_variance_to_mean needs a finite variance for an inverse gamma of the second type")
    moments = _moments(family, (mode - lower) / width)
    if family == 3 and math.isinf(variance):
        return lower + (mode - lower) * math.sqrt(1.5 * math.pi)  # with two degrees of freedom

    def excess(log_tightness: float) -> float:
        return moments(math.exp(log_tightness))[1] - variance / width**2

    if not excess(-25) > 0 > excess(18):
        raise MatlabError("mode_and_variance_to_mean finds no distribution with that mode and variance")
    return lower + width * moments(math.exp(optimize.brentq(excess, -25, 18, xtol=1e-14)))[0]


def _moments(family: float, mode: float) -> _Moments:
    from scipy import special

    def gamma(tightness: float) -> tuple[float, float]:
        scale = mode / tightness
        return mode + scale, (mode + scale) * scale

    def inverse_gamma(tightness: float) -> tuple[float, float]:
        mean = mode * (tightness + 3) / (tightness + 1)  # the shape is tightness + 2
        return mean, mean**2 / tightness

    def root_of_inverse_gamma(tightness: float) -> tuple[float, float]:
        scale = mode**2 * (tightness + 1.5)  # of the square, whose shape is tightness + 1
        mean = math.sqrt(scale) / special.poch(tightness + 0.5, 0.5)
        return mean, scale / tightness - mean**2

    def beta(tightness: float) -> tuple[float, float]:
        mean = (1 + tightness * mode) / (2 + tightness)  # the two shapes sum to tightness + 2
        return mean, mean * (1 - mean) / (3 + tightness)

    return [gamma, inverse_gamma, root_of_inverse_gamma, beta][int(family) - 1]
