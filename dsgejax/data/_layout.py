"""Telling a table's header and body from the titles and footnotes around them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..core import recognise
from ..errors import DataError
from ._grid import Grid
from ._numbers import Cell, as_text, is_missing, is_number, is_text, readings
from ._options import option, warn
from ._time import DATE_WORDS, Timeline

_ROW_NUMBERS = {"", "obs", "index", "unnamed: 0", *DATE_WORDS}


@dataclass(frozen=True)
class Table:
    """Named columns of records. `place(i)` says where record `i` stands in the file."""

    names: list[str]
    columns: list[list[Cell]]
    dates: list[str] | None
    place: Callable[[int], str]


def dated_table(timeline: Timeline) -> Table:
    grid = timeline.grid
    dates = timeline.dates
    others = [j for j in range(len(grid.rows[0])) if j not in timeline.columns]
    if grid.across:
        others = [j for j in others if j > max(timeline.columns)]
    filled = [i for i, row in enumerate(grid.rows) if dates[i] and any(is_number(row[j]) for j in others)]
    if not filled:
        raise DataError("There are dates, but no numbers beside them. Is this the right file or sheet?")
    body = _dated_rows(timeline, filled)
    numeric = [j for j in others if any(is_number(grid.rows[i][j]) for i in filled)]
    if grid.across:
        return _stacked(timeline, body, others, numeric)

    header = _header_row(grid, body[0], numeric, timeline.columns[0])
    names = _names(grid, header, body, numeric)
    _check_left_out(grid, header, body, numeric, timeline.columns[0])
    others = [j for j in others if not _numbers_rows(names[j], [grid.rows[i][j] for i in body])]
    return _table(grid, names, body, others, [dates[i] for i in body])


def undated_table(grid: Grid) -> Table:
    mostly = [i for i, row in enumerate(grid.rows) if 0 < sum(map(is_number, row)) >= sum(map(is_text, row))]
    filled = mostly or [i for i, row in enumerate(grid.rows) if any(map(is_number, row))]
    if not filled:
        raise DataError("There is no table of numbers here. Is this the right file or sheet?")
    everything = range(len(grid.rows[0]))
    numeric = [j for j in everything if any(is_number(grid.rows[i][j]) for i in filled)]
    header = _header_row(grid, filled[0], numeric, 0)
    last = filled[-1]
    while last + 1 < len(grid.rows) and any(
        is_number(cell) or (cell and is_missing(cell)) for cell in grid.rows[last + 1]
    ):
        last += 1
    # Without dates, to pass over a row would shift the sample.
    body = list(range(header + 1, last + 1))
    names = _names(grid, header, body, numeric)
    for i in body:
        if grid.row_numbers[i] > grid.row_numbers[i - 1] + 1:
            warn(
                f"Row {grid.row_numbers[i] - 1} is empty and was passed over. The file has no dates, so if "
                "the row stands for a period without observations, write NA in it."
            )
            break
    kept = [j for j in everything if not _numbers_rows(names[j], [grid.rows[i][j] for i in body])]
    for j in kept:
        cells = [grid.rows[i][j] for i in body]
        coded = j == 0 and all(is_text(cell) and re.search(r"\d\d", str(cell)) for cell in cells)
        if coded or names[j].lower() in DATE_WORDS:
            i = next((i for i in body if not recognise(as_text(grid.rows[i][j]))), body[0])
            raise DataError(
                f"The column {names[j]!r} should hold dates, but {grid.row_name(i)} has "
                f"{as_text(grid.rows[i][j])[:60]!r}. Write dates like 1993Q1 or 1993-01-31."
            )
    return _table(grid, names, body, kept, None)


def _table(grid: Grid, names: list[str], body: list[int], kept: list[int], dates: list[str] | None) -> Table:
    return Table(
        [names[j] or grid.column_name(j) for j in kept],
        [[grid.rows[i][j] for i in body] for j in kept],
        dates,
        lambda i: grid.row_name(body[i]),
    )


def _dated_rows(timeline: Timeline, filled: list[int]) -> list[int]:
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
    return [i for i in range(first, last + 1) if timeline.dates[i]]


def _header_row(grid: Grid, first: int, numeric: list[int], date_column: int) -> int:
    """The row above `first` that names the series best: not a title, a group's name or a row of units."""

    def merit(i: int) -> tuple[int, bool, bool, int]:
        row = grid.rows[i]
        names = {row[j] for j in numeric if row[j] != "" and not is_number(row[j])}
        corner = as_text(row[date_column]).lower()
        units = bool(re.match(r"units?\b|enhet", corner)) or all(str(n)[0] in "([%" for n in names)
        comment = corner.startswith("#") and i < first - 1
        return 0 if units or comment else len(names), corner in DATE_WORDS, bool(corner), i

    above = range(max(first - 200, 0), first)
    headed = [i for i in above if as_text(grid.rows[i][date_column]).lower() in DATE_WORDS]
    full = [i for i in headed if all(grid.rows[i][j] != "" for j in numeric if j > date_column)]
    best = max(full or above, key=merit, default=None)
    if best is None or not (full or merit(best)[0]):
        raise DataError(f"The numbers begin in {grid.row_name(first)}, with no row of names above them. Add one.")
    return best


