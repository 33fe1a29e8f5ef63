"""Separating unit roots from stationary ones, with exact derivatives of every order."""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from ._dense import inverse, inverse_and_logdet
from ._schur import spectral_projector
from ._stein import solve_stein

_STATIONARY_RADIUS = 1 - 1e-6


@jax.custom_jvp
def unit_root_projector(transition: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The projector on the invariant subspace of roots of modulus above `1 - 1e-6`, along the others."""
    if transition.size == 0:
        return transition
    identity = jnp.eye(len(transition))
    projector = identity - spectral_projector(transition, identity, _STATIONARY_RADIUS)
    return jnp.where(jnp.trace(projector) < 0.5, 0.0, projector)


@unit_root_projector.defjvp
def _unit_root_projector_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    # The projector commutes with the transition, which gives one Stein equation for each corner block.
    (transition,), (change,) = primals, tangents
    unit = unit_root_projector(transition)
    rest = jnp.eye(len(transition)) - unit
    # Not `transition @ rest`: under vmap, XLA 0.10 aborts on a product that is only ever used transposed.
    stable = transition - transition @ unit
    backward = inverse(transition @ unit + rest) @ unit
    upper = solve_stein(backward, stable, backward @ change @ rest)
    lower = solve_stein(stable, backward, rest @ change @ backward)
    return unit, upper + lower


def pseudo_solve(
    matrix: Float[Array, "n n"], vector: Float[Array, " n *columns"], threshold: Array | float
) -> tuple[Float[Array, " n *columns"], Float[Array, ""], Int[Array, ""]]:
    """Solve `matrix x = vector` on the range of a positive semidefinite matrix.

    Returns a solution, the log of the product of the eigenvalues above `threshold`, and their number.
    The eigenvectors only choose a basis and are not differentiated, so repeated eigenvalues do no harm.
    """
    eigenvalues, eigenvectors = jnp.linalg.eigh(lax.stop_gradient(matrix))
    kept = eigenvalues > threshold
    basis = eigenvectors * jnp.where(kept, lax.rsqrt(jnp.where(kept, eigenvalues, 1.0)), 0.0)
    padding = jnp.diag(jnp.where(kept, 0.0, 1.0))
    image = matrix @ basis
    inverted, logdet = inverse_and_logdet(basis.T @ image + padding)
    log_product = inverse_and_logdet(image.T @ image + padding)[1] - logdet
    return basis @ (inverted @ (basis.T @ vector)), log_product, jnp.sum(kept)
