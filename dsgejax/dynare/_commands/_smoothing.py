"""The Kalman smoother's results under Dynare's names."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np
from jax import Array

from ... import analysis
from ...analysis import Approach, Evidence, Request, Sweep, expected_paths, path_values
from ...core import Coords
from ...filtering import filter_rows, propagate, trend
from ...model import SHOCK, Model, Structure
from ...solution import coast
from .._build import Built
from .._departures import multiples, unusual_by_row
from .._estimation import first_row
from .._globals import Fields
from ._context import Run
from ._layout import Layout
from ._records import Estimates, Smoothed, Solved, shock_factor, shown_dates
from ._regimes import for_smoother, report_smoothed_regimes

if TYPE_CHECKING:
    import pandas as pd

_FIELDS = ("Smoother", "SmoothedVariables", "UpdatedVariables", "FilteredVariables", "FilteredVariablesKStepAhead")


@dataclass(frozen=True)
class Smoothing:
    """An analysis that gives all of `Estimates` from one pass through the data."""

    structure: Structure
    rows: tuple[int, ...]
    baselines: tuple[int, ...]
    """For each row, the one whose baseline it takes: an observed variable has its observable's mean and trend."""
    horizon: int

    def __call__(self, solved: analysis.Solved, evidence: Evidence, key: Array) -> tuple[tuple[Array, ...], Array]:
        sweep = Sweep(solved, evidence, self.structure)
        if sweep.linearised is not None:
            return self._nonlinear(sweep, key), sweep.gains.status
        count = len(self.rows)
        timeline = sweep.timeline((*self.rows, *self.structure.state_rows.tolist()))
        dynamics = timeline.dynamics(np.zeros((), int))
        smoothed = propagate(timeline, sweep.causes)[0]
        updated = filter_rows(timeline, sweep.gains, sweep.data, updated=True)
        baseline = sweep.timeline(self.baselines).baseline()
        slope = baseline[-1] - baseline[-2] if len(baseline) > 1 else 0 * baseline[-1]
        found = (
            smoothed[:, :count],
            updated[:, :count],
            updated[:, count:] @ timeline.on_states[0, :count].T,
            coast(dynamics, smoothed[-1, count:], self.horizon)[:, :count],
            jnp.vstack([baseline, baseline[-1] + slope * np.arange(1, self.horizon + 2)[:, None]]),
            sweep.causes.shocks[:, : len(self.structure.shocks)],
            sweep.causes.errors,
        )
        return found, sweep.gains.status

    def _nonlinear(self, sweep: Sweep, key: Array) -> tuple[Array, ...]:
        """The forecast is NaN, since it takes a simulation."""
        own, shown = sweep.timeline(self.rows), sweep.timeline(self.baselines)
        steady = own._replace(offsets=None).baseline()
        return (
            path_values(sweep, key, self.rows, "smoothed") - steady,
            path_values(sweep.filtering, key, self.rows, "filtered") - steady,
            expected_paths(sweep, self.rows, 1)[0][1:, 0, : len(self.rows)],
            jnp.full((self.horizon, len(self.rows)), jnp.nan),
            shown.levels[0] + trend(shown.growth, len(steady) + self.horizon + 1, shown.origin),
            sweep.causes.shocks,
            sweep.causes.errors,
        )


@dataclass(frozen=True)
class _Ahead:
    """A nonlinear model's predictions from each date, by step, row and date."""

    structure: Structure
    rows: tuple[int, ...]
    steps: int

    def __call__(self, solved: analysis.Solved, evidence: Evidence, key: Array) -> tuple[Array, Array]:
        paths, status = expected_paths(Sweep(solved, evidence, self.structure), self.rows, self.steps)
        return jnp.moveaxis(paths[1:, :, : len(self.rows)], 0, -1), status


def is_nonlinear(model: Model) -> bool:
    return bool(model.constraints) or model.sample.order > 1


def smoothing_of(built: Built, layout: Layout, rows: list[int], horizon: int) -> Smoothing:
    structure = built.model.structure
    column_of = {term: place for place, term in enumerate(structure.columns)}
    observed = {name: len(structure.columns) + place for place, name in enumerate(structure.observables)}
    own = tuple(column_of[layout.terms[row]] for row in rows)
    baselines = tuple(observed.get(layout.names[row], column) for row, column in zip(rows, own, strict=True))
    return Smoothing(structure, own, baselines, horizon)


def in_own_units(built: Built, values: dict[str, float], shocks: np.ndarray, errors: np.ndarray) -> list[np.ndarray]:
    """The shocks, and the measurement errors, of which the correlated ones are among the model's shocks."""
    values = values | {name: float(value) for name, value in built.system.derived(values).items()}
    factor = shock_factor(built, values)
    observed = list(built.system.structure.observed)
    scales = built.calibration.scales
    correlated = scales.correlated(built.system.own)
    errors = errors.copy()
    for name, row in scales.loadings(correlated, values).items():
        loadings = [float(row.get(other, 0.0)) for other in correlated]
        errors[:, observed.index(name)] = shocks[:, len(factor) :] @ loadings
    return [shocks[:, : len(factor)] @ factor.T, errors]


