"""Weighted aggregates of partners' series, with weights that may change and series that may be missing."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core import listing, parse_period
from ..errors import DataError

_ROUNDING = 1e-9


def shares_by_date(
    weights: Mapping[str, float] | pd.Series | pd.DataFrame, data: pd.DataFrame, cover: float
) -> pd.DataFrame:
    """The weights at each date of `data`, scaled to a sum of one."""
    try:
        table = (weights if isinstance(weights, pd.DataFrame) else pd.DataFrame([dict(weights)])).astype(float)
    except (TypeError, ValueError):
        raise DataError(
            "The weights must be numbers by partner, or a table of them with a row for each date."
        ) from None
    if table.empty or not (np.isfinite(table) & (table >= 0)).all(axis=None) or not table.sum(axis=1).all():
        raise DataError("Each weight must be a number of at least 0, and at each date some must be positive.")
    table = table.div(table.sum(axis=1), axis=0).loc[:, table.any()]
    absent = [name for name in table if name not in data]
    if table[absent].sum(axis=1).max() > 1 - cover + _ROUNDING:
        raise DataError(f"The data have no series for {listing(absent)}. Add them, or lower `cover`.")
    if not isinstance(weights, pd.DataFrame):
        return table.iloc[[0] * len(data)].set_axis(data.index)
    if not isinstance(data.index, pd.PeriodIndex):
        raise DataError("Weights by date need data with dates.")
    labels = table.index.to_period("D") if isinstance(table.index, pd.DatetimeIndex) else table.index
    periods = [label if isinstance(label, pd.Period) else parse_period(str(label)) for label in labels]
    table.index = pd.PeriodIndex([period.asfreq(data.index.freq, "start") for period in periods])
    if table.index.has_duplicates:
        raise DataError(f"Two rows of weights begin in {table.index[table.index.duplicated()][0]}. Keep one.")
    return table.sort_index().reindex(data.index, method="ffill")


def mean(values: pd.DataFrame, shares: pd.DataFrame, cover: float) -> pd.Series:
    """Over the partners with a value, if they hold `cover` of the weights."""
    present = shares.where(values.notna()).sum(axis=1)
    return ((values * shares).sum(axis=1) / present).where(present >= cover * (1 - _ROUNDING))


def chained(logs: pd.DataFrame, shares: pd.DataFrame, cover: float) -> pd.Series:
    """Mean changes added up from the mean level, which anchors each stretch that has data."""
    level = mean(logs, shares, cover)
    change = mean(logs.diff(), shares, cover)
    # A level that cannot be linked to the one before would show as a jump.
    level = level.mask(change.isna() & level.shift().notna())
    begins = level.notna() & level.shift().isna()
    return change.mask(begins, level).where(level.notna()).groupby(begins.cumsum()).cumsum()
