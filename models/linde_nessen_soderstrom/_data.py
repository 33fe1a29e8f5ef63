"""The Swedish VAR whose responses the model is matched to."""

import pandas as pd

import dsgejax as dj

from .._shared.raw_series import Quarter, between, deseasonalise
from .._shared.swedish_series import FOREIGN_SERIES, swedish_series
from ._model import RULE, SHOCKS

IMPACTS = {"i": "y pi_d4", "q": "y pi_d4 i", "pi_m4": "y pi_d4 i q"}  # 3.8: what each answers within the quarter


def swedish_var(table: pd.DataFrame, *, first: Quarter = "1986Q1", last: Quarter = "2002Q4") -> "dj.Var":
    """Estimate the VAR of equations 3.1 and 3.8.

    Args:
        table: the levels `gdp`, `gdp_deflator`, `import_prices`, `foreign_gdp` and `foreign_cpi`; `rate` and
            `foreign_rate` in percent a year; and `reer`, which rises when the krona appreciates. Without
            `import_prices` the VAR has four variables.
        first, last: the ends of the sample. Lags come from the six quarters before `first`, where the table has them.

    Returns:
        The VAR, with the model's names for its variables and three of its shocks.

    Raises:
        DataError: if a series is absent, or the sample has fewer than eight quarters.
    """
    needed = ("gdp", "gdp_deflator", "rate", "reer", "foreign_gdp", "foreign_cpi", "foreign_rate")
    raw = between(swedish_series(table, needed, ("import_prices",), "linde_nessen_soderstrom"), first, last, lead_in=6)
    log = dj.transforms.log
    data = pd.DataFrame({"y": log(raw.gdp), "pi_d4": log(raw.gdp_deflator).diff(4), "i": raw.rate, "q": -log(raw.reer)})
    if raw.import_prices.notna().any():
        data["pi_m4"] = log(raw.import_prices).diff(4)
    foreign = {"y_f": log(raw.foreign_gdp), "pi_f4": log(raw.foreign_cpi).diff(4), "i_f": raw.foreign_rate}
    return dj.fit_var(
        data,
        lags=2,
        trend=True,
        dummies={"crisis": "1992Q3", "float": ("1993Q1", None)},
        exogenous=pd.DataFrame(foreign),
        exogenous_lags=2,
        contemporaneous={name: others for name, others in IMPACTS.items() if name in data},
        shocks=[*SHOCKS, *data.columns[len(SHOCKS) :]],
    )


def fit_foreign_var(
    table: pd.DataFrame, lags: int = 2, *, first: Quarter = "1986Q1", last: Quarter = "2002Q4"
) -> "dj.Var":
    """Estimate the foreign VAR of equations 2.49 to 2.51, around a linear trend.

    Within the quarter the interest rate answers output and inflation, and they nothing.

    Args:
        table: the levels `foreign_gdp` and `foreign_cpi`, and `foreign_rate` in percent a year.
        lags: of the VAR.
        first, last: the ends of the sample.

    Returns:
        The VAR in output `y_f`, quarterly inflation `pi_f` and the rate `i_f`, for the option `foreign` of `build`.

    Raises:
        DataError: if a series is absent, or the sample is too short.
    """
    raw = between(swedish_series(table, FOREIGN_SERIES, (), "The foreign VAR"), first, last, lead_in=lags + 1)
    inflation = deseasonalise(dj.transforms.growth(raw.foreign_cpi))
    series = pd.DataFrame({"y_f": dj.transforms.log(raw.foreign_gdp), "pi_f": inflation, "i_f": raw.foreign_rate})
    return dj.fit_var(series, lags, trend=True, contemporaneous={"i_f": "y_f pi_f"})


def rule_bounds(draws: "dj.VarDraws") -> dict[str, tuple[float, float]]:
    """Find the ranges of section 3.2 for the coefficients of the rule.

    Args:
        draws: the `bootstrap()` of `swedish_var`.

    Returns:
        The 95% interval of each coefficient by name, for the `bounds` of `dj.match_responses`.
    """
    rule = draws.structural_coefficients.sel(equation="i").to_pandas()
    found = pd.DataFrame({"f1_i": rule["i(-1)"], "f2_i": rule["i(-2)"]})
    share = 1 - found.f1_i - found.f2_i
    for letter, (name, first) in RULE.items():
        for k in range(first, 3) if name in draws.variables else ():
            found[f"f{k}_{letter}"] = rule[f"{name}(-{k})" if k else name] / share
    return {name: tuple(values.quantile([0.025, 0.975])) for name, values in found.items()}
