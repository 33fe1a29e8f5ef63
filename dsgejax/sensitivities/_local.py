"""Exact derivatives of any function of a solution."""

import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np
import scipy.special

from ..analysis import BANDS, quantile_levels, statistic_labels
from ..core import Labelled, Names, choose, listing, unknown_name
from ..errors import DsgeWarning, RequestError
from ._outcome import Function, Outcome, point_of

_SCALES = {"derivative": "derivative", "elasticity": "elasticity", "prior": "effect of one prior sd"}


def sensitivity(
    function: Function, subject: Any, *, parameters: Names | None = None, scale: str = "derivative"
) -> Labelled:
    """How `function(solution)` moves with each parameter, estimated or calibrated, along a last dimension.

    Args:
        function: returns a labelled result, an array, a number or a dict of numbers.
        subject: a model, a solution, a mode, or a fit (at its mean).
        scale: "derivative"; "elasticity", which is NaN where the result is zero; or "prior", the derivative times
            the prior's sd, for the parameters that have one.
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
    return outcome.label(slopes, _SCALES[scale], "ranked", after={"parameter": names})


def delta_method(function: Function, mode: Any, *, bands: Any = BANDS) -> Labelled:
    """`function(solution)` at a mode, with the sd and the normal bands that the mode's covariance implies."""
    if not isinstance(getattr(mode, "covariance", None), Labelled):
        raise RequestError("The delta method needs a mode from `find_mode`. A fit gives exact bands by itself.")
    names, covariance = np.array(mode.covariance.coords["parameter"]), np.asarray(mode.covariance.values)
    free, levels = ~np.isnan(np.diag(covariance)), quantile_levels(bands)
    if not free.any():
        raise RequestError(f"The mode has no covariance. {' '.join(mode.warnings)}")
    if not free.all():
        warnings.warn(f"The bands take {listing(names[~free])} as known: it lies on a bound.", DsgeWarning, 2)
    if hasattr(mode, "_warn_near_bounds"):
        mode._warn_near_bounds()
    outcome = Outcome(function, mode.solution, names[free].tolist())
    slopes, values, _ = map(np.asarray, outcome.slopes(outcome.point))
    sd = np.sqrt(np.maximum(np.sum(slopes @ covariance[np.ix_(free, free)] * slopes, axis=1), 0))
    levels = levels[levels != 0.5]
    table = np.vstack([values, sd, values + scipy.special.ndtri(levels)[:, None] * sd])
    statistics = {"statistic": ["estimate", "sd", *statistic_labels(levels)[1:]]}
    return outcome.label(table, outcome.value.name, outcome.value.chart, before=statistics)
