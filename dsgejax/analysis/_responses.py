"""Impulse responses, in the units that are asked for."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..core import Device, Labelled, Names, Scalar, choose, is_traced, listing, require_count
from ..errors import DsgeWarning, RequestError
from ..solution import Levels, as_path, responses
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._paths import RISKY, STATIONARY, STEADY, Given, Paths, named_start
from ._request import Approach, Request, Subject

_ZERO_LEVEL = 1e-10  # a steady state below this is a root finder's rounding error


def irf(
    subject: Subject,
    horizon: int = 40,
    *,
    variables: Names | None = None,
    shocks: Names | None = None,
    cumulative: bool | Names = False,
    annualize: bool | Names = False,
    periods_per_year: int = 4,
    percent: bool | Names = False,
    annual_change: bool | Names = False,
    annual_sum: bool | Names = False,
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
        percent: whether to give every variable, or those named, in percent of its steady state. That is for variables
            in levels. One in logs is a relative deviation already: multiply the result by 100.
        annual_change: for levels or logs, whether to give the change over `periods_per_year` periods.
        annual_sum: for growth rates, such as inflation, whether to give their sum over that many periods. Either
            gives growth over the year.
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

    year = require_count("periods_per_year", periods_per_year)
    units = _Units(
        scale=np.where(marked(annualize), float(year), 1.0),
        summed=marked(cumulative) | marked(annual_sum),
        differenced=marked(annual_change) | marked(annual_sum),
        relative=marked(percent),
        size=size,
        given=given,
    )
    if twice := list(np.array(names)[marked(annual_sum) & (marked(annual_change) | marked(cumulative))]):
        raise RequestError(f"`annual_sum` goes with neither `annual_change` nor `cumulative`, as for {listing(twice)}.")
    if twice := list(np.array(names)[units.differenced & marked(annualize)]):
        raise RequestError(f"Growth over the year is annual already. Leave {listing(twice)} out of `annualize`.")
    analysis = _Responses(
        Paths(rows, kind),
        shocks=tuple(map(asked.model.shocks.index, shocks)),
        horizon=require_count("horizon", horizon),
        sums_any=bool(units.summed.any()),
        year=year if units.differenced.any() else None,
        divides_any=bool(units.relative.any()),
    )
    coords = {"horizon": range(horizon), "variable": names, "shock": shocks}
    name = _name_of(units, len(rows.places))
    if not is_traced(size) and size != 1:
        name += f" to shocks of {float(size):g} standard deviations"
    if not asked.is_linear:
        name += f" from the {kind}" + " distribution" * (kind == STATIONARY)
    result = asked.result(analysis, units, coords, name)
    if analysis.divides_any and result.is_concrete():
        _warn_of_zero_levels(result, np.array(names)[units.relative].tolist())
    return asked.picked(result, variables)


def _name_of(units: "_Units", count: int) -> str:
    """What holds for every variable is said in the name, which heads the chart."""
    name = "cumulative response" if (units.summed & ~units.differenced)[:count].all() else "response"
    name += " over the year" * bool(units.differenced[:count].all())
    return name + " in percent of the steady state" * bool(units.relative[:count].all())


def _warn_of_zero_levels(result: Labelled, names: Sequence[str]) -> None:
    if undefined := [name for name in names if np.isnan(result.sel(variable=name).values).any()]:
        warnings.warn(
            f"The steady state of {listing(undefined)} is zero, so a percentage of it is NaN. Name the variables in "
            "levels in `percent`. For a variable in logs, multiply the response by 100.",
            DsgeWarning,
            stacklevel=3,
        )


class _Units(NamedTuple):
    scale: Float[np.ndarray, " row"]
    summed: Bool[np.ndarray, " row"]
    differenced: Bool[np.ndarray, " row"]
    relative: Bool[np.ndarray, " row"]
    size: Scalar
    given: Given


@dataclass(frozen=True)
class _Responses:
    paths: Paths
    shocks: tuple[int, ...]
    horizon: int
    sums_any: bool
    year: int | None
    divides_any: bool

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
        if self.year is not None:
            earlier = jnp.pad(values, ((min(self.year, self.horizon), 0), (0, 0), (0, 0)))[: self.horizon]
            values = jnp.where(units.differenced[:, None], values - earlier, values)
        if self.divides_any:
            # By its size, so that a rise in a variable whose steady state is negative is still a rise.
            levels = jnp.pad(jnp.abs(rows.levels(solved)), (0, len(units.scale) - len(rows.places)))[:, None]
            is_zero = levels <= _ZERO_LEVEL
            shares = jnp.where(is_zero, jnp.nan, 100 * values / jnp.where(is_zero, 1.0, levels))
            values = jnp.where(units.relative[:, None], shares, values)
        return values * units.scale[:, None], status
