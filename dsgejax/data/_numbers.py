"""Numbers and missing values, as they are written in different countries and programs."""

import re
from functools import lru_cache

Cell = str | float

MISSING = {
    *("", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#n/a n/a", "<na>", "nan", "-nan", "null", "none", "nd"),
    *(".", "..", "...", "\N{HORIZONTAL ELLIPSIS}", ":", "-", "--", "\N{EN DASH}", "\N{EM DASH}"),
    *("#nv", "#saknas!"),  # Excel's #N/A in German and Swedish
    *("....", ".....", "......", "---", "***", "(na)"),
}
_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}dD", "--'ee")
_SIGNS |= {ord(sign) + 0xFEE0: ord(sign) for sign in "0123456789.,+-%"}  # as East Asian keyboards type them
_OPEN_YEARS = re.compile(r"(19|20)\d\d ?-")  # as in "Coverage: 1993-"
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
    if cell[4:8:3] == "--":  # a day, of which a large file has many
        return None, None
    text = cell.translate(_SIGNS).removesuffix("%").rstrip()
    if text[:1] == "(" and text[-1:] == ")" and text[1:2].isdigit():  # an accountant's minus
        text = "-" + text[1:-1]
    elif text[-1:] == "-" and text[:1].isdigit() and not _OPEN_YEARS.fullmatch(text):  # and a ledger's
        text = "-" + text[:-1].rstrip()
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
