"""Evaluating one function at many parameter vectors, in bounded memory."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import jax
import numpy as np

from ..core import Device, Lift, map_lanes, working_bytes

_BLOCK = 32


@jax.tree_util.register_static
class _Call:
    def __init__(self, function: Callable[..., Any], static: Hashable) -> None:
        self.parts = function, static

    def __hash__(self) -> int:
        return hash(self.parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Call) and self.parts == other.parts


def over_draws(
    function: Callable[..., Any], static: Hashable, shared: Any, rows: Any, device: Device | None = None
) -> Any:
    """`function(static, shared, row)` for each row of the arrays in `rows`, stacked as numpy arrays."""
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
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *blocks)


def _routine(lift: Lift, *lane: Any) -> Any:
    return lift(_block)(*lane)


def _block(call: _Call, shared: Any, rows: Any) -> Any:
    function, static = call.parts
    return jax.lax.map(partial(function, static, shared), rows)
