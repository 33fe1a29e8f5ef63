"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from ..core import recognise
from ..errors import DataError
from ._file import File
from ._grid import Grid, grid_of
from ._numbers import is_missing, is_number
from ._options import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, encoding: str | None) -> tuple[str, bool]:
    """The text, with Unix line ends, and whether its encoding is a guess."""
    encoding = encoding or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    even, odd = content[0:400:2].count(0), content[1:400:2].count(0)
    if encoding is None and max(even, odd) > len(content[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = content.decode(encoding or "utf-8")
        guessed = False
    except (ValueError, LookupError) as error:
        if encoding is not None:
            raise DataError(
                f"The file cannot be decoded as {encoding!r} ({error}). Name its encoding, for example "
                f"{option('encoding', 'cp1252')}."
            ) from None
        if isinstance(error, UnicodeDecodeError) and not content.decode(errors="ignore").isascii():
            line = content.count(b"\n", 0, error.start) + 1
            raise DataError(
                f"Row {line} is not UTF-8, though other text seems to be. Correct it, or name the file's "
                f"encoding, for example {option('encoding', 'cp1252')}."
            ) from None
        text = content.decode("cp1252", errors="replace")
        guessed = True
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise DataError("This is not a CSV, Excel, Parquet or MATLAB file, or it is damaged. Save it as CSV.")
    return re.sub(r"\r{0,2}\n|\r", "\n", text).lstrip("\ufeff"), guessed


def read_text(file: File) -> Grid:
    text, guessed = decode(file.content, file.encoding)
    if re.match(r"\s*(<[!?a-zA-Z]+[ >]|\{\s*\"|\[\s*[{\[])", text):
        raise DataError("The file holds HTML, XML or JSON, not a table. Download or save it as CSV.")
    if declared := re.match(r'"?sep=(\S|\t)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else max(("\t", ";", "|", ",", " "), key=lambda s: _score(text, s))
    if not declared and _score(text, separator) == 0:
        separator = next((s for s in "\t;," if s in text.partition("\n")[0]), "\t")
    if separator == "," and _is_one_column(text):
        separator = "\t"
    rows = list(_split(text, separator))
    for number, row in rows:
        if any("\n" in cell and re.search(rf"\n.*\d ?{re.escape(separator)} ?-?\d", cell) for cell in row):
            raise DataError(f"A quotation mark in row {number} is not closed on its line. Remove or close it.")
    if any("\\TIME" in cell.upper() for _, row in rows[:1] for cell in row[:1]):
        rows = [(number, _eurostat(row, header=k == 0)) for k, (number, row) in enumerate(rows)]
    return replace(grid_of(rows, text=True), likely_decimal="," if separator == ";" else ".", guessed_encoding=guessed)


def _split(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text))
    number = 1
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for row in reader:
            yield number, row
            number = reader.line_num + 1
    except (csv.Error, ValueError):
        raise DataError(f"Row {number} cannot be split into cells. Is a quotation mark left open?") from None


def _score(text: str, separator: str) -> int:
    """How many numbers and dates the separator sets free, on lines of the commonest length."""
    rows = [row for _, row in islice(_split(text[:100_000], separator), 300) if len(row) > 1]
    found: Counter[int] = Counter()
    for row in rows:
        cells = [cell.strip() for cell in row if cell.strip()]
        count = sum(is_number(cell) or is_missing(cell) or recognise(cell) is not None for cell in cells)
        # Spaces also part the words of a title, so they count only on a line that is nearly all numbers.
        found[len(row)] += count if separator != " " or (count >= len(cells) - 1 > 0 and count > 1) else 0
    return max(found.values(), default=0)


def _is_one_column(text: str) -> bool:
    """Whether one name heads numbers with decimal commas, for which a spreadsheet writes no separator."""
    name, *cells = (line.strip() for line in text.strip().split("\n"))
    return "," not in name and all(is_missing(cell) or re.fullmatch(r"-?\d+(,\d+)?", cell) for cell in cells)


def _eurostat(row: list[str], header: bool) -> list[str]:
    """Eurostat packs the labels into the first cell, and flags values with letters (p: provisional)."""
    if not row:
        return row
    labels = row[0].partition("\\")[0] if header else row[0]
    return labels.split(",") + [cell if header else re.sub(r" [@a-zA-Z]{1,4} ?$", "", cell) for cell in row[1:]]
