"""`occbin_setup`, `occbin_solver` and `occbin_graph`."""

import numpy as np

from ...analysis import track
from ...core import Spell
from ...solution import solve
from .._globals import Fields
from .._grammar import Command
from .._paths import MAX_PERIODS
from ._context import Run
from ._records import unit_scales
from ._regimes import regime_history, say_spells
from ._solving import reporting_failure, solve_in_force

_LOOK_AHEAD = 200


def occbin_setup(run: Run, command: Command) -> None:
    if not run.structure.constraints:
        raise run.state.place.error(f"{command.word} needs an occbin_constraints block.")
    run.memory.set_up_surprises = list(run.memory.surprises)


def occbin_solver(run: Run, command: Command) -> None:
    state = run.state
    state.options |= command.options
    stretches = run.memory.set_up_surprises
    if not stretches:
        raise state.place.error("occbin_solver needs a shocks(surprise) block, and occbin_setup after it.")
    names = run.structure.named("varexo")
    length = max(int(stretch.periods[-1]) for stretch in stretches)
    periods = state.count("simul_periods", 100, 1, MAX_PERIODS)
    shocks = np.zeros((max(length, periods), len(names)))
    for stretch in stretches:
        run.structure.require(stretch.name, stretch.place, "shock", "varexo")
        if stretch.periods[0] < 1:
            raise stretch.place.error("surprises begin in period 1.")
        shocks[stretch.periods - 1, names.index(stretch.name)] = stretch.values
    with reporting_failure(run):
        solved = solve_in_force(run)
    built = run.models.at(state, constrained=True)
    run.current.model = built.model
    # A longer look ahead changes no path that the shorter one gets right.
    look_ahead = max(state.count("simul_check_ahead_periods", _LOOK_AHEAD, 1, 100_000), _LOOK_AHEAD)
    found = track(solve(built.model, unit_scales(built), look_ahead=look_ahead), shocks)
    layout = solved.layout
    rules = solved.rules
    linear = rules.simulate(rules.levels, shocks[..., None], pruning=False)[..., 0]
    variables = built.model.structure.variables
    paths = dict(zip(variables, np.asarray(found.values).T, strict=False))
    piecewise = linear.copy()
    for row, term in enumerate(layout.terms):
        if term.name in paths and term.shift <= 0:
            piecewise[:, row] = np.concatenate([[rules.levels[row]] * -term.shift, paths[term.name]])[: len(shocks)]
    expected = np.asarray(found.expected)[:length]
    used = np.flatnonzero(shocks.any(axis=0))
    fields: Fields = {"piecewise": piecewise, "linear": linear, "ys": rules.levels, "error_flag": 0.0}
    fields |= {"shocks_sequence": shocks[:length, used], "exo_pos": used[None] + 1.0}
    fields["regime_history"] = regime_history(run, expected)
    run.workspace.store("oo_.occbin.simul", fields)
    binding = np.asarray(found.values)[:, len(variables) :] > 0.5
    run.memory.binding = dict(zip(built.model.constraints, binding.T, strict=True))
    say_spells(run, run.memory.binding)
    _draw(run, run.variables([]))


def occbin_graph(run: Run, command: Command) -> None:
    if run.workspace.array("oo_.occbin.simul.piecewise") is None:
        raise run.state.place.error("occbin_graph needs occbin_solver before it.")
    shocks = run.structure.named("varexo")
    _draw(run, run.variables([name for name in command.names if name not in shocks]))


def _draw(run: Run, names: list[str]) -> None:
    columns = list(map(run.structure.named("var").index, names))
    paths = [run.workspace.array(f"oo_.occbin.simul.{kind}") for kind in ("piecewise", "linear")]
    values = np.stack([path[:, columns] for path in paths if path is not None], axis=-1)
    dates = range(1, len(values) + 1)
    result = run.labelled(
        values, {"date": dates, "variable": names, "solution": ["piecewise linear", "linear"]}, "level"
    )
    periods = {name: tuple((np.flatnonzero(flags) + 1).tolist()) for name, flags in run.memory.binding.items()}
    result.captions = result.captions._replace(spells=tuple(Spell(name, None, own) for name, own in periods.items()))
    run.chart("Paths under the constraints", result, by=("variable",))
