"""Sequential Monte Carlo with adaptive tempering and short NUTS moves.

Each "chain" is an independent population, so that R-hat keeps its meaning and the marginal likelihood gets an
honest error. The moves run the compiled code of the NUTS sampler, with the temperature as an argument.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from ...core import Floats, Lift, listing
from ...errors import EstimationError
from ...optimize import Point
from .._checkpoint import Checkpoint, Record
from .._problem import Problem
from .._progress import Report
from .._schedule import Steps, each_lane
from .._search import settle
from .._settings import Settings
from .._target import Target, describe
from ._map import Map
from ._sampled import Sampled
from ._transitions import CHAINS, Tuning, Walker

_FROM_PRIOR, _STAGE = 4, 5  # streams of `Problem.generator`
_KEPT_SHARE = 0.7
"""The effective share of the particles that each rise in temperature leaves."""
_MOVES = 3
_LAST_MOVES = 10
_DEPTH = 4
# A particle filter has no exact gradient, so each move is so many steps of Metropolis.
_JUMPS, _JUMPS_ACCEPTED = 2, 0.25
_MOST_ROUNDS = 100


@dataclass(frozen=True)
class Particles:
    """All that is needed to go on. The names are those of the checkpoint."""

    position: Float[np.ndarray, "population particle parameter"]
    """In unbounded coordinates."""
    log_likelihood: Float[np.ndarray, "population particle"]
    log_evidence: Float[np.ndarray, " population"]
    """Of each population, up to this temperature."""
    share_variance: float
    """The variance of the log share of the priors that has a likelihood."""
    step_size: float
    temperature: float = 0.0
    iterations: int = 0
    acceptance_rate: Float[np.ndarray, "population particle"] | None = None
    """Of each particle's last moves."""
    finished: bool = False

    def as_record(self) -> Record:
        return {name: np.asarray(value) for name, value in vars(self).items() if value is not None}

    @classmethod
    def from_record(cls, record: Record) -> "Particles":
        return cls(
            position=record["position"],
            log_likelihood=record["log_likelihood"],
            log_evidence=record["log_evidence"],
            share_variance=float(record["share_variance"]),
            step_size=float(record["step_size"]),
            temperature=float(record["temperature"]),
            iterations=int(record["iterations"]),
            acceptance_rate=record.get("acceptance_rate"),
            finished=bool(record["finished"]),
        )


class _Moved(NamedTuple):
    position: Float[Floats, "*lane parameter"]
    potential: Float[Floats, " *lane"]
    acceptance_rate: Float[Floats, " *lane"]


def sample_particles(problem: Problem, settings: Settings, checkpoint: Checkpoint, report: Report) -> Steps[Sampled]:
    """Temper from the priors to the posterior, or go on from the checkpoint."""
    if checkpoint.record:
        particles = Particles.from_record(checkpoint.record)
    else:
        report("Drawing from the priors", 0, 0)
        particles = yield from _begin(problem, settings)
    while not particles.finished:
        report("Tempering", int(1000 * particles.temperature**0.25), 1000)
        particles = yield from _temper(problem, settings, particles)
        checkpoint.save(particles.as_record())
    assert particles.acceptance_rate is not None
    values, log_prior, _ = describe(problem.target.prior, particles.position)
    statistics = {
        "lp": particles.log_likelihood + log_prior,
        "log_prior": log_prior,
        "acceptance_rate": particles.acceptance_rate,
        "step_size": np.full(log_prior.shape, particles.step_size),
    }
    return Sampled(
        values, statistics, {"stages": particles.iterations, "log_marginal_likelihood": _evidence(particles)}
    )


def _begin(problem: Problem, settings: Settings) -> Steps[Particles]:
    priors = problem.model.priors
    if improper := [name for name, prior in priors.items() if not prior.proper]:
        raise EstimationError(f"SMC starts from the priors, but that of {listing(improper)} is improper. Bound it.")
    count = settings.chains * settings.draws
    generator = problem.generator(_FROM_PRIOR)
    if settings.draws < 2 * len(priors) + 2:
        raise EstimationError(f"SMC needs at least {2 * len(priors) + 2} draws (particles) in each chain.")
    alive: list[Point] = []
    attempts = 0
    while len(alive) < count:
        if not alive and attempts >= min(max(count, 1000), _MOST_ROUNDS * count):
            problem.raise_failure()
        if attempts >= _MOST_ROUNDS * count:
            raise EstimationError(f"Only {len(alive)} of {attempts} draws from the priors have a likelihood.")
        values = np.stack([prior.sample(generator, count) for prior in priors.values()], axis=1)
        target = problem.target.weighted(prior=0, jacobian=0)
        points = yield from each_lane(settle, [(target, row[None]) for row in target.prior.unconstrain(values)])
        alive += [point for point in points if np.isfinite(point.value)]
        attempts += count
    share = len(alive) / attempts
    shape = (settings.chains, settings.draws)
    return Particles(
        position=np.stack([point.position for point in alive[:count]]).reshape(*shape, -1),
        log_likelihood=-np.array([point.value for point in alive[:count]]).reshape(shape),
        log_evidence=np.full(settings.chains, np.log(share) + sum(prior.log_mass for prior in priors.values())),
        share_variance=(1 - share) / len(alive),
        step_size=2 / len(priors) ** 0.5 if problem.is_noisy else 0.8 / len(priors) ** 0.25,
    )


