"""Sequential Monte Carlo with adaptive tempering and short NUTS moves.

Each "chain" is an independent population, so that R-hat keeps its meaning and the marginal likelihood gets an
honest error. The moves run the compiled code of the NUTS sampler, with the temperature as an argument.
"""

import dataclasses

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from .._device import Lift
from .._messages import listing
from ..errors import EstimationError
from ._chains import Report, tuning
from ._checkpoint import Checkpoint, Record
from ._kernels import KERNELS, Tuning
from ._problem import Problem
from ._schedule import Steps, Work
from ._search import settle
from ._settings import Settings
from ._target import Target, describe

_FROM_PRIOR, _STAGE = 4, 5
_KEPT_SHARE = 0.7
"""The effective share of the particles that each rise in temperature leaves."""
_MOVES, _LAST_MOVES, _DEPTH = 3, 10, 4
_MOST_ROUNDS = 100


def sample_particles(problem: Problem, settings: Settings, checkpoint: Checkpoint, report: Report) -> Steps:
    record = checkpoint.record
    if not record:
        report("Drawing from the priors", 0, 0)
        record = yield from _begin(problem, settings)
    while not record["finished"]:
        report("Tempering", int(1000 * record["temperature"] ** 0.25), 1000)
        yield from _stage(problem, settings, record)
        checkpoint.save(record)
    return record


def _begin(problem: Problem, settings: Settings) -> Steps:
    priors = problem.model.priors
    if improper := [name for name, prior in priors.items() if not prior.proper]:
        raise EstimationError(f"SMC starts from the priors, but that of {listing(improper)} is improper. Bound it.")
    count, generator = settings.chains * settings.draws, problem.generator(_FROM_PRIOR)
    if settings.draws < 2 * len(priors) + 2:
        raise EstimationError(f"SMC needs at least {2 * len(priors) + 2} draws (particles) in each chain.")
    alive, attempts = [], 0  # type: ignore[var-annotated]
    while len(alive) < count:
        if attempts >= _MOST_ROUNDS * count or (attempts >= max(count, 1000) and not alive):
            problem.raise_failure() if not alive else None
            raise EstimationError(f"Only {len(alive)} of {attempts} draws from the priors have a likelihood.")
        values = np.stack([prior.sample(generator, count) for prior in priors.values()], axis=1)
        target = problem.target.weighted(prior=0, jacobian=0)
        points = yield Work(settle, [(target, row[None]) for row in target.prior.unconstrain(values)])
        alive, attempts = alive + [point for point in points if np.isfinite(point.value)], attempts + count
    share, shape = len(alive) / attempts, (settings.chains, settings.draws)
    return {
        "position": np.stack([point.position for point in alive[:count]]).reshape(*shape, -1),
        "log_likelihood": -np.array([point.value for point in alive[:count]]).reshape(shape),
        "log_evidence": np.full(settings.chains, np.log(share) + sum(prior.log_mass for prior in priors.values())),
        "share_variance": (1 - share) / len(alive),
        "temperature": 0.0,
        "step_size": 0.8 / len(priors) ** 0.25,
        "iterations": 0,
        "finished": False,
    }


def _stage(problem: Problem, settings: Settings, record: Record) -> Steps:
    generator = problem.generator(_STAGE, int(record["iterations"]))
    log_likelihood, room = record["log_likelihood"], 1 - float(record["temperature"])
    rise = _rise(log_likelihood, room)
    last, temperature = rise == room, 1.0 if rise == room else float(record["temperature"]) + rise
    record["log_evidence"] = record["log_evidence"] + logsumexp(rise * log_likelihood, axis=1) - np.log(settings.draws)

    weights = softmax(rise * log_likelihood, axis=1)
    positions = np.concatenate(
        [rows[_resample(shares, generator)] for rows, shares in zip(record["position"], weights, strict=True)]
    )
    covariance = np.atleast_2d(np.cov(positions.T))
    root = np.linalg.cholesky(covariance + 1e-6 * np.diag(np.diag(covariance)) + 1e-14 * np.eye(len(covariance)))
    target, short = (
        problem.target.weighted(likelihood=temperature),
        dataclasses.replace(settings, max_tree_depth=_DEPTH),
    )
    # Step sizes vary between particles, so that some suit the narrow parts of the posterior.
    sizes = record["step_size"] * np.exp(generator.uniform(-0.7, 0.3, len(positions)))
    seeds = generator.integers(2**32, size=(len(positions), 2)).astype(np.uint32)
    moves = np.int64(_LAST_MOVES if last else _MOVES)
    moved = yield Work(
        _move,
        [
            (target, row, tuning(short, root, size), seed, moves)
            for row, size, seed in zip(positions, sizes, seeds, strict=True)
        ],
    )
    position, potential, acceptance = (np.stack(part) for part in zip(*moved, strict=True))
    position = position.reshape(record["position"].shape)
    values, log_prior, log_jacobian = describe(target.prior, position)
    log_likelihood = (-potential.reshape(log_prior.shape) - log_prior - log_jacobian) / temperature
    record.update(
        position=position,
        log_likelihood=log_likelihood,
        temperature=temperature,
        step_size=record["step_size"] * np.exp(2 * (acceptance.mean() - settings.target_accept)),
        iterations=int(record["iterations"]) + 1,
        finished=last,
    )
    if last:
        record.update(
            values=values,
            lp=log_likelihood + log_prior,
            log_prior=log_prior,
            acceptance_rate=acceptance.reshape(log_prior.shape),
        )


def _move(
    lift: Lift, target: Target, position: np.ndarray, tuned: Tuning, seed: np.ndarray, moves: np.ndarray
) -> tuple:
    point = settle(lift, target, position[..., None, :])
    point = point._replace(gradient=np.einsum("...i,...ij->...j", point.gradient, tuned.root))
    draws, _ = KERNELS["nuts"].run(lift, target, point, tuned, seed, moves)
    last = np.arange(draws.energy.shape[-1]) == np.asarray(moves)[..., None] - 1
    ends = draws.point.position[last].reshape(position.shape), draws.point.value[last].reshape(np.shape(moves))
    return *ends, draws.acceptance_rate.sum(axis=-1) / moves


def _rise(log_likelihood: np.ndarray, room: float) -> float:
    def surplus(log_rise: float) -> float:
        weights = softmax(np.exp(log_rise) * log_likelihood, axis=1)
        return float(np.mean(1 / np.sum(weights**2, axis=1))) / weights.shape[1] - _KEPT_SHARE

    return room if surplus(np.log(room)) >= 0 else float(np.exp(brentq(surplus, -200, np.log(room))))


def _resample(weights: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Systematic resampling. It keeps relatives next to each other, where ESS sees their likeness."""
    marks = (generator.uniform() + np.arange(len(weights))) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)


def log_evidence(record: Record) -> tuple[float, float]:
    """The log marginal likelihood, and its standard error from the spread of the populations."""
    each = record["log_evidence"]
    spread = np.var(each, ddof=1) / len(each) if len(each) > 1 else np.nan
    return float(logsumexp(each) - np.log(len(each))), float(np.sqrt(spread + record["share_variance"]))
