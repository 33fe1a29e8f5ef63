"""The text of a model file, the places in it, and the limits on its size."""

import codecs
import re
from pathlib import Path
from typing import NamedTuple

from ..errors import ModelError

MAX_CHARACTERS = 10_000_000  # of a file, and of the text after macro expansion
MAX_MACRO_DEPTH = 40  # of directives, includes and macro functions
MAX_MACRO_STEPS = 1_000_000
MAX_MACRO_LENGTH = 100_000  # of a macro array or string
MAX_SHIFT = 200  # quarters of lead or lag
MAX_VARIABLES = 5_000

# What word processors and PDF viewers put in place of spaces, minus signs and quotes.
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u00a0\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
    | {"\u2212": "-", "\u2018": "'", "\u2019": "'", "\u201c": '"', "\u201d": '"'}
)


class Place(NamedTuple):
    """A line of one of the user's files."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}"

    def error(self, message: str) -> ModelError:
        return ModelError(f"{self}: {message}")


class Line(NamedTuple):
    text: str
    place: Place


def read_lines(path: Path) -> list[Line]:
    """The lines of a file in any usual encoding. A wrong code page can only garble labels."""
    try:
        if not path.is_file():
            raise ModelError(f"There is no file {str(path)!r}. Check its name and folder.")
        with path.open("rb") as file:
            raw = file.read(MAX_CHARACTERS + 1)
    except OSError as error:
        raise ModelError(f"Cannot read {str(path)!r}: {error.strerror}.") from None
    if len(raw) > MAX_CHARACTERS:
        raise ModelError(f"{path.name} is over the limit of {MAX_CHARACTERS:,} bytes. Is it a model file?")
    text = _decode(raw).translate(_TYPOGRAPHY)
    if "\0" in text:
        raise ModelError(f"{path.name} is not a text file. Save the model as plain text.")
    lines = re.split(r"\r{0,2}\n|\r", text)
    return [Line(line, Place(path.name, number)) for number, line in enumerate(lines, 1)]


def _decode(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return raw.decode("utf-32", "replace")
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", "replace")
    if raw.count(0) > len(raw) // 3:
        return raw.decode("utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be", "replace")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")


def excerpt(text: str, width: int = 60) -> str:
    """A piece of the user's text, quoted, on one line and cut short."""
    text = " ".join(text.split())
    return repr(text if len(text) <= width else text[:width] + "...")