def _names(grid: Grid, header: int, body: list[int], numeric: list[int]) -> list[str]:
    names = [as_text(cell) for cell in grid.rows[header]]
    if grid.widths is not None:
        width = grid.widths[header]
        used = grid.column_numbers
        if all(grid.widths[i] == width + 1 == used[-1] for i in body) and _has_row_names(grid, body, names[0]):
            names = ["", *names[:-1]]
            width += 1
        for i in body:
            if any(is_number(cell) and used[j] > width for j, cell in enumerate(grid.rows[i])):
                raise DataError(
                    f"Row {grid.row_numbers[i]} has {grid.widths[i]} cells, but the header has {width}. If "
                    "its numbers contain commas, put them in quotes or separate the cells with semicolons."
                )
        if short := [i for i in body if 1 < grid.widths[i] < min(width, used[numeric[-1]])]:
            warn(
                f"Row {grid.row_numbers[short[0]]} has {grid.widths[short[0]]} cells, but the header has "
                f"{width}. The last ones are taken as missing: check that the others are in place."
            )
    given = [names[j] for j in numeric if names[j]]
    if len(set(given)) < len(given) and header > 0:
        group = ""
        for j in numeric:  # a merged cell above names several columns
            group = as_text(grid.rows[header - 1][j]) or group
            names[j] = f"{group}.{names[j]}" if group else names[j]
    return names


def _has_row_names(grid: Grid, body: list[int], first_name: str) -> bool:
    """Whether the first column is R's row names, for which it writes no header."""
    cells = [grid.rows[i][0] for i in body]
    if all(as_text(grid.rows[i][-1]).isdigit() for i in body):  # more likely cut off at a decimal comma
        return False
    if is_number(cells[0]):
        return len(cells) > 1 and cells == [str(k + 1) for k in range(len(cells))]
    return first_name != "" and first_name.lower() not in DATE_WORDS


def _numbers_rows(name: str, cells: Sequence[Cell]) -> bool:
    if name.lower() not in _ROW_NUMBERS or (start := readings(cells[0])[0]) is None or start % 1:
        return False
    return (len(cells) > 1 or not name) and all(readings(cell)[0] == start + k for k, cell in enumerate(cells))


def _check_left_out(grid: Grid, header: int, body: list[int], numeric: list[int], date_column: int) -> None:
    """No number under the header is dropped without a word."""
    for i in sorted(set(range(header + 1, len(grid.rows))) - set(body)):
        row = grid.rows[i]
        label = as_text(row[date_column])
        if not any(is_number(row[j]) for j in numeric):
            texts = [row[j] for j in numeric if is_text(row[j])]
            renames = len(texts) == len(numeric) and texts != [grid.rows[header][j] for j in numeric]
            if renames and body[0] < i < body[-1] and not grid.across:
                raise DataError(f"A second table seems to begin in {grid.row_name(i)}. Keep one table in a file.")
        elif re.fullmatch(r"[^\d]+", label) and not is_missing(label) and not body[0] < i < body[-1]:
            warn(f"The numbers in {grid.row_name(i)} ({label[:60]!r}) have no date and were left out.")
        else:
            problem = f"{label[:60]!r} is not a date" if label else "there are numbers but no date"
            raise DataError(f"In {grid.row_name(i)}, {problem}. Write one like 1993Q1, or delete the numbers.")


def _stacked(timeline: Timeline, body: list[int], others: list[int], numeric: list[int]) -> Table:
    """A table with time across, as records of labels and one value."""
    grid = timeline.grid
    date_column = timeline.columns[0]
    labels = [i for i in range(body[0]) if not re.match(r"\d{4}", as_text(grid.rows[i][date_column]))]
    if not labels:
        raise DataError(
            f"The dates run across {grid.column_name(date_column)}, but no column before them names the "
            f"series. Add one, or name the column of dates, as in {option('columns', 'period', 'date')}."
        )
    _check_left_out(grid, labels[-1], body, numeric, date_column)
    series = [j for j in others if j in numeric or any(grid.rows[i][j] != "" for i in body[1:])]
    records = [(i, j) for j in series for i in body]
    return Table(
        [as_text(grid.rows[i][date_column]) or grid.row_name(i) for i in labels] + ["value"],
        [[grid.rows[k][j] for _, j in records] for k in labels] + [[grid.rows[i][j] for i, j in records]],
        [timeline.dates[i] for i, _ in records],
        lambda k: f"{grid.column_name(records[k][1])}, {grid.row_name(records[k][0])}",
    )
