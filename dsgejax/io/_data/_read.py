"""Read a data file."""

import os

import pandas as pd

from ..._dates import dated


def read_data(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The series in a CSV file."""
    return dated(pd.read_csv(path, float_precision="round_trip")).astype(float)
