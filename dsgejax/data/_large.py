"""Large text files. Their first lines show how numbers are written, and pandas then parses the rest in blocks.

Whatever pandas does not read as a plain number stays text, and is judged as in a small file.
"""

import functools
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
import pandas as pd

from ._cells import NUMBER
from ._grid import Builder, Grid
from ._numbers import is_missing, is_number, readings

LARGE = 1_000_000  # characters
_HEAD = 100_000
_HEAD_LINES = 20
_BLOCK = 4_000_000
_BLOCK_LINES = 4_000

Split = Callable[[str, int], Iterator[tuple[int, list[str]]]]
"""The rows of a text, numbered from the second argument."""


@dataclass(frozen=True)
class _Style:
    """How a file is written, as far as its first lines show."""

    separator: str
    mark: str
    worded: set[int]
    """The columns of dates and labels."""
    markers: set[str]
    """Of missing values. Others are added as they are met."""
    needs_care: bool
    """Whether pandas' quick conversion would be wrong in the last digit."""


def read_large(text: str, separator: str, decimal: str | None, split: Split) -> Grid:
    start = _end_of(text, 0, _HEAD, _HEAD_LINES)
    head = list(split(text[:start], 1))
    builder = Builder(expected_rows=2 * len(head) * len(text) // max(start, 1))
    builder.add_rows(head)
    number = text.count("\n", 0, start) + 1
    style = _style([[cell.strip() for cell in row] for _, row in head[len(head) // 2 :]], separator, decimal)
    while start < len(text):
        end = _end_of(text, start, _BLOCK, _BLOCK_LINES)
        part = text[start:end]
        if (block := _parse(part, style)) is None:
            builder.add_rows(split(part, number))
            number += part.count("\n")
        else:
            frame, widths, blank = block
            builder.add_frame(frame, number, widths, blank)
            number += len(frame)
            for j in set(np.flatnonzero([kind.kind == "O" for kind in frame.dtypes]).tolist()) - style.worded:
                texts = frame[j].dropna().unique().tolist()
                style.markers.update(cell for cell in texts if is_missing(str(cell).strip()))
        start = end
    return _alike(builder.grid(text=True), style)


def _style(sample: list[list[str]], separator: str, decimal: str | None) -> _Style:
    cells = [cell for row in sample for cell in row]
    worded = {
        j
        for j, column in enumerate(zip_longest(*sample, fillvalue=""))
        if any(map(_is_label, column)) and all(_is_label(cell) or is_missing(cell) for cell in column)
    }
    long_numbers = any(re.search(r"[\d.,]{17}|\d[eE][-+]?\d", cell) for cell in cells if is_number(cell))
    mark = decimal or _decimal_mark(cells, separator)
    return _Style(separator, mark, worded, {"", *filter(is_missing, cells)}, long_numbers and not _is_exact())


def _end_of(text: str, start: int, size: int, lines: int) -> int:
    """The end of a line after at least `size` characters and `lines` lines, outside quotation marks."""
    end = start
    for _ in range(lines):
        end = text.find("\n", end) + 1 or len(text)
    end = max(end, text.find("\n", start + size) + 1 or len(text))
    quotes = text.count('"', start, end) if text.find('"', start, end) >= 0 else 0
    while quotes % 2 and end < len(text):
        start, end = end, text.find("\n", end) + 1 or len(text)
        quotes += text.count('"', start, end)
    return end


def _is_label(cell: str) -> bool:
    return not is_missing(cell) and (not is_number(cell) or bool(re.fullmatch(r"0\d+", cell)))


def _decimal_mark(cells: list[str], separator: str) -> str:
    pairs = list(map(readings, cells))
    points = sum(comma is None for point, comma in pairs if point is not None)
    commas = sum(point is None for point, comma in pairs if comma is not None)
    return "," if commas > points or (commas == points and separator == ";") else "."


def _parse(part: str, style: _Style) -> tuple[pd.DataFrame, np.ndarray, np.ndarray] | None:
    """The cells, the number of them on each line, and which lines are empty. None unless each line is a row."""
    if style.separator == " ":
        if '"' in part:
            return None
        part = "\n".join(" ".join(line.split()) for line in part.split("\n"))
    content = (part if part.endswith("\n") else part + "\n").encode(errors="replace")
    frame = None
    if b'"' not in content:
        # pandas refuses a line that is longer than the first, and a shorter one leaves a gap in the last column.
        width = content.count(style.separator.encode(), 0, content.index(b"\n")) + 1
        frame = _frame(content, width, style)
        if frame is not None and width - 1 not in style.worded and frame[width - 1].notna().all():
            return frame, np.full(len(frame), width), np.zeros(len(frame), bool)
    if (lines := _lines(content, style.separator)) is None:
        return None
    widths, blank = lines
    frame = _frame(content, widths.max(), style) if frame is None else frame
    return (frame, widths, blank) if frame is not None and frame.shape == (len(widths), widths.max()) else None


def _lines(content: bytes, separator: str) -> tuple[np.ndarray, np.ndarray] | None:
    characters = np.frombuffer(content, np.uint8)
    ends = np.flatnonzero(characters == ord("\n"))
    cuts = characters == ord(separator)
    filling = np.diff(ends, prepend=-1) - 1
    if b'"' in content:
        is_quote = characters == ord('"')
        quoted = np.logical_xor.accumulate(is_quote)
        opening = np.flatnonzero(is_quote & quoted)
        may_precede = np.isin(np.arange(256), list(f'{separator}\n" '.encode()))
        if quoted[ends].any() or not may_precede[characters[opening - 1]].all():
            return None
        cuts &= ~quoted
        filling -= 2 * np.diff(np.searchsorted(opening, ends), prepend=0)
    widths = np.diff(np.searchsorted(np.flatnonzero(cuts), ends), prepend=0) + 1
    return widths, filling < widths


def _frame(content: bytes, width: int, style: _Style) -> pd.DataFrame | None:
    read = functools.partial(
        pd.read_csv,
        sep=style.separator,
        decimal=style.mark,
        names=range(width),
        na_values={j: style.markers for j in range(width) if j not in style.worded},
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=b'"' in content,
        low_memory=False,
        **({"float_precision": "round_trip"} if style.needs_care else {}),
    )
    try:
        frame = read(io.BytesIO(content))  # which is quicker than with stated types
        if mistaken := [j for j in style.worded if j < width and frame[j].dtype.kind != "O"]:
            frame = read(io.BytesIO(content), dtype=dict.fromkeys(mistaken, object))
    except ValueError:
        return None
    return frame


@functools.cache
def _is_exact() -> bool:
    """Whether pandas rounds long numbers correctly unasked, as it does from 3.1."""
    numbers = np.random.default_rng(0).random(100).tolist()
    return bool(pd.read_csv(io.StringIO("\n".join(map(repr, numbers))), header=None)[0].tolist() == numbers)


def _alike(grid: Grid, style: _Style) -> Grid:
    """Plain numbers that are still text become numbers, so that a code such as 1.10 is one label in every row."""
    words = grid.cells.words
    plain = re.compile(rf"[-+]?\d+(?:{re.escape(style.mark)}\d*)?", re.ASCII)
    is_plain = words.is_number.copy()
    is_plain[is_plain] = [bool(plain.fullmatch(words.texts[k])) for k in np.flatnonzero(is_plain).tolist()]
    for j in np.flatnonzero(~np.isin(grid.column_numbers - 1, list(style.worded))).tolist():
        column = grid.cells[:, j]
        rows = np.flatnonzero(column.codes > NUMBER)
        rows = rows[is_plain[column.codes[rows]]]
        column.values[rows] = (words.comma if style.mark == "," else words.point)[column.codes[rows]]
        column.codes[rows] = NUMBER
    return replace(grid, parsed_decimal=style.mark)
