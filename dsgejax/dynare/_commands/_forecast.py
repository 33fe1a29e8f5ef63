"""`forecast` and `conditional_forecast`."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import scipy.special

from ... import analysis
from ...analysis import Draws, Subject, following_dates
from ...core import Coords, dated
from .._build import Models
from .._globals import Fields
from .._grammar import Command
from .._paths import read_stretches
from .._statements import Statement
from ._context import Run
from ._decomposition import smooth_at
from ._history import exogenous_path, start_of_simulation
from ._records import Smoothed, Solved, shown_dates
from ._solving import first_order, linearize, reporting_failure, solve_in_force

if TYPE_CHECKING:
    import pandas as pd


def forecast(run: Run, command: Command) -> None:
    """From the steady state or from histval, by the first-order terms of the last solution."""
    with reporting_failure(run):
        solved = run.memory.solved or solve_in_force(run)
        horizon = run.state.count("periods", 0, 0, 100_000) or 5
        rules = solved.rules.up_to(1)
        start = start_of_simulation(run, solved.layout, rules.levels)
        mean = rules.simulate(start, np.zeros((horizon, len(solved.point.factor), 1)), pruning=False)[..., 0]
        announced, exogenous = _announced(run, solved, horizon)
    _report(run, solved, mean + announced, run.variables(command.names), list(range(1, horizon + 1)), exogenous)


def forecast_from_data(run: Run, solved: Solved, smoothed: Smoothed, names: list[str]) -> None:
    estimates, dates = smoothed
    horizon = len(estimates.ahead)
    announced, exogenous = _announced(run, solved, horizon)
    mean = estimates.ahead + estimates.baseline[len(dates) : -1] + announced
    _report(run, solved, mean, names, following_dates(dates, horizon), exogenous)


def nonlinear_forecast(run: Run, subject: Subject, data: "pd.DataFrame", names: list[str], horizon: int) -> None:
    """Simulated, so its bands cover the last state too. For a fit it is Dynare's PointForecast."""
    share = run.state.real("conf_sig", 0.9, 0.0, 1.0)
    found = analysis.forecast(subject, data, horizon, variables=names, bands=share, seed=run.seed)
    bands = np.asarray(found.values)[[0, 1, -1]]
    keys = "Mean", "HPDinf", "HPDsup"
    fields = {key: dict(zip(names, band.T, strict=True)) for key, band in zip(keys, bands, strict=True)}
    run.workspace.store("oo_.PointForecast" if isinstance(subject, Draws) else "oo_.forecast", fields)
    dates = following_dates(shown_dates(list(dated(data).index)), horizon)
    run.table("Forecast", bands[0], map(str, dates), names, 4, "date")
    draw_bands(run, "Forecast", bands, share, {"date": dates, "variable": names})


def _announced(run: Run, solved: Solved, horizon: int) -> tuple[np.ndarray | float, Fields]:
    """What the known paths of `varexo_det` add to the forecast, and those paths."""
    names = run.structure.named("varexo_det")
    if not names:
        return 0.0, {}
    length = max([horizon, *(int(stretch.periods[-1]) for stretch, _ in run.memory.paths if stretch.name in names)])
    levels = exogenous_path(run, names, length)[1:-1]
    moves = levels - run.levels_of(names, run.state.levels)
    paths: Fields = {"Exogenous": dict(zip(names, levels[:horizon].T, strict=True))}
    if not moves.any():
        return 0.0, paths
    if solved.rules.order > 1:
        raise run.state.place.error("a forecast with varexo_det is at first order only. Give stoch_simul order=1.")
    point = linearize(run, Models(run.script, run.structure.with_all_shocks()))
    rules = first_order(point)
    _, now, lead, _ = point.matrices()
    now[:, rules.states] += lead @ rules.terms["x"]
    onward = -np.linalg.solve(now, lead)
    shocks = point.built.system.structure.named("varexo")
    pushes = moves @ rules.terms["u"][:, [shocks.index(name) for name in names]].T
    for period in reversed(range(length - 1)):
        pushes[period] += onward @ pushes[period + 1]
    for period in range(1, length):
        pushes[period] += rules.terms["x"] @ pushes[period - 1, rules.states]
    return pushes[:horizon, [point.layout.terms.index(term) for term in solved.point.layout.terms]], paths


