"""Adolfson, Laséen, Lindé and Villani (2007), "Bayesian estimation of an open economy DSGE model with incomplete
pass-through", Journal of International Economics 72(2), 481-511: the euro area.
"""

from .._shared.open_economy import steady_state
from .._shared.var_blocks import fit_fiscal_var, fit_foreign_var
from ._data import make_observables
from ._model import CALIBRATED, PRIORS, build
from ._tables import TABLE_2
from ._variants import VARIANTS

__all__ = [
    "CALIBRATED",
    "PRIORS",
    "TABLE_2",
    "VARIANTS",
    "build",
    "fit_fiscal_var",
    "fit_foreign_var",
    "make_observables",
    "steady_state",
]
