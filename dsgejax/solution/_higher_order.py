"""Perturbation up to third order.

With `h` the states' rule, each order solves `g = response (known + lead g(h, ..., h))`, where `known` holds what the
lower orders give. Only the led rows and the states' columns of `g` feed back.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..core import Floats, Status, compiled, first_failure, listing, require_memory
from ..errors import DsgeError, RequestError, SolutionError
from ..linalg import along_axes, inverse, solve_tensor_stein
from ..model import LEAD, LocalDerivatives, Residuals, Structure
from ._first_order import Plan, solve_system
from ._polynomial import Polynomial

TINY_SCALE = 2.0**-100
"""Stands in for a standard deviation of zero: it adds no risk, and the shock's own terms can still be told."""

# How many arrays of the rule's size are alive at once, as measured.
_COPIES = 4.5


class Expansion(NamedTuple):
    """The rule of every column of `equations_of(structure)`, in its states and the shocks."""

    rule: Polynomial
    status: Int[Array, "*batch"]


class Expanding(NamedTuple):
    structure: Structure
    order: int


class Linear(NamedTuple):
    """The first-order solution of some nonlinear equations, in their own order of rows and columns."""

    rule: Float[Array, "column z"]
    response: Float[Array, "column equation"]
    """How the columns answer a disturbance in each equation."""
    entries: Float[Array, " entry"]
    status: Int[Array, ""]


def equations_of(structure: Structure) -> Residuals:
    """The nonlinear equations, with the observables as further columns, if they can be expanded."""
    definition = structure.regimes[-1].definition
    if structure.breaks:
        raise RequestError("A model with breaks is solved to first order only. Take one regime: `model.regime(name)`.")
    if structure.has_drift:
        raise RequestError("A model with drift has no steady state, so it is solved to first order only.")
    if definition.decisions:
        raise RequestError("A model with information lags is solved to first order only, and without constraints.")
    return structure.residuals(observed=True)


def columns_of(structure: Structure, rows: tuple[int, ...]) -> Int[np.ndarray, " row"]:
    """The places of some of a `Rule`'s variables and observables among the columns of the nonlinear equations."""
    extra = len(equations_of(structure).columns) - len(structure.columns) - len(structure.observables)
    return np.array([row + extra * (row >= len(structure.columns)) for row in rows], dtype=int)


def constants_of(structure: Structure, vector: Floats, levels: Floats) -> Float[Array, " constant"]:
    """From the parameters and a `Rule`'s levels."""
    return equations_of(structure).constants_at(vector, levels[: len(structure.variables)])


def solve_linear(structure: Structure, constants: Float[Array, " constant"]) -> Linear:
    equations = equations_of(structure)
    plan = structure.remember("nonlinear plan", lambda: Plan(equations.pattern))
    entries = equations.derivatives(equations.at_rest(constants), constants)
    found, status = solve_system(plan, entries)
    columns, states = np.argsort(plan.columns), np.argsort(plan.columns[plan.states])
    rule = jnp.hstack([found.on_states[:, states], found.on_shocks])[columns]
    return Linear(rule, found.response[columns][:, np.argsort(plan.rows)], entries, status)


@compiled
def expand(task: Expanding, vector: Float[Floats, " parameter"], levels: Float[Floats, " row"]) -> Expansion:
    """Around the steady state in `levels`. Where the status is not zero, the rule is NaN."""
    structure, order = task
    equations = equations_of(structure)
    _require_room(equations, order)
    constants = constants_of(structure, vector, levels)
    linear = solve_linear(structure, constants)
    rule = Polynomial(linear.rule)
    if order > 1:
        curvature = equations.curvature(order)
        derivatives = curvature(jnp.concatenate([constants, *equations.at_rest(constants)]))
        rule = _Orders(equations, linear, derivatives, _revisions(equations, curvature.bent)).up_to(order)
    is_finite = jnp.isfinite(sum(jnp.sum(part) for part in jax.tree.leaves(rule)))
    status = first_failure((linear.status != 0, linear.status), (~is_finite, Status.NOT_FINITE))
    return Expansion(jax.tree.map(lambda part: jnp.where(status == 0, part, jnp.nan), rule), status)


def expansion_error(task: Expanding, vector: Floats, levels: Floats) -> DsgeError:
    """Why a model that has a first-order solution has none of this order."""
    structure, order = task
    equations = equations_of(structure)
    constants = constants_of(structure, vector, levels)
    if undefined := equations.curvature(order).undefined(jnp.concatenate([constants, *equations.at_rest(constants)])):
        return SolutionError(
            f"The equation {listing(repr(equations.names[i]) for i in undefined)} has no finite derivative of order "
            f"{order} at the steady state. Look for a root or a fractional power of zero."
        )
    return SolutionError(
        f"The model has no solution of order {order}, although it has one of first order: a root lies too near the "
        "unit circle, or a term has no finite slope at the steady state."
    )


