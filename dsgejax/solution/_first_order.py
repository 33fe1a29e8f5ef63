"""The stable solution `y = G y(-1) + H e` of `lag y(-1) + now y + lead E y(+1) + impulse e = 0`."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int
from scipy.sparse.csgraph import connected_components

from .. import native
from ..core import STATUS_TANGENT, Status, first_failure
from ..linalg import (
    STABLE_RADIUS,
    Series,
    balance,
    count_unstable,
    doubling,
    inverse,
    largest,
    ordered_schur,
    powers_vanish,
    select,
    solve_stein,
    spread,
)
from ..model import IMPULSE, LAG, LEAD, NOW, Pattern, exogenous_block

_NEWTON_STEPS = 8
_EXACT = 1e-11
_ACCEPTABLE = 1e-8
# Limits on the entries of the solution and of an inverse, after scaling. The first is Dynare's.
_RANK_LIMIT = 1e9
_SINGULAR_LIMIT = 1e13
# The Schur form counts the roots. This second look is coarser, since rounding blurs the powers of a double unit root.
_SURELY_EXPLOSIVE = 1 + 1e-4


class Plan:
    """An order of the variables: static, lagged only, lagged and led, led only; then the exogenous block."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        lagged, led = pattern.present(LAG), pattern.present(LEAD)
        looks_ahead = np.isin(np.arange(pattern.height), pattern.rows[pattern.timing == LEAD])
        given_rows, given = exogenous_block(pattern.incidence(), looks_ahead)
        chosen = ~np.isin(np.arange(pattern.width), given)
        kinds = [~lagged & ~led, lagged & ~led, lagged & led, ~lagged & led]
        groups = [np.flatnonzero(chosen & kind) for kind in kinds]
        self.static, self.backward, self.mixed, self.forward = map(len, groups)
        self.endogenous = int(chosen.sum())
        self.columns = np.concatenate([*groups, given])
        self.rows = np.concatenate([np.setdiff1d(np.arange(pattern.height), given_rows), given_rows])
        self.states = np.flatnonzero(lagged[self.columns])
        self.leads = np.flatnonzero(led[self.columns])
        within = (pattern.timing == NOW) & np.isin(pattern.rows, given_rows)
        self.exogenous_is_diagonal = bool(
            np.all(np.argsort(self.rows)[pattern.rows[within]] == np.argsort(self.columns)[pattern.columns[within]])
        )
        links = pattern.incidence()[np.ix_(given_rows, given)]
        blocks = connected_components(links, connection="strong")[0] if len(given) else 0
        self.exogenous_is_triangular = blocks == len(given)


class Matrices(NamedTuple):
    """In the plan's order, with `lag` cut down to the states and `lead` to the led variables."""

    lag: Float[Array, "n state"]
    now: Float[Array, "n n"]
    lead: Float[Array, "n led"]
    impulse: Float[Array, "n shock"]


class FirstOrder(NamedTuple):
    on_states: Float[Array, "n state"]
    on_shocks: Float[Array, "n shock"]
    response: Float[Array, "n n"]
    """`-(now + lead G)^-1`: how the variables answer a disturbance in each equation."""


def assemble(plan: Plan, entries: Float[Array, " entry"]) -> Matrices:
    cuts = {LAG: plan.columns[plan.states], NOW: plan.columns, LEAD: plan.columns[plan.leads], IMPULSE: None}
    return Matrices(*(plan.pattern.matrix(entries, timing, cut, plan.rows) for timing, cut in cuts.items()))


def describe_equations(layout: native.Layout, plan: Plan, entries: Array) -> None:
    """Write the equations for the kernel, in the plan's order."""
    pattern = plan.pattern
    sizes = plan.static, plan.backward, plan.mixed, plan.forward
    layout.counts(pattern.width, pattern.shocks, *sizes, plan.exogenous_is_triangular)
    layout.places(plan.states, plan.leads)
    row_of, variable_of = np.argsort(plan.rows), np.argsort(plan.columns)
    for timing, cut in {LAG: plan.states, NOW: np.arange(pattern.width), LEAD: plan.leads, IMPULSE: None}.items():
        chosen = pattern.timing == timing
        columns = pattern.columns[chosen] if cut is None else np.searchsorted(cut, variable_of[pattern.columns[chosen]])
        layout.places(row_of[pattern.rows[chosen]], columns)
    layout.inputs(entries)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def solve_system(plan: Plan, entries: Float[Array, " entry"]) -> tuple[FirstOrder, Int[Array, ""]]:
    """The solution, in the plan's order, and its status. Where that is not zero, the solution means nothing."""
    return native.either(partial(_solve_in_kernel, plan), partial(_solve, plan), entries)


