"""planner_objective with ramsey_model or discretionary_policy."""

import dataclasses
import re
from typing import TypedDict

import jax
import jax.numpy as jnp

from ..model import Dated, Equations, Parameters, Policy, Values
from ._equations import Date, degree
from ._expression import Real
from ._grammar import Command, parse
from ._source import Place
from ._state import DISCOUNT
from ._system import System


class Dynamics(TypedDict):
    """The arguments of `Model` that a policy problem changes."""

    equations: Equations
    variables: list[str]
    steady_state: Values | None
    guess: Values | None
    policy: Policy | None


def dynamics(system: System, linear: bool) -> Dynamics:
    """The file's equations, under its optimal policy if it has one."""
    structure = system.structure
    if structure.policy is None:
        return _as_written(system)
    place = structure.policy.line.place
    if structure.objective is None:
        raise place.error("optimal policy needs an objective. Add planner_objective.")
    instruments = re.findall(r"\w+", parse(structure.policy.line, Command).options.get("instruments", ""))
    for name in instruments:
        structure.require(name, place, "instrument", "var")
    _require_fixed_parameters(system, place)

    # Discretion is solved on the linearised equations, as in Dynare; a Ramsey planner faces them as they are.
    discretion = structure.policy.word == "discretionary_policy"
    quadratic = (linear or discretion) and not system.logged and degree(structure, [structure.objective.value]) == 2
    sign = _loss_sign(system) if quadratic else 0.0
    if not discretion:
        # Commitment needs no instruments: they only steer Dynare's search for the steady state.
        return _linear_quadratic(system, "commitment", [], sign) if sign else _lagrangian(system)
    if not sign:
        raise place.error(
            "discretion needs a steady state of zero, and a quadratic objective without linear terms. "
            "Write them in deviations from the steady state."
        )
    if len(instruments) != len(system.own) - len(structure.equations):
        raise place.error("name one instrument for each equation left out, as in instruments=(i).")
    return _linear_quadratic(system, "discretion", instruments, sign)


def _as_written(system: System) -> Dynamics:
    return Dynamics(
        equations=system.equations,
        variables=system.variables,
        steady_state=system.steady_state if system.calibration.closed_form else None,
        guess=system.guess,
        policy=None,
    )


def _require_fixed_parameters(system: System, place: Place) -> None:
    calibration = system.calibration
    guess = {name: 1.01 * at + 0.01 for name, at in calibration.guess.items()}
    moved = dataclasses.replace(calibration, guess=guess, level_parameters={})
    before, after = (each.at_defaults() for each in (calibration, moved))
    for name in calibration.derived:
        if before[name] != after[name]:
            raise place.error(
                f"steady_state_model makes the parameter {name} depend on the instrument. Assign it a number."
            )


def _loss_sign(system: System) -> float:
    """1 for a loss and -1 for welfare, which Dynare treats alike; 0 unless zero is the ideal steady state."""
    p = system.calibration.parameters | system.derived(system.calibration.parameters)
    zeros = dict.fromkeys(system.variables, 0.0)
    residuals = system.evaluator(system.constant_lookup(zeros, p)).residuals().values()
    if not all(abs(float(residual)) < 1e-14 for residual in residuals):
        return 0.0

    def objective(name: str, value: float) -> float:
        return float(system.objective(system.constant_lookup(zeros | {name: value}, p)))

    curvature = 0.0
    for name in system.own:
        down, centre, up = (objective(name, value) for value in (-1.0, 0.0, 1.0))
        if up != down:
            return 0.0
        curvature += up - centre
    return -1.0 if curvature < 0 else 1.0


def _linear_quadratic(system: System, kind: str, instruments: list[str], sign: float) -> Dynamics:
    def loss(x: Dated, p: Parameters) -> Real:
        return sign * system.objective(system.lookup(x, None, p))

    policy = Policy(kind=kind, loss=loss, instruments=instruments, discount=lambda p: p[DISCOUNT])
    return _as_written(system) | {"policy": policy, "steady_state": dict.fromkeys(system.variables, 0.0), "guess": None}


def _lagrangian(system: System) -> Dynamics:
    """Real other Ramsey problem, as an ordinary model with the planner's first-order conditions added."""
    chosen = [*system.own, *system.hidden]
    constraints = [*system.structure.equations, *system.hidden]
    multipliers = {name: f"_multiplier_{number}" for number, name in enumerate(constraints, 1)}
    dates = {0}

    def record(name: str, date: Date) -> float:
        dates.add(date or 0)
        return 1.0

    system.evaluator(record).residuals()
    system.objective(record)

    def equations(x: Dated, e: Dated, p: Parameters) -> dict[str, Real]:
        read = system.lookup(x, e, p)

        def lagrangian(today: dict[str, Real]) -> Real:
            """The terms that hold today's variables: a lead of k enters those of k periods ago."""

            def lookup(name: str, date: Date) -> Real:
                return today[name] if date == 0 and name in today else read(name, date)

            total = jnp.zeros(())
            for period in sorted(-date for date in dates):
                residuals = system.evaluator(lookup).residuals(period).items()
                weighted = sum(x[period][multipliers[name]] * residual for name, residual in residuals)
                total += p[DISCOUNT] ** period * (system.objective(lookup, period) + weighted)
            return total

        conditions = jax.grad(lagrangian)({name: read(name, 0) for name in chosen})
        return system.equations(x, e, p) | {f"optimal {name}": conditions[name] for name in chosen}

    # The file's steady state holds for a given instrument, so it is only where the search starts.
    return _as_written(system) | {
        "equations": equations,
        "variables": [*system.variables, *multipliers.values()],
        "steady_state": None,
    }
