"""The second and third derivatives of some equations.

An equation bends in a few of its inputs, so each has small dense arrays of its own. Those of like size form a block.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..core import Floats
from ._derivatives import Differentiator
from ._graph import Graph, Node
from ._program import Program

_WIDTHS = (6, 16, 40)
_Entries = dict[tuple[int, ...], int]
"""For each sorted tuple of inputs, the number of that derivative."""


class _Block(NamedTuple):
    inputs: Int[np.ndarray, "equation width"]
    second: Float[Array, "equation width width"]
    third: Float[Array, "equation width width width"] | None


class LocalDerivatives(NamedTuple):
    """At one point. Each method takes directions in which the inputs move, and has a row for each equation."""

    blocks: list[_Block]
    places: Int[np.ndarray, " equation"]
    """Each equation's place among those of the blocks; past their end if it is linear."""

    def second(self, left: Float[Floats, "input a"], right: Float[Floats, "input b"]) -> Float[Array, "equation a b"]:
        return self._each("eij,eia,ejb->eab", lambda block: block.second, left, right)

    def third(self, moves: Float[Floats, "input a"]) -> Float[Array, "equation a a a"]:
        return self._each("eijk,eia,ejb,ekc->eabc", lambda block: block.third, moves, moves, moves)

    def second_paired(
        self, left: Float[Floats, "input s"], right: Float[Floats, "input s a"]
    ) -> Float[Array, "equation a"]:
        """Summed over the pairs of directions that share their `s`."""
        return self._each("eij,eis,ejsa->ea", lambda block: block.second, left, right)

    def third_paired(
        self, twice: Float[Floats, "input s"], once: Float[Floats, "input a"]
    ) -> Float[Array, "equation a"]:
        return self._each("eijk,eis,ejs,eka->ea", lambda block: block.third, twice, twice, once)

    def _each(self, formula: str, pick: Callable[[_Block], Array | None], *moves: Floats) -> Array:
        parts = [
            jnp.einsum(formula, pick(block), *(jnp.asarray(move)[block.inputs] for move in moves))
            for block in self.blocks
        ]
        return jnp.concatenate([*parts, jnp.zeros((1, *parts[0].shape[1:]))])[self.places]


class Curvature:
    """The function from the values of `constants` and `inputs` to the `LocalDerivatives` up to `order`.

    Args:
        slopes: for each equation, its first derivatives by the number of the input.

    Attributes:
        bent: the inputs in which some equation is not linear.
        size: how many numbers the blocks hold.
    """

    def __init__(
        self,
        graph: Graph,
        constants: Sequence[Node],
        inputs: Sequence[Node],
        slopes: Sequence[Mapping[int, Node]],
        order: int,
    ) -> None:
        self._order = order
        differentiator = Differentiator(graph, inputs)
        outputs = {graph.constant(0.0): 0}
        self._entries: list[_Entries] = [{} for _ in slopes]
        for entries, row in zip(self._entries, slopes, strict=True):
            layer: dict[tuple[int, ...], Node] = {(i,): node for i, node in row.items()}
            for _ in range(order - 1):
                layer = {
                    (*key, i): slope
                    for key, node in layer.items()
                    for i, slope in differentiator.gradient(node, key[-1]).items()
                }
                entries.update({key: outputs.setdefault(node, len(outputs)) for key, node in layer.items()})
        self._program = Program([*constants, *inputs], list(outputs))

        self._own = [sorted({i for key in entries for i in key}) for entries in self._entries]
        self.bent = sorted({i for own in self._own for i in own})
        kinds = np.array([np.searchsorted(_WIDTHS, len(own)) if own else -1 for own in self._own])
        self._groups = [np.flatnonzero(kinds == kind) for kind in np.unique(kinds[kinds >= 0])] or [np.arange(1)]
        grouped = np.concatenate(self._groups)
        self._places = np.full(len(slopes), len(grouped))
        self._places[grouped] = np.arange(len(grouped))
        self.size = sum(len(group) * self._width(group) ** order for group in self._groups)

    def __call__(self, values: Float[Floats, " value"]) -> LocalDerivatives:
        found = self._program(jnp.asarray(values))
        blocks = []
        for group in self._groups:
            inputs = np.array([np.resize(self._own[i] or [0], self._width(group)) for i in group])
            third = found[self._index(group, 3)] if self._order > 2 else None
            blocks.append(_Block(inputs, found[self._index(group, 2)], third))
        return LocalDerivatives(blocks, self._places)

    def undefined(self, values: Float[Floats, " value"]) -> list[int]:
        """The equations that have a derivative which is not finite."""
        is_finite = np.isfinite(self._program(jnp.asarray(values)))
        return [i for i, entries in enumerate(self._entries) if not is_finite[list(entries.values())].all()]

    def _width(self, group: np.ndarray) -> int:
        return max(1, *(len(self._own[i]) for i in group))

    def _index(self, group: np.ndarray, order: int) -> np.ndarray:
        index = np.zeros((len(group), *[self._width(group)] * order), np.int32)
        for row, equation in enumerate(group):
            place_of = {number: place for place, number in enumerate(self._own[equation])}
            for key, output in self._entries[equation].items():
                for places in itertools.permutations([place_of[i] for i in key]) if len(key) == order else ():
                    index[row, *places] = output
        return index
