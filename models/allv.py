"""Adolfson, Laséen, Lindé and Villani (2007), "Bayesian estimation of an open economy DSGE model with incomplete
pass-through", Journal of International Economics 72(2), 481-511: the euro area.

The equations are in `_open_economy`. This file adds employment, the priors and the paper's variants.
"""

from collections.abc import Mapping
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import dsgejax as dj
from dsgejax.priors import beta, inv_gamma_mode_df, normal, truncated_normal

from . import _euro_data
from . import _open_economy as economy
from ._allv_tables import TABLE_2, TABLE_4, TABLE_5
from ._euro_data import make_observables
from ._var_blocks import FISCAL, FOREIGN, VarBlock, fit_fiscal_var, fit_foreign_var

__all__ = ["TABLE_2", "VARIANTS", "build", "fit_fiscal_var", "fit_foreign_var", "make_observables", "steady_state"]

CALIBRATED = (
    dict(beta=0.999, alpha=0.29, delta=0.013, eta_c=5.0, omega_c=0.31, omega_i=0.55, sigma_a=1e6, sigma_L=1.0)
    | dict(lambda_w=1.05, nu=1.0, mu=1.01, tau_y=0.1771, tau_c=0.1249, g_r=0.2037, rho_pibar=0.975)
    | dict(A_L=7.5, A_q=0.3776, sigma_q=10.62, phi_s=0.0, rho_ld=0.0)
)

_PRIORS = {
    "xi_w xi_d": beta(0.675, 0.05),
    "xi_mc xi_mi xi_x": beta(0.5, 0.1),
    "xi_e": beta(0.675, 0.1),
    "kappa_w kappa_d kappa_mc kappa_mi kappa_x": beta(0.5, 0.15),
    "lambda_d lambda_mc lambda_mi": inv_gamma_mode_df(1.2, 2, shift=1.0),
    "S2": normal(7.694, 1.5),
    "b": beta(0.65, 0.1),
    "eta_i eta_f": inv_gamma_mode_df(1.5, 4, shift=1.0),
    "mu_z": truncated_normal(1.006, 0.0005, lower=1.0),
    "tau_k": beta(0.12, 0.05),
    "tau_w": beta(0.2, 0.05),
    "phi_a": inv_gamma_mode_df(0.01, 2),
    "rho_gz rho_tfp rho_ups rho_zs rho_zc rho_zh rho_rp rho_ld rho_lmc rho_lmi rho_lx": beta(0.85, 0.1),
    "sd_gz sd_ups sd_zc sd_zh": inv_gamma_mode_df(0.2, 2),
    "sd_tfp": inv_gamma_mode_df(0.7, 2),
    "sd_zs": inv_gamma_mode_df(0.4, 2),
    "sd_ld sd_lmc sd_lmi sd_lx": inv_gamma_mode_df(0.3, 2),
    "sd_rp sd_pibar": inv_gamma_mode_df(0.05, 2),
    "sd_R": inv_gamma_mode_df(0.15, 2),
    "rho_R": beta(0.8, 0.05),
    "r_pi": normal(1.7, 0.1),
    "r_dpi": normal(0.3, 0.1),
    "r_x": normal(0.0, 0.05),
    "r_y": normal(0.125, 0.05),
    "r_dy": normal(0.0625, 0.05),
}
PRIORS = {name: prior for names, prior in _PRIORS.items() for name in names.split()}


class Variant(NamedTuple):
    """A column of the paper's tables. `mode` holds the parameters that it estimates."""

    log_marginal_likelihood: float
    mode: Mapping[str, float] = TABLE_2["mode"]
    fixed: Mapping[str, float] = {}
    without_shocks: str = ""
    without_observables: str = ""
    priors: Mapping[str, Any] = {}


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
        -1975.5, TABLE_4["iid"], _WHITE_MARKUPS, priors=dict.fromkeys(("xi_mc", "xi_mi", "xi_x"), PRIORS["xi_d"])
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
}


def employment(x: Any, p: Any) -> Any:
    """Employment follows hours sluggishly. It is only observed, and affects nothing."""
    return x.E - x[-1].E - (p.beta * (x[+1].E - x.E) + economy.calvo_slope(p.xi_e, p) * (x.H - x.E))


def observables(x: Any, p: Any) -> dict[str, Any]:
    deflator = x.pi_c - p.chi_c * (x.pi_mc - x.pi_d)
    return economy.observables(x, p, labour="E", consumer_inflation=deflator)


def steady_state(parameters: Mapping[str, float]) -> dict[str, float]:
    """The levels that the variables deviate from (`y_ss`, `R_ss`, ...), for all `parameters` of `allv` or `ramses`."""
    return {name: float(level) for name, level in economy.levels(SimpleNamespace(**parameters)).items()}


def build(variant: str = "benchmark", foreign: Any = None, fiscal: Any = None) -> dj.Model:
    """The model at the published mode of one of the `VARIANTS`.

    `foreign` and `fiscal` replace the authors' VAR blocks: see `fit_foreign_var` and `fit_fiscal_var`.
    """
    if not isinstance(variant, str) or variant not in VARIANTS:
        raise dj.errors.UnknownNameError(f"Unknown variant of allv {variant!r}. Choose from: {', '.join(VARIANTS)}.")
    column = VARIANTS[variant]
    model = _benchmark(FOREIGN.replaced_by(foreign), FISCAL.replaced_by(fiscal))
    model = model.fix(*(name for name in model.priors if name not in column.mode), **column.fixed)
    model = model.with_parameters(column.mode).with_priors(
        {name: PRIORS[name] for name in column.mode}, **column.priors
    )
    if column.without_shocks:
        model = model.without_shocks(column.without_shocks)
    if column.without_observables:
        model = model.without_observables(column.without_observables)
    model.name = "allv" if variant == "benchmark" else f"allv ({variant})"
    return model


@lru_cache(maxsize=4)
def _benchmark(foreign: VarBlock, fiscal: VarBlock) -> dj.Model:
    """Kept, so that variants which differ in parameters alone share its compiled code."""

    def equations(x: Any, e: Any, p: Any) -> dict[str, Any]:
        blocks = fiscal.equations(x, e) | foreign.equations(x, e)
        return economy.equations(x, e, p) | {"employment": employment(x, p)} | blocks

    return dj.Model(
        equations,
        variables=f"{economy.VARIABLES} E",
        shocks=economy.SHOCKS,
        parameters=TABLE_2["mode"] | CALIBRATED | economy.error_sizes("E"),
        priors={name: PRIORS[name] for name in TABLE_2["mode"]},
        derived=economy.derived,
        observables=observables,
        measurement_errors=economy.measurement_errors("E"),
        sample=dj.Sample(prepare=_euro_data.prepare, presample=39, advice=_euro_data.ADVICE),
        shock_groups=economy.SHOCK_GROUPS,
        labels=economy.LABELS | {"o_E": "Employment", "o_pic": "Consumption deflator inflation"},
    )
