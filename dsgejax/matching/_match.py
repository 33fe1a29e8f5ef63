"""`match_responses`: minimum-distance estimates and their standard errors."""

import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..core import Labelled, Names, listing, require_count, split_names
from ..errors import DsgeWarning, EstimationError, RequestError, SolutionError
from ..model import Model, Params
from ..model.priors import flat, uniform
from ..optimize import Bounds, Box, interval
from ..solution import require_model, solve
from ._distance import Aim, Distance, Layout
from ._evidence import Evidence, Pairs, Responses, Uncertainty, gather
from ._result import Match
from ._search import Outcome, Search
from ._var._result import Var

_FLAT = 1e-9  # a singular value of the Jacobian, as a share of the largest, that is rounding error


class _Precision(NamedTuple):
    covariance: np.ndarray
    loose: np.ndarray
    """Which estimates the responses do not determine."""
    rank: int
    """Of the Jacobian."""


def match_responses(
    model: Model,
    target: "Var | Responses",
    *,
    variables: Pairs | None = None,
    shocks: Pairs | None = None,
    horizon: int | Sequence[int] | None = None,
    weights: str = "diagonal",
    uncertainty: "Uncertainty | None" = None,
    parameters: Names | None = None,
    bounds: Bounds | None = None,
    start: Params | None = None,
    starts: int = 4,
    seed: int = 0,
    regime: str | None = None,
) -> Match:
    """Minimise  (target - responses)' W (target - responses)  over the parameters, among determinate models.

    Args:
        model: its priors' ranges are the bounds; their densities count only in `Match.posterior`.
        target: a VAR from `fit_var`; responses by horizon, variable and shock, as `irf` gives them; or a table
            with the columns horizon, variable, shock, response and perhaps sd. NaN is not matched.
        variables, shocks: those to match, or a dict from the target's names to the model's. By default all the
            variables, and the shocks that the model has too.
        horizon: the number of periods from the impact on (20 for a VAR), or a list of horizons.
        weights: "diagonal" (the inverse variances), "full" (the inverse covariance) or "identity".
        uncertainty: the target's standard errors, covariance or draws. For a VAR, by default, its bootstrap, or
            its posterior if it has a prior.
        parameters: those to estimate. By default those with priors or `bounds` that move the responses.
        bounds: `(lower, upper)` by name, with None for no limit, in place of the prior's range.
        start, starts: where the first search begins, in place of the defaults, and how many there are.
        seed: of the other starts, and of a VAR's bootstrap.
        regime: of a model with breaks; by default the last.

    Returns:
        The estimates with their standard errors. Reasons to doubt them are also issued as a `DsgeWarning`.

    Raises:
        DataError: the target or its uncertainty is malformed.
        EstimationError: there are fewer responses than parameters.
        SolutionError: no start within the bounds has a unique stable solution.

    Example:
        >>> model = dj.load("small_nk")
        >>> target = dj.irf(dj.solve(model, {"rho_r": 0.6}), 8, variables="y pi r")
        >>> match = dj.match_responses(model, target, parameters="rho_r", weights="identity", starts=1)
        >>> round(match.params["rho_r"], 4)
        0.6
    """
    require_model(model)
    starts = require_count("starts", starts)
    seed = require_count("seed", seed, 0)
    model = _with_ranges(model.regime(regime), parameters, {} if bounds is None else bounds)
    first = _checked_start(model, start)
    evidence = gather(model, target, uncertainty, variables, shocks, horizon, seed)
    if not len(matched := evidence.matched):
        raise RequestError("There is nothing to match: each chosen response is missing, or has no sampling error.")
    layout = Layout.of(model, evidence)
    aim = Aim.of(evidence, weights)

    search, points = _prepare(model, layout, aim, first, max(starts, 3), seed)
    if idle := _idle(search, points):
        if len(idle) == len(model.priors) or parameters is not None:
            raise RequestError(f"The matched responses do not depend on {listing(idle)}. Estimate other parameters.")
        model = model.fix(**{name: first[name] for name in idle})
        search, points = _prepare(model, layout, aim, first, starts, seed)
    names = list(model.priors)
    if len(names) > len(matched):
        raise EstimationError(
            f"{len(matched)} responses cannot determine {len(names)} parameters. Match more, or estimate fewer."
        )
    outcomes = sorted(
        map(search.run, points[:starts]), key=lambda end: end.measured.distance * (1 - 1e-6 * end.converged)
    )
    best = outcomes[0]
    covariance, loose, rank = _sandwich(best, evidence, aim, ~best.on_bound)
    match = Match(
        model=model,
        params=dict(zip(names, best.values.tolist(), strict=True)),
        covariance=Labelled(covariance, {"parameter": names, "other": names}, "covariance", "bars"),
        distance=best.measured.distance,
        distances=tuple(end.measured.distance for end in outcomes),
        degrees_of_freedom=len(matched) - rank,
        weights=weights,
        converged=best.converged,
        on_edge=best.on_edge,
        on_bound=tuple(name for name, marked in zip(names, best.on_bound, strict=True) if marked),
        unidentified=tuple(name for name, marked in zip(names, loose, strict=True) if marked),
        held=tuple(idle),
        _evidence=evidence,
        _fitted=best.measured.responses,
        _inside=best.inside,
        _released=_sandwich(best, evidence, aim, np.ones(len(names), bool)).covariance,
    )
    for message in match.warnings:
        warnings.warn(message, DsgeWarning, stacklevel=2)
    return match


def _with_ranges(model: Model, parameters: Names | None, bounds: Bounds) -> Model:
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


def _checked_start(model: Model, start: Params | None) -> dict[str, float]:
    values = dict(zip(model.parameters, np.asarray(model.vector(start)).tolist(), strict=True))
    for name in start or ():
        if name not in model.priors:
            raise RequestError(f"`start` names {name}, which is not estimated. Use `model.fix` to set it.")
        if not model.priors[name].lower <= values[name] <= model.priors[name].upper:
            raise RequestError(f"`start` puts {name} at {values[name]:g}, outside its bounds.")
    return values


def _prepare(
    model: Model, layout: Layout, aim: Aim, first: Params, starts: int, seed: int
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


def _sandwich(best: Outcome, evidence: Evidence, aim: Aim, free: np.ndarray) -> _Precision:
    """`(J'WJ)^-1 J'W V W J (J'WJ)^-1`, with the estimates that are not `free` held where they are."""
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
    if evidence.covariance is not None:
        influence = size[free, None] * spread @ left[:, firm].T @ aim.whitener
        covariance[np.ix_(free, free)] = influence @ evidence.covariance[np.ix_(aim.entries, aim.entries)] @ influence.T
        covariance[loose] = covariance[:, loose] = np.nan
    return _Precision(covariance, loose, int(firm.sum()))
