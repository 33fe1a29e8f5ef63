"""What a model implies before it meets data: moments and variance decompositions."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Coords, Device, Labelled, Names, require_count
from ..errors import RequestError
from ..linalg import largest
from ._analysis import Outcome, Rows, Solved
from ._bands import BANDS, Bands
from ._request import Approach, Groups, Request, Subject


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
