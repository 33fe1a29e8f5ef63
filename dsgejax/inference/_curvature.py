"""The covariance at a mode, and which estimates lie on a bound."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ..core import listing
from ._problem import Problem
from ._schedule import Steps, each_lane
from ._search import Peak, measure_hessian, settle
from ._target import Target, describe

# A parameter this near to a bound, as a share of its distance at the priors' median, may be on it.
_NEAR_BOUND = 1e-4
_GAIN_LEFT = 1e-3


class Covariance(NamedTuple):
    matrix: Float[np.ndarray, "estimated estimated"]
    free: Bool[np.ndarray, " estimated"]
    """False for an estimate on a bound, whose row is NaN."""
    doubts: list[str]


def measure_covariance(problem: Problem, target: Target, peak: Peak) -> Steps[Covariance]:
    """From the peak's Hessian where that is sound, and else from one in the parameters themselves.

    Near a bound the search's coordinates go flat, and differences in them drown in rounding error.
    """
    position = np.asarray(peak.point.position)
    scale = problem.scale()
    slopes = target.prior.slopes(position)
    usual = np.abs(target.prior.slopes(problem.prior_quantiles(np.full((1, 1), 0.5))[0]))
    near = np.abs(slopes) <= _NEAR_BOUND * usual
    gradient = np.asarray(peak.point.gradient)
    first = _invert(peak.hessian / np.outer(slopes, slopes), gradient / slopes, ~near, scale * slopes, problem.names)
    if not near.any() and not np.isnan(first.matrix).any():
        return first

    values = describe(target.prior, position[None]).values[0]
    priors = list(problem.model.priors.values())
    lower, upper = np.array([(prior.lower, prior.upper) for prior in priors]).T
    bounds = np.where(values - lower < upper - values, lower, upper)
    # A density that fades or soars at its bound changes within the distance from it, so its steps must be shorter.
    is_level = [
        is_near and np.isfinite(prior.log_prob(bound))
        for prior, bound, is_near in zip(priors, bounds, near, strict=True)
    ]
    steps = scale * np.where(is_level, 1e-6 * usual, 1e-3 * np.abs(slopes))
    plain = replace(target, prior=target.prior.without_map())
    (point,) = yield from each_lane(settle, [(plain, values[None])])
    (hessian,) = yield from each_lane(measure_hessian, [(plain, point, steps)])
    gradient = np.asarray(point.gradient)
    with np.errstate(all="ignore"):
        share_of_the_way = -gradient / np.diag(hessian) / (bounds - values)
    free = ~near | ((np.diag(hessian) > 0) & (np.abs(share_of_the_way) < 0.9))
    second = _invert(hessian, gradient, free, scale * usual, problem.names)
    return first if np.isnan(second.matrix).all() else second


def _invert(
    hessian: np.ndarray, gradient: np.ndarray, free: np.ndarray, units: np.ndarray, names: list[str]
) -> Covariance:
    matrix = np.full(hessian.shape, np.nan)
    inner = np.ix_(free, free)
    unit_pairs = np.outer(units, units)[inner]
    curvatures, directions = np.linalg.eigh(hessian[inner] * unit_pairs)
    if curvatures.min(initial=1) <= 1e-9 * curvatures.max(initial=1):
        involved = np.array(names)[free][np.abs(directions[:, 0]) > 0.2]
        doubt = (
            f"The Hessian is not positive definite along {listing(involved)}, so there are no standard deviations. "
            "Those may not be identified, or the mode may lie next to a bound or on the edge of determinacy."
        )
        return Covariance(matrix, free, [doubt])
    matrix[inner] = directions / curvatures @ directions.T * unit_pairs
    if gradient[free] @ matrix[inner] @ gradient[free] / 2 > _GAIN_LEFT:
        doubt = (
            "The search stopped where the gradient is not zero, most likely on the edge of determinacy, or under "
            "constraints at a change of regime. The standard deviations mean little there; sample the "
            "posterior instead."
        )
        return Covariance(matrix, free, [doubt])
    return Covariance(matrix, free, [])
