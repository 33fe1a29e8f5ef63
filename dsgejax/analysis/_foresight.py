"""Paths of the nonlinear model on which the future is known, or is taken to be."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core import Captions, Date, Floats, Labelled, Names, choose, compiled, is_traced, require_count
from ..errors import RequestError
from ..linalg import select
from ..model import SHOCK, VARIABLE, Model, Params, Structure
from ..solution import (
    LOOK_AHEAD,
    Foreseen,
    Problem,
    binding_names,
    foresee,
    foresight_error,
    require_model,
    require_room_for,
)
from ._setting import Series, Setting, State
from ._silent import with_unit_scales
from ._simulate import ShockPaths, dates_from, shock_inputs
from ._spells import with_spells


@dataclass(frozen=True)
class Surprise:
    """News that nobody foresaw, after which the future is again taken to be known.

    Args:
        after: how many periods pass before it arrives.
        shocks: the new paths of some shocks, from that period on. The others keep theirs.
        end: what then takes the place of `end`, for a permanent change.
    """

    after: int
    shocks: Series = None
    end: State = None


def perfect_foresight(
    model: Model,
    params: Params | None = None,
    *,
    periods: int = 200,
    shocks: Series = None,
    start: State = None,
    end: State = None,
    surprises: Sequence[Surprise] = (),
    guess: Series = None,
    steady_state: State = None,
    variables: Names | None = None,
    first: "Date | None" = None,
) -> Labelled:
    """The path of the nonlinear model when all shocks are known in the first period.

    It respects `jnp.maximum` and `jnp.minimum`, and the model's complementarities and constraints.

    Args:
        model: one without breaks.
        params: values by name, which override the model's defaults.
        periods: the length of the path, by the end of which the economy should have settled.
        shocks: paths by name from the first period on, in standard deviations. After its path a shock is as in `end`.
        start: the levels before the first period: `k`, `k(-1)` for a period earlier, and `e.u` for a shock. Shocks
            that are left out are zero, and variables are at the steady state of those shocks. A solution stands for
            its steady state.
        end: the levels after the last period, in the same way. `{"e.u": 1}` makes a shock permanent.
        surprises: news along the way, as `Surprise`s. From each of them, `periods` are foreseen anew.
        guess: where the search begins: levels or paths by name, or an earlier result. By default it is `end`.
        steady_state: what `x.ss` reads; by default the levels at the end.
        variables: which ones; by default all, with the observables, and `binds.<name>` for each constraint.
        first: the first date, such as "2025Q1".

    Returns:
        Levels by date and variable. Under `jit`, `vmap` or `grad` they are NaN where no path is found.

    Raises:
        SolutionError: no path is found. The message names the equation and the period, counted from one.

    Example:
        >>> path = dj.perfect_foresight(dj.load("small_nk"), periods=40, shocks={"r": [0, 0, 1]})
        >>> bool(path.sel(date=0, variable="y").values < 0)  # output falls on the news
        True
    """
    require_model(model, constrained=True)
    setting = Setting(model, model.vector(with_unit_scales(model, params)))
    structure = model.structure
    require_room_for(structure, require_count("periods", periods), "periods")
    names = _shown(model, variables)
    news = _in_order(surprises, periods)
    dates = dates_from(first, periods)
    paths = setting.paths(shocks, SHOCK)
    guessed = setting.paths(guess, VARIABLE)
    before, last, constants = setting.boundaries(start, end, guess, steady_state)

    problem = setting.problem(before.columns, last, constants, paths, periods)
    found = _checked(structure, foresee(structure, problem, setting.guess(problem, guessed)), 0)
    pieces, begun, status = [], 0, before.status + last.status
    for surprise in news:
        passed, begun = surprise.after - begun, surprise.after
        pieces.append(_series(found)[:passed])
        if surprise.end is not None:
            spare = dict(zip(setting.equations.columns, last.columns, strict=True))
            last, constants = setting.ending(surprise.end, steady_state, spare)
            status += last.status
        paths = {name: path[passed:] for name, path in paths.items()} | setting.paths(surprise.shocks, SHOCK)
        problem = setting.problem(found.path[passed - 1], last, constants, paths, periods)
        onward = found.path[np.minimum(passed + np.arange(periods), periods - 1)]
        found = _checked(structure, foresee(structure, problem, onward), begun)
    pieces.append(_series(found)[: periods - begun])
    return _labelled(model, pieces, status, names, dates, "path under perfect foresight")


def extended_path(
    model: Model,
    params: Params | None = None,
    *,
    periods: int = 200,
    shocks: ShockPaths = None,
    seed: int = 0,
    start: State = None,
    end: State = None,
    look_ahead: int = LOOK_AHEAD,
    variables: Names | None = None,
    first: "Date | None" = None,
) -> Labelled:
    """A simulation of the nonlinear model in which each period's shocks are a surprise, and no more are expected.

    This is Fair and Taylor's (1983) method. It is exact in the model's curvature and bounds, and ignores risk.

    Args:
        model: one without breaks.
        params: values by name, which override the model's defaults.
        periods: the length of the simulation.
        shocks: the only shocks that are drawn, or their paths by name in standard deviations; by default all are drawn.
        seed: the same seed gives the same draws.
        start, end: as in `perfect_foresight`. The shocks are added to those of `end`.
        look_ahead: the length of the path that is foreseen in each period.
        variables: which ones; by default all, with the observables, and `binds.<name>` for each constraint.
        first: the first date, such as "2025Q1".

    Returns:
        Levels by date and variable. Under `jit`, `vmap` or `grad` they are NaN from a period without a solution on.

    Raises:
        SolutionError: in some period no path is found.
    """
    require_model(model, constrained=True)
    setting = Setting(model, model.vector(with_unit_scales(model, params) if isinstance(shocks, Mapping) else params))
    structure = model.structure
    require_room_for(structure, require_count("look_ahead", look_ahead, 2), "look_ahead")
    names = _shown(model, variables)
    dates = dates_from(first, require_count("periods", periods))
    drawn, given = shock_inputs(model, shocks, periods)
    if drawn.any():
        key = jax.random.key(seed if is_traced(seed) else require_count("seed", seed, 0))
        given = drawn * jax.random.normal(key, given.shape)
    before, last, constants = setting.boundaries(start, end, None, None)
    problem = setting.problem(before.columns, last, constants, {}, look_ahead)
    reached, values = _extend(structure, problem, setting.guess(problem, {}), given)
    if not is_traced(values) and reached.found.spells.status != 0:
        _checked(structure, reached.found, int(reached.solved), "look_ahead")
    return _labelled(model, [values], before.status + last.status, names, dates, "extended path")


class _Reached(NamedTuple):
    found: Foreseen
    """The latest path, or the one that failed."""
    solved: Array
    """How many periods have a path."""


@compiled
def _extend(structure: Structure, problem: Problem, guess: Floats, shocks: Floats) -> tuple[_Reached, Array]:
    def step(last: _Reached, shock: Array) -> tuple[_Reached, Array]:
        def solve() -> Foreseen:
            path = last.found.path
            first = select(last.solved == 0, jnp.asarray(problem.first), path[0])
            today = problem._replace(first=first, shocks=jnp.asarray(problem.shocks).at[0].add(shock))
            return foresee(structure, today, jnp.vstack([path[1:], problem.last]))

        found = lax.cond(last.found.spells.status == 0, solve, lambda: last.found)
        return _Reached(found, last.solved + (found.spells.status == 0)), _series(found)[0]

    shapes = jax.eval_shape(lambda: foresee(structure, problem, guess))
    blank = jax.tree.map(lambda shape: jnp.zeros(shape.shape, shape.dtype), shapes)._replace(path=guess)
    return lax.scan(step, _Reached(blank, jnp.zeros((), int)), jnp.asarray(shocks))


def _checked(structure: Structure, found: Foreseen, begun: int, argument: str = "periods") -> Foreseen:
    if is_traced(found):
        return found
    found = jax.device_get(found)
    if found.spells.status != 0:
        when = f"Looking ahead from period {begun + 1}"
        raise foresight_error(structure, found.spells, found.fault, when, begun + 1, argument)
    return found


def _series(found: Foreseen) -> Floats:
    """The columns, the observables, and whether each constraint binds."""
    numpy = jnp if is_traced(found) else np
    binding = numpy.where(found.spells.status == 0, found.spells.binding, np.nan)
    series: Floats = numpy.hstack([found.path, found.observables, binding])
    return series


def _places(model: Model) -> dict[str, int]:
    """Of each name among the `_series`."""
    structure = model.structure
    extra = len(structure.residuals().columns) - len(structure.columns)
    places = {name: row + extra * (row >= len(structure.columns)) for name, row in structure.series.items()}
    end = extra + len(structure.columns) + len(structure.observables)
    return places | {name: end + i for i, name in enumerate(binding_names(model))}


def _shown(model: Model, variables: Names | None) -> list[str]:
    """Hidden variables are shown only to those who name them."""
    known = list(_places(model))
    return [name for name in known if name[0] != "_"] if variables is None else choose("variable", variables, known)


def _labelled(
    model: Model, pieces: list[Floats], status: Array | int, names: list[str], dates: Sequence[Date], title: str
) -> Labelled:
    numpy = jnp if is_traced((pieces, status)) else np
    places = _places(model)
    values = numpy.where(status == 0, numpy.vstack(pieces)[:, np.array(list(places.values()))], np.nan)
    result = Labelled(values, {"date": dates, "variable": places}, title)
    result.captions = Captions(tuple(model.labels.items()), tuple(model.structure.observable_labels))
    return with_spells(model, result).sel(variable=names)


def _in_order(surprises: Sequence[Surprise], periods: int) -> list[Surprise]:
    if not isinstance(surprises, list | tuple) or not all(isinstance(item, Surprise) for item in surprises):
        raise RequestError('`surprises` is a list, such as `[dj.Surprise(4, shocks={"u": [1.0]})]`.')
    dates = [require_count("after", item.after) for item in surprises]
    if len(set(dates)) < len(dates) or max(dates, default=0) >= periods:
        raise RequestError(f"Each surprise needs a period of its own, after 1 to {periods - 1} have passed.")
    return sorted(surprises, key=lambda item: item.after)
