"""The posterior mode, and maximum likelihood."""

import html
import json
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..core import Data, Device, Labelled, listing, require_count, short
from ..errors import DsgeWarning, ResultWarning
from ..filtering import JOINT, with_filter
from ..model import Model, Params
from ..solution import Solution, require_model, solve
from ._checkpoint import Record
from ._checks import doubtful_units, idle_parameters, probe
from ._curvature import measure_covariance
from ._fit import prior_table
from ._problem import Problem
from ._progress import Report, progress_bar, unreported
from ._schedule import Scheduler, Steps, each_lane
from ._search import FINE, climb, find_peaks, highest_first, measure_peak
from ._target import describe

if TYPE_CHECKING:
    import pandas as pd

_NEAR_BOUND = 1.28  # standard deviations, beyond which a tenth of a normal lies


@dataclass(frozen=True, repr=False)
class Mode:
    """The highest point found of a posterior or a likelihood, as a density of the parameters themselves.

    Every analysis takes it in place of a solution.

    Attributes:
        model, data: what was estimated, and on what.
        params: the estimates, by name.
        log_likelihood, log_posterior: their values at the estimates.
        covariance: the inverse Hessian, by parameter and other; NaN for the parameters in `on_bound`.
        on_bound: the parameters whose estimates lie on a bound of their priors.
        other_modes: the lower peaks at which some searches ended, as pairs of height and parameters.
        warnings: reasons to doubt the estimates or their standard deviations.
        uses_prior: false for the maximum of the likelihood.
    """

    model: Model
    data: "pd.DataFrame | None"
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
        """The model solved at the estimates."""
        return solve(self.model, self.params, order=self.model.sample.order)

    def summary(self) -> "pd.DataFrame":
        """The estimates beside their priors.

        Returns:
            A row a parameter, with the columns mode and sd. If the prior counts, its kind, mean and sd come first.
        """
        table = prior_table(self.model)
        table = table if self.uses_prior else table[[]]
        return table.assign(mode=list(self.params.values()), sd=np.sqrt(np.diag(self.covariance.values)))

    def _heading(self) -> str:
        if self.uses_prior:
            return f"Posterior mode of {self.model.name}: log posterior {self.log_posterior:.4f}"
        return f"Maximum likelihood of {self.model.name}: log likelihood {self.log_likelihood:.4f}"

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self.summary().to_string(float_format=short), *self.warnings])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(line)}</p>" for line in self.warnings)
        return f"<b>{html.escape(self._heading())}</b>{self.summary().to_html(float_format=short)}{notes}"


@dataclass(frozen=True)
class FoundMode:
    """A `Mode` without its model and data, so that it can be saved or sent to another process."""

    params: dict[str, float]
    log_likelihood: float
    log_posterior: float
    covariance: np.ndarray
    on_bound: tuple[str, ...]
    other_modes: list[tuple[float, dict[str, float]]]
    warnings: list[str]
    uses_prior: bool

    def as_mode(self, problem: Problem) -> Mode:
        coords = {"parameter": problem.names, "other": problem.names}
        return Mode(
            model=problem.model,
            data=problem.data,
            params=self.params,
            log_likelihood=self.log_likelihood,
            log_posterior=self.log_posterior,
            covariance=Labelled(self.covariance, coords, "covariance", "bars"),
            on_bound=self.on_bound,
            other_modes=self.other_modes,
            warnings=self.warnings,
            uses_prior=self.uses_prior,
        )

    def as_record(self) -> Record:
        fields = {name: value for name, value in vars(self).items() if name != "covariance"}
        return {"covariance": self.covariance, "fields": np.array(json.dumps(fields)), "finished": np.array(True)}

    @classmethod
    def from_record(cls, record: Record) -> "FoundMode":
        fields = json.loads(str(record["fields"]))
        fields["on_bound"] = tuple(fields["on_bound"])
        fields["other_modes"] = list(map(tuple, fields["other_modes"]))
        return cls(covariance=record["covariance"], **fields)


