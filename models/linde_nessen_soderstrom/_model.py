"""The equations. The numbers in the comments are the paper's.

The foreign VAR is not published, and no domestic shock moves it. Unless one is given, it stays at its steady state.
"""

from functools import lru_cache, partial

import numpy as np
from jax import Array

import dsgejax as dj

from .._shared.var_blocks import Coefficients, VarBlock
from ._tables import CALIBRATED, COLUMNS, DETERMINATE, TABLE

SHOCKS = {"demand": "y", "supply": "d", "policy": "i"}  # each with its letter in the parameters' names
RULE = {"y": ("y", 0), "d": ("pi_d4", 0), "q": ("q", 1), "m": ("pi_m4", 1)}  # the variable, and its first lag
FOREIGN = VarBlock("foreign", ("y_f", "pi_f", "i_f"), ("y_f", "pi_f", "i_f"), np.zeros((1, 3, 3)), np.zeros((3, 3)))


def _abroad(x: dj.Dated, p: dj.Parameters, is_open: bool) -> tuple[Array | float, Array | float, Array | float]:
    """Foreign consumption, quarterly inflation and the annual interest rate."""
    return (p.chi_f * x.y_f, x.pi_f, x.i_f) if is_open else (0.0, 0.0, 0.0)


def derived(p: dj.Parameters) -> dict[str, Array]:
    """The steady state's ratios."""
    income = p.eta_m * (1 - p.theta + p.eta_d * p.theta)
    ratio = income / (p.eta_d * p.eta_m - income * (1 - p.omega_m) - p.omega_m * p.eta_d)  # Gamma_1, A.18
    markup = p.eta_d / ((p.eta_d - 1) * (1 - p.theta) * (1 - p.kappa) ** (1 - p.kappa) * p.kappa**p.kappa)  # Gamma_2
    return {
        "exports": 1 / ratio,  # over consumption
        "profit_level": ratio / (1 + (1 - p.omega_m) * ratio) * markup ** ((p.theta - 1) / p.theta),  # A.23
    }


def consumption(x: dj.Dated, p: dj.Parameters, c_f: Array | float = 0.0) -> Array:
    """Consumption, which follows from output, relative prices and foreign consumption `c_f`."""
    return (x.y - p.omega_x * (c_f - p.eta * x.tau_f)) / (1 - p.omega_x) - p.eta * p.omega_m * x.tau  # A.33


def profits(x: dj.Dated, p: dj.Parameters, c_f: Array | float = 0.0) -> Array:
    """A.42, with prices relative to the domestic good's."""
    home_goods = consumption(x, p, c_f) + p.eta * p.omega_m * x.tau
    imports = home_goods - p.eta * x.tau
    sales = (1 - p.omega_m) * home_goods + p.exports * (c_f - p.eta * x.tau_f) + p.omega_m * imports
    input_share = (p.eta_d - 1) * (1 - p.theta) / p.eta_d * (1 - p.omega_m + p.exports)
    import_share = (p.eta_m - 1) / p.eta_m * p.omega_m
    return sales - input_share * (p.kappa * x.tau + x.y / (1 - p.theta)) - import_share * (imports - x.tau_f)


def inflation(x: dj.Dated, name: str, price_gap: Array, alpha: Array, gamma: Array, beta: Array) -> Array:
    """A.51: prices cost `gamma` to change, and a share `alpha` of firms follows a rule of thumb."""
    past = alpha * ((1 + 2 * gamma + beta * gamma) * x[-1][name] - gamma * x[-2][name])
    return (beta * gamma * x[+1][name] + past + (1 - alpha) * price_gap) / (alpha + gamma * (1 + 2 * beta * alpha))


def policy_rate(x: dj.Dated, p: dj.Parameters) -> Array:
    """The annual rate that the rule sets, apart from its shock."""
    terms = [p[f"f{k}_{letter}"] * x[-k][name] for letter, (name, first) in RULE.items() for k in range(first, 3)]
    return (1 - p.f1_i - p.f2_i) * sum(terms) + p.f1_i * x[-1].i + p.f2_i * x[-2].i  # 2.52


