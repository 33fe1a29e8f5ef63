"""A file's bytes, as every reader receives them."""

import contextlib
import gzip
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..core import MAX_BYTES
from ..errors import DataError, DsgeError

TOO_LARGE = f"The file unpacks to more than {MAX_BYTES // 10**6} MB. Save the part that you need."


@dataclass(frozen=True)
class File:
    """What a file holds, after any gzip is undone, and the options of `read_data` that bear on its format."""

    content: bytes
    suffix: str
    """In lower case, with its point."""
    sheet: str | int | None
    encoding: str | None


def content_of(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(f"The file cannot be opened ({reason}). Check the path.") from None
    if len(content) > MAX_BYTES:
        raise DataError(f"The file is larger than {MAX_BYTES // 10**6} MB. Save the part that you need.")
    return _gunzip(content) if content.startswith(b"\x1f\x8b") else content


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


def _gunzip(content: bytes) -> bytes:
    with opening("a gzip file"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise DataError(TOO_LARGE)
    return content
