"""Minimum distance, whatever is matched: bounds, starts, the search, and standard errors."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..core import Names, listing, split_names
from ..errors import EstimationError, RequestError, SolutionError
from ..model import Model, Params
from ..model.priors import flat, uniform
from ..optimize import Bounds, Box, interval
from ..solution import solve
from ._distance import Aim, Distance, Statistics
from ._search import Outcome, Search

_FLAT = 1e-9  # a singular value of the Jacobian, as a share of the largest, that is rounding error


class _Precision(NamedTuple):
    covariance: np.ndarray
    loose: np.ndarray
    """Which estimates the matched values do not determine."""
    rank: int
    """Of the Jacobian."""


class Least(NamedTuple):
    model: Model
    """Without priors for the parameters that are `idle`."""
    outcomes: list[Outcome]
    """Of each search, the best first."""
    idle: list[str]
    """Those that move nothing that is matched."""


def least_distance(
    model: Model, layout: Statistics, aim: Aim, first: Params, starts: int, seed: int, noun: str, are_named: bool
) -> Least:
    """`noun` says what is matched. An idle parameter is an error if the estimated ones `are_named` by the user."""
    search, points = _prepare(model, layout, aim, first, max(starts, 3), seed)
    if idle := _idle(search, points):
        if len(idle) == len(model.priors) or are_named:
            raise RequestError(f"The matched {noun} do not depend on {listing(idle)}. Estimate other parameters.")
        model = model.fix(**{name: first[name] for name in idle})
        search, points = _prepare(model, layout, aim, first, starts, seed)
    if len(model.priors) > len(aim.values):
        raise EstimationError(
            f"{len(aim.values)} {noun} cannot determine {len(model.priors)} parameters. Match more, or estimate fewer."
        )
    if not starts:
        point = np.array([first[name] for name in model.priors])
        if (measured := search.distance(point)) is None:
            solve(model, first)
            raise EstimationError(f"The {noun} or their derivatives are not finite at the start.")
        return Least(model, [Outcome(point, measured, True, False, np.zeros(len(point), bool), points[0])], idle)
    outcomes = map(search.run, points[:starts])
    return Least(model, sorted(outcomes, key=lambda end: end.measured.distance * (1 - 1e-6 * end.converged)), idle)


def with_ranges(model: Model, parameters: Names | None, bounds: Bounds) -> Model:
    """The model with a prior on each estimated parameter and on no other, whose ends are the bounds."""
    if not isinstance(bounds, Mapping):
        raise RequestError(f"`bounds` must be a dict by name, as in {{'rho': (0, 1)}}, not {bounds!r}.")
    names = list({**model.priors, **bounds} if parameters is None else split_names(parameters, "parameter"))
    model.check_names([*names, *bounds])
    if not names:
        raise RequestError(f"The model {model.name} has no priors. Name what to estimate in `parameters` or `bounds`.")
    if others := [name for name in bounds if name not in names]:
        raise RequestError(f"`bounds` names {listing(others)}, which is not among `parameters`.")
    priors = {name: model.priors.get(name) or flat() for name in names}
    for name, pair in bounds.items():
        low, high = interval(name, pair)
        prior = priors[name]
        ends = {"lower": low if np.isfinite(low) else None, "upper": high if np.isfinite(high) else None}
        if prior.family == "flat":
            priors[name] = uniform(low, high) if np.isfinite(high - low) else flat(**ends)
        elif prior.distribution is None:
            priors[name] = prior.replace(**ends)
        else:
            priors[name] = dataclasses.replace(prior, lower=max(low, prior.lower), upper=min(high, prior.upper))
    return model.changed(priors=priors)


def checked_start(model: Model, start: Params | None) -> dict[str, float]:
    values = dict(zip(model.parameters, np.asarray(model.vector(start)).tolist(), strict=True))
    for name in start or ():
        if name not in model.priors:
            raise RequestError(f"`start` names {name}, which is not estimated. Use `model.fix` to set it.")
        if not model.priors[name].lower <= values[name] <= model.priors[name].upper:
            raise RequestError(f"`start` puts {name} at {values[name]:g}, outside its bounds.")
    return values


def _prepare(
    model: Model, layout: Statistics, aim: Aim, first: Params, starts: int, seed: int
) -> tuple[Search, list[np.ndarray]]:
    names = list(model.priors)
    box = Box.of((prior.lower, prior.upper) for prior in model.priors.values())
    search = Search(Distance(model, names, layout, aim), box, np.array([first[name] for name in names]))
    if points := search.starting_points(starts, np.random.default_rng(seed)):
        return search, points
    advice = (
        "No start within the bounds has a unique stable solution with finite derivatives. Check `start` and `bounds`."
    )
    try:
        solve(model, dict(zip(names, search.start.tolist(), strict=True)))
    except SolutionError as error:
        raise type(error)(f"{advice} At the first: {error}") from None
    raise EstimationError(advice)


def _idle(search: Search, points: list[np.ndarray]) -> list[str]:
    """The parameters that move no matched response at any of the points."""
    found = [measured for measured in map(search.distance, points) if measured is not None]
    effects = np.array([np.linalg.norm(measured.jacobian, axis=0) * search.box.size for measured in found])
    sizes = np.array([np.linalg.norm(measured.gaps) for measured in found]) + effects.max(axis=1)
    idle = np.all(effects <= 1e-11 * sizes[:, None], axis=0)
    return [name for name, is_idle in zip(search.distance.names, idle, strict=True) if is_idle]


def sandwich(best: Outcome, noise: np.ndarray | None, aim: Aim, free: np.ndarray) -> _Precision:
    """`(J'WJ)^-1 J'W noise W J (J'WJ)^-1`, with the estimates that are not `free` held where they are."""
    size = np.maximum(np.abs(best.values), 0.25)
    jacobian = best.measured.jacobian[:, free] * size[free]
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    firm = singular > _FLAT * singular.max(initial=0)
    loose = np.zeros(len(free), bool)
    # Rounding mixes the weak directions into the flat ones. A parameter is loose only if its part in a flat
    # direction is larger than rounding can explain.
    spread = right[firm].T / singular[firm]
    tilt = _FLAT * singular.max(initial=0) * np.linalg.norm(spread, axis=1)
    loose[free] = np.linalg.norm(right[~firm], axis=0) > tilt + 1e-7
    covariance = np.full((len(free), len(free)), np.nan)
    if noise is not None:
        influence = size[free, None] * spread @ left[:, firm].T @ aim.whitener
        covariance[np.ix_(free, free)] = influence @ noise @ influence.T
        covariance[loose] = covariance[:, loose] = np.nan
    return _Precision(covariance, loose, int(firm.sum()))
