"""Artificial samples from a model."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple, TypeAlias, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from ..core import Date, Dates, Device, Floats, Labelled, Names, choose, is_traced, require_count
from ..errors import RequestError
from ..filtering import (
    DIFFUSE,
    Observations,
    Schedule,
    break_rows,
    departures_of,
    observable_places,
    random_causes,
    trend,
)
from ..model import Model, Structure
from ..solution import Levels, Solution, state_deviations
from ._analysis import Analysis, Outcome, Rows, Solved
from ._bands import BANDS, Bands
from ._paths import STATIONARY, STEADY, Given, Paths, named_start
from ._properties import smoothing_parameter
from ._request import Approach, Request, Subject
from ._sample import Evidence
from ._silent import with_tiny_scales

_Samples = TypeVar("_Samples", np.ndarray, Array)
_NO_DATA = np.zeros((0, 0))
ShockPaths: TypeAlias = Names | Mapping[str, ArrayLike] | Labelled | None
"""The shocks that are drawn, or the paths of some."""


def simulate(
    subject: Subject,
    periods: int = 200,
    *,
    seed: int = 0,
    draws: int | None = None,
    variables: Names | None = None,
    shocks: ShockPaths = None,
    start: str | Levels | None = None,
    first: "Date | None" = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = None,
    device: Device | None = None,
) -> Labelled:
    """An artificial sample in levels, which `estimate` and `log_likelihood` take as data.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        periods: its length.
        seed: the same seed gives the same draws.
        draws: the number of samples. A fit gives one for each of its draws.
        variables: which ones; by default all, with the observables.
        shocks: the only shocks that move, or their paths by name in standard deviations (zero once a path ends). By
            default all are drawn, and the observables' measurement errors too.
        start: "stationary" draws the state before the sample, with unit roots at their steady state. It is the
            default unless `shocks` is given, which starts from the "steady state". There is also the "stochastic steady
            state". A dict gives last period's levels by name, with `k(-1)` for a period earlier and `e.u` for a shock.
        first: the first date, such as "1990Q1". With it, and without `regime`, the sample passes the model's
            breaks.
        order, pruning: as in `solve`; by default the solution's own.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of bands over the samples, in place of the samples themselves.
        device: how draws are spread, and their memory budget.

    Returns:
        By date and variable. Several samples add the dimension "draw" in front, and bands add "statistic". Each
        constraint adds the variable `binds.<name>`, which is one while it binds.

    Example:
        >>> sample = dj.simulate(dj.load("small_nk"), 80, first="1990Q1")
        >>> str(sample.coords["date"][-1])
        '2009Q4'
    """
    if isinstance(shocks, Mapping):
        subject, larger = with_tiny_scales(subject, shocks)
        shocks = {**shocks, **larger}
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    plan, dates = _plan(asked, require_count("periods", periods), first, regime)
    names, rows = asked.with_binding(variables, plan.regimes())
    kind, given = named_start(asked.structure, (STATIONARY if shocks is None else STEADY) if start is None else start)
    analysis = _simulation(rows, kind)
    scenario = Scenario(plan, *shock_inputs(asked.model, shocks, periods), kind == STATIONARY, shocks is None, given)
    coords = {"date": dates, "variable": names}
    if isinstance(asked.source, Solution) and draws is None and bands is None:
        return asked.picked(asked.label(asked.at_solution(analysis, scenario, seed), coords, "simulation"), variables)
    return asked.picked(asked.over_draws(analysis, scenario, coords, "simulation", draws=draws, seed=seed), variables)


def sample_moments(
    subject: Subject,
    periods: int,
    *,
    draws: int | None = None,
    seed: int = 0,
    variables: Names | None = None,
    hp_filter: float | None = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The distribution of moments over simulated samples.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        periods: each sample's length.
        draws: how many samples; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        variables: which ones; by default all, with the observables.
        hp_filter: the smoothing parameter (1600 for quarters), for the Hodrick-Prescott cycle.
        order, pruning: as in `solve`; by default the solution's own.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By statistic, variable and moment: "mean", "sd", "variance" and "autocorrelation" (the first).
    """
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    plan, _ = _plan(asked, require_count("periods", periods, 3), None, regime)
    names, rows = asked.with_binding(variables)
    cycle = None
    if (weight := smoothing_parameter(hp_filter)) is not None:
        bends = np.diff(np.eye(periods), 2, axis=0)
        cycle = np.eye(periods) - np.linalg.inv(np.eye(periods) + weight * bends.T @ bends)
    analysis = _SampleMoments(_simulation(rows, STATIONARY))
    inputs = Scenario(plan, *shock_inputs(asked.model, None, periods)), cycle
    coords = {"variable": names, "moment": MOMENTS}
    return asked.picked(asked.over_draws(analysis, inputs, coords, "sample moments", "bars", draws, seed), variables)


MOMENTS = ("mean", "sd", "variance", "autocorrelation")


def moments_of(sample: _Samples, numpy: ModuleType = np) -> _Samples:
    """`MOMENTS` of samples by (..., date, variable), as (..., variable, moment), passing over missing values."""
    mean, count = numpy.nanmean(sample, axis=-2), (~numpy.isnan(sample)).sum(axis=-2)
    centred = numpy.nan_to_num(sample - mean[..., None, :])
    squares, lagged = (centred**2).sum(axis=-2), (centred[..., 1:, :] * centred[..., :-1, :]).sum(axis=-2)
    variance = squares / (count - 1)
    result: _Samples = numpy.stack([mean, numpy.sqrt(variance), variance, lagged / squares], axis=-1)
    return result


