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
from ._grid import Builder, Grid
from ._large import LARGE, read_large
from ._numbers import is_missing, is_number
from ._options import option

_SAMPLE = 100_000  # characters, from which the separator is judged
_FLAGS = " [@a-zA-Z]{1,4} ?"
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
        raise DataError("This is not a CSV, Excel, Parquet, Stata or MATLAB file, or it is damaged. Save it as CSV.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff"), guessed


def read_text(file: File) -> Grid:
    text, guessed = decode(file.content, file.encoding)
    if re.match(r"\s*(<[!?a-zA-Z]+[ >]|\{\s*\"|\[\s*[{\[])", text):
        raise DataError("The file holds HTML, XML or JSON, not a table. Download or save it as CSV.")
    if declared := re.match(r'"?sep=(\S|\t)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    separator = declared[1] if declared else _separator(text[:_SAMPLE])
    if separator == "," and _is_one_column(text):
        separator = "\t"
    eurostat = any(
        "\\TIME" in cell.upper() for _, row in islice(_split(text[:_SAMPLE], separator), 1) for cell in row[:1]
    )
    if eurostat and separator == "\t" and '"' not in text:
        text = _eurostat_text(text)
        eurostat = False

    builder = Builder()
    likely = "," if separator == ";" else "."
    if len(text) < LARGE or eurostat or not separator.isascii():
        rows = _checked(_split(text, separator), separator)
        builder.add_rows(((number, _eurostat(row, number == 1)) for number, row in rows) if eurostat else rows)
        return replace(builder.grid(text=True), likely_decimal=likely, guessed_encoding=guessed)

    def split(part: str, first: int) -> Iterator[tuple[int, list[str]]]:
        return _checked(_split(part, separator, first), separator)

    grid = read_large(text, separator, file.decimal, split)
    return replace(grid, likely_decimal=likely, guessed_encoding=guessed)


def _separator(text: str) -> str:
    scores = {separator: _score(text, separator) for separator in ("\t", ";", "|", ",", " ")}
    if any(scores.values()):
        return max(scores, key=scores.__getitem__)
    return next((separator for separator in "\t;," if separator in text.partition("\n")[0]), "\t")


def _checked(rows: Iterator[tuple[int, list[str]]], separator: str) -> Iterator[tuple[int, list[str]]]:
    for number, row in rows:
        if any("\n" in cell and re.search(rf"\n.*\d ?{re.escape(separator)} ?-?\d", cell) for cell in row):
            raise DataError(f"A quotation mark in row {number} is not closed on its line. Remove or close it.")
        yield number, row


def _split(text: str, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    lines = (line.strip() + "\n" if separator == " " else line for line in io.StringIO(text))
    number = first
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for row in reader:
            yield number, row
            number = reader.line_num + first
    except (csv.Error, ValueError):
        raise DataError(f"Row {number} cannot be split into cells. Is a quotation mark left open?") from None


def _score(text: str, separator: str) -> int:
    """How many numbers and dates the separator sets free, on lines of the commonest length."""
    rows = [row for _, row in islice(_split(text, separator), 300) if len(row) > 1]
    found: Counter[int] = Counter()
    for row in rows:
        cells = [cell.strip() for cell in row if cell.strip()]
        count = sum(is_number(cell) or is_missing(cell) or recognise(cell) is not None for cell in cells)
        # Spaces also part the words of a title, so they count only on a line that is nearly all numbers.
        found[len(row)] += count if separator != " " or (count >= len(cells) - 1 > 0 and count > 1) else 0
    return max(found.values(), default=0)


def _is_one_column(text: str) -> bool:
    """Whether one name heads numbers with decimal commas, for which a spreadsheet writes no separator."""
    lines = (line[0].strip() for line in re.finditer(r"\S.*", text))
    return "," not in next(lines, "") and all(is_missing(cell) or re.fullmatch(r"-?\d+(,\d+)?", cell) for cell in lines)


def _eurostat_text(text: str) -> str:
    """`_eurostat` for all rows at once, where tabs separate them."""
    header, _, body = text.partition("\n")
    labels, tab, dates = header.partition("\t")
    lines = [labels.partition("\\")[0].replace(",", "\t") + tab + dates]
    flags = re.compile(_FLAGS + "(?=\t|$)")
    for line in body.split("\n"):
        labels, tab, values = line.partition("\t")
        lines.append(labels.replace(",", "\t") + tab + flags.sub("", values.replace(" \t", "\t")))
    return "\n".join(lines)


def _eurostat(row: list[str], header: bool) -> list[str]:
    """Eurostat packs the labels into the first cell, and flags values with letters (p: provisional)."""
    if not row:
        return row
    labels = row[0].partition("\\")[0] if header else row[0]
    return labels.split(",") + [cell if header else re.sub(_FLAGS + "$", "", cell) for cell in row[1:]]
