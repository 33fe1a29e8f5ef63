"""Ramses, as in Adolfson, Laséen, Lindé and Svensson (2009), "Monetary Policy Trade-Offs in an Estimated
Open-Economy DSGE Model": Sweden, with a new policy rule from 1993Q1.
"""

from .._shared.open_economy import steady_state
from .._shared.var_blocks import fit_fiscal_var, fit_foreign_var
from ._data import make_observables
from ._model import CALIBRATED, PRIORS, build
from ._policies import GAPS, POLICIES, annual_inflation, loss
from ._tables import TABLE_B2

__all__ = [
    "CALIBRATED",
    "GAPS",
    "POLICIES",
    "PRIORS",
    "TABLE_B2",
    "annual_inflation",
    "build",
    "fit_fiscal_var",
    "fit_foreign_var",
    "loss",
    "make_observables",
    "steady_state",
]
