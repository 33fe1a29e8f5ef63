"""Small dense operations whose derivatives need matrix products only."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int


@jax.custom_jvp
def inverse_and_logdet(matrix: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """The inverse and `log |det|` from one LU factorisation."""
    size = matrix.shape[0]
    if size == 0:
        return matrix, jnp.zeros(())
    factors, _, permutation = lax.linalg.lu(matrix)
    rows = (permutation[:, None] == jnp.arange(size)).astype(matrix.dtype)
    rows = lax.linalg.triangular_solve(factors, rows, left_side=True, lower=True, unit_diagonal=True)
    result = lax.linalg.triangular_solve(factors, rows, left_side=True, lower=False)
    return result, jnp.sum(jnp.log(jnp.abs(jnp.diagonal(factors))))


@inverse_and_logdet.defjvp
def _inverse_and_logdet_jvp(
    primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    result, logdet = inverse_and_logdet(*primals)
    change = result @ tangents[0]
    return (result, logdet), (-change @ result, jnp.sum(change * np.eye(len(change))))


def inverse(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    return inverse_and_logdet(matrix)[0]


def pseudo_inverse(matrix: Float[Array, "m n"], negligible: float) -> Float[Array, "n m"]:
    """For a matrix whose entries are scaled to about one, without the singular values that are `negligible`."""
    # The extra row and column fix the scale below which an entry is rounding error, even if all of them are.
    return jnp.linalg.pinv(jax.scipy.linalg.block_diag(matrix, jnp.ones((1, 1))), rtol=negligible)[:-1, :-1]


def symmetrize(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    return (matrix + matrix.T) / 2


def largest(array: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """The largest absolute entry, and 0 where there is none."""
    return jnp.max(jnp.abs(array), axis=axis, initial=0.0)


def deviations(variances: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """Square roots that are zero, with a zero derivative, where the variance is not positive."""
    return jnp.where(variances > 0, jnp.sqrt(jnp.where(variances > 0, variances, 1.0)), 0.0)


def spread(array: Array, places: Sequence[int] | np.ndarray, size: int, axis: int = -1) -> Array:
    """An array of `size` along `axis` that holds the slices of `array` at `places`, and zeros elsewhere."""
    places = np.asarray(places, dtype=int)
    axis %= array.ndim
    first = int(places[0]) if len(places) else 0
    padding = [(0, 0, 0)] * array.ndim
    if np.array_equal(places, first + np.arange(len(places))):
        padding[axis] = (first, size - first - len(places), 0)
        return lax.pad(array, 0.0, padding)
    if array.ndim == 2:
        return _picker(places, size).T @ array if axis == 0 else array @ _picker(places, size)
    padding[axis] = (0, size - len(places), 0)
    order = np.argsort(np.concatenate([places, np.setdiff1d(np.arange(size), places)]))
    return jnp.take(lax.pad(array, 0.0, padding), order, axis=axis, unique_indices=True, mode="clip")


def pick_rows(matrix: Float[Array, "m n"], rows: Int[np.ndarray, " k"]) -> Float[Array, "k n"]:
    """`matrix[rows]` for a finite matrix."""
    return _picker(rows, len(matrix)) @ matrix


def _picker(places: Int[np.ndarray, " k"], size: int) -> Float[Array, "k size"]:
    # A product is far quicker than indexing, whose derivative XLA compiles to a loop on a CPU.
    return (jnp.arange(size) == places[:, None]).astype(float)


@jax.custom_jvp
def whitener(covariance: Float[Array, "n n"]) -> tuple[Float[Array, "n n"], Float[Array, ""]]:
    """A matrix `W` with `W covariance W' = I`, and the log determinant of `covariance`.

    `W` is the inverse Cholesky factor, but its derivative is not kept triangular, which saves the solves.
    Use it only where rotating `W` changes nothing.
    """
    factor = lax.linalg.cholesky(covariance, symmetrize_input=False)
    result = lax.linalg.triangular_solve(factor, jnp.eye(len(factor)), left_side=True, lower=True)
    return result, 2 * jnp.sum(jnp.log(jnp.diagonal(factor)))


@whitener.defjvp
def _whitener_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    result, logdet = whitener(*primals)
    change = result @ symmetrize(tangents[0]) @ result.T
    return (result, logdet), (-change @ result / 2, jnp.sum(change * np.eye(len(change))))


@jax.custom_jvp
def square_root(covariance: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The symmetric square root of a positive semidefinite matrix, which may be singular."""
    roots, vectors = _roots(covariance)
    return vectors * roots @ vectors.T


@square_root.defjvp
def _square_root_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    roots, vectors = _roots(*primals)
    sums = roots + roots[:, None]
    weights = jnp.where(sums > 0, 1 / jnp.where(sums > 0, sums, 1.0), 0.0)
    return square_root(*primals), vectors @ (weights * (vectors.T @ tangents[0] @ vectors)) @ vectors.T


def _roots(covariance: Float[Array, "n n"]) -> tuple[Float[Array, " n"], Float[Array, "n n"]]:
    if covariance.size == 0:
        return jnp.zeros(0), covariance
    values, vectors = jnp.linalg.eigh(covariance)
    sound = values > 1e-15 * largest(values)
    return deviations(jnp.where(sound, values, 0.0)), vectors