def _past_shocks_in_own_units(built: Built, layout: Layout) -> np.ndarray:
    """The filter's model remembers standardised shocks, and Dynare's rules take them in their own units."""
    values = dict(built.model.parameters)
    factor = shock_factor(built, values | {name: float(value) for name, value in built.system.derived(values).items()})
    shocks = built.system.structure.named("varexo")
    rows = {term: row for row, term in enumerate(layout.terms) if term.kind == SHOCK and term.name in shocks}
    scaling = np.eye(len(layout.terms))
    for (term, row), (other, column) in itertools.product(rows.items(), repeat=2):
        scaling[row, column] = factor[shocks.index(term.name), shocks.index(other.name)] * (term.shift == other.shift)
    return scaling


def smooth_in_force(
    run: Run, built: Built, data: "pd.DataFrame", solved: Solved, names: list[str], horizon: int = 0
) -> Smoothed:
    layout = solved.layout
    model = for_smoother(run, built.model)
    asked = Request(model, approach=Approach(model.sample.order))
    evidence, dates = Evidence.of(asked, data, None)
    smoothing = smoothing_of(built, layout, list(range(len(layout.names))), horizon)
    *paths, shocks, errors = map(np.asarray, asked.at_solution(smoothing, evidence))
    scaling = _past_shocks_in_own_units(built, layout)
    paths[:4] = [path @ scaling.T for path in paths[:4]]
    estimates = Estimates(*paths, *in_own_units(built, dict(built.model.parameters), shocks, errors))
    # Dynare's filter takes the first period as usual, but its smoother scales that period's shocks.
    first = unusual_by_row(run.state, first_row(run.state)).get(0, {})
    for name, multiple in multiples(first, built.calibration.scales, built.model.parameters).items():
        estimates.shocks[0, run.structure.named("varexo").index(name)] *= float(multiple) ** 2
    run.memory.smoothed = Smoothed(estimates, list(shown_dates(dates)))
    fields = _store(run, solved, estimates, layout.names)
    if steps := _steps(run):
        ahead = _linear_paths(solved, estimates)
        if is_nonlinear(model):
            ahead = iter(
                scaling @ np.asarray(asked.at_solution(_Ahead(model.structure, smoothing.rows, max(steps)), evidence))
            )
        run.workspace.store("oo_.FilteredVariablesKStepAhead", _steps_ahead(solved, estimates, steps, ahead))
    if model.constraints:
        shared = "SmoothedVariables", "UpdatedVariables", "SmoothedShocks"
        report_smoothed_regimes(run, model, data, {name: fields[name] for name in shared})
    _draw(run, run.memory.smoothed, layout, names)
    return run.memory.smoothed


def _store(run: Run, solved: Solved, estimates: Estimates, names: list[str]) -> Fields:
    layout = solved.layout
    structure = run.structure
    count = len(estimates.smoothed)
    baseline = estimates.baseline

    def by_name(paths: np.ndarray) -> Fields:
        return {name: paths[:, layout.rows[name]] for name in names}

    run.workspace.discard("oo_", *_FIELDS, "SmoothedMeasurementErrors")
    fields: Fields = {
        "SmoothedVariables": by_name(estimates.smoothed + baseline[:count]),
        "UpdatedVariables": by_name(estimates.updated + baseline[:count]),
        "SmoothedShocks": dict(zip(structure.named("varexo"), estimates.shocks.T, strict=True)),
        "Smoother": {"SteadyState": solved.rules.levels, "TrendCoeffs": baseline[1] - baseline[0]},
    }
    if estimates.errors.any():
        fields["SmoothedMeasurementErrors"] = dict(zip(structure.observed, estimates.errors.T, strict=True))
    if _steps(run):
        fields["FilteredVariables"] = by_name(estimates.predicted + baseline[1 : count + 1])
    run.workspace.merge("oo_", fields)
    return fields


def _steps(run: Run) -> list[int]:
    steps = [int(step) for step in run.state.numbers("filter_step_ahead")] or [1] * run.state.flag("filtered_vars")
    if not all(1 <= step <= 1000 for step in steps):
        raise run.state.place.error("filter_step_ahead takes whole numbers from 1 to 1,000.")
    return steps


def _linear_paths(solved: Solved, estimates: Estimates) -> Iterator[np.ndarray]:
    """For one step after another, by variable and the date of the forecast."""
    paths = estimates.updated.T
    while True:
        paths = solved.rules.terms["x"] @ paths[solved.rules.states]
        yield paths


def _steps_ahead(solved: Solved, estimates: Estimates, steps: list[int], ahead: Iterator[np.ndarray]) -> np.ndarray:
    """By step, variable and the date that is forecast. Dates before the first forecast hold the steady state."""
    count = len(estimates.updated)
    found = np.tile(solved.rules.levels[:, None], (len(steps), 1, count + max(steps)))
    slope = estimates.baseline[1] - estimates.baseline[0]
    for step, paths in enumerate(itertools.islice(ahead, max(steps)), 1):
        if step in steps:
            found[steps.index(step), :, step : step + count] = paths + (estimates.baseline[:count] + step * slope).T
    return found


def _draw(run: Run, smoothed: Smoothed, layout: Layout, names: list[str]) -> None:
    estimates, dates = smoothed
    levels = (estimates.smoothed + estimates.baseline[: len(dates)])[:, [layout.rows[name] for name in names]]
    run.chart("Smoothed variables", run.labelled(levels, {"date": dates, "variable": names}, "smoothed"))
    coords: Coords = {"date": dates, "shock": run.structure.named("varexo")}
    run.chart("Smoothed shocks", run.labelled(estimates.shocks, coords, "smoothed shock"))
