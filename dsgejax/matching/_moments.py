"""`match_moments`: the generalised and the simulated method of moments."""

import html
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..core import Data, Labelled, Names, listing, require_count, short, unknown_name
from ..errors import DataError, DsgeWarning, RequestError
from ..filtering import moment_layout, observe, observed_table
from ..inference import Fit, SamplingOptions, estimate
from ..model import Model, MomentConditions, Params, read_products
from ..optimize import Bounds
from ..solution import Solution, require_model, solve
from ._distance import Aim
from ._fitting import checked_start, least_distance, sandwich, with_ranges

_WEIGHTS = ("optimal", "diagonal", "optimal_diagonal", "identity")
_COLLINEAR, _NEARLY_COLLINEAR = 1e-14, 1e-9  # the least eigenvalue of the moments' correlations over the largest
_MOST_SIMULATED = 2_000_000


@dataclass(frozen=True, repr=False, eq=False)
class MomentMatch:
    """Estimates by the method of moments. Every analysis takes it in place of a solution.

    Attributes:
        model: with a prior on each estimated parameter, whose ends are its bounds. Its likelihood is the normal
            density of the data's moments, so `estimate` and the batches take it.
        data: the observables.
        params: the estimates, by name.
        covariance: by parameter and other; NaN for those on a bound and those that are not identified.
        moments: by moment and "statistic": that of the data, that of the model, and the sd of the first.
        distance: the weighted sum of the squared gaps.
        j_statistic, degrees_of_freedom: of Hansen's test that the model could have given these moments.
        warnings: reasons to doubt the estimates or their standard errors.
    """

    model: Model
    data: pd.DataFrame
    params: dict[str, float]
    covariance: Labelled
    moments: Labelled
    distance: float
    j_statistic: float
    degrees_of_freedom: int
    warnings: list[str]

    @property
    def solution(self) -> Solution:
        """The model solved at the estimates, to the order that was matched."""
        return solve(self.model, self.params, order=self.model.sample.order)

    @property
    def p_value(self) -> float:
        """Of the J statistic; NaN without spare moments."""
        return float(chdtrc(self.degrees_of_freedom, self.j_statistic)) if self.degrees_of_freedom else np.nan

    def summary(self) -> pd.DataFrame:
        """The estimates in a table.

        Returns:
            A row a parameter, with the columns estimate, sd, lower and upper.
        """
        priors = self.model.priors.values()
        columns = {"estimate": list(self.params.values()), "sd": np.sqrt(np.diag(self.covariance.values))}
        columns |= {"lower": [prior.lower for prior in priors], "upper": [prior.upper for prior in priors]}
        return pd.DataFrame(columns, pd.Index(list(self.params), name="parameter"))

    def posterior(self, progress: bool = True, **options: Unpack[SamplingOptions]) -> Fit:
        """The quasi-posterior of Chernozhukov and Hong (2003), under optimal weights and the model's priors.

        Args:
            progress, options: as in `estimate`.

        Returns:
            An ordinary fit.
        """
        return estimate(self.model, self.data, start=self.params, progress=progress, **options)

    def _findings(self) -> list[str]:
        test = f"J = {self.j_statistic:.4g} with {self.degrees_of_freedom} degrees of freedom, p = {self.p_value:.3g}."
        return [test if self.degrees_of_freedom else "There are no spare moments to test.", *self.warnings]

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format=short)
        return "\n".join([f"Method of moments for {self.model.name}", table, *self._findings()])

    def _repr_html_(self) -> str:
        findings = "".join(f"<p>{html.escape(line)}</p>" for line in self._findings())
        table = self.summary().to_html(float_format=short)
        return f"<b>Method of moments for {html.escape(self.model.name)}</b>{table}{findings}"


