"""What a model implies before it meets data: responses, moments and variance decompositions."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..core import Coords, Device, Labelled, Names, Scalar, choose, is_traced, require_count
from ..errors import RequestError
from ..linalg import largest
from ..solution import Levels, as_path, responses
from ._analysis import Outcome, Rows, Solved
from ._bands import BANDS, Bands
from ._paths import RISKY, STATIONARY, STEADY, Given, Paths, named_start
from ._request import Approach, Groups, Request, Subject


def irf(
    subject: Subject,
    horizon: int = 40,
    *,
    variables: Names | None = None,
    shocks: Names | None = None,
    cumulative: bool | Names = False,
    annualize: bool | Names = False,
    periods_per_year: int = 4,
    size: Scalar = 1.0,
    start: str | Levels | None = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Impulse responses to shocks of one standard deviation, as deviations from the steady state.

    Beyond first order they are generalised responses: the difference that the impulse makes to the mean path. Without
    pruning, and under constraints, they are the difference that it makes when no other shock arrives.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        horizon: how many periods, counting the impact.
        variables: which ones; by default all, with the observables.
        shocks: which ones; by default all.
        cumulative: whether to sum over horizons: for every variable, or for those named.
        annualize, periods_per_year: whether to multiply every variable, or those named, by that number.
        size: of the shocks, in standard deviations. Beyond first order its sign and its size change the shape.
        start: beyond first order, the state that the impulse meets: "stochastic steady state" (the default),
            "steady state", "stationary" for the mean over all states, or last period's levels as in `simulate`.
        order, pruning: as in `solve`; by default the solution's own.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By horizon (from 0), variable and shock. Draws add the dimension "statistic" in front. Each constraint adds
        the variable `binds.<name>`, which is one while it binds.

    Example:
        >>> responses = dj.irf(dj.load("small_nk"))
        >>> responses.sel(variable="y", shock="r").shape
        (40,)
    """
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    names, rows = asked.with_binding(variables)
    kind, given = named_start(
        asked.structure, (RISKY if asked.method.order > 1 else STEADY) if start is None else start
    )
    if kind == STATIONARY and not (asked.is_linear or (asked.method.order > 1 and asked.method.pruning)):
        raise RequestError("Only the responses of a pruned solution can be averaged over the stationary states.")
    if as_path(size, "`size`").shape != (1,):
        raise RequestError("`size` must be one number.")
    shocks = choose("shock", shocks, asked.model.shocks)

    def marked(which: bool | Names) -> np.ndarray:
        if isinstance(which, bool):
            return (np.arange(len(names)) < len(rows.places)) & which
        return np.isin(names, choose("variable", which, names))

    factor = float(require_count("periods_per_year", periods_per_year))
    units = _Units(scale=np.where(marked(annualize), factor, 1.0), summed=marked(cumulative), size=size, given=given)
    analysis = _Responses(
        Paths(rows, kind),
        shocks=tuple(map(asked.model.shocks.index, shocks)),
        horizon=require_count("horizon", horizon),
        sums_any=bool(units.summed.any()),
    )
    coords = {"horizon": range(horizon), "variable": names, "shock": shocks}
    name = "cumulative response" if units.summed[: len(rows.places)].all() else "response"
    if not is_traced(size) and size != 1:
        name += f" to shocks of {float(size):g} standard deviations"
    if not asked.is_linear:
        name += f" from the {kind}" + " distribution" * (kind == STATIONARY)
    return asked.picked(asked.result(analysis, units, coords, name), variables)


class _Units(NamedTuple):
    scale: Float[np.ndarray, " row"]
    summed: Bool[np.ndarray, " row"]
    size: Scalar
    given: Given


