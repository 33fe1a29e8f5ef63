"""The equations of appendix A, in log deviations (not percent), and the priors.

Prices, the wage `W` and the rental rate `R` are nominal levels, and `K` is the capital chosen today. Unlike in print,
the policy shock enters the rule with coefficient one, as the paper's Table 3 implies.
"""

from collections.abc import Callable
from typing import cast

from jax import Array

import dsgejax as dj
from dsgejax.priors import beta, gamma, inv_gamma_ordinary, normal

from .._shared.raw_series import preparing_with
from .._shared.swedish_series import advice
from ._data import make_observables
from ._tables import ROWS_BEHIND_TABLES_6_TO_8, TABLE_1

CALIBRATED = dict(beta=0.99, delta=0.025, alpha_d=0.7, psi=0.3, nu=0.16)

_PRIORS = {
    "eta": gamma(1.1227, 0.5),
    "alpha_p alpha_w": beta(0.7434, 0.05),
    "sigma_c": normal(2.0, 0.4),
    "Phi": gamma(24.2702, 15.0),
    "habit": beta(0.7, 0.1),
    "omega": gamma(0.0038, 0.001),
    "Gamma_p_tz Gamma_p_ff": gamma(1.5406, 0.25),
    "Gamma_y_tz Gamma_y_ff": gamma(0.6035, 0.25),
    "Gamma_x": gamma(3.2361, 2.0),
    "rho_m_tz rho_m_ff": beta(0.8028, 0.1),
    "rho_x": beta(0.2353, 0.1),
    "rho_xi rho_theta rho_p rho_y rho_i rho_zeta rho_kappa rho_g": beta(0.85, 0.1),
    "sd_xi sd_theta sd_m sd_zeta sd_kappa sd_nu sd_gamma sd_g": inv_gamma_ordinary(0.1, 0.1),
    "sd_p sd_y sd_i": inv_gamma_ordinary(0.005, 0.1),
}
PRIORS = {name: prior for names, prior in _PRIORS.items() for name in names.split()}

VARIABLES = "Z Q_d Q_m Q_x Y L K C B P P_d P_x P_m W R i e q pi xi theta P_s Y_s i_s zeta kappa"
SHOCKS = "xi theta m p y i zeta kappa nu gamma"
# Each autoregressive process, and the name of its shock.
PROCESSES = dict(xi="xi", theta="theta", P_s="p", Y_s="y", i_s="i", zeta="zeta", kappa="kappa")


def derived(p: dj.Parameters) -> dict[str, Array]:
    output = p.alpha_d * (1 + p.nu) + 1 - p.alpha_d
    return dict(
        home_share=p.alpha_d * (1 + p.nu) / output,
        K_Z=p.psi * output / ((1 + p.nu) ** 2 * (1 / p.beta - 1 + p.delta)),
    )


