"""Cúrdia and Finocchiaro (2005), "An Estimated DSGE Model for Sweden with a Monetary Regime Change", IIES
Seminar Paper 740: an exchange rate target zone until 1992, then a float with inflation targeting.
"""

from ._data import make_observables
from ._model import CALIBRATED, PRIORS, build
from ._tables import PRIOR_QUANTILES, ROWS_BEHIND_TABLES_6_TO_8, TABLE_1, VARIANCE_SHARES

__all__ = [
    "CALIBRATED",
    "PRIORS",
    "PRIOR_QUANTILES",
    "ROWS_BEHIND_TABLES_6_TO_8",
    "TABLE_1",
    "VARIANCE_SHARES",
    "build",
    "make_observables",
]
