"""One parameter's prior."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from ..core import Floats, OwnAxes, later
from ..errors import PriorError
from ._densities import FAMILIES, Density, Law, Terms

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Arguments = dict[str, Any]
"""The keywords of a function of `dj.priors`, as JSON holds them."""


class Distribution(Protocol):
    """What a prior needs of a numpyro distribution."""

    def log_prob(self, value: Floats) -> Array: ...

    def shape(self) -> tuple[int, ...]: ...

    def sample(self, key: Array, sample_shape: tuple[int, ...]) -> Array: ...


@dataclass(frozen=True)
class Prior:
    """The law of `location + scale * X` between two bounds, for `X` of a standard family.

    The functions of `dj.priors` make these.

    Attributes:
        kind, arguments: the function that made it, and what that was given.
        family, shapes: the law of `X`.
        location, scale: how it is moved and stretched.
        lower, upper: the bounds.
        log_constant: added to the log density.
        distribution: the numpyro distribution, if the prior is one.
    """

    kind: str
    arguments: Arguments
    family: str
    shapes: tuple[float, float] = (0.0, 0.0)
    location: float = 0.0
    scale: float = 1.0
    lower: float = -math.inf
    upper: float = math.inf
    log_constant: float = 0.0
    distribution: Distribution | None = field(default=None, repr=False)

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

    def log_prob(self, value: ArrayLike) -> np.ndarray:
        """The log density.

        Args:
            value: a number or an array.

        Returns:
            An array of the same shape, which is `-inf` outside the bounds.
        """
        value = np.asarray(value, float)
        inside = (value >= self.lower) & (value <= self.upper)
        if self.distribution is None:
            density = _log_density(self.density(), value)
        else:
            density = self.distribution.log_prob(np.where(inside, value, self.quantile(0.5)))
        return np.where(inside, density, -np.inf)

    def density(self) -> Density:
        """Internal: the coefficients of the log density. For a numpyro distribution they hold its support alone."""
        terms = FAMILIES[self.family].terms(*self.shapes) if self.distribution is None else Terms()
        constant = terms.constant + self.log_constant - np.log(self.scale)
        return Density(*self.support, self.location, self.scale, constant, *terms[1:])

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        """Quantiles of the prior within its bounds.

        Args:
            probability: a number or an array, from 0 to 1.

        Returns:
            An array of the same shape.
        """
        if self.distribution is not None:
            return np.asarray(
                np.quantile(self._numpyro_draws(np.random.default_rng(0), 100_000), np.asarray(probability))
            )
        law = self._law()
        low, high = law.cdf([self.lower, self.upper])
        return law.quantile(low + np.asarray(probability) * (high - low))

    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Independent draws within the bounds.

        Args:
            generator: NumPy's source of random numbers.
            count: how many.

        Returns:
            A vector of them.
        """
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
        """Whether the density has a finite integral."""
        return math.isfinite(self.log_mass)

    @property
    def mean(self) -> float:
        """The mean before bounds are applied."""
        return float(self._law().mean() if self.distribution is None else self._numpyro_moment("mean"))

    @property
    def sd(self) -> float:
        """The standard deviation before bounds are applied."""
        return float(self._law().sd() if self.distribution is None else self._numpyro_moment("variance") ** 0.5)

    def replace(self, **arguments: float | Sequence[float] | None) -> "Prior":
        """The same kind of prior, stated otherwise.

        Args:
            arguments: those that change, such as `sd=0.2`.

        Returns:
            The new prior.
        """
        if self.distribution is not None or not arguments.keys() <= self.arguments.keys():
            raise PriorError(f"The prior {self} has no argument {', '.join(arguments)} to change.")
        return KINDS[self.kind](**(self.arguments | arguments))

    def plot(self, ax: OwnAxes = None) -> "Figure":
        """Draw the density.

        Args:
            ax: your own matplotlib axes.

        Returns:
            The figure.
        """
        return later.report.plot_prior(self, ax)

    def _law(self) -> Law:
        if self.family == "flat":
            if math.isinf(self.upper - self.lower):
                raise PriorError("A flat prior without two bounds has no draws, moments or quantiles.")
            low, high = self.arguments.get("support", (self.lower, self.upper))
            return Law(FAMILIES[self.family], self.shapes, low, high - low)
        return Law(FAMILIES[self.family], self.shapes, self.location, self.scale)

    def _numpyro_draws(self, generator: np.random.Generator, count: int) -> np.ndarray:
        assert self.distribution is not None
        return np.asarray(self.distribution.sample(jax.random.key(generator.integers(2**31)), (count,)))

    def _numpyro_moment(self, name: str) -> float:
        try:
            return float(getattr(self.distribution, name))
        except NotImplementedError:
            return math.nan

    def __repr__(self) -> str:
        defaults = (None, [0.0, 1.0]) if self.kind == "beta" else (None,)
        shown = {k: v for k, v in self.arguments.items() if v not in defaults and (k, v) != ("shift", 0)}
        return f"{self.kind}({', '.join(f'{key}={value}' for key, value in shown.items())})"


KINDS: dict[str, Callable[..., Prior]] = {}
"""The functions that make priors, by name. `priors.py` enters them."""

_log_density = jax.jit(Density.log_prob)


def as_prior(prior: Prior | Distribution, name: str) -> Prior:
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
