"""Artificial samples from a model."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Device, Labelled, Names, choose, is_traced, require_count, unknown_name
from ..errors import RequestError
from ..filtering import DIFFUSE, Observations, Schedule, break_rows, propagate, random_causes
from ..model import Structure
from ..solution import Solution
from ._bands import BANDS, Bands
from ._properties import smoothing_parameter
from ._request import Request, Solved
from ._sample import Evidence, observable_places

_STARTS = ("stationary", "steady state")


def simulate(
    subject: Any,
    periods: int = 200,
    *,
    seed: Any = 0,
    draws: int | None = None,
    variables: Names | None = None,
    shocks: Names | Mapping[str, Any] | None = None,
    start: str | None = None,
    first: Any = None,
    regime: str | None = None,
    bands: Bands = None,
    device: Device | None = None,
) -> Labelled:
    """A sample in levels, by date and variable, which `estimate` and `log_likelihood` take as data.

    Args:
        draws: the number of samples, along a leading dimension. A fit gives one for each of its draws.
        shocks: the only shocks that move, or their paths by name in standard deviations (zero once a path
            ends). By default all are drawn, and the observables' measurement errors too.
        start: "stationary" draws the state before the sample, with unit roots at their steady state. It is the
            default unless `shocks` is given, which starts from the "steady state".
        first: the first date, such as "1990Q1". With it, and without `regime`, the sample passes the model's breaks.
    """
    asked = Request(subject, regime, bands, device)
    plan, dates = _plan(asked, require_count("periods", periods), first, regime)
    names, rows = asked.rows(variables, plan.regimes())
    start = start or _STARTS[shocks is not None]
    if start not in _STARTS:
        raise unknown_name("start", start, _STARTS)
    drawn, given = _inputs(asked, shocks, periods)
    kernel, shared = (sample_kernel, asked.structure, rows), (plan, drawn, given, start == _STARTS[0], shocks is None)
    coords = {"date": dates, "variable": names}
    if isinstance(asked.source, Solution) and draws is None and bands is None:
        return asked.label(asked.at_solution(kernel, shared, seed), coords, "simulation")
    return asked.over_draws(kernel, shared, coords, "simulation", draws=draws, seed=seed)


def sample_moments(
    subject: Any,
    periods: int,
    *,
    draws: int | None = None,
    seed: int = 0,
    variables: Names | None = None,
    hp_filter: float | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The distribution of the mean, sd, variance and first autocorrelation over samples of `periods` each.

    `draws` defaults to 1,000 for a solution, and to one for each draw of a fit.
    """
    asked = Request(subject, regime, bands, device)
    plan, _ = _plan(asked, require_count("periods", periods, 3), None, regime)
    names, rows = asked.rows(variables)
    cycle = None
    if (weight := smoothing_parameter(hp_filter)) is not None:
        bends = np.diff(np.eye(periods), 2, axis=0)
        cycle = np.eye(periods) - np.linalg.inv(np.eye(periods) + weight * bends.T @ bends)
    shared = (plan, *_inputs(asked, None, periods), True, True), cycle
    coords = {"variable": names, "moment": MOMENTS}
    return asked.over_draws((_moments, asked.structure, rows), shared, coords, "sample moments", "bars", draws, seed)


MOMENTS = ("mean", "sd", "variance", "autocorrelation")


def moments_of(sample: Any, numpy: Any = np) -> Any:
    """`MOMENTS` of samples by (..., date, variable), as (..., variable, moment), passing over missing values."""
    mean, count = numpy.nanmean(sample, axis=-2), (~numpy.isnan(sample)).sum(axis=-2)
    centred = numpy.nan_to_num(sample - mean[..., None, :])
    squares, lagged = (centred**2).sum(axis=-2), (centred[..., 1:, :] * centred[..., :-1, :]).sum(axis=-2)
    variance = squares / (count - 1)
    return numpy.stack([mean, numpy.sqrt(variance), variance, lagged / squares], axis=-1)


def _moments(solved: Solved, shared: Any, key: Array, structure: Structure, rows: Any) -> Any:
    sample, status = sample_kernel(solved, shared[0], key, structure, rows)
    return moments_of(sample if shared[1] is None else shared[1] @ sample, jnp), status


def sample_kernel(solved: Solved, shared: Any, key: Array, structure: Structure, rows: Any) -> Any:
    plan, drawn, given, random_start, with_errors = shared
    timeline = plan.timeline(solved, structure, rows)
    causes = random_causes(timeline, key)
    causes = causes._replace(
        start=random_start * causes.start, shocks=drawn * causes.shocks + given, jumps=timeline.shifts
    )
    errors = with_errors * causes.errors @ observable_places(structure, rows)
    values = timeline.levels[timeline.regimes] + propagate(timeline, causes)[0] + errors
    return plan.where_present(values, structure, rows), 0


def like_the_data(asked: Request, evidence: Evidence) -> Any:
    """What `sample_kernel` needs for samples with the dates, breaks and means of the data."""
    schedule = dataclasses.replace(evidence.observations.schedule, initial=DIFFUSE, scales=())
    plan = evidence._replace(observations=Observations(None, (), schedule))
    return plan, *_inputs(asked, None, schedule.length), True, True


def _plan(asked: Request, periods: int, first: Any, regime: str | None) -> tuple[Evidence, Any]:
    dates: Any = range(periods)
    starts = [0] * asked.regime + [periods] * (len(asked.model.breaks) - asked.regime)
    if first is not None:
        import pandas as pd

        from ..core import parse_period

        if isinstance(first, int | np.integer) and not 1000 <= first <= 9999:
            dates = range(first, first + periods)
        else:
            dates = pd.period_range(
                first if isinstance(first, pd.Period) else parse_period(str(first)), periods=periods
            )
        starts = break_rows(asked.model, dates) if regime is None else starts
    # A diffuse start has the stationary covariance in all but the unit roots' directions, and none in those.
    schedule = Schedule(periods, None, 0, tuple(starts), (), DIFFUSE, False)
    return Evidence(Observations(None, (), schedule), None), dates


def _inputs(asked: Request, shocks: Any, periods: int) -> tuple[np.ndarray, Any]:
    """Which shocks are drawn, and the values that are given."""
    known = asked.model.shocks
    if isinstance(shocks, Labelled):
        shocks = {name: shocks.sel(shock=name).values for name in shocks.coords.get("shock", ())}
    if not hasattr(shocks, "keys"):
        return np.isin(known, choose("shock", shocks, known)), np.zeros((periods, len(known)))
    given = jnp.zeros((periods, len(known)))
    for name in choose("shock", list(shocks.keys()), known):
        path = jnp.atleast_1d(jnp.asarray(shocks[name], dtype=float))
        if path.ndim != 1 or len(path) > periods or not (is_traced(path) or np.isfinite(path).all()):
            raise RequestError(f"The path of the shock {name!r} must be at most {periods} finite numbers.")
        given = given.at[: len(path), known.index(name)].set(path)
    return np.zeros(len(known), bool), given if is_traced(given) else jax.device_get(given)