def private_sector(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    last, ahead = x[-1], x[+1]

    def calvo(name: str, stickiness: Array, desired: Array) -> Array:
        inertia = stickiness * (last[name] + p.beta * ahead[name])
        reset = (1 - stickiness) * (1 - stickiness * p.beta) * desired
        return (1 + stickiness**2 * p.beta) * x[name] - (inertia + reset)

    def cost_of_utility(x: dj.Dated) -> Array:
        return x.P + p.sigma_c / (1 - p.habit) * (x.C - p.habit * x[-1].C)

    markup = p.sd_nu * e.nu
    cost = p.psi * x.R + (1 - p.psi) * x.W - x.theta
    rental = (1 - p.beta * (1 - p.delta)) * (ahead.R - ahead.P)
    adjustment = p.Phi * (p.beta * ahead.K - (1 + p.beta) * x.K + last.K)
    return {
        "home_demand": x.Q_d - (x.P + x.Z - x.P_d),
        "import_demand": x.Q_m - (x.P + x.Z - x.P_m),
        "export_demand": x.Q_x - (x.Y_s - p.eta * (x.P_x - x.P_s)),
        "output": x.Y - (p.home_share * x.Q_d + (1 - p.home_share) * x.Q_x),
        "production": x.Y - (x.theta + last.K + (1 - p.psi) * (x.R - x.W)),
        "labour_demand": x.L - (x.R + last.K - x.W),
        "price_level": x.P - (p.alpha_d * x.P_d + (1 - p.alpha_d) * x.P_m),
        "home_prices": calvo("P_d", p.alpha_p, cost + markup),
        "export_prices": calvo("P_x", p.alpha_p, cost - x.e + markup),
        "import_prices": calvo("P_m", p.alpha_p, x.e + x.P_s + markup),
        "wages": calvo("W", p.alpha_w, p.sd_gamma * e.gamma + x.kappa + cost_of_utility(x)),
        "consumption": x.i + ahead.xi - x.xi - (cost_of_utility(ahead) - cost_of_utility(x)),
        "capital": x.i - (ahead.P - x.P + rental + adjustment),
        "foreign_assets": x.B - (last.B / p.beta + x.P_x + x.Q_x - x.P_s - x.Q_m),
        "resources": x.Z - ((1 - p.delta * p.K_Z) * x.C + p.K_Z * (x.K - (1 - p.delta) * last.K)),
        "real_exchange_rate": x.q - (x.e + x.P_s - x.P),
        "inflation": x.pi - (x.P - last.P),
    } | {name: x[name] - (p[f"rho_{z}"] * last[name] + p[f"sd_{z}"] * e[z]) for name, z in PROCESSES.items()}


def target_zone(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    """Here `e` is the distance from the central parity, which is expected to move by `g + rho_x * e`."""
    realignment = x.g + p.rho_x * x.e
    target = p.Gamma_p_tz * x.pi + p.Gamma_y_tz * x.Y / 4 + p.Gamma_x / (1 - p.rho_x) * x.e
    return private_sector(x, e, p) | {
        "uip": x.i - (x.i_s + realignment + x[+1].e - x.e - p.omega * x.B + x.zeta),
        "rule": x.i - (p.rho_m_tz * x[-1].i + (1 - p.rho_m_tz) * target + p.sd_m * e.m),
        "realignment": x.g - (p.rho_g * x[-1].g + p.sd_g * e.g),
    }


def inflation_targeting(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    target = p.Gamma_p_ff * x.pi + p.Gamma_y_ff * x.Y / 4
    return private_sector(x, e, p) | {
        "uip": x.i - (x.i_s + x[+1].e - x.e - p.omega * x.B + x.zeta),
        "rule": x.i - (p.rho_m_ff * x[-1].i + (1 - p.rho_m_ff) * target + p.sd_m * e.m),
    }


class _Offset:
    """Stands in for `p`, and reads four parameters from the rows of others."""

    def __init__(self, p: dj.Parameters) -> None:
        self._p = p

    def __getitem__(self, name: str) -> Array:
        return self._p[ROWS_BEHIND_TABLES_6_TO_8.get(name, name)]

    __getattr__ = __getitem__


def offset_inflation_targeting(x: dj.Dated, e: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    return inflation_targeting(x, e, cast(dj.Parameters, _Offset(p)))


def observables(x: dj.Dated, p: dj.Parameters) -> dict[str, Array]:
    home = {f"o_{name}": x[name] for name in ("Y", "C", "L", "P", "W", "i", "e")}
    return home | {"o_Ys": x.Y_s, "o_Ps": x.P_s, "o_is": x.i_s}


def build(variant: str = "printed") -> dj.Model:
    """Build the model at the published mode. The filter's start and its handling of the break follow footnote 10.

    Args:
        variant: "printed" is the model as the paper describes it. "offset" is the one that gives its Tables 6 to 8:
            under the float, `habit`, `omega`, `rho_xi` and `rho_theta` take the values of `rho_xi`, `rho_theta`,
            `rho_p` and `rho_y`. That looks like a slip in the authors' program, and has no economic meaning.

    Returns:
        The model, with the regimes "target_zone" and, from 1993Q1, "inflation_targeting". It has no data of its own.

    Raises:
        UnknownNameError: if there is no such variant.
    """
    floats = {"printed": inflation_targeting, "offset": offset_inflation_targeting}
    if not isinstance(variant, str) or variant not in floats:
        raise dj.errors.UnknownNameError(f"Unknown variant {variant!r}. Choose from: {', '.join(floats)}.")
    regimes = {
        "target_zone": _regime(target_zone, f"{VARIABLES} g", f"{SHOCKS} g"),
        "inflation_targeting": _regime(floats[variant], VARIABLES, SHOCKS),
    }
    model = dj.join_regimes(regimes, dj.Break("1993Q1", drop_before=1, drop_after=1, scale=1.5))
    if variant == "offset":
        model.name += " (offset)"
    return model


def _regime(
    equations: Callable[[dj.Dated, dj.Dated, dj.Parameters], dict[str, Array]], variables: str, shocks: str
) -> dj.Model:
    groups = {"preferences": "xi kappa", "technology": "theta", "markups": "nu gamma", "monetary policy": "m"}
    groups |= {"foreign": "p y i", "exchange rate": "zeta g" if "g" in shocks.split() else "zeta"}
    return dj.Model(
        equations,
        name="curdia_finocchiaro",
        variables=variables,
        shocks=shocks,
        parameters=TABLE_1["mode"] | CALIBRATED,
        priors={name: PRIORS[name] for name in TABLE_1["mode"]},
        derived=derived,
        observables=observables,
        sample=dj.Sample(prepare=preparing_with(make_observables), initial=10.0, advice=advice("curdia_finocchiaro")),
        shock_groups=groups,
        labels={
            "o_Y": "Output",
            "o_C": "Consumption",
            "o_L": "Hours",
            "o_P": "Price level",
            "o_W": "Nominal wage",
            "o_i": "Interest rate",
            "o_e": "Nominal exchange rate",
            "o_Ys": "Foreign output",
            "o_Ps": "Foreign price level",
            "o_is": "Foreign interest rate",
        },
    )
