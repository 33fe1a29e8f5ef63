"""`read_data`: from a file of any supported kind to a DataFrame of series."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..core import MAX_BYTES, MAX_CELLS, gap_free, parse_period, to_periods
from ..errors import DataError, RequestError
from ..matlab import script_variables
from ._binary import gunzip, parquet_grid, xls_grid, xlsx_grid
from ._delimited import decode, text_grid
from ._grid import Grid
from ._layout import Table, dated_table, undated_table
from ._matlab import mat_variables, vector_dates, vector_frame, vectors
from ._numbers import to_numbers
from ._options import option, position, warn
from ._series import Series, find_series
from ._time import find_dates

_DECIMALS = {None: None, ".": ".", "point": ".", ",": ",", "comma": ","}
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True)
class _Request:
    columns: Mapping[str, str] | Sequence[str]
    date_column: str | None
    select: Mapping[str, object]
    sheet: str | int | None
    missing: list[str]
    decimal: str | None
    day_first: bool | None
    encoding: str | None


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
) -> pd.DataFrame:
    """The series in a CSV, TSV, Excel, Parquet, .mat or .m file, as floats, oldest first, NaN where missing.

    The index is a gap-free `PeriodIndex` named "date", or row numbers if the file has no dates.

    `columns` renames series, as `{"model name": "file name"}`, or lists the ones to keep; the model name
    "date" points to the dates. `first` and `last` bound the sample. `select` keeps the rows of a long table
    that have the given labels, as `{"LOCATION": "SWE"}`. The other options settle what a file leaves open,
    and a message asks for one when it is needed: the `sheet` (by name, or by position from 0), further
    markers of `missing` values, the `decimal` mark, whether 01/04/1993 has the `day_first`, and the
    `encoding`.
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
        columns,
        date_column,
        select or {},
        sheet,
        [str(marker).strip() for marker in markers],
        _DECIMALS[decimal],
        day_first,
        encoding,
    )
    try:
        return _sample(_read(Path(path), request), first, last)
    except DataError as error:
        raise DataError(f"{os.fspath(path)}: {error}") from error.__cause__


def _read(path: Path, request: _Request) -> pd.DataFrame:
    content, suffix = _content(path), path.suffix.lower()
    if request.sheet is not None and not content.startswith((_XLSX, _XLS)):
        raise DataError("This is not an Excel workbook, so it has no sheets. Leave out the option sheet.")
    if content.startswith(_XLSX):
        return _from_grid(xlsx_grid(content, request.sheet), request)
    if content.startswith(_XLS):
        return _from_grid(xls_grid(content, request.sheet), request)
    if content.startswith(b"PAR1") and (suffix == ".parquet" or content.endswith(b"PAR1")):
        return _from_grid(parquet_grid(content), request)
    if suffix == ".m":
        return _from_vectors(*script_variables(decode(content, request.encoding)[0]), request)
    if suffix == ".mat":
        return _from_vectors(*mat_variables(content), request)
    return _from_grid(text_grid(content, request.encoding), request)


def _content(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"The file cannot be opened ({reason}). Check the path.") from None
    if len(content) > MAX_BYTES:
        raise DataError(f"The file is larger than {MAX_BYTES // 10**6} MB. Save the part that you need.")
    return gunzip(content) if content.startswith(b"\x1f\x8b") else content


def _from_vectors(variables: dict[str, np.ndarray], start: str | None, request: _Request) -> pd.DataFrame:
    if request.select:
        raise DataError("A MATLAB file has no labels to select by. Use the option columns to choose series.")
    series = vectors(variables)
    dates = vector_dates(series, request.date_column)
    names = list(series)
    frame = vector_frame({new: series[names[k]] for new, k in _chosen(names, request.columns)}, dates, start)
    return frame.mask(frame.isin(pd.to_numeric(request.missing, errors="coerce")))


def _from_grid(grid: Grid, request: _Request) -> pd.DataFrame:
    if not grid.rows:
        raise DataError("There is nothing in it. Is this the right file or sheet?")
    timeline = find_dates(grid, request.date_column)
    table = undated_table(grid) if timeline is None else dated_table(timeline)
    found = find_series(table, request.select)
    series = [
        Series(name, found[k].column, found[k].records)
        for name, k in _chosen([item.name for item in found], request.columns)
    ]
    seen: dict[str, Series] = {}
    for item in series:
        if seen.setdefault(item.name, item) is not item:
            raise DataError(f"Two series in the header are named {item.name!r}. Rename or delete one.")
    if grid.guessed_encoding and (odd := next((name for name in seen if not name.isascii()), None)):
        warn(
            f"The file is not UTF-8 and was read as Windows-1252. If the name {odd!r} looks wrong, give the "
            f"encoding, for example {option('encoding', 'cp1250')}."
        )
    cells = [(item, i) for item in series for i in item.records]
    values = to_numbers(
        [table.columns[item.column][i] for item, i in cells],
        lambda k: f"{table.place(cells[k][1])}, series {cells[k][0].name!r}",
        request.decimal,
        grid.likely_decimal,
        request.missing,
    )
    pieces = np.split(values, np.cumsum([len(item.records) for item in series])[:-1])
    if table.dates is not None:
        return _on_dates(table, table.dates, series, pieces, request.day_first)
    if len({len(piece) for piece in pieces}) > 1:
        raise DataError("The series differ in length and have no dates to line them up by. Add a date column.")
    return pd.DataFrame(dict(zip(seen, pieces, strict=True)))


def _on_dates(
    table: Table, dates: list[str], series: list[Series], pieces: list[np.ndarray], day_first: bool | None
) -> pd.DataFrame:
    records = np.unique(np.concatenate([item.records for item in series]))
    periods = to_periods([dates[i] for i in records], lambda k: table.place(records[k]), day_first)
    _, firsts = np.unique(periods.asi8, return_index=True)
    index = gap_free(pd.DataFrame(index=periods[firsts]), lambda k: table.place(records[firsts[k]])).index
    if len(index) * len(series) > MAX_CELLS:
        raise DataError(f"{len(series):,} series of {len(index):,} periods are too many. Use the option select.")
    values = np.full((len(index), len(series)), np.nan)
    for j, (item, piece) in enumerate(zip(series, pieces, strict=True)):
        at = np.searchsorted(records, item.records)
        rows = periods.asi8[at] - index.asi8[0]
        if len(np.unique(rows)) < len(rows):  # raises, naming both rows
            gap_free(pd.DataFrame(index=periods[at]), [table.place(i) for i in item.records].__getitem__)
        values[rows, j] = piece
    return pd.DataFrame(values, index=index, columns=[item.name for item in series])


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
