"""The sum of `L^k C R^k` over all k, by doubling the number of terms."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float, Int

from ._loops import Loop

STEIN_DOUBLINGS = 50
_NEGLIGIBLE = 1e-16
# 2^12 terms sum the series where the spectral radii multiply to 0.99.
_STRIDE = 12
# Up to this limit, taking every doubling costs an accelerator about twice the usual number, and saves it the loop.
_FEW_DOUBLINGS = 26


class Series(NamedTuple):
    """The sum of the first `2^doublings` terms."""

    total: Float[Array, "m n"]
    powers: tuple[Array, ...]
    """`L` and `R`, or `L` alone when `R = L'`, to the power of the number of terms."""
    doublings: Int[Array, ""]
    remainder: Float[Array, ""]
    """A bound on the other terms, as a share of the whole sum."""

    @classmethod
    def start(cls, factors: tuple[Array, ...], constant: Array) -> "Series":
        return cls(constant, factors, jnp.zeros((), int), jnp.ones(()))

    def doubled(self) -> "Series":
        left = self.powers[0]
        right = self.powers[1] if len(self.powers) == 2 else left.T
        powers = tuple(power @ power for power in self.powers)
        remainder = jnp.sqrt(jnp.sum(powers[0] ** 2) * jnp.sum(powers[-1] ** 2))
        return Series(self.total + left @ self.total @ right, powers, self.doublings + 1, remainder)

    def value(self) -> Array:
        """The sum, or NaN if the terms have not died out."""
        return jnp.where(self.remainder <= _NEGLIGIBLE, self.total, jnp.nan)


def doubling(limit: int = STEIN_DOUBLINGS, stride: int = _STRIDE) -> Loop[Series]:
    """The loop that doubles a series until the rest is negligible, at most `limit` times."""
    return Loop(lambda series: (series.doublings < limit) & (series.remainder > _NEGLIGIBLE), Series.doubled, stride)


def sum_by_doubling(factors: tuple[Array, ...], constant: Float[Array, "m n"], limit: int) -> Float[Array, "m n"]:
    """The whole sum for `factors = (L, R)` or `(L,)`; NaN if `limit` doublings do not reach it."""
    series = Series.start(factors, constant)
    if limit <= _FEW_DOUBLINGS:
        return doubling(limit, stride=limit).advance(series).value()
    return doubling(limit).finish(series).value()
