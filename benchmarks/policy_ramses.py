"""Table 4.1 and section 4.1 of Adolfson, Laséen, Lindé and Svensson (2009), on `ramses`.

Usage: python benchmarks/policy_ramses.py [trend] [unconditional] [conditional]
"""

import sys
import time

import numpy as np
import pandas as pd

import dsgejax as dj

WEIGHTS = [0.0001, 0.01, 0.11, 0.21, 0.31, 0.41, 0.51, 1, 1.5, 2, 3, 4, 5, 6, 7, 8, 9, 10]
PAPER = {
    "trend": "1.97 2.16 4.07 5.88 7.59 9.21 10.73 16.84 21.19 24.31 28.51 31.24 33.20 34.72 35.95 36.98 37.87 38.66",
    "unconditional": "1.98 2.09 3.17 4.19 5.15 6.05 6.9 10.38 12.9 14.6 16.91 18.74 20.46 22.1 23.68 25.2 26.69 28.14",
}
# The paper prints no losses under commitment. These come from a separate implementation of the model.
COMMITMENT = {
    "trend": {0.0001: 1.13, 0.11: 3.17, 0.51: 8.16, 1: 11.86, 2: 16.31, 5: 22.43, 10: 27.02},
    "unconditional": {0.0001: 1.13, 0.51: 5.33, 1: 7.61, 2: 10.70, 5: 16.60, 10: 23.66},
}
COEFFICIENTS = {"c_R": 1.0, "c_pi": 0.5, "c_y": 0.05}


def annual_inflation(x, p):
    return sum(x[-lag].pi_c for lag in range(4))


def problem(gap: str):
    """The model under its estimated rule, the simple rule and commitment; the loss; and the series to show."""

    def loss(x, p):
        return annual_inflation(x, p) ** 2 + p.lambda_y * x[f"gap_{gap}"] ** 2 + 0.37 * (4 * (x.R - x[-1].R)) ** 2

    def rule(x, e, p):
        return {"rule": x.R - (p.c_R * x[-1].R + p.c_pi * x.pi_c + p.c_y * x[f"gap_{gap}"])}

    estimated = dj.load("ramses", gaps=gap).regime().with_parameters(sd_R=0, sd_pibar=0)
    simple = dj.simple_rule(estimated, rule, parameters=COEFFICIENTS)
    optimal = dj.optimal_policy(estimated, loss=loss, instruments="R", drop="rule", parameters={"lambda_y": 1.0})
    series = {"inflation": annual_inflation, "gap": f"gap_{gap}", "rate": lambda x, p: 4 * x.R}
    return estimated, simple, optimal, loss, series


def report(gap: str) -> None:
    estimated, simple, optimal, loss, series = problem(gap)
    grid, start = {"lambda_y": WEIGHTS}, time.perf_counter()
    optimum = dj.frontier(optimal, grid, series)
    best = dj.frontier(simple, grid, series, loss=loss, coefficients=COEFFICIENTS)
    table = best.to_pandas()[[*COEFFICIENTS, "loss"]]
    if gap in PAPER:
        table["paper"] = np.array(PAPER[gap].split(), dtype=float)
        table["off %"] = 100 * (table["loss"] / table["paper"] - 1)
    table["commitment"] = optimum.loss.values
    if gap in COMMITMENT:
        table["commitment off %"] = 100 * (table["commitment"] / pd.Series(COMMITMENT[gap]) - 1)
    table["relative"] = best.relative_loss(optimum).values
    table["relative, estimated"] = dj.frontier(estimated, grid, series, loss=loss).relative_loss(optimum).values
    print(f"\n{gap} gap, {time.perf_counter() - start:.0f} s with compiling\n{table.round(3).to_string()}", flush=True)
    if gap != "trend":
        return

    grid, caps = {"lambda_y": [0.11, 1, 5]}, {"R": dj.zero_bound_cap(4.25, 0.01) / 16}
    print("\nWithout the zero bound:")
    for curve in (best, optimum):
        print(curve.to_pandas().loc[grid["lambda_y"]].round(3).to_string())
    print("\nWith a 1% chance of a negative rate:")
    print(dj.frontier(simple, grid, series, loss=loss, coefficients=COEFFICIENTS, caps=caps))
    print(dj.frontier(optimal, grid, series, caps=caps))


if __name__ == "__main__":
    pd.set_option("display.width", 160, "display.max_columns", 20, "display.precision", 4)
    for name in sys.argv[1:] or ("trend", "unconditional", "conditional"):
        report(name)
