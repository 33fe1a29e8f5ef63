"""One member's estimation, stated so plainly that another process can carry it out."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core import Data
from ..filtering import has_jumps, with_filter
from ..inference import (
    Checkpoint,
    Fit,
    FoundMode,
    Mode,
    Problem,
    Sampled,
    SamplingOptions,
    Settings,
    Steps,
    as_fit,
    for_sampler,
    mode_steps,
    probe,
    sampling_steps,
    unreported,
)
from ..model import Model, Params
from ._members import padded

Found: TypeAlias = Sampled | FoundMode
"""A member's result as arrays and plain values alone."""


class Member(NamedTuple):
    problem: Problem
    length: int | None
    """What its sample is padded to, if anything."""
    checkpoint: Path | None


@dataclass(frozen=True)
class ModeSearch:
    starts: int
    prior: bool
    seed: int

    @property
    def lanes(self) -> int:
        return self.starts


@dataclass(frozen=True)
class Job:
    """What all members share."""

    aim: SamplingOptions | ModeSearch
    """The options as given, since their defaults depend on the member."""
    presample: int | None
    start: Params | None
    order: int | None
    filter: str | None

    def settings(self, model: Model | None = None) -> Settings | ModeSearch:
        if isinstance(self.aim, ModeSearch):
            return self.aim
        return Settings.of(model is not None and has_jumps(model), **self.aim)

    def problem(self, model: Model, data: "Data | None") -> Problem:
        # A variant may have fixed a parameter that the others estimate.
        fixed = model.parameters.keys() - model.priors.keys()
        start = {name: value for name, value in (self.start or {}).items() if name not in fixed}
        model = with_filter(model, self.order, self.filter)
        settings = self.settings(model)
        model = for_sampler(model, settings) if isinstance(settings, Settings) else model
        return Problem.on_data(model, data, self.presample, start, settings.seed)

    def steps(self, member: Member) -> Steps[Found]:
        problem, length, path = member
        problem = problem.with_evidence(padded(problem.target.likelihood.evidence, length))
        settings = self.settings(problem.model)
        if isinstance(settings, Settings):
            return (yield from sampling_steps(problem, settings, path, unreported, lambda _: None))
        probed = (yield from probe(problem)) if path else np.zeros(0)
        checkpoint = Checkpoint(path, problem, settings, probed)
        if checkpoint.record:
            return FoundMode.from_record(checkpoint.record)
        found = yield from mode_steps(problem, settings.starts, settings.prior)
        checkpoint.save(found.as_record())
        return found

    def result(self, problem: Problem, found: Found) -> Fit | Mode:
        if isinstance(found, FoundMode):
            return found.as_mode(problem)
        settings = self.settings(problem.model)
        assert isinstance(settings, Settings)
        return as_fit(problem, settings, found)
