"""The open economy with imperfect pass-through of Lindé, Nessén and Söderström (2004), Riksbank Working Paper 167.

The paper estimates it by matching the responses of a Swedish VAR. The numbers in the comments are its equations.
Foreign variables stay at their steady state: their VAR is not published, and no domestic shock moves them.
"""

from functools import cache
from typing import Any

import pandas as pd

import dsgejax as dj

from ._raw_series import between
from ._swedish_data import _series
from ._tables import read_table

CALIBRATED = dict(kappa=0.32, omega_m=0.33, omega_x=0.36, beta=0.99)  # Table 2

# Tables 3 and 4. The ranges are ours, save where the tables mark an estimate as a corner.
TABLE = read_table("""
    name        baseline  modified  all_shocks  lower  upper
    h               0.23      0.88        0.82      0   0.99
    sigma           2.56      1.93        5.00    0.1      5
    eta             0.56      2.04        0.54   0.01     10
    eta_d           6.00     21.00       15.26      6     21
    eta_m          21.00      6.00        6.00      6     21
    theta           0.47      0.43        0.49   0.05    0.7
    gamma_d        63.10    120.76      167.75      0    500
    alpha_d         0.92      0.84       0.001  0.001   0.99
    gamma_m        13.66      4.93        0.18      0    500
    alpha_m         0.77      0.87        0.88  0.001   0.99
    phi             7.12      0.08       0.001  0.001     20
    rho_phi_i          -      0.99        0.91      0   0.99
    phi1_i             -     -0.85       -2.96    -10     10
    phi2_i             -      1.43        2.94    -10     10
    rho_phi_y          -         -        0.99      0   0.99
    phi1_y             -         -       -0.46    -10     10
    phi2_y             -         -        0.46    -10     10
    rho_phi_d          -         -        0.91      0   0.99
    phi1_d             -         -       -5.38    -10     10
    phi2_d             -         -        5.38    -10     10
    sd_i            0.86      0.87        0.87   0.01      3
    rho_y              -         -        0.00      0   0.99
    sd_y               -         -        0.67   0.01      3
    rho_d              -         -        0.00      0   0.99
    sd_d               -         -        0.97   0.01      3
    f0_y            0.17      0.17       -0.12     -2      2
    f1_y           -0.37     -0.20       -0.04     -2      2
    f2_y           -0.47     -0.22       -0.00     -2      2
    f0_d           -0.48      0.18       -0.01     -2      2
    f1_d            0.48      0.19        0.00     -2      2
    f2_d            0.93      0.54        0.95     -2      2
    f1_q            0.30      0.25       -0.04     -2      2
    f2_q           -0.16     -0.15        0.02     -2      2
    f1_m           -0.02      0.04       -0.05     -2      2
    f2_m            0.26      0.11        0.14     -2      2
    f1_i            0.35      0.36        0.19     -1    1.5
    f2_i            0.10      0.10        0.07     -1      1
""")
COLUMNS = ("baseline", "modified", "all_shocks")
SHOCKS = {"demand": "y", "supply": "d", "policy": "i"}  # each with its letter in the parameters' names
RULE = {"y": ("y", 0), "d": ("pi_d4", 0), "q": ("q", 1), "m": ("pi_m4", 1)}  # the variable, and its first lag
# As printed, two columns lie just beyond the edge of determinacy. These values round to the printed ones.
DETERMINATE = {"modified": {"f0_y": 0.174}, "all_shocks": {"f2_d": 0.954}}


def derived(p: Any) -> dict[str, Any]:
    income = p.eta_m * (1 - p.theta + p.eta_d * p.theta)
    ratio = income / (p.eta_d * p.eta_m - income * (1 - p.omega_m) - p.omega_m * p.eta_d)  # Gamma_1, A.18
    markup = p.eta_d / ((p.eta_d - 1) * (1 - p.theta) * (1 - p.kappa) ** (1 - p.kappa) * p.kappa**p.kappa)  # Gamma_2
    return {
        "exports": 1 / ratio,  # over consumption
        "profit_level": ratio / (1 + (1 - p.omega_m) * ratio) * markup ** ((p.theta - 1) / p.theta),  # A.23
    }


