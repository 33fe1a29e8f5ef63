"""For each region: its files, its raw series by quarter, and the observables of the models that take them."""

import importlib
import warnings
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import NamedTuple, TypeAlias

import pandas as pd

from ..core import listing
from ..data import transforms
from ..errors import DataError, DsgeWarning
from . import _sources

Tables: TypeAlias = Mapping[str, pd.DataFrame]
"""Quarterly series, by the name of the file that they came in."""

# Not every partner's series go back to 1980. Those with this share of the trade may stand for all.
_COVER = 0.6


class Region(NamedTuple):
    sources: Callable[[], Sequence[_sources.Source]]
    raw: Callable[[Tables], pd.DataFrame]
    observables: Callable[[pd.DataFrame, pd.Period, pd.Period], pd.DataFrame]
    first: str
    last: str
    """The ends of the papers' sample."""


def _paper(name: str) -> ModuleType:
    return importlib.import_module(f"dsgejax.models.{name}")


def _joined(series: Mapping[str, pd.Series]) -> pd.DataFrame:
    return transforms.quarterly(pd.DataFrame(series).sort_index())


def _us_raw(tables: Tables) -> pd.DataFrame:
    return _joined({source.columns[0]: tables[source.name][source.columns[0]] for source in _sources.US})


def _us_observables(raw: pd.DataFrame, first: pd.Period, last: pd.Period) -> pd.DataFrame:
    """Those of Smets and Wouters (2007), and then the three of Herbst and Schorfheide (2015)."""
    growth = transforms.growth
    observables = pd.DataFrame(
        {
            "dy": growth(raw.GDPC1 / raw.CNP16OV),
            "dc": growth(raw.PCEC / raw.GDPDEF / raw.CNP16OV),
            "dinve": growth(raw.FPI / raw.GDPDEF / raw.CNP16OV),
            "dw": growth(raw.COMPNFB / raw.GDPDEF),
            "labobs": transforms.log(raw.PRS85006023 * raw.CE16OV / raw.CNP16OV),
            "pinfobs": growth(raw.GDPDEF),
            "robs": raw.FEDFUNDS / 4,
            "ygr": growth(raw.GDPC1 / raw.CNP16OV),
            "infl": growth(raw.CPIAUCSL, scale=400),
            "int": raw.FEDFUNDS,
        }
    ).loc[first:last]
    if observables.empty:
        raise DataError(f"The series cover {raw.index[0]} to {raw.index[-1]}, and nothing from {first} to {last}.")
    return observables.assign(labobs=transforms.demean(observables.labobs))


def _euro_raw(tables: Tables) -> pd.DataFrame:
    database = {name: tables["awm"][name] for name in _sources.EURO[0].columns}
    return _joined(database | {"FEDFUNDS": tables["fedfunds"].FEDFUNDS, "reer": tables["bis_euro"].R}).loc[
        tables["awm"].index[0] : tables["awm"].index[-1]
    ]


def _euro_observables(raw: pd.DataFrame, first: pd.Period, last: pd.Period) -> pd.DataFrame:
    return _paper("allv").make_observables(raw, first=first, last=last)


def _trade_weights() -> dict[str, float]:
    return dict(_paper("linde_nessen_soderstrom").TRADE_WEIGHTS)


def _sweden_raw(tables: Tables) -> pd.DataFrame:
    home, prices, partners = tables["oecd_sweden"], tables["oecd_prices"], tables["oecd_partners"]
    codes = _sources.OUTLOOK_SERIES | _sources.OUTLOOK_EXTRAS
    series = {name: home[code] for name, code in codes.items() if code in home}
    series |= {"cpi": prices.SWE, "neer": tables["bis_sweden"].N, "reer": tables["bis_sweden"].R}
    if "eurostat_hours" in tables:
        series["hours"] = tables["eurostat_hours"].hours
    weights = _trade_weights()

    def measure(code: str) -> pd.DataFrame:
        return partners.filter(regex=rf"\.{code}$").rename(columns=lambda name: name.partition(".")[0])

    abroad = {"foreign_gdp": measure("GDPV"), "foreign_cpi": prices, "foreign_rate": measure("IRS")}
    for name, table in abroad.items():
        if absent := [partner for partner in weights if partner not in table]:
            share = sum(weights[partner] for partner in absent)
            warnings.warn(f"{name} lacks {listing(absent)}, with {share:.0f}% of the trade.", DsgeWarning, stacklevel=3)
        series[name] = transforms.trade_weighted(
            table, weights, "arithmetic" if name == "foreign_rate" else "geometric", _COVER
        )
    return _joined(series)


def _sweden_observables(raw: pd.DataFrame, first: pd.Period, last: pd.Period) -> pd.DataFrame:
    """One table for three papers: the observables of two, and the levels, from which the third fits its VAR."""
    ramses = _paper("ramses").make_observables(raw, first=first, last=last)
    # On Ramses's own sample, the other paper keeps its shorter one, since its trends depend on it.
    end = (
        pd.Period("2003Q3")
        if (first, last) == (pd.Period(REGIONS["sweden"].first), pd.Period(REGIONS["sweden"].last))
        else last
    )
    return ramses.join(_paper("curdia_finocchiaro").make_observables(raw, first=first, last=end)).join(raw)


REGIONS = {
    "us": Region(lambda: _sources.US, _us_raw, _us_observables, "1965Q1", "2004Q4"),
    "euro": Region(lambda: _sources.EURO, _euro_raw, _euro_observables, "1970Q2", "2002Q4"),
    "sweden": Region(
        lambda: _sources.sweden(list(_trade_weights())), _sweden_raw, _sweden_observables, "1980Q1", "2007Q3"
    ),
}
