"""Independent priors as arrays, so that changing one compiles nothing."""

import math
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..core import Floats
from ._densities import Density
from ._prior import Distribution, Prior

_NO_BOUNDS = (-np.inf, np.inf)


class _Ends(NamedTuple):
    """How each parameter's bounds shape its map to an unbounded coordinate."""

    both: np.ndarray
    one: np.ndarray
    soft: np.ndarray
    """Whether it has two bounds; one; and one beyond which the map turns straight."""
    anchor: np.ndarray
    span: np.ndarray
    """The bound from which it is measured, and in what unit."""


_Others = tuple[tuple[int, Distribution], ...]


@jax.tree_util.register_pytree_node_class
class JointPrior:
    """The density of a vector of parameters, and its map to unbounded coordinates.

    With `walls`, a parameter whose density does not fade at its bounds is its own coordinate, and a sampler must
    keep it between `walls[0]` and `walls[1]`. Any map that sends such a bound to infinity bends the posterior's
    ridges into funnels there.
    """

    def __init__(self, priors: Iterable[Prior], walls: bool = False) -> None:
        priors = list(priors)
        bounds = np.array([(prior.lower, prior.upper) for prior in priors], dtype=float).reshape(-1, 2)
        walled = np.array([walls and _ends_abruptly(prior) for prior in priors], dtype=bool)[:, None]
        self.walls: np.ndarray = np.where(walled, bounds, _NO_BOUNDS).T
        rows = []
        for prior, mapped in zip(priors, np.where(walled, _NO_BOUNDS, bounds), strict=True):
            rows.append([*mapped, _knee(prior), *prior.density()])
        self.table: np.ndarray = np.array(rows, dtype=float).reshape(len(rows), 3 + len(Density._fields)).T
        self.others = tuple((i, prior.distribution) for i, prior in enumerate(priors) if prior.distribution is not None)

    def without_map(self) -> "JointPrior":
        """The same density with each parameter as its own coordinate. It runs the same compiled code."""
        table = self.table.copy()
        table[:2] = np.array(_NO_BOUNDS)[:, None]
        return self.tree_unflatten(self.others, (table, self.walls))

    def log_prob(self, values: Float[Floats, " parameter"]) -> Float[Array, ""]:
        return jnp.sum(self.log_probs(values))

    def log_probs(self, values: Float[Floats, " parameter"]) -> Float[Array, " parameter"]:
        result = Density(*self.table[3:]).log_prob(values)
        inside = result > -jnp.inf
        for i, distribution in self.others:
            harmless = self.constrain(jnp.zeros_like(result))[0][i]
            result = result.at[i].set(distribution.log_prob(jnp.where(inside[i], values[i], harmless)))
        return jnp.where(inside, result, -jnp.inf)

    def within_bounds(self, values: Float[Floats, " parameter"]) -> Bool[Array, ""]:
        return jnp.all((values >= self.table[0]) & (values <= self.table[1]))

    def _ends(self, xp: ModuleType) -> _Ends:
        lower, upper = self.table[:2]
        has_lower, has_upper = xp.isfinite(lower), xp.isfinite(upper)
        anchor = xp.where(has_lower, lower, xp.where(has_upper, upper, 0.0))
        span = xp.where(has_lower & has_upper, upper - lower, xp.where(has_upper, -1.0, 1.0))
        soft = (has_lower ^ has_upper) & (self.table[2] > 0)
        span = span * xp.where(soft, self.table[2], 1.0)
        return _Ends(has_lower & has_upper, has_lower ^ has_upper, soft, anchor, span)

    def constrain(self, free: Float[Floats, " parameter"]) -> tuple[Float[Array, " parameter"], Float[Array, ""]]:
        """Parameters from unbounded coordinates (logistic, exponential or softplus), and the log Jacobian."""
        both, one, soft, anchor, span = self._ends(jnp)
        softplus, log_share = jnp.logaddexp(0.0, free), -jnp.logaddexp(0.0, -free)
        log_slope = jnp.where(both | soft, log_share, jnp.where(one, free, 0.0))
        values = jnp.where(both | one, anchor + span * jnp.where(soft, softplus, jnp.exp(log_slope)), free)
        return values, jnp.sum(jnp.log(jnp.abs(span)) + log_slope - jnp.where(both, softplus, 0.0))

    def unconstrain(self, values: Float[np.ndarray, "*point parameter"]) -> Float[np.ndarray, "*point parameter"]:
        """The inverse of `constrain`. A value on its bound is moved just inside."""
        both, one, soft, anchor, span = self._ends(np)
        inner = np.clip((values - anchor) / span, 1e-9, np.where(both, 1 - 1e-9, np.inf))
        free = np.where(soft, inner + np.log(-np.expm1(-inner)), np.log(inner) - np.log1p(-np.where(both, inner, 0.0)))
        return np.where(both | one, free, values)

    def slopes(self, free: Float[np.ndarray, "*point parameter"]) -> Float[np.ndarray, "*point parameter"]:
        """The derivative of each parameter with respect to its unbounded coordinate."""
        both, one, soft, _, span = self._ends(np)
        return np.asarray(span * np.exp(np.where(both | one, free - (2 * both + soft) * np.logaddexp(0.0, free), 0.0)))

    def tree_flatten(self) -> tuple[tuple[np.ndarray, np.ndarray], _Others]:
        return (self.table, self.walls), self.others

    @classmethod
    def tree_unflatten(cls, others: _Others, leaves: Sequence[np.ndarray]) -> "JointPrior":
        prior = object.__new__(cls)
        prior.table, prior.walls = leaves
        prior.others = others
        return prior


def _ends_abruptly(prior: Prior) -> bool:
    """True of uniform, normal and exponential priors, however they are stated."""
    return prior.family in ("flat", "normal") or np.allclose(prior.shapes, 1.0)


def _knee(prior: Prior) -> float:
    """The distance from a single bound beyond which the map is straight; zero for a logarithm throughout.

    The data often pin a sum of parameters tightly, and a logarithm would bend that ridge into a funnel. Heavy tails
    still need one.
    """
    if prior.kind == "gamma":
        return prior.scale * math.sqrt(prior.shapes[0]) / 8
    return prior.scale / 8 if prior.family == "normal" else 0.0
