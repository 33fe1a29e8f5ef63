"""Parquet files."""

import pandas as pd

from ..core import MAX_CELLS
from ..errors import DataError
from ._file import File, opening
from ._grid import Grid, grid_of


def is_parquet(file: File) -> bool:
    return file.content.startswith(b"PAR1") and (file.suffix == ".parquet" or file.content.endswith(b"PAR1"))


def read_parquet(file: File) -> Grid:
    with opening("a Parquet file", "[parquet]"):
        from pyarrow import BufferReader, parquet

        size = parquet.ParquetFile(BufferReader(file.content)).metadata
        if size.num_rows * size.num_columns > MAX_CELLS:
            raise DataError(f"The table has more than {MAX_CELLS:,} cells. Save the part that you need.")
        # pandas restores periods only once its Arrow types are registered, which its own reader does.
        frame = pd.read_parquet(BufferReader(file.content), use_threads=False)
        numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        frame = frame.reset_index(drop=numbered)
        cells = frame.astype(object).where(frame.notna(), "NA").to_numpy()
        return grid_of(enumerate([frame.columns, *cells]))
