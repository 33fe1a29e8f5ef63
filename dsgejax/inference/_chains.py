"""Warm-up and sampling of Markov chains, from the modes to the finished draws."""

import threading
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import scipy.linalg

from .._device import Lift
from ._checkpoint import Checkpoint, Record
from ._diagnostics import has_converged
from ._kernels import KERNELS, Draw, Tuning
from ._minimize import Point
from ._problem import Problem
from ._schedule import Steps, Work
from ._search import CANDIDATES, find_peaks, settle
from ._settings import Settings
from ._target import Target, describe, potential_and_gradient

Report = Callable[[str, int, int], None]
"""Told the stage, the iterations done and the iterations planned."""

_CHAIN_STARTS, _TRANSITIONS = 2, 3
# A second mode gets a chain of its own when it has this share of the first one's mass.
_RIVAL_SHARE = 0.05
# The shares of the warm-up after which the whitening is measured anew; the rest tunes the step size alone.
_WINDOWS = (0.15, 0.4, 0.8)
_STATISTICS = [name for name in Draw._fields if name != "point"]


def sample_chains(problem: Problem, settings: Settings, checkpoint: Checkpoint, report: Report) -> Steps:
    """Run the chains. The record that this returns is also what a checkpoint holds at any stage."""
    record, unbounded = checkpoint.record, problem
    problem = problem.with_walls() if settings.sampler == "nuts" else problem
    if not record:
        report("Searching for the mode", 0, 0)
        record = yield from _begin(unbounded, problem.target, settings)
        checkpoint.save(record)
    block = 100 if settings.sampler == "nuts" else 5000
    ends = sorted({int(share * settings.warmup) for share in _WINDOWS} | {settings.warmup})
    while not record["finished"]:
        done = int(record["iterations"])
        if done < settings.warmup:
            report("Warming up", done, settings.warmup + settings.draws)
            end = next(end for end in ends if end > done)
            draws, step_sizes = yield from _run(problem, settings, record, end - done, adapting=True)
            record["step_size"] = np.exp(np.mean(np.log(step_sizes)))
            if settings.sampler == "nuts" and end < settings.warmup:
                _rewhiten(record, draws.point, problem.target.prior.walls)
        else:
            kept = done - settings.warmup
            planned = settings.draws if kept < settings.draws else settings.most_draws
            report("Sampling" if kept < settings.draws else "Sampling until converged", done, settings.warmup + planned)
            draws, _ = yield from _run(problem, settings, record, min(block, planned - kept), adapting=False)
            _keep(problem, record, draws)
            kept = record["values"].shape[1]
            record["finished"] = kept >= settings.most_draws or (
                kept >= settings.draws and has_converged(record["values"])
            )
        checkpoint.save(record)
    return record


def compile_ahead(problem: Problem, settings: Settings) -> None:
    """Compile the sampler on another core while the mode is searched for, by a run of no steps."""
    size = len(problem.start)
    potential_and_gradient.trace(problem.target, np.zeros(size))  # both threads need it; neither should repeat it
    point = Point(np.zeros(size), np.float64(0), np.zeros(size))
    lane = problem.target, point, tuning(settings, np.eye(size), 1.0), np.zeros(2, np.uint32), np.int64(0)
    threading.Thread(target=KERNELS[settings.sampler].run, args=(Lift(), *lane)).start()


def tuning(settings: Settings, root: np.ndarray, step_size: Any, adapting: bool = False) -> Tuning:
    accept, depth = np.float64(settings.target_accept), np.int64(settings.max_tree_depth)
    return Tuning(root, np.float64(step_size), np.bool_(adapting), accept, depth)


