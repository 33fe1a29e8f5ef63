"""Dynare's results for the files in runs/. `python tests/dynare/recorded.py [NAME...]` records them with Octave.

A file's first line names the fields of `oo_` to compare, and after an @ any tolerance that a search or draws need.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import scipy.io

RUNS = Path(__file__).parent / "runs"
RESULTS = RUNS / "results.json"
DYNARE = Path("/usr/lib/dynare/matlab")
KEPT = 8  # entries of each array, spread over it


def header(name):
    paths, _, tolerance = (RUNS / f"{name}.mod").read_text().partition("\n")[0].partition("@")
    return paths.split()[2:], float(tolerance or 1e-7)


def arrays(value, path):
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from () if name.startswith("AUX_") else arrays(inner, f"{path}.{name}")
    elif isinstance(value, list) and isinstance(value[0], dict):  # a row of structures, whose fields are joined
        for name in value[0]:
            yield f"{path}.{name}", np.cumsum(np.hstack([inner[name] for inner in value]), dtype=float)
    else:
        yield path, np.array(np.asarray(value).tolist(), dtype=float)


def fields(saved, name):
    """By full name: an array's shape, and then some of its entries."""
    found = {}
    for path in header(name)[0]:
        value = scipy.io.loadmat(saved, simplify_cells=True)["oo_"]
        for part in path.split("."):
            value = value[part]
        for full, array in arrays(value, path):
            places = np.unique(np.linspace(0, array.size - 1, KEPT).astype(int))
            found[full] = [list(array.shape), [float(f"{x:.11g}") for x in array.ravel()[places]]]
    return found


def record(name):
    with tempfile.TemporaryDirectory() as folder:
        here = Path(shutil.copytree(RUNS, Path(folder, "runs")))
        # Dynare keeps likelihood_at_initial_parameters only when it is debugging.
        checks = (DYNARE / "initial_estimation_checks.m").read_bytes()
        (here / "initial_estimation_checks.m").write_bytes(checks.replace(b"if DynareOptions.debug", b"if true"))
        script = f"addpath {DYNARE}; dynare {name}.mod nolog nograph nointeractive; save('-v7', 'recorded.mat', 'oo_');"
        run = subprocess.run(["octave-cli", "--eval", script], cwd=here, capture_output=True, text=True)
        if not (here / "recorded.mat").exists():
            sys.exit(f"{name}: {run.stdout[-600:]}{run.stderr[-900:]}")
        return fields(here / "recorded.mat", name)


if __name__ == "__main__":
    results = json.loads(RESULTS.read_text()) if RESULTS.exists() else {}
    for name in sys.argv[1:] or sorted(path.stem for path in RUNS.glob("*.mod")):
        results[name] = record(name)
        lines = [f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in sorted(results.items())]
        RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
