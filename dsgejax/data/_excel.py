"""Excel workbooks."""

import io
import zipfile

from ..core import MAX_BYTES, listing
from ..errors import DataError
from ._file import TOO_LARGE, File, opening
from ._grid import Grid, grid_of
from ._numbers import is_number
from ._options import option, position


def read_xlsx(file: File) -> Grid:
    with opening("an Excel workbook"):
        import openpyxl

        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(file.content)).infolist()) > MAX_BYTES:
            raise DataError(TOO_LARGE)
        book = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True, data_only=True)
        grids = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a size that cuts the table short
            grids[page.title] = grid_of(enumerate(page.iter_rows(values_only=True), start=1))
        name = _choose_sheet(grids, file.sheet)

        formulas = openpyxl.load_workbook(io.BytesIO(file.content), read_only=True)[name]
        formulas.reset_dimensions()
        for written, saved in zip(formulas.iter_rows(), book[name].iter_rows(), strict=False):
            for formula, result in zip(written, saved, strict=False):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    raise DataError(
                        f"The formula in cell {formula.coordinate} has no saved result. Open the workbook in "
                        "a spreadsheet program and save it."
                    )
    return grids[name]


def read_xls(file: File) -> Grid:
    with opening("an .xls workbook", "[xls]"):
        import xlrd

        book = xlrd.open_workbook(file_contents=file.content, logfile=io.StringIO())

        def value(cell: xlrd.sheet.Cell) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

        grids = {
            page.name: grid_of((i, map(value, row)) for i, row in enumerate(page.get_rows(), start=1))
            for page in book.sheets()
        }
        return grids[_choose_sheet(grids, file.sheet)]


def _choose_sheet(grids: dict[str, Grid], sheet: str | int | None) -> str:
    names = list(grids)
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    if sheet is not None:
        return names[position(sheet, names, "sheet")]
    counts = {name: sum(is_number(cell) for row in grid.rows for cell in row) for name, grid in grids.items()}
    filled = [name for name in names if counts[name] > 1]
    if len(filled) > 1:
        raise DataError(f"Several sheets hold numbers: {listing(filled)}. Choose, as in {option('sheet', filled[0])}.")
    return max(names, key=counts.__getitem__)
