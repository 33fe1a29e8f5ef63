"""What a model implies before it meets data: responses, moments and variance decompositions."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Device, Labelled, Names, choose, require_count
from ..errors import RequestError
from ..linalg import largest
from ..model import Structure
from ._bands import BANDS, Bands
from ._request import Groups, Request, Solved
from ._system import System

View = tuple[Structure, int, tuple[int, ...]]
"""A structure, one of its regimes, and rows of that regime's rule."""


def irf(
    subject: Any,
    horizon: int = 40,
    *,
    variables: Names | None = None,
    shocks: Names | None = None,
    cumulative: bool | Names = False,
    annualize: bool | Names = False,
    periods_per_year: int = 4,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Responses to shocks of one standard deviation, by horizon (0, the impact, to `horizon - 1`), variable and shock.

    `cumulative` sums over horizons and `annualize` multiplies by `periods_per_year`: every variable, or those named.
    """
    asked = Request(subject, regime, bands, device)
    (names, rows), shocks = asked.rows(variables), choose("shock", shocks, asked.model.shocks)

    def marked(which: bool | Names) -> np.ndarray:
        return (
            np.full(len(names), which) if isinstance(which, bool) else np.isin(names, choose("variable", which, names))
        )

    scale = np.where(marked(annualize), float(require_count("periods_per_year", periods_per_year)), 1.0)
    summed, columns = marked(cumulative), tuple(map(asked.model.shocks.index, shocks))
    kernel = _responses, (asked.structure, asked.regime, rows), columns, require_count("horizon", horizon), summed.any()
    coords = {"horizon": range(horizon), "variable": names, "shock": shocks}
    return asked.result(kernel, (scale, summed), coords, "cumulative response" if summed.all() else "response")


def _responses(solved: Solved, shared: Any, _: Any, view: View, columns: Any, periods: int, summing: bool) -> Any:
    system, (scale, summed), columns = _system(solved, view), shared, np.array(columns, dtype=int)
    values = system._replace(impulse=system.impulse[:, columns], on_shocks=system.on_shocks[:, columns]).responses(
        periods
    )
    if summing:
        values = jnp.where(summed[:, None], jnp.cumsum(values, axis=0), values)
    return scale[:, None] * values, 0


def moments(
    subject: Any,
    *,
    variables: Names | None = None,
    hp_filter: float | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each variable's mean, sd, variance and first autocorrelation, without measurement errors.

    A variable with a unit root has none: its moments are NaN, and its `unit_root` is 1. `hp_filter` is the
    smoothing parameter (1600 for quarters) if the moments are those of the Hodrick-Prescott cycle.
    """
    asked = Request(subject, regime, bands, device)
    names, rows = asked.rows(variables)
    kernel = _moments, (asked.structure, asked.regime, rows), smoothing_parameter(hp_filter)
    coords = {"variable": names, "moment": ("mean", "sd", "variance", "autocorrelation", "unit_root")}
    return asked.result(kernel, (), coords, "moments", "bars")


def _moments(solved: Solved, _: Any, __: Any, view: View, smoothing: float | None) -> Any:
    system, unit = _system(solved, view, smoothing).stationary_part()
    variance, lagged = jnp.diagonal(system.autocovariances(1), axis1=1, axis2=2)
    varies = _varies(variance)
    safe = jnp.where(varies, variance, 1.0)
    mean = solved.rules[view[1]].levels[np.array(view[2])] * (smoothing is None)
    table = [mean, varies * jnp.sqrt(safe), varies * variance, jnp.where(varies, lagged / safe, jnp.nan)]
    return jnp.stack([*(jnp.where(unit, jnp.nan, column) for column in table), unit], axis=1), 0


def autocovariance(
    subject: Any,
    lags: int = 5,
    *,
    variables: Names | None = None,
    correlation: bool = False,
    hp_filter: float | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The covariance (or `correlation`) of each variable today with each `other` 0 to `lags` periods earlier.

    It is NaN for variables with a unit root.
    """
    asked = Request(subject, regime, bands, device)
    names, rows = asked.rows(variables)
    view = asked.structure, asked.regime, rows
    kernel = _autocovariances, view, smoothing_parameter(hp_filter), require_count("lags", lags, 0), bool(correlation)
    coords = {"lag": range(lags + 1), "variable": names, "other": names}
    return asked.result(kernel, (), coords, "autocorrelation" if correlation else "autocovariance")


def _autocovariances(solved: Solved, _: Any, __: Any, view: View, smoothing: Any, lags: int, scaled: bool) -> Any:
    system, undefined = _system(solved, view, smoothing).stationary_part()
    values = system.autocovariances(lags)
    if scaled:
        undefined |= ~_varies(jnp.diagonal(values[0]))
        sd = jnp.sqrt(jnp.where(undefined, 1.0, jnp.diagonal(values[0])))
        values /= sd * sd[:, None]
    return jnp.where(undefined | undefined[:, None], jnp.nan, values), 0


def variance_decomposition(
    subject: Any,
    horizon: float | Sequence[float] = math.inf,
    *,
    variables: Names | None = None,
    groups: Groups = False,
    hp_filter: float | None = None,
    regime: str | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """Each shock's share, from 0 to 1, of each variable's forecast-error variance `horizon` periods ahead.

    One period ahead is the impact alone, and infinity gives the unconditional variance (NaN for a unit root).
    Several horizons add that dimension. `groups` is True for the model's `shock_groups`, or a dict like them.
    """
    asked = Request(subject, regime, bands, device)
    (names, rows), (labels, members) = asked.rows(variables), asked.shock_groups(groups)
    single = isinstance(horizon, numbers.Real)
    horizons = tuple(
        math.inf if item == math.inf else require_count("horizon", item)
        for item in ([horizon] if single else horizon)  # type: ignore[union-attr]
    )
    if not horizons or (hp_filter is not None and min(horizons) < math.inf):
        raise RequestError("Give at least one horizon, and with `hp_filter` the infinite one alone.")
    kernel = _variance_shares, (asked.structure, asked.regime, rows), smoothing_parameter(hp_filter), horizons, single
    coords = ({} if single else {"horizon": horizons}) | {"variable": names, "shock": labels}
    return asked.result(kernel, members, coords, "share of variance", "stack")


def _variance_shares(
    solved: Solved, groups: Array, _: Any, view: View, smoothing: Any, horizons: Any, one: bool
) -> Any:
    system, finite = _system(solved, view, smoothing), [item for item in horizons if item < math.inf]
    parts, unit = {}, jnp.zeros(len(view[2]), bool)
    if finite:
        summed = jnp.cumsum(system.responses(max(finite)) ** 2, axis=0)
        parts = {item: summed[item - 1] @ groups.T for item in finite}
    if math.inf in horizons:
        system, unit = system.stationary_part()
        parts[math.inf] = system.variances_by_group(groups)

    def shares(horizon: float) -> Array:
        total = parts[horizon].sum(axis=1, keepdims=True)
        defined = _varies(total) & ~(unit[:, None] & (horizon == math.inf))
        return jnp.where(defined, parts[horizon] / jnp.where(defined, total, 1.0), jnp.nan)

    return shares(horizons[0]) if one else jnp.stack([shares(item) for item in horizons]), 0


def _system(solved: Solved, view: View, smoothing: float | None = None) -> System:
    structure, regime, rows = view
    system = System.of(structure, solved.rules[regime], rows)
    return system if smoothing is None else system.hp_filtered(smoothing)


def _varies(variances: Array) -> Array:
    """False for a constant, whose computed variance is rounding error."""
    return variances > 1e-28 + 1e-24 * largest(variances)


def smoothing_parameter(value: Any) -> float | None:
    if value is not None and (
        isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf
    ):
        raise RequestError(f"`hp_filter` is a positive smoothing parameter, such as 1600 for quarters, not {value!r}.")
    return None if value is None else float(value)
