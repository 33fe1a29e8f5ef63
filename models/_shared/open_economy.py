"""The log-linear open economy of Adolfson, Laséen, Lindé and Villani (2007), which `allv` and `ramses` share.

Quantities are scaled by the unit-root technology level, and prices by the domestic price. Variables are in
percent of their steady state, except net foreign assets `a`, which are a level. Rates are quarterly.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import cast

import jax.numpy as jnp
from jax import Array

import dsgejax as dj

Equations = dict[str, Array]

FIXED_UTILISATION = 1e6  # the papers' value of `sigma_a` for "no variable capital utilisation"
SECTORS = ("d", "mc", "mi", "x")
AUTOREGRESSIVE = ("gz", "tfp", "ups", "zs", "zc", "zh", "rp", "ld", "lmc", "lmi", "lx", "pibar")

VARIABLES = (
    "pi_d pi_mc pi_mi pi_x pi_c v_d v_mc v_mi v_x v_w mc_d mc_mc mc_mi mc_x w H c i c_d c_m i_d i_m ex imp y "
    "psi Q kbar k u rk R Rf dS x a p_mc p_mi p_c p_i p_x p_f q m gm "
    "gz tfp ups zs zc zh rp ld lmc lmi lx pibar tk tw ty tc g pi_s y_s R_s"
)
SHOCKS = "gz tfp ups zs zc zh rp ld lmc lmi lx pibar R tk tw ty tc g pis ys Rs"
SHOCK_GROUPS = {
    "technology": "gz tfp ups",
    "preferences": "zc zh",
    "domestic markup": "ld",
    "trade markups": "lmc lmi lx",
    "risk premium": "rp",
    "monetary policy": "R pibar",
    "fiscal": "tk tw ty tc g",
    "foreign": "zs pis ys Rs",
}
LABELS = {
    "o_pi": "Domestic inflation",
    "o_dw": "Real wage growth",
    "o_dc": "Consumption growth",
    "o_di": "Investment growth",
    "o_x": "Real exchange rate",
    "o_R": "Interest rate",
    "o_dy": "GDP growth",
    "o_dex": "Export growth",
    "o_dimp": "Import growth",
    "o_pii": "Investment deflator inflation",
    "o_dys": "Foreign GDP growth",
    "o_pis": "Foreign inflation",
    "o_Rs": "Foreign interest rate",
}


def levels(p: dj.Parameters) -> dict[str, Array]:
    """The steady state, with no foreign assets, a constant exchange rate and no domestic profits."""
    pi_ss = p.mu / p.mu_z
    R_ss = (p.mu - p.tau_k * p.beta) / ((1 - p.tau_k) * p.beta)
    Rf_ss = 1 + p.nu * (R_ss - 1)
    pc_ss = (1 - p.omega_c + p.omega_c * p.lambda_mc ** (1 - p.eta_c)) ** (1 / (1 - p.eta_c))
    pinv_ss = (1 - p.omega_i + p.omega_i * p.lambda_mi ** (1 - p.eta_i)) ** (1 / (1 - p.eta_i))
    rk_ss = pinv_ss * (p.mu_z - p.beta * (1 - p.delta)) / ((1 - p.tau_k) * p.beta)
    w_ss = (1 - p.alpha) * ((p.alpha / rk_ss) ** p.alpha / p.lambda_d) ** (1 / (1 - p.alpha)) / Rf_ss
    ik = 1 - (1 - p.delta) / p.mu_z

    # Home and imported goods per unit of each basket.
    cd_c, cm_c = (1 - p.omega_c) * pc_ss**p.eta_c, p.omega_c * (pc_ss / p.lambda_mc) ** p.eta_c
    id_i, im_i = (1 - p.omega_i) * pinv_ss**p.eta_i, p.omega_i * (pinv_ss / p.lambda_mi) ** p.eta_i
    # Capital, output and consumption per hour.
    kH = p.alpha / (1 - p.alpha) * p.mu_z * w_ss * Rf_ss / rk_ss
    yH = (kH / p.mu_z) ** p.alpha / p.lambda_d
    cH = ((1 - p.g_r) * yH - (id_i + im_i) * ik * kH) / (cd_c + cm_c)

    psi_c = (p.mu_z - p.beta * p.b) / ((p.mu_z - p.b) * (1 + p.tau_c) * pc_ss)
    H_ss = ((1 - p.tau_y) / (1 + p.tau_w) * w_ss * psi_c / (p.lambda_w * p.A_L * cH)) ** (1 / (1 + p.sigma_L))
    c_ss, k_ss, y_ss, i_ss = cH * H_ss, kH * H_ss, yH * H_ss, ik * kH * H_ss
    q_ss = (p.A_q * c_ss / ((1 - p.tau_k) * psi_c * (R_ss - 1))) ** (1 / p.sigma_q)

    # Import shares of spending, and how far they exceed the shares of volume.
    s_c, s_i = p.lambda_mc * cm_c / pc_ss, p.lambda_mi * im_i / pinv_ss
    chi_c, chi_i = p.eta_c * (s_c - cm_c / (cd_c + cm_c)), p.eta_i * (s_i - im_i / (id_i + im_i))
    return (
        dict(pi_ss=pi_ss, R_ss=R_ss, Rf_ss=Rf_ss, pc_ss=pc_ss, pinv_ss=pinv_ss, rk_ss=rk_ss, w_ss=w_ss)
        | dict(H_ss=H_ss, c_ss=c_ss, k_ss=k_ss, y_ss=y_ss, i_ss=i_ss, g_ss=p.g_r * y_ss, psi_ss=psi_c / c_ss)
        | dict(cd_ss=cd_c * c_ss, cm_ss=cm_c * c_ss, id_ss=id_i * i_ss, im_ss=im_i * i_ss)
        | dict(ex_ss=cm_c * c_ss + im_i * i_ss, q_ss=q_ss, m_ss=p.nu * w_ss * H_ss + q_ss)
        | dict(ik=ik, s_c=s_c, s_i=s_i, chi_c=chi_c, chi_i=chi_i)
    )


def steady_state(parameters: Mapping[str, float]) -> dict[str, float]:
    """Compute the levels that the variables deviate from.

    Args:
        parameters: all those of `allv` or `ramses`, such as `model.parameters`.

    Returns:
        The levels (`y_ss`, `R_ss`, ...) and the import shares, by name.
    """
    p = cast(dj.Parameters, SimpleNamespace(**parameters))  # plain numbers serve as well as traced ones
    return {name: float(level) for name, level in levels(p).items()}


def calvo_slope(xi: Array, p: dj.Parameters) -> Array:
    return (1 - xi) * (1 - p.beta * xi) / xi


def derived(p: dj.Parameters) -> dict[str, Array]:
    """The steady state and the composite coefficients.

    The published size of a shock is that of a rescaled one, with coefficient one when its equation is solved
    for its own variable. The factors `sc_...` turn it back into the structural shock.
    """
    f_w = calvo_slope(p.xi_w, p) / (1 + p.sigma_L * p.lambda_w / (p.lambda_w - 1))
    return levels(p) | dict(
        f_w=f_w,
        d_k=p.beta * (1 - p.delta) / p.mu_z,
        t_k=p.tau_k / (1 - p.tau_k),
        t_y=p.tau_y / (1 - p.tau_y),
        t_w=p.tau_w / (1 + p.tau_w),
        t_c=p.tau_c / (1 + p.tau_c),
        sc_zh=1 + (1 + p.beta) / f_w,
        sc_ups=p.mu_z**2 * p.S2 * (1 + p.beta),
        sc_zc=(p.mu_z**2 + p.beta * p.b**2) / ((p.mu_z - p.b) * (p.mu_z - p.beta * p.b * p.rho_zc)),
    )


def price_setting(x: dj.Dated, p: dj.Parameters) -> Equations:
    """Four Phillips curves in `v`, the inflation that indexation does not account for."""
    equations = {}
    for sector in SECTORS:
        pi, v = f"pi_{sector}", f"v_{sector}"
        kappa = p[f"kappa_{sector}"]
        cost = calvo_slope(p[f"xi_{sector}"], p) * x[f"mc_{sector}"] + (1 + p.beta * kappa) * x[f"l{sector}"]
        equations[f"indexation_{sector}"] = x[v] - (x[pi] - kappa * x[-1][pi] - (1 - kappa) * x.pibar)
        equations[f"phillips_{sector}"] = x[v] - (p.beta * x[+1][v] + cost)
    return equations


def wage_setting(x: dj.Dated, p: dj.Parameters) -> Equations:
    indexation = p.kappa_w * x[-1].pi_c + (1 - p.kappa_w) * x.pibar
    wedge = p.sigma_L * x.H - x.psi + p.t_y * x.ty + p.t_w * x.tw - x.w + p.sc_zh * x.zh
    return {
        "indexation_w": x.v_w - (x.w - x[-1].w + x.pi_d - indexation),
        "wages": x.v_w - (p.beta * x[+1].v_w + p.f_w * wedge),
    }


def costs(x: dj.Dated, p: dj.Parameters) -> Equations:
    return {
        "cost_d": x.mc_d - (p.alpha * x.rk + (1 - p.alpha) * (x.w + x.Rf) - x.tfp),
        "rental_rate": x.rk - (x.w + x.Rf + x.H - x.k + x.gz),
        "working_capital": x.Rf - p.nu * p.R_ss / p.Rf_ss * x[-1].R,
        "cost_mc": x.mc_mc + x.p_f + x.p_mc,
        "cost_mi": x.mc_mi + x.p_f + x.p_mi,
        "cost_x": x.mc_x - (x.p_f - x.p_x),
    }


def households(x: dj.Dated, p: dj.Parameters) -> Equations:
    last, ahead = x[-1], x[+1]
    habit = p.b * p.mu_z * (last.c + p.beta * ahead.c - x.gz + p.beta * ahead.gz)
    price = (p.mu_z - p.beta * p.b) * (x.psi + x.p_c + p.t_c * x.tc)
    taste = p.sc_zc * (p.mu_z * x.zc - p.beta * p.b * ahead.zc)
    discount = ahead.psi - x.psi - ahead.gz
    net_rate = (1 - p.beta * p.tau_k / p.mu) * x.R - p.t_k * (1 - p.beta / p.mu) * ahead.tk
    adjustment = (x.i - last.i + x.gz) - p.beta * (ahead.i - x.i + ahead.gz)
    return {
        "consumption": (p.mu_z**2 + p.beta * p.b**2) * x.c - (habit + (p.mu_z - p.b) * (taste - price)),
        "bonds": discount + net_rate - ahead.pi_d,
        "investment": p.mu_z**2 * p.S2 * adjustment - (x.Q - x.p_i + p.sc_ups * x.ups),
        "value_of_capital": x.Q - (discount + p.d_k * ahead.Q + (1 - p.d_k) * (ahead.rk - p.t_k * ahead.tk)),
        "accumulation": x.kbar - ((1 - p.ik) * (last.kbar - x.gz) + p.ik * (x.i + p.sc_ups * x.ups)),
        "utilisation": x.u - (x.rk - p.t_k * x.tk) / p.sigma_a,
        "capital_services": x.k - (last.kbar + x.u),
        "uip": x.R - x.R_s - ((1 - p.phi_s) * ahead.dS - p.phi_s * x.dS - p.phi_a * x.a + x.rp),
    }


def utilisation_cost(x: dj.Dated, p: dj.Parameters) -> Array:
    return (1 - p.tau_k) * p.rk_ss * p.k_ss / p.mu_z * x.u


def markets(x: dj.Dated, p: dj.Parameters) -> Equations:
    uses = p.cd_ss * x.c_d + p.id_ss * x.i_d + p.g_ss * x.g + p.ex_ss * x.ex + utilisation_cost(x, p)
    return {
        "home_consumption": x.c_d - (x.c + p.eta_c * x.p_c),
        "imported_consumption": x.c_m - (x.c - p.eta_c * (x.p_mc - x.p_c)),
        "home_investment": x.i_d - (x.i + p.eta_i * x.p_i),
        "imported_investment": x.i_m - (x.i - p.eta_i * (x.p_mi - x.p_i)),
        "exports": x.ex - (x.y_s + x.zs - p.eta_f * x.p_x),
        "imports": x.imp - (p.cm_ss * x.c_m + p.im_ss * x.i_m) / p.ex_ss,
        "production": x.y - p.lambda_d * (x.tfp + p.alpha * (x.k - x.gz) + (1 - p.alpha) * x.H),
        "resources": p.y_ss * x.y - uses,
        "foreign_assets": x.a - (p.R_ss / p.mu * x[-1].a + p.ex_ss * ((x.ex - x.mc_x) - (x.imp - x.p_f))),
        "consumption_price": x.p_c - p.s_c * x.p_mc,
        "investment_price": x.p_i - p.s_i * x.p_mi,
        "real_exchange_rate": x.x + x.p_f + x.p_c,
    }


def relative_prices(x: dj.Dated, p: dj.Parameters) -> Equations:
    return {
        "relative_price_mc": x.p_mc - (x[-1].p_mc + x.pi_mc - x.pi_d),
        "relative_price_mi": x.p_mi - (x[-1].p_mi + x.pi_mi - x.pi_d),
        "relative_price_x": x.p_x - (x[-1].p_x + x.pi_x - x.pi_s),
        "relative_price_f": x.p_f - (x[-1].p_f + x.pi_d - x.pi_s - x.dS),
        "cpi": x.pi_c - ((1 - p.s_c) * x.pi_d + p.s_c * x.pi_mc),
    }


def money(x: dj.Dated, p: dj.Parameters) -> Equations:
    return {
        "cash": p.sigma_q * x.q - (p.t_k * x.tk - x.psi - p.R_ss / (p.R_ss - 1) * x[-1].R),
        "loans": p.m_ss * x.m - (p.nu * p.w_ss * p.H_ss * (x.w + x.H) + p.q_ss * x.q),
        "money_growth": x.gm - (x.m - x[-1].m + x.pi_d + x.gz),
    }


def policy_rule(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> Equations:
    last = x[-1]
    target = x.pibar + p.r_pi * (last.pi_c - x.pibar) + p.r_y * last.y + p.r_x * last.x
    changes = p.r_dpi * (x.pi_c - last.pi_c) + p.r_dy * (x.y - last.y)
    return {"rule": x.R - (p.rho_R * last.R + (1 - p.rho_R) * target + changes + p.sd_R * e.R)}


def processes(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> Equations:
    estimated = {z: x[z] - (p[f"rho_{z}"] * x[-1][z] + p[f"sd_{z}"] * e[z]) for z in AUTOREGRESSIVE}
    return estimated | {tax: x[tax] - (0.9 * x[-1][tax] + e[tax]) for tax in ("tk", "tw")}


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> Equations:
    """Everything but the fiscal and foreign VARs."""
    return {
        **price_setting(x, p),
        **wage_setting(x, p),
        **costs(x, p),
        **households(x, p),
        **markets(x, p),
        **relative_prices(x, p),
        **money(x, p),
        **policy_rule(x, e, p),
        **processes(x, e, p),
    }


def annual(gross: Array, deviation: Array) -> Array:
    """A quarterly rate in percent a year, from its gross steady state and its log deviation."""
    return 400 * (gross - 1) + 4 * gross * deviation


def upkeep(x: dj.Dated, p: dj.Parameters) -> Array:
    """Where utilisation varies, its costs count as investment."""
    return jnp.where(p.sigma_a < FIXED_UTILISATION, 1 / (p.id_ss + p.im_ss), 0.0) * utilisation_cost(x, p)


def observables(x: dj.Dated, p: dj.Parameters, labour: str, consumer_inflation: Array) -> dict[str, Array]:
    """The 15 series. National accounts add up home and imported goods, where the model has CES baskets."""

    def change(name: str) -> Array:
        return x[name] - x[-1][name]

    trend = 100 * jnp.log(p.mu_z) + x.gz
    return {
        "o_pi": annual(p.pi_ss, x.pi_d),
        "o_dw": trend + change("w"),
        "o_dc": trend + change("c") + p.chi_c * change("p_mc"),
        "o_di": trend + change("i") + p.chi_i * change("p_mi") + upkeep(x, p) - upkeep(x[-1], p),
        "o_x": x.x,
        "o_R": annual(p.R_ss, x.R),
        f"o_{labour}": x[labour],
        "o_dy": trend + change("y"),
        "o_dex": trend + change("ex"),
        "o_dimp": trend + change("imp"),
        "o_pic": annual(p.pi_ss, consumer_inflation + p.t_c * change("tc")),
        "o_pii": annual(p.pi_ss, x.pi_d + (p.s_i - p.chi_i) * (x.pi_mi - x.pi_d)),
        "o_dys": trend + change("y_s") + change("zs"),
        "o_pis": annual(p.pi_ss, x.pi_s),
        "o_Rs": annual(p.R_ss, x.R_s),
    }


def error_sizes(labour: str) -> dict[str, float]:
    """The parameter `me_<series>` is the standard deviation of the measurement error in `o_<series>`."""
    variances = dict.fromkeys(("dw", "dc", "dy"), 0.1)
    variances |= dict.fromkeys(("pi", "di", "x", labour, "dex", "dimp", "pic", "pii"), 0.2)
    return {f"me_{series}": variance**0.5 for series, variance in variances.items()}


def measurement_errors(labour: str) -> dict[str, str]:
    return {name.replace("me_", "o_", 1): name for name in error_sizes(labour)}
