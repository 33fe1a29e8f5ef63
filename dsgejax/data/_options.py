"""How messages spell an option, and how the names that users type are matched to a file's."""

import inspect
import warnings
from collections.abc import Sequence
from pathlib import Path

from ..core import unknown_name
from ..errors import DsgeWarning


def option(name: str, value: object, key: str | None = None) -> str:
    """The advice to set an option of `read_data`, for Python and for the command line."""
    python = {key: value} if key is not None else [value] if name in ("columns", "missing") else value
    word = f"{name}={value}" if key is None else f"{name}.{key}={value}"
    if not all(character.isalnum() or character in "=._-" for character in word):
        word = "'" + " ".join(word.split()).replace("'", "'\\''") + "'"
    return f"{name}={python!r} (on the command line, --read {word})"


def position(wanted: object, names: Sequence[str], kind: str) -> int:
    """Where `wanted` is among `names`: as spelled, or else in another letter case if that is unambiguous."""
    text = str(wanted).strip()
    if text in names:
        return names.index(text)
    matches = {name for name in names if name.casefold() == text.casefold()}
    if len(matches) != 1:
        raise unknown_name(kind, text, names)
    return names.index(matches.pop())


def warn(message: str) -> None:
    """Warn from the line that called into this package."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level += 1
        frame = frame.f_back
    warnings.warn(message, DsgeWarning, stacklevel=level)
