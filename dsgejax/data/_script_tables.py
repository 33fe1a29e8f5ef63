"""MATLAB's functions that read tables, for the user's scripts. They count rows and columns as MATLAB does."""

import csv
import datetime
import functools
import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from ..errors import DataError
from ..matlab import Interpreter, MatlabError, Unsupported, Value, plain, require_size, to_value
from ._delimited import decode
from ._excel import sheet_cells

_Rows = list[list[object]]
_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?(\d*)(?:(?::|\.\.)\$?([A-Z]{1,3})\$?(\d*))?", re.IGNORECASE)
_WORKBOOKS = (".xls", ".xlsx", ".xlsm")


def add_table_readers(interpreter: Interpreter) -> None:
    """Let its code call `xlsread`, `csvread`, `dlmread`, `readmatrix` and `importdata`."""

    def call(read: Callable[..., Sequence[object]], arguments: Sequence[Value], _: int) -> list[Value]:
        try:
            name, *options = map(plain, arguments)
            return [to_value(result) for result in read(interpreter, str(name), *options)]
        except DataError as error:
            raise MatlabError(f"a table cannot be read: {str(error).rstrip('.')}") from None
        except (TypeError, ValueError, csv.Error) as error:
            raise Unsupported("a table is read with arguments outside the subset") from error

    readers: dict[str, Callable[..., Sequence[object]]] = {
        "xlsread": _xlsread,
        "csvread": lambda interpreter, name, *corner: _dlmread(interpreter, name, ",", *corner),
        "dlmread": _dlmread,
        "readmatrix": _readmatrix,
        "importdata": _importdata,
    }
    interpreter.library.update({name: functools.partial(call, read) for name, read in readers.items()})


def _content(interpreter: Interpreter, name: str, suffixes: Sequence[str] = ()) -> bytes:
    spelled = next((name + end for end in ("", *suffixes) if interpreter.files.find(name + end)), name)
    content = interpreter.files.read(spelled)
    interpreter.spend(10 * len(content))
    return content


def _text_cells(interpreter: Interpreter, name: str, delimiter: object = "") -> _Rows:
    lines = decode(_content(interpreter, name), None)[0].rstrip().splitlines()
    mark = str(delimiter).replace("\\t", "\t") if isinstance(delimiter, str) else ""
    mark = mark or next((item for item in ";\t," if lines and item in lines[-1]), " ")
    rows = map(str.split, lines) if mark == " " else csv.reader(lines, delimiter=mark)
    return [[_cell(entry) for entry in row] for row in rows]


def _cell(entry: str) -> object:
    try:
        return entry if "_" in entry else float(entry)
    except ValueError:
        return entry.strip() or None


def _grid(rows: _Rows, cells: str = "") -> np.ndarray:
    """A rectangle, or its part in a range such as B2:D9, B:D or B2."""
    require_size([len(rows), width := max(map(len, rows), default=0)])
    grid = np.full((len(rows), width), None)
    for i, row in enumerate(rows):
        grid[i, : len(row)] = row
    if not cells:
        return grid
    if not (match := _RANGE.fullmatch(cells.replace(" ", ""))):
        raise Unsupported(f"the range {cells[:30]!r} is not like B2:D9")
    left, top, right, bottom = match.groups()
    return grid[
        int(top or 1) - 1 : int(bottom) if bottom else None, _column(left) - 1 : _column(right) if right else None
    ]


def _column(letters: str) -> int:
    return functools.reduce(lambda number, letter: 26 * number + ord(letter) - 64, letters.upper(), 0)


def _holds(grid: np.ndarray, *kinds: type) -> np.ndarray:
    return np.array([isinstance(cell, kinds) for cell in grid.flat], bool).reshape(grid.shape)


def _numbers(grid: np.ndarray, blank: float = math.nan) -> np.ndarray:
    if _holds(grid, datetime.date, datetime.time).any():
        raise Unsupported(
            "the cells hold dates, which MATLAB reads differently on each system; give a range without them"
        )
    return np.where(_holds(grid, float, int), grid, blank).astype(float)


