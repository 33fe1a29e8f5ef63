"""Perfect foresight and the extended path.

The solver reads its problem from `oo_.endo_simul` and `oo_.exo_simul`, which files change after the setup.
"""

import dataclasses
from collections.abc import Mapping

import numpy as np
from jaxtyping import Float

from ... import analysis
from ...model import SHOCK, Model, Term
from .._build import Built, Models
from .._grammar import Command
from .._paths import MAX_PERIODS
from .._state import Value
from ._context import RANDOM_NUMBERS, Run
from ._history import exogenous_path, stated_start
from ._layout import Layout
from ._records import shock_factor, unit_scales
from ._solving import describe, model_in_force

_SHOWN_PERIODS = 10


def simul(run: Run, command: Command) -> None:
    perfect_foresight_setup(run, command)
    perfect_foresight_solver(run, command)


def _model(run: Run) -> tuple[Built, Layout]:
    """In which `varexo_det` are shocks too."""
    if run.state.flag("loglinear"):
        raise run.state.place.error("a deterministic simulation is in levels. Remove the option loglinear.")
    if run.memory.deterministic is None:
        has_others = bool(run.structure.named("varexo_det"))
        run.memory.deterministic = Models(run.script, run.structure.with_all_shocks()) if has_others else run.models
    built = model_in_force(run, run.memory.deterministic)
    equations = built.model.structure.residuals()
    layout = Layout.of(run.structure, equations.columns, equations.pattern)
    describe(run, layout)
    return built, layout


def _column(run: Run, layout: Layout, levels: Mapping[str, Value]) -> Float[np.ndarray, " row"]:
    return run.levels_of([term.name for term in layout.terms], levels)


def _margins(layout: Layout) -> tuple[int, int]:
    """The columns before the first period, and after the last."""
    return int(layout.is_lagged.any()), int(layout.is_led.any())


def perfect_foresight_setup(run: Run, command: Command) -> None:
    state = run.state
    if "datafile" in command.options:
        raise state.place.error("datafile is not supported here. Give the paths in histval and shocks blocks.")
    periods = state.count("periods", 0, 0, MAX_PERIODS)
    if not periods:
        raise state.place.error(f"{command.word} needs the option periods.")
    built, layout = _model(run)
    if built.calibration.closed_form and run.structure.policy is None:  # Dynare takes it with or without `steady`
        p = built.calibration.parameters
        state.levels |= {name: float(level) for name, level in built.system.levels(p | built.system.derived(p)).items()}
    final = _column(run, layout, state.levels)
    initial = run.memory.initial_levels
    start = stated_start(run, layout)
    if start is not None and initial is not None:
        raise state.place.error("histval and endval cannot both be used. With histval, give the end in initval.")
    if start is None:
        start = final if initial is None else _column(run, layout, initial)
    before, after = _margins(layout)
    run.workspace.store("oo_.endo_simul", np.column_stack([start] * before + [final] * (periods + after)))
    for field, kind in {"exo_simul": "varexo", "exo_det_simul": "varexo_det"}.items():
        path = exogenous_path(run, run.structure.named(kind), periods)
        run.workspace.store(f"oo_.{field}", path[1 - before : periods + 1 + after])