def find_mode(
    model: Model,
    data: "Data | None" = None,
    *,
    prior: bool = True,
    presample: int | None = None,
    starts: int = 4,
    start: Params | None = None,
    order: int | None = None,
    filter: str | None = None,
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
        order, filter: as in `estimate`. Beyond first order, the likelihood is a smooth approximation.
        seed: of those draws.
        progress: whether to show it on standard error.
        device: how the searches are spread over cores or an accelerator.

    Returns:
        The highest point found, with its covariance and any lower peaks.

    Raises:
        EstimationError: the model has no priors, or the data no observation after the presample.
        SolutionError: neither the start nor any draw from the priors has a unique stable solution.

    Example:
        >>> mode = dj.find_mode(dj.load("small_nk"), starts=1, progress=False)
        >>> round(mode.params["psi1"], 1), mode.on_bound
        (2.0, ('kappa',))
    """
    require_model(model, constrained=True)
    problem = Problem.on_data(with_filter(model, order, filter), data, presample, start, seed)
    scheduler = Scheduler(device, lanes=require_count("starts", starts))
    with progress_bar(progress) as report:
        report("Compiling", 0, 0)
        found = scheduler.run_one(mode_steps(problem, starts, prior, report))
    for message in found.warnings:
        warnings.warn(message, ResultWarning, stacklevel=2)
    return found.as_mode(problem)


def warn_near_bounds(mode: Mode) -> None:
    """For whoever takes the posterior to be the normal at this mode."""
    priors = mode.model.priors
    spreads = _NEAR_BOUND * np.sqrt(np.diag(mode.covariance.values))
    near = [
        name
        for (name, value), spread in zip(mode.params.items(), spreads, strict=True)
        if value - spread < priors[name].lower or value + spread > priors[name].upper
    ]
    if near:
        message = f"The normal at the mode reaches well past a bound of {listing(near)}. Sample the posterior."
        warnings.warn(message, DsgeWarning, stacklevel=3)


def mode_steps(problem: Problem, starts: int, uses_prior: bool, report: Report = unreported) -> Steps[FoundMode]:
    """Check the problem, search from each start, and measure the highest peak."""
    problem = problem.smoothed()
    notes = idle_parameters(problem, (yield from probe(problem))) + doubtful_units(problem)
    if problem.filter and problem.filter.name == JOINT:
        notes.append("The shocks are integrated out by a normal approximation. Sample the posterior to check it.")
    # The Jacobian keeps the first searches off the bounds, where the coordinates go flat and would trap them.
    peaks = yield from find_peaks(problem, starts, report)
    report("Refining the mode", 0, 0)
    target = problem.target.weighted(prior=uses_prior, jacobian=0)
    ends = yield from each_lane(climb, [(target, peak.point.position[None], peak.root, FINE) for peak in peaks])
    ends = highest_first(ends)
    peak = yield from measure_peak(target, ends[0], problem.scale())

    position = np.asarray(peak.point.position)
    names = problem.names
    all_values, log_priors, _ = describe(target.prior, np.stack([point.position for point in ends]))
    covariance, free, troubles = yield from measure_covariance(problem, target, peak)
    on_bound = tuple(name for name, is_free in zip(names, free, strict=True) if not is_free)
    if on_bound:
        troubles.append(f"The estimate of {listing(on_bound)} lies on a bound, and has no standard deviation.")
    log_likelihood = float(-peak.point.value - (log_priors[0] if uses_prior else 0))
    return FoundMode(
        params=dict(zip(names, all_values[0].tolist(), strict=True)),
        log_likelihood=log_likelihood,
        log_posterior=log_likelihood + float(log_priors[0]),
        covariance=covariance,
        on_bound=on_bound,
        other_modes=[
            (float(-point.value), dict(zip(names, values.tolist(), strict=True)))
            for point, values in zip(ends[1:], all_values[1:], strict=True)
            if np.linalg.norm(np.linalg.solve(peak.root, point.position - position)[free]) > 1
        ],
        warnings=notes + troubles,
        uses_prior=uses_prior,
    )
