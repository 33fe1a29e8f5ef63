"""Optimal policy: `osr`, `ramsey_policy`, `discretionary_policy` and `evaluate_planner_objective`."""

import math
import re
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ...matlab import Node
from ...model import Dated, Parameters
from .._build import Built
from .._expression import apply
from .._grammar import Command, Row, parse
from .._source import Line, excerpt
from .._state import DISCOUNT
from .._statements import Statement
from .._system import System
from ._context import Run
from ._history import stated_start
from ._records import Solved
from ._solving import model_in_force, reporting_failure, solve_in_force
from ._steady import settle
from ._stoch_simul import order_in_force, simulate_and_report
from ._welfare import Quadratic, welfare

_WEIGHT = re.compile(r"(\w+)(?:\s*,\s*(\w+))?(.+)", re.S)


def optim_weights(run: Run, statement: Statement) -> None:
    run.memory.weights = {}
    for text, place in statement.body:
        if (entry := _WEIGHT.fullmatch(text)) is None:
            raise place.error(f"cannot read {excerpt(text)}. Write, say, 'y 1;' or 'y, pi 0.5;'.")
        pair = entry[1], entry[2] or entry[1]
        for name in pair:
            run.structure.require(name, place, "variable", "var")
        run.memory.weights[pair] = run.settings.number(parse(Line(entry[3], place), Node), place)


def osr_params(run: Run, statement: Statement) -> None:
    names = parse(statement.line, Command).names
    for name in names:
        run.structure.require(name, statement.line.place, "parameter", "parameters")
    run.memory.rule_parameters = dict.fromkeys(names, (None, None))


def osr_params_bounds(run: Run, statement: Statement) -> None:
    for line in statement.body:
        names, nodes = parse(line, Row)
        if len(names) != 1 or names[0] not in run.memory.rule_parameters or len(nodes) != 2:
            raise line.place.error(
                f"cannot read {excerpt(line.text)}. Write 'name, lower, upper;' for one of osr_params."
            )
        ends = [math.inf if node is None else run.settings.number(node, line.place) for node in nodes]
        low, high = (end if math.isfinite(end) else None for end in ends)
        run.memory.rule_parameters[names[0]] = low, high


def osr(run: Run, command: Command) -> None:
    from ...policy import optimize_rule

    weights = dict(run.memory.weights)
    bounds = run.memory.rule_parameters
    if not (weights and bounds):
        raise run.state.place.error("osr needs osr_params and an optim_weights block before it.")

    def loss(x: Dated, p: Parameters) -> Array:
        gap = {name: x[name] - x.ss[name] for pair in weights for name in pair}
        return sum((weight * gap[one] * gap[other] for (one, other), weight in weights.items()), jnp.zeros(()))

    found = optimize_rule(model_in_force(run).model, loss, list(bounds), bounds=bounds, starts=1)
    for name, value in found.coefficients.items():
        run.workspace.set_parameter(name, value)
    fields = {"error_indicator": 0.0, "objective_function": found.loss, "optim_params": found.coefficients}
    run.workspace.store("oo_.osr", fields)
    values = list(found.coefficients.values())
    run.table("Optimal value of the parameters", values, found.coefficients, ["value"], 6, "parameter")
    run.say(f"Objective function: {found.loss:.6g}")
    run.state.options["order"] = "1"
    with reporting_failure(run):
        simulate_and_report(run, command, 1)


def optimal_policy(run: Run, command: Command) -> None:
    """`ramsey_policy` and `discretionary_policy`."""
    with reporting_failure(run, run.state.flag("noprint")):
        order = 1 if command.word == "discretionary_policy" else order_in_force(run)
        solved = simulate_and_report(run, command, order)
        settle(run, solved.point)
        evaluate_planner_objective(run, command)


