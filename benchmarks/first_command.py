"""The README's first command, cold and with its report, on all cores: `first_command.py [SEED...]`."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import peer

import dsgejax as dj


def run(title: str, dynare: float, *options: object) -> dj.Fit:
    """Runs the command where it finds no compiled code, and prints a row."""
    with tempfile.TemporaryDirectory() as folder, open(Path(folder, "printed.txt"), "w") as printed:
        command = [sys.executable, "-m", "dsgejax", "estimate", "smets_wouters", "--out", folder, *map(str, options)]
        began = time.perf_counter()
        child = subprocess.Popen(command, env=os.environ | {"XDG_CACHE_HOME": folder}, stdout=printed, stderr=printed)
        _, failed, usage = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - began
        if failed:
            raise SystemExit(Path(printed.name).read_text())
        fit = dj.load_fit(Path(folder, "fit.nc"))
    divergences = int(fit.trace["sample_stats"]["diverging"].sum())
    costs = f"{seconds:.1f} | {seconds / dynare:.0f} | {usage.ru_maxrss * 1024 / 1e9:.2f}"
    print(f"| {title} | {costs} | {divergences} | {fit.verdict()} |", flush=True)
    return fit


def main(seeds: list[int]) -> None:
    data = peer.us_reference_data()
    dynare = peer.time_dynare_posterior("smets_wouters", data, 4)["seconds"]
    print(f"{peer.machine()}. A likelihood by Dynare takes {1000 * dynare:.1f} ms.")
    print("| Run | Seconds | Dynare likelihoods | Peak, GB | Divergences | Verdict |")
    for seed in seeds:
        run(f"Seed {seed}", dynare, "--seed", seed)
    # The bundled data are rounded and span other quarters, so their posterior is not the reference.
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "us.csv"))
        fit = run("Reference data", dynare, "--data", Path(folder, "us.csv"))
    reference = json.loads((peer.reference_dir() / "reference" / "smets_wouters.json").read_text())["posterior"]
    gap = max(abs(fit.mean[name] - known["mean"]) / known["sd"] for name, known in reference.items())
    print(f"Largest distance from the reference means: {gap:.2f} posterior sd")


if __name__ == "__main__":
    main([int(seed) for seed in sys.argv[1:]] or list(range(5)))
