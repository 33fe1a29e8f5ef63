"""From the start, the end and the shocks that users give by name to a problem of perfect foresight."""

from collections.abc import Mapping
from types import ModuleType
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float
from numpy.typing import ArrayLike

from ..core import Floats, Labelled, Scalar, choose, is_traced
from ..errors import RequestError
from ..model import LEAD, SHOCK, VARIABLE, Model, Structure, Term
from ..solution import Levels, Problem, Solution, as_path, dated_levels, history, level_at, resting_levels

State: TypeAlias = Levels | Solution | None
"""Levels by name, or a solution for its steady state."""
Series: TypeAlias = Mapping[str, ArrayLike] | Labelled | None
"""Paths by name."""


class Boundary(NamedTuple):
    """One end of a path."""

    columns: Float[Floats, " column"]
    shocks: Float[Floats, " shock"]
    status: Array | int
    """Of the steady state, if that was needed."""


class Setting:
    """A model without breaks, at some parameters."""

    def __init__(self, model: Model, vector: Floats) -> None:
        if model.breaks:
            raise RequestError("Perfect foresight takes one regime: `model.regime(name)`. Breaks are never foreseen.")
        if model.structure.regimes[0].definition.decisions:
            raise RequestError("Under perfect foresight every shock is known, so a model cannot have information lags.")
        self.structure: Structure = model.structure
        self.equations = model.structure.residuals()
        self._vector = vector

    def boundaries(
        self, start: State, end: State, guess: Series, steady_state: State
    ) -> tuple[Boundary, Boundary, Floats]:
        """The period before the path, the one after it, and the constants."""
        before = history(self.structure, self._named(start))
        spare = {term: level for term, level in before.items() if term.shift == 0}
        spare |= {Term(VARIABLE, name): path[-1] for name, path in self.paths(guess, VARIABLE).items()}
        last, constants = self.ending(end, steady_state, spare)
        unread = dict(zip(self.equations.columns, last.columns, strict=True))
        return self._boundary(before, self.equations.states, unread), last, constants

    def ending(self, end: State, steady_state: State, spare: Mapping[Term, Scalar]) -> tuple[Boundary, Floats]:
        """The period after the path, and the constants. What no equation reads there may come from `spare`."""
        equations, variables = self.equations, self.structure.variables
        after, read = (self._lasting(*pair) for pair in ((end, "end"), (steady_state, "steady_state")))
        needed = [
            term for term, is_led in zip(equations.columns, equations.pattern.present(LEAD), strict=True) if is_led
        ]
        needed += [term for name in equations.steady_names if (term := Term(VARIABLE, name)) not in read]
        last = self._boundary(after, needed, spare)
        levels = [read.get(Term(VARIABLE, name), last.columns[i]) for i, name in enumerate(variables)]
        parts = [self._vector, _vector(levels), np.zeros(len(self.structure.constraints))]
        constants = _numpy(parts).concatenate(parts)
        if (bounded := equations.regime.definition.complementarities) and not is_traced(constants):
            bounds = equations.bounds(jnp.asarray(constants))
            for item, (lower, upper) in zip(
                bounded.values(), () if is_traced(bounds) else np.asarray(bounds), strict=False
            ):
                if not lower <= upper:
                    raise RequestError(f"The bounds on {item.variable!r} leave no room: {lower:g} to {upper:g}.")
        return last, constants

    def paths(self, given: Series, kind: str) -> dict[str, Floats]:
        """Of shocks or of variables, checked."""
        known, role = (self.structure.shocks, "shocks") if kind == SHOCK else (self.structure.variables, "guess")
        if isinstance(given, Labelled) and kind in given.dims:
            names = [name for name in given.coords[kind] if kind == SHOCK or name in known]
            given = {name: given.sel(**{kind: name}).values for name in names}
        if given is None:
            return {}
        if isinstance(given, Labelled) or not hasattr(given, "keys"):
            raise RequestError(f"`{role}` must be a dict of paths by name, not {type(given).__name__}.")
        names = choose(kind, list(given.keys()), known) if len(given.keys()) else []
        found = {name: as_path(given[name], f"The path of {name!r}") for name in names}
        return {name: path for name, path in found.items() if len(path)}

    def problem(
        self, first: Floats, last: Boundary, constants: Floats, shocks: Mapping[str, Floats], periods: int
    ) -> Problem:
        """A shock takes its final value once its path ends."""
        table = _table(self.structure.shocks, shocks, last.shocks, periods, "shock")
        return Problem(constants, first, last.columns, table)

    def guess(self, problem: Problem, given: Mapping[str, Floats]) -> Float[Floats, "period column"]:
        """A guessed path goes on at its last value, and the other variables stay at their final levels."""
        structure, columns, periods = self.structure, self.equations.columns, len(problem.shocks)
        final = [given[name][-1] if name in given else problem.last[i] for i, name in enumerate(structure.variables)]
        parts = [_table(structure.variables, given, _vector(final), periods, "variable"), problem.shocks]
        series = [
            *(Term(VARIABLE, name) for name in structure.variables),
            *(Term(SHOCK, name) for name in structure.shocks),
        ]
        place_of = {term: i for i, term in enumerate(series)}
        dates = np.clip(np.arange(periods)[:, None] + [term.shift for term in columns], 0, periods - 1)
        found: Floats = _numpy(parts).hstack(parts)[
            dates, np.array([place_of[term._replace(shift=0)] for term in columns])
        ]
        return found

    def _named(self, state: State) -> Levels:
        if not isinstance(state, Solution):
            return {} if state is None else state
        levels = zip(state.model.structure.variables, state.rule.levels, strict=False)
        return {name: level for name, level in levels if name in self.structure.variables}

    def _lasting(self, state: State, role: str) -> dict[Term, Scalar]:
        found = dated_levels(self.structure, self._named(state), role)
        if dated := [term for term in found if term.shift]:
            raise RequestError(f"`{role}` holds one level for each name, and no date such as that of {dated[0]}.")
        return found

    def _boundary(self, given: Mapping[Term, Scalar], needed: list[Term], spare: Mapping[Term, Scalar]) -> Boundary:
        """What is not `given` is at the steady state of the given shocks, which is sought only if needed."""
        structure, columns = self.structure, self.equations.columns
        shocks = _vector([given.get(Term(SHOCK, name), 0.0) for name in structure.shocks])
        known = {term: level for term in columns if (level := level_at(given, term)) is not None}
        known = {term: 0.0 for term in columns if term.kind == SHOCK} | known
        is_needed = any(term not in known for term in needed)
        if not is_needed:
            known = {term: level for term in columns if (level := level_at(spare, term)) is not None} | known
        status: Array | int = 0
        if len(known) < len(columns):
            levels, found = resting_levels(structure, self._vector, shocks, check=is_needed)
            levels = _numpy(levels).where(_numpy(levels).isfinite(levels), levels, 1.0)
            rest = dict(zip(structure.variables, levels, strict=True))
            known = {term: rest[term.name] for term in columns if term.kind == VARIABLE} | known
            status = found if is_needed else 0
        return Boundary(_vector([known[term] for term in columns]), shocks, status)


def _numpy(values: object) -> ModuleType:
    """Outside a transformation NumPy serves, which has nothing to compile."""
    return jnp if is_traced(values) else np


def _vector(values: list[Scalar]) -> Floats:
    found: Floats = _numpy(values).array(values, dtype=float)
    return found


def _table(names: tuple[str, ...], paths: Mapping[str, Floats], final: Floats, periods: int, kind: str) -> Floats:
    numpy = _numpy((paths, final))
    columns = [np.zeros((periods, 0))]
    for name, level in zip(names, final, strict=True):
        path = paths.get(name, np.zeros(0))
        if len(path) > periods:
            raise RequestError(f"The path of the {kind} {name!r} has {len(path)} periods, but there are {periods}.")
        columns.append(numpy.concatenate([path, numpy.full(periods - len(path), level)])[:, None])
    table: Floats = numpy.hstack(columns)
    return table
