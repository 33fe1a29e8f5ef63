"""Writing a file so that an interruption or a full disk leaves the last good one whole."""

import os
import uuid
from pathlib import Path

from .errors import StorageError


def write_atomically(path: str | Path, content: bytes | str) -> Path:
    target = Path(path).expanduser().resolve()
    partial = target.with_name(f".{target.name[:100]}.{uuid.uuid4().hex[:8]}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise StorageError(f"Cannot write {path}: {error.strerror}. Any earlier file there is unchanged.") from None
    return target


def refuse_to_replace(path: str | Path, remedy: str) -> None:
    if Path(path).expanduser().exists():
        raise StorageError(f"{path} exists already. Choose another place, or {remedy} to replace it.")
