"""Numbers and missing values, as they are written in different countries and programs."""

import math
import re
from collections.abc import Callable, Collection, Sequence
from functools import lru_cache

import numpy as np

from ..errors import DataError
from ._options import option, warn

Cell = str | float

MISSING = {
    *("", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#n/a n/a", "<na>", "nan", "-nan", "null", "none", "nd"),
    *(".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}"),
    *("#nv", "#saknas!"),  # Excel's #N/A in German and Swedish
}
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}dD", "--'ee")
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}([{group} '])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


@lru_cache(maxsize=1 << 16)
def readings(cell: Cell) -> tuple[float | None, float | None]:
    """The value of `cell` with a decimal point and with a decimal comma; None where it has none."""
    if isinstance(cell, float):
        return cell, cell
    text = cell.translate(_SIGNS).removesuffix("%").rstrip()
    if text[:1] == "(" and text[-1:] == ")" and text[1:2].isdigit():  # an accountant's minus
        text = "-" + text[1:-1]
    values = []
    for mark, form in _FORMS.items():
        match = form.fullmatch(text)
        values.append(float(text.replace(match[1] or " ", "").replace(mark, ".")) if match else None)
    return values[0], values[1]


def is_number(cell: Cell) -> bool:
    return readings(cell) != (None, None)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def is_text(cell: Cell) -> bool:
    return not is_missing(cell) and not is_number(cell)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def to_numbers(
    cells: Sequence[Cell],
    place: Callable[[int], str],
    decimal: str | None,
    likely: str | None,
    missing: Collection[str],
) -> np.ndarray:
    """The cells' values, all under one decimal mark: `decimal` if given, else the one that they show.

    `likely` is the mark to assume when every cell fits both and holds no other mark.
    """
    markers = {marker.lower() for marker in missing}
    codes = {readings(marker)[0] for marker in missing} - {None}
    values: dict[int, tuple[float | None, float | None]] = {}
    for i, cell in enumerate(cells):
        if is_missing(cell) or (markers and as_text(cell).lower() in markers):
            continue
        values[i] = readings(cell)
        if not any(value is not None and math.isfinite(value) for value in values[i]):
            raise DataError(
                f"In {place(i)}, {as_text(cell)[:60]!r} is not a number. Correct it, or if it marks a "
                f"missing value, say so with {option('missing', as_text(cell)[:60])}."
            )
    mark = decimal or _decimal_mark(cells, values, place, likely)
    numbers = np.full(len(cells), np.nan)
    for i, pair in values.items():
        value = pair[mark == ","]
        if value is None or not math.isfinite(value):
            raise DataError(
                f"In {place(i)}, {cells[i]!r} is not a number with the decimal mark {mark!r}, which the file "
                "is read with. Write all numbers in one way."
            )
        numbers[i] = np.nan if value in codes else value
    if (percent := next((i for i in values if as_text(cells[i]).endswith("%")), None)) is not None:
        warn(f"Percent signs are dropped: {cells[percent]!r} in {place(percent)} is {numbers[percent]:g}.")
    return numbers


def _decimal_mark(
    cells: Sequence[Cell],
    values: dict[int, tuple[float | None, float | None]],
    place: Callable[[int], str],
    likely: str | None,
) -> str:
    points = sum(comma is None for _, comma in values.values())
    commas = sum(point is None for point, _ in values.values())
    if points or commas:
        return "." if points >= commas else ","
    for i, (point, comma) in values.items():
        if point != comma and (likely is None or likely not in as_text(cells[i])):
            raise DataError(
                f"In {place(i)}, {cells[i]!r} is {point:.15g} with a decimal point and {comma:.15g} with a "
                "decimal comma, and no other number shows which. Choose comma or point, as in "
                f"{option('decimal', 'point')}."
            )
    return likely or "."
