"""The steady state: checked where it is given, found by Newton's method where it is not."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..linalg import largest
from ._graph import Node
from ._program import Program
from ._trace import Traced
from ._views import SHOCK

_STEPS = 300
_STALLED = 1e12


class SteadyState:
    def __init__(self, traced: Traced, parameters: Sequence[Node]) -> None:
        rows = list(traced.equations.values())
        self._count = len(rows)
        self._unknowns = len(traced.unknowns)
        self._always_solved = not traced.unknowns and all(row.value.equals(0) for row in rows)
        # A closed form may be written with rounded constants, so it is allowed a larger residual than a search.
        self.tolerance = 1e-8 if self._unknowns == len(traced.steady_state) else 1e-6
        if self._always_solved:
            return
        entries = [
            (i, term.name, node)
            for i, row in enumerate(rows)
            for term, node in row.coefficients.items()
            if term.kind != SHOCK
        ]
        column_of = {name: i for i, name in enumerate(traced.unknowns)}
        self._rows = np.array([i for i, _, _ in entries], dtype=int)
        self._columns = np.array([column_of.get(name, self._unknowns) for _, name, _ in entries], dtype=int)
        inputs = [*parameters, *traced.unknowns.values()]
        self._residuals = Program(inputs, [row.value for row in rows])
        self._everything = Program(
            inputs,
            [row.value for row in rows]
            + [node for _, _, node in entries]
            + [traced.steady_state[name] for _, name, _ in entries],
        )
        self._guessed = np.array([name in traced.guess for name in traced.unknowns], dtype=bool)
        zero = traced.graph.constant(0.0)
        self._guess = Program(parameters, [traced.guess.get(name, zero) for name in traced.unknowns])
        self._root = jax.custom_jvp(self._search)
        self._root.defjvp(self._root_jvp)

    def solve(self, parameters: Array) -> tuple[Array, Array]:
        """The values that are not given, and each equation's residual relative to the size of its terms."""
        if self._always_solved:
            return jnp.zeros(0), jnp.zeros(self._count)
        if self._unknowns:
            return self._root(parameters)
        return jnp.zeros(0), self._evaluate(lax.stop_gradient(parameters), jnp.zeros(0)).relative

    def next_step(self, parameters: Array) -> Array:
        """One more Newton step from the root. It is nil, unless the residuals only vanish as a variable runs off."""
        point = self._evaluate(parameters, self._root(parameters)[0])
        return _undo(point, point.residuals)

    def _evaluate(self, parameters: Array, unknowns: Array) -> "_Point":
        values = self._everything(jnp.concatenate([parameters, unknowns]))
        residuals, entries, levels = jnp.split(values, [self._count, self._count + len(self._rows)])
        jacobian = jnp.zeros((self._count, self._unknowns + 1)).at[self._rows, self._columns].add(entries)
        sizes = jnp.zeros(self._count).at[self._rows].add(jnp.abs(entries) * jnp.maximum(jnp.abs(levels), 1.0))
        return _Point(unknowns, residuals, jacobian[:, :-1], jnp.where(sizes > 0, sizes, 1.0))

    def _search(self, parameters: Array) -> tuple[Array, Array]:
        """Newton's method with backtracking, then Levenberg-Marquardt, each from several starts."""
        guess = self._guess(parameters)
        fills = [0.0] if self._guessed.all() else [0.0, 1.0, 0.3]
        starts = jnp.stack([jnp.where(self._guessed, guess, fill) for fill in fills])

        def attempt(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            index, best, best_residuals = state
            point = self._descend(parameters, starts[index % len(fills)], index >= len(fills))
            better = (index == 0) | (_worst(point.relative) < _worst(best_residuals))
            return (
                index + 1,
                jnp.where(better, point.unknowns, best),
                jnp.where(better, point.relative, best_residuals),
            )

        _, root, residuals = lax.while_loop(
            lambda state: (state[0] < 2 * len(fills)) & (_worst(state[2]) > self.tolerance),
            attempt,
            (jnp.array(0), guess, jnp.full(self._count, jnp.inf)),
        )
        return root, residuals

    def _descend(self, parameters: Array, start: Array, regularize: Array) -> "_Point":
        def step(state: tuple[Array, Array, _Point]) -> tuple[Array, Array, _Point]:
            count, caution, point = state
            # The least damping keeps the step finite, and short, where a unit root makes the Jacobian singular.
            move = _damped_step(point, jnp.where(regularize, 1e-9 + 1e-3 * caution, 1e-9))
            move = jnp.where(regularize, move, move / (1 + caution))
            trial = self._evaluate(parameters, jnp.where(count == 0, start, point.unknowns + move))
            gain = jnp.sum((trial.residuals / point.sizes) ** 2) < jnp.sum(point.relative**2)
            accept = (count == 0) | (gain & jnp.all(jnp.isfinite(trial.jacobian)))
            polished = ~accept & (_worst(point.relative) < 1e-12)
            caution = jnp.where(accept, jnp.where(caution > 0.1, caution / 8, 0.0), 3 * caution + 1)
            point = jax.tree.map(lambda new, old: jnp.where(accept, new, old), trial, point)
            finished = polished | (_worst(point.relative) < 2e-16) | jnp.isinf(_worst(point.relative))
            return count + 1, jnp.where(finished, jnp.inf, caution), point

        blank = _Point(start, jnp.ones(self._count), jnp.zeros((self._count, self._unknowns)), jnp.ones(self._count))
        return lax.while_loop(
            lambda state: (state[0] < _STEPS) & (state[1] < _STALLED),
            step,
            (jnp.array(0), jnp.zeros(()), blank),
        )[2]

    def _root_jvp(
        self, primals: tuple[Array], tangents: tuple[Array]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        root, residuals = self._root(*primals)
        point = self._evaluate(*primals, root)
        change = jax.jvp(lambda p: self._residuals(jnp.concatenate([p, root])), primals, tangents)[1]
        return (root, residuals), (_undo(point, change), jnp.zeros_like(residuals))


class _Point(NamedTuple):
    unknowns: Array
    residuals: Array
    jacobian: Array
    sizes: Array

    @property
    def relative(self) -> Array:
        return self.residuals / self.sizes


def _worst(residuals: Array) -> Array:
    return largest(jnp.where(jnp.isnan(residuals), jnp.inf, residuals))


def _units(unknowns: Array) -> Array:
    return jnp.maximum(jnp.abs(unknowns), 1.0)


def _undo(point: _Point, change: Array) -> Array:
    """The least move of the unknowns that offsets a change in the residuals, to first order."""
    sizes, units = lax.stop_gradient((point.sizes, _units(point.unknowns)))
    inverse = jnp.linalg.pinv(point.jacobian * units / sizes[:, None], rtol=1e-12)
    return -units * (inverse @ (change / sizes))


def _damped_step(point: _Point, damping: Array) -> Array:
    """Minimise `|J step + residuals|^2 + |damping step|^2`, in scaled units."""
    units, size = _units(point.unknowns), len(point.unknowns)
    top = jnp.column_stack([point.jacobian * units / point.sizes[:, None], -point.relative])
    triangle = jnp.linalg.qr(jnp.vstack([top, damping * jnp.eye(size, size + 1)]), mode="r")
    return units * jax.scipy.linalg.solve_triangular(triangle[:size, :size], triangle[:size, size])