def _temper(problem: Problem, settings: Settings, particles: Particles) -> Steps[Particles]:
    """Raise the temperature, resample, and move every particle."""
    generator = problem.generator(_STAGE, particles.iterations)
    room = 1 - particles.temperature
    rise = _rise(particles.log_likelihood, room)
    last = rise == room
    temperature = 1.0 if last else particles.temperature + rise
    log_weights = rise * particles.log_likelihood

    weights = softmax(log_weights, axis=1)
    positions = np.concatenate(
        [rows[_resample(shares, generator)] for rows, shares in zip(particles.position, weights, strict=True)]
    )
    covariance = np.atleast_2d(np.cov(positions.T))
    root = np.linalg.cholesky(covariance + 1e-6 * np.diag(np.diag(covariance)) + 1e-14 * np.eye(len(covariance)))
    target = problem.target.weighted(likelihood=temperature)
    map_ = Map.linear(positions.mean(axis=0), root, target.prior.walls)
    normals = np.linalg.solve(root, (positions - map_.centre).T).T
    short = replace(settings, max_tree_depth=_DEPTH)
    # Step sizes vary between particles, so that some suit the narrow parts of the posterior.
    sizes = particles.step_size * np.exp(generator.uniform(-0.7, 0.3, len(positions)))
    seeds = generator.integers(2**32, size=(len(positions), 2)).astype(np.uint32)
    moves = np.int64((_LAST_MOVES if last else _MOVES) * (_JUMPS if problem.is_noisy else 1))
    lanes = [
        (target, position, normal, Tuning.of(short, map_, size), seed, moves)
        for position, normal, size, seed in zip(positions, normals, sizes, seeds, strict=True)
    ]
    moved = yield from each_lane(_jump if problem.is_noisy else _move, lanes)
    ends, potentials, acceptance_rates = (np.stack(parts) for parts in zip(*moved, strict=True))

    position = ends.reshape(particles.position.shape)
    _, log_prior, log_jacobian = describe(target.prior, position)
    aim = _JUMPS_ACCEPTED if problem.is_noisy else settings.target_accept
    return replace(
        particles,
        position=position,
        log_likelihood=(-potentials.reshape(log_prior.shape) - log_prior - log_jacobian) / temperature,
        log_evidence=particles.log_evidence + logsumexp(log_weights, axis=1) - np.log(settings.draws),
        step_size=particles.step_size * np.exp(2 * (acceptance_rates.mean() - aim)),
        temperature=temperature,
        iterations=particles.iterations + 1,
        acceptance_rate=acceptance_rates.reshape(log_prior.shape),
        finished=last,
    )


def _move(
    lift: Lift,
    target: Target,
    position: np.ndarray,
    normal: np.ndarray,
    tuned: Tuning,
    seed: np.ndarray,
    moves: np.ndarray,
    sampler: str = "nuts",
) -> _Moved:
    point = settle(lift, target, position[..., None, :])
    slope = np.einsum("...i,...ij->...j", point.gradient * tuned.map.spread, tuned.map.root)
    draws = CHAINS[sampler].run(lift, target, Walker(point, normal, slope), tuned, seed, moves).draws
    last = np.arange(draws.energy.shape[-1]) == np.asarray(moves)[..., None] - 1
    return _Moved(
        position=draws.point.position[last].reshape(position.shape),
        potential=draws.point.value[last].reshape(np.shape(moves)),
        acceptance_rate=np.asarray(draws.acceptance_rate).sum(axis=-1) / moves,
    )


_jump = partial(_move, sampler="metropolis")


def _rise(log_likelihood: Float[np.ndarray, "population particle"], room: float) -> float:
    """The rise in temperature, at most `room`, that leaves `_KEPT_SHARE` of the particles effective."""

    def surplus(log_rise: float) -> float:
        weights = softmax(np.exp(log_rise) * log_likelihood, axis=1)
        return float(np.mean(1 / np.sum(weights**2, axis=1)) / weights.shape[1]) - _KEPT_SHARE

    return room if surplus(np.log(room)) >= 0 else float(np.exp(brentq(surplus, -200, np.log(room))))


def _resample(weights: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """Systematic resampling. It keeps relatives next to each other, where ESS sees their likeness."""
    marks = (generator.uniform() + np.arange(len(weights))) / len(weights)
    return np.minimum(np.searchsorted(np.cumsum(weights), marks), len(weights) - 1)


def _evidence(particles: Particles) -> list[float]:
    """The log marginal likelihood, and its standard error from the spread of the populations."""
    each = particles.log_evidence
    spread = np.var(each, ddof=1) / len(each) if len(each) > 1 else np.nan
    return [float(logsumexp(each) - np.log(len(each))), float(np.sqrt(spread + particles.share_variance))]