def match_moments(
    model: Model,
    data: "Data | None" = None,
    moments: str | Sequence[str] | None = None,
    *,
    order: int | None = None,
    simulations: int = 0,
    weights: str | Sequence[str] = "optimal",
    lags: int = 20,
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
        weights: "optimal", "diagonal" (inverse variances), "optimal_diagonal" (the diagonal of the optimal weights) or
            "identity"; or several, as stages. The first stage measures the moments' covariance around the data's
            moments, and each later one around the model's from the stage before.
        lags: of the Newey-West estimate of that covariance.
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
    stages = [weights] if isinstance(weights, str) else list(weights)
    for kind in set(stages or [""]) - set(_WEIGHTS):
        raise unknown_name("kind of weights", kind, _WEIGHTS)
    table = observed_table(model, data)
    if require_count("simulations", simulations, 0) * len(table) > _MOST_SIMULATED:
        raise RequestError(f"`simulations` times the data's length can be at most {_MOST_SIMULATED:,}.")
    products = read_products(moments, model.observables, model.sample.demean)
    lags = min(require_count("lags", lags, 0), len(table))
    conditions = MomentConditions(products, simulations, lags, require_count("seed", seed, 0))
    model = model.with_sample(moments=conditions, filter=None, order=model.sample.order if order is None else order)
    model = with_ranges(model, parameters, {} if bounds is None else bounds)
    first = checked_start(model, start)
    layout, sample = moment_layout(observe(model, table, model.sample.presample)[0])
    each = layout.products(model.structure, sample)
    labels = conditions.labels()
    if unseen := [label for label, column in zip(labels, each.T, strict=True) if np.isnan(column).all()]:
        raise DataError(f"No period of the data has all the factors of {listing(unseen)}.")
    target = centre = np.nanmean(each, axis=0)

    starts = require_count("starts", starts, 0)
    for kind in stages:
        noise = np.asarray(layout.covariance(each, centre))
        aim = Aim(np.arange(len(target)), target, _whitener(noise, kind, labels))
        model, (best, *_), _ = least_distance(
            model, layout, aim, first, starts, seed, "moments", parameters is not None
        )
        first = first | dict(zip(model.priors, best.values.tolist(), strict=True))
        centre = best.measured.responses
        starts = min(starts, 1)
    if stages[-1] != "optimal":
        noise = np.asarray(layout.covariance(each, target))
    covariance, loose, rank = sandwich(best, noise, aim, ~best.on_bound)

    names = list(model.priors)
    doubts = {
        "The search did not converge. Pass `params` as `start` to go on.": not best.converged,
        "The estimate lies on the edge of the region with a unique stable solution.": best.on_edge,
        f"The estimate of {listing(np.compress(best.on_bound, names))} lies on a bound.": best.on_bound.any(),
        f"The moments do not identify {listing(np.compress(loose, names))}: other values fit as well.": loose.any(),
        "The moments are nearly collinear, so optimal weights rest on tiny differences. Demean the data, or drop "
        "some moments.": "optimal" in stages and _independence(noise) < _NEARLY_COLLINEAR,
    }
    found = [message for message, holds in doubts.items() if holds]
    for message in found:
        warnings.warn(message, DsgeWarning, stacklevel=2)
    shown = np.stack([target, centre, np.sqrt(noise.diagonal())], axis=1)
    return MomentMatch(
        model=model,
        data=table,
        params={name: first[name] for name in names},
        covariance=Labelled(covariance, {"parameter": names, "other": names}, "covariance", "bars"),
        moments=Labelled(shown, {"moment": labels, "statistic": ["data", "model", "sd"]}, "moment", "bars"),
        distance=best.measured.distance,
        j_statistic=_j_statistic(best.measured.gaps, best.measured.jacobian[:, ~best.on_bound], aim, noise, rank),
        degrees_of_freedom=len(target) - rank,
        warnings=found,
    )


def _independence(noise: np.ndarray) -> float:
    sd = np.sqrt(noise.diagonal())
    values = np.linalg.eigvalsh(noise / np.outer(sd, sd))
    return float(values[0] / values[-1])


def _whitener(noise: np.ndarray, kind: str, labels: list[str]) -> np.ndarray:
    if kind == "identity":
        return np.eye(len(noise))
    if constant := [label for label, variance in zip(labels, noise.diagonal(), strict=True) if not variance > 0]:
        raise DataError(f"The moment {listing(constant)} does not vary in the data. Drop it.")
    if kind == "diagonal":
        return np.diag(noise.diagonal() ** -0.5)
    if _independence(noise) < _COLLINEAR:
        raise DataError(
            f"The {len(noise)} moments are collinear in these data, so there are no optimal weights. Drop some, demean "
            'the data, or pass `weights="diagonal"`.'
        )
    whitener = np.linalg.inv(np.linalg.cholesky(noise))
    return whitener if kind == "optimal" else np.diag(np.linalg.norm(whitener, axis=0))


def _j_statistic(gaps: np.ndarray, jacobian: np.ndarray, aim: Aim, noise: np.ndarray, rank: int) -> float:
    """The gaps that no parameter can close, against their own covariance, so that it holds under any weights."""
    lengths = np.linalg.norm(jacobian, axis=0)
    spare = np.linalg.svd(jacobian / np.where(lengths > 0, lengths, 1.0))[0][:, rank:].T
    through = spare @ aim.whitener
    return float(spare @ gaps @ np.linalg.lstsq(through @ noise @ through.T, spare @ gaps, rcond=1e-15)[0])