def consumption(x: Any, p: Any) -> Any:
    return (x.y + p.omega_x * p.eta * x.tau_f) / (1 - p.omega_x) - p.eta * p.omega_m * x.tau  # A.33


def profits(x: Any, p: Any) -> Any:
    """A.42, with prices relative to the domestic good's."""
    home_goods = consumption(x, p) + p.eta * p.omega_m * x.tau
    imports = home_goods - p.eta * x.tau
    sales = (1 - p.omega_m) * home_goods - p.exports * p.eta * x.tau_f + p.omega_m * imports
    input_share = (p.eta_d - 1) * (1 - p.theta) / p.eta_d * (1 - p.omega_m + p.exports)
    import_share = (p.eta_m - 1) / p.eta_m * p.omega_m
    return sales - input_share * (p.kappa * x.tau + x.y / (1 - p.theta)) - import_share * (imports - x.tau_f)


def inflation(x: Any, name: str, price_gap: Any, alpha: Any, gamma: Any, beta: Any) -> Any:
    """A.51: prices cost `gamma` to change, and a share `alpha` of firms follows a rule of thumb."""
    past = alpha * ((1 + 2 * gamma + beta * gamma) * x[-1][name] - gamma * x[-2][name])
    return (beta * gamma * x[+1][name] + past + (1 - alpha) * price_gap) / (alpha + gamma * (1 + 2 * beta * alpha))


def policy_rate(x: Any, p: Any) -> Any:
    terms = [p[f"f{k}_{letter}"] * x[-k][name] for letter, (name, first) in RULE.items() for k in range(first, 3)]
    return (1 - p.f1_i - p.f2_i) * sum(terms) + p.f1_i * x[-1].i + p.f2_i * x[-2].i  # 2.52


def equations(x: Any, e: Any, p: Any) -> dict[str, Any]:
    last, ahead = x[-1], x[+1]
    rate = x.i / 4  # the rule sets an annual rate
    smoothed = p.h * consumption(last, p) + consumption(ahead, p) - (1 - p.h) / p.sigma * (rate - ahead.pi_c)
    marginal_cost = p.theta / (1 - p.theta) * x.y + p.kappa * x.tau
    premium = sum(x[f"premium_{j}"] for j in SHOCKS.values())
    residuals = {
        "demand": (1 - p.omega_x) * (consumption(x, p) - smoothed / (1 + p.h)) - x.u_y,  # 2.24
        "domestic prices": x.pi_d - inflation(x, "pi_d", marginal_cost, p.alpha_d, p.gamma_d, p.beta) - x.u_d,  # 2.45
        "import prices": x.pi_m - inflation(x, "pi_m", -x.tau - x.tau_f, p.alpha_m, p.gamma_m, p.beta),  # 2.46
        "interest parity": rate - (ahead.ds - p.phi * x.a - premium),  # 2.28 and 4.1
        "foreign assets": p.beta * x.a - last.a - p.profit_level * (profits(x, p) - consumption(x, p)),  # 2.29
        "rule": x.i - policy_rate(x, p) - p.sd_i * e.policy,
        "terms of trade": x.tau - (last.tau + x.pi_m - x.pi_d),  # 2.1
        "foreign terms of trade": x.tau_f - (last.tau_f + x.pi_d - x.ds),  # 2.2
        "real exchange rate": x.q + x.tau_f + p.omega_m * x.tau,  # 2.6
        "consumer prices": x.pi_c - ((1 - p.omega_m) * x.pi_d + p.omega_m * x.pi_m),  # 2.4
        "annual domestic inflation": x.pi_d4 - sum(x[-k].pi_d for k in range(4)),
        "annual import inflation": x.pi_m4 - sum(x[-k].pi_m for k in range(4)),
        "demand shift": x.u_y - (p.rho_y * last.u_y + p.sd_y * e.demand),  # 2.53
        "cost push": x.u_d - (p.rho_d * last.u_d + p.sd_d * e.supply),
    }
    for shock, j in SHOCKS.items():  # 4.2
        name, news = f"premium_{j}", p[f"phi1_{j}"] * e[shock] + p[f"phi2_{j}"] * e[-1][shock]
        residuals[f"premium after {shock}"] = x[name] - (p[f"rho_phi_{j}"] * last[name] + p[f"sd_{j}"] * news)
    return residuals


