"""Orders 2 and 3."""

import numpy as np

from ...errors import ModelError
from ._layout import Layout
from ._records import Point, Solved
from ._rules import Rules
from ._theory import Moments


def solve_higher(point: Point, order: int) -> tuple[Layout, Rules]:
    raise ModelError(f"order={order} is not supported. Give the option order=1.")


def pruned_moments(solved: Solved, rows: np.ndarray, lags: int) -> Moments:
    raise ModelError("pruning is not supported. Give the option order=1.")
