"""The usual steps from published series to observables.

Each function takes a DataFrame or a Series and returns the same kind, on the same gap-free dates, so that
results line up in `pd.concat`. Missing values stay missing.
"""

from collections.abc import Callable, Mapping
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from ..core import dated
from ..errors import DataError, RequestError
from . import _seasons, _weights

__all__ = ["demean", "detrend", "growth", "hp_cycle", "log", "quarterly", "seasonally_adjust", "trade_weighted"]

Data = TypeVar("Data", pd.DataFrame, pd.Series)

_LONGEST_BREAK = 10  # days without an observation, in a quarter that still counts as complete


def quarterly(data: Data, how: Literal["mean", "sum", "first", "last"] = "mean") -> Data:
    """Make monthly, weekly or daily series quarterly.

    Args:
        data: a Series or a DataFrame, with dates.
        how: what a quarter takes of its observations.

    Returns:
        The series by quarter. A quarter that is not covered in full is missing.

    Raises:
        DataError: if the data have no dates, or are annual.
    """
    if how not in ("mean", "sum", "first", "last"):
        raise RequestError(f"how must be 'mean', 'sum', 'first' or 'last', not {how!r}.")

    def convert(series: pd.Series) -> pd.Series:
        frequency = series.index.freqstr[0] if isinstance(series.index, pd.PeriodIndex) else None
        if frequency == "Q":
            return series
        if frequency not in ("M", "W", "D", "B"):
            raise DataError("Only monthly, weekly or daily data with dates can be made quarterly.")
        groups = series.groupby(series.index.asfreq("Q"))
        complete = groups.count() == 3 if frequency == "M" else groups.apply(_covers_quarter)
        return groups.agg(how).where(complete)

    return _each(data, convert)


def log(data: Data, scale: float = 100.0) -> Data:
    """Take logs, by default in percent.

    Args:
        data: a Series, or a DataFrame of them.
        scale: what multiplies the log.

    Returns:
        `scale * log(data)`.

    Raises:
        DataError: if a value is not positive.
    """
    return _each(data, lambda series: scale * _log(series))


def growth(data: Data, periods: int = 1, scale: float = 100.0) -> Data:
    """Take log differences, by default in percent.

    Args:
        data: levels, as a Series or a DataFrame.
        periods: how far apart the levels are.
        scale: what multiplies the difference; 400 gives quarterly growth at an annual rate.

    Returns:
        `scale * (log(data) - log(data.shift(periods)))`, which is missing in the first `periods` rows.

    Raises:
        DataError: if a value is not positive.

    Example:
        >>> import pandas as pd
        >>> dj.transforms.growth(pd.Series([100.0, 101.0, 103.0])).round(2).tolist()
        [nan, 1.0, 1.96]
    """
    if not isinstance(periods, int | np.integer) or periods < 1:
        raise RequestError(f"periods must be a whole number of at least 1, not {periods!r}.")
    return _each(data, lambda series: scale * _log(series).diff(periods))


def demean(data: Data) -> Data:
    """Remove means.

    Args:
        data: a Series, or a DataFrame of them.

    Returns:
        Each series less its own mean.
    """
    return _each(data, lambda series: series - series.mean())


def detrend(data: Data, degree: int = 1) -> Data:
    """Remove a polynomial in time, fitted by least squares.

    Args:
        data: a Series, or a DataFrame of them.
        degree: of the polynomial; by default a straight line.

    Returns:
        Each series less its trend.

    Raises:
        DataError: if a series has fewer than `degree + 2` values.
    """
    if not isinstance(degree, int | np.integer) or degree < 0:
        raise RequestError(f"degree must be a whole number of at least 0, not {degree!r}.")

    def residual(series: pd.Series) -> pd.Series:
        seen = _observed(series, degree + 2)
        time = np.arange(len(series))
        return series - np.polynomial.Legendre.fit(time[seen], series.to_numpy()[seen], degree)(time)

    return _each(data, residual)


def hp_cycle(data: Data, smoothing: float = 1600.0) -> Data:
    """Remove the two-sided Hodrick-Prescott trend.

    Args:
        data: a Series, or a DataFrame of them.
        smoothing: the penalty on the trend's curvature. The default suits quarterly data.

    Returns:
        Each series less its trend.

    Raises:
        DataError: if a series has fewer than three values.
    """
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    if not 0 < smoothing < np.inf:
        raise RequestError(f"smoothing must be positive, not {smoothing!r}.")

    def cycle(series: pd.Series) -> pd.Series:
        seen = _observed(series, 3)
        n = len(series)
        curvature = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(n - 2, n))
        system = sparse.diags(seen.astype(float)) + smoothing * curvature.T @ curvature
        return series - spsolve(system.tocsc(), series.fillna(0.0).to_numpy())

    return _each(data, cycle)


