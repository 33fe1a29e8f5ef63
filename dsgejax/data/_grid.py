"""A file's cells before any of them has a meaning."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..core import MAX_CELLS
from ..errors import DataError
from ._numbers import Cell

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\xad\x00-\x08\x0e-\x1b\x7f]")


@dataclass(frozen=True)
class Grid:
    """A rectangle of trimmed cells with no empty row or column, which remembers where each came from."""

    rows: list[list[Cell]]
    row_numbers: list[int]
    column_numbers: list[int]
    widths: list[int] | None = None  # the number of fields on each line of a text file
    likely_decimal: str | None = "."
    guessed_encoding: bool = False
    across: bool = False  # whether rows and columns have been exchanged

    def column(self, j: int) -> list[Cell]:
        return [row[j] for row in self.rows]

    def transposed(self) -> "Grid":
        return replace(
            self,
            rows=[list(column) for column in zip(*self.rows, strict=True)],
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            widths=None,
            across=not self.across,
        )

    def row_name(self, i: int) -> str:
        return f"{'column' if self.across else 'row'} {self.row_numbers[i]}"

    def column_name(self, j: int) -> str:
        return f"{'row' if self.across else 'column'} {self.column_numbers[j]}"


def grid_of(numbered_rows: Iterable[tuple[int, Iterable[object]]], *, text: bool = False) -> Grid:
    """The grid of these rows, each with the number by which messages name it. Cells are texts, numbers or dates."""
    rows = []
    row_numbers = []
    width = 0
    for number, raw in numbered_rows:
        row = [_cell(value) for value in raw]
        if any(cell != "" for cell in row):
            rows.append(row)
            row_numbers.append(number)
            width = max(width, len(row))
            if len(rows) * width > MAX_CELLS:
                raise DataError(f"The table has more than {MAX_CELLS:,} cells. Save the part that you need.")
    used = sorted({j for row in rows for j, cell in enumerate(row) if cell != ""})
    return Grid(
        [[row[j] if j < len(row) else "" for j in used] for row in rows],
        row_numbers,
        [j + 1 for j in used],
        [len(row) for row in rows] if text else None,
    )


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        text = " ".join(_INVISIBLE.sub("", value).split())
        if text.startswith('="') and text.endswith('"'):  # how exports stop Excel from converting a cell
            text = text[2:-1]
        # A leading apostrophe is a spreadsheet's mark for text, and `csv_text` writes one.
        text = text[1:-1] if len(text) > 1 and text[0] == text[-1] == "'" else text.removeprefix("'")
        return unicodedata.normalize("NFC", text)
    if value is None:
        return ""
    if isinstance(value, numbers.Real):
        return "NaN" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return _cell(str(value))
