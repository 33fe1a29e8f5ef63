"""Finding the dates in a grid, whether they run down or across, as text or as numbers."""

import datetime
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core import recognise
from ..errors import DataError
from ._cells import Cells, Labels, count
from ._grid import Grid
from ._options import option, position
from ._vocabulary import DATE_WORDS, DATED_ATTRIBUTE, PARTS, YEARS, part_of_year

_TOP = 60  # rows in which a header is looked for
_SAMPLE = 1000  # rows that show a column to be no column of years
_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


@dataclass(frozen=True)
class Timeline:
    """A grid turned so that time runs down, with each row's date as text ("" where it has none)."""

    grid: Grid
    columns: tuple[int, ...]
    dates: Labels


def find_dates(grid: Grid, name: str | None) -> Timeline | None:
    """The grid's dates, in the column `name` if given. None if it has no dates."""
    top = grid.cells[:_TOP]
    if name is not None:
        texts = top.transposed().flat().labels()
        code = position(name, texts.texts, "date column")
        i, j = divmod(int(np.argmax(texts.codes == code)), grid.width)
        return _coded(grid, j, start=i + 1, named=True) or _written(grid, j)

    turned = grid.transposed()
    is_date = grid.cells.is_date
    for i in range(len(top)):
        if DATED_ATTRIBUTE.fullmatch(top.text(i, 0)):
            is_date[i] = False
    down = is_date.sum(axis=0)
    for j in np.flatnonzero(down > 1).tolist():
        down[j] = count(grid.cells.codes[is_date[:, j], j])
    across = [count(top.codes[i, is_date[i]]) for i in range(len(top))]
    if found := _carried(grid, 0):
        return found
    if down.max() >= max(*across, 2):
        return _only_timeline(grid, down, is_date)
    if found := _year_and_part(grid) or _year_and_part(turned):
        return found
    for i, j in np.argwhere(top.is_text).tolist():
        if top.text(i, j).lower() in DATE_WORDS and (found := _coded(grid, j, start=i + 1, named=True)):
            return found
    if max(across) >= 2:
        return _carried(turned, int(np.argmax(across))) or _written(turned, int(np.argmax(across)))
    if found := _coded(grid, 0):
        return found
    for i in range(len(top)):
        if found := _coded(turned, i, named=top.text(i, 0).lower() in DATE_WORDS):
            return found
    # One date is a title's unless numbers stand beside it, under a header.
    beside = (is_date[1:] & grid.cells.is_number[1:].any(axis=1, keepdims=True)).any(axis=0)
    return _written(grid, int(beside.argmax())) if beside.any() else None


def _written(grid: Grid, j: int) -> Timeline:
    return Timeline(grid, (j,), grid.cells[:, j].labels().map(lambda text: text if recognise(text) else ""))


def _only_timeline(grid: Grid, counts: np.ndarray, is_date: np.ndarray) -> Timeline:
    """The column with most dates. Tables side by side, each with its own dates, must not be read as one."""
    column = int(np.argmax(counts))
    best = _carried(grid, column) or _written(grid, column)
    first = int(best.dates.where(bool).argmax())
    copies = []
    for j in np.flatnonzero(counts > 1).tolist():
        if j == column or is_date[first:, j].sum() < 2:
            continue
        for i in np.flatnonzero(is_date[:, j]).tolist() if counts[j] == is_date[:, j].sum() else ():
            ours, theirs = best.dates[i], grid.cells.text(i, j)
            if ours and _differ(ours, theirs):
                header = grid.cells.text(max(first - 1, 0), column)
                raise DataError(
                    f"There are two different dates in {grid.row_name(i)}: {ours!r} and {theirs!r}. If the "
                    "columns are separate tables, save them apart. If one date holds for the whole row, name "
                    f"its column, for example {option('columns', header, 'date')}."
                )
        copies.append(j)
    return Timeline(grid, (column, *copies), best.dates)


