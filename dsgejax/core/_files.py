"""Limits on what is read, and writing so that an interruption or a full disk leaves the last good file whole."""

import hashlib
import os
import re
import uuid
from pathlib import Path

from ..errors import StorageError

# No data file may be larger, or make more numbers.
MAX_BYTES = 200_000_000
MAX_CELLS = 20_000_000
# Windows reserves these in any letter case, and whatever follows their first point.
_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def write_atomically(path: str | Path, content: bytes | str, *, replace: bool = True) -> Path:
    """Without `replace`, a file that is there is kept, even if it appeared a moment ago."""
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if replace:
                partial.replace(target)
            else:
                _put_new(partial, target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {error.strerror}. Any earlier file there is unchanged.") from None
    return target


def _put_new(partial: Path, target: Path) -> None:
    try:
        os.link(partial, target)
    except OSError:  # the name is taken, or the file system has no links
        target.touch(exist_ok=False)
        partial.replace(target)


def refuse_to_replace(path: str | Path, remedy: str) -> None:
    if Path(path).expanduser().exists():
        raise StorageError(f"{path} exists already. Choose another place, or {remedy} to replace it.")


def file_name(key: object) -> str:
    """A name for a key's file that stays in its folder, and that no other key gets on any file system."""
    text = str(key)
    if re.fullmatch(r"[a-z0-9_][a-z0-9_-]{0,79}", text) and not _DEVICE.fullmatch(text):
        return text
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", text)[:60]
    stem += "_" if _DEVICE.fullmatch(stem) else ""
    return f"{stem}.{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:8]}"
