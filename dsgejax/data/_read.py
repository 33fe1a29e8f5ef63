"""`read_data`: from a file of any supported kind to a DataFrame of series."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..core import MAX_CELLS, gap_free, parse_period, to_periods
from ..errors import DataError, RequestError
from ._cells import occurring
from ._file import File, content_of, unpacked
from ._formats import read_file
from ._frequency import frequency_named, one_frequency, require_frequency, unfolded
from ._grid import Grid
from ._layout import Table, dated_table, undated_table
from ._matlab import Variables, require_known, vector_dates, vector_frame, vectors
from ._options import option, position, warn
from ._series import Observations, find_series
from ._time import find_dates
from ._values import to_numbers

_DECIMALS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True)
class _Request:
    columns: Mapping[str, str] | Sequence[str]
    date_column: str | None
    select: Mapping[str, object]
    missing: list[str]
    decimal: str | None
    day_first: bool | None
    frequency: str | None


def read_data(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    first: str | pd.Period | None = None,
    last: str | pd.Period | None = None,
    select: Mapping[str, object] | None = None,
    sheet: str | int | None = None,
    missing: str | float | Iterable[str | float] = (),
    decimal: str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    frequency: str | None = None,
) -> pd.DataFrame:
    """Read the series in a CSV, TSV, Excel, Parquet, Stata, PC-Axis, .mat or .m file.

    The options from `sheet` on settle what a file leaves open. An error asks for one when it is needed.

    Args:
        path: the file, which may be compressed, or in a zip archive.
        columns: the series to keep, or new names as `{"model name": "file name"}`. The model name "date" points to
            the dates.
        first, last: the ends of the sample, such as "1993Q1".
        select: the labels of the rows to keep in a long table, as `{"LOCATION": "SWE"}`.
        sheet: of a workbook, by name or by position from 0; or the name of a file in a zip archive.
        missing: further markers of missing values, such as -999.
        decimal: the decimal mark, "point" or "comma".
        day_first: whether 01/04/1993 is in April.
        encoding: of a text file, such as "cp1252".
        frequency: which dates to read where a file has several kinds: "Y", "H", "Q", "M", "W" or "D". By default
            quarters, with a warning.

    Returns:
        A column of floats for each series, oldest first, with NaN where a value is missing. The index is a gap-free
        `PeriodIndex` named "date", or row numbers if the file has no dates.

    Raises:
        DataError: if the file cannot be read, or can be read in more than one way.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("sweden.csv").write_text("date;GDP\\n1993Q1;1,5\\n1993Q2;2,25\\n")
        >>> dj.read_data("sweden.csv", columns={"y": "GDP"}).loc["1993Q2"].to_dict()
        {'y': 2.25}
    """
    if not isinstance(path, str | os.PathLike):
        raise RequestError(f"read_data takes the path of a file, not a {type(path).__name__}.")
    if not isinstance(decimal, str | None) or decimal not in _DECIMALS:
        raise RequestError(f"decimal must be 'point' or 'comma', not {decimal!r}.")
    if day_first not in (None, True, False):
        raise RequestError(f"day_first must be true or false, not {day_first!r}.")
    if not isinstance(select, Mapping | None):
        raise RequestError("select maps a column to the label to keep, as in {'LOCATION': 'SWE'}.")
    date_column = None
    if isinstance(columns, Mapping):
        columns = dict(columns)
        date_column = columns.pop("date", None)
    else:
        columns = [columns] if isinstance(columns, str) else [] if columns is None else list(columns)
    markers = [missing] if isinstance(missing, str | int | float) else missing
    request = _Request(
        columns=columns,
        date_column=date_column,
        select=select or {},
        missing=[str(marker).strip() for marker in markers],
        decimal=_DECIMALS[decimal],
        day_first=day_first,
        frequency=frequency_named(frequency),
    )
    try:
        frame = _frame(Path(path), sheet, encoding, request)
        return _sample(frame, first, last)
    except DataError as error:
        raise DataError(f"{os.fspath(path)}: {error}") from error.__cause__


def _frame(path: Path, sheet: str | int | None, encoding: str | None, request: _Request) -> pd.DataFrame:
    found = read_file(
        unpacked(File(content_of(path), path.suffix.lower(), sheet, encoding, request.decimal, path), path.name)
    )
    if isinstance(found, Variables):
        frame = _from_vectors(found, request)
    else:
        if isinstance(found, Grid):
            found = _table(found, request.date_column)  # which frees the grid
        frame = _from_table(found, request)
    require_frequency(frame.index, request.frequency)
    return frame


def _from_vectors(variables: Variables, request: _Request) -> pd.DataFrame:
    if request.select:
        raise DataError("A MATLAB file has no labels to select by. Use the option columns to choose series.")
    require_known(variables, request.columns, request.date_column)
    series = vectors(variables.arrays)
    dates = vector_dates(series, request.date_column)
    names = list(series)
    chosen = {new: series[names[k]] for new, k in _chosen(names, request.columns)}
    frame = vector_frame(chosen, dates, variables.first_date)
    return frame.mask(frame.isin(pd.to_numeric(request.missing, errors="coerce")))


def _table(grid: Grid, date_column: str | None) -> Table:
    if not grid.height:
        raise DataError("There is nothing in it. Is this the right file or sheet?")
    timeline = find_dates(grid, date_column)
    return undated_table(grid) if timeline is None else dated_table(timeline)


def _from_table(table: Table, request: _Request) -> pd.DataFrame:
    found = find_series(table, request.select, request.frequency)
    asked = request.columns.values() if isinstance(request.columns, Mapping) else request.columns
    found = unfolded(found, request.frequency, table.title, {str(name).casefold() for name in asked})
    chosen = _chosen(found.names, request.columns)
    names = [name for name, _ in chosen]
    if len(set(names)) < len(names):
        twice = names[int(pd.Index(names).duplicated().argmax())]
        raise DataError(f"Two series in the header are named {twice!r}. Rename or delete one.")
    if table.guessed_encoding and (odd := next((name for name in names if not name.isascii()), None)):
        warn(
            f"The file is not UTF-8 and was read as Windows-1252. If the name {odd!r} looks wrong, give the "
            f"encoding, for example {option('encoding', 'cp1250')}."
        )
    name_of = {k: name for name, k in chosen}
    found = one_frequency(found.of_series(name_of), request.frequency)
    values = to_numbers(
        found.cells,
        lambda k: f"{found.place(k)}, series {found.names[found.series[k]]!r}",
        request.decimal,
        table,
        request.missing,
    )
    if found.dates is not None:
        index, rows = _on_dates(found, found.dates, request.day_first)
    elif (int(found.times.max()) + 1) * len(name_of) != len(values):
        raise DataError("The series differ in length and have no dates to line them up by. Add a date column.")
    else:
        index = pd.RangeIndex(len(values) // len(name_of))
        rows = np.arange(len(index))
    if len(index) * len(names) > MAX_CELLS:
        raise DataError(f"{len(names):,} series of {len(index):,} periods are too many. Use the option select.")
    matrix = _matrix(found, values, index, rows)
    if len(chosen) > len(name_of):  # a series under two names
        matrix = matrix[:, [list(name_of).index(k) for _, k in chosen]]
    return pd.DataFrame(matrix, index=index, columns=names, copy=False)


def _matrix(found: Observations, values: np.ndarray, index: pd.Index, row_of_time: np.ndarray) -> np.ndarray:
    """The values by period and series."""
    width = len(found.names)
    if len(values) == len(index) * width:  # a wide table without gaps is in order already
        in_order = row_of_time[found.times[: len(index)]] == np.arange(len(index))
        times, series = found.times.reshape(width, -1), found.series.reshape(width, -1)
        if in_order.all() and (times == times[0]).all() and (series == np.arange(width, dtype=np.int32)[:, None]).all():
            return values.reshape(width, -1).T
    rows = row_of_time[found.times]
    # No value is infinite, so that marks the places that none has taken.
    matrix = np.full((len(index), width), np.inf, order="F" if found.series[0] == found.series[:2][-1] else "C")
    matrix[rows, found.series] = values
    free = np.isinf(matrix)
    np.copyto(matrix, np.nan, where=free)
    if matrix.size - np.count_nonzero(free) < len(values):
        second = int(pd.Index(rows.astype(np.int64) * width + found.series).duplicated().argmax())
        same = np.flatnonzero((rows == rows[second]) & (found.series == found.series[second]))
        gap_free(pd.DataFrame(index=index[rows[same]]), lambda k: found.place(same[k]))  # raises, naming both rows
    return matrix


def _on_dates(found: Observations, dates: list[str], day_first: bool | None) -> tuple[pd.Index, np.ndarray]:
    """The result's index, and each date's row in it."""
    used = np.flatnonzero(occurring(found.times, len(dates)))

    def place(k: int) -> str:
        return found.place(int(np.argmax(found.times == used[k])))

    periods = to_periods([dates[k] for k in used.tolist()], place, day_first)
    _, firsts = np.unique(periods.asi8, return_index=True)
    index = gap_free(pd.DataFrame(index=periods[firsts]), lambda k: place(firsts[k])).index
    rows = np.zeros(len(dates), np.int32)
    rows[used] = periods.asi8 - index.asi8[0]
    return index, rows


def _chosen(names: list[str], columns: Mapping[str, str] | Sequence[str]) -> list[tuple[str, int]]:
    """The result's columns: each one's name, and its position among `names`."""
    pairs = columns.items() if isinstance(columns, Mapping) else [(name, name) for name in columns]
    asked = {str(new): position(old, names, "series") for new, old in pairs}
    for k in asked.values():
        if names.count(names[k]) > 1:
            raise DataError(f"Two series in the header are named {names[k]!r}. Rename or delete one.")
    if asked and not isinstance(columns, Mapping):
        return list(asked.items())
    # A series that is given a name takes the place of one that had it.
    taken = {new.casefold() for new in asked}
    kept = [(name, k) for k, name in enumerate(names) if k not in asked.values() and name.casefold() not in taken]
    return sorted([*asked.items(), *kept], key=lambda pair: pair[1])


def _sample(frame: pd.DataFrame, first: object, last: object) -> pd.DataFrame:
    if first is None and last is None:
        return frame
    index = frame.index
    if not isinstance(index, pd.PeriodIndex):
        raise DataError("The file has no dates, so first and last cannot be used. Add a date column.")
    start = index[0] if first is None else parse_period(first).asfreq(index.freq, "start")
    end = index[-1] if last is None else parse_period(last).asfreq(index.freq, "end")
    if max(start, index[0]) > min(end, index[-1]):
        raise DataError(f"Nothing lies between {start} and {end}: the data run from {index[0]} to {index[-1]}.")
    if start < index[0] or end > index[-1]:
        warn(f"The data run from {index[0]} to {index[-1]}, which does not cover all of {start} to {end}.")
    return frame.loc[start:end]
