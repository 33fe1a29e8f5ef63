"""The data seen through a model: filtered and smoothed paths, and what drove them."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Coords, Data, Device, Floats, Labelled, Names, choose
from ..errors import RequestError
from ..filtering import Causes, draw_causes, filter_rows, observable_places, propagate
from ..model import Initial, Structure
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._predictions import expected_paths
from ._request import Approach, Groups, Request, Subject
from ._sample import Evidence, Sweep

SMOOTHED, FILTERED, PREDICTED, DRAWN = "smoothed", "filtered", "one-step prediction", "draw given the data"
INITIAL, STEADY, ERROR, BREAK = "initial condition", "steady state", "measurement error", "break"
NONLINEAR, CONSTRAINTS = "nonlinear terms", "constraints"


def smooth(
    subject: Subject,
    data: "Data | None" = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given all the data.

    A fit's bands show the doubt about the parameters alone; `simulation_smoother` adds that about the states.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        variables: which ones; by default all, with the observables.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Levels by date and variable. Draws add the dimension "statistic" in front.

    Example:
        >>> dj.smooth(dj.load("small_nk"), variables="y g").shape
        (80, 2)
    """
    return _paths(SMOOTHED, Request(subject, None, bands, device, Approach()), data, variables, initial)


def filtered(
    subject: Subject,
    data: "Data | None" = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given the data up to and including each date.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        variables: which ones; by default all, with the observables.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Levels by date and variable. Draws add the dimension "statistic" in front.
    """
    return _paths(FILTERED, Request(subject, None, bands, device, Approach()), data, variables, initial)


def one_step_ahead(
    subject: Subject,
    data: "Data | None" = None,
    *,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's expected level given the data before each date.

    Under constraints it is the level that follows if no shock arrives.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        variables: which ones; by default all, with the observables.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Levels by date and variable. Draws add the dimension "statistic" in front.
    """
    return _paths(PREDICTED, Request(subject, None, bands, device, Approach()), data, variables, initial)


def simulation_smoother(
    subject: Subject,
    data: "Data | None" = None,
    *,
    draws: int | None = None,
    seed: int = 0,
    variables: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Draws of the variables' paths given the data.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        draws: how many paths; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        variables: which ones; by default all, with the observables.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Levels by statistic, date and variable; with `bands=None`, by draw in place of statistic.
    """
    asked = Request(subject, None, bands, device, Approach())
    if any(item.scale < 1 for item in asked.model.breaks):
        raise RequestError("A break with a scale below one has no distribution of paths to draw from.")
    result = asked.over_draws(*_prepare(DRAWN, asked, data, variables, initial), DRAWN, draws=draws, seed=seed)
    return asked.picked(result, variables)


def _paths(
    kind: str, asked: Request, data: "Data | None", variables: Names | None, initial: Initial | None
) -> Labelled:
    return asked.picked(asked.result(*_prepare(kind, asked, data, variables, initial), kind), variables)


def _prepare(
    kind: str, asked: Request, data: "Data | None", variables: Names | None, initial: Initial | None
) -> tuple["_Paths", Evidence, Coords]:
    evidence, dates = Evidence.of(asked, data, initial)
    names, rows = asked.with_binding(variables, evidence.regimes())
    return _Paths(asked.structure, rows.places, kind), evidence, {"date": dates, "variable": names}


@dataclass(frozen=True)
class _Paths:
    structure: Structure
    rows: tuple[int, ...]
    kind: str

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        sweep = Sweep(solved, evidence, self.structure, smoothing=self.kind in (SMOOTHED, DRAWN))
        if self.kind == PREDICTED:
            return predictions(sweep, self.rows)
        values = path_values(sweep, key, self.rows, self.kind)
        if sweep.linearised is not None:
            values = jnp.hstack([values, sweep.linearised.binding])
        return values, sweep.gains.status


def path_values(sweep: Sweep, key: Array, rows: tuple[int, ...], kind: str) -> Float[Array, "date row"]:
    """The rows' levels by date: filtered, smoothed or drawn."""
    timeline = sweep.timeline(rows)
    if kind == FILTERED:
        deviations = filter_rows(timeline, sweep.gains, sweep.data, updated=True)
    else:
        causes = draw_causes(timeline, sweep.gains, sweep.data, key) if kind == DRAWN else sweep.causes
        deviations = propagate(timeline, causes)[0]
    return sweep.evidence.where_present(timeline.baseline() + deviations, sweep.structure, rows)


def predictions(sweep: Sweep, rows: tuple[int, ...]) -> Outcome:
    """The rows' levels by date given the data before it, followed by whether each constraint is expected to bind."""
    timeline = sweep.timeline(rows)
    if sweep.linearised is None:
        values = timeline.baseline() + filter_rows(timeline, sweep.gains, sweep.data, updated=False)
        return sweep.evidence.where_present(values, sweep.structure, rows), sweep.gains.status
    paths, status = expected_paths(sweep, rows, 1)
    values = paths[:-1, 0].at[:, : len(rows)].add(timeline._replace(offsets=None).baseline())
    return values, jnp.where(sweep.gains.status == 0, status, sweep.gains.status)


def smoothed_shocks(
    subject: Subject,
    data: "Data | None" = None,
    *,
    shocks: Names | None = None,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each shock's expected value given all the data.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        shocks: which ones; by default all.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Standard deviations by date and shock. Draws add the dimension "statistic" in front.
    """
    asked = Request(subject, None, bands, device, Approach())
    evidence, dates = Evidence.of(asked, data, initial)
    names = choose("shock", shocks, asked.model.shocks)
    analysis = _Shocks(asked.structure, tuple(map(asked.model.shocks.index, names)))
    return asked.result(analysis, evidence, {"date": dates, "shock": names}, "smoothed shock")


@dataclass(frozen=True)
class _Shocks:
    structure: Structure
    shocks: tuple[int, ...]

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> Outcome:
        sweep = Sweep(solved, evidence, self.structure)
        return sweep.causes.shocks[:, np.array(self.shocks, dtype=int)], sweep.gains.status


def historical_decomposition(
    subject: Subject,
    data: "Data | None" = None,
    *,
    variables: Names | None = None,
    groups: Groups = False,
    initial: Initial | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """What each shock, or group of shocks, contributed to each variable at each date.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        data: by default the fit's, or else the model's own.
        variables: which ones; by default all, with the observables.
        groups: True for the model's `shock_groups`, or a dict like them.
        initial: how the filter starts, as in `log_likelihood`.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By date, variable and shock. The shocks are followed by "initial condition", by "measurement error" and "break"
        if the model has any, by "constraints" or "nonlinear terms" unless it is linear, and by "steady state". Together
        they add up to the data, or to the smoothed value where there are none. Draws add the dimension "statistic" in
        front. Their means add up, and their quantiles do not.
    """
    asked = Request(subject, None, bands, device, Approach())
    evidence, dates = Evidence.of(asked, data, initial)
    names, rows = asked.rows(variables, evidence.regimes())
    labels, members = asked.shock_groups(groups)
    rest = other_parts(asked, labels)
    coords = {"date": dates, "variable": names, "shock": [*labels, *rest]}
    return asked.result(
        _Contributions(asked.structure, rows, rest), (evidence, members), coords, "contribution", "stack"
    )


def other_parts(asked: Request, groups: list[str]) -> tuple[str, ...]:
    """The parts of a historical decomposition that follow these groups of shocks."""
    has_errors = any(len(regime.traced.error_sd) for regime in asked.structure.regimes)
    bent = [CONSTRAINTS if asked.model.constraints else NONLINEAR] * (not asked.is_linear)
    rest = (INITIAL, *[ERROR] * has_errors, *[BREAK] * bool(asked.model.breaks), *bent, STEADY)
    for name in set(groups) & set(rest):
        raise RequestError(f"A group of shocks cannot be called {name!r}.")
    return rest


@dataclass(frozen=True)
class _Contributions:
    structure: Structure
    rows: tuple[int, ...]
    rest: tuple[str, ...]

    def __call__(self, solved: Solved, inputs: tuple[Evidence, Floats], key: Array) -> Outcome:
        evidence, members = inputs
        sweep = Sweep(solved, evidence, self.structure)
        return contributions(sweep, members, self.rows, self.rest), sweep.gains.status


def contributions(
    sweep: Sweep, members: Float[Floats, "group shock"], rows: tuple[int, ...], rest: tuple[str, ...]
) -> Float[Array, "date row part"]:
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
    offsets = 0.0 if timeline.offsets is None else timeline.offsets
    others = {
        INITIAL: parts[count],
        ERROR: causes.errors @ observable_places(sweep.structure, rows),
        **dict.fromkeys((BREAK, NONLINEAR, CONSTRAINTS), parts[count + 1] + offsets),
        STEADY: timeline.baseline() - offsets,
    }
    values = jnp.concatenate([parts[:count], jnp.stack([others[name] for name in rest])])
    return sweep.evidence.where_present(jnp.moveaxis(values, 0, -1), sweep.structure, rows)
