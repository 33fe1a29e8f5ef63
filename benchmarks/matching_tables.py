"""Lindé, Nessén and Söderström's section 4.1 beside the model, and what the rounding of their tables can explain."""

import itertools
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from dsgejax.models.linde_nessen_soderstrom import COLUMNS, DETERMINATE, TABLE

import dsgejax as dj

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from matching import printed

SHOWN = ["y", "pi_d4", "ds", "pi_m", "pi_c"]
FACTS = ["trough y", "trough pi_d4", "impact ds", "impact pi_m", "impact pi_c", "corr ds pi_m", "corr ds pi_c"]
models = {column: dj.load("linde_nessen_soderstrom", column=column) for column in COLUMNS}


def facts(paths):
    return [*paths[:2].argmin(axis=1), *paths[2:, 0], *np.corrcoef(paths[2:])[0, 1:]]


def at(params):
    return facts(
        np.asarray(dj.irf(dj.solve(models["baseline"], params), 20, variables=SHOWN, shocks="policy"))[..., 0].T
    )


def rounding_to(column, count=2000):
    """Admissible values, drawn uniformly from those that round to the printed ones."""
    random = np.random.default_rng(0)
    for _ in range(count):
        yield {
            name: np.clip(
                value + random.uniform(-5, 5) * (1e-4 if value == 0.001 else 1e-3),
                TABLE["lower"][name],
                TABLE["upper"][name],
            )
            for name, value in TABLE[column].items()
        }


solved = [params for params in rounding_to("baseline") if dj.solve(models["baseline"], params, check=False).status == 0]
low, high = np.quantile([at(params) for params in solved], [0.05, 0.95], axis=0)
rows = {"paper": [4, 9, -0.56, -0.03, -0.01, 0.56, 0.39], "as printed": at({}), "5%": low, "95%": high}
print(pd.DataFrame(rows | {"alpha_d = 0.916": at({"alpha_d": 0.916})}, FACTS).round(3))

for column, model in models.items():
    roots = dj.solve(model, check=False).roots
    share = np.mean([dj.solve(model, params, check=False).status == 0 for params in rounding_to(column)])
    print(f"{column}: {printed.excess(model.parameters)} stable roots too many; {roots[abs(roots - 1) < 0.005].real}")
    mended = DETERMINATE.get(column)
    print(f"  determinate within rounding: {share:.1%}; {dj.solve(model, mended).status} with {mended}")

print("Other readings of the units: the rate in demand, the rate in interest parity, inflation in the rule")
for demand, parity, rule in itertools.product((0.25, 1), (0.25, 1), (1, 4)):
    paths = printed.responses(
        models["baseline"].parameters, "i", 20, demand_rate=demand, parity_rate=parity, rule_inflation=rule
    )
    print(demand, parity, rule, np.round(facts(np.array([paths[name] for name in SHOWN])), 2))
