"""Steps that the bundled models share on the way from published series to observables."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.errors import DataError

Quarter: TypeAlias = str | pd.Period | None


def select(table: pd.DataFrame, needed: Sequence[str], user: str, optional: Sequence[str] = ()) -> pd.DataFrame:
    """The named columns of a dated table, by quarter. An `optional` one that is absent is all missing."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"{user} needs a DataFrame, not {type(table).__name__}. Read a file with `dj.read_data`.")
    if absent := [name for name in needed if name not in table]:
        raise DataError(f"{user} needs the series {', '.join(absent)}, which the table lacks. Add or rename them.")
    wanted = [*needed, *optional]
    return dj.transforms.quarterly(table[[name for name in table if name in ("date", *wanted)]]).reindex(columns=wanted)


def preparing_with(make_observables: Callable[[pd.DataFrame], pd.DataFrame]) -> Callable[[pd.DataFrame], pd.DataFrame]:
    """A sample's `prepare`, which leaves alone a table that holds observables already."""
    return functools.partial(_prepare, make_observables)


def _prepare(make_observables: Callable[[pd.DataFrame], pd.DataFrame], table: pd.DataFrame) -> pd.DataFrame:
    # Anything but a table is left for the likelihood to judge.
    if not isinstance(table, pd.DataFrame) or any(str(name).lower().startswith("o_") for name in table):
        return table
    return make_observables(table)


def between(table: pd.DataFrame, first: Quarter, last: Quarter, lead_in: int = 0) -> pd.DataFrame:
    """The quarters from `first` to `last`, where None is an open end, and `lead_in` quarters before them."""
    try:
        start = None if first is None else pd.Period(first, "Q") - lead_in
        part = table.loc[start : None if last is None else pd.Period(last, "Q")]
    except ValueError:
        raise DataError(f"`first` and `last` must be quarters such as '1980Q1', not {first!r} and {last!r}.") from None
    if len(part) < 8:
        raise DataError(
            f"The series cover {table.index[0]} to {table.index[-1]}, which leaves {len(part)} quarters between "
            f"{first} and {last}. Pass another `first` and `last`."
        )
    return part


def inflation(price: pd.Series) -> pd.Series:
    """400 times the net quarterly rate."""
    return 400 * np.expm1(dj.transforms.growth(price, scale=1.0))


def deseasonalise(changes: pd.Series) -> pd.Series:
    """Give the four quarters of the year the same mean."""
    seasons = changes.groupby(changes.index.quarter).transform("mean")
    return changes - seasons + seasons.mean()


def detrended(series: pd.Series) -> pd.Series:
    """Less a linear trend; a series without any value stays so."""
    return dj.transforms.detrend(series) if series.notna().any() else series


def with_mean_of(series: pd.Series, other: pd.Series) -> pd.Series:
    return series - (series - other).mean()


def warn_of_empty(observables: pd.DataFrame, advice: str) -> None:
    if empty := [name for name in observables if observables[name].isna().all()]:
        message = f"There are no data for {', '.join(empty)}, which will count as missing observations. {advice}"
        warnings.warn(message, dj.DsgeWarning, stacklevel=3)
