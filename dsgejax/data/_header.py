"""Which row above a table names its series."""

import re

import numpy as np

from ..errors import DataError
from ._grid import Grid
from ._numbers import as_text, is_number
from ._options import warn
from ._vocabulary import ATTRIBUTE, DATE_WORDS, IDENTIFIER, TITLE

_ABOVE = 200  # rows
_UNIT = re.compile(r"^[(\[%]|^\d{4} ?= ?100$|^in \(?%")


def header_row(grid: Grid, first: int, numeric: np.ndarray, date_column: int) -> int:
    """The row above `first` that names the series best: not a title, a group's name, units or other attributes."""
    above = range(max(first - _ABOVE, 0), first)
    corners = {i: grid.cells.text(i, date_column).lower() for i in above}
    attributes = [i for i in above if ATTRIBUTE.fullmatch(corners[i])]

    def merit(i: int) -> tuple[int, bool, int, int]:
        names = {cell for cell in grid.cells[i, numeric].tolist() if cell != "" and not is_number(cell)}
        corner = corners[i]
        units = bool(re.match(r"units?\b|enhet", corner)) or all(_UNIT.search(str(name)) for name in names)
        comment = corner.startswith("#") and i < first - 1
        score = 0 if units or comment else len(names)
        if len(attributes) < 2:
            return score, corner in DATE_WORDS, bool(corner) - 2 * (i in attributes), i
        # In a block of metadata the names come first, unless a row says that it holds them.
        rank = 3 if IDENTIFIER.fullmatch(corner) else 2 if TITLE.fullmatch(corner) else 0 if corner else 1
        return (0 if i in attributes else score), corner in DATE_WORDS, rank, -i if rank == 1 else i

    headed = [i for i in above if corners[i] in DATE_WORDS]
    full = [i for i in headed if grid.cells.codes[i, numeric[numeric > date_column]].all()]
    best = max(full or above, key=merit, default=None)
    if best is None or not (full or merit(best)[0]):
        raise DataError(f"The numbers begin in {grid.row_name(first)}, with no row of names above them. Add one.")
    return best


def title(grid: Grid, header: int) -> str:
    """The code of the table's one series, if a line above the header gives it, as the BLS's "Series Id:" does."""
    lines = [i for i in range(header) if grid.width > 1 and IDENTIFIER.fullmatch(grid.cells.text(i, 0))]
    return (grid.cells.text(lines[0], 1) if lines else "") or "value"


def column_names(grid: Grid, header: int, body: np.ndarray, numeric: np.ndarray) -> list[str]:
    names = [as_text(cell) for cell in grid.row(header)]
    if grid.widths is not None:
        width = grid.widths[header]
        widths = grid.widths[body]
        used = grid.column_numbers
        if width + 1 == used[-1] and (widths == width + 1).all() and _has_row_names(grid, body, names[0]):
            names = ["", *names[:-1]]
            width += 1
        for i in body[grid.cells.is_number[:, used > width].sum(axis=1)[body] > 0]:
            raise DataError(
                f"Row {grid.row_numbers[i]} has {grid.widths[i]} cells, but the header has {width}. If "
                "its numbers contain commas, put them in quotes or separate the cells with semicolons."
            )
        for i in body[(widths > 1) & (widths < min(width, used[numeric[-1]]))][:1]:
            warn(
                f"Row {grid.row_numbers[i]} has {grid.widths[i]} cells, but the header has "
                f"{width}. The last ones are taken as missing: check that the others are in place."
            )
    given = [names[j] for j in numeric if names[j]]
    if len(set(given)) < len(given) and header > 0:
        group = ""
        for j in numeric:  # a merged cell above names several columns
            group = grid.cells.text(header - 1, j) or group
            names[j] = f"{group}.{names[j]}" if group else names[j]
    return names


def _has_row_names(grid: Grid, body: np.ndarray, first_name: str) -> bool:
    """Whether the first column is R's row names, for which it writes no header."""
    if all(grid.cells.text(i, -1).isdigit() for i in body):  # more likely cut off at a decimal comma
        return False
    cells = grid.cells[body, 0]
    if cells.is_number[0]:
        return len(cells) > 1 and np.array_equal(cells.numbers(), np.arange(1, len(cells) + 1))
    return first_name != "" and first_name.lower() not in DATE_WORDS
