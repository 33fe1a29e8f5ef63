"""`match_moments`: the generalised and the simulated method of moments."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from scipy.linalg import block_diag

from ..core import Data, Labelled, Names, listing, require_count
from ..errors import DataError, DsgeWarning, RequestError
from ..filtering import MomentLayout, moment_layout, observe, observed_table
from ..model import Model, MomentConditions, Params, Structure, read_products
from ..optimize import Bounds
from ..solution import Method, Rule, require_model
from ._distance import Aim
from ._fitting import checked_start, least_distance, sandwich, with_ranges
from ._moment_match import MomentMatch
from ._moment_weights import Stage, Weights, is_nearly_collinear, is_optimal, read_stages, root_of_weights
from ._search import Outcome

_MOST_SIMULATED = 2_000_000


def match_moments(
    model: Model,
    data: "Data | None" = None,
    moments: str | Sequence[str] | None = None,
    *,
    order: int | None = None,
    simulations: int = 0,
    burn_in: int = MomentConditions.burn_in,
    shock_bound: float | None = None,
    pruning: bool = True,
    weights: Weights = "optimal",
    lags: int = MomentConditions.lags,
    penalty: float = 0.0,
    parameters: Names | None = None,
    bounds: Bounds | None = None,
    start: Params | None = None,
    starts: int = 4,
    seed: int = 0,
) -> MomentMatch:
    """Choose parameters so that the means of products of the observables come near those in the data.

    Args:
        model: its priors' ranges are the bounds. It may have fewer shocks than observables.
        data: by default the model's own.
        moments: products such as "y, y*c, y*y(-1), c^3". By default the means, all products within a period, and each
            series times its own lag. If the model's sample is demeaned they are centred, and means are left out.
        order: of the pruned solution; by default the model's, which is 1.
        simulations: zero for moments in closed form. Otherwise they are simulated, with fixed draws, over so many
            times the data's length. That takes any number of factors, and constraints.
        burn_in, shock_bound, pruning: for that simulation: the periods that are dropped first, the standard
            deviations at which its shocks are clipped, and whether it is pruned.
        weights: "optimal", "diagonal" (inverse variances), "optimal_diagonal" (the diagonal of the optimal weights),
            "identity" or a matrix; or several, as stages. The first stage measures the moments' covariance around the
            data's moments, and each later one around the model's from the stage before.
        lags: of the Newey-West estimate of that covariance.
        penalty: the weight of each estimate's squared distance from its prior's mean, in the prior's standard
            deviations. At 1, under optimal weights, the priors count as if they were normal.
        parameters, bounds, start: as in `match_responses`.
        starts: how many searches the first stage has. With none, the estimates are the start.
        seed: of the other starts, and of the simulation.

    Returns:
        The estimates with their standard errors and the J test. Reasons to doubt them are also issued as warnings.

    Raises:
        DataError: the data's moments are collinear.
        EstimationError: there are fewer moments than parameters.

    Example:
        >>> match = dj.match_moments(dj.load("small_nk"), None, "int, int^2, int*int(-1)", parameters="rho_r")
        >>> match.degrees_of_freedom
        2
    """
    require_model(model, constrained=True)
    table = observed_table(model, data)
    conditions = MomentConditions(
        products=read_products(moments, model.observables, model.sample.demean),
        simulations=require_count("simulations", simulations, 0),
        lags=min(require_count("lags", lags, 0), len(table)),
        seed=require_count("seed", seed, 0),
        burn_in=require_count("burn_in", burn_in, 0),
        shock_bound=None if shock_bound is None else _size("shock_bound", shock_bound),
        pruning=Method(pruning=pruning).pruning,
    )
    if simulations * len(table) + burn_in > _MOST_SIMULATED:
        raise RequestError(
            f"`simulations` times the data's length, with `burn_in`, can be at most {_MOST_SIMULATED:,}."
        )
    if not simulations and (shock_bound is not None or not pruning):
        raise RequestError("`shock_bound` and `pruning=False` have no closed form. Pass `simulations=10`.")
    stages = read_stages(weights, conditions.labels())
    stated = model.priors if penalty != 0 and _size("penalty", penalty) else {}
    model = model.with_sample(moments=conditions, filter=None, order=model.sample.order if order is None else order)
    model = with_ranges(model, parameters, {} if bounds is None else bounds)
    pulls = {
        name: (prior.mean, prior.sd)
        for name, prior in stated.items()
        if name in model.priors and prior.proper and math.isfinite(prior.sd)
    }
    if penalty and not pulls:
        raise RequestError("`penalty` draws estimates to their priors' means, but none has a prior with a finite sd.")
    task = _Task.of(model, table, pulls)

    first = checked_start(model, start)
    starts = require_count("starts", starts, 0)
    centre = task.target
    done: list[MomentMatch] = []
    for stage in stages:
        noise = task.noise(centre)
        aim = task.aim(root_of_weights(stage, noise, conditions.labels()), penalty)
        model, (best, *_), _ = least_distance(
            model, task.statistics, aim, first, starts, seed, "moments", parameters is not None
        )
        done.append(_result(task, model, stage, aim, best, noise, tuple(done)))
        first = first | done[-1].params
        centre = best.measured.responses[: len(centre)]
        starts = min(starts, 1)
    for message in done[-1].warnings:
        warnings.warn(message, DsgeWarning, stacklevel=2)
    return done[-1]


def _size(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise RequestError(f"`{name}` must be a positive number, not {value!r}.")
    return float(value)


@dataclass(frozen=True)
class _WithParameters:
    """The moments, followed by the parameters that have a penalty."""

    layout: MomentLayout
    places: tuple[int, ...]

    def of_model(self, structure: Structure, vector: Array, rule: Rule) -> Array:
        return jnp.append(self.layout.of_model(structure, vector, rule), vector[np.array(self.places, dtype=int)])


@dataclass(frozen=True)
class _Task:
    """What all stages share. A penalised parameter's prior mean counts as a moment whose noise is the prior's."""

    statistics: _WithParameters
    data: pd.DataFrame
    products: pd.DataFrame
    prior_means: np.ndarray
    prior_sds: np.ndarray

    @classmethod
    def of(cls, model: Model, table: pd.DataFrame, pulls: dict[str, tuple[float, float]]) -> "_Task":
        layout, sample = moment_layout(observe(model, table, model.sample.presample)[0])
        terms = np.asarray(layout.products(model.structure, sample))
        products = pd.DataFrame(terms, table.index[-len(terms) :], layout.conditions.labels())
        if unseen := list(products.columns[products.isna().all()]):
            raise DataError(f"No period of the data has all the factors of {listing(unseen)}.")
        places = tuple(map(model.structure.parameters.index, pulls))
        return cls(_WithParameters(layout, places), table, products, *np.reshape(list(pulls.values()), (-1, 2)).T)

    @property
    def target(self) -> np.ndarray:
        return np.asarray(np.nanmean(self.products.to_numpy(), axis=0))

    def noise(self, centre: np.ndarray) -> np.ndarray:
        return np.asarray(self.statistics.layout.covariance(jnp.asarray(self.products.to_numpy()), centre))

    def aim(self, root: np.ndarray, penalty: float) -> Aim:
        values = np.append(self.target, self.prior_means)
        return Aim(np.arange(len(values)), values, block_diag(root, np.diag(math.sqrt(penalty) / self.prior_sds)))


def _result(
    task: _Task,
    model: Model,
    stage: Stage,
    aim: Aim,
    best: Outcome,
    noise: np.ndarray,
    earlier: tuple[MomentMatch, ...],
) -> MomentMatch:
    """`noise` is the covariance of the moments from which the stage took its weights."""
    noise = noise if is_optimal(stage) else task.noise(task.target)
    with_priors = block_diag(noise, np.diag(task.prior_sds**2))
    covariance, loose, rank = sandwich(best, with_priors, aim, ~best.on_bound)
    measured = best.measured
    names, labels = list(model.priors), list(task.products)
    count = len(labels)
    root = np.asarray(aim.whitener)[:count, :count]
    doubts = {
        "The search did not converge. Pass `params` as `start` to go on.": not best.converged,
        "The estimate lies on the edge of the region with a unique stable solution.": best.on_edge,
        f"The estimate of {listing(np.compress(best.on_bound, names))} lies on a bound.": best.on_bound.any(),
        f"The moments do not identify {listing(np.compress(loose, names))}: other values fit as well.": loose.any(),
        "The moments are nearly collinear, so optimal weights rest on tiny differences. Demean the data, or drop "
        "some moments.": is_optimal(stage) and is_nearly_collinear(noise),
        "`lags` is over half the data's length, so the standard errors and the J test cannot be trusted. Use far "
        "fewer.": 2 * task.statistics.layout.conditions.lags > len(task.data),
        "The search does not heed the model's system priors. Only its posterior does.": model.sample.has_system_priors,
    }
    shown = np.stack([task.target, measured.responses[:count], np.sqrt(noise.diagonal())], axis=1)
    slopes = np.linalg.solve(root, measured.jacobian[:count])
    return MomentMatch(
        model=model,
        data=task.data,
        params=dict(zip(names, best.values.tolist(), strict=True)),
        covariance=Labelled(covariance, {"parameter": names, "other": names}, "covariance", "bars"),
        moments=Labelled(shown, {"moment": labels, "statistic": ["data", "model", "sd"]}, "moment", "bars"),
        products=task.products,
        jacobian=Labelled(slopes, {"moment": labels, "parameter": names}, "derivative", "bars"),
        weights=Labelled(root.T @ root, {"moment": labels, "other": labels}, "weight", "bars"),
        distance=measured.distance,
        j_statistic=_j_statistic(measured.gaps, measured.jacobian[:, ~best.on_bound], aim, with_priors, rank),
        degrees_of_freedom=len(with_priors) - rank,
        earlier=earlier,
        warnings=[message for message, holds in doubts.items() if holds],
    )


def _j_statistic(gaps: np.ndarray, jacobian: np.ndarray, aim: Aim, noise: np.ndarray, rank: int) -> float:
    """The gaps that no parameter can close, against their own covariance, so that it holds under any weights."""
    lengths = np.linalg.norm(jacobian, axis=0)
    spare = np.linalg.svd(jacobian / np.where(lengths > 0, lengths, 1.0))[0][:, rank:].T
    through = spare @ aim.whitener
    return float(spare @ gaps @ np.linalg.lstsq(through @ noise @ through.T, spare @ gaps, rcond=1e-15)[0])