def seasonally_adjust(data: Data, method: Literal["stl", "x13"] = "stl", multiplicative: bool = False) -> Data:
    """Remove a seasonal pattern that may change over the years.

    Args:
        data: quarterly or monthly series, with dates.
        method: "stl" is statsmodels' STL, which needs `pip install 'dsgejax[seasonal]'`. "x13" is the Census
            Bureau's X-13ARIMA-SEATS, the successor of X-12, whose program must be on the PATH or in X13PATH.
        multiplicative: whether the seasons are in proportion to the level, as for prices and volumes.

    Returns:
        The adjusted series.

    Raises:
        DataError: if a series has a gap, or less than three years of values.
        RequestError: if the library or the program is not installed.
    """
    if method not in ("stl", "x13"):
        raise RequestError(f"method must be 'stl' or 'x13', not {method!r}.")
    if multiplicative:
        return _each(data, lambda series: np.exp(_seasons.adjusted(_log(series), method)))
    return _each(data, lambda series: _seasons.adjusted(series, method))


def trade_weighted(
    data: pd.DataFrame,
    weights: Mapping[str, float] | pd.Series | pd.DataFrame,
    how: Literal["geometric", "arithmetic"] = "geometric",
    cover: float = 1.0,
) -> pd.Series:
    """Aggregate trading partners' series into one.

    Args:
        data: a column for each partner.
        weights: by partner, in any units; or a table of them by date, such as by year. A row holds from its date
            until the next.
        how: "geometric" suits levels such as prices and output. It chains the weighted log changes, so that new
            weights cause no jump. "arithmetic" is the weighted mean, which suits interest rates.
        cover: the share of the weights that must have data at a date. The partners that do then stand for all.

    Returns:
        The aggregate, which is missing where too few partners have data, and before the first weights.

    Raises:
        DataError: if a weight is negative or missing, or too many partners have no column.

    Example:
        >>> import pandas as pd
        >>> prices = pd.DataFrame({"DEU": [100.0, 104.0], "USA": [100.0, 100.0]})
        >>> dj.transforms.trade_weighted(prices, {"DEU": 75, "USA": 25}).round(2).tolist()
        [100.0, 102.99]
    """
    if how not in ("geometric", "arithmetic"):
        raise RequestError(f"how must be 'geometric' or 'arithmetic', not {how!r}.")
    if not isinstance(cover, int | float) or not 0 < cover <= 1:
        raise RequestError(f"cover must be a share above 0 and at most 1, not {cover!r}.")
    if not isinstance(data, pd.DataFrame):
        raise RequestError(f"Pass a pandas DataFrame with a column for each partner, not {type(data).__name__}.")
    data = dated(data)
    shares = _weights.shares_by_date(weights, data, cover)
    partners = data.reindex(columns=shares.columns)
    if how == "arithmetic":
        return _weights.mean(_each(partners, lambda series: series), shares, cover)
    return np.exp(_weights.chained(_each(partners, _log), shares, cover))


def _each(data: Data, function: Callable[[pd.Series], pd.Series]) -> Data:
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise RequestError(f"Pass a pandas DataFrame or Series, not {type(data).__name__}.")
    frame = dated(data.to_frame(data.name) if isinstance(data, pd.Series) else data)
    if frame.empty:
        raise DataError("There are no data to transform.")
    results = []
    for name, series in frame.items():
        if not pd.api.types.is_numeric_dtype(series):
            raise DataError(f"The series {name!r} does not hold numbers. Drop it, or read it with read_data.")
        results.append(function(series.astype(float)))
    if isinstance(data, pd.Series):
        return results[0].rename(data.name)
    return pd.concat(results, axis=1).set_axis(frame.columns, axis=1)


def _log(series: pd.Series) -> pd.Series:
    if (series <= 0).any():
        date = (series <= 0).idxmax()
        raise DataError(
            f"The series {series.name!r} is {series[date]:g} at {date}, which has no logarithm. "
            "If it is in logs or percent already, use .diff() for its change."
        )
    return np.log(series)


def _observed(series: pd.Series, needed: int) -> np.ndarray:
    seen: np.ndarray = series.notna().to_numpy()
    if seen.sum() < needed:
        raise DataError(f"The series {series.name!r} has {seen.sum()} values; this trend needs {needed}.")
    return seen


def _covers_quarter(series: pd.Series) -> bool:
    quarter = series.index[0].asfreq("Q")
    days = series.dropna().index.asfreq("D").asi8
    edges = quarter.asfreq("D", "start").ordinal, quarter.asfreq("D", "end").ordinal
    return bool(np.diff([edges[0], *days, edges[1]]).max() <= _LONGEST_BREAK)
