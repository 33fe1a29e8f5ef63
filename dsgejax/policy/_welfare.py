"""Welfare to second or third order, and its equivalent in consumption.

Welfare is a further variable of the model, `W = utility + discount W(+1)`, which is expanded with the others.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core import Floats, Names, Scalar, choose, compiled, is_traced, unknown_name
from ..errors import ModelError, RequestError, SolutionError
from ..model import LEAD, STEADY, VARIABLE, Dated, Discount, Loss, Model, Parameters, Structure, Term, as_scalar
from ..solution import (
    Expanding,
    Levels,
    Method,
    Pruned,
    Solution,
    equations_of,
    expand,
    history,
    named_residuals,
    raise_failure,
    require_model,
    solve,
    state_deviations,
)
from ._loss import require_solution

_WELFARE, _SCALE = "_welfare", "_log scale of consumption"
_STEADY, _RISKY = "steady state", "stochastic steady state"
_DIFFERENCE, _SETTLED, _MOST_STEPS = 1e-4, 1e-11, 30


@dataclass(frozen=True)
class Welfare:
    """The expected discounted sum of a period utility, as the objective of `optimize_rule`.

    Args:
        utility: `(x, p) -> one period's utility`, in levels.
        discount: a number, a parameter's name or a function of `p`.
        conditional: whether it is measured from `start`, in a first period without shocks. Otherwise it is the mean
            over the stationary distribution.
        start: "steady state", "stochastic steady state", or last period's levels by name as in `simulate`.
    """

    utility: Loss
    discount: Discount
    conditional: bool = True
    start: str | Levels = _STEADY


class Measured(NamedTuple):
    value: Array
    """NaN unless the status is zero and the discount lies between zero and one."""
    at_rest: Array
    """Welfare in the deterministic steady state."""
    discount: Array
    status: Array


@dataclass(frozen=True)
class Measure:
    """A `Welfare` on one model. Its `structure` has the further variable, and a parameter that scales consumption."""

    structure: Structure
    order: int
    conditional: bool
    from_risky: bool

    @classmethod
    def of(cls, model: Model, objective: Welfare, order: int, consumption: tuple[str, ...] = ()) -> "Measure":
        require_model(model)
        if not callable(objective.utility):
            raise ModelError(
                f"`utility` must be a function `(x, p) -> number`, not {type(objective.utility).__name__}."
            )
        if not (callable(objective.discount) or isinstance(objective.discount, str | float | int)):
            raise RequestError("`discount` is a number, a parameter's name or a function of `p`.")
        named = objective.start if isinstance(objective.start, str) else None
        if named not in (None, _STEADY, _RISKY):
            raise unknown_name("start", named, (_STEADY, _RISKY))
        if not objective.conditional and named != _STEADY:
            raise RequestError("Unconditional welfare has no `start`.")
        if Method(order).order < 2:
            raise RequestError("At first order, welfare does not depend on risk or on policy. Use `order=2`.")
        equations_of(model.structure)
        structure = model.structure.remember(
            ("welfare", objective.utility, objective.discount, consumption),
            lambda: _with_welfare(model.structure, objective, consumption),
        )
        return cls(structure, order, bool(objective.conditional), named == _RISKY)

    def __call__(self, vector: Floats, levels: Floats, given: Mapping[Term, Scalar], scale: Scalar = 0.0) -> Measured:
        """From the model's own parameters, and the levels of its `Rule`."""
        structure, equations = self.structure, equations_of(self.structure)
        place, row = structure.variables.index(_WELFARE), equations.names.index(_WELFARE)
        vector, levels = jnp.append(vector, scale), jnp.append(levels[:place], 0.0)
        constants = equations.constants_at(vector, levels)
        rest = equations.at_rest(constants)
        discount = -equations.pattern.gathered(equations.derivatives(rest, constants), LEAD)[row, place]
        at_rest = -equations(rest, constants)[row] / (1 - discount)

        rule, status = expand(Expanding(structure, self.order), vector, levels)
        system = Pruned(rule.rows(equations.state_columns), rule.rows(np.array([place])))
        if self.conditional:
            state = system.at(state_deviations(structure, equations.states, given, levels))
            gain = system.step(system.stable_part().settled() if self.from_risky else state, None)[1]
        else:
            gain = jnp.where(system.has_unit_root(), jnp.nan, system.mean())
        return Measured(
            jnp.where((discount > 0) & (discount < 1), at_rest + gain[0], jnp.nan), at_rest, discount, status
        )


def welfare(
    solution: Solution | Model,
    utility: Loss,
    discount: Discount,
    *,
    conditional: bool = True,
    start: str | Levels = _STEADY,
    order: int | None = None,
) -> Array:
    """The expected discounted sum of utility. It works under `jit`, `vmap` and `grad`.

    Args:
        solution: from `solve`, or a model at its defaults.
        utility, discount, conditional, start: as in `Welfare`.
        order: 2 or 3; by default the solution's, and at least 2.

    Returns:
        One number.

    Raises:
        SolutionError: welfare is not finite, as the unconditional one is under a unit root.
    """
    solution = _solution_of(solution)
    objective = Welfare(utility, discount, conditional, start)
    measure = Measure.of(solution.model, objective, max(solution.order, 2) if order is None else order)
    measured = measure_at(measure, solution.vector, solution.rule.levels, given_in(solution.model, objective))
    require_finite(measured)
    return measured.value


