"""What a solution offers to those who use it: one step, and its moments.

Responses, simulated paths and a forecast's mean are written against this. A forecast's bands and conditions, variance
decompositions and a simulation's start also need the linear `System`.
"""

from typing import NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats

State = TypeVar("State")


class Moments(NamedTuple):
    mean: Float[Array, " row"]
    """As a deviation from the steady state."""
    autocovariances: Float[Array, "lag row row"]
    """Of each row today with each row that many periods earlier."""
    has_unit_root: Bool[Array, " row"]
    """Such a row has no moments, and its entries mean nothing."""


class Dynamics(Protocol[State]):
    """How some rows of a solution move, in deviations from the steady state. It is a pytree, and so is its state."""

    def rest(self) -> State:
        """The state at the steady state."""

    def step(self, state: State, shocks: Float[Floats, " shock"] | None) -> tuple[State, Float[Array, " row"]]:
        """The next state and this period's rows, after `shocks` in standard deviations, or after none."""

    def moments(self, lags: int, smoothing: float | None = None) -> Moments:
        """Up to `lags`; with a `smoothing` parameter, those of the Hodrick-Prescott cycle."""


def follow(
    dynamics: Dynamics[State], state: State, shocks: Float[Floats, "period shock"]
) -> Float[Array, "period row"]:
    """The rows in the periods after `state`, under these shocks."""
    rows: Array = lax.scan(dynamics.step, state, shocks)[1]
    return rows


def coast(dynamics: Dynamics[State], state: State, periods: int) -> Float[Array, "period row"]:
    """The rows in the periods after `state`, without shocks."""
    rows: Array = lax.scan(dynamics.step, state, length=periods)[1]
    return rows


def responses(
    dynamics: Dynamics[State], impulses: Float[Floats, "impulse shock"], periods: int
) -> Float[Array, "period row impulse"]:
    """The difference that each impulse makes to the path from the steady state, from the impact on."""
    with_baseline = jnp.vstack([impulses, np.zeros(impulses.shape[1])])

    def path(shocks: Array) -> Array:
        state, impact = dynamics.step(dynamics.rest(), shocks)
        return jnp.concatenate([impact[None], coast(dynamics, state, periods - 1)])

    paths = jax.vmap(path, out_axes=-1)(with_baseline)
    return paths[..., :-1] - paths[..., -1:]
