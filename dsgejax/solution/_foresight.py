"""Perfect foresight: Newton's method with a line search, within a homotopy, within a guess of regimes."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..core import Floats, Status, compiled, require_memory
from ..errors import DsgeError, SolutionError
from ..linalg import largest, select
from ..model import Structure
from ._regimes import Spells, settle, spell_error
from ._stacked import Problem, Stacked, units_of

# Residuals as shares of their equations' terms. The second serves where rounding stops the progress.
_EXACT, _ACCEPTABLE = 1e-12, 1e-9
# The square of the last relative move counts as a residual with this weight. Unlike those, it has no blind spot.
_WEIGHT_OF_MOVE = 1e-2
_STEPS, _STEPS_IN_HOMOTOPY = 100, 25
_SHORTEST_STEP, _SHORT_STEP, _MOST_SHORT_STEPS = 2.0**-12, 0.1, 6
# The first steps may raise the squared residuals by this factor, since full steps cross kinks and curved valleys best.
_ALLOWANCE, _FREE_STEPS = 30.0, 5
_LEAST_STRIDE, _MOST_STAGES = 5e-4, 120


class Fault(NamedTuple):
    """The worst residual where a search ended."""

    period: Int[Array, ""]
    equation: Int[Array, ""]
    size: Float[Array, ""]
    is_singular: Bool[Array, ""]
    reached: Float[Array, ""]
    """The share of the homotopy that was solved."""


class Foreseen(NamedTuple):
    """Where the status of `spells` is not zero, the path and the observables are NaN."""

    path: Float[Array, "period column"]
    observables: Float[Array, "period observable"]
    spells: Spells
    fault: Fault


def stacked_of(structure: Structure) -> Stacked:
    return structure.remember("stacked", lambda: Stacked(structure.residuals()))


def require_room_for(structure: Structure, periods: int, argument: str) -> None:
    equations = structure.residuals()
    each = len(equations.columns) * (2 * len(equations.states) + 20) + 4 * len(equations.pattern.rows)
    require_memory(periods * each, f"A path of {periods:,} periods", f"Lower `{argument}`.")


@compiled
def foresee(structure: Structure, problem: Problem, guess: Float[Floats, "period column"]) -> Foreseen:
    """The path that solves the equations of every period, searched for from `guess`."""
    stacked = stacked_of(structure)
    fixed, start = lax.stop_gradient((problem, jnp.asarray(guess)))
    spells = Spells.slack(len(start), len(structure.constraints))

    def verify(binding: Array, found: tuple[Array, Fault]) -> tuple[Array, Array, tuple[Array, Fault]]:
        path, fault, is_solved = _by_homotopy(stacked, fixed, binding, found[0])
        implied = binding
        if structure.constraints:
            ask = jax.vmap(stacked.equations.next_binding, (0, None, 0))
            implied = ask(stacked.periods(fixed, path), jnp.asarray(fixed.constants), binding)
        return implied, jnp.where(is_solved, 0, Status.NO_CONVERGENCE.value), (path, fault)

    if structure.constraints:
        spells, (path, fault) = settle(verify, spells.binding, (start, _no_fault()))
    else:
        _, status, (path, fault) = verify(spells.binding, (start, _no_fault()))
        spells = spells._replace(status=status.astype(int))
    path = _as_root(stacked, problem, spells.binding, path)
    observables = stacked.each_period(stacked.equations.observables, problem, spells.binding, path)
    path, observables = (jnp.where(spells.status == 0, part, jnp.nan) for part in (path, observables))
    return Foreseen(path, observables, spells, fault)


def foresight_error(
    structure: Structure, spells: Spells, fault: Fault, when: str, first: int, argument: str
) -> DsgeError:
    """`when` opens the message, `first` is the number of the path's first period, and `argument` sets its length."""
    if spells.status != Status.NO_CONVERGENCE:
        culprit = structure.constraints[int(spells.culprit)]
        return spell_error(int(spells.status), culprit, when, len(spells.binding), argument)
    state = f"has a relative residual of {float(fault.size):.2g}" if jnp.isfinite(fault.size) else "is undefined"
    cause = f"A homotopy got {float(fault.reached):.1%} of the way from the final state to this problem."
    if fault.is_singular:
        cause += " The Jacobian is singular or undefined there: some variable is not determined."
    return SolutionError(
        f"{when}, no path was found: the equation {structure.residuals().names[int(fault.equation)]!r} {state} in "
        f"period {first + int(fault.period)}. {cause} Check the start and the end, or try smaller shocks or more "
        f"periods."
    )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _as_root(stacked: Stacked, problem: Problem, binding: Array, path: Array) -> Array:
    """`path`, with the derivative that it has as the solution of `problem`."""
    return path


@_as_root.defjvp
def _as_root_jvp(
    stacked: Stacked, primals: tuple[Problem, Array, Array], tangents: tuple[Problem, Array, Array]
) -> tuple[Array, Array]:
    problem, binding, _ = primals
    path = _as_root(stacked, *primals)
    change = jax.jvp(lambda moved: stacked.residuals(moved, binding, path), (problem,), tangents[:1])[1]
    return path, stacked.solve(stacked.jacobian(problem, binding, path), change)


def _no_fault() -> Fault:
    return Fault(jnp.zeros((), int), jnp.zeros((), int), jnp.zeros(()), jnp.array(False), jnp.zeros(()))


class _Homotopy(NamedTuple):
    path: Array
    reached: Array
    stride: Array
    stages: Array
    failures: Array
    fault: Fault


