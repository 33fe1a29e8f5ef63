"""`stoch_simul`: the decision rules, a simulation, moments and responses."""

import itertools

import numpy as np

from ...core import MAX_CELLS
from .._equations import degree
from .._grammar import Command
from ._context import RANDOM_NUMBERS, Run
from ._history import start_of_simulation
from ._moments import report_simulated_moments, report_spectrum, report_theoretical_moments
from ._records import Solved
from ._rules import WEIGHTS
from ._solving import reporting_failure, solve_in_force

_SHOWN = 1e-6  # the least coefficient that is printed


def stoch_simul(run: Run, command: Command) -> None:
    with reporting_failure(run, run.state.flag("noprint")):
        simulate_and_report(run, command, order_in_force(run))


def resol(run: Run, command: Command) -> None:
    with reporting_failure(run, goes_on=True):
        solve_in_force(run, order_in_force(run))


def order_in_force(run: Run) -> int:
    order = run.state.count("order", 2, 1, 1000)
    objective = run.structure.objective
    if run.models.is_linear and (objective is None or degree(run.structure, [objective.value]) <= 2):
        return 1
    if order > 3:
        raise run.state.place.error(f"order={order} is not supported. Use 1, 2 or 3.")
    return order


def simulate_and_report(run: Run, command: Command, order: int) -> Solved:
    state = run.state
    names = run.variables(command.names)
    periods = state.count("periods", 0)
    if periods and periods <= state.count("drop", 100):
        run.warn(f"{state.place}: periods is no more than drop, so as in Dynare there are no moments and no responses.")
        return solve_in_force(run, order)
    solved = solve_in_force(run, order)
    rows = np.array([solved.layout.rows[name] for name in names], dtype=int)
    run.workspace.store("oo_.var_list", names)
    _summary(run, solved)
    if not state.flag("nofunctions") and order < 3 and not state.flag("noprint"):
        _policy_functions(run, solved, names, rows)
    if periods:
        _simulate(run, solved, periods, rows)
    elif not state.flag("nomoments"):
        report_theoretical_moments(run, solved, rows)
    if horizon := state.count("irf", 40):
        _responses(run, solved, rows, horizon)
    if state.flag("spectral_density"):
        report_spectrum(run, solved, rows)
    return solved


def _summary(run: Run, solved: Solved) -> None:
    layout = solved.layout
    shocks = run.structure.named("varexo")
    counts = {
        "variables": len(layout.names),
        "stochastic shocks": len(shocks),
        "state variables": len(layout.states),
        "jumpers": layout.is_led.sum(),
        "static variables": np.sum(~layout.is_lagged & ~layout.is_led),
    }
    run.table("Model summary", list(counts.values()), counts, ["number"], 0, "kind")
    factor = solved.point.factor
    run.table("Matrix of covariance of exogenous shocks", factor @ factor.T, shocks, shocks, 6, "shock")


def _policy_functions(run: Run, solved: Solved, names: list[str], rows: np.ndarray) -> None:
    rules = solved.rules
    labels = {"x": [solved.layout.dated(row, -1) for row in rules.states], "u": run.structure.named("varexo")}
    lines = {"Constant": rules.levels[rows]}
    if rules.order == 2:
        correction = rules.terms["s2"][rows, 0] / 2
        lines = {"Constant": lines["Constant"] + correction, "(correction)": correction}
    for key in [key for key in ("x", "u", "xx", "uu", "xu") if key in rules.terms]:
        for factors, column in zip(
            itertools.product(*map(labels.__getitem__, key)), rules.terms[key][rows].T, strict=True
        ):
            is_square = key in ("xx", "uu")
            label = ",".join(sorted(factors, key=labels[key[0]].index) if is_square else factors)
            lines[label] = lines.get(label, 0.0) + WEIGHTS[key] * column
    shown = {label: line for label, line in lines.items() if np.abs(line).max(initial=0.0) > _SHOWN}
    run.table("Policy and transition functions", list(shown.values()), shown, names, 6, "term")


def _require_room(run: Run, solved: Solved, periods: int, paths: int, what: str) -> None:
    if periods * paths * len(solved.layout.names) > 5 * MAX_CELLS:
        raise run.state.place.error(f"{what} would make more than {5 * MAX_CELLS:,} numbers. Ask for fewer.")


