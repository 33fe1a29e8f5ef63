"""Running Dynare on Octave beside dsgejax, and timing both the same way."""

import json
import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io

MOD_FILES = Path(__file__).parent / "dynare"

_TIME_LIKELIHOOD = """
estimation(datafile='observed.mat', presample={presample}, mode_compute=0, mh_replic=0, plot_priors=0, nograph)
    {first};
verbatim;
options_.qz_criterium = 1 - 1e-6;  % what estimation sets while it runs
point = get_all_parameters(estim_params_, M_);
limits = prior_bounds(bayestopt_, options_.prior_trunc);
posterior = @() -dsge_likelihood(point, dataset_, dataset_info, options_, M_, estim_params_, bayestopt_, limits, oo_);
seconds = zeros(1, {repeats});
for repeat = 1:{repeats}
    clock_start = tic; value = posterior(); seconds(repeat) = toc(clock_start);
end
result = struct('seconds', median(seconds), 'value', value, 'dynare', dynare_version(), 'octave', version());
end;
"""


def run_dynare(model: str, commands: str, data: pd.DataFrame | None = None) -> dict[str, Any]:
    """Run `dynare/<model>.mod` with `commands` appended, and return the struct `result` that they leave."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "peer.mod").write_text((MOD_FILES / f"{model}.mod").read_text() + commands)
        if data is not None:
            scipy.io.savemat(Path(folder, "observed.mat"), {name: data[[name]].to_numpy() for name in data})
        script = (
            "addpath /usr/lib/dynare/matlab; dynare peer noclearall nolog; "
            "file = fopen('result.json', 'w'); fputs(file, jsonencode(result)); fclose(file);"
        )
        done = subprocess.run(
            ["octave", "--no-gui", "--quiet", "--eval", script],
            cwd=folder,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
        )
        if not Path(folder, "result.json").exists():
            raise RuntimeError(f"Dynare failed:\n{done.stdout[-2000:]}\n{done.stderr[-2000:]}")
        return json.loads(Path(folder, "result.json").read_text())


def time_dynare_posterior(model: str, data: pd.DataFrame, presample: int, repeats: int = 200) -> dict[str, Any]:
    """The median `seconds` of Dynare's log posterior with its default options, and its `value`."""
    return run_dynare(model, _TIME_LIKELIHOOD.format(presample=presample, repeats=repeats, first=data.columns[0]), data)


def median_seconds(call: Callable[[], Any], repeats: int = 500) -> float:
    """The median time of a call that has been compiled already."""
    import jax

    jax.block_until_ready(call())
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        jax.block_until_ready(call())
        seconds.append(time.perf_counter() - start)
    return float(np.median(seconds))


def seconds_in_a_loop(function: Callable[[Any], Any], point: Any, budget: float = 2.0) -> float:
    """The median time of `function(point)` inside a compiled loop, over about `budget` seconds."""
    import jax

    def step(_, total):
        # The point depends on the last result, so that the compiler can neither hoist nor drop the call.
        moved = jax.tree.map(lambda leaf: leaf + 1e-300 * total, point)
        return sum(leaf.sum() for leaf in jax.tree.leaves(function(moved)))

    loop = jax.jit(lambda count: jax.lax.fori_loop(0, count, step, 0.0))
    once = median_seconds(lambda: loop(1), 1)
    count = int(np.clip(budget / 10 / once, 1, 2000))
    return median_seconds(lambda: loop(count), 9 if once < budget / 9 else 3) / count


def use_one_core() -> None:
    """Pin this process and its children to one core. Call it before JAX computes anything."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def reference_dir() -> Path:
    folder = os.environ.get("DSGEJAX_REFERENCE_DIR")
    if not folder:
        raise SystemExit("Skipped: DSGEJAX_REFERENCE_DIR does not name the folder of reference values and data.")
    return Path(folder)


def us_reference_data() -> pd.DataFrame:
    """The reference case of Smets and Wouters: 1965Q1-2004Q4, to be used with a presample of four."""
    return pd.read_csv(reference_dir() / "data" / "us_smets_wouters_2007.csv", index_col="date").loc["1965Q1":]


def machine() -> str:
    import jax

    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    processor = next((line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor())
    return (
        f"{processor}; device {jax.devices()[0].device_kind}; Python {platform.python_version()}, JAX {jax.__version__}"
    )