def _differ(*texts: str) -> bool:
    """Whether dates lie in different quarters. A week or a half-year may lie in two, so its year alone is compared."""
    dates = [date for text in texts if (date := recognise(text))]
    if any(date.kind in ("W", "H", "kw") for date in dates):
        return abs(dates[0].year - dates[1].year) > 1
    return len({(date.year, date.part if date.kind in ("Q", "colon") else (date.part + 2) // 3) for date in dates}) > 1


def _carried(grid: Grid, j: int) -> Timeline | None:
    """One column of quarters or months, whose year is written only where it changes, beside or above them."""
    sample = grid.cells[:_SAMPLE, j]
    texts = sample[sample.is_text].labels()
    if texts.where(part_of_year).sum() < 3 or len(texts.texts) < 3:
        return None
    labels = grid.cells[:, j].labels()
    dates = []
    year = None
    seen: list[int] = []
    for code in labels.codes.tolist():
        text = labels.texts[code]
        if date := recognise(text):
            year = date.year
            seen = [] if date.kind == "Y" else [date.part]
        elif year is not None and (part := part_of_year(text)):
            seen.append(int(part[1:]))
            # After Q4 comes another year, which must be stated.
            text = f"{year}{part}" if seen in (sorted(set(seen)), sorted(set(seen), reverse=True)) else ""
        else:
            text = ""
        dates.append(text)
    return None if year is None else Timeline(grid, (j,), Labels.of(np.arange(len(dates)), dates))


def _year_and_part(grid: Grid) -> Timeline | None:
    """Years in one column, perhaps written only where they change, and quarters or months in another."""
    columns = range(min(grid.width, _TOP))
    for a in columns:
        if _years(grid.cells[:_SAMPLE, a]) is None or (years := _years(grid.cells[:, a])) is None:
            continue
        is_year = years.where(_YEAR.fullmatch)
        start = int(is_year.argmax())
        years = years.filled().map(lambda text: text if _YEAR.fullmatch(text) else "")
        named = YEARS.intersection(grid.cells.text(i, a).lower() for i in range(start))
        for b in columns:
            if (
                b != a
                and (named or abs(a - b) == 1)
                and (dates := _with_parts(years, is_year, grid.cells[:, b], start))
            ):
                return Timeline(grid, (a, b), dates)
    return None


def _years(column: Cells) -> Labels | None:
    """The column as text, if its numbers are all years."""
    numbers = column[column.is_number].numbers()
    if not len(numbers) or not ((numbers >= 1600) & (numbers < 2200)).all():
        return None
    labels = column.labels().map(lambda text: text.rstrip("*"))
    return labels if labels.where(_YEAR.fullmatch).sum() >= len(numbers) else None


def _with_parts(years: Labels, is_year: np.ndarray, parts: Cells, start: int) -> Labels | None:
    above = [parts.text(i).lower() for i in range(start)]
    letter = next((PARTS[text] for text in above if text in PARTS), "")
    # S1 may be a sector, and W1 a region.
    kinds = ("H", "W", "kw") if DATE_WORDS.isdisjoint(above) and not letter else ()

    def join(year: str, part: str) -> str:
        text = f"{year} {letter if part.isdigit() else ''}{part}".upper()
        date = recognise(text) if year and part else None
        return "" if date is None or date.kind in kinds or (date.kind == "Y" and len(part) < 3) else text

    written = parts.codes.astype(bool)
    first = start + int(written[start:].argmax())
    if not join(years[first], parts.text(first)):
        return None
    dates = years.joined(parts.labels(), join)
    if dates.where(bool).sum() <= is_year.sum() / 2:
        return None
    # A year that stands alone has the whole year's figure.
    return Labels.of(
        np.where(is_year & ~written, len(dates.texts) + years.codes, dates.codes), dates.texts + years.texts
    )


def _coded(grid: Grid, j: int, start: int = 0, named: bool = False) -> Timeline | None:
    column = grid.cells[:, j]
    under = np.arange(grid.height) >= start
    rows = column.is_number & under
    places, values = pd.factorize(column[rows].numbers())
    texts = decode_dates(values, named)
    written = column.is_date & under
    if texts is None or count(column.codes[written]) > 1:
        return None
    if not named and len(values) < len(places) and len(texts[0]) < len("1993-01-31"):
        return None  # repeated numbers are more likely a series
    codes = np.full(grid.height, len(texts))
    codes[rows] = places
    texts.append("")
    # The last year is often marked as provisional, as 2024*.
    if (
        written.any()
        and len(texts[0]) == 4
        and re.match(r"\d{4}\W*[*pre]", marked := column.text(int(written.argmax())))
    ):
        codes[written] = len(texts)
        texts.append(marked)
    return Timeline(grid, (j,), Labels.of(codes, texts))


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
