"""Scales for the rows and columns of a linear system, under which no verdict on it depends on units."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ._dense import inverse, largest, spread

# With an entry below this after scaling by the largest ones, the units may be far apart.
_SUSPECT = 1e-6
_ROUNDS = 3
# An entry whose logarithm lies this far below zero has half the weight in the next round.
_FAR_BELOW = 3.0
_RIDGE = 1e-9


def balance(blocks: list[tuple[Array, np.ndarray]], width: int) -> tuple[Float[Array, " row"], Float[Array, " column"]]:
    """Factors for the rows and for the `width` columns, after which the largest entry of each is about one.

    Each block is a matrix, with the columns that its own stand for.
    """
    sizes = jnp.stack([spread(jnp.abs(matrix), columns, width) for matrix, columns in blocks])
    rows, columns = _by_largest(sizes, jnp.ones(width))
    is_suspect = jnp.any((sizes > 0) & (sizes * rows[:, None] * columns < _SUSPECT))
    scales: tuple[Array, Array] = lax.cond(
        is_suspect, lambda: _by_largest(sizes, _by_logarithms(sizes)), lambda: (rows, columns)
    )
    return scales


def _by_largest(
    sizes: Float[Array, "block row column"], columns: Float[Array, " column"]
) -> tuple[Float[Array, " row"], Float[Array, " column"]]:
    rows = _reciprocal(largest(sizes * columns, (0, 2)))
    return rows, _reciprocal(largest(sizes * rows[:, None], (0, 1)))


def _by_logarithms(sizes: Float[Array, "block row column"]) -> Float[Array, " column"]:
    """The column factors that bring the entries' logarithms nearest to zero (Curtis and Reid, 1972).

    Scaling by the largest entries depends on the units that it starts from, and this does not. Entries that stay
    tiny, such as a zero with rounding error, lose their weight.
    """
    present = sizes > 0
    logs = jnp.log(jnp.where(present, sizes, 1.0))
    weights = 1.0 * present
    for _ in range(_ROUNDS):
        links, sums = weights.sum(axis=0), (weights * logs).sum(axis=0)
        per_row = _reciprocal(links.sum(axis=1))
        shares = links * per_row[:, None]
        normal = jnp.diag(links.sum(axis=0) + _RIDGE) - links.T @ shares
        columns = inverse(normal) @ (sums.sum(axis=1) @ shares - sums.sum(axis=0))
        rows = -per_row * sums.sum(axis=1) - shares @ columns
        weights = present / (1 + (jnp.minimum(logs + rows[:, None] + columns, 0.0) / _FAR_BELOW) ** 2)
    return jnp.exp(columns)


def _reciprocal(sizes: Array) -> Array:
    return 1 / jnp.where(sizes > 0, sizes, 1.0)
