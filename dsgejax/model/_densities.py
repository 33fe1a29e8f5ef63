"""The standard families behind every prior.

All share one log density, so that a model's priors cost a handful of vector operations:

    constant + on_log * log(x) + on_complement * log(1 - x) - on_power * x^power - on_square * x^2
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import special

from ..core import Floats, Scalar


class Terms(NamedTuple):
    constant: float = 0.0
    on_log: float = 0.0
    on_complement: float = 0.0
    on_power: float = 0.0
    power: float = 0.0
    on_square: float = 0.0


class Density(NamedTuple):
    """A log density on `(x - location) / scale`. Each field is one number, or has one for each parameter."""

    lower: Scalar
    upper: Scalar
    """The ends of the support."""
    location: Scalar
    scale: Scalar
    constant: Scalar
    on_log: Scalar
    on_complement: Scalar
    on_power: Scalar
    power: Scalar
    on_square: Scalar

    def log_prob(self, values: Floats) -> Array:
        """`-inf` outside the support, with a gradient of zero."""
        standard = (jnp.asarray(values) - self.location) / self.scale
        uses_log = jnp.logical_or(self.on_log != 0, self.on_power != 0)
        uses_complement = jnp.not_equal(self.on_complement, 0)
        inside = (values >= self.lower) & (values <= self.upper) & (~uses_log | (standard > 0))
        inside &= ~uses_complement | (standard < 1)
        log = jnp.log(jnp.where(inside & uses_log, standard, 1.0))
        complement = jnp.log1p(-jnp.where(inside & uses_complement, standard, 0.0))
        result = self.constant + self.on_log * log + self.on_complement * complement
        result -= self.on_power * jnp.exp(self.power * log) + self.on_square * standard**2
        return jnp.where(inside, result, -jnp.inf)


class Family(NamedTuple):
    """Each function takes the two shapes first. None calls `scipy.stats`, which is slow to import."""

    support: tuple[float, float]
    terms: Callable[[float, float], Terms]
    cdf: Callable[[float, float, np.ndarray], np.ndarray]
    quantile: Callable[[float, float, np.ndarray], np.ndarray]
    mean: Callable[[float, float], float]
    variance: Callable[[float, float], float]


def _gamma_cdf(shape: float, power: float, x: np.ndarray) -> np.ndarray:
    tail = special.gammainc if power > 0 else special.gammaincc
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(tail(shape, x**power))


def _gamma_quantile(shape: float, power: float, probability: np.ndarray) -> np.ndarray:
    inverse_tail = special.gammaincinv if power > 0 else special.gammainccinv
    with np.errstate(divide="ignore"):
        return np.asarray(inverse_tail(shape, probability) ** (1 / power))


def _gamma_moment(shape: float, power: float, order: int) -> float:
    return special.poch(shape, order / power) if shape + order / power > 0 else math.inf


def _gamma_variance(shape: float, power: float) -> float:
    second = _gamma_moment(shape, power, 2)
    return second - _gamma_moment(shape, power, 1) ** 2 if second < math.inf else math.inf


FAMILIES = {
    # Where a flat prior has two bounds, it is this uniform law, moved and stretched.
    "flat": Family(
        support=(-math.inf, math.inf),
        terms=lambda *_: Terms(),
        cdf=lambda _, __, x: x,
        quantile=lambda _, __, probability: np.where((probability >= 0) & (probability <= 1), probability, np.nan),
        mean=lambda *_: 1 / 2,
        variance=lambda *_: 1 / 12,
    ),
    "normal": Family(
        support=(-math.inf, math.inf),
        terms=lambda *_: Terms(-math.log(2 * math.pi) / 2, on_square=0.5),
        cdf=lambda _, __, x: special.ndtr(x),
        quantile=lambda _, __, probability: special.ndtri(probability),
        mean=lambda *_: 0.0,
        variance=lambda *_: 1.0,
    ),
    "beta": Family(
        support=(0.0, 1.0),
        terms=lambda a, b: Terms(-special.betaln(a, b), a - 1, b - 1),
        cdf=special.betainc,
        quantile=special.betaincinv,
        mean=lambda a, b: a / (a + b),
        variance=lambda a, b: a * b / ((a + b) ** 2 * (a + b + 1)),
    ),
    # Stacy's generalised gamma: x^c is gamma with shape a. It holds the Weibull and all inverse gammas.
    "gamma": Family(
        support=(0.0, math.inf),
        terms=lambda a, c: Terms(math.log(abs(c)) - special.gammaln(a), a * c - 1, on_power=1.0, power=c),
        cdf=_gamma_cdf,
        quantile=_gamma_quantile,
        mean=lambda a, c: _gamma_moment(a, c, 1),
        variance=_gamma_variance,
    ),
}


class Law(NamedTuple):
    """The distribution of `location + scale * X`, for `X` of a family."""

    family: Family
    shapes: tuple[float, float]
    location: float
    scale: float

    def cdf(self, values: Sequence[float]) -> np.ndarray:
        standard = (np.array(values, dtype=float) - self.location) / self.scale
        return self.family.cdf(*self.shapes, np.clip(standard, *self.family.support))

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        return np.asarray(self.location + self.scale * self.family.quantile(*self.shapes, probability))

    def mean(self) -> float:
        return self.location + self.scale * self.family.mean(*self.shapes)

    def sd(self) -> float:
        return float(self.scale * np.sqrt(self.family.variance(*self.shapes)))
