"""The observables of `ramses` and `curdia_finocchiaro`, from published Swedish and foreign series."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

import dsgejax as dj

from ._raw_series import between, deseasonalise, detrended, inflation, select, warn_of_empty, with_mean_of

# The first quarter of each of the krona's central parities after devaluations, and of the float.
PARITIES = (pd.Period("1981Q4"), pd.Period("1982Q4"))
FLOAT = pd.Period("1993Q1")

# Where a table lacks one of our series, these publishers' columns supply it. docs/models/ramses.md lists them.
_SOURCES: dict[str, tuple[str, Callable[..., pd.Series]]] = {
    "gdp": ("qna_gdp", lambda level: level),
    "consumption": ("qna_cons", lambda level: level),
    "investment": ("qna_gfcf", lambda level: level),
    "exports": ("qna_exports", lambda level: level),
    "imports": ("qna_imports", lambda level: level),
    "gdp_deflator": ("eo_GDP eo_GDPV", lambda value, volume: value / volume),
    "wage": ("eo_WRT", lambda level: level),
    "cpi": ("oecd_cpi_nsa", lambda level: level),
    "hours": ("es_hours_total", lambda level: level),
    "rate": ("gvar_r", lambda quarterly_log: 100 * np.expm1(4 * quarterly_log)),
    "neer": ("bis_neer", lambda level: level),
    "reer": ("bis_reer", lambda level: level),
    "foreign_gdp": ("vil_dy_f", lambda growth: _index(growth)),
    "foreign_cpi": ("vil_pi_f", lambda growth: _index(growth)),
    "foreign_rate": ("vil_i_f", lambda level: level),
}
_FOREIGN = ("foreign_gdp", "foreign_cpi", "foreign_rate")


def advice(model: str) -> str:
    return (
        "Get Sweden's national accounts, wages, CPI and short rate from Statistics Sweden or the OECD, hours from "
        "Eurostat, effective exchange rates from the BIS, and trade-weighted foreign series from Sveriges Riksbank. "
        f"`dsgejax.models.{model}.make_observables` names the columns and builds the observables."
    )


def ramses_observables(table: pd.DataFrame, *, first: Any = "1980Q1", last: Any = "2007Q3") -> pd.DataFrame:
    """The 15 observables from `first` to `last`. Means and trends are taken over these quarters and the one before.

    `table` holds levels: the volumes `gdp`, `consumption`, `investment`, `exports` and `imports`; `gdp_deflator`,
    `cpi` and the nominal `wage`; the short `rate` in percent a year; and `reer`, which rises when the krona
    appreciates. These may be absent, and are then missing: `hours`, `investment_deflator`, `foreign_gdp`,
    `foreign_cpi` and `foreign_rate`. Seasonal means are removed from both CPI inflation rates.
    """
    needed = ("gdp", "consumption", "investment", "exports", "imports", "gdp_deflator", "cpi", "wage", "rate", "reer")
    raw = between(_series(table, needed, ("hours", "investment_deflator", *_FOREIGN), "ramses"), first, last, 1)
    growth, log = dj.transforms.growth, dj.transforms.log
    observables = pd.DataFrame(
        {
            "o_pi": inflation(raw.gdp_deflator),
            "o_dw": growth(raw.wage) - growth(raw.gdp_deflator),
            "o_dc": growth(raw.consumption),
            "o_di": growth(raw.investment),
            "o_x": -dj.transforms.demean(log(raw.reer)),
            "o_R": raw.rate,
            "o_H": detrended(log(raw.hours)),
            "o_dy": growth(raw.gdp),
            "o_dex": with_mean_of(growth(raw.exports), growth(raw.gdp)),
            "o_dimp": with_mean_of(growth(raw.imports), growth(raw.gdp)),
            "o_pic": deseasonalise(inflation(raw.cpi)),
            "o_pii": inflation(raw.investment_deflator),
            "o_dys": growth(raw.foreign_gdp),
            "o_pis": deseasonalise(inflation(raw.foreign_cpi)),
            "o_Rs": raw.foreign_rate,
        }
    )
    observables = between(observables, first, last)
    warn_of_empty(observables, "`make_observables` names the series that they come from.")
    return observables


def curdia_finocchiaro_observables(table: pd.DataFrame, *, first: Any = "1980Q1", last: Any = "2003Q3") -> pd.DataFrame:
    """The ten observables from `first` to `last`, as log deviations from trends over that sample (not percent).

    `table` holds levels: the volumes `gdp` and `consumption`; `cpi` and the nominal `wage`; the short `rate` in
    percent a year; and `neer`, which rises when the krona appreciates. These may be absent, and are then missing:
    `hours`, `foreign_gdp`, `foreign_cpi` and `foreign_rate` (which needs `foreign_cpi`). A column `parity` is
    the central parity in the units of `neer`; otherwise the mean between devaluations stands for it.
    """
    needed = ("gdp", "consumption", "cpi", "wage", "rate", "neer")
    raw = between(_series(table, needed, ("hours", "parity", *_FOREIGN), "curdia_finocchiaro"), first, last, 1)
    changes = between(dj.transforms.growth(raw[["cpi", "foreign_cpi"]], scale=1.0), first, last)
    raw = between(raw, first, last)
    logs = dj.transforms.log(raw.drop(columns=["rate", "foreign_rate"]), scale=1.0)
    price, seasonal, rate = _nominal_gaps(changes.cpi, logs.cpi, raw.rate)
    foreign_price, _, foreign_rate = _nominal_gaps(changes.foreign_cpi, logs.foreign_cpi, raw.foreign_rate)
    observables = pd.DataFrame(
        {
            "o_Y": detrended(logs.gdp),
            "o_C": detrended(logs.consumption),
            "o_L": detrended(logs.hours),
            "o_P": price,
            "o_W": detrended(logs.wage - (logs.cpi - seasonal)) + price,
            "o_i": rate,
            "o_e": _exchange_rate_gap(-logs.neer, -logs.parity),
            "o_Ys": detrended(logs.foreign_gdp),
            "o_Ps": foreign_price,
            "o_is": foreign_rate,
        }
    )
    warn_of_empty(observables, "`make_observables` names the series that they come from.")
    return observables


def _series(table: Any, needed: Sequence[str], optional: Sequence[str], user: str) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        found = {
            name: convert(*(table[column] for column in columns.split()))
            for name, (columns, convert) in _SOURCES.items()
            if name not in table and all(column in table for column in columns.split())
        }
        table = table.assign(**found)
    return select(table, needed, user, optional)


def _index(growth: pd.Series) -> pd.Series:
    """The level that has these log changes in percent, up to the first gap in them."""
    started = growth.notna().cummax()
    base = started.shift(-1, fill_value=True) & ~started
    return np.exp(growth.where(started, 0.0).cumsum(skipna=False) / 100).where(started | base)


def _nominal_gaps(change: pd.Series, level: pd.Series, rate: pd.Series) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The price level's gap, its seasonal part and the interest rate's gap, around a linear trend in inflation."""
    adjusted = deseasonalise(change)
    trend = (adjusted - detrended(adjusted)).interpolate(limit_direction="both")
    seasonal = (change - adjusted).groupby(change.index.quarter).transform("mean").cumsum()
    gap = level - seasonal - trend.cumsum()
    # The trend starts from the actual price level, in the quarter before the first change.
    start = (gap - (adjusted - trend)).dropna()
    normal_rate = trend + (rate / 400 - trend).mean()
    return gap - (start.iloc[0] if len(start) else np.nan), seasonal, (rate / 400 - normal_rate) / (1 + normal_rate)


def _exchange_rate_gap(rate: pd.Series, parity: pd.Series) -> pd.Series:
    """From the central parity in the target zone, and from a linear trend under the float."""
    zone, floating = rate[rate.index < FLOAT], rate[rate.index >= FLOAT]
    # The krona was let go within the zone's last quarter, which therefore says nothing of the parity.
    held = zone.where(zone.index < FLOAT - 1)
    means = held.groupby(sum(zone.index >= date for date in PARITIES)).transform("mean")
    return pd.concat([zone - parity.reindex(zone.index).fillna(means), detrended(floating)])