def equations(x: dj.Dated, e: dj.Dated, p: dj.Parameters, foreign: VarBlock | None = None) -> dict[str, Array]:
    """The residuals, by name."""
    last, ahead = x[-1], x[+1]
    c_f, pi_f, i_f = _abroad(x, p, foreign is not None)
    c_last, c, c_ahead = (consumption(at, p, _abroad(at, p, foreign is not None)[0]) for at in (last, x, ahead))
    # The rule sets an annual rate, and the premium of 4.2 is in the same units. Only so do the modified columns
    # respond as section 4.3 describes. The premium on foreign assets is quarterly.
    smoothed = p.h * c_last + c_ahead - (1 - p.h) / p.sigma * (x.i / 4 - ahead.pi_c)
    marginal_cost = p.theta / (1 - p.theta) * x.y + p.kappa * x.tau
    premium = sum(x[f"premium_{j}"] for j in SHOCKS.values())
    residuals = {
        "demand": (1 - p.omega_x) * (c - smoothed / (1 + p.h)) - x.u_y,  # 2.24
        "domestic prices": x.pi_d - inflation(x, "pi_d", marginal_cost, p.alpha_d, p.gamma_d, p.beta) - x.u_d,  # 2.45
        "import prices": x.pi_m - inflation(x, "pi_m", -x.tau - x.tau_f, p.alpha_m, p.gamma_m, p.beta),  # 2.46
        "interest parity": (x.i - i_f + premium) / 4 - (ahead.ds - p.phi * x.a),  # 2.28 and 4.1
        "foreign assets": p.beta * x.a - last.a - p.profit_level * (profits(x, p, c_f) - c),  # 2.29
        "rule": x.i - policy_rate(x, p) - p.sd_i * e.policy,
        "terms of trade": x.tau - (last.tau + x.pi_m - x.pi_d),  # 2.1
        "foreign terms of trade": x.tau_f - (last.tau_f + x.pi_d - x.ds - pi_f),  # 2.2
        "real exchange rate": x.q + x.tau_f + p.omega_m * x.tau,  # 2.6
        "consumer prices": x.pi_c - ((1 - p.omega_m) * x.pi_d + p.omega_m * x.pi_m),  # 2.4
        "annual domestic inflation": x.pi_d4 - sum(x[-k].pi_d for k in range(4)),
        "annual import inflation": x.pi_m4 - sum(x[-k].pi_m for k in range(4)),
        "demand shift": x.u_y - (p.rho_y * last.u_y + p.sd_y * e.demand),  # 2.53
        "cost push": x.u_d - (p.rho_d * last.u_d + p.sd_d * e.supply),
    }
    for shock, j in SHOCKS.items():  # 4.2
        name = f"premium_{j}"
        news = p[f"phi1_{j}"] * e[shock] + p[f"phi2_{j}"] * e[-1][shock]
        residuals[f"premium after {shock}"] = x[name] - (p[f"rho_phi_{j}"] * last[name] + p[f"sd_{j}"] * news)
    return residuals if foreign is None else residuals | foreign.equations(x, e)  # 2.49 to 2.51


@lru_cache(maxsize=4)
def _every_column(foreign: VarBlock | None) -> dj.Model:
    """One model for the three columns, so that they share compiled code."""
    no_premium = {f"{name}_{j}": 0.0 for name in ("rho_phi", "phi1", "phi2") for j in SHOCKS.values()}
    home = "y pi_d4 i q pi_m4 pi_d pi_m pi_c ds tau tau_f a u_y u_d premium_y premium_d premium_i"
    abroad = foreign.variables if foreign else ()
    return dj.Model(
        partial(equations, foreign=foreign),
        name="linde_nessen_soderstrom",
        variables=[*home.split(), *abroad],
        shocks=[*SHOCKS, *abroad],
        # The paper gives no value for the income elasticity of foreign consumption.
        parameters=CALIBRATED | TABLE["all_shocks"] | no_premium | ({"chi_f": 1.0} if foreign else {}),
        derived=derived,
        observables=lambda x, p: {name: x[name] for name in ("y", "pi_d4", "i")},
        decisions=[  # section 3.2
            dj.Decision("y", "demand", before="supply policy"),
            dj.Decision("pi_d", "domestic prices", before="demand policy"),
        ],
        labels={
            "y": "Output",
            "pi_d4": "Domestic inflation, four quarters",
            "i": "Interest rate",
            "q": "Real exchange rate",
            "pi_m4": "Import inflation, four quarters",
            "pi_d": "Domestic inflation",
            "pi_m": "Import inflation",
            "pi_c": "CPI inflation",
            "ds": "Depreciation",
            "tau": "Terms of trade",
            "tau_f": "Foreign terms of trade",
            "a": "Net foreign assets",
        },
    )


def build(column: str = "baseline", foreign: "Coefficients | None" = None) -> dj.Model:
    """Build the model at a column of Tables 3 and 4.

    Args:
        column: "baseline", "modified" or "all_shocks".
        foreign: the VAR of equations 2.49 to 2.51, which adds the variables and shocks `y_f`, `pi_f` and `i_f`. It is
            a result of `fit_foreign_var`, or a dict of `slopes` (lag, 3, 3) and `impact` (3, 3).

    Returns:
        The model, with uniform priors on the column's entries.

    Raises:
        UnknownNameError: if there is no such column.
        ModelError: if the VAR has other variables, or is not stationary.
    """
    if column not in COLUMNS:
        raise dj.errors.UnknownNameError(f"Unknown column {column!r}. Choose from: {', '.join(map(str, COLUMNS))}.")
    priors = {name: dj.priors.uniform(TABLE["lower"][name], TABLE["upper"][name]) for name in TABLE[column]}
    abroad = None if foreign is None else FOREIGN.replaced_by(foreign)
    model = _every_column(abroad).with_parameters(TABLE[column]).with_priors(priors)
    if column in DETERMINATE:
        model.notes = (f"As rounded in print, this column is indeterminate. With {DETERMINATE[column]} it is not.",)
    return model
