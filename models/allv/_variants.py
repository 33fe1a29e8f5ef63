"""The columns of the paper's tables, each as a change to the benchmark."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from dsgejax.priors import Prior, beta, normal

from ._extensions import FEEDBACK
from ._tables import TABLE_2, TABLE_4, TABLE_5


class Variant(NamedTuple):
    """A column of the paper's tables. `mode` holds the parameters that it estimates."""

    log_marginal_likelihood: float
    mode: Mapping[str, float] = TABLE_2["mode"]
    fixed: Mapping[str, float] = {}
    without_shocks: str = ""
    without_observables: str = ""
    priors: Mapping[str, Prior] = {}
    ratios: bool = False
    feedback: bool = False


_WHITE_MARKUPS = dict(rho_lmc=0.0, rho_lmi=0.0, rho_lx=0.0)

VARIANTS = {
    "benchmark": Variant(-1909.34),
    "variable_utilisation": Variant(-1917.39, TABLE_2["variable"], dict(sigma_a=0.049)),
    # Table 3, which prints no modes.
    "eta_c_0.5": Variant(-2215.94, fixed=dict(eta_c=0.5)),
    "eta_c_1.5": Variant(-1950.81, fixed=dict(eta_c=1.5)),
    "eta_c_10": Variant(-1909.24, fixed=dict(eta_c=10.0)),
    "no_imports": Variant(-1741.37, without_observables="o_dimp"),
    "no_imports_eta_c_0.5": Variant(-1692.05, fixed=dict(eta_c=0.5), without_observables="o_dimp"),
    "no_imports_eta_c_1.5": Variant(-1697.02, fixed=dict(eta_c=1.5), without_observables="o_dimp"),
    "no_imports_eta_c_10": Variant(-1709.31, fixed=dict(eta_c=10.0), without_observables="o_dimp"),
    # Table 4.
    "low_wage_stickiness": Variant(-1918.38, TABLE_4["wages"], dict(xi_w=0.1)),
    "low_price_stickiness": Variant(-1967.99, TABLE_4["prices"], dict(xi_d=0.1)),
    "low_habit": Variant(-1936.70, TABLE_4["habit"], dict(b=0.1)),
    "low_investment_cost": Variant(-1994.00, TABLE_4["invest"], dict(S2=0.1)),
    "low_import_stickiness": Variant(-1986.50, TABLE_4["imports"], dict(xi_mc=0.2, xi_mi=0.2)),
    "low_export_stickiness": Variant(-1937.89, TABLE_4["exports"], dict(xi_x=0.1)),
    "no_working_capital": Variant(-1905.16, TABLE_4["loans"], dict(nu=0.01)),
    "persistent_domestic_markup": Variant(-1915.53, TABLE_4["persist"]),
    "iid_markups": Variant(
        -1975.5, TABLE_4["iid"], _WHITE_MARKUPS, priors=dict.fromkeys(("xi_mc", "xi_mi", "xi_x"), beta(0.675, 0.05))
    ),
    # Table 5.
    "constant_inflation_target": Variant(-1908.58, TABLE_5["target"], dict(sd_pibar=0.0001)),
    "no_technology_shocks": Variant(-1992.90, TABLE_5["tech"], without_shocks="gz tfp ups"),
    "no_preference_shocks": Variant(-1949.38, TABLE_5["taste"], dict(sd_zc=0.01, sd_zh=0.01, rho_zc=0.0, rho_zh=0.0)),
    "no_domestic_markup_shock": Variant(-1910.94, TABLE_5["markup"], without_shocks="ld"),
    "small_trade_markup_shocks": Variant(
        -2038.19, TABLE_5["trade"], dict(sd_lmc=0.3, sd_lmi=0.3, sd_lx=0.3) | _WHITE_MARKUPS
    ),
    "no_risk_or_asymmetric_shocks": Variant(-1931.29, TABLE_5["risk"], without_shocks="rp zs"),
    "no_fiscal_shocks": Variant(-1914.81, TABLE_5["fiscal"], without_shocks="tk tw ty tc g"),
    # Footnote 15 and section 1, which print no results.
    "output_ratios": Variant(math.nan, ratios=True),
    "foreign_feedback": Variant(
        math.nan, TABLE_2["mode"] | FEEDBACK, priors=dict.fromkeys(FEEDBACK, normal(0.0, 0.05)), feedback=True
    ),
}