def _problem(run: Run, layout: Layout, periods: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    dates = periods + sum(_margins(layout))
    levels = run.workspace.array("oo_.endo_simul")
    if levels is None or levels.shape != (len(layout.names), dates):
        raise run.state.place.error(
            f"oo_.endo_simul must have {len(layout.names)} rows and {dates} columns. Call the setup first."
        )
    shocks: dict[str, np.ndarray] = {}
    for field, kind in {"exo_simul": "varexo", "exo_det_simul": "varexo_det"}.items():
        if names := run.structure.named(kind):
            found = run.workspace.array(f"oo_.{field}")
            if found is None or found.shape[1:] != (len(names),) or len(found) < dates:
                raise run.state.place.error(f"oo_.{field} must have {dates} rows and {len(names)} columns.")
            shocks |= dict(zip(names, found[:dates].T, strict=True))
    return levels, shocks


def _by_name(built: Built, layout: Layout, column: np.ndarray, is_start: bool) -> dict[str, float]:
    """A column of levels as `dj.perfect_foresight` takes it, where a shock is measured from its mean."""
    means = built.calibration.means
    return {
        str(term): float(level) - (means[term.name] if term.kind == SHOCK else 0.0)
        for term, level in zip(layout.terms, column, strict=True)
        if (term.shift <= 0 if is_start else term.shift == 0 and term.kind != SHOCK)
    }


def _with_unit_shocks(run: Run, built: Built) -> Model:
    model = built.model.with_parameters(unit_scales(built))
    if run.state.flag("lmmcp") or run.state.number("solve_algo") in (10, 11) or not run.structure.bounds:
        return model
    run.warn(f"{run.state.place}: as in Dynare, the mcp tags count for nothing without the option lmmcp.")
    free = model.structure.remember(
        "without bounds", lambda: model.redefine(lambda old: dataclasses.replace(old, complementarities={})).structure
    )
    return model.changed(structure=free)


def perfect_foresight_solver(run: Run, command: Command) -> None:
    state = run.state
    if state.flag("linear_approximation") and not run.models.is_linear:
        raise state.place.error("linear_approximation is not supported. Remove it, to solve the model as it is.")
    built, layout = _model(run)
    periods = state.count("periods", 0, 0, MAX_PERIODS)
    levels, exogenous = _problem(run, layout, periods)
    before, _ = _margins(layout)
    inner = slice(before, before + periods)
    shocks = {name: path - built.calibration.means[name] for name, path in exogenous.items()}
    names = list(built.model.structure.variables)
    rows = [layout.terms.index(Term("variable", name)) for name in names]
    found = analysis.perfect_foresight(
        _with_unit_shocks(run, built),
        periods=periods,
        shocks={name: path[inner] for name, path in shocks.items()},
        start=_by_name(built, layout, levels[:, 0], is_start=True),
        end=_by_name(built, layout, levels[:, -1], is_start=False)
        | {f"e.{name}": at[-1] for name, at in shocks.items()},
        guess=dict(zip(names, levels[rows, inner], strict=True)),
        steady_state=dict(zip(names, run.levels_of(names, state.levels), strict=True)),
        variables=names,
    )
    levels[rows, inner] = np.asarray(found.values).T
    _fill_auxiliaries(layout, levels, exogenous, inner)
    run.workspace.store("oo_.deterministic_simulation.status", True)
    run.memory.has_path = True
    run.say("Perfect foresight solution found.")
    _report(run, layout, levels, before)


def _fill_auxiliaries(layout: Layout, levels: np.ndarray, exogenous: Mapping[str, np.ndarray], inner: slice) -> None:
    """Each is its neighbour's path, moved by a period."""
    row_of = {term: row for row, term in enumerate(layout.terms)}
    for term in sorted(row_of, key=lambda term: abs(term.shift)):
        if term.shift:
            step = 1 if term.shift > 0 else -1
            levels[row_of[term], inner] = levels[row_of[term.shifted(-step)], inner.start + step : inner.stop + step]
        elif term.kind == SHOCK:
            levels[row_of[term], inner] = exogenous[term.name][inner]


def _report(run: Run, layout: Layout, levels: np.ndarray, before: int) -> None:
    run.workspace.store("oo_.endo_simul", levels)
    names = layout.names[: layout.declared]
    own = levels[: layout.declared]
    for name, path in zip(names, own, strict=True):
        run.workspace.assign(name, path)
    dates = range(1 - before, 1 - before + levels.shape[1])
    shown = sorted({*range(min(_SHOWN_PERIODS, len(dates))), len(dates) - 1})
    run.table("The first periods, and the last", own[:, shown], names, [dates[place] for place in shown])
    run.chart("Simulated paths", run.labelled(own.T, {"date": dates, "variable": names}, "level"))


def extended_path(run: Run, command: Command) -> None:
    local = run.local(command)
    if local.flag("order") or local.flag("hybrid"):
        raise local.place.error("the stochastic extended path is not supported. Set order=0.")
    built, layout = _model(run)
    periods = local.count("periods", run.state.count("periods", 0), 0, MAX_PERIODS) or 1
    final = _column(run, layout, run.state.levels)
    stated = stated_start(run, layout)
    start = final if stated is None else stated
    shocks = built.system.structure.named("varexo")
    drawn = run.random.standard_normal((periods, len(shocks))) @ shock_factor(built, built.calibration.parameters).T
    names = list(built.model.structure.variables)
    run.state.options |= {name: text for name, text in command.options.items() if name == "lmmcp"}
    found = analysis.extended_path(
        _with_unit_shocks(run, built),
        periods=periods,
        shocks=dict(zip(shocks, drawn.T, strict=True)),
        start=_by_name(built, layout, start, is_start=True),
        end=_by_name(built, layout, final, is_start=False),
        look_ahead=local.count("solver_periods", 200, 2, MAX_PERIODS),
        variables=names,
    )
    levels = np.column_stack([start, *[final] * (periods + 1)])
    levels[[layout.terms.index(Term("variable", name)) for name in names], 1:-1] = np.asarray(found.values).T
    exogenous = np.pad(drawn, ((1, 1), (0, 0))) + run.levels_of(shocks, run.state.levels)
    _fill_auxiliaries(layout, levels, dict(zip(shocks, exogenous.T, strict=True)), slice(1, periods + 1))
    run.workspace.store("oo_.exo_simul", exogenous[1:-1])
    run.note(RANDOM_NUMBERS)
    _report(run, layout, levels[:, :-1], 1)
