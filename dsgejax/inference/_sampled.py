"""What every sampler hands back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

Report = Callable[[str, int, int], None]
"""Told the stage, the iterations done and the iterations planned."""


def unreported(stage: str, done: int, planned: int) -> None:
    """The `Report` of a run that nobody watches."""


@dataclass(frozen=True)
class Sampled:
    values: np.ndarray
    """The parameters, as (chain, draw, parameter)."""
    statistics: Mapping[str, np.ndarray]
    """By ArviZ's names, as (chain, draw)."""
    facts: Mapping[str, int | bool | list[float]]
    """What the fit's settings tell of the run."""
    notes: tuple[str, ...] = ()
