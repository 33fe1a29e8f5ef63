"""One member's estimation, stated so plainly that another process can carry it out."""

import dataclasses
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Labelled
from ..inference import (
    Checkpoint,
    Fit,
    Mode,
    Problem,
    Record,
    Sampled,
    Settings,
    Steps,
    as_fit,
    lanes_of,
    mode_steps,
    probe,
    sampling_steps,
    unreported,
)
from ..model import Params
from ._members import padded


@dataclass(frozen=True)
class ModeSearch:
    starts: int
    prior: bool
    seed: int


@dataclass(frozen=True)
class Job:
    """What all members share."""

    settings: Settings | ModeSearch
    presample: int | None
    start: Params | None

    @property
    def lanes(self) -> int:
        return self.settings.starts if isinstance(self.settings, ModeSearch) else lanes_of(self.settings)

    def problem(self, model: Any, data: Any) -> Problem:
        # A variant may have fixed a parameter that the others estimate.
        start = {
            name: v for name, v in (self.start or {}).items() if name in model.priors or name not in model.parameters
        }
        return Problem.on_data(model, data, self.presample, start, self.settings.seed)

    def steps(self, problem: Problem, length: int | None, path: Path | None) -> Steps:
        """These end with arrays and plain values alone."""
        target = dataclasses.replace(problem.target, evidence=padded(problem.target.evidence, length))
        problem = dataclasses.replace(problem, target=target)
        if isinstance(self.settings, Settings):
            return (yield from sampling_steps(problem, self.settings, path, unreported, lambda _: None))
        checkpoint = Checkpoint(path, problem, self.settings, (yield from probe(problem)) if path else np.zeros(0))
        if not checkpoint.record:
            found = yield from mode_steps(problem, self.settings.starts, self.settings.prior)
            covariance = found.pop("covariance").values
            checkpoint.record = {
                "covariance": covariance,
                "fields": np.array(json.dumps(found)),
                "finished": np.array(True),
            }
            checkpoint.save(checkpoint.record)
        return checkpoint.record

    def result(self, problem: Problem, record: Sampled | Record) -> Fit | Mode:
        if isinstance(record, Sampled):
            assert isinstance(self.settings, Settings)
            return as_fit(problem, self.settings, record)
        fields = json.loads(str(record["fields"]))
        fields |= {"on_bound": tuple(fields["on_bound"]), "other_modes": list(map(tuple, fields["other_modes"]))}
        coords = {"parameter": problem.names, "other": problem.names}
        covariance = Labelled(record["covariance"], coords, "covariance", "bars")
        return Mode(problem.model, problem.data, covariance=covariance, **fields)
