"""The equations of all periods as one system, whose Jacobian is block tridiagonal."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats
from ..linalg import largest
from ..model import LAG, LEAD, NOW, Period, Residuals

# A variable that stays near zero is measured against at least this.
_LEAST_UNIT = 1e-3
_NO_BOUND = 1e100
_SINGULAR = 1e-15
_Rule = tuple[Array, Array]
"""A move's slopes in that of last period's states, and its constant."""


class Problem(NamedTuple):
    """All that is given, in levels."""

    constants: Float[Floats, " constant"]
    first: Float[Floats, " column"]
    last: Float[Floats, " column"]
    """These two are the periods before the path and after it."""
    shocks: Float[Floats, "period shock"]


class Jacobian(NamedTuple):
    entries: Float[Array, "*period entry"]
    on_bounded: Float[Array, "*period complementarity"]
    """The slope of each equation that gives way, in its bounded variable."""


class Stacked:
    """A complementarity replaces its equation's residual by the median of that and the distances to the bounds.

    Where `smooth`, Fischer and Burmeister's function stands for the median. It has the same roots.
    """

    def __init__(self, equations: Residuals) -> None:
        self.equations = equations
        complementarities = equations.regime.definition.complementarities
        self._rows = np.array([equations.names.index(name) for name in complementarities], dtype=int)
        variables = equations.regime.variables
        self._bounded = np.array([variables.index(item.variable) for item in complementarities.values()], dtype=int)
        self.has_bounds = bool(complementarities)

    def periods(self, problem: Problem, path: Float[Array, "period column"]) -> Period:
        """Each period's inputs, stacked."""
        whole = jnp.vstack([problem.first, path, problem.last])
        return Period(whole[:-2], path, whole[2:], problem.shocks)

    def each_period(
        self, function: Callable[[Period, Array], Array], problem: Problem, binding: Array, path: Array
    ) -> Array:
        """One of the functions of `Residuals`, along the path."""

        def one(inputs: tuple[Floats, ...], binds: Array) -> Array:
            return function(Period(*inputs), self.equations.switched(jnp.asarray(problem.constants), binds))

        return jax.vmap(one)(tuple(self.periods(problem, path)), binding)

    def residuals(
        self, problem: Problem, binding: Bool[Array, "period constraint"], path: Array, smooth: Array | bool = False
    ) -> Float[Array, "period equation"]:
        found = self.each_period(self.equations, problem, binding, path)
        if not self.has_bounds:
            return found
        bounded = self._complement(problem, found[:, self._rows], path[:, self._bounded], smooth)
        return found.at[:, self._rows].set(bounded)

    def jacobian(
        self, problem: Problem, binding: Bool[Array, "period constraint"], path: Array, smooth: Array | bool = False
    ) -> Jacobian:
        entries = self.each_period(self.equations.derivatives, problem, binding, path)
        if not self.has_bounds:
            return Jacobian(entries, jnp.zeros((len(path), 0)))
        own = self.each_period(self.equations, problem, binding, path)[:, self._rows]
        total = jax.grad(lambda *values: jnp.sum(self._complement(problem, values[0], values[1], smooth)), (0, 1))
        on_equation, on_bounded = total(own, path[:, self._bounded])
        weights = jnp.ones(path.shape).at[:, self._rows].set(on_equation)
        return Jacobian(entries * weights[:, self.equations.pattern.rows], on_bounded)

    def sizes(self, problem: Problem, jacobian: Jacobian, path: Array) -> Float[Array, "period equation"]:
        """How large each equation's terms are, against which its residual is judged."""
        pattern = self.equations.pattern
        units = units_of(path)
        places = pattern.timing * pattern.width + pattern.columns
        levels = jnp.abs(jnp.hstack(self.periods(problem, path)))[:, places]
        least = jnp.concatenate([units, units, units, jnp.zeros(pattern.shocks)])[places]
        terms = jnp.abs(jacobian.entries) * jnp.stack([levels, jnp.maximum(levels, least)])
        terms = jnp.where(jnp.isfinite(terms), terms, 0.0)
        actual, in_units = jnp.zeros((pattern.height, len(path), 2)).at[pattern.rows].add(terms.T).T
        # A tiny variable with a huge slope, as under recursive preferences, must not hide its equation's residual.
        sizes = jnp.minimum(in_units, jnp.maximum(actual / _LEAST_UNIT, 1.0))
        own = jnp.abs(jacobian.on_bounded) * jnp.maximum(jnp.abs(path), units)[:, self._bounded]
        sizes = sizes.at[:, self._rows].add(own)
        return jnp.where(sizes > 0, sizes, 1.0)

    def solve(self, jacobian: Jacobian, residuals: Float[Array, "period equation"]) -> Float[Array, "period column"]:
        """The move of the path that cancels `residuals` to first order: a sweep backward, and one forward."""
        pattern, states = self.equations.pattern, self.equations.state_columns
        led, each = np.flatnonzero(pattern.present(LEAD)), np.eye(pattern.width)
        state_of = np.full(pattern.width, len(states))
        state_of[states] = np.arange(len(states))

        def today(own: Jacobian) -> Array:
            matrix = pattern.gathered(own.entries, NOW)
            return matrix + each[:, self._rows] * own.on_bounded @ each[self._bounded] if self.has_bounds else matrix

        # An equation in leads alone, such as `1 = M(+1) R(+1)`, says nothing in the last period. What it would have
        # settled there stays at its guess, which is a terminal condition like the others.
        closing = jnp.zeros(each.shape)
        if len(residuals) > 1 and len(led):
            closing = _completion(lax.stop_gradient(today(jax.tree.map(lambda part: part[-1], jacobian))))

        def backward(later: _Rule, period: tuple[Jacobian, Array, Array]) -> tuple[_Rule, _Rule]:
            own, residual, is_last = period
            entries = own.entries
            lead = pattern.gathered(entries, LEAD, led)
            expected = jnp.pad(lead @ later[0], ((0, 0), (0, 1)))[:, state_of]
            solve = _solver(today(own) + jnp.where(is_last, closing, expected))
            rule = -solve(pattern.gathered(entries, LAG, states)), -solve((residual + lead @ later[1])[:, None])[:, 0]
            return (rule[0][led], rule[1][led]), rule

        def forward(before: Array, rule: _Rule) -> tuple[Array, Array]:
            move = rule[0] @ before + rule[1]
            return move[states], move

        beyond = jnp.zeros((len(led), len(states))), jnp.zeros(len(led))
        rules = lax.scan(backward, beyond, (jacobian, residuals, jnp.arange(len(residuals))[::-1] == 0), reverse=True)[
            1
        ]
        moves: Array = lax.scan(forward, jnp.zeros(len(states)), rules)[1]
        return moves

    def _complement(self, problem: Problem, residuals: Array, levels: Array, smooth: Array | bool) -> Array:
        lower, upper = jnp.clip(self.equations.bounds(jnp.asarray(problem.constants)), -_NO_BOUND, _NO_BOUND).T

        def least(first: Array, second: Array) -> Array:
            return jnp.where(smooth, _fischer_burmeister(first, second), jnp.minimum(first, second))

        return least(levels - lower, -least(upper - levels, -residuals))