def evaluate_planner_objective(run: Run, command: Command) -> None:
    policy = run.structure.policy
    if policy is None:
        raise run.state.place.error("evaluate_planner_objective needs ramsey_model or discretionary_policy.")
    if run.memory.has_path:
        _along_the_path(run)
        return
    with reporting_failure(run):
        solved = run.memory.solved or solve_in_force(run, order_in_force(run))
    if solved.rules.order > 2:
        run.warn(f"{run.state.place}: welfare is evaluated at order 2, not at order {solved.rules.order}.")
    is_first_order = run.state.count("order", 2) == 1 and policy.word != "discretionary_policy"
    objective = _expanded(solved)
    if is_first_order:
        objective = objective._replace(curvature=0 * objective.curvature)
    layout, levels = solved.layout, solved.rules.levels
    stated = stated_start(run, layout)
    start = levels if stated is None else np.where(layout.multipliers, levels, stated)
    shocks = run.structure.named("varexo")
    impulse = np.zeros(len(shocks))
    for stretch, _ in run.memory.paths:
        if stretch.name in shocks and 1 in stretch.periods:
            impulse[shocks.index(stretch.name)] = stretch.values[stretch.periods == 1][0]
    discount = solved.point.built.model.parameters[DISCOUNT]
    mean, value_at = welfare(solved.rules.up_to(2), solved.point.factor, objective, discount)
    if not math.isfinite(mean):
        run.warn(
            f"{run.state.place}: unconditional welfare is not finite, for a unit root or a discount factor of one."
        )
    conditional = {
        "zero_initial_multiplier": value_at(np.where(layout.multipliers, 0.0, start), impulse),
        "steady_initial_multiplier": value_at(start, impulse),
    }
    run.workspace.store("oo_.planner_objective_value", {"conditional": conditional, "unconditional": mean})
    labels = ["unconditional", "conditional, multipliers at 0", "conditional, multipliers at their steady state"]
    run.table(
        "Approximated value of the planner's objective", [mean, *conditional.values()], labels, ["value"], 8, "welfare"
    )


def _objective(system: System, names: list[str]) -> Callable[[Array, dict[str, float]], Array]:
    def objective(levels: Array, p: dict[str, float]) -> Array:
        own = {name: apply("exp", at) if name in system.logged else at for name, at in zip(names, levels, strict=False)}
        return jnp.asarray(system.objective(system.constant_lookup(own, p)), dtype=float)

    return objective


def _values(built: Built) -> dict[str, float]:
    p = built.calibration.parameters
    return p | {name: float(value) for name, value in built.system.derived(p).items()}


def _expanded(solved: Solved) -> Quadratic:
    built, layout = solved.point.built, solved.layout
    objective = _objective(built.system, layout.names[: layout.declared])

    def expand(levels: Array, p: dict[str, float]) -> tuple[Array, ...]:
        return objective(levels, p), jax.grad(objective)(levels, p), jax.hessian(objective)(levels, p)

    compiled = built.model.structure.remember("objective", lambda: jax.jit(expand))
    value, slope, curvature = map(np.asarray, compiled(solved.rules.levels, _values(built)))
    return Quadratic(float(value), slope, curvature)


def _along_the_path(run: Run) -> None:
    """The discounted sum, continued by the last period's objective for ever."""
    built = model_in_force(run)
    path = run.workspace.array("oo_.endo_simul")
    lags, leads = (run.workspace.array(f"M_.maximum_{end}") for end in ("lag", "lead"))
    assert path is not None and lags is not None and leads is not None
    objective = jax.jit(jax.vmap(_objective(built.system, run.structure.named("var")), in_axes=(1, None)))
    flows = np.asarray(objective(path[:, int(lags.item()) : path.shape[1] - int(leads.item())], _values(built)))
    discount = np.float64(built.model.parameters[DISCOUNT])
    with np.errstate(all="ignore"):
        lasting = flows[-1] / (1 - discount)
    total = discount ** np.arange(len(flows)) @ flows + discount ** len(flows) * lasting
    run.workspace.store("oo_.planner_objective_value", {"conditional": total, "unconditional": lasting})
    labels = ["unconditional", "conditional"]
    run.table("Simulated value of the planner's objective", [lasting, total], labels, ["value"], 8, "welfare")
