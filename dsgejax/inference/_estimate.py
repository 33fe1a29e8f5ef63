"""From a model and data to draws from the posterior."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._device import Device
from ..errors import DsgeWarning
from ..model._model import Model, Params
from ._chains import Report, compile_ahead, sample_chains
from ._checkpoint import Checkpoint, Record
from ._checks import doubtful_units, idle_parameters, probe
from ._fit import Fit
from ._problem import Problem
from ._progress import progress_bar
from ._schedule import Scheduler, Steps
from ._settings import Settings
from ._smc import log_evidence, sample_particles

_KEPT = {
    "nuts": ("lp", "log_prior", "energy", "acceptance_rate", "n_steps", "tree_depth", "diverging", "at_boundary"),
    "metropolis": ("lp", "log_prior", "acceptance_rate", "at_boundary"),
    "smc": ("lp", "log_prior", "acceptance_rate"),
}


def estimate(
    model: Model,
    data: Any = None,
    *,
    chains: int = 4,
    draws: int | None = None,
    seed: int = 0,
    presample: int | None = None,
    start: Params | None = None,
    checkpoint: str | Path | None = None,
    progress: bool = True,
    device: Device | None = None,
    **options: Any,
) -> Fit:
    """Sample the posterior of the parameters that have priors.

    Args:
        data, presample: by default the model's own.
        draws: kept in each chain. By default NUTS takes 500, and goes on up to 3,000 until it has converged.
        start: where the first mode search begins, in place of the model's defaults.
        checkpoint: a file that keeps the run's state. The same call goes on from it, with the same draws.
        options: `sampler` ("nuts", "smc" or "metropolis"), `warmup` (250 for NUTS), `starts` of the mode
            search (4), `target_accept` (0.85) and `max_tree_depth` (10).
    """
    settings = Settings.of(chains=chains, draws=draws, seed=seed, **options)
    return sample(Problem.on_data(model, data, presample, start, seed), settings, checkpoint, progress, device)


def sample(
    problem: Problem, settings: Settings, checkpoint: str | Path | None, progress: bool, device: Device | None
) -> Fit:
    scheduler = Scheduler(device, lanes=lanes_of(settings))

    def warn(message: str) -> None:
        warnings.warn(message, DsgeWarning, stacklevel=4)

    with progress_bar(progress) as report:
        report("Compiling", 0, 0)
        if settings.sampler != "smc" and not scheduler.device._vectorizes and scheduler.device._threads > 1:
            compile_ahead(problem, settings)
        record = scheduler.run_one(sampling_steps(problem, settings, checkpoint, report, warn))
    fit = as_fit(problem, settings, record)
    for message in fit.warnings:
        warnings.warn(message, DsgeWarning, stacklevel=3)
    return fit


def lanes_of(settings: Settings) -> int:
    return settings.chains * (settings.draws if settings.sampler == "smc" else 1)


def sampling_steps(
    problem: Problem, settings: Settings, path: str | Path | None, report: Report, warn: Callable[[str], None]
) -> Steps:
    probed = yield from probe(problem)
    checkpoint = Checkpoint(path, problem, settings, probed)
    notes = idle_parameters(problem, probed) + doubtful_units(problem)
    for note in notes:
        warn(note)
    sampler = sample_particles if settings.sampler == "smc" else sample_chains
    return (yield from sampler(problem, settings, checkpoint, report)) | {"notes": notes}


def as_fit(problem: Problem, settings: Settings, record: Record) -> Fit:
    statistics = {name: record[name] for name in _KEPT[settings.sampler]}
    statistics["step_size"] = np.full(record["lp"].shape, record["step_size"])
    facts = dataclasses.asdict(settings) | {"draws": record["values"].shape[1]}
    del facts["most_draws"]
    facts["presample"] = problem.model.sample.presample
    if settings.sampler == "smc":
        facts |= {"stages": int(record["iterations"]), "log_marginal_likelihood": list(log_evidence(record))}
    else:
        facts["modes"] = len(record["modes"])
    fit = Fit(problem.model, problem.data, record["values"], statistics, facts, record["notes"])
    fit._problem = problem if problem.data is None else None
    return fit
