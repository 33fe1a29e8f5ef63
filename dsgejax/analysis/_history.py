"""The data seen through a model: filtered and smoothed paths, and what drove them."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Device, Labelled, Names, choose
from ..errors import RequestError
from ..filtering import Causes, draw_causes, filter_rows, propagate
from ..model import Initial, Structure
from ._bands import BANDS, Bands
from ._request import Groups, Request, Solved
from ._sample import Evidence, Sweep, observable_places

SMOOTHED, FILTERED, PREDICTED, DRAWN = "smoothed", "filtered", "one-step prediction", "draw given the data"
INITIAL, STEADY, ERROR, BREAK = "initial condition", "steady state", "measurement error", "break"


def smooth(
    subject: Any,
    data: Any = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given all the data, by date and variable.

    `data` defaults to the fit's, or else the model's own. A fit's bands show the doubt about the parameters
    alone; `simulation_smoother` adds that about the states.
    """
    return _paths(SMOOTHED, Request(subject, None, bands, device), data, variables, initial)


def filtered(
    subject: Any,
    data: Any = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given the data up to and including each date."""
    return _paths(FILTERED, Request(subject, None, bands, device), data, variables, initial)


def one_step_ahead(
    subject: Any,
    data: Any = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given the data before each date."""
    return _paths(PREDICTED, Request(subject, None, bands, device), data, variables, initial)


def simulation_smoother(
    subject: Any,
    data: Any = None,
    *,
    draws: int | None = None,
    seed: int = 0,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Bands of the variables' paths given the data, or with `bands=None` the drawn paths themselves.

    `draws` defaults to 1,000 for a solution, and to one for each draw of a fit.
    """
    asked = Request(subject, None, bands, device)
    if any(item.scale < 1 for item in asked.model.breaks):
        raise RequestError("A break with a scale below one has no distribution of paths to draw from.")
    return asked.over_draws(*_request(DRAWN, asked, data, variables, initial), DRAWN, draws=draws, seed=seed)


def _paths(kind: str, asked: Request, data: Any, variables: Names | None, initial: Initial | None) -> Labelled:
    return asked.result(*_request(kind, asked, data, variables, initial), kind)


def _request(kind: str, asked: Request, data: Any, variables: Any, initial: Any) -> tuple[Any, Any, dict[str, Any]]:
    evidence, dates = Evidence.of(asked, data, initial)
    names, rows = asked.rows(variables, evidence.regimes())
    return (_path_kernel, asked.structure, rows, kind), evidence, {"date": dates, "variable": names}


def _path_kernel(solved: Solved, evidence: Evidence, key: Array, structure: Structure, rows: Any, kind: str) -> Any:
    sweep = Sweep(solved, evidence, structure)
    return path_values(sweep, key, rows, kind), sweep.gains.status


def path_values(sweep: Sweep, key: Array, rows: tuple[int, ...], kind: str) -> Array:
    """The rows' levels by date."""
    timeline = sweep.timeline(rows)
    if kind in (FILTERED, PREDICTED):
        deviations = filter_rows(timeline, sweep.gains, sweep.data, updated=kind == FILTERED)
    else:
        causes = draw_causes(timeline, sweep.gains, sweep.data, key) if kind == DRAWN else sweep.causes
        deviations = propagate(timeline, causes)[0]
    return sweep.evidence.where_present(timeline.levels[timeline.regimes] + deviations, sweep.structure, rows)


def smoothed_shocks(
    subject: Any,
    data: Any = None,
    *,
    shocks: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each shock's expected value given all the data, in standard deviations, by date and shock."""
    asked = Request(subject, None, bands, device)
    (evidence, dates), names = Evidence.of(asked, data, initial), choose("shock", shocks, asked.model.shocks)
    kernel = _shocks, asked.structure, tuple(map(asked.model.shocks.index, names))
    return asked.result(kernel, evidence, {"date": dates, "shock": names}, "smoothed shock")


def _shocks(solved: Solved, evidence: Evidence, _: Any, structure: Structure, columns: Any) -> Any:
    sweep = Sweep(solved, evidence, structure)
    return sweep.causes.shocks[:, np.array(columns, dtype=int)], sweep.gains.status


def historical_decomposition(
    subject: Any,
    data: Any = None,
    *,
    variables: Names | None = None,
    groups: Groups = False,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """What each shock, or group of shocks, contributed to each variable at each date.

    The shocks are followed by "initial condition", by "measurement error" and "break" if the model has any, and
    by "steady state". Together they add up to the data, or to the smoothed value where there are none. For a
    fit the means add up, and the quantiles do not.
    """
    asked = Request(subject, None, bands, device)
    evidence, dates = Evidence.of(asked, data, initial)
    (names, rows), (labels, members) = asked.rows(variables, evidence.regimes()), asked.shock_groups(groups)
    rest = other_parts(asked, labels)
    coords = {"date": dates, "variable": names, "shock": [*labels, *rest]}
    return asked.result(
        (_contributions, asked.structure, rows, rest), (evidence, members), coords, "contribution", "stack"
    )


def other_parts(asked: Request, groups: list[str]) -> tuple[str, ...]:
    """The parts of a historical decomposition that follow these groups of shocks."""
    has_errors = any(len(regime.traced.error_sd) for regime in asked.structure.regimes)
    rest = (INITIAL, *[ERROR] * has_errors, *[BREAK] * bool(asked.model.breaks), STEADY)
    for name in set(groups) & set(rest):
        raise RequestError(f"A group of shocks cannot be called {name!r}.")
    return rest


def _contributions(solved: Solved, shared: Any, _: Any, structure: Structure, rows: Any, rest: Any) -> Any:
    evidence, members = shared
    sweep = Sweep(solved, evidence, structure)
    return contributions(sweep, members, rows, rest), sweep.gains.status


def contributions(sweep: Sweep, members: Array, rows: tuple[int, ...], rest: tuple[str, ...]) -> Array:
    """By date, row and part: the groups, whose shocks are marked in `members`, and then `rest`."""
    timeline = sweep.timeline(rows)
    causes = sweep.causes
    opening = causes.shocks.shape[1] - members.shape[1]

    def part(start: Array, shocks: Array, jumps: Array) -> Array:
        return propagate(
            timeline, Causes(start * causes.start, shocks * causes.shocks, jumps * causes.jumps, causes.errors)
        )[0]

    count = len(members)
    switches = jnp.pad(members, ((0, 2), (0, opening))).at[count, members.shape[1] :].set(1.0)
    parts = jax.vmap(part)(np.eye(count + 2)[count], switches, np.eye(count + 2)[count + 1])
    others = {
        INITIAL: parts[count],
        ERROR: causes.errors @ observable_places(sweep.structure, rows),
        BREAK: parts[count + 1],
        STEADY: timeline.levels[timeline.regimes],
    }
    values = jnp.concatenate([parts[:count], jnp.stack([others[name] for name in rest])])
    return sweep.evidence.where_present(jnp.moveaxis(values, 0, -1), sweep.structure, rows)
