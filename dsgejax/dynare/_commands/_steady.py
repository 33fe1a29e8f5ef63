"""`steady`, `resid`, `check` and `model_diagnostics`."""

import numpy as np
import scipy.linalg

from ...core import listing
from ...errors import BlanchardKahnError
from ...solution import roots
from .._expression import needed
from .._grammar import Command
from ._context import Run
from ._records import Point
from ._solving import Unsolved, first_order, linearize, reporting_failure, static_residuals

_HOMOTOPY_TRIES = 200


def steady(run: Run, command: Command) -> None:
    with reporting_failure(run, run.state.flag("noprint")):
        point = _by_homotopy(run) if run.settings.homotopy and run.state.flag("homotopy_mode") else linearize(run)
        levels = settle(run, point)
        run.table("Steady state", list(levels.values()), levels, ["value"], 6)


def settle(run: Run, point: Point) -> dict[str, float]:
    """Put the steady state in force, and give that of the declared variables."""
    declared = point.layout.declared
    found = point.levels
    if point.built.system.logged:
        found = np.where(point.layout.is_variable, np.exp(found), found)
    levels = dict(zip(point.layout.names, found[:declared].tolist(), strict=False))
    run.models.settle(point.built, levels)
    hidden = zip(point.layout.terms[declared:], found[declared:].tolist(), strict=True)
    run.state.levels |= {term.name: level for term, level in hidden if term.name.startswith("_")}
    return levels


def _by_homotopy(run: Run) -> Point:
    """Move the values from their starts to their ends, in steps that halve where no steady state is found."""
    state = run.state
    ends = {}
    for name, start, end in run.settings.homotopy:
        start = (state.parameters | state.levels).get(name, 0.0) if start is None else start
        ends[name] = [needed(value, f"the homotopy of {name}", state.place) for value in (start, end)]

    def at(share: float) -> Point:
        for name, (start, end) in ends.items():
            run.settings.set_value(name, start + share * (end - start) if share < 1 else end)
        point = linearize(run)
        settle(run, point)
        return point

    point = at(0.0)
    reached = 0.0
    step = 1 / state.count("homotopy_steps", 10, 1, _HOMOTOPY_TRIES * 1000)
    step = max(step, 4 / _HOMOTOPY_TRIES)
    for _ in range(_HOMOTOPY_TRIES):
        try:
            point = at(min(reached + step, 1.0))
        except Unsolved:
            step /= 2
            continue
        if (reached := reached + step) >= 1:
            return point
    return at(1.0)


def resid(run: Run, command: Command) -> None:
    values = list(static_residuals(run.models.at(run.state)).values())
    run.table("Residuals of the static equations", values, run.structure.equations, ["residual"], 6, "equation")


def check(run: Run, command: Command) -> None:
    with reporting_failure(run):
        point = linearize(run)
        regime = point.built.model.structure.regimes[0]
        if regime.equations.height < regime.equations.width:
            rules = first_order(point)
            values = np.sort_complex(np.linalg.eigvals(rules.terms["x"][rules.states]))
        else:
            values = roots(regime, point.linear)
        run.workspace.store("oo_.dr.eigval", values)
        shown = np.stack([np.abs(values), values.real, values.imag], axis=1)
        run.table("Eigenvalues", shown, range(1, len(values) + 1), ["modulus", "real", "imaginary"], 4, "root")
        run.workspace.assign("info", 0.0)
        try:
            first_order(point)
        except Unsolved as failure:
            if not isinstance(failure.error, BlanchardKahnError):
                raise
            run.workspace.assign("info", np.array([[failure.code, 0.0]]))
            if not run.state.flag("noprint"):
                run.warn(f"{run.state.place}: {failure.error}")
            return
        unstable = np.sum(~(np.abs(values) < run.state.real("qz_criterium", 1 + 1e-6)))
        run.say(
            f"There are {unstable} eigenvalue(s) larger than 1 in modulus for {point.layout.is_led.sum()} "
            "forward-looking variable(s). The rank condition is verified."
        )


def model_diagnostics(run: Run, command: Command) -> None:
    try:
        point = linearize(run)
    except Unsolved as failure:
        run.warn(f"{run.state.place}: {failure.error}")
        return
    names = np.array(point.layout.names)
    problems = []
    if len(absent := names[~point.layout.is_current]):
        problems.append(f"No equation holds today's value of {listing(absent)}.")
    static = sum(point.matrices()[:3], np.zeros(()))
    if np.isfinite(static).all() and static.shape[0] == static.shape[1]:
        problems += _collinearities(static, names, point.built.model.structure.regimes[0].equation_names)
    try:
        first_order(point)
    except Unsolved as failure:
        problems.append(str(failure.error))
    for problem in problems or ["No obvious problems with this file were detected."]:
        run.say(problem)


def _collinearities(static: np.ndarray, variables: np.ndarray, equations: list[str]) -> list[str]:
    for axis in (1, 0):
        sizes = np.abs(static).max(axis=axis, keepdims=True)
        static = static / np.where(sizes > 0, sizes, 1.0)
    pairs = zip(scipy.linalg.null_space(static, 1e-12).T, scipy.linalg.null_space(static.T, 1e-12).T, strict=False)
    return [
        f"The static model is singular: the variables {listing(variables[np.abs(columns) > 1e-6], 30)} are collinear, "
        f"as are the equations {listing(map(repr, np.array(equations)[np.abs(rows) > 1e-6].tolist()), 30)}. "
        "That is as it should be if the model has a unit root."
        for columns, rows in pairs
    ]
