"""The steady state and the decision rules at the values in force."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ...core import Status, listing
from ...errors import DsgeError
from ...solution import doubts, explain, linearization, rule_at
from .._build import Built, Models
from .._state import State
from ._context import Run
from ._higher_order import solve_higher
from ._layout import Layout
from ._records import Point, Solved, unit_scales
from ._rules import Rules

_SHOWING_RULES = ("stoch_simul", "osr", "ramsey_policy", "conditional_forecast")
# Dynare's values of `info`.
_CODES = {Status.NO_STABLE_SOLUTION: 3, Status.INDETERMINATE: 4, Status.RANK_FAILURE: 5, Status.NO_STEADY_STATE: 20}
_UNCHECKED = 1e-5  # about what Dynare's check would allow


class Unsolved(Exception):
    """Carries the error, and Dynare's number for it."""

    def __init__(self, error: DsgeError, status: Status) -> None:
        self.error = error
        self.status = status
        self.code = _CODES.get(status, 2)


def model_in_force(run: Run, models: Models | None = None, state: State | None = None) -> Built:
    """It also leaves what making the model sets in Dynare: the derived parameters."""
    models = models or run.models
    built = models.at(state or run.script.snapshot(run.state.word, run.state.place))
    for message in built.calibration.warnings:
        run.warn(message)
    models.keep_derived(built.calibration)
    run.current.model = built.model
    return built


def static_residuals(built: Built) -> dict[str, float]:
    system = built.system
    p = built.calibration.parameters | system.derived(built.calibration.parameters)
    residuals = system.evaluator(system.constant_lookup(system.levels(p), p)).residuals()
    return {name: float(residuals[name]) for name in system.structure.equations}


def warn_of_lost_constants(run: Run, built: Built) -> None:
    """Where the steady state is not checked, Dynare drops what it leaves of the equations."""
    if not built.system.is_recentred:
        return
    if unsolved := [name for name, residual in static_residuals(built).items() if not abs(residual) < _UNCHECKED]:
        run.warn(
            f"The steady state does not solve {listing(map(repr, unsolved))}. As in Dynare, that "
            "constant or drift is left out. State it in observation_trends, or use `dsgejax estimate`, which keeps it."
        )


def describe(run: Run, layout: Layout) -> None:
    """Show the variables, with the auxiliary ones, in `M_`."""
    if layout.names == run.described:
        return
    run.described = layout.names
    fields = layout.model_fields(run.structure)
    run.workspace.merge("M_", fields | {"aux_vars": run.workspace.records(layout.auxiliaries(run.structure))})
    run.workspace.auxiliaries = [term.name for term in layout.terms[layout.declared :]]


def linearize(run: Run, models: Models | None = None) -> Point:
    """Raises `Unsolved` if there is no steady state."""
    built = model_in_force(run, models)
    structure = built.model.structure
    regime = structure.regimes[0]
    layout = structure.remember("layout", lambda: Layout.of(built.system.structure, regime.columns, regime.equations))
    if models is None:
        describe(run, layout)
    vector = np.asarray(built.model.vector(unit_scales(built)))
    linear = linearization(structure, 0, vector)
    is_finite = np.isfinite(linear.levels[: len(regime.columns)]).all()
    if not (is_finite and np.all(linear.steady.tolerated <= regime.steady.tolerance)):
        raise Unsolved(explain(structure, 0, vector, Status.NO_STEADY_STATE), Status.NO_STEADY_STATE)
    for message in doubts(structure, 0, vector):
        run.warn(f"{run.state.place}: {message}")
    return Point(built, layout, vector, linear)


def first_order(point: Point) -> Rules:
    """Raises `Unsolved` if there is no unique stable solution."""
    structure = point.built.model.structure
    rule = rule_at(structure, point.vector, point.linear)
    if status := Status(int(rule.status)):
        raise Unsolved(explain(structure, 0, point.vector, status), status)
    layout = point.layout
    on_states = np.zeros((len(structure.columns), len(structure.columns)))
    on_states[:, structure.state_rows] = np.asarray(rule.on_states)[: len(on_states)]
    terms = {
        "x": on_states[np.ix_(layout.columns, layout.columns[layout.states])],
        "u": np.asarray(rule.on_shocks)[layout.columns],
    }
    return Rules(point.levels, layout.states, terms)


def solve_in_force(run: Run, order: int = 1) -> Solved:
    """The solution, which also fills `oo_.dr`."""
    point = linearize(run)
    solved = Solved(point, point.layout, first_order(point))
    if order > 1:
        solved = Solved(point, *solve_higher(point, order))
        describe(run, solved.layout)
    if not run.state.blocks.trends:
        warn_of_lost_constants(run, point.built)
    run.current.order = order
    run.memory.solved = solved
    fields = solved.rules.as_fields(solved.layout.order)
    # Dynare leaves the steady state in logs only where it shows the rules.
    run.workspace.in_logs = bool(point.built.system.logged) and run.state.word in _SHOWING_RULES
    if point.built.system.logged and not run.workspace.in_logs:
        fields["ys"] = np.where(solved.layout.is_variable, np.exp(solved.rules.levels), solved.rules.levels)
    eigenvalues = run.workspace.field("oo_.dr.eigval")
    kept = {} if eigenvalues is None else {"eigval": eigenvalues}
    run.workspace.store("oo_.dr", fields | kept)
    run.workspace.assign("info", 0.0)
    return solved


@contextmanager
def reporting_failure(run: Run, goes_on: bool = False) -> Iterator[None]:
    """Set `info` if the model has no solution. Dynare then goes on under `noprint`, for a loop to read that."""
    try:
        yield
    except Unsolved as failure:
        run.workspace.assign("info", np.array([[failure.code, 0.0]]))
        if not goes_on:
            raise type(failure.error)(f"{run.state.place}: {failure.error}") from None
        run.current.model = None
        run.current.failure = str(failure.error)
        run.warn(
            f"{run.state.place}: {run.state.word} has found no solution ({failure.status}) at some values. "
            "As in Dynare under noprint, the file goes on: `info` says so, and oo_ keeps the results from before."
        )
