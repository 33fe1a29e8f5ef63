"""Warm-up and sampling of Markov chains, from the modes to the finished draws."""

import threading
from dataclasses import replace

import jax
import numpy as np

from ...core import Device, Floats, Lift
from ...optimize import Point
from .._checkpoint import Checkpoint
from .._diagnostics import has_converged
from .._problem import Problem
from .._progress import Report
from .._schedule import Steps, each_lane
from .._search import CANDIDATES, find_peaks, settle
from .._settings import Settings
from .._target import Target, describe, potential_and_gradient
from ._chain_state import Chains, Kept, no_visits
from ._fisher import pull
from ._importance import resampled_starts
from ._map import Map, Visits
from ._map_fit import learn_map
from ._sampled import Sampled
from ._transitions import CHAINS, Draw, Run, Tuning, Walker
from ._whitening import corrected_root

_CHAIN_STARTS, _TRANSITIONS, _MAP_FITS = 2, 3, 12  # streams of `Problem.generator`
# A second mode gets a chain of its own when it has this share of the first one's mass.
_RIVAL_SHARE = 0.05
# The shares of the warm-up after which the coordinates are chosen anew; the rest tunes the step size alone.
WINDOWS = (0.05, 0.15, 0.4, 0.8)
_MOST_HALVINGS = 6
_METROPOLIS_STATISTICS = ("lp", "log_prior", "acceptance_rate", "at_boundary")


def sample_chains(problem: Problem, settings: Settings, checkpoint: Checkpoint, report: Report) -> Steps[Sampled]:
    """Run the chains, or go on from the checkpoint."""
    unbounded = problem.smoothed()
    problem = problem.with_walls() if settings.sampler == "nuts" else problem
    if checkpoint.record:
        chains = Chains.from_record(checkpoint.record, problem.target.prior.walls)
    else:
        chains = yield from _begin(unbounded, problem.target, settings, report)
        checkpoint.save(chains.as_record())
    while not chains.finished:
        stage = _warm_up if chains.iterations < settings.warmup else _sample
        chains = yield from stage(problem, settings, chains, report)
        checkpoint.save(chains.as_record())
    return _outcome(chains, settings)


def compile_ahead(problem: Problem, settings: Settings, device: Device) -> None:
    """Compile the sampler on another core while the mode is searched for, by a run of no steps."""
    # Both threads need the gradient's trace, and neither should repeat it.
    with device.placed():
        potential_and_gradient.trace(problem.target, np.zeros(len(problem.start)))
        lane = idle_lane(problem.target, settings)

    def run() -> None:
        with device.placed():
            CHAINS[settings.sampler].run(Lift(), *lane)

    threading.Thread(target=run).start()


def idle_lane(target: Target, settings: Settings) -> tuple[Target, Walker, Tuning, np.ndarray, np.ndarray]:
    """The arguments of `MarkovChain.run` for no steps."""
    origin = np.zeros(len(target.places))
    walker = Walker(Point(origin, np.zeros(()), origin), origin, origin)
    map_ = Map.linear(origin, np.eye(len(origin)), target.prior.walls)
    return target, walker, Tuning.of(settings, map_, 1.0), np.zeros(2, np.uint32), np.zeros((), int)


def _begin(problem: Problem, target: Target, settings: Settings, report: Report) -> Steps[Chains]:
    """Search the modes in unbounded coordinates, and start the chains in those of `target`."""
    peaks = yield from find_peaks(problem, settings.starts, report)
    # The highest peak may be a spike on the edge of determinacy, with little mass.
    peaks.sort(key=lambda peak: -peak.log_mass)
    rivals = [peak for peak in peaks if peak.log_mass > peaks[0].log_mass + np.log(_RIVAL_SHARE)]
    searched = problem.target.prior
    sampled = target.prior

    def moved(positions: Floats) -> np.ndarray:
        return sampled.unconstrain(describe(searched, positions).values)

    top = np.asarray(peaks[0].point.position)
    centre = moved(top)
    root = (searched.slopes(top) / sampled.slopes(centre))[:, None] * peaks[0].root
    size = len(centre)
    generator = problem.generator(_CHAIN_STARTS)
    chosen = (yield from resampled_starts(problem, rivals, settings.chains)) if settings.init else np.zeros(0)
    lanes = []
    for chain in range(settings.chains):
        peak = rivals[chain % len(rivals)]
        offsets = generator.normal(size=(CANDIDATES, size)) * np.linspace(1, 0, CANDIDATES)[:, None] ** 2
        candidates = np.array(peak.point.position + offsets @ peak.root.T)
        if chain < len(chosen):
            candidates[0] = chosen[chain]
        lanes.append((target, moved(candidates)))
    starts = yield from each_lane(settle, lanes)
    points = Point(*map(np.stack, zip(*starts, strict=True)))
    return Chains(
        points=points,
        root=root,
        map=Map.linear(centre, root, sampled.walls),
        step_size=0.5 / size**0.25 if settings.sampler == "nuts" else 2.38 / size**0.5,
        modes=describe(searched, np.stack([peak.point.position for peak in rivals])).values,
        training=no_visits(settings.chains, size),
    )


