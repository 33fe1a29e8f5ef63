"""One parameter's prior."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import jax
import numpy as np
from jax import Array

from ..core import Floats
from ..errors import PriorError
from ._densities import FAMILIES, Density, Law, Terms


class Distribution(Protocol):
    """What a prior needs of a numpyro distribution."""

    def log_prob(self, value: Floats) -> Array: ...

    def sample(self, key: Array, sample_shape: tuple[int, ...]) -> Array: ...


@dataclass(frozen=True)
class Prior:
    """The law of `location + scale * X` between `lower` and `upper`, for `X` of a standard family."""

    kind: str
    arguments: dict[str, Any]
    """The function of this module that made the prior, and what it was given."""
    family: str
    shapes: tuple[float, float] = (0.0, 0.0)
    location: float = 0.0
    scale: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf
    log_constant: float = 0.0
    distribution: Any = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.lower < self.upper:
            raise PriorError(f"The bounds of the {self.kind} prior leave no room: {self.lower:g} to {self.upper:g}.")

    @property
    def support(self) -> tuple[float, float]:
        """Where the density is positive. Bounds narrow it only for the kinds that are defined by them."""
        if self.kind == "truncated_normal" or self.family in ("flat", "numpyro"):
            return self.lower, self.upper
        low, high = FAMILIES[self.family].support
        return self.location + self.scale * low, self.location + self.scale * high

    def log_prob(self, value: Any) -> Any:
        """The log density: `-inf` outside the bounds."""
        value = np.asarray(value, float)
        if self.distribution is None:
            density = _log_density(self.density(), value)
        else:
            inside = (value >= self.lower) & (value <= self.upper)
            density = self.distribution.log_prob(np.where(inside, value, self.quantile(0.5)))
        return np.where((value >= self.lower) & (value <= self.upper), density, -np.inf)

    def density(self) -> Density:
        """The coefficients of the log density. For a numpyro distribution they hold its support alone."""
        terms = FAMILIES[self.family].terms(*self.shapes) if self.distribution is None else Terms()
        constant = terms.constant + self.log_constant - np.log(self.scale)
        return Density(*self.support, self.location, self.scale, constant, *terms[1:])

    def quantile(self, probability: Any) -> Any:
        """Quantiles of the prior within its bounds."""
        if self.distribution is not None:
            return np.quantile(self._numpyro_draws(np.random.default_rng(0), 100_000), probability)
        law = self._law()
        low, high = law.cdf([self.lower, self.upper])
        return law.quantile(low + np.asarray(probability) * (high - low))

    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        if self.distribution is not None:
            return self._numpyro_draws(generator, count)
        return self.quantile(generator.uniform(size=count))

    @property
    def log_mass(self) -> float:
        """The log of the density's integral, which is below zero where bounds cut it."""
        if self.distribution is not None:
            return 0.0
        if self.family == "flat":
            return self.log_constant + math.log(self.upper - self.lower)
        return self.log_constant + math.log(np.diff(self._law().cdf([self.lower, self.upper]))[0])

    @property
    def proper(self) -> bool:
        return math.isfinite(self.log_mass)

    @property
    def mean(self) -> float:
        """The mean before bounds are applied; `sd` likewise."""
        return float(self._law().mean() if self.distribution is None else self._numpyro_moment("mean"))

    @property
    def sd(self) -> float:
        return float(self._law().sd() if self.distribution is None else self._numpyro_moment("variance") ** 0.5)

    def replace(self, **arguments: Any) -> "Prior":
        """The same kind of prior with some arguments changed, such as `sd=0.2`."""
        if self.distribution is not None or not arguments.keys() <= self.arguments.keys():
            raise PriorError(f"The prior {self} has no argument {', '.join(arguments)} to change.")
        return KINDS[self.kind](**(self.arguments | arguments))

    def _law(self) -> Law:
        if self.family == "flat":
            if math.isinf(self.upper - self.lower):
                raise PriorError("A flat prior without two bounds has no draws, moments or quantiles.")
            low, high = self.arguments.get("support", (self.lower, self.upper))
            return Law(FAMILIES[self.family], self.shapes, low, high - low)
        return Law(FAMILIES[self.family], self.shapes, self.location, self.scale)

    def _numpyro_draws(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self.distribution.sample(jax.random.key(generator.integers(2**31)), (count,)))

    def _numpyro_moment(self, name: str) -> Any:
        try:
            return getattr(self.distribution, name)
        except NotImplementedError:
            return math.nan

    def __repr__(self) -> str:
        defaults = (None, [0.0, 1.0]) if self.kind == "beta" else (None,)
        shown = {k: v for k, v in self.arguments.items() if v not in defaults and (k, v) != ("shift", 0)}
        return f"{self.kind}({', '.join(f'{key}={value}' for key, value in shown.items())})"


KINDS: dict[str, Callable[..., Prior]] = {}
"""The functions that make priors, by name. `priors.py` enters them."""

_log_density = jax.jit(Density.log_prob)


def as_prior(prior: Any, name: str) -> Prior:
    if isinstance(prior, Prior):
        return prior
    support = getattr(prior, "support", None)
    if not hasattr(prior, "log_prob") or support is None or support.is_discrete or prior.shape() != ():
        raise PriorError(
            f"The prior of {name!r} must come from `dj.priors` or be a continuous scalar numpyro distribution, "
            f"not {prior!r}."
        )
    lower, upper = (
        float(getattr(support, "lower_bound", -math.inf)),
        float(getattr(support, "upper_bound", math.inf)),
    )
    return Prior(type(prior).__name__, {}, "numpyro", lower=lower, upper=upper, distribution=prior)
