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

    def __init__(self) -> None:
        self._texts = ["", "0"]  # the second holds the place of NUMBER
        self._codes = {"": EMPTY}
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []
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
        codes = np.zeros((len(rows), self._width), np.int32)
        values = np.zeros(codes.shape)
        for i, row in enumerate(rows):
            codes[i, : len(row)] = [self._code(cell) if isinstance(cell, str) else NUMBER for cell in row]
            values[i, : len(row)] = [0.0 if isinstance(cell, str) else cell for cell in row]
        self._add(codes, values, np.array(row_numbers, int), np.array([len(row) for row in rows], int))

    def add_frame(self, frame: pd.DataFrame, first_number: int, widths: np.ndarray, blank: np.ndarray) -> None:
        """A row of missing values is kept, unless it was `blank` in the file."""
        codes = np.zeros(frame.shape, np.int32, order="F")
        values = np.zeros(frame.shape, order="F")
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
        codes[~codes.any(axis=1) & ~blank] = self._code("NA")
        self._grow(int(np.count_nonzero(~blank)), frame.shape[1])
        self._add(codes, values, first_number + np.arange(len(frame)), widths)

    def grid(self, *, text: bool = False) -> Grid:
        row_numbers = np.concatenate(self._numbers)
        codes = np.zeros((len(row_numbers), self._width), np.int32, order="F")
        values = np.zeros(codes.shape, order="F")
        end = len(codes)
        while self._blocks:  # each is freed as it is copied
            block_codes, block_values = self._blocks.pop()
            place = slice(end - len(block_codes), end), slice(block_codes.shape[1])
            codes[place] = block_codes
            values[place] = block_values
            end -= len(block_codes)
        used = np.flatnonzero(codes.any(axis=0))
        cells = Cells(codes, values, Words(self._texts))
        widths = np.concatenate(self._widths) if text else None
        return Grid(cells if len(used) == self._width else cells[:, used], row_numbers, used + 1, widths)

    def _add(self, codes: np.ndarray, values: np.ndarray, row_numbers: np.ndarray, widths: np.ndarray) -> None:
        kept = codes.any(axis=1)
        self._blocks.append((codes, values) if kept.all() else (codes[kept], values[kept]))
        self._numbers.append(row_numbers[kept])
        self._widths.append(widths[kept])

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
