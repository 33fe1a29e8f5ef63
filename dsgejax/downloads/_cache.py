"""Files as their publishers sent them, each with a record of where and when it was got."""

import datetime
import hashlib
import json
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypedDict

import pandas as pd

from ..core import write_atomically
from ..errors import DataError
from ._replies import series_in
from ._sources import Source
from ._transfer import client

FORMAT = 1


class Record(TypedDict):
    format: int
    publisher: str
    contents: str
    source: str
    """The address, or the file that was given by hand."""
    retrieved: str
    pages: list[str]
    """Their files, whose names hold a digest of their content."""


class Held(NamedTuple):
    table: pd.DataFrame
    record: Record


class Cache:
    def __init__(self, folder: str | Path | None) -> None:
        folder = folder or os.environ.get("DSGEJAX_DATA_DIR") or client("platformdirs").user_data_dir("dsgejax", False)
        self.folder = Path(folder).expanduser()

    def get(self, source: Source) -> Held | None:
        """None if it was never got, or has been damaged since."""
        try:
            record: Record = json.loads((self.folder / f"{source.name}.json").read_bytes())
            pages = [self.folder / Path(name).name for name in record["pages"]]
            is_whole = all(page.name == _name(source, page.read_bytes(), page.suffix) for page in pages)
            is_known = record["format"] == FORMAT and record.keys() >= Record.__annotations__.keys()
            return Held(series_in(source, pages), record) if pages and is_whole and is_known else None
        except (OSError, ValueError, KeyError, TypeError, DataError):
            return None

    def put(self, source: Source, pages: Sequence[bytes], origin: str, suffix: str | None = None) -> Held:
        """Only what reads as the source's series is kept. Earlier vintages stay in the folder."""
        names = [
            _name(source, page, suffix or (".xml" if page.lstrip(b"\xef\xbb\xbf").startswith(b"<") else ".csv"))
            for page in pages
        ]
        with tempfile.TemporaryDirectory() as trial:
            table = series_in(
                source, [write_atomically(Path(trial, name), page) for name, page in zip(names, pages, strict=True)]
            )
        for name, page in zip(names, pages, strict=True):
            write_atomically(self.folder / name, page)
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        record = Record(
            format=FORMAT,
            publisher=source.publisher,
            contents=source.contents,
            source=origin,
            retrieved=now,
            pages=names,
        )
        write_atomically(self.folder / f"{source.name}.json", json.dumps(record, indent=2))
        return Held(table, record)


def _name(source: Source, page: bytes, suffix: str) -> str:
    return f"{source.name}_{hashlib.sha256(page).hexdigest()[:12]}{suffix}"
