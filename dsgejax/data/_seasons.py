"""Additive seasonal adjustment, by statsmodels' STL or the Census Bureau's X-13ARIMA-SEATS."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError, RequestError

_SEASONS = {"Q": 4, "M": 12}
_FEWEST_YEARS = 3
_X13_NAMES = ("x13as", "x13as_ascii", "x13as_html", "x13ashtml")
# An automatic ARIMA model with outliers extends the series, and X-11's filters then adjust it.
_X13_SPECIFICATION = """series {{ start = {start} period = {seasons} data = (
{values}
) }}
transform {{ function = none }}
outlier {{ }}
automdl {{ }}
x11 {{ mode = add save = d11 }}
"""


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
    values = _by_stl(span, seasons) if method == "stl" else _by_x13(span, seasons)
    return pd.Series(values, span.index, name=series.name).reindex(series.index)


def _by_stl(span: pd.Series, seasons: int) -> np.ndarray:
    try:
        from statsmodels.tsa.seasonal import STL
    except ImportError:
        raise RequestError("Seasonal adjustment needs statsmodels: pip install 'dsgejax[seasonal]'.") from None
    # Each season is smoothed over 11 years, since the default of 7 takes part of the noise for seasons.
    return np.asarray(span.to_numpy() - STL(span.to_numpy(), period=seasons, seasonal=11).fit().seasonal)


def _by_x13(span: pd.Series, seasons: int) -> np.ndarray:
    """Run directly, since statsmodels' driver cannot read what the program's HTML build writes."""
    folders = os.pathsep.join(filter(None, map(os.environ.get, ("X13PATH", "PATH"))))
    if (program := next(filter(None, (shutil.which(name, path=folders) for name in _X13_NAMES)), None)) is None:
        raise RequestError(
            "The program x13as was not found. Get X-13ARIMA-SEATS from the US Census Bureau, and put it on the PATH "
            'or name its folder in X13PATH; or use method="stl".'
        )
    first = span.index[0]
    start = f"{first.year}.{first.quarter if seasons == 4 else first.month}"
    values = "\n".join(f"{value:.12g}" for value in span)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.spc").write_text(_X13_SPECIFICATION.format(start=start, seasons=seasons, values=values))
        ran = subprocess.run([os.path.abspath(program), "run"], cwd=folder, capture_output=True, check=False)
        if not (result := Path(folder, "run.d11")).exists():
            said = " ".join(re.sub("<[^>]*>", "", ran.stdout.decode(errors="replace")).split())
            raise DataError(f"X-13 cannot adjust {span.name!r}: {said.partition('ERROR:')[2][:300] or said[-300:]}")
        return np.asarray(np.loadtxt(result, skiprows=2, usecols=1))
