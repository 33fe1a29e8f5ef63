"""The ordered generalized Schur form by spectral division, from LU, QR and matrix products alone."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ._dense import inverse, inverse_and_logdet
from ._loops import Loop

# As in Dynare, so that unit roots count as stable.
STABLE_RADIUS = 1 + 1e-6

_SIGN_STEPS = 60
# Newton's iteration squares the error, so a step this small leaves rounding error only.
_LAST_STEP = 1e-7
_SQUARINGS = 40
_SQUARINGS_A_STRIDE = 10


class OrderedSchur(NamedTuple):
    """Orthogonal `q` and `z` for which `q' a z` and `q' b z` are block upper triangular."""

    q: Float[Array, "n n"]
    z: Float[Array, "n n"]
    stable_count: Int[Array, ""]
    """How many roots lie inside the radius; -1 where the pencil is singular and has no such count."""


def ordered_schur(
    a: Float[Array, "n n"], b: Float[Array, "n n"], leading: int, radius: float = STABLE_RADIUS
) -> OrderedSchur:
    """Order the roots of `det(a - root b) = 0`, with those inside `radius` in the leading block.

    The form holds where `stable_count == leading` and the stable subspace is a graph over the first
    `leading` coordinates, which are Blanchard and Kahn's order and rank conditions.
    """
    projector = spectral_projector(a, b, radius)
    trace = jnp.trace(projector)
    count = jnp.where(jnp.abs(trace - jnp.round(trace)) < 1e-3, jnp.round(trace), -1).astype(int)
    directions = jnp.linalg.qr(projector[:leading].T)[0]
    z = jnp.linalg.qr(projector @ directions, mode="complete")[0]
    q = jnp.linalg.qr(b @ z[:, :leading], mode="complete")[0]
    return OrderedSchur(q, z, count)


def spectral_projector(a: Float[Array, "n n"], b: Float[Array, "n n"], radius: float) -> Float[Array, "n n"]:
    """The projector on the right deflating subspace of the roots inside `radius`.

    The Cayley transform sends those roots to the left half plane, where the matrix sign is -1.
    """
    size = a.shape[0]

    def newton_step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        step, change, sign = state
        inverted, logdet = inverse_and_logdet(sign)
        # Scaling by the determinant speeds up the early steps, but would blur the last ones.
        scale = jnp.where(change > 1e-2, jnp.exp(-logdet / size), 1.0)
        following = (scale * sign + inverted / scale) / 2
        return step + 1, jnp.sqrt(jnp.sum((following - sign) ** 2) / jnp.sum(following**2)), following

    cayley = inverse(a + radius * b) @ (a - radius * b)
    _, change, sign = lax.while_loop(
        lambda state: (state[0] < _SIGN_STEPS) & (state[1] > _LAST_STEP),
        newton_step,
        (jnp.array(0), jnp.ones(()), cayley),
    )
    return jnp.where(change < 1e-3, (jnp.eye(size) - sign) / 2, jnp.nan)


def powers_vanish(matrix: Float[Array, "n n"], radius: float = STABLE_RADIUS) -> Bool[Array, ""]:
    """Whether every eigenvalue lies inside `radius`: true once any power has a norm below one."""

    def norm(power: Array) -> Array:
        return jnp.max(jnp.sum(jnp.abs(power), axis=1), initial=0.0)

    squaring = Loop[tuple[Array, Array]](
        lambda state: (state[0] < _SQUARINGS) & (norm(state[1]) >= 1),
        lambda state: (state[0] + 1, state[1] @ state[1]),
        _SQUARINGS_A_STRIDE,
    )
    _, power = squaring.finish((jnp.zeros((), int), matrix / radius))
    return (norm(power) < 1) & jnp.all(jnp.isfinite(power))


def count_unstable(matrix: Float[Array, "n n"]) -> Float[Array, ""]:
    """How many eigenvalues lie outside the stable radius. The usual answer, none, takes products alone."""

    def count() -> Array:
        stable = jnp.trace(spectral_projector(matrix, jnp.eye(len(matrix)), STABLE_RADIUS))
        return jnp.nan_to_num(len(matrix) - jnp.round(stable), nan=1.0)

    result: Array = lax.cond(powers_vanish(matrix) | ~jnp.isfinite(jnp.sum(matrix)), lambda: jnp.zeros(()), count)
    return result
