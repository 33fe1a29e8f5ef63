"""From a publisher's file to quarterly series, with an error for whatever is not the file that was meant."""

import io
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..core import MAX_BYTES, dated, listing
from ..data import read_data, transforms
from ..errors import DataError
from ._sources import Source
from ._transfer import client

_DATE, _VALUE = "TIME_PERIOD", "OBS_VALUE"


def series_in(source: Source, pages: Sequence[Path]) -> pd.DataFrame:
    """An error's message is a clause that gives the reason."""
    contents = [_content(page) for page in pages]
    if source.is_sdmx:
        table = _by_series(source, pd.concat(map(_observations, contents)))
    else:
        parts = [read_data(page) for page in pages]
        table = pd.concat([part.dropna(how="all") for part in parts]).rename(columns=str.upper)
    if absent := [name for name in source.columns if name not in table or table[name].isna().all()]:
        raise DataError(f"it has no values for {listing(absent)}")
    return transforms.quarterly(dated(table))


def _content(page: Path) -> bytes:
    try:
        if page.stat().st_size > MAX_BYTES:
            raise DataError(f"it is larger than {MAX_BYTES // 10**6} MB")
        content = page.read_bytes().removeprefix(b"\xef\xbb\xbf").lstrip()
    except OSError as error:
        raise DataError(f"it cannot be opened: {error.strerror}") from None
    if not content:
        raise DataError("it is empty")
    if content[:15].lower().startswith((b"<!doctype html", b"<html")):
        raise DataError("it is a web page, not data")
    return content


def _observations(content: bytes) -> pd.DataFrame:
    """A row for each, with its codes under the dimensions' names in capitals."""
    rows = _from_xml(content) if content.startswith(b"<") else _from_csv(content)
    if rows.empty or not {_DATE, _VALUE} <= set(rows):
        raise DataError("it holds no observations" if rows.empty else f"it lacks SDMX's columns {_DATE} and {_VALUE}")
    return rows


def _from_xml(content: bytes) -> pd.DataFrame:
    if b"<!DOCTYPE" in content:  # SDMX has none, and its entities could name other files
        raise DataError("it is not an SDMX message")
    sdmx = client("sdmx")
    logging.getLogger("sdmx").setLevel(logging.CRITICAL)  # it prints what it then raises
    try:
        message = sdmx.read_sdmx(io.BytesIO(content), format="XML")
        rows = [
            {name.upper(): code.value for name, code in one.key.values.items()} | {_VALUE: one.value}
            for data_set in getattr(message, "data", ())
            for one in data_set.obs
        ]
    except Exception as error:  # sdmx1 lets those of its parser through
        raise DataError(f"it is not a whole SDMX message ({type(error).__name__})") from None
    return pd.DataFrame(rows, dtype=str)


def _from_csv(content: bytes) -> pd.DataFrame:
    """SDMX-CSV, as the publishers' pages export it. Labels may follow the codes, or have columns of their own."""
    try:
        rows = pd.read_csv(io.BytesIO(content), dtype=str, encoding_errors="replace")
    except ValueError:
        raise DataError("it is neither SDMX-ML nor SDMX-CSV") from None
    rows.columns = [name.partition(":")[0].strip().upper() for name in rows]
    # The OECD puts the labels, under a name such as "Measure", after the codes.
    return rows.loc[:, ~rows.columns.duplicated()].apply(lambda codes: codes.str.split(":").str[0].str.strip())


def _by_series(source: Source, rows: pd.DataFrame) -> pd.DataFrame:
    if absent := [name for name in source.by if name not in rows]:
        raise DataError(f"it lacks the dimension {listing(absent)}")
    for name, code in source.key.items():
        if name in rows and (rows := rows[rows[name] == code]).empty:
            raise DataError(f"it has nothing with {name} = {code}")
    names = rows[list(source.by)].astype(str).agg(".".join, axis=1) if source.by else source.columns[0]
    try:
        values = rows[_VALUE].mask(rows[_VALUE] == "").astype(float)
    except ValueError as error:
        raise DataError(f"a value is no number: {error}") from None
    long = pd.DataFrame({"date": rows[_DATE], "series": names, "value": values}).dropna().drop_duplicates()
    if (twice := long.duplicated(["date", "series"])).any():
        date, name, _ = long[twice].iloc[0]
        raise DataError(f"it has several values for {name} in {date}, so it mixes series")
    if long.empty:
        raise DataError("it holds no observations")
    return dated(long.pivot(index="date", columns="series", values="value").rename_axis(columns=None).reset_index())
