"""From a model and data to draws from the posterior."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..core import Device
from ..errors import DsgeWarning, ResultWarning
from ..model import Model, Params
from ._chains import Stage, compile_ahead, sample_chains
from ._checkpoint import Checkpoint
from ._checks import doubtful_units, idle_parameters, probe
from ._fit import Fit
from ._problem import Problem
from ._progress import progress_bar
from ._sampled import Report, Sampled
from ._schedule import Scheduler
from ._settings import Settings
from ._smc import sample_particles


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
        model: its priors say what is estimated; the other parameters keep their values.
        data, presample: the observables, and the periods that are filtered but not counted; by default the model's.
        chains: how many are run, or for SMC how many populations.
        draws: kept in each chain. By default NUTS takes 500, and goes on up to 3,000 until it has converged.
        seed: the same seed, data and machine give the same draws.
        start: where the first mode search begins, in place of the model's defaults.
        checkpoint: a file that keeps the run's state. The same call goes on from it, with the same draws.
        progress: whether to show it on standard error.
        device: how the work is spread over cores or an accelerator.
        options: `sampler` ("nuts", "smc" or "metropolis"), `warmup` (250 for NUTS), `starts` of the mode
            search (4), `target_accept` (0.85), `max_tree_depth` (10), and `learn_map` (True), without which NUTS
            keeps to a linear whitening.

    Returns:
        The draws with their diagnostics. Whatever is wrong with them is also issued as a `DsgeWarning`.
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
        if settings.sampler != "smc" and not scheduler.device.vectorizes and scheduler.device.threads > 1:
            compile_ahead(problem, settings, scheduler.device)
        sampled = scheduler.run_one(sampling_steps(problem, settings, checkpoint, report, warn))
    fit = as_fit(problem, settings, sampled)
    for message in fit.warnings:
        warnings.warn(message, ResultWarning, stacklevel=3)
    return fit


def lanes_of(settings: Settings) -> int:
    return settings.chains * (settings.draws if settings.sampler == "smc" else 1)


def sampling_steps(
    problem: Problem, settings: Settings, path: str | Path | None, report: Report, warn: Callable[[str], None]
) -> Stage[Sampled]:
    probed = yield from probe(problem)
    checkpoint = Checkpoint(path, problem, settings, probed)
    notes = idle_parameters(problem, probed) + doubtful_units(problem)
    for note in notes:
        warn(note)
    sampler = sample_particles if settings.sampler == "smc" else sample_chains
    sampled = yield from sampler(problem, settings, checkpoint, report)
    return dataclasses.replace(sampled, notes=tuple(notes))


def as_fit(problem: Problem, settings: Settings, sampled: Sampled) -> Fit:
    facts = dataclasses.asdict(settings) | {"draws": sampled.values.shape[1]}
    del facts["most_draws"]
    facts["presample"] = problem.model.sample.presample
    fit = Fit(
        problem.model, problem.data, sampled.values, sampled.statistics, {**facts, **sampled.facts}, sampled.notes
    )
    fit._problem = problem if problem.data is None else None
    return fit