class _Orders:
    """`revisions` says, for each period ahead, which column's surprise then reaches each led column."""

    def __init__(
        self, equations: Residuals, linear: Linear, derivatives: LocalDerivatives, revisions: np.ndarray
    ) -> None:
        self._derivatives = derivatives
        self._revisions = revisions
        self._states = equations.state_columns
        self._count = len(self._states)
        self._led = np.flatnonzero(equations.pattern.present(LEAD))
        self._shocks = equations.pattern.shocks
        self._response = linear.response
        self._feedback = linear.response @ equations.pattern.matrix(linear.entries, LEAD, self._led)
        self._first = linear.rule
        self._onward = linear.rule[self._states]

    def up_to(self, order: int) -> Polynomial:
        first, onward, states, count = self._first, self._onward, self._states, self._count
        each = np.eye(first.shape[1])
        lagged = np.zeros(first.shape)
        lagged[states] = each[:count]
        moves = jnp.concatenate([lagged, first, first[:, :count] @ onward, each[count:]])
        second = self._solve(self._response_to(self._derivatives.second(moves, moves)))

        surprises = self._surprises(first[:, count:])
        spread = jnp.trace(second[:, count:, count:], axis1=1, axis2=2)
        known = self._response @ self._derivatives.second_paired(surprises, surprises[..., None])[:, 0]
        known += self._feedback @ spread[self._led]
        lasting = inverse(jnp.eye(len(self._led)) - self._feedback[self._led])
        risk = known + self._feedback @ (lasting @ known[self._led])
        if order == 2:
            return Polynomial(first, second, risk)

        on_states = second[:, :count, :count]
        ahead = jnp.tensordot(first[:, :count], second[states], 1) + along_axes(on_states, onward, onward)
        bends = self._inputs(second, ahead)
        size = first.shape[1]
        crossed = self._derivatives.second(bends.reshape(len(bends), size * size), moves)
        carried = along_axes(on_states[self._led], second[states].reshape(count, size * size), onward)
        paired = self._response_to(crossed) + jnp.tensordot(self._feedback, carried, 1)
        paired = three_ways(paired.reshape(len(first), size, size, size))
        third = self._solve(self._response_to(self._derivatives.third(moves)) + paired)
        rule = Polynomial(first, second, risk, third)
        return rule._replace(risk_slope=self._risk_slope(second, risk, third, moves, spread))

    def _risk_slope(self, second: Array, risk: Array, third: Array, moves: Array, spread: Array) -> Array:
        first, onward, count, led = self._first, self._onward, self._count, self._led
        surprises = self._surprises(first[:, count:])
        # How each later surprise changes with `z`, through the state that it meets.
        met, changes = onward, []
        for columns in self._revisions:
            changes.append(_rows_or_zero(second[:, count:, :count] @ met, columns))
            met = onward[:, :count] @ met
        change = jnp.concatenate(changes, axis=1)
        drift = self._inputs(risk, first[:, :count] @ risk[self._states] + spread + risk)
        known = (
            self._derivatives.third_paired(surprises, moves)
            + 2 * self._derivatives.second_paired(surprises, self._inputs(jnp.zeros_like(change), change))
            + self._derivatives.second(drift[:, None], moves)[:, 0]
        )
        ahead = second[led, :count, :count] @ risk[self._states]
        ahead += jnp.trace(third[led, :count, count:, count:], axis1=2, axis2=3)
        return self._solve(self._response @ known + self._feedback @ ahead @ onward)

    def _surprises(self, impact: Float[Array, "column shock"]) -> Float[Array, "input surprise"]:
        """How the inputs move with each shock of each period ahead."""
        moved = jnp.concatenate([_rows_or_zero(impact, columns) for columns in self._revisions], axis=1)
        return self._inputs(jnp.zeros_like(moved), moved)

    def _inputs(self, now: Array, lead: Array) -> Array:
        """A move of all inputs, in which the lags and today's shocks stay put."""
        return jnp.concatenate([jnp.zeros_like(now), now, lead, jnp.zeros((self._shocks, *now.shape[1:]))])

    def _response_to(self, disturbances: Array) -> Array:
        return jnp.tensordot(self._response, disturbances, 1)

    def _solve(self, known: Array) -> Array:
        """`g = known + feedback g(h, ..., h)`."""
        axes, states = known.ndim - 1, slice(self._count)
        corner = known[:, *[states] * axes][self._led]
        led = solve_tensor_stein(self._feedback[self._led], [self._onward[:, states]] * axes, corner)
        return known + jnp.tensordot(self._feedback, along_axes(led, *[self._onward] * axes), 1)


def three_ways(tensor: Float[Array, "row z z z"]) -> Float[Array, "row z z z"]:
    """For a tensor that is symmetric in its middle axes, the sum over the three places of its last."""
    return tensor + jnp.swapaxes(tensor, 2, 3) + jnp.moveaxis(tensor, 3, 1)


def _revisions(equations: Residuals, bent: list[int]) -> Int[np.ndarray, "ahead column"]:
    """For each period ahead and each led column, the column whose surprise in that period reaches it, or -1.

    The column `y(+1)`, led, is next period's forecast of `y(+2)`. An equation that bends in `y(+2)` also feels the
    error of that forecast, which is the surprise in `y` a period later. So its risk needs no further variables.
    """
    columns = equations.columns
    place_of = {term: i for i, term in enumerate(columns)}
    led = [columns[i - LEAD * len(columns)] for i in bent if i // len(columns) == LEAD]
    reach = 1 + max([0, *(term.shift for term in led)])
    return np.array(
        [[place_of[term.shifted(-k)] if term.shift >= k else -1 for term in columns] for k in range(reach)], dtype=int
    )


def _rows_or_zero(array: Array, rows: np.ndarray) -> Array:
    return array[np.maximum(rows, 0)] * (rows >= 0).reshape(-1, *[1] * (array.ndim - 1))


def _require_room(equations: Residuals, order: int) -> None:
    size = len(equations.states) + equations.pattern.shocks
    work = f"Order {order} with {len(equations.columns)} variables, and {size} states and shocks,"
    numbers = _COPIES * len(equations.columns) * size**order
    require_memory(numbers, work, "Use a lower `order`.")
    if order > 1:
        require_memory(numbers + 3 * equations.curvature(order).size, work, "Use a lower `order`.")
