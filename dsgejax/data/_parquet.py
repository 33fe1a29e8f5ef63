"""Parquet files."""

import pandas as pd

from ._file import File, opening
from ._grid import Grid, grid_of_frame, require_room


def is_parquet(file: File) -> bool:
    return file.content.startswith(b"PAR1") and (file.suffix == ".parquet" or file.content.endswith(b"PAR1"))


def read_parquet(file: File) -> Grid:
    with opening("a Parquet file", "[parquet]"):
        from pyarrow import BufferReader, parquet

        size = parquet.ParquetFile(BufferReader(file.content)).metadata
        require_room(size.num_rows * size.num_columns)
        # pandas restores periods only once its Arrow types are registered, which its own reader does.
        frame = pd.read_parquet(BufferReader(file.content), use_threads=False)
        numbered = frame.index.name is None and pd.api.types.is_integer_dtype(frame.index)
        return grid_of_frame(frame.reset_index(drop=numbered))
