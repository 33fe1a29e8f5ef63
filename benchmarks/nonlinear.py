"""Orders 2 and 3 and perfect foresight, beside Dynare on the `medium` model, and how they scale.

    python benchmarks/nonlinear.py [dynare] [compile] [periods] [variables] [memory]

All times are CPU time on one core, with nothing cached from an earlier run.
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from peer import machine, reference_dir, run_dynare, use_one_core

import dsgejax as dj

SHOCKS = {"ea": [-3.0], "eb": [0.0, 0.0, -3.0], "er": [2.0]}
COUNTRIES_IN_8_GB = 36
PERTURBATION = """
stoch_simul(order={order}, irf=0, nomoments, noprint);
verbatim;
begun = cputime; for repeat = 1:{repeats}, resol(0, M_, options_, oo_); end
result.seconds(end + 1) = (cputime - begun) / {repeats};
end;
"""
FORESIGHT = """
shocks; var ea; periods 1; values -3; var eb; periods 3; values -3; var er; periods 1; values 2; end;
perfect_foresight_setup(periods=200);
verbatim;
options_.noprint = true; options_.verbosity = 0; prepared = oo_; perfect_foresight_solver;
begun = cputime; for repeat = 1:3, oo_ = prepared; perfect_foresight_solver; end
result.seconds(end + 1) = (cputime - begun) / 3; result.path = oo_.endo_simul(:, 2:201)';
end;
"""


def cpu_seconds(call: Callable[[], object], repeats: int = 1) -> float:
    begun = time.process_time()
    for _ in range(repeats):
        jax.block_until_ready(call())
    return (time.process_time() - begun) / repeats


def medium_file() -> Path:
    return reference_dir() / "reference" / "nonlinear" / "medium" / "medium.mod"


def countries(count: int) -> dj.Model:
    """Growth models that insure each other fully. Each adds five variables, two states and a shock."""

    def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> list[jax.Array]:
        found, surplus = [], 0.0
        for j in range(count):
            c, k, y, i, a = (f"{name}{j}" for name in "ckyia")
            price, next_price = (1 + 2 * (at[i] / at[-1][k] - 0.025) for at in (x, x[+1]))
            found += [
                price / x[c] - p.beta * (0.3 * x[+1][y] / x[k] + 0.975 * next_price) / x[+1][c],
                x[y] - jnp.exp(x[a]) * x[-1][k] ** 0.3,
                x[k] - 0.975 * x[-1][k] - x[i],
                x[a] - 0.9 * x[-1][a] - 0.01 * e[a],
                *([x[c] - x.c0] if j else []),
            ]
            surplus += x[y] - x[c] - x[i]
        return [*found, surplus]

    k = (0.3 / (1 / 0.99 - 0.975)) ** (1 / 0.7)
    rest = dict(c=k**0.3 - 0.025 * k, k=k, y=k**0.3, i=0.025 * k, a=0.0)
    levels = {f"{name}{j}": level for j in range(count) for name, level in rest.items()}
    shocks = [f"a{j}" for j in range(count)]
    return dj.Model(equations, variables=list(levels), shocks=shocks, parameters={"beta": 0.99}, steady_state=levels)


def beside_dynare() -> None:
    model = dj.load(medium_file())
    calls = {
        "order 2": lambda: dj.solve(model, order=2),
        "order 3": lambda: dj.solve(model, order=3),
        "perfect foresight": lambda: dj.perfect_foresight(model, periods=200, shocks=SHOCKS),
    }
    text = medium_file().read_text().partition("stoch_simul")[0] + "verbatim;\nresult.seconds = [];\nend;\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "plain.mod").write_text(text)
        Path(folder, "bytecode.mod").write_text(text.replace("\nmodel;", "\nmodel(bytecode);"))
        orders = PERTURBATION.format(order=2, repeats=30) + PERTURBATION.format(order=3, repeats=5)
        plain = run_dynare(f"{folder}/plain", orders + FORESIGHT)
        bytecode = run_dynare(f"{folder}/bytecode", FORESIGHT)
    for (name, call), theirs in zip(calls.items(), plain["seconds"], strict=True):
        first, ours = cpu_seconds(call), cpu_seconds(call, 50)
        print(f"{name}: Dynare {1e3 * theirs:.1f} ms, dsgejax {1e3 * ours:.2f} ms, ratio {theirs / ours:.1f}")
        print(f"  first call {first:.1f} s")
    print(f"perfect foresight with bytecode: {1e3 * bytecode['seconds']:.0f} ms")
    print(f"largest gap between the paths: {np.abs(calls['perfect foresight']().values - plain['path']).max():.1g}")


def compilation() -> None:
    model = dj.load(medium_file())

    def mean_consumption(params: dict[str, float]) -> jax.Array:
        return dj.moments(dj.solve(model, params, order=2), variables="c").values[0, 0]

    gradient = jax.jit(jax.grad(mean_consumption))
    first, later = (cpu_seconds(lambda: gradient(dict(model.parameters)), repeats) for repeats in (1, 20))
    print(f"gradient of a second-order mean in all parameters: first call {first:.1f} s, then {1e3 * later:.1f} ms")


def by_periods() -> None:
    model = dj.load(medium_file())
    for periods in (200, 2000):
        report_foresight(f"medium, {periods} periods", model, periods, SHOCKS)


def by_variables() -> None:
    report_foresight("300 variables, 200 periods", countries(60), 200, {"a0": [-10.0]})


def report_foresight(label: str, model: dj.Model, periods: int, shocks: dict[str, list[float]]) -> None:
    def solve(size: float) -> dj.Labelled:
        scaled = {name: size * jnp.array(path) for name, path in shocks.items()}
        return dj.perfect_foresight(model, periods=periods, shocks=scaled)

    begun = time.process_time()
    call = jax.jit(solve).lower(1.0).compile()
    compiling = time.process_time() - begun
    assert np.isfinite(call(1.0).values).all()
    megabytes = call.memory_analysis().temp_size_in_bytes / 1e6
    print(
        f"{label}: {1e3 * cpu_seconds(lambda: call(1.0), 2):.0f} ms, {megabytes:.0f} MB; compiles in {compiling:.1f} s"
    )


def memory() -> None:
    model = countries(COUNTRIES_IN_8_GB)
    seconds = cpu_seconds(lambda: dj.solve(model, order=3))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    sizes = f"{len(model.variables)} variables, {len(model.states)} states and {len(model.shocks)} shocks"
    print(f"order 3 with {sizes}: {seconds:.0f} s with compilation, and a peak of {peak:.1f} GB")


if __name__ == "__main__":
    use_one_core()
    jax.config.update("jax_enable_compilation_cache", False)
    warnings.simplefilter("ignore", dj.DsgeWarning)
    parts = dict(dynare=beside_dynare, compile=compilation, periods=by_periods, variables=by_variables, memory=memory)
    print(machine())
    for part in sys.argv[1:] or parts:
        parts[part]()
