"""NUTS on the parameters together with a nonlinear model's shocks and first state (Childers and others, 2022).

The likelihood gives those in latent coordinates that are nearly standard normal, so a scale for each is enough. The
parameters are whitened linearly. Only the parameters' draws are kept.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ...core import Floats, Lift, Status
from ...optimize import Point
from .._checkpoint import Checkpoint, Record
from .._diagnostics import has_converged
from .._problem import Problem
from .._progress import Report
from .._schedule import Steps, each_lane
from .._search import CANDIDATES, find_peaks, settle
from .._settings import DEEPEST_TREE, Settings
from .._target import Target, potential_and_status
from ._chain_state import Kept
from ._chains import WINDOWS, described, joined
from ._map import Visits
from ._numpyro import Averaging, State, no_u_turn
from ._sampled import Sampled
from ._transitions import Draw
from ._whitening import corrected_root

_STARTS, _TRANSITIONS = 20, 21  # streams of `Problem.generator`
_STRIDE = 5  # draws in one compiled call, so that Ctrl-C is heard between calls
_BLOCK = 50
_PRIOR_DRAWS = 20  # as which a latent scale of one counts


@dataclass(frozen=True)
class JointChains:
    """All that is needed to go on. The names are those of the checkpoint."""

    position: Float[np.ndarray, "chain parameter"]
    latent: Float[np.ndarray, "chain latent"]
    root: Float[np.ndarray, "parameter parameter"]
    scales: Float[np.ndarray, " latent"]
    step_size: float
    iterations: int = 0
    finished: bool = False
    kept: Kept | None = None

    def as_record(self) -> Record:
        own = {name: np.asarray(value) for name, value in vars(self).items() if name != "kept"}
        return own | (self.kept._asdict() if self.kept else {})

    @classmethod
    def from_record(cls, record: Record) -> "JointChains":
        return cls(
            position=record["position"],
            latent=record["latent"],
            root=record["root"],
            scales=record["scales"],
            step_size=float(record["step_size"]),
            iterations=int(record["iterations"]),
            finished=bool(record["finished"]),
            kept=Kept(*(record[name] for name in Kept._fields)) if "values" in record else None,
        )


class _Tuning(NamedTuple):
    root: np.ndarray
    scales: np.ndarray
    step_size: np.float64
    adapting: np.bool_
    target_accept: np.float64
    max_depth: np.int64


class _Site(NamedTuple):
    position: Floats
    latent: Floats
    potential: Floats
    gradient: Floats
    on_latent: Floats
    is_unsolved: Floats
    steps: Floats


class _Run(NamedTuple):
    draws: Draw
    latent: Float[np.ndarray, "*lane latent"]
    sums: Float[np.ndarray, "*lane 3 latent"]
    """Of the latent coordinates, their squares, and the squares of the gradient in them."""
    step_size: np.ndarray


def sample_jointly(problem: Problem, settings: Settings, checkpoint: Checkpoint, report: Report) -> Steps[Sampled]:
    """Run the chains, or go on from the checkpoint."""
    if checkpoint.record:
        chains = JointChains.from_record(checkpoint.record)
    else:
        chains = yield from _begin(problem, settings, report)
        checkpoint.save(chains.as_record())
    while not chains.finished:
        stage = _warm_up if chains.iterations < settings.warmup else _sample
        chains = yield from stage(problem, settings, chains, report)
        checkpoint.save(chains.as_record())
    assert chains.kept is not None
    statistics = chains.kept._asdict() | {"step_size": np.full(chains.kept.lp.shape, chains.step_size)}
    return Sampled(statistics.pop("values"), statistics, {"modes": 1, "map_used": False})


def _begin(problem: Problem, settings: Settings, report: Report) -> Steps[JointChains]:
    """Around the mode of the likelihood's approximation."""
    peak = max((yield from find_peaks(problem, settings.starts, report)), key=lambda peak: peak.log_mass)
    noise = problem.generator(_STARTS).normal(size=(settings.chains, CANDIDATES, len(peak.root)))
    candidates = peak.point.position + noise * np.linspace(1, 0, CANDIDATES)[:, None] ** 2 @ peak.root.T
    starts = yield from each_lane(settle, [(problem.target, rows) for rows in candidates])
    size = problem.latent_size
    step_size = 0.5 / (size + len(peak.root)) ** 0.25
    positions = np.stack([point.position for point in starts])
    return JointChains(positions, np.zeros((settings.chains, size)), peak.root, np.ones(size), step_size)


