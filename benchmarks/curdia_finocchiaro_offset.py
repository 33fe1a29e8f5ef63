"""The parameters from which Cúrdia and Finocchiaro's Tables 6-8 follow, by least squares, beside their Table 1."""

import numpy as np
import pandas as pd
from dsgejax.models import curdia_finocchiaro as paper
from scipy.optimize import least_squares
from scipy.special import expit, logit

import dsgejax as dj

MODEL, MEDIANS, QUARTERS = dj.load("curdia_finocchiaro"), paper.TABLE_1["median"], (1, 4, 20)
_, FLOAT = MODEL.regimes
TABLES = {regime: [pd.DataFrame(paper.VARIANCE_SHARES[regime, h]) for h in QUARTERS] for regime in MODEL.regimes}


def shares(regime: str, params: dict[str, float]) -> np.ndarray:
    variables, shocks = map(list, TABLES[regime][0].axes)
    found = dj.variance_decomposition(dj.solve(MODEL.regime(regime), params), QUARTERS, variables=variables)
    return np.asarray(found.sel(shock=shocks).values)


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
    other_rows = {name: MEDIANS[source] for name, source in paper.ROWS_BEHIND_TABLES_6_TO_8.items()}
    fitted = fit_tables_6_to_8()
    print(f"Mean absolute error {np.abs(shares(FLOAT, fitted) - np.array(TABLES[FLOAT])).mean():.4f}")
    table = pd.DataFrame({"Table 1": MEDIANS, "fitted": fitted, "other row": other_rows})
    print(table.loc[list(MODEL.regime(FLOAT).priors)].round(4).to_string(na_rep=""))


if __name__ == "__main__":
    main()
