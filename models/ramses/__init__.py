"""Ramses, as in Adolfson, Laséen, Lindé and Svensson (2009), "Monetary Policy Trade-Offs in an Estimated
Open-Economy DSGE Model": Sweden, with a new policy rule from 1993Q1.
"""

from .._shared.open_economy import steady_state
from .._shared.var_blocks import fit_fiscal_var, fit_foreign_var
from ._data import make_observables
from ._model import CALIBRATED, GAPS, PRIORS, build
from ._tables import TABLE_B2

__all__ = [
    "CALIBRATED",
    "GAPS",
    "PRIORS",
    "TABLE_B2",
    "build",
    "fit_fiscal_var",
    "fit_foreign_var",
    "make_observables",
    "steady_state",
]
