"""`match_responses`: minimum-distance estimates and their standard errors."""

import warnings
from collections.abc import Sequence

import numpy as np

from ..core import Labelled, Names, require_count
from ..errors import DsgeWarning, RequestError
from ..model import Model, Params
from ..optimize import Bounds
from ..solution import require_model
from ._distance import Aim, Layout
from ._evidence import Pairs, Responses, Uncertainty, gather
from ._fitting import checked_start, least_distance, sandwich, with_ranges
from ._result import Match
from ._var._result import Var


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
    model = with_ranges(model.regime(regime), parameters, {} if bounds is None else bounds)
    first = checked_start(model, start)
    evidence = gather(model, target, uncertainty, variables, shocks, horizon, seed)
    if not len(matched := evidence.matched):
        raise RequestError("There is nothing to match: each chosen response is missing, or has no sampling error.")
    layout = Layout.of(model, evidence)
    aim = Aim.of(evidence, weights)

    found = least_distance(model, layout, aim, first, starts, seed, "responses", are_named=parameters is not None)
    model, outcomes, idle = found
    best, names = outcomes[0], list(model.priors)
    spread = None if evidence.covariance is None else evidence.covariance[np.ix_(aim.entries, aim.entries)]
    covariance, loose, rank = sandwich(best, spread, aim, ~best.on_bound)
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
        _released=sandwich(best, spread, aim, np.ones(len(names), bool)).covariance,
    )
    for message in match.warnings:
        warnings.warn(message, DsgeWarning, stacklevel=2)
    return match
