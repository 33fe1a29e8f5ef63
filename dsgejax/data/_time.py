"""Finding the dates in a grid, whether they run down or across, as text or as numbers."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core import recognise
from ..errors import DataError
from ._grid import Grid
from ._numbers import Cell, as_text, is_number, readings
from ._options import option, position

_TOP = 60  # rows in which a header is looked for
_YEARS = {"year", "yr", "år", "jahr", "année"}
_PARTS = {"quarter": "Q", "qtr": "Q", "q": "Q", "kvartal": "Q", "quartal": "Q", "month": "M", "månad": "M"}
DATE_WORDS = (_YEARS | set(_PARTS)) - {"q"} | {
    *("date", "dates", "datum", "day", "time", "tid", "period", "time_period", "time period", "timestamp"),
    *("observation_date", "observation date", "yearq", "yq"),
}


@dataclass(frozen=True)
class Timeline:
    """A grid turned so that time runs down, with each row's date as text ("" where it has none)."""

    grid: Grid
    columns: tuple[int, ...]
    dates: list[str]


def find_dates(grid: Grid, name: str | None) -> Timeline | None:
    """The grid's dates, in the column `name` if given. None if it has no dates."""
    top = [(i, j, as_text(cell)) for i, row in enumerate(grid.rows[:_TOP]) for j, cell in enumerate(row)]
    if name is not None:
        i, j, _ = top[position(name, [text for *_, text in top], "date column")]
        return _coded(grid, j, start=i + 1, named=True) or _written(grid, j)

    turned = grid.transposed()
    down = [_distinct_dates(column) for column in turned.rows]
    across = [_distinct_dates(row) for row in grid.rows[:_TOP]]
    if max(down) >= max(*across, 2):
        return _only_timeline(grid, down)
    if found := _year_and_part(grid) or _year_and_part(turned):
        return found
    headed = [(i, j) for i, j, text in top if text.lower() in DATE_WORDS]
    for i, j in headed:
        if found := _coded(grid, j, start=i + 1, named=True):
            return found
    if max(across) >= 2:
        return _written(turned, int(np.argmax(across)))
    if found := _coded(grid, 0):
        return found
    for i, row in enumerate(grid.rows[:_TOP]):
        if found := _coded(turned, i, named=as_text(row[0]).lower() in DATE_WORDS):
            return found
    # One date is a title's unless numbers stand beside it, under a header.
    for j in np.flatnonzero(down).tolist():
        if any(_distinct_dates([row[j]]) and any(map(is_number, row)) for row in grid.rows[1:]):
            return _written(grid, j)
    return None


def _distinct_dates(cells: Sequence[Cell]) -> int:
    return sum(isinstance(cell, str) and not cell.isdigit() and bool(recognise(cell)) for cell in set(cells))


def _written(grid: Grid, j: int) -> Timeline:
    return Timeline(grid, (j,), [text if recognise(text := as_text(cell)) else "" for cell in grid.column(j)])


def _only_timeline(grid: Grid, counts: list[int]) -> Timeline:
    """The column with most dates. Tables side by side, each with its own dates, must not be read as one."""
    best = _written(grid, int(np.argmax(counts)))
    copies = []
    for j, count in enumerate(counts):
        if j == best.columns[0] or count < 2:
            continue
        other = _written(grid, j)
        for i, (ours, theirs) in enumerate(zip(best.dates, other.dates, strict=True)):
            if ours and theirs and _quarter(ours) != _quarter(theirs) and count == sum(map(bool, other.dates)):
                first = next(k for k, date in enumerate(best.dates) if date)
                header = as_text(grid.rows[max(first - 1, 0)][best.columns[0]])
                raise DataError(
                    f"There are two different dates in {grid.row_name(i)}: {ours!r} and {theirs!r}. If the "
                    "columns are separate tables, save them apart. If one date holds for the whole row, name "
                    f"its column, for example {option('columns', header, 'date')}."
                )
        copies.append(j)
    return Timeline(grid, (*best.columns, *copies), best.dates)


def _quarter(text: str) -> tuple[int, int]:
    date = recognise(text)
    assert date is not None
    return date.year, date.part if date.kind in ("Q", "colon") else (date.part + 2) // 3


