"""The steady state: checked where it is given, and searched for where it is not."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float

from ..optimize import Root, RootFinder, move_of_root
from ._graph import Node
from ._program import Program
from ._static import StaticEquations
from ._trace import Row, Traced

# A closed form may be written with rounded constants, so it is allowed a larger residual than a search.
_SEARCHED, _GIVEN = 1e-8, 1e-6
# Stands in for minus infinity. A lower value would give responses that swamp those of the other variables.
_LOG_OF_ZERO = -20.0


class Verdict(NamedTuple):
    """On a steady state. Its numbers have no derivatives."""

    residuals: Float[Array, " equation"]
    """As shares of each equation's terms."""
    tolerated: Float[Array, " equation"]
    """By a laxer measure, on which the status rests. Where only this one passes, there is cause for a warning."""
    is_open: Float[Array, " unknown"]
    has_drifted: Float[Array, " unknown"]
    runs_off: Float[Array, " unknown"]
    """Each is one or zero: the equations leave the level open; it is not at its guess; it is the log of zero."""


class SteadyState:
    def __init__(self, traced: Traced, parameters: Sequence[Node], is_checked: bool) -> None:
        self._count = len(traced.equations)
        self._is_searched = bool(traced.unknowns)
        is_solved = not traced.unknowns and all(row.value.equals(0) for row in traced.equations.values())
        self._always_solved = is_solved or not is_checked
        self.tolerance = _SEARCHED if len(traced.unknowns) == len(traced.steady_state) else _GIVEN
        if self._always_solved:
            return
        zero = traced.graph.constant(0.0)
        self._guess = Program(parameters, [traced.guess.get(name, zero) for name in traced.unknowns])
        if self._is_searched:
            systems = [*traced.former_equations, traced.equations]
            self._searches = [_Search(traced, rows, parameters, self.tolerance) for rows in systems]
        else:
            self._equations = StaticEquations(traced, traced.equations, parameters)

    def solve(self, parameters: Float[Array, " parameter"]) -> tuple[Float[Array, " unknown"], Verdict]:
        """The values that are not given, and the verdict on all of them."""
        none = jnp.zeros(0)
        if self._always_solved:
            return none, Verdict(jnp.zeros(self._count), jnp.zeros(self._count), none, none, none)
        if not self._is_searched:
            point = self._equations(lax.stop_gradient(parameters), none)
            return none, Verdict(point.relative, point.tolerated, none, none, none)
        # Under a new rule, the search begins where the old one left the economy, and what is left open stays there.
        guess = self._guess(parameters)
        for search in self._searches[:-1]:
            found, verdict = search(parameters, guess)
            guess = jnp.where(jnp.all(verdict.tolerated <= self.tolerance), found, guess)
        return self._searches[-1](parameters, guess)


class _Search:
    """The root of some equations as a function of the parameters and the guess, differentiated implicitly."""

    def __init__(self, traced: Traced, rows: Mapping[str, Row], parameters: Sequence[Node], tolerance: float) -> None:
        self._equations = StaticEquations(traced, rows, parameters)
        self._find = RootFinder(self._equations.incidence(), self._equations.claims_to_stay(), tolerance)
        self._root = jax.custom_jvp(self._search)
        self._root.defjvp(self._root_jvp)

    def __call__(self, parameters: Array, guess: Array) -> tuple[Array, Verdict]:
        return self._root(parameters, guess)

    def _search(self, parameters: Array, guess: Array) -> tuple[Array, Verdict]:
        point, held = self._find(partial(self._equations, parameters), guess)
        has_drifted = held & ~jnp.isclose(point.unknowns, guess, rtol=1e-9, atol=0.0)
        runs_off = self._equations.runs_off(point)
        marks = (mark.astype(float) for mark in (held, has_drifted, runs_off))
        return jnp.where(runs_off, _LOG_OF_ZERO, point.unknowns), Verdict(point.relative, point.tolerated, *marks)

    def _root_jvp(
        self, primals: tuple[Array, Array], tangents: tuple[Array, Array]
    ) -> tuple[tuple[Array, Verdict], tuple[Array, Verdict]]:
        parameters, _ = primals
        unknowns, verdict = self._root(*primals)
        root = Root(self._equations(parameters, unknowns), verdict.is_open > 0)

        def residuals(values: Array) -> Array:
            return self._equations.residuals(jnp.concatenate([values, unknowns]))

        _, change = jax.jvp(residuals, primals[:1], tangents[:1])
        move = move_of_root(root, change, tangents[1])
        return (unknowns, verdict), (move, jax.tree.map(jnp.zeros_like, verdict))
