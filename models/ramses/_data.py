"""The observables, from published Swedish and foreign series."""

import pandas as pd

import dsgejax as dj

from .._shared.raw_series import Quarter, between, deseasonalise, detrended, inflation, warn_of_empty, with_mean_of
from .._shared.swedish_series import FOREIGN_SERIES, swedish_series


def make_observables(table: pd.DataFrame, *, first: Quarter = "1980Q1", last: Quarter = "2007Q3") -> pd.DataFrame:
    """Build the observables. Means and trends are taken over the sample and the quarter before it.

    Args:
        table: levels of the volumes `gdp`, `consumption`, `investment`, `exports` and `imports`; `gdp_deflator`, `cpi`
            and the nominal `wage`; the short `rate` in percent a year; and `reer`, which rises when the krona
            appreciates. These may be absent, and are then missing: `hours`, `investment_deflator`, `foreign_gdp`,
            `foreign_cpi` and `foreign_rate`.
        first, last: the ends of the sample, such as "1980Q1"; None is an open end.

    Returns:
        The 15 observables by quarter. Seasonal means are removed from both CPI inflation rates.

    Raises:
        DataError: if a series is absent, or the sample has fewer than eight quarters.
    """
    needed = ("gdp", "consumption", "investment", "exports", "imports", "gdp_deflator", "cpi", "wage", "rate", "reer")
    optional = ("hours", "investment_deflator", *FOREIGN_SERIES)
    raw = between(swedish_series(table, needed, optional, "ramses"), first, last, lead_in=1)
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
