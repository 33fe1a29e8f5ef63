"""The VAR behind the exhibits, and the seven estimates that are matched to it."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.replication import Study

from ._data import IMPACTS, rule_bounds, swedish_var
from ._model import SHOCKS
from ._tables import DETERMINATE

QUARTERS = 20
_SMALL_PREMIUM = {"phi": (0.001, 0.115)}
# Section 4.2 holds these at zero, each with a small premium.
RESTRICTED = {
    "small_premium": (),
    "no_habits": ("h",),
    "forward_at_home": ("alpha_d",),
    "forward_imports": ("alpha_m",),
}


class Estimate(NamedTuple):
    table: pd.DataFrame
    """By parameter: the estimate, and its sd."""
    distance: float
    solution: dj.Solution


def published(column: str) -> dj.Solution:
    return dj.solve(dj.load("linde_nessen_soderstrom", column=column), DETERMINATE.get(column))


def simulate(seed: int) -> pd.DataFrame:
    """The VAR's five series at the last column. Three shocks cannot move five, so the last two get unit noise."""
    names = ["y", "pi_d4", "i", "q", "pi_m4"]
    start = "steady state"  # the stationary distribution is very wide, with roots near one
    sample = dj.simulate(
        published("all_shocks"), 70, first="1985Q3", seed=seed, variables=names, start=start
    ).to_pandas()
    return sample + np.random.default_rng(seed).normal(size=sample.shape) * [0, 0, 0, 1, 1]


def checked(table: pd.DataFrame) -> pd.DataFrame:
    swedish_var(table)
    return table


def var_and_draws(study: Study) -> tuple[dj.Var, dj.VarDraws]:
    def compute() -> tuple[dj.Var, dj.VarDraws]:
        if study.simulated:
            var = dj.fit_var(study.data, 2, contemporaneous=IMPACTS, shocks=[*SHOCKS, "q", "pi_m4"])
        else:
            var = swedish_var(study.data)
        if "pi_m4" not in var.variables:
            study.cautions.append("The data have no import prices, so the VAR has four of the paper's five variables.")
        return var, var.bootstrap(seed=study.seed)

    return study.once("var", compute)


def estimate(study: Study, name: str) -> Estimate:
    """`name` is a column of Table 3, or one of `RESTRICTED`."""
    model = dj.load("linde_nessen_soderstrom", column="baseline" if name in RESTRICTED else name)
    model = model.fix(**dict.fromkeys(RESTRICTED.get(name, ()), 0.0))
    var, draws = var_and_draws(study)

    def compute() -> tuple[dict[str, dict[str, float]], float]:
        if study.quick:
            study.cautions.append("Quick run: each match was searched for from the published values alone.")
        with study.noting() as doubts:
            match = dj.match_responses(
                model,
                var,
                uncertainty=draws,
                shocks=None if name == "all_shocks" else "policy",
                bounds={**rule_bounds(draws), **(_SMALL_PREMIUM if name in RESTRICTED else {})},
                starts=1 if study.quick else 4,
                seed=study.seed,
            )
        study.cautions += [f"{name}: {doubt}" for doubt in doubts]
        table = match.summary("perturb")[["estimate", "sd"]].reindex([*match.params, *match.held], fill_value=math.nan)
        return table.to_dict(), match.distance

    columns, distance = study.kept(f"match_{name}", compute)
    table = pd.DataFrame(columns)
    return Estimate(table, distance, dj.solve(model, table.estimate.dropna().to_dict()))
