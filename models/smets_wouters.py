"""Smets and Wouters (2007), "Shocks and Frictions in US Business Cycles", AER 97(3), 586-606.

These are the equations that the authors estimated. Unlike in the printed article, `b` enters the consumption
equation with coefficient one, and `u_i` enters capital accumulation without the factor `1 + bg`.
"""

from pathlib import Path

from jax import Array

import dsgejax as dj
from dsgejax.priors import beta, gamma, inv_gamma_dynare, normal

CALIBRATED = dict(delta=0.025, lambda_w=1.5, g_y=0.18, eps_p=10.0, eps_w=10.0)

# The authors' posterior mode, and their prior.
ESTIMATED = {
    "sd_a": (0.45178828166212176, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "sd_b": (0.24246070101377046, inv_gamma_dynare(0.1, 2.0, lower=0.025, upper=5.0)),
    "sd_g": (0.5200103192082884, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "sd_i": (0.45010690608083065, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "sd_r": (0.23983932548400175, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "sd_p": (0.141123850778673, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "sd_w": (0.24439160123349973, inv_gamma_dynare(0.1, 2.0, lower=0.01, upper=3.0)),
    "rho_a": (0.9587740953362461, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_b": (0.18243934512556007, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_g": (0.9761614150464989, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_i": (0.7095693238736019, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_r": (0.1271314763130675, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_p": (0.9038073405580113, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "rho_w": (0.9718537740244471, beta(0.5, 0.2, lower=0.001, upper=0.9999)),
    "mu_p": (0.7448718466831306, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "mu_w": (0.8881459266182488, beta(0.5, 0.2, lower=0.01, upper=0.9999)),
    "varphi": (5.488197009060616, normal(4.0, 1.5, lower=2.0, upper=15.0)),
    "sigma_c": (1.3951928979514387, normal(1.5, 0.375, lower=0.25, upper=3.0)),
    "h": (0.7124006351787524, beta(0.7, 0.1, lower=0.001, upper=0.99)),
    "xi_w": (0.737541323772002, beta(0.5, 0.1, lower=0.3, upper=0.95)),
    "sigma_l": (1.9198838416864004, normal(2.0, 0.75, lower=0.25, upper=10.0)),
    "xi_p": (0.6562662602975502, beta(0.5, 0.1, lower=0.5, upper=0.95)),
    "iota_w": (0.5919983094973862, beta(0.5, 0.15, lower=0.01, upper=0.99)),
    "iota_p": (0.22835401911534914, beta(0.5, 0.15, lower=0.01, upper=0.99)),
    "psi": (0.5472131292389921, beta(0.5, 0.15, lower=0.01, upper=1.0)),
    "phi_p": (1.6149795879763305, normal(1.25, 0.125, lower=1.0, upper=3.0)),
    "r_pi": (2.029467403441132, normal(1.5, 0.25, lower=1.0, upper=3.0)),
    "rho": (0.8153248720213849, beta(0.75, 0.1, lower=0.5, upper=0.975)),
    "r_y": (0.08468690532858184, normal(0.125, 0.05, lower=0.001, upper=0.5)),
    "r_dy": (0.22292570806394757, normal(0.125, 0.05, lower=0.001, upper=0.5)),
    "pi_bar": (0.8179822205381722, gamma(0.625, 0.1, lower=0.1, upper=2.0)),
    "beta_bar": (0.16065411471321542, gamma(0.25, 0.1, lower=0.01, upper=2.0)),
    "l_bar": (-0.10306516698580762, normal(0.0, 2.0, lower=-10.0, upper=10.0)),
    "gamma_bar": (0.43202637481051603, normal(0.4, 0.1, lower=0.1, upper=0.8)),
    "rho_ga": (0.5261212194708431, normal(0.5, 0.25, lower=0.01, upper=2.0)),
    "alpha": (0.19280045641815527, normal(0.3, 0.05, lower=0.01, upper=1.0)),
}

REAL_SIDE = "y c i q ks z k rk mc mrs l w rr".split()  # noqa: SIM905


def derived(p: dj.Parameters) -> dict[str, Array]:
    """The steady state's ratios and the composite coefficients."""
    growth = 1 + p.gamma_bar / 100
    discount = 1 / (1 + p.beta_bar / 100)
    bg = discount * growth ** (1 - p.sigma_c)
    rk_ss = growth**p.sigma_c / discount - (1 - p.delta)
    w_ss = (p.alpha**p.alpha * (1 - p.alpha) ** (1 - p.alpha) / (p.phi_p * rk_ss**p.alpha)) ** (1 / (1 - p.alpha))
    k_y = p.phi_p * ((1 - p.alpha) / p.alpha * rk_ss / w_ss) ** (p.alpha - 1)
    i_k = 1 - (1 - p.delta) / growth
    i_y = i_k * growth * k_y
    c_y = 1 - p.g_y - i_y
    hg = p.h / growth
    return dict(
        gamma=growth,
        bg=bg,
        rk_ss=rk_ss,
        k_y=k_y,
        i_k=i_k,
        i_y=i_y,
        c_y=c_y,
        hg=hg,
        c_l=(p.sigma_c - 1) * (1 - p.alpha) / p.alpha * rk_ss * k_y / (c_y * p.lambda_w * p.sigma_c * (1 + hg)),
        c_r=(1 - hg) / (p.sigma_c * (1 + hg)),
        q_1=(1 - p.delta) / (rk_ss + 1 - p.delta),
        s_p=(1 - p.xi_p) * (1 - bg * p.xi_p) / (p.xi_p * ((p.phi_p - 1) * p.eps_p + 1)),
        s_w=(1 - p.xi_w) * (1 - bg * p.xi_w) / (p.xi_w * ((p.lambda_w - 1) * p.eps_w + 1)),
        r_bar=100 * ((1 + p.pi_bar / 100) * growth**p.sigma_c / discount - 1),
    )


def real_side(x: dj.Dated, p: dj.Parameters, suffix: str = "") -> dict[str, Array]:
    """The equations that hold for the actual economy and, with the suffix `_flex`, under flexible prices."""
    y, c, i, q, ks, z, k, rk, mc, mrs, hours, w, rr = (x[name + suffix] for name in REAL_SIDE)
    c_lag, i_lag, k_lag = (x[-1][name + suffix] for name in ("c", "i", "k"))
    c_next, i_next, q_next, rk_next, hours_next = (x[+1][name + suffix] for name in ("c", "i", "q", "rk", "l"))
    adjustment = p.gamma**2 * p.varphi
    equations = {
        "resources": y - (p.c_y * c + p.i_y * i + p.rk_ss * p.k_y * z + x.g),
        "consumption": c - ((p.hg * c_lag + c_next) / (1 + p.hg) + p.c_l * (hours - hours_next) - p.c_r * rr + x.b),
        "investment": i - ((i_lag + p.bg * i_next + q / adjustment) / (1 + p.bg) + x.u_i),
        "value_of_capital": q - (p.q_1 * q_next + (1 - p.q_1) * rk_next - rr + x.b / p.c_r),
        "production": y - p.phi_p * (p.alpha * ks + (1 - p.alpha) * hours + x.a),
        "capital_services": ks - (k_lag + z),
        "utilisation": z - (1 - p.psi) / p.psi * rk,
        "accumulation": k - ((1 - p.i_k) * k_lag + p.i_k * (i + adjustment * x.u_i)),
        "rental_rate": rk - (w + hours - ks),
        "marginal_cost": mc - (p.alpha * rk + (1 - p.alpha) * w - x.a),
        "substitution": mrs - (p.sigma_l * hours + (c - p.hg * c_lag) / (1 - p.hg)),
    }
    return {name + suffix: residual for name, residual in equations.items()}


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The residuals, by name."""
    last, ahead = x[-1], x[+1]
    gap, last_gap = x.y - x.y_flex, last.y - last.y_flex
    inflation = (p.iota_p * last.pi + p.bg * ahead.pi + p.s_p * x.mc) / (1 + p.bg * p.iota_p)
    indexation = p.iota_w * last.pi - (1 + p.bg * p.iota_w) * x.pi
    wage = (last.w + p.bg * (ahead.w + ahead.pi) + indexation + p.s_w * (x.mrs - x.w)) / (1 + p.bg)
    rate = p.rho * last.r + (1 - p.rho) * (p.r_pi * x.pi + p.r_y * gap) + p.r_dy * (gap - last_gap)
    return {
        **real_side(x, p),
        **real_side(x, p, "_flex"),
        "prices_flex": x.mc_flex,
        "wages_flex": x.w_flex - x.mrs_flex,
        "fisher": x.rr - (x.r - ahead.pi),
        "prices": x.pi - (inflation + x.u_p),
        "wages": x.w - (wage + x.u_w),
        "rule": x.r - (rate + x.u_r),
        "technology": x.a - (p.rho_a * last.a + p.sd_a * e.a),
        "risk_premium": x.b - (p.rho_b * last.b + p.sd_b * e.b),
        "spending": x.g - (p.rho_g * last.g + p.sd_g * e.g + p.rho_ga * p.sd_a * e.a),
        "investment_shock": x.u_i - (p.rho_i * last.u_i + p.sd_i * e.i),
        "policy_shock": x.u_r - (p.rho_r * last.u_r + p.sd_r * e.r),
        "price_markup": x.u_p - (p.rho_p * last.u_p + p.sd_p * (e.p - p.mu_p * e[-1].p)),
        "wage_markup": x.u_w - (p.rho_w * last.u_w + p.sd_w * (e.w - p.mu_w * e[-1].w)),
    }


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """The model's counterpart of each column of the data."""
    return {
        "dy": p.gamma_bar + x.y - x[-1].y,
        "dc": p.gamma_bar + x.c - x[-1].c,
        "dinve": p.gamma_bar + x.i - x[-1].i,
        "dw": p.gamma_bar + x.w - x[-1].w,
        "labobs": p.l_bar + x.l,
        "pinfobs": p.pi_bar + x.pi,
        "robs": p.r_bar + x.r,
    }


_SHOCKS = {
    "a": "Productivity",
    "b": "Risk premium",
    "g": "Spending",
    "i": "Investment",
    "r": "Monetary policy",
    "p": "Price markup",
    "w": "Wage markup",
}
_MEANINGS = {
    **{f"sd_{shock}": f"{name} shock size" for shock, name in _SHOCKS.items()},
    **{f"rho_{shock}": f"{name} persistence" for shock, name in _SHOCKS.items()},
    "mu_p": "Price markup moving average",
    "mu_w": "Wage markup moving average",
    "varphi": "Investment adjustment cost",
    "sigma_c": "Risk aversion",
    "h": "Habit",
    "xi_w": "Wage stickiness",
    "sigma_l": "Inverse Frisch elasticity",
    "xi_p": "Price stickiness",
    "iota_w": "Wage indexation",
    "iota_p": "Price indexation",
    "psi": "Utilisation cost",
    "phi_p": "Fixed cost",
    "r_pi": "Response to inflation",
    "rho": "Interest rate smoothing",
    "r_y": "Response to output gap",
    "r_dy": "Response to gap growth",
    "pi_bar": "Mean inflation",
    "beta_bar": "Time preference",
    "l_bar": "Mean hours",
    "gamma_bar": "Mean growth",
    "rho_ga": "Spending response to productivity",
    "alpha": "Capital share",
}


def build() -> dj.Model:
    """Build the model at the authors' mode, with their US data for 1965Q4-2004Q3."""
    return dj.Model(
        equations,
        name="smets_wouters",
        variables=[
            *REAL_SIDE,
            "pi",
            "r",
            *(f"{name}_flex" for name in REAL_SIDE),
            "a",
            "b",
            "g",
            "u_i",
            "u_r",
            "u_p",
            "u_w",
        ],
        shocks="a b g i r p w",
        parameters={name: mode for name, (mode, _) in ESTIMATED.items()} | CALIBRATED,
        priors={name: prior for name, (_, prior) in ESTIMATED.items()},
        derived=derived,
        observables=observables,
        sample=dj.Sample(lambda: dj.read_data(Path(__file__).parent / "data" / "smets_wouters.csv"), presample=4),
        shock_groups={"technology": "a", "demand": "b g i", "monetary policy": "r", "markups": "p w"},
        labels={
            "dy": "Output growth",
            "dc": "Consumption growth",
            "dinve": "Investment growth",
            "dw": "Wage growth",
            "labobs": "Hours",
            "pinfobs": "Inflation",
            "robs": "Federal funds rate",
        }
        | {f"e.{shock}": name for shock, name in _SHOCKS.items()}
        | _MEANINGS,
    )