class Scenario(NamedTuple):
    """What moves a simulated sample."""

    plan: Evidence
    """Its length, regimes and means. It holds no data."""
    drawn: Bool[np.ndarray, " shock"]
    given: Float[Floats, "period shock"]
    random_start: bool = True
    with_errors: bool = True
    start: Given | None = None
    """The levels before the sample."""


@dataclass(frozen=True)
class Simulation:
    structure: Structure
    rows: tuple[int, ...]

    def __call__(self, solved: Solved, scenario: Scenario, key: Array) -> Outcome:
        timeline = scenario.plan.timeline(solved, self.structure, self.rows)
        random = random_causes(timeline, key)

        def step(state: Array, period: tuple[Floats, Array, Array]) -> tuple[Array, Array]:
            regime, shocks, shift = period
            return timeline.dynamics(regime).step(state + shift, shocks)

        periods = timeline.regimes, random.shocks * scenario.drawn + scenario.given, timeline.shifts
        start = scenario.random_start * random.start
        if scenario.start:
            levels = solved.rules[int(scenario.plan.regimes()[0])].levels
            start = state_deviations(self.structure, self.structure.states, scenario.start, levels)
        _, deviations = lax.scan(step, start, periods)
        errors = scenario.with_errors * random.errors @ observable_places(self.structure, self.rows)
        values = timeline.baseline() + deviations + errors
        return scenario.plan.where_present(values, self.structure, self.rows), 0


@dataclass(frozen=True)
class _NonlinearSimulation:
    """With the same seed, it meets the shocks that the linear one does."""

    paths: Paths

    def __call__(self, solved: Solved, scenario: Scenario, key: Array) -> Outcome:
        rows = self.paths.rows
        timeline = scenario.plan.timeline(solved, rows.structure, rows.places)
        random = random_causes(timeline, key)
        shocks = random.shocks * scenario.drawn + scenario.given
        track = self.paths.follow(solved, scenario.start or {}, shocks, jax.random.fold_in(key, 1000))
        errors = scenario.with_errors * random.errors @ observable_places(rows.structure, rows.places)
        gained = trend(timeline.growth, len(shocks), timeline.origin)
        return track.values + rows.padded(rows.levels(solved) + gained + errors), track.status


def _simulation(rows: Rows, start: str) -> Analysis[Scenario, Array]:
    return Simulation(rows.structure, rows.places) if rows.is_linear else _NonlinearSimulation(Paths(rows, start))


@dataclass(frozen=True)
class _SampleMoments:
    simulation: Analysis[Scenario, Array]

    def __call__(self, solved: Solved, inputs: tuple[Scenario, np.ndarray | None], key: Array) -> Outcome:
        scenario, to_cycle = inputs
        sample, status = self.simulation(solved, scenario, key)
        return moments_of(sample if to_cycle is None else jnp.matmul(to_cycle, sample), jnp), status


def simulation_of(asked: Request, rows: tuple[int, ...]) -> Analysis[Scenario, Array]:
    """From a stationary start. Its rows are followed by one for each constraint."""
    return _simulation(Rows(asked.structure, asked.regime, rows, asked.method), STATIONARY)


def like_the_data(asked: Request, evidence: Evidence) -> Scenario:
    """Samples with the dates, breaks and means of the data."""
    schedule = dataclasses.replace(evidence.observations.schedule, initial=DIFFUSE, scales=())
    plan = evidence._replace(observations=Observations(_NO_DATA, (), schedule, evidence.observations.origin))
    return Scenario(plan, *shock_inputs(asked.model, None, schedule.length))


def dates_from(first: "Date | None", periods: int) -> Dates:
    """The labels of so many periods; without a `first` date, their numbers from zero."""
    if first is None:
        return range(periods)
    if isinstance(first, int | np.integer) and not 1000 <= first <= 9999:
        return range(first, first + periods)
    import pandas as pd

    from ..core import parse_period

    return pd.period_range(first if isinstance(first, pd.Period) else parse_period(str(first)), periods=periods)


def _plan(asked: Request, periods: int, first: "Date | None", regime: str | None) -> tuple[Evidence, Dates]:
    dates = dates_from(first, periods)
    starts = [0] * asked.regime + [periods] * (len(asked.model.breaks) - asked.regime)
    if first is not None and regime is None:
        starts = break_rows(asked.model, dates)
    # A diffuse start has the stationary covariance in all but the unit roots' directions, and none in those.
    departures = departures_of(asked.model, None if first is None else dates)
    schedule = Schedule(periods, None, 0, tuple(starts), (), DIFFUSE, False, departures)
    return Evidence(Observations(_NO_DATA, (), schedule, np.asarray(asked.model.sample.trend_start - 1.0)), None), dates


def shock_inputs(model: Model, shocks: ShockPaths, periods: int) -> tuple[np.ndarray, Floats]:
    """Which shocks are drawn, and the values that are given."""
    known = model.shocks
    if isinstance(shocks, Labelled):
        shocks = {name: shocks.sel(shock=name).values for name in shocks.coords.get("shock", ())}
    if not hasattr(shocks, "keys"):
        return np.isin(known, choose("shock", shocks, known)), np.zeros((periods, len(known)))
    paths = cast(Mapping[str, Floats], shocks)  # or a DataFrame
    given = jnp.zeros((periods, len(known)))
    for name in choose("shock", list(paths.keys()), known):
        path = jnp.atleast_1d(jnp.asarray(paths[name], dtype=float))
        if path.ndim != 1 or len(path) > periods or not (is_traced(path) or np.isfinite(path).all()):
            raise RequestError(f"The path of the shock {name!r} must be at most {periods} finite numbers.")
        given = given.at[: len(path), known.index(name)].set(path)
    return np.zeros(len(known), bool), given if is_traced(given) else jax.device_get(given)