def _around(marked: np.ndarray) -> tuple[slice, ...]:
    """The smallest rectangle that holds the marked cells."""
    return tuple(slice(axis.min(), axis.max() + 1) if axis.size else slice(0) for axis in np.nonzero(marked))


def _sheet(sheet: object) -> str | int:
    return sheet if isinstance(sheet, str) and sheet else int(sheet) - 1 if isinstance(sheet, float) else 0


def _xlsread(
    interpreter: Interpreter, name: str, sheet: object = 1.0, cells: object = "", mode: object = ""
) -> tuple[object, ...]:
    if isinstance(sheet, str) and ":" in sheet:
        sheet, cells = 1.0, sheet
    cells = cells if isinstance(cells, str) else ""
    rows = sheet_cells(_content(interpreter, name, _WORKBOOKS), _sheet(sheet))
    grid = _grid(rows, f"{cells}:{cells}" if cells and ":" not in cells else cells)
    numbers, is_number, is_text = _numbers(grid), _holds(grid, float, int), _holds(grid, str)
    raw = np.where(is_text, grid, numbers)[_around(is_text | is_number)]
    return numbers[_around(is_number)], np.where(is_text, grid, "")[_around(is_text)], raw


def _dlmread(
    interpreter: Interpreter,
    name: str,
    delimiter: object = "",
    top: object = 0.0,
    left: float = 0.0,
    box: object = None,
) -> tuple[object, ...]:
    rows = _text_cells(interpreter, name, delimiter)
    if box is not None or isinstance(top, np.ndarray):
        first, start, last, end = np.ravel(np.asarray(top if box is None else box)).astype(int)
        grid = _grid(rows)[first : last + 1, start : end + 1]
    elif isinstance(top, float):
        grid = _grid([row[int(left) :] for row in rows[int(top) :] if row])
    else:
        grid = _grid(rows, str(top))
    if (is_text := _holds(grid, str)).any():
        raise MatlabError(f"{name} holds the text {grid[is_text][0][:30]!r} where a number should be")
    filled = np.flatnonzero(_holds(grid, float).any(axis=0))
    return (_numbers(grid, 0.0)[:, : filled.max(initial=-1) + 1],)


def _readmatrix(interpreter: Interpreter, name: str, *pairs: object) -> tuple[object, ...]:
    options = {str(key).lower(): value for key, value in zip(pairs[::2], pairs[1::2], strict=True)}
    if others := options.keys() - {"sheet", "range", "numheaderlines", "delimiter"}:
        raise Unsupported(f"the option {min(others)[:30]!r} of readmatrix is outside the subset")
    if name.lower().endswith(_WORKBOOKS):
        rows = sheet_cells(_content(interpreter, name), _sheet(options.get("sheet")))
    else:
        rows = _text_cells(interpreter, name, options.get("delimiter"))
    if "range" in options:
        return (_numbers(_grid(rows, str(options["range"]))),)
    header = options.get("numheaderlines")
    grid = _grid([row for row in rows[int(header) if isinstance(header, float) else 0 :] if row])
    first = 0 if header is not None else _around(_holds(grid, float, int))[0].start or 0
    return (_numbers(grid[first:][_around(_holds(grid[first:], float, int, str, datetime.date))]),)


def _importdata(
    interpreter: Interpreter, name: str, delimiter: object = "", header: float | None = None
) -> tuple[object, ...]:
    if name.lower().endswith((".mat", *_WORKBOOKS)):
        raise Unsupported("importdata reads only text files here, whereas load and xlsread read others")
    grid = _grid([row for row in _text_cells(interpreter, name, delimiter) if row])
    top = int(header or 0)
    rows, columns = _around(_holds(grid[top:], float))
    top += rows.start or 0
    data, is_text = _numbers(grid[top:, columns]), _holds(grid, str)
    if not is_text.any():
        return (data,)
    fields: dict[str, object] = {"data": data, "textdata": np.where(is_text, grid, "")[_around(is_text)]}
    if top and not columns.start:
        fields["colheaders"] = np.where(is_text, grid, "")[top - 1 : top]
    return (fields,)