def _solve_in_kernel(plan: Plan, entries: Array) -> tuple[FirstOrder, Array]:
    layout = native.Layout()
    describe_equations(layout, plan, entries)
    matrices, status = native.solve(layout, plan.pattern.width, len(plan.states), plan.pattern.shocks)
    return FirstOrder(*matrices), status


def _solve(plan: Plan, entries: Array) -> tuple[FirstOrder, Array]:
    lag, now, lead, impulse = system = assemble(plan, entries)
    # Scaling makes the verdict independent of the units of equations and variables.
    total = len(plan.columns)
    by_row, units = balance([(lag, plan.states), (now, np.arange(total)), (lead, plan.leads)], total)
    row_scale = by_row[:, None]
    lag, now, lead = lag * row_scale, now * row_scale, lead * row_scale
    scaled = Matrices(lag * units[plan.states], now * units, lead * units[plan.leads], impulse)

    expectation, excess = _divide_roots(plan, scaled)
    on_states, response, error = _refine(plan, scaled, expectation)
    given = plan.states >= plan.endogenous
    stable = powers_vanish(on_states[plan.states[~given], : np.sum(~given)], _SURELY_EXPLOSIVE)
    # The exogenous roots come from the equations, since `on_states` is meaningless where the rest has no solution.
    explosive = _explosive_exogenous_roots(plan, scaled) if given.any() else 0
    status = first_failure(
        (~jnp.isfinite(sum(jnp.sum(matrix) for matrix in system)), Status.NOT_FINITE),
        (jnp.isnan(excess), Status.SINGULAR_SYSTEM),
        (excess > explosive, Status.INDETERMINATE),
        (excess < explosive, Status.NO_STABLE_SOLUTION),
        (explosive > 0, Status.RANK_FAILURE),
        (~(largest(expectation) < _RANK_LIMIT), Status.RANK_FAILURE),
        (~(largest(response) < _SINGULAR_LIMIT), Status.SINGULAR_SYSTEM),
        (~(stable & (error < _ACCEPTABLE)), Status.RANK_FAILURE),
    )
    response = units[:, None] * response * row_scale.T
    return FirstOrder(units[:, None] * on_states / units[plan.states], response @ impulse, response), status


@solve_system.defjvp
def _solve_system_jvp(
    plan: Plan, primals: tuple[Array], tangents: tuple[Array]
) -> tuple[tuple[FirstOrder, Array], tuple[FirstOrder, Array]]:
    # Differentiate lag + now G + lead G G = 0: only the led rows of dG feed back, through a Stein equation.
    system, change = assemble(plan, *primals), assemble(plan, *tangents)
    solution, status = solve_system(plan, *primals)
    response = solution.response
    states = len(plan.states)
    both = jnp.hstack([solution.on_states, solution.on_shocks])
    onward = both[plan.states]
    expectation = solution.on_states[plan.leads]

    direct = jnp.hstack([change.lag, change.impulse]) + change.now @ both + change.lead @ (expectation @ onward)
    feedback = response @ system.lead
    moved = solve_stein(feedback[plan.leads], onward[:, :states], response[plan.leads] @ direct[:, :states])
    total = response @ direct + feedback @ (moved @ onward)
    effect = change.now @ response + (change.lead @ expectation + system.lead @ moved) @ response[plan.states]
    tangent = FirstOrder(total[:, :states], total[:, states:], response @ effect)
    return (solution, status), (tangent, STATUS_TANGENT)


