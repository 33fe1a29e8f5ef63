"""Additive seasonal adjustment by statsmodels: its own STL, or its driver of X-13ARIMA-SEATS."""

import importlib
import warnings
from types import ModuleType

import numpy as np
import pandas as pd

from ..errors import DataError, DsgeWarning, RequestError

_SEASONS = {"Q": 4, "M": 12}
_FEWEST_YEARS = 3


def adjusted(series: pd.Series, method: str) -> pd.Series:
    """Missing values at the ends stay missing."""
    seasons = _SEASONS.get(series.index.freqstr[0]) if isinstance(series.index, pd.PeriodIndex) else None
    if seasons is None:
        raise DataError("Only quarterly or monthly data with dates can be seasonally adjusted.")
    span = series.loc[series.first_valid_index() : series.last_valid_index()]
    if span.count() < _FEWEST_YEARS * seasons:
        raise DataError(f"The series {series.name!r} has {span.count()} values; its seasons need three years of them.")
    if not np.isfinite(span).all():
        raise DataError(
            f"The series {series.name!r} has no value in {span.index[~np.isfinite(span)][0]}. "
            "Fill the gap, or adjust the stretches on either side of it."
        )
    values = _by_stl(span, seasons) if method == "stl" else _by_x13(span)
    return pd.Series(values, span.index, name=series.name).reindex(series.index)


def _library(name: str) -> ModuleType:
    try:
        return importlib.import_module(f"statsmodels.{name}")
    except ImportError:
        raise RequestError("Seasonal adjustment needs statsmodels: pip install 'dsgejax[seasonal]'.") from None


def _by_stl(span: pd.Series, seasons: int) -> np.ndarray:
    # Each season is smoothed over 11 years, since the default of 7 takes part of the noise for seasons.
    parts = _library("tsa.seasonal").STL(span.to_numpy(), period=seasons, seasonal=11).fit()
    return np.asarray(span.to_numpy() - parts.seasonal)


def _by_x13(span: pd.Series) -> np.ndarray:
    driver, faults = _library("tsa.x13"), _library("tools.sm_exceptions")
    # The name is written into the program's specification file, so the user's is left out.
    unnamed = pd.Series(span.to_numpy(), span.index.to_timestamp(), name="series")
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = driver.x13_arima_analysis(unnamed, log=False)
    except faults.X13NotFoundError:
        raise RequestError(
            "The program x13as was not found. Get X-13ARIMA-SEATS from the US Census Bureau, and put it on the PATH "
            'or name its folder in X13PATH; or use method="stl".'
        ) from None
    except faults.X13Error as error:
        raise DataError(f"X-13 cannot adjust {span.name!r}: {' '.join(str(error).split())}") from None
    for warning in caught:
        if issubclass(warning.category, faults.X13Warning):
            message = f"X-13 on {span.name!r}: {' '.join(str(warning.message).split())}"
            warnings.warn(message, DsgeWarning, stacklevel=2)
    return np.asarray(result.seasadj)
