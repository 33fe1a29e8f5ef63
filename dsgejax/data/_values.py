"""From cells to numbers, all under one decimal mark."""

import contextlib
from collections.abc import Callable, Collection

import numpy as np

from ..errors import DataError
from ._cells import NUMBER, Cells
from ._layout import Table
from ._numbers import readings
from ._options import option, warn


def to_numbers(
    cells: Cells, place: Callable[[int], str], decimal: str | None, table: Table, missing: Collection[str]
) -> np.ndarray:
    """The cells' values, under `decimal` if it is given, and else under the mark that they show.

    They are written into `cells.values`, which may be too large to copy.
    """
    words = cells.words
    markers = {marker.lower() for marker in missing}
    is_word = cells.codes != NUMBER
    counts = np.bincount(cells.codes[is_word], minlength=len(words.texts))

    def having(test: Callable[[str], bool]) -> np.ndarray:
        passed = counts > 0
        passed[passed] = [test(words.texts[k]) for k in np.flatnonzero(passed).tolist()]
        return passed

    absent = words.is_missing | having(lambda text: text.lower() in markers)
    written = (counts > 0) & ~absent
    codes = [value for marker in missing if (value := readings(marker)[0]) is not None]
    for marker in markers:
        with contextlib.suppress(ValueError):
            codes.append(float(marker))  # such as inf

    def first(among: np.ndarray) -> int:
        return int(among[cells.codes].argmax())

    def refusal(i: int) -> DataError:
        text = cells.text(i)[:60]
        return DataError(
            f"In {place(i)}, {text!r} is not a number. Correct it, or if it marks a missing value, say so with "
            f"{option('missing', text)}."
        )

    if (wrong := written & ~np.isfinite(words.point) & ~np.isfinite(words.comma)).any():
        raise refusal(first(wrong))
    if (
        decimal is None
        and table.parsed_decimal
        and written.any()
        and (~is_word & (cells.values != np.rint(cells.values))).any()
    ):
        decimal = table.parsed_decimal
    points = counts[written & np.isnan(words.comma)].sum()
    commas = counts[written & np.isnan(words.point)].sum()
    if decimal is None and (points or commas):
        decimal = "." if points >= commas else ","
    if decimal is None:
        decimal = table.likely_decimal or "."
        likely = having(lambda text: table.likely_decimal is not None and table.likely_decimal in text)
        if (open_to_both := written & (words.point != words.comma) & ~likely).any():
            i = first(open_to_both)
            raise DataError(
                f"In {place(i)}, {cells.text(i)!r} is {words.point[cells.codes[i]]:.15g} with a decimal point and "
                f"{words.comma[cells.codes[i]]:.15g} with a decimal comma, and no other number shows which. Choose "
                f"comma or point, as in {option('decimal', 'point')}."
            )
    meanings = np.where(absent, np.nan, words.comma if decimal == "," else words.point)
    if (wrong := written & ~np.isfinite(meanings)).any():
        raise DataError(
            f"In {place(first(wrong))}, {cells.text(first(wrong))!r} is not a number with the decimal mark "
            f"{decimal!r}, which the file is read with. Write all numbers in one way."
        )
    numbers = cells.values
    numbers[is_word] = meanings[cells.codes[is_word]]
    if codes:
        numbers[np.isin(numbers, codes)] = np.nan
    if np.isinf(numbers).any():
        raise refusal(int(np.isinf(numbers).argmax()))
    if (percent := written & having(lambda text: text.endswith("%"))).any():
        i = first(percent)
        warn(f"Percent signs are dropped: {cells.text(i)!r} in {place(i)} is {numbers[i]:g}.")
    return numbers