def _report(
    run: Run, solved: Solved, mean: np.ndarray, names: list[str], dates: Sequence[Hashable], more: Fields
) -> None:
    """The bands cover future shocks, and neither the state nor the parameters."""
    rows = [solved.layout.rows[name] for name in names]
    variance = np.cumsum(np.sum(solved.rules.responses(solved.point.factor, len(mean)) ** 2, axis=-1), axis=0)[:, rows]
    share = run.state.real("conf_sig", 0.9, 0.0, 1.0)
    width = scipy.special.ndtri((1 + share) / 2)
    mean = mean[:, rows]
    bands = {"Mean": mean, "HPDinf": mean - width * np.sqrt(variance), "HPDsup": mean + width * np.sqrt(variance)}
    fields: Fields = {key: dict(zip(names, band.T, strict=True)) for key, band in bands.items()}
    errors = {name: run.state.shocks.sds.get(name, 0.0) for name in run.structure.observed if name in names}
    for key, sign in {"HPDinf_ME": -1, "HPDsup_ME": 1}.items() if any(errors.values()) else ():
        places = {name: names.index(name) for name in errors}
        spreads = {name: np.sqrt(variance[:, place] + errors[name] ** 2) for name, place in places.items()}
        fields[key] = {name: mean[:, place] + sign * width * spreads[name] for name, place in places.items()}
    run.workspace.store("oo_.forecast", fields | more)
    run.table("Forecast", mean, map(str, dates), names, 4, "date")
    draw_bands(run, "Forecast", np.array(list(bands.values())), share, {"date": dates, "variable": names})


def draw_bands(run: Run, title: str, bands: np.ndarray, share: float, coords: Coords) -> None:
    """`bands` holds the mean, the lower end and the upper end."""
    labels = ["mean", f"{50 * (1 - share):g}%", f"{50 * (1 + share):g}%"]
    run.chart(title, run.labelled(bands, {"statistic": labels, **coords}, title.lower()))


def conditional_forecast_paths(run: Run, statement: Statement) -> None:
    run.memory.conditions = list(read_stretches(statement, run.workspace))
    for stretch in run.memory.conditions:
        run.structure.require(stretch.name, stretch.place, "variable", "var")


def conditional_forecast(run: Run, command: Command) -> None:
    """Each conditioned variable is held by its own shock, as a surprise. Means and bands are exact, not simulated."""
    local = run.local(command)
    horizon = local.count("periods", 40, 1, 10_000)
    share = local.real("conf_sig", 0.8, 0.0, 1.0)
    solved, start, baseline = _origin(run, command.options.get("parameter_set"), horizon)
    layout = solved.layout
    held = list(dict.fromkeys(stretch.name for stretch in run.memory.conditions))
    controls = local.names("controlled_varexo")
    for name in controls:
        run.structure.require(name, local.place, "shock", "varexo")
    if not held or len(held) != len(controls):
        raise local.place.error(
            f"there are {len(held)} conditioned variables and {len(controls)} controlled shocks. Name a shock in "
            "controlled_varexo for each variable of conditional_forecast_paths."
        )
    targets = np.full((horizon, len(held)), np.nan)
    for stretch in run.memory.conditions:
        if not 1 <= stretch.periods[0] <= stretch.periods[-1] <= horizon:
            raise stretch.place.error(f"these periods lie outside the forecast's {horizon}. Raise its periods.")
        targets[stretch.periods - 1, held.index(stretch.name)] = stretch.values
    rows = np.array([layout.rows[name] for name in held])
    shocks = np.array([run.structure.named("varexo").index(name) for name in controls])
    width = scipy.special.ndtri((1 + share) / 2)
    try:
        conditional, needed = _project(solved, start, targets - baseline[1:, rows], rows, shocks)
    except np.linalg.LinAlgError:
        raise local.place.error("the controlled shocks do not move the conditioned variables on impact.") from None
    free, _ = _project(solved, start, targets[:, :0], rows[:0], shocks[:0])

    def bands(moments: np.ndarray, level: np.ndarray | float) -> np.ndarray:
        mean, variance = moments
        return np.asarray(level + mean + width * np.sqrt(np.abs(variance)) * np.array([0, -1, 1])[:, None, None])

    def fields(found: np.ndarray, names: list[str]) -> Fields:
        by_name = dict(zip(names, np.moveaxis(found, -1, 0), strict=True))
        return {"Mean": {n: band[0] for n, band in by_name.items()}, "ci": {n: band[1:] for n, band in by_name.items()}}

    last = int(np.flatnonzero(np.isfinite(targets).any(axis=1)).max()) + 1
    found = {"cond": bands(conditional, baseline), "uncond": bands(free, baseline)}
    content = {key: fields(band, layout.names) for key, band in found.items()}
    content["controlled_exo_variables"] = fields(bands(needed[:, :last], 0.0), controls)
    run.workspace.store("oo_.conditional_forecast", content | {"instruments": controls})
    names = layout.names[: layout.declared]
    run.table("Conditional forecast", found["cond"][0, :, : len(names)], range(horizon + 1), names, 4, "period")
    coords: Coords = {"horizon": list(range(horizon + 1)), "variable": names}
    for key, title in {"cond": "Conditional forecast", "uncond": "Unconditional forecast"}.items():
        draw_bands(run, title, found[key][..., : len(names)], share, coords)