def _year_and_part(grid: Grid) -> Timeline | None:
    """Years in one column, perhaps written only where they change, and quarters or months in another."""
    columns = [[as_text(cell).lower() for cell in grid.column(j)] for j in range(min(len(grid.rows[0]), _TOP))]
    for a, years in enumerate(columns):
        is_year = [bool(re.fullmatch(r"(1[6-9]|2[01])\d\d", text)) for text in years]
        if not any(is_year) or sum(is_year) < sum(map(is_number, years)):
            continue
        start = is_year.index(True)
        for b, parts in enumerate(columns):
            letter = next((_PARTS[text] for text in parts[:start] if text in _PARTS), "")
            if b == a or not (_YEARS.intersection(years[:start]) or abs(a - b) == 1):
                continue
            dates = [""] * start
            year = ""
            for i in range(start, len(years)):
                year = years[i] if is_year[i] else year if not years[i] else ""
                text = f"{year} {letter if parts[i].isdigit() else ''}{parts[i]}"
                dates.append(text.upper() if year and parts[i] and recognise(text) else "")
            if dates[start] and sum(map(bool, dates)) > sum(is_year) / 2:
                return Timeline(grid, (a, b), dates)
    return None


def _coded(grid: Grid, j: int, start: int = 0, named: bool = False) -> Timeline | None:
    cells = grid.column(j)
    rows = [i for i in range(start, len(cells)) if is_number(cells[i])]
    pairs = [readings(cells[i]) for i in rows]
    texts = decode_dates(np.array([comma if point is None else point for point, comma in pairs]), named)
    if texts is None or _distinct_dates(cells[start:]) > 1:
        return None
    by_row = dict(zip(rows, texts, strict=True))
    return Timeline(grid, (j,), [by_row.get(i, "") for i in range(len(cells))])


def decode_dates(values: np.ndarray, named: bool) -> list[str] | None:
    """Dates written as numbers: 1993, 1993.25, 1993.1, 19931, 199301, 19930101 or a spreadsheet's day count.

    Numbers that are not `named` as dates must also be spaced like dates.
    """
    if len(values) < (1 if named else 3) or not (np.abs(values) < 1e8).all():
        return None
    whole = np.floor(values).astype(int)
    fraction = values - whole
    low, high = whole.min(), whole.max()
    steps = np.diff(np.unique(values))

    def counts(parts: np.ndarray, first: int, last: int, tolerance: float = 1e-6) -> bool:
        rounded = np.rint(parts)
        return bool((abs(parts - rounded) < tolerance).all() and first <= rounded.min() <= rounded.max() <= last)

    def spell(years: np.ndarray, letter: str, parts: np.ndarray) -> list[str] | None:
        parts = np.rint(parts).astype(int)
        gaps = abs(np.diff(years * {"": 1, "Q": 4, "M": 12}[letter] + parts))
        if not named and (np.mean(gaps == 1) < 0.75 or gaps.min() == 0 or years.min() < 1800):
            return None
        return [f"{y}{letter}{p}" if letter else str(y) for y, p in zip(years, parts, strict=True)]

    if low >= 1600 and high < 2200:
        if not fraction.any():
            return spell(whole, "", fraction)
        for letter, parts, last, tolerance in (
            ("Q", 4 * fraction + 1, 4, 1e-6),
            ("Q", 10 * fraction, 4, 1e-6),
            ("M", 100 * fraction, 12, 1e-6),
            ("M", 12 * fraction + 1, 12, 0.05),
        ):
            if counts(parts, 1, last, tolerance):
                return spell(whole, letter, parts)
        return None
    if not fraction.any():
        if low >= 16000 and high < 22000 and counts(whole % 10, 1, 4) and 1 in steps:
            return spell(whole // 10, "Q", whole % 10)
        if low >= 160000 and high < 220000 and counts(whole % 100, 1, 12):
            texts = [f"{value // 100}-{value % 100:02}" for value in whole]
            return texts if named or spell(whole // 100, "M", whole % 100) else None
        if low > 16_000_000 and named and all(recognise(str(value)) for value in whole):
            return [str(value) for value in whole]
    calendar = len(steps) > 0 and np.mean(np.isin(np.rint(steps), (28, 29, 30, 31, 90, 91, 92, 365, 366))) >= 0.75
    if low > 60 and high < 110_000 and (calendar or low > 10_000):
        days = [datetime.date(1899, 12, 30) + datetime.timedelta(int(value)) for value in whole]
        starts = all(day.day == 1 or (day + datetime.timedelta(1)).day == 1 for day in days)
        if named or (calendar and starts):
            return [day.isoformat() for day in days]
    return None
