"""dsgejax beside Dynare, dsgelab and textbook JAX, in one run on one core: `speed.py [PART...]`.

The parts are rivals, start, allv and sampling; by default all. dsgelab needs `pip install dsgelab sympy`.
"""

import contextlib
import importlib.metadata
import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import jax
import numpy as np
import peer
import textbook

import dsgejax as dj
from dsgejax.core import jax_only
from dsgejax.inference import _convergence
from dsgejax.inference._problem import Problem
from dsgejax.inference._samplers import _chains
from dsgejax.inference._target import potential, potential_and_gradient

FIRST_GRADIENT = """
import dsgejax as dj, jax
model = dj.load("smets_wouters")
data, point = model.data(), {name: model.parameters[name] for name in model.priors}
jax.block_until_ready(jax.jit(jax.value_and_grad(lambda p: dj.log_posterior(model, p, data, 4)))(point))
"""
METROPOLIS_DRAWS, METROPOLIS_SCALE = 400_000, 0.3
SEEDS = range(3)


def show(what: str, seconds: float, dynare: float, value: float | None = None) -> None:
    check = "" if value is None else f"   log posterior {value:.6f}"
    print(f"  {what:36}{1000 * seconds:9.3f} ms {dynare / seconds:7.1f}x{check}", flush=True)


def time_posterior(name: str, data, presample: int) -> float:
    """Times the density that the sampler calls, with Dynare before and after it in case the machine drifts."""
    problem = Problem.on_data(dj.load(name), data, presample, None, 0)
    target, position = problem.target.weighted(jacobian=0), problem.target.prior.unconstrain(problem.start)
    before = peer.time_dynare_posterior(name, data, presample)
    ours = {}
    for path, context in {"kernel": contextlib.nullcontext, "JAX path": jax_only}.items():
        for what, function in {"value": jax.jit(potential), "value and gradient": potential_and_gradient}.items():
            with context():
                seconds = peer.seconds_in_a_loop(partial(function, target), position)
                ours[f"{path}, {what}"] = seconds, -jax.tree.leaves(function(target, position))[0]
    dynare = min(before["seconds"], peer.time_dynare_posterior(name, data, presample)["seconds"])
    print(f"{name}, against the value by Dynare {before['dynare']} on Octave {before['octave']}")
    show("Dynare", dynare, dynare, before["value"])
    for what, (seconds, value) in ours.items():
        show(what, seconds, dynare, value)
    return dynare


def rivals(dynare: float) -> None:
    model, data = dj.load("smets_wouters"), peer.us_reference_data()
    point = jax.device_put({name: model.parameters[name] for name in model.priors})
    likelihood = textbook.log_likelihood(model, data[list(model.observables)].to_numpy(), 4)
    value = jax.jit(lambda params: likelihood(params) + dj.log_prior(model, params))
    gradient = jax.jit(jax.value_and_grad(value))
    show("textbook JAX value", peer.seconds_in_a_loop(value, point), dynare, value(point))
    show("textbook JAX value and gradient", peer.seconds_in_a_loop(gradient, point), dynare, gradient(point)[0])
    try:
        import dsgelab
    except ImportError:
        print("  dsgelab is not installed")
        return
    with tempfile.TemporaryDirectory() as folder:  # it does not read `@#for`, so Dynare expands that
        command = ["/usr/lib/dynare/preprocessor/dynare-preprocessor", "model.mod", "onlymacro", "savemacro=plain.mod"]
        with open(f"{folder}/model.mod", "w") as file:
            file.write((peer.MOD_FILES / "smets_wouters.mod").read_text())
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        read = dsgelab.from_mod(f"{folder}/plain.mod")
    problem = read.estimation_problem({name: data[name].to_numpy() for name in model.observables}, presample=4)
    start, version = problem.start(), importlib.metadata.version("dsgelab")
    seconds = peer.median_seconds(lambda: problem.log_posterior(start), 30)
    show(f"dsgelab {version} value", seconds, dynare, problem.log_posterior(start))


def start(dynare: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for state in ("cold", "cached"):
            began = time.perf_counter()
            subprocess.run(
                [sys.executable, "-c", FIRST_GRADIENT], env=os.environ | {"XDG_CACHE_HOME": folder}, check=True
            )
            seconds = time.perf_counter() - began
            print(
                f"From starting Python to a gradient, {state}: {seconds:.1f} s, "
                f"{seconds / dynare / 1000:.2f} of 1,000 Dynare values"
            )


def allv(_: float) -> None:
    data = dj.read_data(peer.reference_dir() / "data" / "euro_allv_observables.csv")
    time_posterior("allv", data[list(dj.load("allv").observables)], 39)


def sampling(dynare: float) -> None:
    model, data, sample, seconds = dj.load("smets_wouters"), peer.us_reference_data(), _chains._sample, []

    def timed(*arguments):
        began = time.perf_counter()
        result = yield from sample(*arguments)
        seconds.append(time.perf_counter() - began)
        return result

    _chains._sample = timed
    gradients = effective = 0.0
    for seed in SEEDS:
        fit = dj.estimate(model, data, presample=4, draws=1000, seed=seed, progress=False)
        spent, least = float(fit.trace["sample_stats"]["n_steps"].sum()), fit.summary()["ess_bulk"].min()
        print(f"Seed {seed}: {spent / least:.1f} gradients per effective draw")
        gradients += spent
        effective += least
    print(f"NUTS: {gradients / effective:.1f} gradients per effective draw, {effective / sum(seconds):.1f} a second")
    cost = metropolis_cost(dj.find_mode(model, data, presample=4, progress=False), data)
    print(f"Metropolis: {cost:.0f} values per effective draw, {1 / (cost * dynare):.4f} a second at Dynare's speed")
    print(f"Effective draws a second, against Dynare: {effective / sum(seconds) * cost * dynare:.0f}x")


def metropolis_cost(mode: dj.Mode, data) -> float:
    """Values per effective draw of Dynare's sampler, run here because Dynare would need hours to measure it."""
    names, root = list(mode.params), METROPOLIS_SCALE * np.linalg.cholesky(mode.covariance.values)

    def step(state, noise):
        point = state[0] + root @ noise[0]
        height = dj.log_posterior(mode.model, dict(zip(names, point, strict=True)), data, 4)
        state = jax.lax.cond(noise[1] < height - state[1], lambda: (point, height), lambda: state)
        return state, state[0]

    generator = np.random.default_rng(0)
    noise = generator.normal(size=(METROPOLIS_DRAWS, len(names))), np.log(generator.uniform(size=METROPOLIS_DRAWS))
    draws = np.asarray(
        jax.lax.scan(step, (np.array(list(mode.params.values())), np.float64(mode.log_posterior)), noise)[1]
    )
    print(f"Metropolis accepts {np.mean(np.diff(draws[:, 0]) != 0):.0%}")
    kept = draws[None, METROPOLIS_DRAWS // 20 :]
    return kept.shape[1] / _convergence.ess_bulk(kept).min()


if __name__ == "__main__":
    peer.use_one_core()
    print(f"{peer.machine()}, dsgejax {dj.__version__}. Dynare on MATLAB is faster than on Octave.")
    unit = time_posterior("smets_wouters", peer.us_reference_data(), 4)
    for part in (rivals, start, allv, sampling):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part(unit)