@cache
def _every_column() -> dj.Model:
    """One model for the three columns, so that they share compiled code."""
    no_premium = {f"{name}_{j}": 0.0 for name in ("rho_phi", "phi1", "phi2") for j in SHOCKS.values()}
    return dj.Model(
        equations,
        name="linde_nessen_soderstrom",
        variables="y pi_d4 i q pi_m4 pi_d pi_m pi_c ds tau tau_f a u_y u_d premium_y premium_d premium_i",
        shocks=list(SHOCKS),
        parameters=CALIBRATED | TABLE["all_shocks"] | no_premium,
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


def build(column: str = "baseline") -> dj.Model:
    """A column of Tables 3 and 4: "baseline", "modified" or "all_shocks". Its entries have uniform priors."""
    if column not in COLUMNS:
        raise dj.errors.UnknownNameError(f"Unknown column {column!r}. Choose from: {', '.join(map(str, COLUMNS))}.")
    priors = {name: dj.priors.uniform(TABLE["lower"][name], TABLE["upper"][name]) for name in TABLE[column]}
    model = _every_column().with_parameters(TABLE[column]).with_priors(priors)
    if column in DETERMINATE:
        model.notes = (f"As rounded in print, this column is indeterminate. With {DETERMINATE[column]} it is not.",)
    return model


def swedish_var(table: pd.DataFrame, *, first: Any = "1986Q1", last: Any = "2002Q4") -> Any:
    """The VAR of equations 3.1 and 3.8, with the model's names for its variables and three of its shocks.

    `table` holds the levels `gdp`, `gdp_deflator`, `import_prices`, `foreign_gdp` and `foreign_cpi`; `rate` and
    `foreign_rate` in percent a year; and `reer`, which rises when the krona appreciates. Without `import_prices`
    the VAR has four variables. Lags come from the six quarters before `first`, where the table has them.
    """
    needed = ("gdp", "gdp_deflator", "rate", "reer", "foreign_gdp", "foreign_cpi", "foreign_rate")
    raw = between(_series(table, needed, ("import_prices",), "linde_nessen_soderstrom"), first, last, 6)
    log = dj.transforms.log
    data = pd.DataFrame({"y": log(raw.gdp), "pi_d4": log(raw.gdp_deflator).diff(4), "i": raw.rate, "q": -log(raw.reer)})
    pattern = {"i": "y pi_d4", "q": "y pi_d4 i"}
    if raw.import_prices.notna().any():
        data["pi_m4"], pattern["pi_m4"] = log(raw.import_prices).diff(4), "y pi_d4 i q"
    foreign = {"y_f": log(raw.foreign_gdp), "pi_f4": log(raw.foreign_cpi).diff(4), "i_f": raw.foreign_rate}
    return dj.fit_var(
        data,
        lags=2,
        trend=True,
        dummies={"crisis": "1992Q3", "float": ("1993Q1", None)},
        exogenous=pd.DataFrame(foreign),
        exogenous_lags=2,
        contemporaneous=pattern,
        shocks=[*SHOCKS, *data.columns[len(SHOCKS) :]],
    )


def rule_bounds(draws: Any) -> dict[str, tuple[float, float]]:
    """The ranges of section 3.2 for the rule: 95% intervals from the `bootstrap()` of `swedish_var`."""
    rule = draws.structural_coefficients.sel(equation="i").to_pandas()
    found = pd.DataFrame({"f1_i": rule["i(-1)"], "f2_i": rule["i(-2)"]})
    share = 1 - found.f1_i - found.f2_i
    for letter, (name, first) in RULE.items():
        for k in range(first, 3) if name in draws.variables else ():
            found[f"f{k}_{letter}"] = rule[f"{name}(-{k})" if k else name] / share
    return {name: tuple(values.quantile([0.025, 0.975])) for name, values in found.items()}
