"""What Ramses adds to `_shared/open_economy.py`: a calibration with `phi_s > 0`, priors, output gaps and a break."""

from collections.abc import Sequence

from jax import Array

import dsgejax as dj
from dsgejax.priors import beta, inv_gamma_mode_df, normal, truncated_normal

from .._shared import open_economy as economy
from .._shared.raw_series import preparing_with
from .._shared.swedish_series import advice
from .._shared.var_blocks import FISCAL, FOREIGN, Coefficients
from . import _flexible_economy as flexible
from ._data import make_observables
from ._policies import GAPS, PAPER_GROUPS, POLICIES, under_policy
from ._tables import TABLE_B2

CALIBRATED = (
    dict(beta=0.999999, alpha=0.25, delta=0.025, eta_c=5.0, omega_c=0.35, omega_i=0.5, sigma_a=1e6, sigma_L=1.0)
    | dict(lambda_w=1.3, nu=1.0, mu=1.010445, mu_z=1.005455, tau_y=0.3, tau_c=0.24, tau_k=0.0, tau_w=0.3, g_r=0.3)
    | dict(rho_pibar=0.975, A_L=7.5, A_q=0.3776, sigma_q=10.62, rho_ld=0.0, rho_lmc=0.0, rho_lmi=0.0, rho_lx=0.0)
)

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
_GROUPS = {"detailed": economy.SHOCK_GROUPS, "paper": PAPER_GROUPS}


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    return economy.observables(x, p, labour="H", consumer_inflation=x.pi_c)


def build(
    gaps: str | Sequence[str] = (),
    foreign: "Coefficients | None" = None,
    fiscal: "Coefficients | None" = None,
    policy: str = "estimated",
    gap: str = "trend",
    groups: str = "detailed",
) -> dj.Model:
    """Build the model at the published mode.

    Args:
        gaps: "unconditional", "conditional" or "all". Each adds a variable `gap_<name>`, and the flexible-price
            economy. `gap_trend` is always there.
        foreign, fiscal: replace the euro-area VARs that stand in for the authors' unpublished ones. Each is a result
            of `fit_foreign_var` or `fit_fiscal_var`, or a dict of `slopes` (lag, 3, 3) and `impact` (3, 3).
        policy: from 1993Q1. The "estimated" rule; the "simple" rule of the paper's Table 4.1; or the least of its loss
            under "commitment" or "discretion". All but the first have no shocks to policy or to its target.
        gap: the output gap in that simple rule or loss: "trend", "unconditional" or "conditional".
        groups: of the shocks. "detailed" has eight, and "paper" the four of section 4.

    Returns:
        The model, with the regimes "before" and "after" 1993Q1. It has no data of its own.

    Raises:
        UnknownNameError: if there is no such gap, policy or grouping.
        ModelError: if a VAR has other variables, or is not stationary.
    """
    for kind, name, known in (("policy", policy, POLICIES), ("output gap", gap, GAPS), ("groups", groups, _GROUPS)):
        if not isinstance(name, str) or name not in known:
            raise dj.errors.UnknownNameError(f"Unknown {kind} {name!r}. Choose from: {', '.join(known)}.")
    wanted = _wanted([*_wanted(gaps), gap])
    has_potential = wanted != ["trend"]
    abroad = FOREIGN.replaced_by(foreign)
    government = FISCAL.replaced_by(fiscal)
    parameters = TABLE_B2["mode"] | CALIBRATED
    private = {name: value for name, value in parameters.items() if name not in TABLE_B2["before"]}

    def derived(p: dj.Parameters) -> dict[str, Array]:
        one_indexation = dict(kappa_mc=p.kappa_d, kappa_mi=p.kappa_d, kappa_x=p.kappa_d)
        effects = flexible.state_effects(p, private) if "conditional" in wanted else {}
        return economy.derived(p) | one_indexation | effects

    def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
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
        sample=dj.Sample(prepare=preparing_with(make_observables), presample=24, advice=advice("ramses")),
        shock_groups=_GROUPS[groups],
        labels=economy.LABELS | {"o_H": "Hours", "o_pic": "CPI inflation"},
    )
    return under_policy(dj.add_break(model, "1993Q1", TABLE_B2["before"]), policy, gap)


def _wanted(gaps: str | Sequence[str]) -> list[str]:
    given = gaps.replace(",", " ").split() if isinstance(gaps, str) else gaps
    names: Sequence[object] = given if isinstance(given, list | tuple) else [given]
    for name in names:
        if name not in (*GAPS, "all"):
            raise dj.errors.UnknownNameError(f"Unknown output gap {name!r}. Choose from: {', '.join(GAPS)}, all.")
    return [name for name in GAPS if name in ("trend", *names) or "all" in names]