def _simulate(run: Run, solved: Solved, periods: int, rows: np.ndarray) -> None:
    """One path with all shocks, and for the variance decomposition one with each."""
    state = run.state
    factor = solved.point.factor
    count = len(factor)
    by_shock = count > 1 and not state.flag("nomoments") and not state.flag("nodecomposition")
    switches = np.hstack([np.ones((count, 1)), np.eye(count)[:, : count * by_shock]])
    _require_room(run, solved, periods, switches.shape[1], "periods")
    shocks = factor @ (run.random.standard_normal((periods, count, 1)) * switches)
    start = start_of_simulation(run, solved.layout, solved.rules.levels)
    paths = solved.rules.simulate(start, shocks, state.flag("pruning"))
    if not np.isfinite(paths[..., 0]).all():
        run.warn(f"{state.place}: the simulation explodes. Add the option pruning, or make the shocks smaller.")
    run.workspace.store("oo_.endo_simul", paths[..., 0].T)
    run.workspace.store("oo_.exo_simul", shocks[..., 0])
    for name, path in zip(solved.layout.names[: solved.layout.declared], paths[..., 0].T, strict=False):
        run.workspace.assign(name, path)
    run.note(RANDOM_NUMBERS)
    if not state.flag("nomoments"):
        report_simulated_moments(run, solved, rows, paths[state.count("drop", 100) :, rows])


def _responses(run: Run, solved: Solved, rows: np.ndarray, horizon: int) -> None:
    state = run.state
    factor = solved.point.factor
    shocks = run.structure.named("varexo")
    asked = state.names("irf_shocks") or shocks
    for name in asked:
        run.structure.require(name, state.place, "shock", "varexo")
    columns = [place for place in map(shocks.index, asked) if factor[place].any()]
    _require_room(run, solved, horizon, len(columns), "irf")
    impulses = factor[:, columns]
    is_relative = state.flag("relative_irf")
    if is_relative:
        own = factor.diagonal()[columns]
        impulses = impulses / np.where(own > 0, own, np.inf) / 100
    if solved.rules.order == 1:
        paths = solved.rules.responses(impulses, horizon)[:, rows] * (10_000 if is_relative else 1)
    else:
        paths = _average_responses(run, solved, impulses, horizon)[:, rows]
    names = [solved.layout.names[row] for row in rows]
    found = {
        f"{name}_{shocks[column]}": paths[:, i, j] for j, column in enumerate(columns) for i, name in enumerate(names)
    }
    run.workspace.merge("oo_.irfs", {name: path[None] for name, path in found.items()})
    for name, path in found.items():
        run.workspace.assign(name, path)
    coords = {"horizon": range(1, horizon + 1), "variable": names, "shock": [shocks[column] for column in columns]}
    run.chart("Impulse responses", run.labelled(paths, coords, "relative response" if is_relative else "response"))


def _average_responses(run: Run, solved: Solved, impulses: np.ndarray, horizon: int) -> np.ndarray:
    """The difference that each impulse makes, averaged over simulated histories and futures."""
    state = run.state
    rules = solved.rules
    drop = state.count("drop", 100)
    replications = state.count("replic", 50, 1)
    _require_room(run, solved, drop + horizon, replications, "replic")
    shocks = solved.point.factor @ run.random.standard_normal((drop + horizon, len(impulses), replications))
    pruning = state.flag("pruning")
    baseline = rules.simulate(rules.levels, shocks, pruning)[drop:]
    found = np.empty((horizon, len(rules.levels), impulses.shape[1]))
    for column, impulse in enumerate(impulses.T):
        moved = shocks.copy()
        moved[drop] += impulse[:, None]
        with np.errstate(all="ignore"):
            found[..., column] = np.mean(rules.simulate(rules.levels, moved, pruning)[drop:] - baseline, axis=-1)
    if not np.isfinite(found).all():
        run.warn(f"{state.place}: the simulations behind the responses explode. Add the option pruning.")
    run.note(
        f"As in Dynare, responses at order {rules.order} are means over {replications} random states, each reached "
        f"in {drop} periods from the steady state. `dj.irf` gives exact ones."
    )
    return found
