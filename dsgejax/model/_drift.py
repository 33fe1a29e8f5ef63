"""Linear growth in a model with a unit root, as in a random walk with drift.

With `c` the residuals at the given levels, the path `levels + shift + growth t` solves the linearised equations if
`total growth = 0` and `total shift + slope growth + c = 0`, for `total = lag + now + lead` and `slope = lead - lag`.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..linalg import largest, pseudo_inverse
from ._pattern import LAG, LEAD, NOW, Pattern

_SINGULAR = 1e-11
_NEGLIGIBLE = 1e-12


class Path(NamedTuple):
    shift: Float[Array, " row"]
    growth: Float[Array, " row"]


def find_path(
    pattern: Pattern, entries: Float[Array, " entry"], residuals: Float[Array, " equation"]
) -> tuple[Path, Float[Array, " equation"]]:
    """The path, and the relative residuals that it leaves. Where nothing grows, the given levels stand unchecked."""
    lag, now, lead = (pattern.matrix(entries, timing) for timing in (LAG, NOW, LEAD))
    sizes = lax.stop_gradient(largest(jnp.hstack([lag, now, lead]), axis=1))
    sizes = jnp.where(sizes > 0, sizes, 1.0)
    total, slope = (lag + now + lead) / sizes[:, None], (lead - lag) / sizes[:, None]
    constant = residuals / sizes

    inverse = pseudo_inverse(total, _SINGULAR)
    identity = jnp.eye(len(total))
    can_grow, unreached = identity - inverse @ total, identity - total @ inverse
    growth = -pseudo_inverse(unreached @ slope @ can_grow, _SINGULAR) @ constant
    shift = -inverse @ (constant + slope @ growth)
    size = jnp.maximum(largest(constant), _NEGLIGIBLE)
    left_over = lax.stop_gradient(jnp.abs(unreached @ (constant + slope @ growth)) / size)
    # At a drift of exactly zero the path is kept for the sake of its derivative.
    applies = (largest(growth) > 1e-9 * size) | ((jnp.trace(can_grow) > 0.5) & (size == _NEGLIGIBLE))
    return Path(applies * shift, applies * growth), jnp.where(size > _NEGLIGIBLE, left_over, 0.0)


def follow_path(pattern: Pattern, entries: Float[Array, " entry"], path: Path) -> Path:
    """The path of expressions in the variables, such as the observables."""
    lag, now, lead = (pattern.matrix(entries, timing) for timing in (LAG, NOW, LEAD))
    total = lag + now + lead
    return Path(total @ path.shift + (lead - lag) @ path.growth, total @ path.growth)
