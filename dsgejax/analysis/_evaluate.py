"""Evaluating one function at many parameter vectors, in bounded memory."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import jax
import numpy as np

from ..core import Device, Lift, map_lanes, working_bytes

_BLOCK = 32

_Static = TypeVar("_Static", bound=Hashable)
_Shared = TypeVar("_Shared")
_Result = TypeVar("_Result")


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Call:
    function: Callable[..., object]
    static: Hashable


def over_draws(
    function: Callable[[_Static, _Shared, Any], _Result],
    static: _Static,
    shared: _Shared,
    rows: object,
    device: Device | None = None,
) -> _Result:
    """`function(static, shared, row)` for each row of the arrays in `rows`, stacked as NumPy arrays.

    The code is compiled for `function` and `static`. `shared` and `rows` hold arrays, in any nesting.
    """
    call = _Call(function, static)
    count = len(jax.tree.leaves(rows)[0])
    device = (device or Device()).for_lanes(count)
    width = 0
    if device.vectorizes:
        first = jax.tree.map(lambda leaf: leaf[0], rows)
        width = device.width(count, lambda: working_bytes(partial(function, static), shared, first))
    # On a CPU a loop over a block beats `vmap`, whose loops all wait for the slowest draw.
    size = 1 if width else _BLOCK
    lanes = [
        (call, shared, jax.tree.map(lambda leaf, at=at: leaf[np.minimum(at + np.arange(size), count - 1)], rows))
        for at in range(0, count, size)
    ]
    blocks = map_lanes(_routine, lanes, device, width)
    stacked: _Result = jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *blocks)
    return stacked


def _routine(lift: Lift, *lane: object) -> object:
    return lift(_block)(*lane)


def _block(call: _Call, shared: object, rows: object) -> object:
    return jax.lax.map(partial(call.function, call.static, shared), rows)
