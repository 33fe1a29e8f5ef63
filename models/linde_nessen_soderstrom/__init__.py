"""The open economy with imperfect pass-through of Lindé, Nessén and Söderström (2004), Riksbank Working Paper 167.

The paper estimates it by matching the responses of a Swedish VAR.
"""

from ._data import fit_foreign_var, rule_bounds, swedish_var
from ._model import RULE, SHOCKS, build, consumption, derived, equations, inflation, policy_rate, profits
from ._tables import CALIBRATED, COLUMNS, DETERMINATE, TABLE, TRADE_WEIGHTS

__all__ = [
    "CALIBRATED",
    "COLUMNS",
    "DETERMINATE",
    "RULE",
    "SHOCKS",
    "TABLE",
    "TRADE_WEIGHTS",
    "build",
    "consumption",
    "derived",
    "equations",
    "fit_foreign_var",
    "inflation",
    "policy_rate",
    "profits",
    "rule_bounds",
    "swedish_var",
]
