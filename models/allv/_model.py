"""What the paper adds to `_shared/open_economy.py`: employment, the calibration and the priors."""

from functools import lru_cache, partial

from jax import Array

import dsgejax as dj
from dsgejax.priors import beta, inv_gamma_mode_df, normal, truncated_normal

from .._shared import open_economy as economy
from .._shared.raw_series import preparing_with
from .._shared.var_blocks import FISCAL, FOREIGN, Coefficients, VarBlock
from . import _data, _extensions
from ._tables import TABLE_2
from ._variants import VARIANTS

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


def employment(x: dj.Dated, p: dj.Parameters) -> Array:
    """Employment follows hours sluggishly. It is only observed, and affects nothing."""
    return x.E - x[-1].E - (p.beta * (x[+1].E - x.E) + economy.calvo_slope(p.xi_e, p) * (x.H - x.E))


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    deflator = x.pi_c - p.chi_c * (x.pi_mc - x.pi_d)
    return economy.observables(x, p, labour="E", consumer_inflation=deflator)


def build(
    variant: str = "benchmark", foreign: "Coefficients | None" = None, fiscal: "Coefficients | None" = None
) -> dj.Model:
    """Build the model at a published mode.

    Args:
        variant: one of `VARIANTS`, the columns of the paper's Tables 2 to 5, and two that it only describes.
        foreign, fiscal: replace the authors' VAR blocks. Each is a result of `fit_foreign_var` or `fit_fiscal_var`, or
            a dict of `slopes` (lag, 3, 3) and `impact` (3, 3).

    Returns:
        The model, with the priors of the parameters that the variant estimates. It has no data of its own.

    Raises:
        UnknownNameError: if there is no such variant.
        ModelError: if a VAR has other variables, or is not stationary.
    """
    if not isinstance(variant, str) or variant not in VARIANTS:
        raise dj.errors.UnknownNameError(f"Unknown variant of allv {variant!r}. Choose from: {', '.join(VARIANTS)}.")
    column = VARIANTS[variant]
    model = _benchmark(FOREIGN.replaced_by(foreign), FISCAL.replaced_by(fiscal), column.ratios, column.feedback)
    model = model.fix(*(name for name in model.priors if name not in column.mode), **column.fixed)
    model = model.with_parameters(column.mode).with_priors(
        {name: column.priors.get(name) or PRIORS[name] for name in column.mode}
    )
    if column.without_shocks:
        model = model.without_shocks(column.without_shocks)
    if column.without_observables:
        model = model.without_observables(column.without_observables)
    model.name = "allv" if variant == "benchmark" else f"allv ({variant})"
    return model


@lru_cache(maxsize=8)
def _benchmark(foreign: VarBlock, fiscal: VarBlock, ratios: bool, feedback: bool) -> dj.Model:
    """Kept, so that variants which differ in parameters alone share its compiled code."""

    def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
        blocks = fiscal.equations(x, e) | foreign.equations(x, e)
        if feedback:
            blocks |= {name: blocks[name] - effect for name, effect in _extensions.feedback(x, p).items()}
        return economy.equations(x, e, p) | {"employment": employment(x, p)} | blocks

    def observed_as_ratios(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
        return _extensions.ratio_observables(x, p, observables(x, p))

    defaults = TABLE_2["mode"] | CALIBRATED | economy.error_sizes("E") | (_extensions.FEEDBACK if feedback else {})
    renamed = _extensions.RATIOS if ratios else {}
    prepare = preparing_with(_data.make_observables)
    labels = economy.LABELS | {"o_E": "Employment", "o_pic": "Consumption deflator inflation"}
    labels |= {new: labels[old].replace("growth", "over GDP") for old, new in renamed.items()}
    return dj.Model(
        equations,
        variables=f"{economy.VARIABLES} E",
        shocks=economy.SHOCKS,
        parameters=defaults,
        priors={name: PRIORS[name] for name in TABLE_2["mode"]},
        derived=economy.derived,
        observables=observed_as_ratios if ratios else observables,
        measurement_errors={renamed.get(name, name): size for name, size in economy.measurement_errors("E").items()},
        sample=dj.Sample(
            prepare=partial(_extensions.prepare_ratios, prepare) if ratios else prepare,
            presample=39,
            advice=_data.ADVICE,
        ),
        shock_groups=economy.SHOCK_GROUPS,
        labels={name: label for name, label in labels.items() if name not in renamed},
    )