def _by_homotopy(stacked: Stacked, problem: Problem, binding: Array, guess: Array) -> tuple[Array, Fault, Array]:
    """First the problem itself. Failing that, a blend that begins with an economy which stays at the final state.

    What that economy leaves of the residuals is faded out too, so the final state need not be a steady state.
    """
    resting = problem._replace(first=problem.last, shocks=jnp.broadcast_to(problem.shocks[-1], problem.shocks.shape))
    origins = jax.tree.map(lambda *parts: jnp.stack(parts), (resting, problem.last + 0 * guess), (problem, guess))
    offsets = lax.map(lambda origin: stacked.residuals(origin[0], binding, origin[1]), origins)
    choice = jnp.where(jnp.isfinite(jnp.sum(offsets[0])), 0, 1)
    (easy, easy_path), offset = jax.tree.map(lambda part: part[choice], (origins, offsets))

    def stage(last: _Homotopy) -> _Homotopy:
        target = jnp.minimum(last.reached + last.stride, 1.0)
        is_direct = (last.reached == 0) & (target == 1)
        blend = jax.tree.map(lambda hard, soft: hard + (1 - target) * (soft - hard), problem, easy)
        # Where there are bounds, each failure is followed by a try with the other form of the complementarity.
        smooth = stacked.has_bounds & (last.failures % 2 == 1)
        task = _Task(blend, binding, jnp.where(target < 1, (1 - target) * offset, 0.0), smooth)
        start = select(is_direct, guess, last.path)
        path, fault, is_solved = _by_newton(stacked, task, start, jnp.where(is_direct, _STEPS, _STEPS_IN_HOMOTOPY))
        shrinks = jnp.where(smooth | (not stacked.has_bounds), 0.5, 1.0)
        return _Homotopy(
            path=select(is_solved, path, last.path),
            reached=select(is_solved, target, last.reached),
            stride=(target - last.reached) * jnp.where(is_solved, 1.5, shrinks),
            stages=last.stages + 1,
            failures=last.failures + ~is_solved,
            fault=select(is_solved, last.fault, fault),
        )

    def goes_on(last: _Homotopy) -> Array:
        return (last.reached < 1) & (last.stride > _LEAST_STRIDE) & (last.stages < _MOST_STAGES)

    zero = jnp.zeros((), int)
    last = lax.while_loop(goes_on, stage, _Homotopy(easy_path, jnp.zeros(()), jnp.ones(()), zero, zero, _no_fault()))
    return last.path, last.fault._replace(reached=last.reached), last.reached == 1


class _Task(NamedTuple):
    problem: Problem
    binding: Array
    offset: Array
    """What the residuals are to be."""
    smooth: Array


class _Iterate(NamedTuple):
    path: Array
    fault: Fault
    error: Array
    move: Array
    """The largest relative change of the last full step."""
    steps: Array
    short_steps: Array
    is_over: Array


def _by_newton(stacked: Stacked, task: _Task, start: Array, most_steps: Array) -> tuple[Array, Fault, Array]:
    """Where the search ends, its worst residual, and whether that is a solution."""

    def residuals(path: Array) -> Array:
        return stacked.residuals(task.problem, task.binding, path, task.smooth) - task.offset

    def advance(last: _Iterate) -> _Iterate:
        found = residuals(last.path)
        jacobian = stacked.jacobian(task.problem, task.binding, last.path, task.smooth)
        sizes = stacked.sizes(task.problem, jacobian, last.path)
        relative = jnp.where(jnp.isfinite(found), jnp.abs(found / sizes), jnp.inf)
        period, equation = jnp.divmod(jnp.argmax(relative), relative.shape[1])
        fault = last.fault._replace(period=period, equation=equation, size=relative[period, equation])
        error = jnp.maximum(fault.size, _WEIGHT_OF_MOVE * last.move**2)
        has_stalled = (error <= _ACCEPTABLE) & (error > last.error / 2)
        gives_up = (last.steps >= most_steps) | (last.short_steps >= _MOST_SHORT_STEPS) | jnp.isinf(fault.size)

        def step() -> _Iterate:
            move = stacked.solve(jacobian, found)
            bar = jnp.sum(relative**2) * jnp.where(last.steps < _FREE_STEPS, _ALLOWANCE, 1.0) + _ACCEPTABLE**2

            def is_too_long(length: Array) -> Array:
                squares = jnp.sum((residuals(last.path + length * move) / sizes) ** 2)
                return ~(squares <= bar * (1 - 1e-4 * length)) & (length >= _SHORTEST_STEP)

            length = lax.while_loop(is_too_long, lambda length: length / 2, jnp.ones(()))
            is_stuck = length < _SHORTEST_STEP
            return _Iterate(
                path=select(is_stuck, last.path, last.path + length * move),
                fault=fault._replace(is_singular=~jnp.isfinite(jnp.sum(move))),
                error=error,
                move=largest(move / jnp.maximum(jnp.abs(last.path), units_of(last.path))),
                steps=last.steps + 1,
                short_steps=last.short_steps + (length < _SHORT_STEP),
                is_over=is_stuck,
            )

        stop = last._replace(fault=fault, error=error, is_over=jnp.array(True))
        onward: _Iterate = lax.cond((error <= _EXACT) | has_stalled | gives_up, lambda: stop, step)
        return onward

    zero = jnp.zeros((), int)
    first = _Iterate(start, _no_fault(), jnp.ones(()), jnp.ones(()), zero, zero, jnp.array(False))
    last = lax.while_loop(lambda iterate: ~iterate.is_over, advance, first)
    return last.path, last.fault, last.error <= _ACCEPTABLE
