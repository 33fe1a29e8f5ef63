"""PC-Axis files, which PxWeb sites give: keywords that name a cube's dimensions, and then its numbers."""

import codecs
import itertools
import math
import re

import numpy as np

from ..core import listing, recognise
from ..errors import DataError
from ._cells import Labels
from ._delimited import decode
from ._file import File
from ._grid import grid_of, require_room
from ._layout import Table
from ._time import decode_dates
from ._vocabulary import DATE_WORDS

_STATEMENT = re.compile(r'\s*([\w-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*"|[^")])*)\))?\s*=')
_VALUE = re.compile(r'(?:"[^"]*"|[^";])*+;')
_ITEM = re.compile(r'(?:"[^"]*"\s*)+')

_Keywords = dict[tuple[str, str], list[str]]
"""The texts of each keyword in the file's first language, by keyword and dimension."""


def is_pc_axis(file: File) -> bool:
    start = file.content[:200].removeprefix(codecs.BOM_UTF8).lstrip()
    known = start.startswith((b'CHARSET="', b'AXIS-VERSION="'))
    return known or (file.suffix == ".px" and re.match(rb"[A-Z-]+=", start) is not None)


def read_pc_axis(file: File) -> Table:
    text, guessed = decode(file.content, file.encoding or _code_page(file.content))
    keywords, data = _keywords(text)
    if any(keyword == "KEYS" for keyword, _ in keywords):
        raise DataError("This PC-Axis file is sparse: it has KEYS. Download the table as CSV.")
    names = keywords.get(("STUB", ""), []) + keywords.get(("HEADING", ""), [])
    values = [keywords.get(("VALUES", name), []) for name in names]
    shape = [len(labels) for labels in values]
    require_room(math.prod(shape))
    # Any quoted symbol stands for a figure that is not given, but the dash is an exact zero.
    cells = [
        ("0" if cell == '"-"' else "NA") if cell[0] == '"' else cell for cell in re.findall(r'"[^"]*"|[^\s;,]+', data)
    ]
    if not names or not cells or len(cells) != math.prod(shape):
        raise DataError(
            f"The PC-Axis file has {len(cells):,} figures, but its dimensions ({listing(names)}) call for "
            f"{math.prod(shape):,}. Download it again."
        )
    time, dates = _time(keywords, names)
    figures = np.moveaxis(np.array(cells, object).reshape(shape), time, -1).reshape(-1, shape[time])
    del names[time], values[time]
    contents = " ".join(keywords.get(("CONTENTS", ""), [])) or "value"
    rows = list(itertools.product(*values)) if names else [(contents,)]
    names = names or ["contents"]
    grid = grid_of(
        enumerate([label or "-" for label in row] + list(line) for row, line in zip(rows, figures, strict=True))
    )
    return Table(
        names,
        grid.cells,
        Labels.of(np.arange(len(dates)), dates),
        lambda i, j: f"the figure for {dates[j]}",
        across=True,
        title=contents,
        guessed_encoding=guessed,
    )


def _code_page(content: bytes) -> str | None:
    """The encoding that the file states, unless it has since been saved as UTF-8."""
    try:
        content.decode()
    except UnicodeDecodeError:
        stated = re.search(rb'CODEPAGE="((?:iso|windows)-[\d-]+)"', content[:5000], re.IGNORECASE)
        return stated[1].decode() if stated else None
    return None


def _keywords(text: str) -> tuple[_Keywords, str]:
    keywords: _Keywords = {}
    at = 0
    while statement := _STATEMENT.match(text, at):
        keyword, language, dimension = statement.groups()
        if keyword.upper() == "DATA":
            return keywords, text[statement.end() :]
        if (value := _VALUE.match(text, statement.end())) is None:
            break
        if not language:
            keywords[keyword.upper(), "".join(_texts(dimension or ""))] = _texts(value[0])
        at = value.end()
    raise DataError(f"The PC-Axis file breaks off after line {text.count(chr(10), 0, at) + 1}. Download it again.")


def _texts(value: str) -> list[str]:
    """The quoted items of a list. A long one goes on in new quotes on the next line."""
    return ["".join(item.split('"')[1::2]).strip() for item in _ITEM.findall(value)]


def _time(keywords: _Keywords, names: list[str]) -> tuple[int, list[str]]:
    """Which dimension is time, and its dates."""
    marked = [("TIMEVAL", name) in keywords or name.lower() in DATE_WORDS for name in names]
    for k in sorted(range(len(names)), key=lambda k: (not marked[k], -len(keywords["VALUES", names[k]]))):
        for keyword in ("VALUES", "CODES", "TIMEVAL"):
            labels = keywords.get((keyword, names[k]), [])
            if len(labels) != len(keywords["VALUES", names[k]]):
                continue
            if all(label.isdecimal() for label in labels):
                if dates := decode_dates(np.array(labels, float), named=marked[k]):
                    return k, dates
            elif all(map(recognise, labels)):
                return k, labels
    raise DataError(f"None of the table's dimensions holds dates: {listing(names)}. Download it with its periods.")