def _divide_roots(plan: Plan, system: Matrices) -> tuple[Float[Array, "led state"], Float[Array, ""]]:
    """Klein's method on the endogenous block.

    Returns the led variables as functions of the states, and the stable roots in excess of the states
    (NaN if the pencil is singular).
    """
    size, first = plan.endogenous, plan.static
    states, leads = plan.backward + plan.mixed, plan.mixed + plan.forward
    expectation = jnp.zeros((len(plan.leads), len(plan.states)))
    if states + leads == 0:
        return expectation, jnp.zeros(())
    lag, now, lead = system.lag[:size, :states], system.now[:size, :size], system.lead[:size, :leads]
    # With w = (states(-1), led variables), the equations read later w(+1) = earlier w.
    later = jnp.hstack([now[:, first : first + states], lead])
    earlier = -jnp.hstack([lag, jnp.zeros((size, plan.mixed)), now[:, first + states :]])
    if first:
        dynamic = jnp.linalg.qr(now[:, :first], mode="complete")[0][:, first:].T
        later, earlier = dynamic @ later, dynamic @ earlier
    later = jnp.vstack([later, np.eye(plan.mixed, states + leads, plan.backward)])
    earlier = jnp.vstack([earlier, np.eye(plan.mixed, states + leads, states)])

    schur = ordered_schur(earlier, later, states)
    block = schur.z[states:, :states] @ inverse(schur.z[:states, :states])
    excess = jnp.where(schur.stable_count < 0, jnp.nan, schur.stable_count - states)
    return expectation.at[:leads, :states].set(block), excess


def _invert_exogenous(plan: Plan, system: Matrices) -> Array:
    block = system.now[plan.endogenous :, plan.endogenous :]
    return jnp.diag(1 / jnp.diagonal(block)) if plan.exogenous_is_diagonal else inverse(block)


def _explosive_exogenous_roots(plan: Plan, system: Matrices) -> Array:
    states = plan.states[plan.states >= plan.endogenous] - plan.endogenous
    lag = system.lag[plan.endogenous :, -len(states) :]
    transition = _invert_exogenous(plan, system)[states] @ lag
    if plan.exogenous_is_triangular:
        return jnp.sum(jnp.abs(jnp.diagonal(transition)) >= STABLE_RADIUS)
    return count_unstable(transition)


class _Iterate(NamedTuple):
    """Of Newton's method."""

    steps: Array
    expectation: Array
    on_states: Array
    response: Array
    error: Array
    correction: Series
    """The next step, which solves a Stein equation, as far as it has been summed."""


def _refine(
    plan: Plan, system: Matrices, expectation: Float[Array, "led state"]
) -> tuple[Float[Array, "n state"], Float[Array, "n n"], Float[Array, ""]]:
    """Newton's method on the whole system, and the error that is left.

    The answer to the exogenous states is linear, so one step finds it; more follow only if accuracy needs them.
    """
    size, total = plan.endogenous, len(plan.columns)
    outer = _invert_exogenous(plan, system)
    summing = doubling()

    def evaluate(steps: Array, expectation: Array) -> _Iterate:
        top = system.now[:size] + spread(system.lead[:size] @ expectation, plan.states, total)
        inner = inverse(top[:, :size])
        response = -jnp.block([[inner, -inner @ (top[:, size:] @ outer)], [jnp.zeros((total - size, size)), outer]])
        on_states = response @ system.lag
        gap = on_states[plan.leads] - expectation
        error = largest(gap) / jnp.maximum(largest(on_states), 1.0)
        correction = Series.start((response[plan.leads] @ system.lead, on_states[plan.states]), gap)
        return _Iterate(steps, expectation, on_states, response, error, correction)

    # One loop serves both the steps and their sums, so that an accelerator has no loop within it to wait for.
    def advance(point: _Iterate) -> _Iterate:
        correction = summing.advance(point.correction)
        stepped = evaluate(point.steps + 1, point.expectation + correction.value())
        return select(summing.unfinished(correction), point._replace(correction=correction), stepped)

    last = lax.while_loop(
        lambda point: (point.steps < _NEWTON_STEPS) & (point.error > _EXACT),
        advance,
        evaluate(jnp.zeros((), int), expectation),
    )
    return last.on_states, last.response, last.error
