"""A status that also says where a path failed, and the error that it stands for."""

import jax.numpy as jnp
from jax import Array

from ..core import Status
from ..errors import DsgeError, SolutionError
from ..model import Model
from ..solution import Method, spell_error

_CODES, _CULPRITS = 128, 4096


def located(status: Array, period: Array, culprit: Array | int = 0) -> Array:
    """One number for a status, the period from -1 on, and the constraint to blame. Success stays zero."""
    return jnp.where(status == 0, 0, status + _CODES * (culprit + _CULPRITS * (period + 2)))


def path_error(model: Model, method: Method, status: int) -> DsgeError | None:
    """None unless the status was `located`."""
    place, code = divmod(status, _CODES)
    if place == 0:
        return None
    period, culprit = divmod(place - 2 * _CULPRITS, _CULPRITS)
    when = f"In period {period + 1}" if period >= 0 else "In the periods that lead up to the stationary start"
    if code != Status.EXPLOSIVE_PATH:
        return spell_error(code, model.constraints[culprit], when, method.look_ahead)
    advice = "Use smaller shocks." if method.pruning else "Leave out `pruning=False`, or use smaller shocks."
    return SolutionError(f"{when}, the path of order {method.order} has exploded. {advice}")
