"""Places in files, what can go wrong there, and the limits."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from ..core import MAX_CELLS

MAX_STEPS = 2_000_000
"""Of one run. A step is one operation, or the work on `ELEMENTS_IN_A_STEP` elements of a large array."""
ELEMENTS_IN_A_STEP = 100
MAX_ELEMENTS = MAX_CELLS
MAX_ITEMS = 1_000_000
"""Of a cell array or a struct array, or of a text that is built piece by piece."""
MAX_DIMENSIONS = 16
MAX_CALLS = 50
"""Functions, scripts and `eval` within each other."""


class Place(NamedTuple):
    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"


class Skipped(NamedTuple):
    """Something that was not carried out."""

    place: Place
    reason: str
    harmless: bool
    """If so, all that it could have changed has become `Unknown`. If not, it could have changed anything."""


@dataclass(frozen=True)
class Unknown:
    """Stands in for a value that could not be computed."""

    reason: str
    place: Place


class MatlabError(Exception):
    """Code failed, as it would in MATLAB. The message is a clause, to which the caller adds the place."""

    is_final = False
    """Whether it must end the run, and not just leave a value unknown."""
    identifier = ""

    def __init__(self, reason: str, place: Place | None = None) -> None:
        super().__init__(reason)
        self.place = place


class Unsupported(MatlabError):
    """Code lies outside the subset. MATLAB might well run it, so `try` does not catch this."""


class UnknownUsed(Unsupported):
    """The code needs a value that is unknown. It has the reason and the place of the first cause."""

    def __init__(self, unknown: Unknown) -> None:
        super().__init__(unknown.reason, unknown.place)
        self.unknown = unknown


class UserError(MatlabError):
    """The code called `error`."""

    is_final = True


class LimitError(MatlabError):
    """Code went beyond a limit."""

    is_final = True


def require_size(shape: Iterable[int], limit: int = MAX_ELEMENTS) -> None:
    lengths = [int(length) for length in shape]
    if len(lengths) > MAX_DIMENSIONS:
        raise LimitError(f"an array has more than the limit of {MAX_DIMENSIONS} dimensions")
    if math.prod(max(length, 1) for length in lengths) > limit:
        raise LimitError(f"an array has more than the limit of {limit:,} elements")
