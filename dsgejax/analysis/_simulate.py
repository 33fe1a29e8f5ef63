"""Artificial samples from a model."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from ..core import Date, Dates, Device, Floats, Labelled, Names, choose, is_traced, require_count, unknown_name
from ..errors import RequestError
from ..filtering import DIFFUSE, Observations, Schedule, break_rows, random_causes
from ..model import Structure
from ..solution import Solution
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._properties import smoothing_parameter
from ._request import Request, Subject
from ._sample import Evidence, observable_places

_Samples = TypeVar("_Samples", np.ndarray, Array)
_NO_DATA = np.zeros((0, 0))
_STARTS = ("stationary", "steady state")


def simulate(
    subject: Subject,
    periods: int = 200,
    *,
    seed: int = 0,
    draws: int | None = None,
    variables: Names | None = None,
    shocks: Names | Mapping[str, ArrayLike] | Labelled | None = None,
    start: str | None = None,
    first: "Date | None" = None,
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
            default unless `shocks` is given, which starts from the "steady state".
        first: the first date, such as "1990Q1". With it, and without `regime`, the sample passes the model's
            breaks.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of bands over the samples, in place of the samples themselves.
        device: how draws are spread, and their memory budget.

    Returns:
        By date and variable. Several samples add the dimension "draw" in front, and bands add "statistic".

    Example:
        >>> sample = dj.simulate(dj.load("small_nk"), 80, first="1990Q1")
        >>> str(sample.coords["date"][-1])
        '2009Q4'
    """
    asked = Request(subject, regime, bands, device)
    plan, dates = _plan(asked, require_count("periods", periods), first, regime)
    names, rows = asked.rows(variables, plan.regimes())
    start = start or _STARTS[shocks is not None]
    if start not in _STARTS:
        raise unknown_name("start", start, _STARTS)
    analysis = Simulation(asked.structure, rows)
    scenario = Scenario(plan, *_shock_inputs(asked, shocks, periods), start == _STARTS[0], with_errors=shocks is None)
    coords = {"date": dates, "variable": names}
    if isinstance(asked.source, Solution) and draws is None and bands is None:
        return asked.label(asked.at_solution(analysis, scenario, seed), coords, "simulation")
    return asked.over_draws(analysis, scenario, coords, "simulation", draws=draws, seed=seed)


def sample_moments(
    subject: Subject,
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
    """The distribution of moments over simulated samples.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        periods: each sample's length.
        draws: how many samples; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        variables: which ones; by default all, with the observables.
        hp_filter: the smoothing parameter (1600 for quarters), for the Hodrick-Prescott cycle.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By statistic, variable and moment: "mean", "sd", "variance" and "autocorrelation" (the first).
    """
    asked = Request(subject, regime, bands, device)
    plan, _ = _plan(asked, require_count("periods", periods, 3), None, regime)
    names, rows = asked.rows(variables)
    cycle = None
    if (weight := smoothing_parameter(hp_filter)) is not None:
        bends = np.diff(np.eye(periods), 2, axis=0)
        cycle = np.eye(periods) - np.linalg.inv(np.eye(periods) + weight * bends.T @ bends)
    analysis = _SampleMoments(Simulation(asked.structure, rows))
    inputs = Scenario(plan, *_shock_inputs(asked, None, periods)), cycle
    coords = {"variable": names, "moment": MOMENTS}
    return asked.over_draws(analysis, inputs, coords, "sample moments", "bars", draws, seed)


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
        _, deviations = lax.scan(step, scenario.random_start * random.start, periods)
        errors = scenario.with_errors * random.errors @ observable_places(self.structure, self.rows)
        values = timeline.baseline() + deviations + errors
        return scenario.plan.where_present(values, self.structure, self.rows), 0


@dataclass(frozen=True)
class _SampleMoments:
    simulation: Simulation

    def __call__(self, solved: Solved, inputs: tuple[Scenario, np.ndarray | None], key: Array) -> Outcome:
        scenario, to_cycle = inputs
        sample, status = self.simulation(solved, scenario, key)
        return moments_of(sample if to_cycle is None else jnp.matmul(to_cycle, sample), jnp), status


def like_the_data(asked: Request, evidence: Evidence) -> Scenario:
    """Samples with the dates, breaks and means of the data."""
    schedule = dataclasses.replace(evidence.observations.schedule, initial=DIFFUSE, scales=())
    plan = evidence._replace(observations=Observations(_NO_DATA, (), schedule))
    return Scenario(plan, *_shock_inputs(asked, None, schedule.length))


def _plan(asked: Request, periods: int, first: "Date | None", regime: str | None) -> tuple[Evidence, Dates]:
    dates: Dates = range(periods)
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
    return Evidence(Observations(_NO_DATA, (), schedule), None), dates


def _shock_inputs(
    asked: Request, shocks: Names | Mapping[str, ArrayLike] | Labelled | None, periods: int
) -> tuple[np.ndarray, Floats]:
    """Which shocks are drawn, and the values that are given."""
    known = asked.model.shocks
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