def _warm_up(problem: Problem, settings: Settings, chains: Chains, report: Report) -> Steps[Chains]:
    """One window, and the coordinates for the next."""
    report("Warming up", chains.iterations, settings.warmup + settings.draws)
    ends = sorted({int(share * settings.warmup) for share in WINDOWS} | {settings.warmup})
    end = next(end for end in ends if end > chains.iterations)
    # Divided steps would hide from the adaptation that the step size is too large.
    tuned = Tuning.of(settings, chains.map, chains.step_size, adapting=True)
    chains, run = yield from _run(problem, settings, chains, tuned, end - chains.iterations)
    chains = replace(chains, step_size=float(np.exp(np.mean(np.log(run.step_size)))))
    if settings.sampler != "nuts" or end == settings.warmup:
        return replace(chains, training=no_visits(*chains.points.position.shape))

    walls = problem.target.prior.walls
    window = Visits.at(run.draws.point)
    length = window.positions.shape[1]
    root = corrected_root(chains.root, window.from_draw(length // 8), walls)
    linear = Map.linear(window.positions.mean(axis=(0, 1)), root, walls)
    if end <= WINDOWS[1] * settings.warmup:  # too early for a map: the chains are still finding the posterior
        return replace(chains, root=root, map=linear, training=window.from_draw(length // 4))
    training = Visits(*(np.concatenate(parts, axis=1) for parts in zip(chains.training, window, strict=True)))
    learned = learn_map(training, root, walls, problem.generator(_MAP_FITS, end)) if settings.learn_map else None
    return replace(chains, root=root, map=learned or linear, training=training)


def _sample(problem: Problem, settings: Settings, chains: Chains, report: Report) -> Steps[Chains]:
    """One block of draws that are kept."""
    done = chains.iterations - settings.warmup
    planned = settings.draws if done < settings.draws else settings.most_draws
    stage = "Sampling" if done < settings.draws else "Sampling until converged"
    report(stage, chains.iterations, settings.warmup + planned)
    count = min(100 if settings.sampler == "nuts" else 5000, planned - done)
    tuned = Tuning.of(settings, chains.map, chains.step_size, most_halvings=_MOST_HALVINGS)
    chains, run = yield from _run(problem, settings, chains, tuned, count)
    kept = joined(chains.kept, described(problem.target, run.draws))
    done += count
    finished = done >= settings.most_draws or (done >= settings.draws and has_converged(kept.values))
    return replace(chains, kept=kept, finished=finished)


def _run(problem: Problem, settings: Settings, chains: Chains, tuned: Tuning, count: int) -> Steps[tuple[Chains, Run]]:
    """Advance every chain by `count` draws, which come back with the axes (chain, draw)."""
    seeds = problem.generator(_TRANSITIONS, chains.iterations).integers(2**32, size=(settings.chains, 2))
    normal = pull(chains.map, Visits.at(chains.points))
    lanes = []
    for chain, seed in enumerate(seeds.astype(np.uint32)):
        point = Point(*(part[chain] for part in chains.points))
        walker = Walker(point, normal.positions[chain], normal.gradients[chain])
        lanes.append((problem.target, walker, tuned, seed, np.int64(count)))
    runs = yield from each_lane(CHAINS[settings.sampler].run, lanes, effort=1 / chains.step_size)
    draws = jax.tree.map(lambda *parts: np.stack(parts)[:, :count], *(run.draws for run in runs))
    points = Point(*(part[:, -1] for part in draws.point))
    chains = replace(chains, points=points, iterations=chains.iterations + count)
    return chains, Run(draws, np.array([run.step_size for run in runs]))


def joined(earlier: Kept | None, later: Kept) -> Kept:
    return Kept(*(np.concatenate(parts, axis=1) for parts in zip(earlier, later, strict=True))) if earlier else later


def described(target: Target, draws: Draw) -> Kept:
    values, log_prior, log_jacobian = describe(target.prior, draws.point.position)
    statistics = {name: rows for name, rows in draws._asdict().items() if name != "point"}
    return Kept(values=values, lp=-np.asarray(draws.point.value) - log_jacobian, log_prior=log_prior, **statistics)


def _outcome(chains: Chains, settings: Settings) -> Sampled:
    assert chains.kept is not None
    names = Kept._fields[1:] if settings.sampler == "nuts" else _METROPOLIS_STATISTICS
    statistics = {name: getattr(chains.kept, name) for name in names}
    statistics["step_size"] = np.full(chains.kept.lp.shape, chains.step_size)
    return Sampled(chains.kept.values, statistics, {"modes": len(chains.modes), "map_used": not chains.map.is_linear})
