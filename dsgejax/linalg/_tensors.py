"""Stein equations whose unknown has several axes, without ever forming a Kronecker product."""

from collections.abc import Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..core import Floats
from ._loops import Loop
from ._series import STEIN_DOUBLINGS

_NEGLIGIBLE = 1e-16
_STRIDE = 12


def along_axes(tensor: Floats, *matrices: Floats) -> Array:
    """`tensor` with each of its last axes multiplied from the right by one of `matrices`."""
    result = jnp.asarray(tensor)
    for matrix in matrices:
        result = jnp.tensordot(result, matrix, (result.ndim - len(matrices), 0))
    return result


def solve_tensor_stein(left: Float[Array, "m m"], rights: Sequence[Array], constant: Array) -> Array:
    """Solve `X = left along_axes(X, *rights) + constant`. NaN unless the spectral radii multiply to less than one."""
    if constant.size == 0:
        return constant
    factors = [left, *rights]
    result: Array = lax.custom_linear_solve(
        lambda x: x - _apply(factors, x),
        constant,
        solve=lambda _, c: _sum_series(factors, c),
        transpose_solve=lambda _, c: _sum_series([factor.T for factor in factors], c),
    )
    return result


class _Series(NamedTuple):
    total: Array
    powers: list[Array]
    doublings: Array
    remainder: Array

    def doubled(self) -> "_Series":
        powers = [power @ power for power in self.powers]
        remainder = jnp.sqrt(jnp.prod(jnp.stack([jnp.sum(power**2) for power in powers])))
        return _Series(self.total + _apply(self.powers, self.total), powers, self.doublings + 1, remainder)

    def is_unfinished(self) -> Array:
        return (self.doublings < STEIN_DOUBLINGS) & (self.remainder > _NEGLIGIBLE)


def _apply(factors: Sequence[Array], tensor: Array) -> Array:
    return jnp.tensordot(factors[0], along_axes(tensor, *factors[1:]), 1)


def _sum_series(factors: list[Array], constant: Array) -> Array:
    first = _Series(constant, factors, jnp.zeros((), int), jnp.ones(()))
    last = Loop(_Series.is_unfinished, _Series.doubled, _STRIDE).finish(first)
    return jnp.where(last.remainder <= _NEGLIGIBLE, last.total, jnp.nan)
