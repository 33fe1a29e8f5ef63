"""The posterior mode, and maximum likelihood."""

import html
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Device, Labelled, listing, require_count, short
from ..errors import DsgeWarning, ResultWarning
from ..model import Model, Params
from ..solution import Solution, solve
from ._checks import doubtful_units, idle_parameters, probe
from ._fit import prior_table
from ._problem import Problem
from ._progress import progress_bar
from ._sampled import Report, unreported
from ._schedule import Scheduler, Steps, Work
from ._search import FINE, climb, find_peaks, measure_peak
from ._target import describe

if TYPE_CHECKING:
    import pandas as pd

# A parameter this near to a bound, as a share of its distance at the priors' median, is on it.
_ON_BOUND = 1e-4
_NEAR_BOUND = 1.28  # standard deviations, beyond which a tenth of a normal lies
_GAIN_LEFT = 1e-3


@dataclass(frozen=True, repr=False)
class Mode:
    """The highest point found of a posterior or a likelihood, as a density of the parameters themselves.

    `covariance` is the inverse Hessian there, and NaN for the parameters in `on_bound`. `other_modes` holds
    the lower peaks at which some searches ended, as pairs of height and parameters.
    """

    model: Model
    data: Any
    params: dict[str, float]
    log_likelihood: float
    log_posterior: float
    covariance: Labelled
    on_bound: tuple[str, ...]
    other_modes: list[tuple[float, dict[str, float]]]
    warnings: list[str]
    uses_prior: bool

    @property
    def solution(self) -> Solution:
        return solve(self.model, self.params)

    def summary(self) -> "pd.DataFrame":
        table = prior_table(self.model)
        table = table if self.uses_prior else table[[]]
        return table.assign(mode=list(self.params.values()), sd=np.sqrt(np.diag(self.covariance.values)))

    def _warn_near_bounds(self) -> None:
        """For whoever takes the posterior to be the normal at this mode."""
        spreads = _NEAR_BOUND * np.sqrt(np.diag(self.covariance.values))
        near = [
            name
            for (name, value), spread in zip(self.params.items(), spreads, strict=True)
            if value - spread < self.model.priors[name].lower or value + spread > self.model.priors[name].upper
        ]
        if near:
            message = f"The normal at the mode reaches well past a bound of {listing(near)}. Sample the posterior."
            warnings.warn(message, DsgeWarning, stacklevel=3)

    def _heading(self) -> str:
        if self.uses_prior:
            return f"Posterior mode of {self.model.name}: log posterior {self.log_posterior:.4f}"
        return f"Maximum likelihood of {self.model.name}: log likelihood {self.log_likelihood:.4f}"

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self.summary().to_string(float_format=short), *self.warnings])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(line)}</p>" for line in self.warnings)
        return f"<b>{html.escape(self._heading())}</b>{self.summary().to_html(float_format=short)}{notes}"


def find_mode(
    model: Model,
    data: Any = None,
    *,
    prior: bool = True,
    presample: int | None = None,
    starts: int = 4,
    start: Params | None = None,
    seed: int = 0,
    progress: bool = True,
    device: Device | None = None,
) -> Mode:
    """The posterior mode; with `prior=False` the maximum of the likelihood within the priors' bounds.

    Args:
        model: its priors say what is estimated; the other parameters keep their values.
        data, presample: the observables, and the periods that are filtered but not counted; by default the model's.
        prior: whether the priors' density counts, or only their bounds.
        starts, start: the first search begins at `start` (or the defaults), the others at draws from the priors.
        seed: of those draws.
        progress: whether to show it on standard error.
        device: how the searches are spread over cores or an accelerator.

    Returns:
        The highest point found, with its covariance and any lower peaks.
    """
    problem = Problem.on_data(model, data, presample, start, seed)
    scheduler = Scheduler(device, lanes=require_count("starts", starts))
    with progress_bar(progress) as report:
        report("Compiling", 0, 0)
        found = scheduler.run_one(mode_steps(problem, starts, prior, report))
    for message in found["warnings"]:
        warnings.warn(message, ResultWarning, stacklevel=2)
    return Mode(problem.model, problem.data, **found)


def mode_steps(problem: Problem, starts: int, uses_prior: bool, report: Report = unreported) -> Steps:
    """The fields of a `Mode` that follow the model and the data."""
    notes = idle_parameters(problem, (yield from probe(problem))) + doubtful_units(problem)
    # The Jacobian keeps the first searches off the bounds, where the coordinates go flat and would trap them.
    peaks = yield from find_peaks(problem, starts, report)
    report("Refining the mode", 0, 0)
    target = problem.target.weighted(prior=uses_prior, jacobian=0)
    ends = yield Work(climb, [(target, peak.point.position[None], peak.root, FINE) for peak in peaks])
    ends.sort(key=lambda point: point.value)
    peak = yield from measure_peak(target, ends[0], problem.scale())

    position, names = peak.point.position, problem.names
    all_values, log_priors, _ = describe(target.prior, np.stack([point.position for point in ends]))
    slopes = target.prior.slopes(position)
    middle = problem.prior_quantiles(np.full((1, 1), 0.5))[0]
    free = np.abs(slopes) > _ON_BOUND * np.abs(target.prior.slopes(middle))
    covariance, troubles = _covariance(peak.hessian, peak.point.gradient, slopes, free, problem.scale(), names)
    on_bound = tuple(name for name, is_free in zip(names, free, strict=True) if not is_free)
    if on_bound:
        troubles.append(f"The estimate of {listing(on_bound)} lies on a bound, and has no standard deviation.")
    log_likelihood = float(-peak.point.value - (log_priors[0] if uses_prior else 0))
    return {
        "params": dict(zip(names, all_values[0].tolist(), strict=True)),
        "log_likelihood": log_likelihood,
        "log_posterior": log_likelihood + float(log_priors[0]),
        "covariance": Labelled(covariance, {"parameter": names, "other": names}, "covariance", "bars"),
        "on_bound": on_bound,
        "other_modes": [
            (float(-point.value), dict(zip(names, values.tolist(), strict=True)))
            for point, values in zip(ends[1:], all_values[1:], strict=True)
            if np.linalg.norm(np.linalg.solve(peak.root, point.position - position)[free]) > 1
        ],
        "warnings": notes + troubles,
        "uses_prior": uses_prior,
    }


def _covariance(
    hessian: np.ndarray, gradient: np.ndarray, slopes: np.ndarray, free: np.ndarray, scale: np.ndarray, names: list[str]
) -> tuple[np.ndarray, list[str]]:
    covariance, inner = np.full(hessian.shape, np.nan), np.ix_(free, free)
    curvatures, directions = np.linalg.eigh((hessian * np.outer(scale, scale))[inner])
    if curvatures.min(initial=1) <= 1e-9 * curvatures.max(initial=1):
        involved = np.array(names)[free][np.abs(directions[:, 0]) > 0.2]
        return covariance, [
            f"The Hessian is not positive definite along {listing(involved)}, so there are no standard deviations. "
            "Those may not be identified, or the mode may lie next to a bound or on the edge of determinacy."
        ]
    inverse = np.linalg.inv(hessian[inner])
    covariance[inner] = inverse * np.outer(slopes, slopes)[inner]
    if gradient[free] @ inverse @ gradient[free] / 2 > _GAIN_LEFT:
        return covariance, [
            "The search stopped where the gradient is not zero, most likely on the edge of determinacy. The standard "
            "deviations mean little there; sample the posterior instead."
        ]
    return covariance, []
