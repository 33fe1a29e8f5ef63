"""Forecasts, free or conditional on the paths of some variables."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
import scipy.special

from ..core import (
    Coords,
    Data,
    Date,
    Dates,
    Device,
    Floats,
    Labelled,
    Names,
    Scalar,
    choose,
    is_traced,
    listing,
    position_of,
    require_count,
)
from ..errors import RequestError
from ..model import Initial
from ..solution import Solution
from ._announce import with_news
from ._bands import BANDS, Bands, statistic_labels, summarize
from ._outlook import Outlook
from ._projection import Plan, Projection
from ._request import Approach, Request, Subject
from ._sample import Evidence

Path = Scalar | Sequence[Scalar | None] | Mapping[Any, Scalar | None]
"""A variable's levels from the first period on, or by date."""
_MIXTURE_POINTS = 8000


def forecast(
    subject: Subject,
    data: "Data | None" = None,
    horizon: int = 12,
    *,
    variables: Names | None = None,
    conditions: Mapping[str, Path] | None = None,
    shocks: Names | None = None,
    announced: bool = False,
    history: int = 0,
    draws: int | None = None,
    seed: int = 0,
    initial: Initial | None = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Forecasts from the end of the data, free or conditional on the paths of some variables.

    The bands cover the state, future shocks and measurement errors, and for a fit the parameters too. Beyond first
    order, and under constraints, they come from simulated paths, which start from the nonlinear filter's last state.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        horizon: how many periods.
        variables: which ones. They may also be shocks, as "e.r", to show what the conditions ask of them.
        conditions: by variable, its levels from the first period on (NaN or None leaves one free), or a dict by
            date.
        shocks: those that bring the conditions about, with the least sum of squares; by default all.
        announced: whether the shocks that the conditions need are made known in the first period.
        history: periods of data, or of smoothed values, to put in front for a chart.
        draws, seed: with `bands=None` or beyond first order, the number of drawn paths and their seed.
        initial: how the filter starts, as in `log_likelihood`.
        order, pruning: as in `solve`; by default the solution's own.
        regime: by default the one in force when the data end.
        bands: the probabilities of equal-tailed bands, or None for drawn paths.
        device: how draws are spread, and their memory budget.

    Returns:
        Levels by statistic (or draw), date and variable.

    Example:
        >>> held = dj.forecast(dj.load("small_nk"), conditions={"int": [2.0, 2.0]}, shocks="r")
        >>> round(float(held.sel(statistic="mean", date="2003Q2", variable="int")), 6)
        2.0
    """
    if isinstance(data, int):
        raise RequestError(f"The second argument is the data. Write `horizon={data}`.")
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    evidence, dates = Evidence.of(asked, data, initial)
    if regime is None:
        asked.regime = int(evidence.regimes()[-1])
    future = following_dates(dates, require_count("horizon", horizon))
    history = min(require_count("history", history, 0), len(dates))
    shown_dates = [*dates[len(dates) - history :], *future]
    if not asked.is_linear:
        if conditions or shocks is not None or announced:
            raise RequestError("Forecasts with `conditions` are linear: they take no higher order, and no constraints.")
        names, rows = asked.with_binding(variables)
        outlook = Outlook(rows, Plan(asked.structure, 0, rows.places, (), horizon, history))
        result = asked.over_draws(
            outlook, evidence, {"date": shown_dates, "variable": names}, "forecast", draws=draws, seed=seed
        )
        result.captions = result.captions._replace(last_observed=dates[-1])
        return asked.picked(result, variables)
    known = dict(zip(*asked.rows(None), strict=True))
    shock_names = [f"e.{name}" for name in asked.model.shocks]
    names = list(known) if variables is None else choose("variable", variables, [*known, *shock_names])
    targets = _targets(conditions or {}, list(known), future)
    if not targets and (conditions or shocks is not None or announced):
        raise RequestError("`conditions` must give at least one value for `shocks` or `announced` to act on.")
    needed = list(dict.fromkeys([*(name for name in names if name in known), *(name for _, name in targets)]))
    controls = tuple(choose("shock", shocks, asked.model.shocks))
    series = [*needed, *shock_names]
    plan = Plan(
        asked.structure,
        asked.regime,
        rows=tuple(known[name] for name in needed),
        shown=tuple(map(series.index, names)),
        horizon=horizon,
        history=history,
        cells=tuple((period, series.index(name)) for period, name in targets),
        controls=tuple(map(asked.model.shocks.index, controls)),
    )
    if announced:
        own = asked.structure.regimes[asked.regime].definition.shocks
        controls = tuple(choose("shock", shocks, own))
        news = with_news(asked.structure, asked.regime, controls, plan.reach)
        plan = plan._replace(news=news, controls=tuple(map(asked.model.shocks.index, controls)))
    asked.unreachable = (
        f"The conditions on {listing(dict.fromkeys(name for _, name in targets))} cannot be met through the shocks "
        f"{listing(controls)}: those do not move them in time, or cannot move them apart. Name at least as many shocks "
        "as there are conditioned variables, and ones that reach them."
    )
    inputs = evidence, (jnp if is_traced(targets) else np).array(list(targets.values()), dtype=float)
    coords: Coords = {"date": shown_dates, "variable": names}
    if asked.levels is None:
        return asked.over_draws(Projection(plan, drawing=True), inputs, coords, "forecast", draws=draws, seed=seed)
    analysis = Projection(plan, drawing=False)
    values: Floats
    if isinstance(asked.source, Solution):
        mean, sd = jnp.split(asked.at_solution(analysis, inputs), 2, axis=-3)
        values = mean + sd * np.array([0.0, *scipy.special.ndtri(asked.levels)])[:, None, None]
    else:
        values = mixture_bands(asked.each(analysis, inputs, draws), asked.levels)
    return labelled_forecast(asked, values, coords, dates[-1])


def labelled_forecast(asked: Request, bands: Floats, coords: Coords, last_observed: Date) -> Labelled:
    assert asked.levels is not None
    result = asked.label(bands, {"statistic": statistic_labels(asked.levels), **coords}, "forecast")
    result.captions = result.captions._replace(last_observed=last_observed)
    return result


def mixture_bands(normals: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Bands of a mixture of normals, from a fixed grid of each one's quantiles, which keeps a fan smooth."""
    repeats = 2 * math.ceil(_MIXTURE_POINTS / 2 / len(normals))
    count = len(normals) * repeats // 2
    half = np.random.default_rng(0).permutation(scipy.special.ndtri((np.arange(count) + 0.5) / count))
    grid = np.concatenate([half, -half]).reshape(repeats, len(normals), 1)
    by_date = (normals[:, 0, t] + grid * normals[:, 1, t] for t in range(normals.shape[2]))
    return np.stack([summarize(points.reshape(-1, points.shape[-1]), levels) for points in by_date], axis=1)


def following_dates(dates: Dates, horizon: int) -> list[Date]:
    last = dates[-1]
    if not isinstance(last, str) and (hasattr(last, "ordinal") or isinstance(last, int | np.integer)):
        return [last + step for step in range(1, horizon + 1)]
    return [f"{last}+{step}" for step in range(1, horizon + 1)]


def _targets(conditions: Mapping[str, Any], known: list[str], future: list[Date]) -> dict[tuple[int, str], Scalar]:
    """The value asked for, by period and variable."""
    if not hasattr(conditions, "keys"):
        raise RequestError('`conditions` is a dict of paths by variable, such as {"r": [1.0, 1.0, 1.0]}.')
    targets = {}
    labels = list(map(str, future))
    for name in choose("variable", list(conditions.keys()) or None, known if len(conditions) else ()):
        path = conditions[name]
        if hasattr(path, "keys") and not all(isinstance(key, int) and str(key) not in labels for key in path.keys()):  # noqa: SIM118
            by_period = {position_of("date", future, date): value for date, value in path.items()}
        elif isinstance(path, Mapping):
            raise RequestError(f"The conditions on {name} need dates from {labels[0]} to {labels[-1]} as their keys.")
        else:
            by_period = dict(enumerate(path if isinstance(path, list | tuple) or np.ndim(path) else [path]))
        if len(by_period) > len(future):
            raise RequestError(f"The path of {name} has {len(by_period)} periods, but the horizon is {len(future)}.")
        for period, value in by_period.items():
            if not is_traced(value):
                try:
                    value = math.nan if value is None else float(value)
                except (TypeError, ValueError):
                    value = math.inf
                if math.isinf(value):
                    raise RequestError(f"The path of {name} holds {by_period[period]!r}, which is no finite number.")
            if is_traced(value) or not math.isnan(value):
                targets[period, name] = value
    return targets
