"""Turning a graph of scalar operations into a few operations on vectors.

XLA's compile time grows with the number of operations. Scalars at the same depth of the graph are
independent, so they are evaluated together, and the cost follows the depth instead of the model's size.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import native
from ..core import Floats
from ._graph import Node, ancestors, bind, is_real
from ._instructions import encode

_ELEMENTWISE = frozenset(
    "abs acos add asin atan cbrt cos cosh div erf erfc exp expm1 integer_pow log log1p logistic "  # noqa: SIM905
    "max min mul neg pow rsqrt sign sin sinh sqrt square sub tan tanh".split()
)


class Program:
    """The function from a vector of values of `inputs` to the vector of values of `outputs`."""

    def __init__(self, inputs: Sequence[Node], outputs: Sequence[Node]) -> None:
        self._inputs, self._outputs = inputs, outputs

    def __call__(self, values: Array) -> Array:
        if native.is_active() and self._formulas is not None:
            return native.either(self._formulas, self._in_jax, values)
        return self._in_jax(values)

    def in_kernel(self, values: Array) -> Array:
        """For the kernel's own path, which runs on a CPU and takes one derivative in reverse mode."""
        return (self._formulas or self._in_jax)(values)

    @cached_property
    def _formulas(self) -> native.Formulas | None:
        return encode(self._inputs, self._outputs)

    @cached_property
    def _in_jax(self) -> Callable[[Array], Array]:
        return _vectorize(self._inputs, self._outputs)


def _vectorize(inputs: Sequence[Node], outputs: Sequence[Node]) -> Callable[[Array], Array]:
    nodes = ancestors(outputs)
    constants = [node for node in nodes if node.value is not None and is_real(node.aval)]
    levels = _levels(nodes)

    def program(values: Array) -> Array:
        slots = {node: slot for slot, node in enumerate([*inputs, *constants])}
        scalars = jnp.concatenate([values, np.array([node.value for node in constants], dtype=float)])
        others: dict[Node, Floats] = {node: node.value for node in nodes if node.value is not None}
        for groups in levels:
            needed = [
                slots[member.operands[position]]
                for group in groups
                if _is_elementwise(group[0])
                for position in range(len(group[0].operands))
                for member in group
            ]
            gathered = _take(scalars, needed)
            used = 0
            results = [scalars]
            for group in groups:
                first = group[0]
                assert first.primitive is not None
                if _is_elementwise(first):
                    count = len(group) * len(first.operands)
                    operands = jnp.split(gathered[used : used + count], len(first.operands))
                    used += count
                    results += bind(first.primitive, first.params, operands)
                    slots.update({node: len(slots) + i for i, node in enumerate(group)})
                    continue
                values_read = [others[item] if item in others else scalars[slots[item]] for item in first.operands]
                outcome = bind(first.primitive, first.params, values_read)
                for node in group:
                    others[node] = outcome[node.result]
                    if is_real(node.aval):
                        slots[node] = len(slots)
                        results.append(outcome[node.result][None])
            scalars = jnp.concatenate(results)
        return _take(scalars, [slots[node] for node in outputs])

    return program


def _take(vector: Array, slots: list[int]) -> Array:
    return vector.at[np.array(slots, dtype=np.int32)].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _is_elementwise(node: Node) -> bool:
    named = node.primitive is not None and node.primitive.name in _ELEMENTWISE
    return named and is_real(node.aval) and all(is_real(item.aval) for item in node.operands)


def _levels(nodes: list[Node]) -> list[list[list[Node]]]:
    """The operations by depth, and within a depth in groups that one call evaluates."""
    depth: dict[Node, int] = {}
    levels: dict[int, dict[Hashable, list[Node]]] = defaultdict(lambda: defaultdict(list))
    for node in nodes:
        depth[node] = 0 if node.primitive is None else 1 + max(depth[item] for item in node.operands)
        if node.primitive is not None:
            shared = () if _is_elementwise(node) else node.operands
            levels[depth[node]][node.primitive, tuple(node.params.items()), shared].append(node)
    return [list(levels[level].values()) for level in sorted(levels)]
