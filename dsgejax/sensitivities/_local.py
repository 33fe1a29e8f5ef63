"""Exact derivatives of any function of a solution."""

import warnings
from collections.abc import Sequence
from typing import Protocol

import jax.numpy as jnp
import numpy as np
import scipy.special

from ..analysis import BANDS, Subject, quantile_levels, statistic_labels
from ..core import Labelled, Names, choose, listing, unknown_name
from ..errors import DsgeWarning, RequestError
from ..inference import Mode, warn_near_bounds
from ..solution import Solution
from ._outcome import Function, Outcome, point_of

_SCALES = {"derivative": "derivative", "elasticity": "elasticity", "prior": "effect of one prior sd"}


class NormalEstimate(Protocol):
    """Estimates with a covariance, such as a `Mode` or a `Match`."""

    @property
    def solution(self) -> Solution: ...

    @property
    def covariance(self) -> Labelled: ...

    @property
    def warnings(self) -> list[str]: ...


def sensitivity(
    function: Function, subject: Subject, *, parameters: Names | None = None, scale: str = "derivative"
) -> Labelled:
    """How `function(solution)` moves with each parameter, estimated or calibrated.

    Args:
        function: returns a labelled result, an array, a number or a dict of numbers.
        subject: a model, a solution, a mode, or a fit (at its mean).
        parameters: those to differentiate by; by default all.
        scale: "derivative"; "elasticity", which is NaN where the result is zero; or "prior", the derivative times
            the prior's sd, for the parameters that have one.

    Returns:
        The exact derivatives, by the function's own dimensions and parameter.

    Raises:
        RequestError: the function cannot be differentiated, as when it calls `float` or NumPy on a result.

    Example:
        >>> found = dj.sensitivity(lambda s: s.steady_state["int"], dj.load("small_nk"), parameters="gamma_q pi_a")
        >>> found.values.tolist()
        [4.0, 1.0]
    """
    if scale not in _SCALES:
        raise unknown_name("scale", scale, _SCALES)
    solution = point_of(subject)
    model = solution.model
    names = choose("parameter", parameters, model.priors if scale == "prior" else model.parameters)
    if not names:
        raise RequestError(f"The model {model.name} has no {'priors' if scale == 'prior' else 'parameters'}.")
    outcome = Outcome(function, solution, names)
    slopes, values, _ = outcome.slopes(outcome.point)
    if scale == "elasticity":
        zero = jnp.abs(values) <= 1e-12 * jnp.nanmax(jnp.abs(values))
        slopes = slopes * outcome.point / jnp.where(zero, jnp.nan, values)[:, None]
    elif scale == "prior":
        priors = [model.priors[name] for name in names]
        spreads = np.array([prior.sd if prior.proper else np.nan for prior in priors])
        slopes = slopes * np.where(np.isfinite(spreads), spreads, np.nan)
    return outcome.label(slopes, _SCALES[scale], "ranked", {}, {"parameter": names})


def delta_method(function: Function, mode: NormalEstimate, *, bands: Sequence[float] | float = BANDS) -> Labelled:
    """`function(solution)` at a mode, with the sd and the normal bands that the mode's covariance implies.

    Args:
        function: as in `sensitivity`.
        mode: the result of `find_mode` or `match_responses`.
        bands: the probability within each band.

    Returns:
        The "estimate", its "sd" and the bands' limits, by statistic and the function's own dimensions.

    Raises:
        RequestError: the mode has no covariance.
    """
    if not isinstance(getattr(mode, "covariance", None), Labelled):
        raise RequestError("The delta method needs a mode from `find_mode`. A fit gives exact bands by itself.")
    names = np.array(mode.covariance.coords["parameter"])
    covariance = np.asarray(mode.covariance.values)
    free = ~np.isnan(np.diag(covariance))
    levels = quantile_levels(bands)
    if not free.any():
        raise RequestError(f"The mode has no covariance. {' '.join(mode.warnings)}")
    if not free.all():
        warnings.warn(f"The bands take {listing(names[~free])} as known: it lies on a bound.", DsgeWarning, 2)
    if isinstance(mode, Mode):
        warn_near_bounds(mode)
    outcome = Outcome(function, mode.solution, names[free].tolist())
    slopes, values, _ = map(np.asarray, outcome.slopes(outcome.point))
    sd = np.sqrt(np.maximum(np.sum(slopes @ covariance[np.ix_(free, free)] * slopes, axis=1), 0))
    levels = levels[levels != 0.5]
    table = np.vstack([values, sd, values + scipy.special.ndtri(levels)[:, None] * sd])
    statistics = {"statistic": ["estimate", "sd", *statistic_labels(levels)[1:]]}
    return outcome.label(table, outcome.value.name, outcome.value.chart, statistics, {})