def units_of(path: Float[Array, "period column"]) -> Float[Array, " column"]:
    """What each variable is measured against in the periods in which it is nearer to zero than that."""
    return jnp.clip(largest(path, 0), _LEAST_UNIT, 1.0)


def _completion(matrix: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """What makes a singular matrix regular, by holding still the directions that it leaves open; else zero."""
    rows = 1 / jnp.where(largest(matrix, 1) > 0, largest(matrix, 1), 1.0)[:, None]
    columns = 1 / jnp.where(largest(matrix, 0) > 0, largest(matrix * rows, 0), 1.0)
    scaled = matrix * rows * columns
    left, values, right = jnp.linalg.svd(jnp.where(jnp.isfinite(scaled), scaled, 0.0))
    return left * (values < _SINGULAR) @ right / rows / columns


def _fischer_burmeister(first: Array, second: Array) -> Array:
    """`a + b - |(a, b)|`, in a form that loses no digits where one of them is huge."""
    total, length = first + second, jnp.sqrt(first**2 + second**2 + 1e-200)
    return jnp.where(total > 0, 2 * first * second / (jnp.abs(total) + length), total - length)


def _solver(matrix: Float[Array, "n n"]) -> Callable[[Array], Array]:
    """Solves with one factorisation, pivoted on rows of like size."""
    scales = lax.stop_gradient(1 / largest(matrix, 1))[:, None]
    factors, _, permutation = lax.linalg.lu(matrix * scales)

    def solve(right: Array) -> Array:
        rows = (right * scales).at[permutation].get(mode="promise_in_bounds", unique_indices=True)
        rows = lax.linalg.triangular_solve(factors, rows, left_side=True, lower=True, unit_diagonal=True)
        return lax.linalg.triangular_solve(factors, rows, left_side=True, lower=False)

    return solve
