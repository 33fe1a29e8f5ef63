"""Arrays of cells. Each distinct text is examined once, so that millions of cells are cheap."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import EllipsisType

import numpy as np
import pandas as pd

from ..core import recognise
from ._numbers import Cell, as_text, is_missing, readings

EMPTY = 0
NUMBER = 1
"""The code of a cell that holds a number as such, and not as text."""
_Part = int | slice | np.ndarray | list[int] | EllipsisType


class Words:
    """The distinct texts of a table, and by their codes what each can be read as."""

    def __init__(self, texts: list[str]) -> None:
        self.texts = texts
        # With a decimal point and with a decimal comma; NaN where there is no such reading.
        both = np.array([readings(text) for text in texts], float)
        self.point: np.ndarray = both[:, 0]
        self.comma: np.ndarray = both[:, 1]
        self.is_number = ~(np.isnan(self.point) & np.isnan(self.comma))
        self.is_number[NUMBER] = True
        self.is_missing = np.array([is_missing(text) for text in texts]) & ~self.is_number

    @cached_property
    def is_date(self) -> np.ndarray:
        """Dates that cannot be mistaken for numbers."""
        pairs = zip(self.texts, self.is_number.tolist(), strict=True)
        return np.array([not number and recognise(text) is not None for text, number in pairs])


@dataclass(frozen=True)
class Labels:
    """A column as text: for each row, its place among the distinct `texts`."""

    codes: np.ndarray
    texts: list[str]

    @staticmethod
    def of(codes: np.ndarray, texts: Iterable[str]) -> "Labels":
        """From texts that may repeat."""
        places, distinct = pd.factorize(np.array(list(texts), object))
        return Labels(places.astype(np.int32)[codes], distinct.tolist())

    def __getitem__(self, i: int) -> str:
        return self.texts[int(self.codes[i])]

    def take(self, rows: np.ndarray) -> "Labels":
        codes, used = pd.factorize(self.codes[rows])
        return Labels(codes.astype(np.int32), [self.texts[k] for k in used.tolist()])

    def map(self, change: Callable[[str], str]) -> "Labels":
        return Labels.of(self.codes, map(change, self.texts))

    def where(self, test: Callable[[str], object]) -> np.ndarray:
        passed: np.ndarray = np.array([bool(test(text)) for text in self.texts], bool)[self.codes]
        return passed

    def joined(self, other: "Labels", join: Callable[[str, str], str]) -> "Labels":
        size = len(other.texts)
        codes, pairs = pd.factorize(self.codes.astype(np.int64) * size + other.codes)
        return Labels.of(codes, (join(self.texts[pair // size], other.texts[pair % size]) for pair in pairs.tolist()))

    def filled(self) -> "Labels":
        """With each empty label replaced by the one above it."""
        above = np.maximum.accumulate(np.where(self.where(bool), np.arange(len(self.codes)), 0))
        return self.take(above)


def combinations(size: int, columns: Sequence[np.ndarray]) -> np.ndarray:
    """A code for each row's combination of codes, counted in the order in which they first appear."""
    codes = np.zeros(size, np.int64)
    for column in columns:
        codes = pd.factorize(codes * (int(column.max(initial=0)) + 1) + column)[0]
    return codes


def occurring(codes: np.ndarray, size: int) -> np.ndarray:
    """Which of the codes below `size` occur."""
    found = np.zeros(size, bool)
    found[codes] = True
    return found


def count(codes: np.ndarray) -> int:
    return len(pd.unique(codes))


@dataclass(frozen=True)
class Cells:
    """A matrix or a vector of cells: codes into `words`, and `values` where the code is `NUMBER`."""

    codes: np.ndarray
    values: np.ndarray
    words: Words

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, part: _Part | tuple[_Part, ...]) -> "Cells":
        return Cells(self.codes[part], self.values[part], self.words)

    def transposed(self) -> "Cells":
        return Cells(self.codes.T, self.values.T, self.words)

    def flat(self) -> "Cells":
        """Column after column, as they lie in memory."""
        return Cells(self.codes.ravel("F"), self.values.ravel("F"), self.words)

    @cached_property
    def is_number(self) -> np.ndarray:
        return self._look_up(self.words.is_number)

    @property
    def is_missing(self) -> np.ndarray:
        return self._look_up(self.words.is_missing)

    @property
    def is_text(self) -> np.ndarray:
        return self._look_up(~(self.words.is_number | self.words.is_missing))

    @property
    def is_date(self) -> np.ndarray:
        return self._look_up(self.words.is_date)

    def numbers(self) -> np.ndarray:
        """Under whichever decimal mark fits, the point first; NaN for what is no number."""
        words = self.words
        written = self._look_up(np.where(np.isnan(words.point), words.comma, words.point))
        return np.where(self.codes == NUMBER, self.values, written)

    def tolist(self) -> list[Cell]:
        pairs = zip(self.codes.ravel().tolist(), self.values.ravel().tolist(), strict=True)
        return [value if code == NUMBER else self.words.texts[code] for code, value in pairs]

    def text(self, *place: int) -> str:
        code = int(self.codes[place])
        return as_text(float(self.values[place])) if code == NUMBER else self.words.texts[code]

    def labels(self) -> Labels:
        texts = self.words.texts
        keys = self.codes.copy()
        numeric = keys == NUMBER
        places, numbers = pd.factorize(self.values[numeric])
        keys[numeric] = len(texts) + places
        codes, used = pd.factorize(keys)
        named = (texts[k] if k < len(texts) else as_text(float(numbers[k - len(texts)])) for k in used.tolist())
        return Labels.of(codes, named)

    def _look_up(self, facts: np.ndarray) -> np.ndarray:
        found: np.ndarray = facts[self.codes]
        return found
