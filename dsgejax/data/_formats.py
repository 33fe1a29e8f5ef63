"""The kinds of data file. To add one, write a reader in a file of its own and give it a line in `FORMATS`.

A reader turns a `File` into a `Grid` of cells, with `grid_of`, in which the header, the dates and the numbers are then
found as for any other table. It raises `DataError` for what it cannot read; `opening` does that for a library.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..errors import DataError
from ._delimited import read_text
from ._excel import read_xls, read_xlsx
from ._file import File
from ._grid import Grid
from ._layout import Table
from ._matlab import Variables, read_mat, read_script
from ._parquet import is_parquet, read_parquet
from ._pc_axis import is_pc_axis, read_pc_axis
from ._stata import is_stata, read_stata


class Format(NamedTuple):
    matches: Callable[[File], bool]
    read: Callable[[File], Grid | Table | Variables]
    has_sheets: bool = False


# The first that matches is used. Contents come before names, since files are often misnamed.
FORMATS = (
    Format(lambda file: file.content.startswith(b"PK\x03\x04"), read_xlsx, has_sheets=True),
    Format(lambda file: file.content.startswith(b"\xd0\xcf\x11\xe0"), read_xls, has_sheets=True),
    Format(is_parquet, read_parquet),
    Format(is_stata, read_stata),
    Format(is_pc_axis, read_pc_axis),
    Format(lambda file: file.suffix == ".m", read_script),
    Format(lambda file: file.suffix == ".mat", read_mat),
    Format(lambda file: True, read_text),
)


def read_file(file: File) -> Grid | Table | Variables:
    kind = next(kind for kind in FORMATS if kind.matches(file))
    if file.sheet is not None and not kind.has_sheets:
        raise DataError("This is not an Excel workbook, so it has no sheets. Leave out the option sheet.")
    return kind.read(file)
