"""Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from ..core import MAX_BYTES, MAX_CELLS, listing
from ..errors import DataError
from ._file import TOO_LARGE, File, content_of, opening
from ._grid import Grid, grid_of
from ._numbers import is_missing
from ._options import option, position

_ABOUT = re.compile(
    r"\b(notes?|index|contents|read ?me|about|info\w*|meta ?data|cover|sources?|descriptions?|definitions?|legend"
    r"|summary|structure|inhalt|hinweise)\b",
    re.IGNORECASE,
)


class _Workbook:
    """An .xlsx file, whose formulas are read for the results that were saved with them."""

    def __init__(self, content: bytes) -> None:
        import openpyxl

        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
            raise DataError(TOO_LARGE)
        self._written = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        self._saved = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        self.names: list[str] = [page.title for page in self._saved.worksheets]
        self.unsaved: dict[str, dict[tuple[int, int], str]] = {}
        """In each sheet that has been read, the cells by row and column whose formulas have no result."""

    def rows(self, name: str) -> Iterator[tuple[int, list[object]]]:
        written, saved = self._written[name], self._saved[name]
        written.reset_dimensions()  # some programs record a size that cuts the table short
        saved.reset_dimensions()
        unsaved = self.unsaved[name] = {}
        results = enumerate(saved.iter_rows(), start=1)  # only as far as there are formulas
        for number, row in enumerate(written.iter_rows(), start=1):
            values = [cell.value for cell in row]
            if formulas := [j for j, cell in enumerate(row) if cell.data_type == "f"]:
                cells = next(cells for at, cells in results if at == number)
                values = [cell.value for cell in cells]
                for j in formulas:
                    if values[j] is None and cells[j].data_type == "n":
                        unsaved[number, j + 1] = row[j].coordinate
                        values[j] = 0.0  # so that its sheet counts as one with numbers
            yield number, values


def read_xlsx(file: File) -> Grid:
    with opening("an Excel workbook"):
        book = _Workbook(file.content)
        name, grid = _choose_sheet(book.names, lambda name: grid_of(book.rows(name)), file.sheet)
    for cell in book.unsaved[name].values():
        raise DataError(_no_result(cell))
    return grid


def require_saved_results(path: Path, sheet: str | None, rows: range, columns: Collection[int]) -> None:
    """Refuse the formulas among these cells, counted from 1, that pandas would pass off as missing values."""
    content = content_of(path)
    if not content.startswith(b"PK"):
        return
    with opening("an Excel workbook"):
        book = _Workbook(content)
        name = sheet or book.names[0]
        for number, values in book.rows(name):
            for j in columns if number in rows else ():
                if cell := book.unsaved[name].get((number, j)):
                    raise DataError(f"{path}: {_no_result(cell)}")
                if (text := str(values[j - 1]) if j <= len(values) else "").startswith("#") and not is_missing(text):
                    raise DataError(f"{path}: The formula in row {number}, column {j} gives {text}. Correct it.")


def _no_result(cell: str) -> str:
    return f"The formula in cell {cell} has no saved result. Open the workbook in a spreadsheet program and save it."


class _OldWorkbook:
    """An .xls file."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())
        self.names: list[str] = self._book.sheet_names()

    def rows(self, name: str) -> Iterator[tuple[int, list[object]]]:
        import xlrd

        def value(cell: xlrd.sheet.Cell) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

        return enumerate((list(map(value, row)) for row in self._book.sheet_by_name(name).get_rows()), start=1)


def read_xls(file: File) -> Grid:
    with opening("an .xls workbook", "[xls]"):
        book = _OldWorkbook(file.content)
        return _choose_sheet(book.names, lambda name: grid_of(book.rows(name)), file.sheet)[1]


def sheet_cells(content: bytes, sheet: str | int) -> list[list[object]]:
    """A sheet as it is from A1 on, with None in the empty cells."""
    is_old = not content.startswith(b"PK")
    with opening("an .xls workbook", "[xls]") if is_old else opening("an Excel workbook"):
        book = _OldWorkbook(content) if is_old else _Workbook(content)
        name = _sheet_name(book.names, sheet)
        rows = []
        count = 0
        for _, values in book.rows(name):
            rows.append([None if value == "" else value for value in values])
            if (count := count + len(values)) > MAX_CELLS:
                raise DataError(f"The sheet has more than {MAX_CELLS:,} cells.")
    for cell in book.unsaved[name].values() if isinstance(book, _Workbook) else ():
        raise DataError(_no_result(cell))
    return rows


def _sheet_name(names: list[str], sheet: str | int) -> str:
    numbered = isinstance(sheet, int) and 0 <= sheet < len(names)
    return names[int(sheet) if numbered else position(sheet, names, "sheet")]


def _choose_sheet(names: list[str], read: Callable[[str], Grid], sheet: str | int | None) -> tuple[str, Grid]:
    if sheet is not None:
        name = _sheet_name(names, sheet)
        return name, read(name)
    grids = {name: read(name) for name in names}
    counts = {name: int(grid.cells.is_number.sum()) for name, grid in grids.items()}
    filled = [name for name in names if counts[name] > 1]
    tables = [name for name in filled if not _is_about(name, grids[name])] or filled
    best = max(tables or names, key=counts.__getitem__)
    if len(tables) > 1:
        raise DataError(f"Several sheets hold numbers: {listing(tables)}. Choose, as in {option('sheet', best)}.")
    return best, grids[best]


def _is_about(name: str, grid: Grid) -> bool:
    """Whether a sheet only describes the data. One that is named Index may well hold a price index."""
    cells = grid.cells
    return bool(_ABOUT.search(name) and (cells.is_text & ~cells.is_date).sum() >= cells.is_number.sum())
