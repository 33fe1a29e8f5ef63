"""Derivatives of a graph's nodes, as further nodes of that graph. JAX supplies each primitive's rule."""

from collections.abc import Hashable, Sequence
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, Primitive

from ._graph import REAL, Form, Graph, Node, bind, is_real


class Differentiator:
    """Differentiates with respect to `inputs`, and remembers all that it has found."""

    def __init__(self, graph: Graph, inputs: Sequence[Node]) -> None:
        self._graph = graph
        self._one = graph.constant(1.0)
        self._masks = {node: 1 << i for i, node in enumerate(inputs)}
        """For each node, a bit for each input on which it depends."""
        self._found: list[dict[Node, Node | None]] = [{node: self._one} for node in inputs]
        self._partials: dict[tuple[Node, int], Node | None] = {}

    def gradient(self, node: Node, first: int = 0) -> dict[int, Node]:
        """The derivatives that are not plainly zero, by the number of the input, from `first` on."""
        mask = self._mask(node)
        slopes = {i: self._derivative(node, i) for i in range(first, mask.bit_length()) if mask >> i & 1}
        return {i: slope for i, slope in slopes.items() if slope is not None and not slope.equals(0)}

    def _mask(self, output: Node) -> int:
        masks, pending = self._masks, [output]
        while pending:
            node = pending[-1]
            if node not in masks and (missing := [item for item in node.operands if item not in masks]):
                pending += missing
                continue
            masks.setdefault(pending.pop(), 0)
            for item in node.operands if _is_float(node) else ():
                masks[node] |= masks[item]
        return masks[output]

    def _derivative(self, output: Node, number: int) -> Node | None:
        found, pending = self._found[number], [output]
        while pending:
            node = pending[-1]
            if node in found:
                pending.pop()
            elif missing := [item for item in node.operands if item not in found and self._masks[item] >> number & 1]:
                pending += missing
            else:
                found[node] = self._chain(node, [found.get(item) for item in node.operands])
        return found[output]

    def _chain(self, node: Node, tangents: Sequence[Node | None]) -> Node | None:
        if not is_real(node.aval) or any(item.aval.shape != () for item in node.operands):
            return self._by_rule(node, tangents)
        total = None
        for position, tangent in enumerate(tangents):
            if tangent is not None and (partial := self._partial(node, position)) is not None:
                term = self._graph.scalar(lax.mul_p, partial, tangent)
                total = term if total is None else self._graph.scalar(lax.add_p, total, term)
        return total

    def _partial(self, node: Node, position: int) -> Node | None:
        if node.primitive is lax.add_p:
            return self._one
        if node.primitive is lax.mul_p:
            return node.operands[1 - position]
        if (node, position) not in self._partials:
            if node.primitive is lax.pow_p and position == 0 and is_real(node.operands[1].aval):
                (found,) = self._graph.run(_slope_of_power(), node.operands)
                assert isinstance(found, Node)
                self._partials[node, position] = found
            else:
                along = [self._one if i == position else None for i in range(len(node.operands))]
                self._partials[node, position] = self._by_rule(node, along)
        return self._partials[node, position]

    def _by_rule(self, node: Node, tangents: Sequence[Node | None]) -> Node | None:
        moving = tuple(i for i, tangent in enumerate(tangents) if tangent is not None)
        if not moving:
            return None
        avals = tuple(jax.ShapeDtypeStruct(item.aval.shape, item.aval.dtype) for item in node.operands)
        rule = _tangent_rule(node.primitive, tuple(node.params.items()), node.result, avals, moving)
        forms: list[Form] = [{0: tangent} for tangent in tangents if tangent is not None]
        (result,) = self._graph.run(rule, [*node.operands, *forms])
        return result.get(0) if isinstance(result, dict) else None


def _is_float(node: Node) -> bool:
    return node.aval.dtype.kind in "fc"


@cache
def _tangent_rule(
    primitive: Primitive,
    params: tuple[tuple[str, Hashable], ...],
    result: int,
    avals: tuple[jax.ShapeDtypeStruct, ...],
    moving: tuple[int, ...],
) -> ClosedJaxpr:
    """From a primitive's operands, and the tangents of those that are `moving`, to the tangent of one result."""

    def tangent(operands: list[Array], tangents: list[Array]) -> Array:
        def apply(*values: Array) -> Array:
            moved = dict(enumerate(operands)) | dict(zip(moving, values, strict=True))
            return bind(primitive, dict(params), list(moved.values()))[result]

        change: Array = jax.linearize(apply, *(operands[i] for i in moving))[1](*tangents)
        return change

    return jax.make_jaxpr(tangent)(list(avals), [avals[i] for i in moving])


@cache
def _slope_of_power() -> ClosedJaxpr:
    """JAX's rule would make the third derivative of `x ** p.two` undefined at zero."""

    def slope(base: Array, power: Array) -> Array:
        return power * jnp.where((power == 0) & (base == 0), np.float64(1), base) ** (power - 1)

    return jax.make_jaxpr(slope)(REAL, REAL)
