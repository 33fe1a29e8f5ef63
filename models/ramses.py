"""Ramses, as in Adolfson, Laséen, Lindé and Svensson (2009), "Monetary Policy Trade-Offs in an Estimated
Open-Economy DSGE Model": Sweden, with a new policy rule from 1993Q1.

The equations are in `_open_economy`, here with `phi_s > 0` in the interest parity condition.
"""

from collections.abc import Sequence
from typing import Any

import dsgejax as dj
from dsgejax.priors import beta, inv_gamma_mode_df, normal, truncated_normal

from . import _flexible_economy as flexible
from . import _open_economy as economy
from . import _swedish_data
from ._raw_series import holds_observables
from ._swedish_data import ramses_observables as make_observables
from ._tables import read_table
from ._var_blocks import FISCAL, FOREIGN, fit_fiscal_var, fit_foreign_var
from .allv import steady_state

__all__ = ["GAPS", "TABLE_B2", "build", "fit_fiscal_var", "fit_foreign_var", "make_observables", "steady_state"]

GAPS = ("trend", "unconditional", "conditional")

CALIBRATED = (
    dict(beta=0.999999, alpha=0.25, delta=0.025, eta_c=5.0, omega_c=0.35, omega_i=0.5, sigma_a=1e6, sigma_L=1.0)
    | dict(lambda_w=1.3, nu=1.0, mu=1.010445, mu_z=1.005455, tau_y=0.3, tau_c=0.24, tau_k=0.0, tau_w=0.3, g_r=0.3)
    | dict(rho_pibar=0.975, A_L=7.5, A_q=0.3776, sigma_q=10.62, rho_ld=0.0, rho_lmc=0.0, rho_lmi=0.0, rho_lx=0.0)
)

# The mode under the instrument rule, its standard deviation from the Hessian, and both until 1992Q4.
TABLE_B2 = read_table("""
name          mode       sd   before sd_before
xi_w         0.719    0.045        -         -
xi_d         0.712    0.039        -         -
xi_mc        0.868    0.018        -         -
xi_mi        0.933    0.010        -         -
xi_x         0.898    0.019        -         -
kappa_w      0.445    0.124        -         -
kappa_d      0.180    0.051        -         -
lambda_d     1.192    0.049        -         -
lambda_mc    1.020    0.028        -         -
lambda_mi    1.137    0.051        -         -
S2           7.951    1.295        -         -
b            0.626    0.044        -         -
eta_i        1.239    0.031        -         -
eta_f        1.577    0.204        -         -
phi_a        0.038    0.026        -         -
phi_s        0.493    0.067        -         -
rho_gz       0.790    0.065        -         -
rho_tfp      0.966    0.006        -         -
rho_ups      0.750    0.077        -         -
rho_rp       0.852    0.059        -         -
rho_zc       0.919    0.034        -         -
rho_zh       0.382    0.082        -         -
rho_zs       0.722    0.052        -         -
sd_gz        0.127    0.025        -         -
sd_tfp       0.457    0.051        -         -
sd_ups       0.441    0.069        -         -
sd_zs        0.199    0.030        -         -
sd_zc        0.177    0.035        -         -
sd_zh        0.470    0.051        -         -
sd_rp        0.454    0.157        -         -
sd_ld        0.656    0.064        -         -
sd_lmc       0.838    0.081        -         -
sd_lmi       1.604    0.159        -         -
sd_lx        0.753    0.115        -         -
rho_R        0.882    0.019    0.912     0.019
r_pi         1.697    0.097    1.676     0.100
r_dpi        0.132    0.024    0.210     0.052
r_x         -0.058    0.029   -0.042     0.032
r_y          0.081    0.040    0.100     0.042
r_dy         0.100    0.012    0.125     0.043
sd_R         0.135    0.029    0.465     0.108
sd_pibar     0.081    0.037    0.372     0.061
""")

