"""Where simulations start: `histval`, and the paths that `shocks` blocks give."""

import re

import numpy as np
from jaxtyping import Float

from ...matlab import Node
from .._grammar import Command, parse
from .._paths import read_stretches
from .._settings import LEVELS
from .._source import Line, excerpt
from .._statements import Statement
from ._context import Run
from ._layout import Layout

_ENTRY = re.compile(r"(\w+)\s*\(\s*([-+]?)\s*([0-9]{1,4})\s*\)\s*=(.*)", re.S)


def histval(run: Run, statement: Statement) -> None:
    history = {}
    for text, place in statement.body:
        entry = _ENTRY.fullmatch(text)
        if entry is None or int(entry[2] + entry[3]) > 0:
            raise place.error(f"cannot read {excerpt(text)}. Write, say, 'k(0) = 1;' or 'k(-1) = 1;'.")
        run.structure.require(entry[1], place, "variable or shock", *LEVELS)
        history[entry[1], int(entry[2] + entry[3])] = run.settings.number(parse(Line(entry[4], place), Node), place)
    run.memory.history = history
    run.workspace.store("M_.endo_histval", None)


def shock_paths(run: Run, statement: Statement) -> None:
    """Of `shocks` and `mshocks`."""
    options = parse(statement.line, Command).options
    if options.get("learnt_in", "1") != "1":
        raise statement.line.place.error("learnt_in is not supported. Pass the news to `dj.perfect_foresight`.")
    stretches = list(read_stretches(statement, run.workspace))
    for stretch in stretches:
        run.structure.require(stretch.name, stretch.place, "shock", *LEVELS[1:])
    memory = run.memory
    if "surprise" in options:
        memory.surprises = [*memory.surprises * ("overwrite" not in options), *stretches]
    else:
        added = [(stretch, statement.word == "mshocks") for stretch in stretches]
        memory.paths = [*memory.paths * ("overwrite" not in options), *added]


def keep_initial_levels(run: Run, statement: Statement) -> None:
    """Before `endval` replaces them."""
    run.memory.initial_levels = dict(run.state.levels)


def stated_start(run: Run, layout: Layout) -> Float[np.ndarray, " row"] | None:
    """The levels at date 0, if the file gives any. As in Dynare, whatever histval omits is zero."""
    assigned = run.workspace.array("M_.endo_histval")
    if assigned is not None:
        if assigned.size != len(layout.names):
            raise run.state.place.error(
                f"M_.endo_histval must have {len(layout.names)} entries, one for each variable."
            )
        return assigned.ravel()
    if (history := run.memory.history) is None:
        return None
    return np.array([history.get((term.name, term.shift), 0.0) for term in layout.terms])


def start_of_simulation(run: Run, layout: Layout, levels: Float[np.ndarray, " row"]) -> Float[np.ndarray, " row"]:
    """In the units of the decision rules."""
    start = stated_start(run, layout)
    if start is None:
        return levels
    if not run.state.flag("loglinear"):
        return start
    is_variable = layout.is_variable
    if (start[is_variable & layout.is_lagged] <= 0).any():
        raise run.state.place.error("under loglinear, histval must give each lagged variable a positive level.")
    return np.where(is_variable, np.log(np.where(start > 0, start, 1.0)), start)


def exogenous_path(run: Run, names: list[str], periods: int) -> Float[np.ndarray, "date shock"]:
    """Their levels from date 0 to `periods + 1`."""
    memory = run.memory
    final = run.levels_of(names, run.state.levels)
    path = np.tile(final, (periods + 2, 1))
    if memory.history is not None:
        path[0] = [memory.history.get((name, 0), 0.0) for name in names]
    elif memory.initial_levels is not None:
        path[0] = run.levels_of(names, memory.initial_levels)
    for stretch, multiplies in memory.paths:
        if stretch.name not in names:
            continue
        if stretch.periods[-1] > periods + 1:
            raise stretch.place.error(
                f"{stretch.name} has a value in period {stretch.periods[-1]}, but {run.state.word} "
                f"({run.state.place}) has {periods} periods. Raise periods."
            )
        cells = stretch.periods, names.index(stretch.name)
        path[cells] = stretch.values * (path[cells] if multiplies else 1.0)
    return path