def consumption_equivalent(
    solution: Solution | Model,
    utility: Loss,
    discount: Discount,
    *,
    consumption: Names,
    reference: Solution | Model | None = None,
    conditional: bool = True,
    start: str | Levels = _STEADY,
) -> Array:
    """The share by which consumption under `reference` must rise, for good, to give the welfare of `solution`.

    Args:
        solution: from `solve`, or a model at its defaults.
        utility, discount, conditional, start: as in `Welfare`.
        consumption: the variables that are scaled within `utility`, at every date. They must be in levels.
        reference: another solution or model; by default the deterministic steady state of this one.

    Returns:
        One number: -0.01 is a cost of one per cent of consumption. It works under `jit`, `vmap` and `grad`.

    Raises:
        SolutionError: no such share exists, as when `utility` does not hold `consumption`.
    """
    solution = _solution_of(solution)
    other = solution if reference is None else _solution_of(reference)
    target = welfare(solution, utility, discount, conditional=conditional, start=start)
    objective = Welfare(utility, discount, conditional, start)
    scaled = tuple(choose("variable", consumption, other.model.variables))
    measure = Measure.of(other.model, objective, max(solution.order, 2), scaled)
    point = other.vector, other.rule.levels, given_in(other.model, objective)
    share = _equivalent((measure, reference is None), point, target)
    if not is_traced(share) and not np.isfinite(share):
        require_finite(measure_at(measure, *point))
        raise SolutionError("No share of `consumption` makes up the difference. Check that `utility` rises with it.")
    return share


def given_in(model: Model, objective: Welfare) -> dict[Term, Scalar]:
    return {} if isinstance(objective.start, str) else history(model.structure, objective.start)


def require_finite(measured: Measured) -> None:
    if is_traced(measured) or np.isfinite(measured.value):
        return
    if not 0 < measured.discount < 1:
        raise RequestError(f"Welfare needs a `discount` between 0 and 1, not {float(measured.discount):g}.")
    if measured.status != 0 or not np.isfinite(measured.at_rest):
        raise SolutionError(
            "Utility or an equation has no finite value, or no finite derivatives, at the steady state."
        )
    raise SolutionError("Utility has a unit root, so it has no unconditional mean. Use conditional welfare.")


def _solution_of(subject: Solution | Model) -> Solution:
    solution = solve(subject) if isinstance(subject, Model) else getattr(subject, "solution", subject)
    require_solution(solution, nonlinear=True)
    assert isinstance(solution, Solution)
    if not is_traced(solution.rules):
        raise_failure(solution.model.structure, solution.vector, [rule.status for rule in solution.rules])
    return solution


@compiled
def measure_at(measure: Measure, vector: Floats, levels: Floats, given: Mapping[Term, Scalar]) -> Measured:
    return measure(vector, levels, given)


@compiled
def _equivalent(
    task: tuple[Measure, bool], point: tuple[Floats, Floats, Mapping[Term, Scalar]], target: Array
) -> Array:
    measure, is_at_rest = task

    def gap(scale: Array, point: tuple[Floats, Floats, Mapping[Term, Scalar]], target: Array) -> Array:
        measured = measure(*point, scale)
        return (measured.at_rest if is_at_rest else measured.value) - target

    fixed = lax.stop_gradient((point, target))

    def newton(last: tuple[Array, ...]) -> tuple[Array, ...]:
        low, centre, high = lax.map(lambda scale: gap(scale, *fixed), last[0] + _DIFFERENCE * np.arange(-1, 2))
        slope = (high - low) / (2 * _DIFFERENCE)
        step = jnp.clip(centre / slope, -1.0, 1.0)
        return last[0] - step, slope, jnp.abs(step), last[3] + 1

    first: tuple[Array, ...] = jnp.zeros(()), jnp.ones(()), jnp.ones(()), jnp.zeros((), int)
    scale, slope, step, _ = lax.while_loop(lambda last: (last[2] > _SETTLED) & (last[3] < _MOST_STEPS), newton, first)
    # One more step, through which the root gets its derivative.
    return jnp.where(step < 1e-8, jnp.expm1(scale - gap(scale, point, target) / slope), jnp.nan)


def discount_in(discount: Discount, p: Parameters) -> Scalar:
    return p[discount] if isinstance(discount, str) else discount(p) if callable(discount) else discount


def _with_welfare(structure: Structure, objective: Welfare, consumption: tuple[str, ...]) -> Structure:
    ((name, old),) = structure.definitions.items()

    def equations(x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
        def read(term: Term) -> Array:
            if term.kind == STEADY:
                return x.ss[term.name]
            return x[term.shift][term.name] * (jnp.exp(p[_SCALE]) if term.name in consumption else 1.0)

        utility = as_scalar("utility", "utility", objective.utility(Dated(read, VARIABLE, old.variables), p))
        later = discount_in(objective.discount, p) * x[+1][_WELFARE]
        return named_residuals(old.equations, x, e, p) | {_WELFARE: x[_WELFARE] - utility - later}

    new = dataclasses.replace(
        old,
        equations=equations,
        variables=(*old.variables, _WELFARE),
        parameters={**old.parameters, _SCALE: _SCALE},
        observables=None,
        measurement_errors=None,
        former_equations=(),
    )
    return Structure({name: new}, [*structure.parameters, _SCALE])
