"""A recording's operations on JAX's scalars. Only a model that is being traced imports this."""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..optimize import Evaluation, Root, RootFinder, move_of_root

Real: TypeAlias = float | Array
_TOLERANCE = 1e-9
_LEAST_UNIT = 1e-3


def _select(condition: Real, chosen: Real, other: Real) -> Real:
    if isinstance(condition, float | int):
        return chosen if condition else other
    return lax.select(condition != 0, chosen, other)


def _truth(test: Callable[..., Array]) -> Callable[..., Real]:
    return lambda *operands: lax.select(test(*operands), 1.0, 0.0)


def _power(base: Real, exponent: Real) -> Real:
    """The general power has no derivative at a negative base."""
    if isinstance(exponent, float) and abs(exponent) < 100 and exponent.is_integer():
        return lax.integer_pow(base, int(exponent))
    return lax.pow(base, exponent)


_AS_IN_LAX = (
    "exp log log1p expm1 sqrt cbrt abs sign floor ceil sin cos tan asin acos atan atan2 sinh cosh tanh erf erfc"
)
_OPERATIONS: dict[str, Callable[..., Real]] = {
    **{name: getattr(lax, name) for name in [*_AS_IN_LAX.split(), "asinh", "acosh", "atanh", "betainc"]},
    "+": lax.add,
    "-": lax.sub,
    "*": lax.mul,
    "/": lax.div,
    "^": _power,
    "<": _truth(lax.lt),
    ">": _truth(lax.gt),
    "<=": _truth(lax.le),
    ">=": _truth(lax.ge),
    "==": _truth(lax.eq),
    "!=": _truth(lax.ne),
    "&": _truth(lambda x, y: lax.ne(x, 0.0) & lax.ne(y, 0.0)),
    "|": _truth(lambda x, y: lax.ne(x, 0.0) | lax.ne(y, 0.0)),
    "isnan": _truth(lambda x: lax.ne(x, x)),
    "maximum": lax.max,
    "minimum": lax.min,
    "select": _select,
    "erfinv": lax.erf_inv,
    "gamma": jax.scipy.special.gamma,
    "gammaln": lax.lgamma,
    "gammainc": lax.igamma,
    "psi": lax.digamma,
    "ndtri": lambda share: math.sqrt(2) * lax.erf_inv(2 * share - 1),
}


def apply(operation: str, operands: Sequence[Real]) -> Real:
    return _OPERATIONS[operation](*(float(item) if isinstance(item, int) else item for item in operands))


class Solver:
    """A root as a function of the given numbers, differentiated implicitly and to any order."""

    def __init__(
        self, residuals: Callable[[Sequence[Real]], list[Real]], start: np.ndarray, bracket: tuple[float, float]
    ) -> None:
        self._scalar_residuals = residuals
        self._start = start
        self._bracket = bracket
        self._root = jax.custom_jvp(self._search)
        self._root.defjvp(self._root_jvp)
        # One traced function, so that a model that uses the root in several places looks for it once.
        self._compiled = jax.jit(self._root)

    def __call__(self, given: Sequence[Real]) -> list[Real]:
        root, _ = self._compiled(jnp.stack([jnp.asarray(item, float) for item in given]))
        return list(root)

    def _residuals(self, unknowns: Array, given: Array) -> Array:
        return jnp.stack([jnp.asarray(item, float) for item in self._scalar_residuals([*unknowns, *given])])

    def _evaluation(self, given: Array, unknowns: Array) -> Evaluation:
        jacobian, residuals = jax.jacfwd(lambda x: (self._residuals(x, given),) * 2, has_aux=True)(unknowns)
        is_inside = jnp.all((unknowns >= self._bracket[0]) & (unknowns <= self._bracket[1]))
        residuals = jnp.where(is_inside, residuals, jnp.nan)
        reach = jnp.abs(jacobian)
        sizes = reach @ jnp.maximum(jnp.abs(unknowns), _LEAST_UNIT)
        point = Evaluation(unknowns, residuals, jacobian, reach, sizes, residuals)
        return point._replace(tolerated=point.relative)

    def _search(self, given: Array) -> tuple[Array, Array]:
        """The root, and one for each unknown that the equations leave open."""
        start = jnp.asarray(self._start)
        height = jax.eval_shape(self._residuals, start, given).size
        find = RootFinder(np.ones((height, start.size), bool), np.zeros(start.size, int), _TOLERANCE)
        point, held = find(lambda unknowns: self._evaluation(given, unknowns), start)
        return jnp.where(jnp.all(point.relative <= _TOLERANCE), point.unknowns, jnp.nan), held.astype(float)

    def _root_jvp(
        self, primals: tuple[Array], tangents: tuple[Array]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        (given,) = primals
        unknowns, held = self._root(given)
        _, change = jax.jvp(lambda values: self._residuals(unknowns, values), primals, tangents)
        move = move_of_root(Root(self._evaluation(given, unknowns), held > 0), change, jnp.zeros_like(unknowns))
        return (unknowns, held), (move, jnp.zeros_like(held))