@dataclass(frozen=True)
class _Responses:
    paths: Paths
    shocks: tuple[int, ...]
    horizon: int
    sums_any: bool

    def __call__(self, solved: Solved, units: _Units, key: Array) -> Outcome:
        rows = self.paths.rows
        impulses = units.size * np.eye(len(rows.structure.shocks))[list(self.shocks)]
        status: Array | int = 0
        if rows.is_linear:
            values = responses(rows.dynamics(solved), jnp.asarray(impulses), self.horizon)
        else:
            values, status = self.paths.responses(solved, units.given, jnp.asarray(impulses), self.horizon)
        if self.sums_any:
            values = jnp.where(units.summed[:, None], jnp.cumsum(values, axis=0), values)
        return values * units.scale[:, None], status


def moments(
    subject: Subject,
    *,
    variables: Names | None = None,
    hp_filter: float | None = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's unconditional moments, without measurement errors.

    Beyond first order they are those of the pruned solution. Without pruning, order 2 gives the mean of second order
    and the variances of first order.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        variables: which ones; by default all, with the observables.
        hp_filter: the smoothing parameter (1600 for quarters), for the Hodrick-Prescott cycle.
        order, pruning: as in `solve`; by default the solution's own.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By variable and moment: "mean", "sd", "variance", "autocorrelation" (the first) and "unit_root". That is 1
        for a variable with a unit root, whose moments are NaN. Draws add the dimension "statistic" in front.

    Example:
        >>> table = dj.moments(dj.load("small_nk")).to_pandas()
        >>> float(table.loc["y", "mean"])
        0.0
    """
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    names, rows = asked.shown(variables)
    coords = {"variable": names, "moment": ("mean", "sd", "variance", "autocorrelation", "unit_root")}
    return asked.result(_Moments(rows, smoothing_parameter(hp_filter)), (), coords, "moments", "bars")


@dataclass(frozen=True)
class _Moments:
    rows: Rows
    smoothing: float | None

    def __call__(self, solved: Solved, inputs: tuple[()], key: Array) -> Outcome:
        found, status = self.rows.moments(solved, 1, self.smoothing)
        variance, lagged = jnp.diagonal(found.autocovariances, axis1=1, axis2=2)
        varies = _varies(variance, self.rows.levels(solved))
        safe = jnp.where(varies, variance, 1.0)
        mean = found.mean + self.rows.levels(solved) * (self.smoothing is None)
        table = [mean, varies * jnp.sqrt(safe), varies * variance, jnp.where(varies, lagged / safe, jnp.nan)]
        defined = [jnp.where(found.has_unit_root, jnp.nan, column) for column in table]
        return jnp.stack([*defined, found.has_unit_root], axis=1), status


def autocovariance(
    subject: Subject,
    lags: int = 5,
    *,
    variables: Names | None = None,
    correlation: bool = False,
    hp_filter: float | None = None,
    order: int | None = None,
    pruning: bool | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The covariance of each variable today with each other one some periods earlier.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        lags: the most periods earlier.
        variables: which ones; by default all, with the observables.
        correlation: whether to give correlations.
        hp_filter: the smoothing parameter (1600 for quarters), for the Hodrick-Prescott cycle.
        order, pruning: as in `solve`; by default the solution's own.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By lag (from 0), variable and other; NaN for a variable with a unit root. Draws add the dimension
        "statistic" in front.
    """
    asked = Request(subject, regime, bands, device, Approach(order, pruning))
    names, rows = asked.shown(variables)
    analysis = _Autocovariances(rows, smoothing_parameter(hp_filter), require_count("lags", lags, 0), bool(correlation))
    coords = {"lag": range(lags + 1), "variable": names, "other": names}
    return asked.result(analysis, (), coords, "autocorrelation" if correlation else "autocovariance")


@dataclass(frozen=True)
class _Autocovariances:
    rows: Rows
    smoothing: float | None
    lags: int
    as_correlations: bool

    def __call__(self, solved: Solved, inputs: tuple[()], key: Array) -> Outcome:
        (_, values, undefined), status = self.rows.moments(solved, self.lags, self.smoothing)
        if self.as_correlations:
            undefined |= ~_varies(jnp.diagonal(values[0]), self.rows.levels(solved))
            sd = jnp.sqrt(jnp.where(undefined, 1.0, jnp.diagonal(values[0])))
            values /= sd * sd[:, None]
        return jnp.where(undefined | undefined[:, None], jnp.nan, values), status


def variance_decomposition(
    subject: Subject,
    horizon: float | Sequence[float] = math.inf,
    *,
    variables: Names | None = None,
    groups: Groups = False,
    hp_filter: float | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each shock's share of each variable's forecast-error variance.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        horizon: the periods ahead, or several such numbers. One is the impact alone, and infinity gives the
            unconditional variance.
        variables: which ones; by default all, with the observables.
        groups: True for the model's `shock_groups`, or a dict like them.
        hp_filter: the smoothing parameter (1600 for quarters), for the Hodrick-Prescott cycle.
        regime: one regime of a model with breaks; by default the last.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        Shares from 0 to 1, by variable and shock, after "horizon" if there are several. The unconditional shares of
        a variable with a unit root are NaN. Draws add the dimension "statistic" in front.
    """
    asked = Request(subject, regime, bands, device)
    names, rows = asked.shown(variables)
    labels, members = asked.shock_groups(groups)
    listed = horizon if isinstance(horizon, Iterable) else [horizon]
    horizons = tuple(math.inf if item == math.inf else require_count("horizon", item) for item in listed)
    if not horizons or (hp_filter is not None and min(horizons) < math.inf):
        raise RequestError("Give at least one horizon, and with `hp_filter` the infinite one alone.")
    analysis = _VarianceShares(rows, smoothing_parameter(hp_filter), horizons, by_horizon=listed is horizon)
    leading: Coords = {"horizon": horizons} if analysis.by_horizon else {}
    coords = {**leading, "variable": names, "shock": labels}
    return asked.result(analysis, members, coords, "share of variance", "stack")


@dataclass(frozen=True)
class _VarianceShares:
    rows: Rows
    smoothing: float | None
    horizons: tuple[float, ...]
    by_horizon: bool
    """Without it, the one horizon makes no dimension."""

    def __call__(self, solved: Solved, groups: Float[np.ndarray, "group shock"], key: Array) -> Outcome:
        system = self.rows.dynamics(solved)
        system = system if self.smoothing is None else system.hp_filtered(self.smoothing)
        parts: dict[float, Array] = {}
        has_unit_root = jnp.zeros(len(self.rows.places), bool)
        if finite := [int(item) for item in self.horizons if item < math.inf]:
            summed = jnp.cumsum(system.responses(max(finite)) ** 2, axis=0)
            parts = {item: summed[item - 1] @ groups.T for item in finite}
        if math.inf in self.horizons:
            system, has_unit_root = system.stationary_part()
            parts[math.inf] = system.variances_by_group(groups)

        def shares(horizon: float) -> Array:
            total = parts[horizon].sum(axis=1, keepdims=True)
            defined = _varies(total, self.rows.levels(solved)[:, None]) & ~(
                has_unit_root[:, None] & (horizon == math.inf)
            )
            return jnp.where(defined, parts[horizon] / jnp.where(defined, total, 1.0), jnp.nan)

        values = jnp.stack([shares(item) for item in self.horizons])
        return values if self.by_horizon else values[0], 0


def _varies(variances: Array, levels: Array) -> Array:
    """False for a constant, whose computed variance is rounding error.

    Levels stand in for units: a tiny variable counts if it moves by a modest share of its level, and a huge one does
    not set the bar for the others.
    """
    moves_with_level = (variances > 1e-20 * levels**2) & (variances < levels**2 / 4)
    return moves_with_level | (variances > 1e-28 + 1e-24 * largest(variances / jnp.maximum(levels**2, 1.0)))


def smoothing_parameter(value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise RequestError(f"`hp_filter` is a positive smoothing parameter, such as 1600 for quarters, not {value!r}.")
    return float(value)