def _begin(problem: Problem, target: Target, settings: Settings) -> Steps:
    """Search the modes in unbounded coordinates, and start the chains in those of `target`."""
    peaks = yield from find_peaks(problem, settings.starts)
    rivals = [peak for peak in peaks if peak.log_mass > peaks[0].log_mass + np.log(_RIVAL_SHARE)]
    searched, sampled = problem.target.prior, target.prior

    def moved(positions: np.ndarray) -> np.ndarray:
        return sampled.unconstrain(describe(searched, positions)[0])

    centre = peaks[0].point.position
    root = (searched.slopes(centre) / sampled.slopes(moved(centre)))[:, None] * peaks[0].root
    size, generator, lanes = len(problem.start), problem.generator(_CHAIN_STARTS), []
    for chain in range(settings.chains):
        peak = rivals[chain % len(rivals)]
        offsets = generator.normal(size=(CANDIDATES, size)) * np.linspace(1, 0, CANDIDATES)[:, None] ** 2
        lanes.append((target, moved(peak.point.position + offsets @ peak.root.T)))
    points = yield Work(settle, lanes)
    position, value, gradient = map(np.stack, zip(*points, strict=True))
    return {
        "position": position,
        "potential": value,
        "gradient": gradient @ root,
        "root": root,
        "step_size": 0.5 / size**0.25 if settings.sampler == "nuts" else 2.38 / size**0.5,
        "modes": describe(problem.target.prior, np.stack([peak.point.position for peak in rivals]))[0],
        "iterations": 0,
        "finished": False,
    }


def _run(problem: Problem, settings: Settings, record: Record, count: int, adapting: bool) -> Steps:
    tuned = tuning(settings, record["root"], record["step_size"], adapting)
    seeds = problem.generator(_TRANSITIONS, int(record["iterations"])).integers(2**32, size=(settings.chains, 2))
    lanes = [
        (problem.target, Point(*point), tuned, seed.astype(np.uint32), np.int64(count))
        for *point, seed in zip(record["position"], record["potential"], record["gradient"], seeds, strict=True)
    ]
    results = yield Work(KERNELS[settings.sampler].run, lanes, effort=1 / float(record["step_size"]))
    draws = jax.tree.map(lambda *chains: np.stack(chains)[:, :count], *(result[0] for result in results))
    record["position"], record["potential"], record["gradient"] = (part[:, -1] for part in draws.point)
    record["iterations"] = int(record["iterations"]) + count
    return draws, np.array([result[1] for result in results])


def _keep(problem: Problem, record: Record, draws: Draw) -> None:
    values, log_prior, log_jacobian = describe(problem.target.prior, draws.point.position)
    log_posterior = -draws.point.value - log_jacobian
    new = {"values": values, "lp": log_posterior, "log_prior": log_prior}
    for name, rows in (new | {name: getattr(draws, name) for name in _STATISTICS}).items():
        record[name] = np.concatenate([record[name], rows], axis=1) if name in record else rows


def _rewhiten(record: Record, points: Point, walls: np.ndarray) -> None:
    """Correct the whitening by the geometric mean of the draws' covariance and the gradients' inverse one.

    That minimises the Fisher divergence from a standard normal, and is exact for a normal posterior with far fewer
    draws than the covariance alone needs. Gradients do not feel a wall, so they are not centred, and a parameter
    between two walls adds the precision of a uniform law.
    """
    size = len(record["root"])
    offsets = np.linalg.solve(record["root"], points.position[..., None])[..., 0]

    def covariance(chains: np.ndarray) -> np.ndarray:
        rows = chains.reshape(-1, size)
        return rows.T @ rows + (5 + size / 4) * np.eye(size)

    def power(matrix: np.ndarray, exponent: float) -> np.ndarray:
        values, vectors = scipy.linalg.eigh(matrix)
        return vectors * np.maximum(values, 1e-14 * values[-1]) ** exponent @ vectors.T

    skipped = offsets.shape[1] // 8
    offsets, gradients = offsets[:, skipped:], points.gradient[:, skipped:]
    offsets = offsets - offsets.mean(axis=1, keepdims=True)
    normals = record["root"] / (walls[1] - walls[0])[:, None]
    slopes = covariance(gradients) + 12 * gradients[..., 0].size * normals.T @ normals
    half = power(slopes, 0.5)
    correction = power(slopes, -0.5) @ power(half @ covariance(offsets) @ half, 0.25)
    record["root"], record["gradient"] = record["root"] @ correction, record["gradient"] @ correction