def _warm_up(problem: Problem, settings: Settings, chains: JointChains, report: Report) -> Steps[JointChains]:
    report("Warming up", chains.iterations, settings.warmup + settings.draws)
    ends = sorted({int(share * settings.warmup) for share in WINDOWS} | {settings.warmup})
    end = next(end for end in ends if end > chains.iterations)
    count = end - chains.iterations
    chains, run = yield from _advance(problem, settings, chains, count, adapting=True)
    chains = replace(chains, step_size=float(np.exp(np.mean(np.log(run.step_size)))))
    if end == settings.warmup:
        return chains
    no_walls = np.array([[-np.inf], [np.inf]]).repeat(len(chains.root), axis=1)
    root = corrected_root(chains.root, Visits.at(run.draws.point).from_draw(count // 8), no_walls)
    total, squares, slopes = run.sums.sum(axis=0)
    variances = squares - total**2 / (count * settings.chains)
    return replace(chains, root=root, scales=((variances + _PRIOR_DRAWS) / (slopes + _PRIOR_DRAWS)) ** 0.25)


def _sample(problem: Problem, settings: Settings, chains: JointChains, report: Report) -> Steps[JointChains]:
    done = chains.iterations - settings.warmup
    planned = settings.draws if done < settings.draws else settings.most_draws
    stage = "Sampling" if done < settings.draws else "Sampling until converged"
    report(stage, chains.iterations, settings.warmup + planned)
    count = min(_BLOCK, planned - done)
    chains, run = yield from _advance(problem, settings, chains, count, adapting=False)
    kept = joined(chains.kept, described(problem.target, run.draws))
    done += count
    finished = done >= settings.most_draws or (done >= settings.draws and has_converged(kept.values))
    return replace(chains, kept=kept, finished=finished)


def _advance(
    problem: Problem, settings: Settings, chains: JointChains, count: int, adapting: bool
) -> Steps[tuple[JointChains, _Run]]:
    seeds = problem.generator(_TRANSITIONS, chains.iterations).integers(2**32, size=(settings.chains, 2))
    tuning = _Tuning(
        root=chains.root,
        scales=chains.scales,
        step_size=np.float64(chains.step_size),
        adapting=np.bool_(adapting),
        target_accept=np.float64(settings.target_accept),
        max_depth=np.int64(settings.max_tree_depth),
    )
    starts = zip(chains.position, chains.latent, seeds.astype(np.uint32), strict=True)
    lanes = [(problem.target, position, latent, tuning, seed, np.int64(count)) for position, latent, seed in starts]
    runs = yield from each_lane(_run_chain, lanes, effort=1 / chains.step_size)
    run: _Run = jax.tree.map(lambda *parts: np.stack(parts), *runs)
    run = run._replace(draws=jax.tree.map(lambda part: part[:, :count], run.draws))
    last = np.asarray(run.draws.point.position[:, -1])
    return replace(chains, position=last, latent=run.latent, iterations=chains.iterations + count), run


def _run_chain(
    lift: Lift, target: Target, position: Floats, latent: Floats, tuning: _Tuning, seed: Floats, count: np.ndarray
) -> _Run:
    averaging = Averaging.around(tuning.step_size)
    target, tuning, position, latent, averaging = jax.device_put((target, tuning, position, latent, averaging))
    parts, sums = [], np.zeros(())
    for done in range(0, np.max(count), _STRIDE):
        span = np.stack([np.full_like(count, done), np.clip(count - done, 0, _STRIDE)], axis=-1)
        site, averaging, draws, more = lift(_stride)(target, position, latent, averaging, tuning, seed, span)
        position, latent = site.position, site.latent
        parts.append(jax.tree.map(np.asarray, draws))
        sums = sums + np.asarray(more)
    draws = jax.tree.map(lambda *leaves: np.concatenate(leaves, np.ndim(count)), *parts)
    return _Run(draws, np.asarray(latent), sums, np.exp(np.asarray(averaging.mean_log_step)))


@jax.jit
def _site_at(target: Target, position: Array, latent: Array, steps: Array) -> _Site:
    def potential(position: Array, latent: Array) -> tuple[Array, Array]:
        likelihood = replace(target.likelihood, evidence=replace(target.likelihood.evidence, latent=latent))
        value, status = potential_and_status(replace(target, likelihood=likelihood), position)
        return value + latent @ latent / 2, status

    (value, status), slopes = jax.value_and_grad(potential, (0, 1), has_aux=True)(position, latent)
    is_sound = jnp.isfinite(value + slopes[0].sum() + slopes[1].sum())
    gradient, on_latent = (jnp.where(is_sound, part, 0.0) for part in slopes)
    is_unsolved = (status != Status.DETERMINATE) & (status != Status.STOCHASTIC_SINGULARITY)
    return _Site(position, latent, jnp.where(is_sound, value, jnp.inf), gradient, on_latent, is_unsolved, steps)


def _transition(target: Target, site: _Site, tuning: _Tuning, step_size: Array, key: Array) -> tuple[_Site, Draw]:
    size = len(site.position)

    def force(site: _Site) -> Array:
        return -jnp.concatenate([site.gradient @ tuning.root, site.on_latent * tuning.scales])

    def leapfrog(state: State[_Site], time: Array) -> State[_Site]:
        momentum = state.momentum + time / 2 * force(state.site)
        position = state.site.position + time * (tuning.root @ momentum[:size])
        latent = state.site.latent + time * tuning.scales * momentum[size:]
        end = _site_at(target, position, latent, state.site.steps + 1)
        # A diverging trajectory also lands where the model has no solution. It is told apart by its large momentum.
        end = end._replace(is_unsolved=end.is_unsolved & (momentum @ momentum < 3 * len(momentum) + 25))
        return State(state.position, momentum + time / 2 * force(end), end.potential, end)

    for_momentum, for_tree = jax.random.split(key)
    momentum = jax.random.normal(for_momentum, (size + len(site.latent),))
    start = State(jnp.zeros_like(momentum), momentum, site.potential, site._replace(steps=0 * site.steps))
    path = no_u_turn(leapfrog, start, step_size, for_tree, tuning.max_depth, DEEPEST_TREE)
    left, right = path.ends
    at_boundary = left.is_unsolved | right.is_unsolved
    return path.site, Draw(
        point=Point(path.site.position, path.site.potential, path.site.gradient),
        energy=path.energy,
        acceptance_rate=path.acceptance_rate,
        n_steps=left.steps + right.steps,
        tree_depth=path.depth,
        diverging=path.diverging & ~at_boundary,
        at_boundary=at_boundary,
    )


_Progress = tuple[_Site, Averaging, Draw, Array]


def _stride(
    target: Target, position: Array, latent: Array, averaging: Averaging, tuning: _Tuning, seed: Array, span: Array
) -> _Progress:
    """One compiled call. `span` holds the number of the first draw, and how many to take."""

    def step(i: Array, progress: _Progress) -> _Progress:
        site, averaging, draws, sums = progress
        step_size = jnp.where(tuning.adapting, jnp.exp(averaging.log_step), tuning.step_size)
        key = jax.random.fold_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), span[0] + i)
        site, draw = _transition(target, site, tuning, step_size, key)
        draws = jax.tree.map(lambda rows, row: rows.at[i].set(row), draws, draw)
        sums += jnp.stack([site.latent, site.latent**2, site.on_latent**2])
        return site, averaging.after(tuning.target_accept - draw.acceptance_rate), draws, sums

    real, whole, flag = (np.zeros((), kind) for kind in (float, int, bool))
    blank = Draw(Point(position, real, position), real, real, whole, whole, flag, flag)
    draws = jax.tree.map(lambda part: jnp.zeros((_STRIDE, *part.shape), part.dtype), blank)
    first = _site_at(target, position, latent, jnp.asarray(whole)), averaging, draws, jnp.zeros((3, len(latent)))
    end: _Progress = lax.fori_loop(0, span[1], step, first)
    return end
