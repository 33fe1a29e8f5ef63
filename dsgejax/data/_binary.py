"""Excel workbooks and Parquet files."""

import contextlib
import gzip
import io
import warnings
import zipfile
from collections.abc import Iterator

import pandas as pd

from ..core import MAX_BYTES, MAX_CELLS, listing
from ..errors import DataError, DsgeError
from ._grid import Grid, grid_of
from ._numbers import is_number
from ._options import option, position

_TOO_LARGE = f"The file unpacks to more than {MAX_BYTES // 10**6} MB. Save the part that you need."


@contextlib.contextmanager
def opening(kind: str, extra: str = "") -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into a `DataError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except DsgeError:
        raise
    except ImportError:
        raise DataError(f"Reading {kind} needs another package: pip install 'dsgejax{extra}'.") from None
    except Exception as error:
        raise DataError(
            f"The file cannot be opened as {kind} ({str(error)[:200]!r}). Save it again, or as CSV."
        ) from error


def gunzip(content: bytes) -> bytes:
    with opening("a gzip file"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise DataError(_TOO_LARGE)
    return content


def xlsx_grid(content: bytes, sheet: str | int | None) -> Grid:
    with opening("an Excel workbook"):
        import openpyxl

        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(content)).infolist()) > MAX_BYTES:
            raise DataError(_TOO_LARGE)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        grids = {}
        for page in book.worksheets:
            page.reset_dimensions()  # some programs record a size that cuts the table short
            grids[page.title] = grid_of(enumerate(page.iter_rows(values_only=True), start=1))
        name = _choose_sheet(grids, sheet)

        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[name]
        formulas.reset_dimensions()
        for written, saved in zip(formulas.iter_rows(), book[name].iter_rows(), strict=False):
            for formula, result in zip(written, saved, strict=False):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    raise DataError(
                        f"The formula in cell {formula.coordinate} has no saved result. Open the workbook in "
                        "a spreadsheet program and save it."
                    )
    return grids[name]


def xls_grid(content: bytes, sheet: str | int | None) -> Grid:
    with opening("an .xls workbook", "[xls]"):
        import xlrd

        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO())

        def value(cell: xlrd.sheet.Cell) -> object:
            if cell.ctype == xlrd.XL_CELL_DATE:
                return xlrd.xldate_as_datetime(cell.value, book.datemode)
            return xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

        grids = {
            page.name: grid_of((i, map(value, row)) for i, row in enumerate(page.get_rows(), start=1))
            for page in book.sheets()
        }
        return grids[_choose_sheet(grids, sheet)]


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


def parquet_grid(content: bytes) -> Grid:
    with opening("a Parquet file", "[parquet]"):
        from pyarrow import BufferReader, parquet

        file = parquet.ParquetFile(BufferReader(content))
        if file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS:
            raise DataError(f"The table has more than {MAX_CELLS:,} cells. Save the part that you need.")
        # pandas restores periods only once its Arrow types are registered, which its own reader does.
        frame = pd.read_parquet(BufferReader(content), use_threads=False)
        numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        frame = frame.reset_index(drop=numbered)
        cells = frame.astype(object).where(frame.notna(), "NA").to_numpy()
        return grid_of(enumerate([frame.columns, *cells]))
