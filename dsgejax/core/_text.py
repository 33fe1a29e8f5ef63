"""Users' text, written so that other programs keep it as text."""

from __future__ import annotations

import csv
import io
import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# A spreadsheet set to another language starts a new cell at a semicolon.
_FORMULA = re.compile(r"(^|;)(?=[\s\"]*[-=+@])")


def _cell(value: object) -> object:
    if value is None or isinstance(value, bool | int):
        return value
    if isinstance(value, float):
        return "" if math.isnan(value) else repr(float(value))
    text = _CONTROL.sub(" ", str(value))
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def csv_text(frame: pd.DataFrame) -> str:
    """`frame` as CSV, with an apostrophe before any text that a spreadsheet would run as a formula.

    Numbers keep every digit, and a missing value is an empty cell. An index of unnamed row numbers is left
    out. Columns with several levels get a header row for each.
    """
    import pandas as pd

    numbered = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    levels = range(0 if numbered else frame.index.nlevels)
    columns = [frame.index.get_level_values(i) for i in levels] + [column for _, column in frame.items()]
    names = [frame.index.names[i] for i in levels]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for level in range(frame.columns.nlevels):
        corner = names if level == frame.columns.nlevels - 1 else [None] * len(names)
        writer.writerow(map(_cell, [*corner, *frame.columns.get_level_values(level)]))
    for row in zip(*columns, strict=True):
        cells = ["" if value is pd.NA or value is pd.NaT else _cell(value) for value in row]
        # A row with nothing in it would be lost on reading.
        writer.writerow(["NA"] * len(cells) if all(cell == "" for cell in cells) else cells)
    return text.getvalue()


def printable(text: str) -> str:
    """Without the characters that would steer a terminal."""
    return "\n".join(_CONTROL.sub(" ", line) for line in text.split("\n"))


def short(number: float) -> str:
    return f"{number:.3f}" if 0.01 <= abs(number) < 1e4 or number == 0 else f"{number:.3g}"
