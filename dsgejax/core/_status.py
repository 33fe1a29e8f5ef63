"""What a traced computation reports where an eager one would raise."""

from enum import IntEnum
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

STATUS_TANGENT = cast(Array, np.zeros((), dtype=jax.dtypes.float0))
"""What a custom derivative gives for a status, which is a whole number and has none."""


class Status(IntEnum):
    """The outcome of solving a model or filtering data. Zero is success.

    Under `jit`, `vmap` and `grad` nothing can be raised, so a result carries one of these codes instead.
    """

    DETERMINATE = 0
    INDETERMINATE = 1
    NO_STABLE_SOLUTION = 2
    RANK_FAILURE = 3
    NO_STEADY_STATE = 4
    SINGULAR_SYSTEM = 5
    """The equations are not independent."""
    NOT_FINITE = 6
    """A coefficient is NaN or infinite."""
    NO_CONVERGENCE = 7
    """The iteration for policy under discretion did not settle, or that for a path under perfect foresight."""
    INVALID_LOSS = 8
    STOCHASTIC_SINGULARITY = 9
    UNIT_ROOT = 10
    """A stationary start was asked of a model that has a unit root."""
    REGIME_CYCLE = 11
    """The guesses of when constraints bind go round in a circle."""
    ENDLESS_SPELL = 12
    """A constraint still binds at the end of the periods that are looked ahead."""
    EXPLOSIVE_PATH = 13
    RULED_OUT = 14
    """A system prior gives the solution a density of zero."""
    NO_INVERSION = 15
    """No shocks give some period's observations."""
    TOO_MANY_SPELLS = 16
    """A filter has met more sequences of regimes than it has room for."""
    IMPROPER_VAR = 17
    """A DSGE-VAR's prior has too little weight to be proper."""

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


def first_failure(*checks: tuple[Array | bool, Array | Status | int]) -> Array:
    """The status of the first `(failed, status)` pair that failed, and success if none did."""
    result = jnp.array(Status.DETERMINATE.value)
    for failed, status in reversed(checks):
        result = jnp.where(failed, int(status) if isinstance(status, Status) else status, result)
    return result
