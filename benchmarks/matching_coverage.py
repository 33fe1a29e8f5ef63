"""How often intervals from the sandwich standard errors cover the truth, in samples from a small model.

Usage: python benchmarks/matching_coverage.py [SAMPLES]
"""

import sys
import warnings
from pathlib import Path

import dsgejax as dj

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from matching.hybrid import experiment

warnings.simplefilter("ignore", dj.DsgeWarning)
samples = int(sys.argv[1]) if len(sys.argv) > 1 else 400
for periods, weights, horizon in [
    (400, "diagonal", 12),
    (400, "identity", 12),
    (400, "full", 2),
    (100, "diagonal", 12),
]:
    errors, sd, converged = experiment(samples, periods, 300, weights=weights, horizon=horizon)
    print(f"{periods} periods, {weights} weights, {horizon} horizons: {converged} of {samples} converged")
    for level, width in (("90%", 1.645), ("95%", 1.96)):
        covered = (errors.abs() < width * sd).mean()  # an estimate on a bound has no interval, and counts as a miss
        print(f"  {level}: mean {covered.mean():.3f}, from {covered.min():.3f} to {covered.max():.3f}", flush=True)
