"""`calib_smoother`, `shock_decomposition` and `smoother2histval`."""

import re

import numpy as np

from ...core import Coords
from .._grammar import Command, parse
from .._source import excerpt
from .._statements import Statement
from ._context import Run
from ._estimates import observed_model, use_parameter_set
from ._records import Smoothed, Solved
from ._smoothing import smooth_in_force
from ._solving import reporting_failure, solve_in_force


def smooth_at(run: Run, names: list[str], parameter_set: str | None, *preferred: str) -> tuple[Solved, Smoothed]:
    use_parameter_set(run, parameter_set, preferred)
    with reporting_failure(run):
        solved = solve_in_force(run)
    observed = observed_model(run, estimating=False)
    data = observed.data()
    run.workspace.store("options_.nobs", float(len(data)))
    run.current.model = observed.built.model
    return solved, smooth_in_force(run, observed.built, data, solved, names)


def calib_smoother(run: Run, command: Command) -> None:
    _, smoothed = smooth_at(run, run.variables(command.names), command.options.get("parameter_set"))
    run.say(f"The smoother has run on {len(smoothed.dates)} periods.")


def shock_decomposition(run: Run, command: Command) -> None:
    names = run.variables(command.names)
    parameter_set = run.state.options.get("parameter_set")
    solved, smoothed = smooth_at(run, names, parameter_set, "posterior_mean", "mle_mode", "posterior_mode")
    rules = solved.rules
    estimates = smoothed.estimates
    shocks = estimates.shocks.copy()
    shocks[: run.state.count("init_state", 0, 0, 1)] = 0.0
    parts = np.zeros((len(rules.levels), shocks.shape[1] + 2, len(shocks)))
    own = parts[:, :-2, 0]
    for date, now in enumerate(shocks):
        own = parts[:, :-2, date] = rules.terms["x"] @ own[rules.states] + rules.terms["u"] * now
    parts[:, -1] = estimates.smoothed.T
    parts[:, -2] = parts[:, -1] - parts[:, :-2].sum(axis=1)
    run.workspace.store("oo_.shock_decomposition", parts)
    plot_shock_decomposition(run, command)


def plot_shock_decomposition(run: Run, command: Command) -> None:
    parts = run.workspace.array("oo_.shock_decomposition")
    smoothed, solved = run.memory.smoothed, run.memory.solved
    if parts is None or smoothed is None or solved is None or parts.shape[2:] != (len(smoothed.dates),):
        raise run.state.place.error(f"{command.word} needs a shock_decomposition before it.")
    if others := sorted(command.options.keys() & {"type", "realtime", "vintage", "diff", "flip", "steadystate"}):
        run.warn(f"{run.state.place}: the chart ignores the option {', '.join(others)}.")
    names = run.variables(command.names)
    groups = _groups(run, command.options.get("use_shock_groups"))
    shocks = run.structure.named("varexo")
    members = np.array([[name in group for name in shocks] for group in groups.values()], dtype=float)
    own = parts[[solved.layout.rows[name] for name in names]].transpose(2, 0, 1)
    values = np.concatenate([own[..., :-2] @ members.T, own[..., -2:-1]], axis=-1)
    coords: Coords = {"date": smoothed.dates, "variable": names, "shock": [*groups, "initial condition"]}
    run.chart("Shock decomposition", run.labelled(values, coords, "contribution", "stack"))


def _groups(run: Run, name: str | None) -> dict[str, list[str]]:
    shocks = run.structure.named("varexo")
    if name is None:
        return {shock: [shock] for shock in shocks}
    if (groups := run.memory.shock_groups.get(name or "default")) is None:
        raise run.state.place.error(f"there is no shock_groups block called {name or 'default'}.")
    others = [shock for shock in shocks if not any(shock in group for group in groups.values())]
    return groups | ({"Others": others} if others else {})


def shock_groups(run: Run, statement: Statement) -> None:
    groups = {}
    for text, place in statement.body:
        label, equals, listed = text.rpartition("=")
        if not equals:
            raise place.error(f"cannot read {excerpt(text)}. Write, say, 'supply = e_a, e_b;'.")
        members = groups[label.strip(" '\"\n")] = re.findall(r"\w+", listed)
        for name in members:
            run.structure.require(name, place, "shock", "varexo")
    run.memory.shock_groups[parse(statement.line, Command).options.get("name", "default")] = groups


def smoother2histval(run: Run, command: Command) -> None:
    place = run.state.place
    if "outfile" in command.options:  # Dynare then only writes that file
        run.warn(f"{place}: the outfile of smoother2histval is not written. The values are in oo_.SmoothedVariables.")
        return
    if others := sorted(command.options.keys() - {"period"}):
        raise place.error(f"the option {others[0]} of smoother2histval is not supported. Write a histval block.")
    smoothed, solved = run.memory.smoothed, run.memory.solved
    if smoothed is None or solved is None:
        raise place.error("smoother2histval needs the smoother's results at one point. Put calib_smoother before it.")
    count = len(smoothed.dates)
    date = run.local(command).count("period", count, 1, count) - 1
    levels = smoothed.estimates.smoothed[date] + smoothed.estimates.baseline[date]
    if run.state.flag("loglinear"):
        levels = np.where(solved.layout.is_variable, np.exp(levels), levels)
    run.workspace.store("M_.endo_histval", levels)
