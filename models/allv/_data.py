"""The observables, from the ECB's Area-Wide Model database."""

import warnings

import pandas as pd

import dsgejax as dj
from dsgejax.errors import DataError

from .._shared.raw_series import Quarter, between, detrended, inflation, select, warn_of_empty, with_mean_of

AWM_SERIES = ("YED", "WRN", "PCR", "ITR", "EEN", "STN", "LNN", "YER", "XTR", "MTR", "PCD", "ITD", "YWR", "YWD")

ADVICE = (
    "Download the Area-Wide Model database from eabcn.org, the federal funds rate (FEDFUNDS) from FRED, and the "
    "euro area's narrow real effective exchange rate from the BIS. `dsgejax.models.allv.make_observables` builds "
    "the observables from them; the Area-Wide Model file also serves alone, as downloaded."
)


def make_observables(
    awm: pd.DataFrame,
    fed_funds: pd.Series | None = None,
    reer: pd.Series | None = None,
    *,
    first: Quarter = "1970Q2",
    last: Quarter = "2002Q4",
) -> pd.DataFrame:
    """Build the observables. Means and trends are taken over the sample and the quarter before it.

    Args:
        awm: the Area-Wide Model database, as `dj.read_data` reads it.
        fed_funds: in percent a year. It stands for the foreign interest rate, which is otherwise missing. It may be
            monthly, or be the column `FEDFUNDS` of `awm`.
        reer: a real effective exchange rate that rises when the euro appreciates; by default the database's own
            `EEN * YWD / PCD`. It may be monthly, or be the column `reer` of `awm`.
        first, last: the ends of the sample, such as "1980Q1"; None is an open end.

    Returns:
        The 15 observables by quarter.

    Raises:
        DataError: if a series is absent, or the sample has fewer than eight quarters.
    """
    raw = select(awm, AWM_SERIES, "allv", optional=("FEDFUNDS", "reer"))
    for column, series in (("FEDFUNDS", fed_funds), ("reer", reer)):
        if series is not None:
            raw[column] = _one_series(series, column)
    raw = between(raw, first, last, lead_in=1)
    if raw.reer.isna().all():
        raw = raw.assign(reer=raw.PCD / (raw.EEN * raw.YWD))
        warnings.warn(
            "The real exchange rate is the database's EEN * YWD / PCD, which in recent updates has a trend that "
            "the model lacks. Prefer the BIS rate, as `reer`.",
            dj.DsgeWarning,
            stacklevel=2,
        )
    growth, log = dj.transforms.growth, dj.transforms.log
    observables = pd.DataFrame(
        {
            "o_pi": inflation(raw.YED),
            "o_dw": growth(raw.WRN) - growth(raw.YED),
            "o_dc": growth(raw.PCR),
            "o_di": growth(raw.ITR),
            "o_x": -dj.transforms.demean(log(raw.reer)),
            "o_R": raw.STN,
            "o_E": detrended(log(raw.LNN)),
            "o_dy": growth(raw.YER),
            "o_dex": with_mean_of(growth(raw.XTR), growth(raw.YER)),
            "o_dimp": with_mean_of(growth(raw.MTR), growth(raw.YER)),
            "o_pic": inflation(raw.PCD),
            "o_pii": inflation(raw.ITD),
            "o_dys": growth(raw.YWR),
            "o_pis": inflation(raw.YWD),
            "o_Rs": raw.FEDFUNDS,
        }
    ).iloc[1:]
    warn_of_empty(observables, "The foreign interest rate comes from `fed_funds`, or from a column FEDFUNDS.")
    return observables


def _one_series(series: pd.Series | pd.DataFrame, role: str) -> pd.Series:
    series = dj.transforms.quarterly(series)
    if isinstance(series, pd.DataFrame) and series.shape[1] != 1:
        raise DataError(f"{role} must be one series, not the {series.shape[1]} columns of a table. Pick one.")
    return series.iloc[:, 0] if isinstance(series, pd.DataFrame) else series
