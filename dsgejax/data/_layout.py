"""Telling a table's body from the titles, totals and footnotes around it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core import recognise
from ..errors import DataError
from ._cells import Cells, Labels
from ._grid import Grid
from ._header import column_names, header_row, title
from ._numbers import as_text, is_missing
from ._options import option, warn
from ._time import Timeline
from ._vocabulary import ATTRIBUTE, DATE_WORDS, SUMMARY

_ROW_NUMBERS = {"", "obs", "index", "unnamed: 0", *DATE_WORDS}


@dataclass(frozen=True)
class Table:
    """Records in rows, under `names`.

    With time `across`, only the first columns have names. They hold labels, and each further one has a date.
    """

    names: list[str]
    cells: Cells
    dates: Labels | None
    """Of each row, or with time across of each further column."""
    place: Callable[[int, int], str]
    """Where a record stands in the file, or with time across its figure for the date at that position."""
    across: bool = False
    measures: Labels | None = None
    """With time across, what the head of each column says besides its date."""
    title: str = "value"
    """The name of a series that has no other."""
    likely_decimal: str | None = "."
    parsed_decimal: str | None = None
    guessed_encoding: bool = False


def dated_table(timeline: Timeline) -> Table:
    grid = timeline.grid
    date_column = timeline.columns[0]
    is_number = grid.cells.is_number
    is_other = np.ones(grid.width, bool)
    is_other[list(timeline.columns)] = False
    if grid.across:
        is_other[: max(timeline.columns)] = False
    filled = timeline.dates.where(bool) & is_number.any(axis=1, where=is_other)
    if not filled.any():
        raise DataError("There are dates, but no numbers beside them. Is this the right file or sheet?")
    body = _dated_rows(timeline, np.flatnonzero(filled))
    others = np.flatnonzero(is_other)
    numeric = np.flatnonzero(is_other & is_number.any(axis=0, where=filled[:, None]))
    if grid.across:
        return _across(timeline, body, others, numeric)

    header = header_row(grid, body[0], numeric, date_column)
    names = column_names(grid, header, body, numeric)
    _check_left_out(grid, header, body, numeric, date_column)
    kept = [j for j in others.tolist() if not _numbers_rows(names[j], grid.cells[:, j], body)]
    return replace(_table(grid, names, body, kept, timeline.dates.take(body)), title=title(grid, header))


def undated_table(grid: Grid) -> Table:
    cells = grid.cells
    numbers = cells.is_number.sum(axis=1)
    mostly = (numbers > 0) & (numbers >= cells.is_text.sum(axis=1))
    is_filled = mostly if mostly.any() else numbers > 0
    if not is_filled.any():
        raise DataError("There is no table of numbers here. Is this the right file or sheet?")
    filled = np.flatnonzero(is_filled)
    numeric = np.flatnonzero(cells.is_number.any(axis=0, where=is_filled[:, None]))
    header = header_row(grid, filled[0], numeric, 0)
    last = filled[-1]
    while last + 1 < grid.height and any(
        numbers[last + 1] or (cell != "" and is_missing(cell)) for cell in grid.row(last + 1)
    ):
        last += 1
    # Without dates, to pass over a row would shift the sample.
    body = _without_summaries(grid, np.arange(header + 1, last + 1))
    names = column_names(grid, header, body, numeric)
    if table := _dated_names(grid, names, body):
        return table
    for i in body[grid.row_numbers[body] > grid.row_numbers[body - 1] + 1][:1]:
        warn(
            f"Row {grid.row_numbers[i] - 1} is empty and was passed over. The file has no dates, so if "
            "the row stands for a period without observations, write NA in it."
        )
    kept = [j for j in range(grid.width) if not _numbers_rows(names[j], cells[:, j], body)]
    for j in kept:
        coded = j == 0 and cells[body, 0].is_text.all() and all(re.search(r"\d\d", cells.text(i, 0)) for i in body)
        if coded or names[j].lower() in DATE_WORDS:
            i = next((i for i in body if not recognise(cells.text(i, j))), body[0])
            raise DataError(
                f"The column {names[j]!r} should hold dates, but {grid.row_name(i)} has "
                f"{cells.text(i, j)[:60]!r}. Write dates like 1993Q1 or 1993-01-31."
            )
    return _table(grid, names, body, kept, None)


def _table(grid: Grid, names: list[str], body: np.ndarray, kept: list[int], dates: Labels | None) -> Table:
    kept = [j for j in kept if names[j] or grid.cells.codes[body, j].any()]
    row_numbers = grid.row_numbers[body]
    return Table(
        [names[j] or grid.column_name(j) for j in kept],
        _part(grid.cells, body, np.array(kept, int)),
        dates,
        lambda i, _: f"row {row_numbers[i]}",
        likely_decimal=grid.likely_decimal,
        parsed_decimal=grid.parsed_decimal,
        guessed_encoding=grid.guessed_encoding,
    )


def _part(cells: Cells, rows: np.ndarray, columns: np.ndarray) -> Cells:
    """Without a copy where they lie together."""

    def compact(places: np.ndarray) -> slice | np.ndarray:
        return slice(places[0], places[-1] + 1) if len(places) and (np.diff(places) == 1).all() else places

    return cells[compact(rows)][:, compact(columns)]


def _dated_rows(timeline: Timeline, filled: np.ndarray) -> np.ndarray:
    """The rows with a date, apart from a date of publication above or below the table."""

    def like(i: int, inner: int) -> bool:
        shapes = [re.sub(r"\d+", "0", timeline.dates[k].lower()) for k in (i, inner)]
        named_months = all(re.search("[a-z]{3}", shape) for shape in shapes)
        return bool(shapes[0]) and (shapes[0] == shapes[1] or named_months)

    first, last = filled[0], filled[-1]
    numbers = timeline.grid.row_numbers
    while first > 0 and like(first - 1, first):
        first -= 1
    while last + 1 < len(numbers) and like(last + 1, last) and numbers[last + 1] == numbers[last] + 1:
        last += 1
    body: np.ndarray = first + np.flatnonzero(timeline.dates.where(bool)[first : last + 1])
    return body


def _numbers_rows(name: str, column: Cells, body: np.ndarray) -> bool:
    if name.lower() not in _ROW_NUMBERS:
        return False
    values = column[body].numbers()
    return bool(np.isfinite(values).all() and values[0] % 1 == 0 and (len(body) > 1 or not name)) and bool(
        (np.diff(values) == 1).all()
    )


def _without_summaries(grid: Grid, body: np.ndarray) -> np.ndarray:
    """The rows of a table without dates, apart from those labelled Mean, Total and the like."""
    left_out: dict[int, str] = {}
    is_text = grid.cells.is_text[body]
    for j in np.flatnonzero(is_text.any(axis=0)).tolist():
        rows = body[is_text[:, j]]
        labels = grid.cells[rows, j].labels()
        summary = labels.where(SUMMARY.search)
        closing = rows == body[len(body) - len(rows) :]  # whether all rows from here on are labelled
        if len(rows) == len(body):
            # Among other labels it may name a series, unless it occurs once and closes the table.
            summary &= np.bincount(labels.codes)[labels.codes] == 1
            summary = np.logical_and.accumulate(summary[::-1])[::-1]
        elif summary.any():
            summary |= closing & (j == 0)
        elif j == 0 and closing.all() and not grid.cells.codes[body[: -len(rows)], 0].any():
            raise DataError(
                f"In {grid.row_name(rows[0])}, the numbers are labelled {labels[0][:60]!r}, unlike those above. If "
                "they are observations delete the label, and otherwise the row."
            )
        left_out |= {int(rows[k]): labels[k] for k in np.flatnonzero(summary).tolist()}
    if len(left_out) == len(body):
        return body
    _warn_of_rows(grid, dict(sorted(left_out.items())), "sum up the others")
    return body[~np.isin(body, list(left_out))]


def _check_left_out(grid: Grid, header: int, body: np.ndarray, numeric: np.ndarray, date_column: int) -> None:
    """No number under the header is dropped without a word, unless it describes a series."""
    is_outside = np.arange(grid.height) > header
    is_outside[body] = False
    left_out = {}
    for i in np.flatnonzero(is_outside).tolist():
        row = grid.cells[i, numeric]
        label = grid.cells.text(i, date_column)
        within = body[0] < i < body[-1]
        if not row.is_number.any():
            if (
                within
                and not grid.across
                and row.is_text.all()
                and (row.codes != grid.cells.codes[header, numeric]).any()
            ):
                raise DataError(f"A second table seems to begin in {grid.row_name(i)}. Keep one table in a file.")
        elif not within and ATTRIBUTE.fullmatch(label):
            continue
        elif summary := next(filter(SUMMARY.search, map(as_text, grid.cells[i, : numeric[0] + 1].tolist())), None):
            left_out[i] = summary
        elif SUMMARY.search(label) or (re.fullmatch(r"[^\d]+", label) and not is_missing(label) and not within):
            left_out[i] = label
        else:
            problem = f"{label[:60]!r} is not a date" if label else "there are numbers but no date"
            raise DataError(f"In {grid.row_name(i)}, {problem}. Write one like 1993Q1, or delete the numbers.")
    _warn_of_rows(grid, left_out, "have no date")


def _warn_of_rows(grid: Grid, labels: dict[int, str], reason: str) -> None:
    places = [f"{grid.row_name(i)} ({label[:60]!r})" for i, label in labels.items()]
    if places:
        more = f" and {len(places) - 5} more" if len(places) > 5 else ""
        warn(f"The numbers in {', '.join(places[:5])}{more} {reason} and were left out.")


def _across(timeline: Timeline, body: np.ndarray, others: np.ndarray, numeric: np.ndarray) -> Table:
    """A table with time across, whose grid has been turned."""
    grid = timeline.grid
    date_column = timeline.columns[0]
    labels = [i for i in range(body[0]) if not re.match(r"\d{4}", grid.cells.text(i, date_column))]
    if not labels:
        raise DataError(
            f"The dates run across {grid.column_name(date_column)}, but no column before them names the "
            f"series. Add one, or name the column of dates, as in {option('columns', 'period', 'date')}."
        )
    _check_left_out(grid, labels[-1], body, numeric, date_column)
    series = others[np.isin(others, numeric) | grid.cells.codes[body[1:]].any(axis=0)[others]]
    names = [grid.cells.text(i, date_column) or grid.row_name(i) for i in labels]
    return _across_table(grid.transposed(), names, series, np.array(labels), body, timeline.dates.take(body))


def _across_table(
    grid: Grid, names: list[str], rows: np.ndarray, labels: np.ndarray, dated: np.ndarray, dates: Labels
) -> Table:
    row_numbers = grid.row_numbers[rows]
    column_numbers = grid.column_numbers[dated]
    return Table(
        names,
        _part(grid.cells, rows, np.concatenate([labels, dated])),
        dates,
        lambda i, j: f"row {row_numbers[i]}, column {column_numbers[j]}",
        across=True,
        likely_decimal=grid.likely_decimal,
        parsed_decimal=grid.parsed_decimal,
        guessed_encoding=grid.guessed_encoding,
    )


def _dated_names(grid: Grid, names: list[str], body: np.ndarray) -> Table | None:
    """A table with time across whose heads also say what is measured, as PxWeb's "Output 2018K1" does."""

    def split(name: str) -> tuple[str, str] | None:
        first, _, rest = name.partition(" ")
        start, _, last = name.rpartition(" ")
        return (last, start) if recognise(last) else (first, rest) if recognise(first) else None

    heads = [split(name) for name in names]
    first = heads.count(None)
    dated = [head for head in heads[first:] if head]
    if not first or len(dated) < len(names) - first or len({date for date, _ in dated}) < 2:
        return None
    if grid.cells[body, 0].is_number.any():
        return None
    dates, measures = (Labels.of(np.arange(len(dated)), texts) for texts in zip(*dated, strict=True))
    table = _across_table(grid, names[:first], body, np.arange(first), np.arange(first, len(names)), dates)
    return replace(table, measures=measures)
