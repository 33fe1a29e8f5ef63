"""From a model and data to draws from the posterior."""

import dataclasses
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Unpack

from ..core import Data, Device
from ..errors import DsgeWarning, RequestError, ResultWarning
from ..filtering import JOINT, KALMAN, PARTICLE, choose_filter, for_one_value, has_jumps, with_filter
from ..model import Model, Params
from ..solution import require_model
from ._checkpoint import Checkpoint
from ._checks import doubtful_units, idle_parameters, probe
from ._fit import Fit
from ._problem import Problem
from ._progress import Report, progress_bar
from ._samplers._chains import compile_ahead, sample_chains
from ._samplers._joint import sample_jointly
from ._samplers._sampled import Sampled
from ._samplers._smc import sample_particles
from ._schedule import Scheduler, Steps
from ._settings import FitSettings, SamplerOptions, Settings


def estimate(
    model: Model,
    data: "Data | None" = None,
    *,
    chains: int = 4,
    draws: int | None = None,
    seed: int = 0,
    presample: int | None = None,
    start: Params | None = None,
    order: int | None = None,
    filter: str | None = None,
    checkpoint: str | Path | None = None,
    progress: bool = True,
    device: Device | None = None,
    **options: Unpack[SamplerOptions],
) -> Fit:
    """Sample the posterior of the parameters that have priors.

    Args:
        model: its priors say what is estimated; the other parameters keep their values.
        data, presample: the observables, and the periods that are filtered but not counted; by default the model's.
        chains: how many are run, or for SMC how many populations.
        draws: kept in each chain. By default NUTS takes 500, and goes on up to 3,000 until it has converged.
        seed: the same seed, data and machine give the same draws.
        start: where the first mode search begins, in place of the model's defaults.
        order: 1, 2 or 3: that of the solution; by default the model's, which is 1.
        filter: beyond first order, "joint" (the shocks are sampled too), "inversion", or for SMC and Metropolis
            "particle"; under constraints, "piecewise" or "inversion". By default it is chosen, and the fit says which.
        checkpoint: a file that keeps the run's state. The same call goes on from it, with the same draws.
        progress: whether to show it on standard error.
        device: how the work is spread over cores or an accelerator.
        options: `sampler` ("nuts", "smc" or "metropolis"), `warmup` (250 for NUTS), `starts` of the mode
            search (4), `target_accept` (0.85, or 0.6 under constraints), `max_tree_depth` (10, or 4 under
            constraints), `learn_map` (True), without which NUTS keeps to a linear whitening, and `init`: chains start
            around the "mode", or by "importance" resampling.

    Returns:
        The draws with their diagnostics. Whatever is wrong with them is also issued as a `DsgeWarning`.

    Raises:
        EstimationError: the model has no priors, or the data no observation after the presample.
        SolutionError: neither the start nor any draw from the priors has a unique stable solution.
        StorageError: the checkpoint is damaged, or belongs to another estimation.

    Example:
        >>> fit = dj.estimate(dj.load("small_nk"), progress=False)
        >>> fit.summary().loc["kappa", "prior"]
        'uniform'
        >>> dj.irf(fit, 12).dims  # every analysis takes a fit, and gives bands
        ('statistic', 'horizon', 'variable', 'shock')
    """
    require_model(model, constrained=True)
    settings = Settings.of(has_jumps(model), chains=chains, draws=draws, seed=seed, **options)
    model = for_sampler(with_filter(model, order, filter), settings)
    return sample(Problem.on_data(model, data, presample, start, seed), settings, checkpoint, progress, device)


def for_sampler(model: Model, settings: Settings) -> Model:
    """Only NUTS can sample the shocks with the parameters. The others take a particle filter, which NUTS cannot."""
    if settings.sampler != "nuts":
        model = for_one_value(model)
    name = choose_filter(model).name
    if name == (PARTICLE if settings.sampler == "nuts" else JOINT):
        raise RequestError(
            f'The filter "{name}" does not go with the sampler "{settings.sampler}". Leave `filter` out.'
        )
    return model


def sample(
    problem: Problem, settings: Settings, checkpoint: str | Path | None, progress: bool, device: Device | None
) -> Fit:
    """`estimate` for a problem with any likelihood."""
    scheduler = Scheduler(device, lanes=settings.lanes)

    def warn(message: str) -> None:
        warnings.warn(message, DsgeWarning, stacklevel=4)

    with progress_bar(progress) as report:
        report("Compiling", 0, 0)
        is_plain = settings.sampler != "smc" and not (problem.latent_size or problem.is_noisy)
        if is_plain and not scheduler.device.vectorizes and scheduler.device.threads > 1:
            compile_ahead(problem, settings, scheduler.device)
        sampled = scheduler.run_one(sampling_steps(problem, settings, checkpoint, report, warn))
    fit = as_fit(problem, settings, sampled)
    for message in fit.warnings:
        warnings.warn(message, ResultWarning, stacklevel=3)
    return fit


def sampling_steps(
    problem: Problem, settings: Settings, path: str | Path | None, report: Report, warn: Callable[[str], None]
) -> Steps[Sampled]:
    """Check the problem, and run the sampler or go on from the checkpoint at `path`."""
    probed = yield from probe(problem.smoothed())
    checkpoint = Checkpoint(path, problem, settings, probed)
    is_joint = settings.sampler == "nuts" and problem.latent_size > 0
    # Where shocks are sampled, a parameter may matter although the approximation that is probed does not see it.
    notes = idle_parameters(problem, probed, by_gradient=not problem.smoothed().latent_size) + doubtful_units(problem)
    if problem.latent_size and not is_joint:
        notes.append(
            "The first state and any missing values are integrated out to first order only. NUTS samples them."
        )
    for note in notes:
        warn(note)
    sampler = sample_particles if settings.sampler == "smc" else sample_jointly if is_joint else sample_chains
    sampled = yield from sampler(problem, settings, checkpoint, report)
    return dataclasses.replace(sampled, notes=tuple(notes))


def as_fit(problem: Problem, settings: Settings, sampled: Sampled) -> Fit:
    stated: FitSettings = {
        "sampler": settings.sampler,
        "chains": settings.chains,
        "draws": sampled.values.shape[1],
        "warmup": settings.warmup,
        "starts": settings.starts,
        "target_accept": settings.target_accept,
        "max_tree_depth": settings.max_tree_depth,
        "seed": settings.seed,
        "learn_map": settings.learn_map,
        "init": settings.init or "mode",
        "presample": problem.model.sample.presample,
        **sampled.facts,
    }
    if has_jumps(problem.model):
        stated["has_jumps"] = True
    if problem.filter and problem.filter.name != KALMAN:
        stated["likelihood"] = str(problem.filter)
    kept = problem if problem.data is None else None
    return Fit(problem.model, problem.data, sampled.values, sampled.statistics, stated, sampled.notes, kept)
