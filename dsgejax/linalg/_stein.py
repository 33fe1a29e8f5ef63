"""Stein and Lyapunov equations, solved by doubling and differentiated implicitly."""

from functools import partial

from jax import Array, lax
from jaxtyping import Float

from .. import native
from ._dense import symmetrize
from ._series import STEIN_DOUBLINGS, sum_by_doubling

# 2^25 terms sum a root of 1 - 1e-6, Dynare's edge of stationarity, and nothing much nearer to one.
_LYAPUNOV_DOUBLINGS = 25


def solve_stein(
    left: Float[Array, "m m"], right: Float[Array, "n n"], constant: Float[Array, "m n"]
) -> Float[Array, "m n"]:
    """Solve `X = left X right + constant`. NaN unless the spectral radii multiply to less than one."""
    if constant.size == 0:
        return constant
    result: Array = lax.custom_linear_solve(
        lambda x: x - left @ x @ right,
        constant,
        solve=lambda _, c: _sum_series((left, right), c, STEIN_DOUBLINGS),
        transpose_solve=lambda _, c: _sum_series((left.T, right.T), c, STEIN_DOUBLINGS),
    )
    return result


def solve_lyapunov(transition: Float[Array, "n n"], noise: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """Solve `P = transition P transition' + noise`. NaN if `transition` has a unit root."""
    if noise.size == 0:
        return noise
    return symmetrize(
        lax.custom_linear_solve(
            lambda x: x - transition @ x @ transition.T,
            noise,
            solve=lambda _, c: _sum_series((transition,), c, _LYAPUNOV_DOUBLINGS),
            transpose_solve=lambda _, c: _sum_series((transition.T,), c, _LYAPUNOV_DOUBLINGS + 1),
        )
    )


def _sum_series(factors: tuple[Array, ...], constant: Array, limit: int) -> Array:
    """The sum of `L^k constant R^k` over all k, for `factors = (L, R)`, or `(L,)` when `R = L'`."""
    return native.either(
        partial(native.sum_series, limit=limit), partial(sum_by_doubling, limit=limit), factors, constant
    )
