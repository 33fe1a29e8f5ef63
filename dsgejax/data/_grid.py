"""A file's cells before any of them has a meaning."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..core import MAX_CELLS
from ..errors import DataError
from ._cells import EMPTY, NUMBER, Cells, Words
from ._numbers import Cell

_PLAIN = re.compile(r"[-.,:/\w]*", re.ASCII)
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060\xad\x00-\x08\x0e-\x1b\x7f]")


@dataclass(frozen=True)
class Grid:
    """A rectangle of trimmed cells with no empty row or column, which remembers where each came from."""

    cells: Cells
    row_numbers: np.ndarray
    column_numbers: np.ndarray
    widths: np.ndarray | None = None  # the number of fields on each line of a text file
    likely_decimal: str | None = "."
    parsed_decimal: str | None = None  # the mark under which a text file's cells were made numbers
    guessed_encoding: bool = False
    across: bool = False  # whether rows and columns have been exchanged

    @property
    def height(self) -> int:
        return len(self.row_numbers)

    @property
    def width(self) -> int:
        return len(self.column_numbers)

    def row(self, i: int) -> list[Cell]:
        return self.cells[i].tolist()

    def transposed(self) -> "Grid":
        return replace(
            self,
            cells=self.cells.transposed(),
            row_numbers=self.column_numbers,
            column_numbers=self.row_numbers,
            widths=None,
            across=not self.across,
        )

    def row_name(self, i: int) -> str:
        return f"{'column' if self.across else 'row'} {self.row_numbers[i]}"

    def column_name(self, j: int) -> str:
        return f"{'row' if self.across else 'column'} {self.column_numbers[j]}"


class Builder:
    """Gathers a grid from the top down, row by row or in blocks that pandas has read."""

    def __init__(self, expected_rows: int = 0) -> None:
        self._expected_rows = expected_rows
        self._texts = ["", "0"]  # the second holds the place of NUMBER
        self._codes = {"": EMPTY}
        self._cell_codes = np.zeros((0, 0), np.int32)
        self._cell_values = np.zeros((0, 0))
        self._filled = 0
        self._numbers: list[np.ndarray] = []
        self._widths: list[np.ndarray] = []
        self._height = 0
        self._width = 0

    def add_rows(self, numbered_rows: Iterable[tuple[int, Iterable[object]]]) -> None:
        rows = []
        row_numbers = []
        for number, raw in numbered_rows:
            row = [_cell(value) for value in raw]
            if any(cell != "" for cell in row):
                rows.append(row)
                row_numbers.append(number)
                self._grow(1, len(row))
        codes, values = self._room(len(rows), self._width)
        for i, row in enumerate(rows):
            codes[i, : len(row)] = [self._code(cell) if isinstance(cell, str) else NUMBER for cell in row]
            values[i, : len(row)] = [0.0 if isinstance(cell, str) else cell for cell in row]
        self._add(np.array(row_numbers, int), np.array([len(row) for row in rows], int))

    def add_frame(self, frame: pd.DataFrame, first_number: int, widths: np.ndarray, blank: np.ndarray) -> None:
        """A row of missing values is kept, unless it was `blank` in the file."""
        self._grow(int(np.count_nonzero(~blank)), frame.shape[1])
        if blank.any():
            frame = frame[~blank]
        codes, values = self._room(*frame.shape)
        numeric = np.array([kind.kind in "fiu" for kind in frame.dtypes], bool)
        values[:, numeric] = block = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)
        codes[:, numeric] = ~np.isnan(block)  # NUMBER or EMPTY
        for j in np.flatnonzero(~numeric).tolist():
            places, distinct = pd.factorize(frame.iloc[:, j])
            cells = [_cell(value) for value in distinct.tolist()]
            known = np.array([*(self._code(cell) if isinstance(cell, str) else NUMBER for cell in cells), EMPTY])
            codes[:, j] = known[places]
            if NUMBER in known:
                values[:, j] = np.array([*(0.0 if isinstance(cell, str) else cell for cell in cells), 0.0])[places]
        codes[~codes.any(axis=1)] = self._code("NA")
        self._add(first_number + np.flatnonzero(~blank), widths[~blank])

    def grid(self, *, text: bool = False) -> Grid:
        row_numbers = np.concatenate(self._numbers)
        codes, values = self._cell_codes[: self._filled], self._cell_values[: self._filled]
        used = np.flatnonzero(codes.any(axis=0))
        cells = Cells(codes, values, Words(self._texts))
        widths = np.concatenate(self._widths) if text else None
        return Grid(cells if len(used) == self._width else cells[:, used], row_numbers, used + 1, widths)

    def _room(self, height: int, width: int) -> tuple[np.ndarray, np.ndarray]:
        """The codes and values of the next rows, to be filled in. Memory that is never written costs nothing."""
        filled = self._filled
        capacity, old_width = self._cell_codes.shape
        if filled + height > capacity or width > old_width:
            spare = min(max(self._expected_rows, 2 * filled), MAX_CELLS // max(self._width, 1))
            shape = max(filled + height, spare), self._width
            codes, values = np.zeros(shape, np.int32, order="F"), np.zeros(shape, order="F")
            codes[:filled, :old_width] = self._cell_codes[:filled]
            values[:filled, :old_width] = self._cell_values[:filled]
            self._cell_codes = codes
            self._cell_values = values
        place = slice(filled, filled + height), slice(width)
        return self._cell_codes[place], self._cell_values[place]

    def _add(self, row_numbers: np.ndarray, widths: np.ndarray) -> None:
        self._filled += len(row_numbers)
        self._numbers.append(row_numbers)
        self._widths.append(widths)

    def _grow(self, rows: int, width: int) -> None:
        self._height += rows
        self._width = max(self._width, width)
        require_room(self._height * self._width)

    def _code(self, text: str) -> int:
        if text not in self._codes:
            self._codes[text] = len(self._texts)
            self._texts.append(text)
        return self._codes[text]


def require_room(cells: int) -> None:
    if cells > MAX_CELLS:
        raise DataError(f"The table has more than {MAX_CELLS:,} cells. Save the part that you need.")


def grid_of(numbered_rows: Iterable[tuple[int, Iterable[object]]], *, text: bool = False) -> Grid:
    """The grid of these rows, each with the number by which messages name it. Cells are texts, numbers or dates."""
    builder = Builder()
    builder.add_rows(numbered_rows)
    return builder.grid(text=text)


def grid_of_frame(frame: pd.DataFrame) -> Grid:
    """The grid of a table's names and rows, without its index."""
    builder = Builder()
    builder.add_rows([(0, frame.columns)])
    builder.add_frame(frame, 1, np.zeros(len(frame), int), np.zeros(len(frame), bool))
    return builder.grid()


def _cell(value: object) -> Cell:
    if isinstance(value, str):
        if _PLAIN.fullmatch(value):
            return value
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