def _origin(run: Run, parameter_set: str | None, horizon: int) -> tuple[Solved, np.ndarray, np.ndarray]:
    """The solution, the deviations at date 0, and what they are measured from at each date."""
    is_estimated = bool(run.memory.estimates) if parameter_set is None else parameter_set != "calibration"
    if is_estimated:
        solved, (estimates, dates) = smooth_at(run, run.variables([]), parameter_set, "posterior_mode", "mle_mode")
        last, following = estimates.baseline[len(dates) - 1 : len(dates) + 1]
        return solved, estimates.smoothed[-1], last + (following - last) * np.arange(horizon + 1)[:, None]
    with reporting_failure(run):
        solved = solve_in_force(run)
    levels = solved.rules.levels
    return solved, start_of_simulation(run, solved.layout, levels) - levels, np.tile(levels, (horizon + 1, 1))


def _project(
    solved: Solved, start: np.ndarray, targets: np.ndarray, rows: np.ndarray, controls: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance by date of every variable, from date 0, and of the controlled shocks, from date 1."""
    rules = solved.rules
    on_states, on_shocks = rules.terms["x"], rules.terms["u"]
    drawn = solved.point.factor.copy()
    drawn[controls] = 0.0
    impact = on_shocks @ drawn
    mean, covariance = start, np.zeros((len(start), len(start)))
    paths = [(mean, covariance.diagonal())]
    needed = np.zeros((2, *targets.shape))
    for date, wanted in enumerate(targets):
        mean = on_states @ mean[rules.states]
        covariance = on_states @ covariance[np.ix_(rules.states, rules.states)] @ on_states.T + impact @ impact.T
        if (active := np.isfinite(wanted)).any():
            held, moved = rows[active], on_shocks[:, controls[active]]
            if np.linalg.cond(moved[held]) > 1e12 or np.abs(moved[held]).max() < 1e-13 * np.abs(moved).max():
                raise np.linalg.LinAlgError
            undo = np.linalg.inv(moved[held])
            needed[0, date, active] = undo @ (wanted[active] - mean[held])
            needed[1, date, active] = np.diag(undo @ covariance[np.ix_(held, held)] @ undo.T)
            kept = np.eye(len(mean)) - moved @ undo @ np.eye(len(mean))[held]
            mean = mean + moved @ needed[0, date, active]
            covariance = kept @ covariance @ kept.T
        paths.append((mean, covariance.diagonal()))
    return np.swapaxes(paths, 0, 1), needed
