"""The observables, from published Swedish and foreign series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import dsgejax as dj

from .._shared.raw_series import Quarter, between, deseasonalise, detrended, warn_of_empty
from .._shared.swedish_series import FOREIGN_SERIES, swedish_series

# The first quarter of each of the krona's central parities after devaluations, and of the float.
PARITIES = (pd.Period("1981Q4"), pd.Period("1982Q4"))
FLOAT = pd.Period("1993Q1")


class _NominalGaps(NamedTuple):
    price: pd.Series
    seasonal: pd.Series
    """The seasonal part of the price level, which its gap leaves out."""
    rate: pd.Series


def make_observables(table: pd.DataFrame, *, first: Quarter = "1980Q1", last: Quarter = "2003Q3") -> pd.DataFrame:
    """Build the observables, as log deviations (not percent) from trends over the sample.

    Args:
        table: levels of the volumes `gdp` and `consumption`; `cpi` and the nominal `wage`; the short `rate` in percent
            a year; and `neer`, which rises when the krona appreciates. These may be absent, and are then missing:
            `hours`, `foreign_gdp`, `foreign_cpi` and `foreign_rate` (which needs `foreign_cpi`). A column `parity` is
            the central parity in the units of `neer`; otherwise the mean between devaluations stands for it.
        first, last: the ends of the sample, such as "1980Q1"; None is an open end.

    Returns:
        The ten observables by quarter.

    Raises:
        DataError: if a series is absent, or the sample has fewer than eight quarters.
    """
    needed = ("gdp", "consumption", "cpi", "wage", "rate", "neer")
    optional = ("hours", "parity", *FOREIGN_SERIES)
    raw = between(swedish_series(table, needed, optional, "curdia_finocchiaro"), first, last, lead_in=1)
    changes = between(dj.transforms.growth(raw[["cpi", "foreign_cpi"]], scale=1.0), first, last)
    raw = between(raw, first, last)
    logs = dj.transforms.log(raw.drop(columns=["rate", "foreign_rate"]), scale=1.0)
    home = _nominal_gaps(changes.cpi, logs.cpi, raw.rate)
    abroad = _nominal_gaps(changes.foreign_cpi, logs.foreign_cpi, raw.foreign_rate)
    observables = pd.DataFrame(
        {
            "o_Y": detrended(logs.gdp),
            "o_C": detrended(logs.consumption),
            "o_L": detrended(logs.hours),
            "o_P": home.price,
            "o_W": detrended(logs.wage - (logs.cpi - home.seasonal)) + home.price,
            "o_i": home.rate,
            "o_e": _exchange_rate_gap(-logs.neer, -logs.parity),
            "o_Ys": detrended(logs.foreign_gdp),
            "o_Ps": abroad.price,
            "o_is": abroad.rate,
        }
    )
    warn_of_empty(observables, "`make_observables` names the series that they come from.")
    return observables


def _nominal_gaps(change: pd.Series, level: pd.Series, rate: pd.Series) -> _NominalGaps:
    """The gaps of the price level and of the interest rate, around a linear trend in inflation."""
    adjusted = deseasonalise(change)
    trend = (adjusted - detrended(adjusted)).interpolate(limit_direction="both")
    seasonal = (change - adjusted).groupby(change.index.quarter).transform("mean").cumsum()
    gap = level - seasonal - trend.cumsum()
    # The trend starts from the actual price level, in the quarter before the first change.
    start = (gap - (adjusted - trend)).dropna()
    normal_rate = trend + (rate / 400 - trend).mean()
    price_gap = gap - (start.iloc[0] if len(start) else np.nan)
    return _NominalGaps(price_gap, seasonal, (rate / 400 - normal_rate) / (1 + normal_rate))


def _exchange_rate_gap(rate: pd.Series, parity: pd.Series) -> pd.Series:
    """From the central parity in the target zone, and from a linear trend under the float."""
    zone, floating = rate[rate.index < FLOAT], rate[rate.index >= FLOAT]
    # The krona was let go within the zone's last quarter, which therefore says nothing of the parity.
    held = zone.where(zone.index < FLOAT - 1)
    means = held.groupby(sum(zone.index >= date for date in PARITIES)).transform("mean")
    return pd.concat([zone - parity.reindex(zone.index).fillna(means), detrended(floating)])
