"""Forecasts, free or conditional on the paths of some variables."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from jax import Array, lax

from ..core import Device, Labelled, Names, choose, first_failure, is_traced, listing, position_of, require_count
from ..errors import RequestError
from ..filtering import final_state, run_filter
from ..linalg import deviations, largest, square_root
from ..model import Initial, Structure
from ..solution import Solution, solve_rule
from ._announce import with_news
from ._bands import BANDS, Bands, statistic_labels, summarize
from ._history import SMOOTHED, path_values
from ._request import UNREACHABLE, Request, Solved
from ._sample import Evidence, Sweep, observable_places
from ._system import System

_MIXTURE_POINTS = 8000


class Plan(NamedTuple):
    """A forecast's series are `rows` and then every shock; `shown` and `cells` point into them."""

    structure: Structure
    regime: int
    rows: tuple[int, ...]
    shown: tuple[int, ...]
    horizon: int
    history: int
    cells: tuple[tuple[int, int], ...] = ()
    """The period and series of each condition."""
    controls: tuple[int, ...] = ()
    news: Structure | None = None

    @property
    def reach(self) -> int:
        return max((period + 1 for period, _ in self.cells), default=0)


def forecast(
    subject: Any,
    data: Any = None,
    horizon: int = 12,
    *,
    variables: Names | None = None,
    conditions: Mapping[str, Any] | None = None,
    shocks: Names | None = None,
    announced: bool = False,
    history: int = 0,
    draws: int | None = None,
    seed: int = 0,
    initial: Initial | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The levels in the `horizon` periods after the data, by statistic, date and variable.

    The bands cover the state, future shocks and measurement errors, and for a fit the parameters too.

    Args:
        variables: may also name shocks, as "e.r", to show what the conditions ask of them.
        conditions: by variable, its levels from the first period on (NaN or None leaves one free), or a dict by date.
        shocks: those that bring the conditions about, with the least sum of squares; by default all.
        announced: whether the shocks that the conditions need are made known in the first period.
        history: periods of data, or of smoothed values, to put in front for a chart.
        draws, seed: with `bands=None`, the number of drawn paths and their seed.
        regime: by default the one in force when the data end.
    """
    if isinstance(data, int):
        raise RequestError(f"The second argument is the data. Write `horizon={data}`.")
    asked = Request(subject, regime, bands, device)
    evidence, dates = Evidence.of(asked, data, initial)
    if regime is None:
        asked.regime = int(evidence.regimes()[-1])
    future = following_dates(dates, require_count("horizon", horizon))
    history = min(require_count("history", history, 0), len(dates))
    known = dict(zip(*asked.rows(None), strict=True))
    shock_names = [f"e.{name}" for name in asked.model.shocks]
    names = list(known) if variables is None else choose("variable", variables, [*known, *shock_names])
    targets = _targets(conditions or {}, list(known), future)
    if not targets and (conditions or shocks is not None or announced):
        raise RequestError("`conditions` must give at least one value for `shocks` or `announced` to act on.")
    needed = list(dict.fromkeys([*(name for name in names if name in known), *(name for _, name in targets)]))
    controls, series = tuple(choose("shock", shocks, asked.model.shocks)), [*needed, *shock_names]
    plan = Plan(
        asked.structure,
        asked.regime,
        tuple(known[name] for name in needed),
        tuple(map(series.index, names)),
        horizon,
        history,
        tuple((period, series.index(name)) for period, name in targets),
        tuple(map(asked.model.shocks.index, controls)),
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
    shared = evidence, (jnp if is_traced(targets) else np).array(list(targets.values()), dtype=float)
    coords = {"date": [*dates[len(dates) - history :], *future], "variable": names}
    if asked.levels is None:
        return asked.over_draws((_kernel, plan, True), shared, coords, "forecast", draws=draws, seed=seed)
    values: Any
    if isinstance(asked.source, Solution):
        mean, sd = jnp.split(asked.at_solution((_kernel, plan, False), shared), 2, axis=-3)
        values = mean + sd * np.array([0.0, *scipy.special.ndtri(asked.levels)])[:, None, None]
    else:
        values = mixture_bands(asked.each((_kernel, plan, False), shared, draws), asked.levels)
    return labelled_forecast(asked, values, coords, dates[-1])


def labelled_forecast(asked: Request, bands: np.ndarray, coords: dict[str, Any], last_observed: object) -> Labelled:
    assert asked.levels is not None
    result = asked.label(bands, {"statistic": statistic_labels(asked.levels)} | coords, "forecast")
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


def following_dates(dates: Any, horizon: int) -> list[Any]:
    last = dates[-1]
    if hasattr(last, "ordinal") or isinstance(last, int | np.integer):
        return [last + step for step in range(1, horizon + 1)]
    return [f"{last}+{step}" for step in range(1, horizon + 1)]


def _targets(conditions: Mapping[str, Any], known: list[str], future: list[Any]) -> dict[tuple[int, str], Any]:
    """The value asked for, by period and variable."""
    if not hasattr(conditions, "keys"):
        raise RequestError('`conditions` is a dict of paths by variable, such as {"r": [1.0, 1.0, 1.0]}.')
    targets, labels = {}, list(map(str, future))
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


def _kernel(solved: Solved, shared: Any, key: Array, plan: Plan, drawing: bool) -> Any:
    evidence, targets = shared
    return forecast_values(Sweep(solved, evidence, plan.structure), targets, key, plan, drawing)


def forecast_values(
    sweep: Sweep, targets: Array | np.ndarray, key: Array, plan: Plan, drawing: bool
) -> tuple[Array, Array]:
    """One drawn path, or else the means and the standard deviations; and the status."""
    solved, evidence = sweep.solved, sweep.evidence
    structure, horizon, reach = plan.structure, plan.horizon, plan.reach
    rule, count = solved.rules[plan.regime], len(structure.shocks)
    state, covariance, status = _origin(sweep, plan)
    system = System.of(structure, rule, plan.rows)
    system = system._replace(
        on_states=jnp.pad(system.on_states, ((0, count), (0, 0))),
        on_shocks=jnp.vstack([system.on_shocks, np.eye(count)]),
    )
    levels = jnp.pad(evidence.levels(rule.levels[np.array(plan.rows, dtype=int)], structure, plan.rows), (0, count))
    mean, responses = levels + system.from_state(state, horizon), system.responses(horizon)
    # By period and series, the loadings on the doubt about the state and on the shocks of the conditioned periods.
    on_state, on_early = system.from_state(square_root(covariance), horizon), _delayed(responses, reach)
    error_sd = jnp.tile(jnp.pad(rule.error_sd @ observable_places(structure, plan.rows), (0, count)), (horizon, 1))
    if plan.cells:
        cells = tuple(np.array(plan.cells).T)
        scale = jnp.sqrt(jnp.sum(on_early[cells] ** 2, axis=1) + jnp.sum(on_state[cells] ** 2, axis=1) + 1e-300)
        by_surprise, reached = _steering(_delayed(responses[..., np.array(plan.controls)], reach), cells, scale)
        by_plan = by_surprise
        if plan.news is not None:
            announced, news_status = _announced_responses(solved, plan)
            by_plan, reached = _steering(announced, cells, scale)
            status = first_failure((status != 0, status), (news_status != 0, news_status))
        mean += by_plan @ (targets - mean[cells])
        on_state, on_early = on_state - by_plan @ on_state[cells], on_early - by_surprise @ on_early[cells]
        status = first_failure((status != 0, status), (~reached, UNREACHABLE))
        error_sd = error_sd.at[cells].set(0.0)
    loadings = jnp.concatenate([on_state, on_early], axis=-1)
    if drawing:
        values = (mean + _noise(system, loadings, error_sd, reach, key))[None]
    else:
        later = jnp.pad(jnp.cumsum(jnp.sum(responses**2, axis=-1), axis=0), ((reach, 0), (0, 0)))[:horizon]
        variance = jnp.sum(loadings**2, axis=-1) + later + error_sd**2
        values = jnp.stack([mean, deviations(variance)])
    if plan.history:
        past = _past(sweep, key, plan)
        values = jnp.concatenate([jnp.stack([past, 0 * past])[: len(values)], values], axis=1)
    values = values[..., np.array(plan.shown)]
    return values[0] if drawing else values, status


def _origin(sweep: Sweep, plan: Plan) -> tuple[Array, Array, Array]:
    """The last state's mean and covariance, about the steady state of the forecast's regime."""
    structure, rules = plan.structure, sweep.solved.rules
    mean, covariance = final_state(run_filter(sweep.timeline(), sweep.gains, sweep.data).end)
    last, rows = int(sweep.evidence.regimes()[-1]), structure.state_rows
    in_both = structure.exists[last, rows] & structure.exists[plan.regime, rows]
    return mean + in_both * (rules[last].levels - rules[plan.regime].levels)[rows], covariance, sweep.gains.status


def _delayed(responses: Array, periods: int) -> Array:
    """By period and series, the answer to each shock of each of the first `periods`."""
    lags = np.arange(len(responses))[:, None] - np.arange(periods)
    table = responses[np.maximum(lags, 0)] * (lags >= 0)[..., None, None]
    return jnp.swapaxes(table, 1, 2).reshape(*responses.shape[:2], periods * responses.shape[2])


def _steering(effects: Array, cells: Any, scale: Array) -> tuple[Array, Array]:
    """How every series answers a wish to move each conditioned cell by one, and whether all wishes are met."""
    matrix = effects[cells] / scale[:, None]
    # The extra row and column fix the scale below which an effect is rounding error, even if all of them are.
    inverse = jnp.linalg.pinv(jax.scipy.linalg.block_diag(matrix, jnp.ones((1, 1))), rtol=1e-9)[:-1, :-1]
    return effects @ (inverse / scale), largest(matrix @ inverse - jnp.eye(len(matrix))) < 1e-6


def _announced_responses(solved: Solved, plan: Plan) -> tuple[Array, Array]:
    """Like `_delayed` for the controlled shocks, when all their values are known in the first period."""
    assert plan.news is not None
    structure, count = plan.structure, plan.reach * len(plan.controls)
    names = {row: name for name, row in structure.series.items()}
    rule = solve_rule(plan.news, 0, solved.vector)
    system = System.of(plan.news, rule, tuple(plan.news.series[names[row]] for row in plan.rows))
    system = system._replace(impulse=system.impulse[:, -count:], on_shocks=system.on_shocks[:, -count:])
    themselves = np.zeros((plan.horizon, len(structure.shocks), len(plan.controls)))
    themselves[0, list(plan.controls), range(len(plan.controls))] = 1.0
    return jnp.concatenate(
        [system.responses(plan.horizon), _delayed(jnp.asarray(themselves), plan.reach)], axis=1
    ), rule.status


def _noise(system: System, loadings: Array, error_sd: Array, reach: int, key: Array) -> Array:
    def step(state: Array, shocks: Array) -> tuple[Array, Array]:
        return system.transition @ state + system.impulse @ shocks, system.on_states @ state + system.on_shocks @ shocks

    (horizon, series, early), count = loadings.shape, system.impulse.shape[1]
    noise = jax.random.normal(key, (early + horizon * (count + series),))
    shocks, errors = jnp.split(noise[early:].reshape(horizon, -1), [count], axis=1)
    later = lax.scan(step, jnp.zeros(len(system.transition)), shocks.at[:reach].set(0.0))[1]
    return loadings @ noise[:early] + later + error_sd * errors


def _past(sweep: Sweep, key: Array, plan: Plan) -> Array:
    """The data where there are any, and else the smoothed values; NaN for the shocks."""
    structure, places = plan.structure, observable_places(plan.structure, plan.rows)
    data = sweep.data + (0.0 if sweep.evidence.means is None else sweep.evidence.means)
    smoothed = path_values(sweep, key, plan.rows, SMOOTHED)
    values = jnp.where(~jnp.isnan(data) @ places > 0, jnp.nan_to_num(data) @ places, smoothed)
    return jnp.pad(values[-plan.history :], ((0, 0), (0, len(structure.shocks))), constant_values=jnp.nan)
