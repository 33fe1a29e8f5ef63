"""Published Swedish and foreign series, under the names that the recipes for Sweden use."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from .raw_series import select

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
FOREIGN_SERIES = ("foreign_gdp", "foreign_cpi", "foreign_rate")


def advice(model: str) -> str:
    return (
        "Get Sweden's national accounts, wages, CPI and short rate from Statistics Sweden or the OECD, hours from "
        "Eurostat, effective exchange rates from the BIS, and trade-weighted foreign series from Sveriges Riksbank. "
        f"`dsgejax.models.{model}.make_observables` names the columns and builds the observables."
    )


def swedish_series(table: pd.DataFrame, needed: Sequence[str], optional: Sequence[str], user: str) -> pd.DataFrame:
    """As `select`, after making any absent series from its publisher's columns."""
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
