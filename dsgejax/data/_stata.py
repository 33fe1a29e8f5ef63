"""Stata's .dta files."""

import io

import pandas as pd

from ._file import File, opening
from ._grid import Grid, grid_of_frame, require_room


def is_stata(file: File) -> bool:
    # The old formats begin with their number, and then 1 or 2 for the order of bytes.
    return file.content.startswith(b"<stata_dta>") or (file.suffix == ".dta" and file.content[1:2] in (b"\1", b"\2"))


def read_stata(file: File) -> Grid:
    with opening("a Stata file"):
        frame = pd.read_stata(io.BytesIO(file.content), convert_categoricals=False)
        require_room(frame.size)
        # Labels of values name the countries of a panel, in which dates repeat. In a time series they would turn a
        # dummy into text.
        if any(column.duplicated().any() for _, column in frame.select_dtypes("datetime").items()) or (
            "year" in frame and frame["year"].duplicated().any() and not {"quarter", "month"} & set(frame)
        ):
            frame = pd.read_stata(io.BytesIO(file.content), order_categoricals=False)
        return grid_of_frame(frame)
