"""From a user's frames to the arrays of a VAR's regression."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from jaxtyping import Float

from ...core import Date, dated, listing, parse_period
from ...errors import DataError, RequestError
from ...linalg import COLLINEAR, design

When: TypeAlias = "Date | list[Date] | tuple[Date | None, Date | None] | slice"
"""Where a dummy is one: at a date, at several, or from a first to a last, of which None is an open end."""
_FEWEST_WITH_A_PRIOR = 6


@dataclass(frozen=True)
class Sample:
    """`y` holds the first `lags` periods too; `z` and `dates` only those that are explained."""

    y: Float[np.ndarray, "row variable"]
    z: Float[np.ndarray, "period exogenous"]
    dates: pd.Index
    variables: tuple[str, ...]
    regressors: tuple[str, ...]  # the columns of z, then the lags of y


def numeric_frame(data: object, what: str) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame | pd.Series):
        raise DataError(f"{what} must be a pandas DataFrame with a column for each series, not {type(data).__name__}.")
    frame = dated(pd.DataFrame(data)).rename(columns=str)
    if frame.empty or frame.columns.has_duplicates or frame.index.has_duplicates:
        raise DataError(f"{what} must have at least one series, and no name or row label twice.")
    for name, series in frame.items():
        if not pd.api.types.is_numeric_dtype(series) or np.isinf(series.astype(float)).any():
            raise DataError(f"The series {name!r} must hold finite numbers. Drop it, or correct its values.")
    return frame.astype(float)


def lagged(exogenous: pd.DataFrame, lags: int, index: pd.Index) -> pd.DataFrame:
    """Today's and earlier values on `index`. Those from before the sample are used where they exist."""
    if exogenous.index.dtype != index.dtype or exogenous.index.intersection(index).empty:
        raise DataError("The exogenous series have no dates in common with the data. Give both the same dates.")
    shifted = [exogenous.shift(k).add_suffix(f"(-{k})" if k else "") for k in range(min(lags, len(exogenous)) + 1)]
    return pd.concat(shifted, axis=1).reindex(index)


def dummy_columns(dummies: "Mapping[str, When]", index: pd.Index) -> pd.DataFrame:
    if not isinstance(dummies, Mapping):
        raise RequestError("dummies maps names to dates, as in {'crisis': '1992Q3', 'float': ('1993Q1', None)}.")

    def bound(label: "Date | None", side: str) -> "Date":
        if label is None:
            return index.min() if side == "start" else index.max()
        if isinstance(index, pd.PeriodIndex):
            return parse_period(label).asfreq(index.freq, side)
        if label not in index:
            raise DataError(f"A dummy is placed at {label!r}, but the data have no dates and no such row.")
        return label

    columns = {}
    for name, when in dummies.items():
        when = (when.start, when.stop) if isinstance(when, slice) else when
        spans = [when] if isinstance(when, tuple) else [(d, d) for d in (when if isinstance(when, list) else [when])]
        if not spans or len(spans[0]) != 2:
            raise RequestError(f"The dummy {name!r} must be a date, a list of dates, or a pair (first, last).")
        inside = [(index >= bound(first, "start")) & (index <= bound(last, "end")) for first, last in spans]
        columns[str(name)] = np.any(inside, axis=0).astype(float)
    return pd.DataFrame(columns, index=index)


def build_sample(
    data: pd.DataFrame, lags: int, others: pd.DataFrame, constant: bool, trend: bool, shrunk: bool = False
) -> Sample:
    """The longest stretch with every value at hand. Missing values may stand only at its ends.

    Coefficients that are `shrunk` to a prior need neither a long sample nor independent regressors.
    """
    complete = data.notna().all(axis=1).to_numpy()
    with_lags = pd.Series(complete).rolling(min(lags, len(data)) + 1).sum().to_numpy() == lags + 1
    usable = np.flatnonzero(with_lags & others.notna().all(axis=1).to_numpy())
    n = data.shape[1]
    k = constant + trend + others.shape[1] + lags * n
    if len(usable) and usable[-1] - usable[0] >= len(usable):
        holes = pd.concat([data, others], axis=1).iloc[usable[0] : usable[-1]].isna()
        row, column = np.argwhere(holes.to_numpy())[0]
        raise DataError(
            f"{holes.columns[column]!r} is missing at {holes.index[row]}, inside the sample. A VAR needs "
            "complete data: fill the gap, or use the stretch before or after it."
        )
    if len(usable) < (needed := _FEWEST_WITH_A_PRIOR if shrunk else k + n):
        raise DataError(
            f"The sample is too short: {len(usable)} complete periods are left after the lags, but {n} "
            f"variables with {k} regressors each need at least {needed}. Use fewer lags or more data."
        )
    fixed: dict[str, np.ndarray] = {"constant": np.ones(len(usable))} if constant else {}
    fixed |= {"trend": np.arange(len(usable)) + lags + 1.0} if trend else {}
    sample = Sample(
        data.to_numpy()[usable[0] - lags : usable[-1] + 1].copy(),
        np.column_stack([*fixed.values(), others.to_numpy(float)[usable]]),
        data.index[usable],
        tuple(data.columns),
        (*fixed, *others.columns, *(f"{name}(-{j})" for j in range(1, lags + 1) for name in data.columns)),
    )
    _check_rank(sample, lags, shrunk)
    return sample


def _check_rank(sample: Sample, lags: int, shrunk: bool) -> None:
    columns = design(sample.y, lags, sample.z)
    names = (*sample.regressors, *sample.variables)
    lengths = np.linalg.norm(columns, axis=0)
    span = f"from {sample.dates[0]} to {sample.dates[-1]}"
    if not lengths.all():
        raise DataError(f"{names[lengths.argmin()]!r} is zero {span}, the whole sample. Drop it, or check its dates.")
    r = np.asarray(np.linalg.qr(columns / lengths, mode="r"))
    if not shrunk and (dependent := np.flatnonzero(np.abs(np.diag(r)) <= COLLINEAR)).size:
        j = dependent[0]
        weights = np.linalg.solve(r[:j, :j], r[:j, j])
        parts = listing(names[i] for i in np.flatnonzero(np.abs(weights) > 1e-6))
        problem = "The regressors are collinear" if j < len(sample.regressors) else "A variable has no shock"
        raise DataError(f"{problem}: {span}, {names[j]!r} is a combination of {parts}. Drop one of these series.")
    if repeated := [name for name in sample.regressors if sample.regressors.count(name) > 1]:
        raise DataError(f"Two regressors are named {repeated[0]!r}. Rename one.")