_PRIORS = {
    "xi_w xi_d xi_mc xi_mi xi_x": beta(0.75, 0.05),
    "kappa_w kappa_d phi_s": beta(0.5, 0.15),
    "lambda_d lambda_mc lambda_mi": truncated_normal(1.2, 0.05, lower=1.0),
    "S2": normal(7.694, 1.5),
    "b": beta(0.65, 0.1),
    "eta_i eta_f": inv_gamma_mode_df(1.5, 4, shift=1.0),
    "phi_a": inv_gamma_mode_df(0.01, 2),
    "rho_gz rho_tfp rho_ups rho_rp rho_zc rho_zh rho_zs": beta(0.75, 0.1),
    "sd_gz sd_ups sd_zc": inv_gamma_mode_df(0.2, 2),
    "sd_tfp": inv_gamma_mode_df(0.7, 2),
    "sd_zs": inv_gamma_mode_df(0.4, 2),
    "sd_zh sd_ld sd_lmc sd_lmi sd_lx": inv_gamma_mode_df(1.0, 2),
    "sd_rp sd_pibar": inv_gamma_mode_df(0.05, 2),
    "sd_R": inv_gamma_mode_df(0.15, 2),
    "rho_R": beta(0.8, 0.05),
    "r_pi": truncated_normal(1.7, 0.1, lower=1.0),
    "r_dpi": normal(0.3, 0.1),
    "r_x": normal(0.0, 0.05),
    "r_y": normal(0.125, 0.05),
    "r_dy": normal(0.0625, 0.05),
}
PRIORS = {name: prior for names, prior in _PRIORS.items() for name in names.split()}


def observables(x: Any, p: Any) -> dict[str, Any]:
    return economy.observables(x, p, labour="H", consumer_inflation=x.pi_c)


def build(gaps: str | Sequence[str] = (), foreign: Any = None, fiscal: Any = None) -> dj.Model:
    """The model at the published mode, with the regimes "before" and "after" 1993Q1.

    The variable `gap_trend` is always there. `gaps` adds `gap_unconditional`, `gap_conditional` or "all", and
    with them the flexible-price economy. `foreign` and `fiscal` replace the euro-area VARs that stand in for the
    authors' unpublished ones: see `fit_foreign_var` and `fit_fiscal_var`.
    """
    wanted = _wanted(gaps)
    has_potential = wanted != ["trend"]
    abroad, government = FOREIGN.replaced_by(foreign), FISCAL.replaced_by(fiscal)
    parameters = TABLE_B2["mode"] | CALIBRATED
    private = {name: value for name, value in parameters.items() if name not in TABLE_B2["before"]}

    def derived(p: Any) -> dict[str, Any]:
        one_indexation = dict(kappa_mc=p.kappa_d, kappa_mi=p.kappa_d, kappa_x=p.kappa_d)
        effects = flexible.state_effects(p, private) if "conditional" in wanted else {}
        return economy.derived(p) | one_indexation | effects

    def equations(x: Any, e: Any, p: Any) -> dict[str, Any]:
        residuals = economy.equations(x, e, p) | government.equations(x, e) | abroad.equations(x, e)
        residuals["gap_trend"] = x.gap_trend - x.y
        if "unconditional" in wanted:
            residuals["gap_unconditional"] = x.gap_unconditional - (x.y - x.y_flex)
        if "conditional" in wanted:
            residuals["gap_conditional"] = x.gap_conditional - (x.y - flexible.conditional_potential(x, p))
        return residuals | flexible.equations(x, p) if has_potential else residuals

    model = dj.Model(
        equations,
        name="ramses",
        variables=[
            *economy.VARIABLES.split(),
            *(f"gap_{name}" for name in wanted),
            *(flexible.VARIABLES if has_potential else ()),
        ],
        shocks=economy.SHOCKS,
        parameters=parameters | economy.error_sizes("H"),
        priors={name: PRIORS[name] for name in TABLE_B2["mode"]},
        derived=derived,
        observables=observables,
        measurement_errors=economy.measurement_errors("H"),
        sample=dj.Sample(prepare=_prepare, presample=24, advice=_swedish_data.advice("ramses")),
        shock_groups=economy.SHOCK_GROUPS,
        labels=economy.LABELS | {"o_H": "Hours", "o_pic": "CPI inflation"},
    )
    return dj.add_break(model, "1993Q1", TABLE_B2["before"])


def _wanted(gaps: Any) -> list[str]:
    names = gaps.replace(",", " ").split() if isinstance(gaps, str) else gaps
    names = names if isinstance(names, list | tuple) else [names]
    for name in names:
        if name not in (*GAPS, "all"):
            raise dj.errors.UnknownNameError(f"Unknown output gap {name!r}. Choose from: {', '.join(GAPS)}, all.")
    return [name for name in GAPS if name in ("trend", *names) or "all" in names]


def _prepare(table: Any) -> Any:
    return table if holds_observables(table) else make_observables(table)
