"""A file's bytes, as every reader receives them."""

import bz2
import contextlib
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ..core import MAX_BYTES, listing
from ..errors import DataError, DsgeError
from ._options import option, position

TOO_LARGE = f"The file unpacks to more than {MAX_BYTES // 10**6} MB. Save the part that you need."
_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls", ".px", ".dta", ".parquet", ".mat", ".m"}
_ABOUT = re.compile(r"meta_?data|read_?me|licen[cs]e|caract|^notes?\b", re.IGNORECASE)


@dataclass(frozen=True)
class File:
    """What a file holds, once it is unpacked, and the options of `read_data` that bear on its format."""

    content: bytes
    suffix: str
    """In lower case, with its point."""
    sheet: str | int | None
    encoding: str | None
    decimal: str | None = None
    path: Path = Path("data")
    """Where it came from, for a script that reads others."""


def content_of(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"The file cannot be opened ({reason}). Check the path.") from None
    if len(content) > MAX_BYTES:
        raise DataError(f"The file is larger than {MAX_BYTES // 10**6} MB. Save the part that you need.")
    return content


@contextlib.contextmanager
def opening(kind: str, extra: str = "") -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into a `DataError`.

    `extra` is the optional dependency that installs the library, such as "[xls]".
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except DsgeError:
        raise
    except ImportError:
        raise DataError(f"Reading {kind} needs another package: pip install 'dsgejax{extra}'.") from None
    except Exception as error:
        raise DataError(
            f"The file cannot be opened as {kind} ({str(error)[:200]!r}). Save it again, or as CSV."
        ) from error


def unpacked(file: File, name: str) -> File:
    """The file inside a compressed one that is called `name`. In a zip archive, `sheet` chooses among several."""
    packed = io.BytesIO(file.content)
    stream: io.BufferedIOBase
    if file.content.startswith(b"PK\x03\x04"):
        return _member(file)
    if file.content.startswith(b"\x1f\x8b"):
        stream = gzip.GzipFile(fileobj=packed)
    elif re.match(rb"BZh\d1AY&SY", file.content):
        stream = bz2.BZ2File(packed)
    elif file.content.startswith(b"\xfd7zXZ\0"):
        stream = lzma.LZMAFile(packed)  # noqa: SIM115 (it is in memory)
    else:
        return file
    with opening("a compressed file"):
        content = _within_limit(stream.read(MAX_BYTES + 1))
    inner = Path(name).with_suffix("").suffix.lower() if file.suffix in (".gz", ".bz2", ".xz") else file.suffix
    return replace(file, content=content, suffix=inner)


def _member(file: File) -> File:
    with opening("an Excel workbook or a zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(file.content))
        paths = [PurePosixPath(name) for name in archive.namelist()]
        if {"[Content_Types].xml", "xl/workbook.xml"}.intersection(archive.namelist()):
            return file
        if "content.xml" in archive.namelist():
            raise DataError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        names = [str(path) for path in paths if path.suffix.lower() in _TABLES and not path.name.startswith(".")]
        if not names:
            raise DataError(f"The archive holds no data file, only {listing(paths) or 'nothing'}.")
        tables = [name for name in names if not _ABOUT.search(PurePosixPath(name).name)] or names
        sheet = file.sheet
        if len(tables) == 1 and (sheet is None or (sheet not in names and ".xls" in tables[0].lower())):
            name = tables[0]
        elif sheet is None:
            largest = max(tables, key=lambda name: archive.getinfo(name).file_size)
            raise DataError(f"The archive holds {listing(tables)}. Choose, as in {option('sheet', largest)}.")
        else:
            name = names[position(sheet, names, "file in the archive")]
            sheet = None
        content = _within_limit(archive.open(name).read(MAX_BYTES + 1))
    return replace(file, content=content, suffix=PurePosixPath(name).suffix.lower(), sheet=sheet)


def _within_limit(content: bytes) -> bytes:
    if len(content) > MAX_BYTES:
        raise DataError(TOO_LARGE)
    return content
