"""Cúrdia and Finocchiaro's priors and variance shares (Tables 1 and 3-8) beside ours.

    python benchmarks/curdia_finocchiaro_tables.py

Tables 6-8 do not follow from Table 1, so the script also finds the parameters from which they do follow.
"""

import numpy as np
import pandas as pd
from dsgejax.models import curdia_finocchiaro as paper
from scipy.optimize import least_squares
from scipy.special import expit, logit

import dsgejax as dj

MODEL, MEDIANS, QUARTERS = dj.load("curdia_finocchiaro"), paper.TABLE_1["median"], (1, 4, 20)
ZONE, FLOAT = MODEL.regimes
TABLES = {regime: [pd.DataFrame(paper.VARIANCE_SHARES[regime, h]) for h in QUARTERS] for regime in MODEL.regimes}


def shares(regime: str, params: dict[str, float]) -> np.ndarray:
    variables, shocks = map(list, TABLES[regime][0].axes)
    found = dj.variance_decomposition(dj.solve(MODEL.regime(regime), params), QUARTERS, variables=variables)
    return np.asarray(found.sel(shock=shocks).values)


def compare(title: str, regime: str, params: dict[str, float]) -> None:
    ours = shares(regime, params)
    errors = np.abs(ours - np.array(TABLES[regime]))
    by_table = ", ".join(f"{error:.4f}" for error in errors.mean(axis=(1, 2)))
    print(f"{title}: mean absolute error {errors.mean():.4f} ({by_table}), largest {errors.max():.3f}")
    output = {"paper": TABLES[regime][0].loc["Y"], "ours": ours[0, 0]}
    print("Output, one quarter ahead", pd.DataFrame(output).T.round(3).to_string(), "", sep="\n")


def fit_tables_6_to_8() -> dict[str, float]:
    """Least squares from the medians. Shares fix the shocks' relative sizes alone, so `sd_m` is held."""
    names = [name for name in MODEL.regime(FLOAT).priors if name != "sd_m"]
    start = np.array([MEDIANS[name] for name in names])
    below_one = np.array([MODEL.priors[name].upper == 1 for name in names])

    def params(unbounded: np.ndarray) -> dict[str, float]:
        return MEDIANS | dict(zip(names, np.where(below_one, expit(unbounded), np.exp(unbounded)), strict=True))

    def misses(unbounded: np.ndarray) -> np.ndarray:
        try:
            return (np.sqrt(shares(FLOAT, params(unbounded))) - np.sqrt(TABLES[FLOAT])).ravel()
        except dj.DsgeError:
            return np.ones(np.size(TABLES[FLOAT]))

    return params(least_squares(misses, np.where(below_one, logit(start), np.log(start))).x)


def main() -> None:
    printed = pd.DataFrame(paper.PRIOR_QUANTILES)
    ours = [MODEL.priors[name].quantile(np.array([0.025, 0.5, 0.975])) for name in printed.index]
    print(f"Table 1: largest error in {printed.size} prior quantiles {np.abs(ours - printed.to_numpy()).max():.4f}\n")
    compare("Tables 3-5", ZONE, MEDIANS)
    compare("Tables 6-8", FLOAT, MEDIANS)
    other_rows = {name: MEDIANS[source] for name, source in paper.ROWS_BEHIND_TABLES_6_TO_8.items()}
    compare("Tables 6-8, four parameters from other rows", FLOAT, MEDIANS | other_rows)
    fitted = fit_tables_6_to_8()
    compare("Tables 6-8, all parameters fitted", FLOAT, fitted)
    table = pd.DataFrame({"Table 1": MEDIANS, "fitted": fitted, "other row": other_rows})
    print(table.loc[list(MODEL.regime(FLOAT).priors)].round(4).to_string(na_rep=""))


if __name__ == "__main__":
    main()
