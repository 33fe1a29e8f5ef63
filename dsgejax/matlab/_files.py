"""The files that code can see. Those on disk are only read, and what the code saves stays in memory."""

import copy
import os
from pathlib import Path

from ..core import MAX_BYTES
from ._errors import LimitError, MatlabError
from ._program_parser import parse_file
from ._scanner import NAME
from ._syntax import Program
from ._values import Value

MAX_FOLDERS = 1_000


class Files:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        """MATLAB's current folder."""
        self.added: list[Path] = []
        self.saved: dict[Path, Value] = {}
        self._programs: dict[str, Program | None] = {}

    def copy(self) -> "Files":
        other = copy.copy(self)
        other.saved = dict(self.saved)
        return other

    def path(self, name: str, folder: Path | None = None) -> Path:
        return Path(os.path.abspath((folder or self.folder) / name.replace("\\", "/").replace("\0", "")))

    def find(self, name: str) -> Path | None:
        """A file in the current folder or an added one, in any letter case if need be, as on Windows."""
        for folder in (self.folder, *self.added):
            if os.path.isfile(path := self.path(name, folder)):
                return path
        path = self.path(name)
        try:
            return next((item for item in path.parent.iterdir() if _is_spelled_like(item, path)), None)
        except OSError:
            return None

    def read(self, name: str) -> bytes:
        if (path := self.find(name)) is None:
            raise MatlabError(f"there is no file {name[:200]!r}")
        try:
            with path.open("rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise MatlabError(f"{path.name} cannot be opened ({error.strerror})") from None
        if len(content) > MAX_BYTES:
            raise LimitError(f"{path.name} is larger than the limit of {MAX_BYTES // 10**6} MB")
        return content

    def read_text(self, name: str) -> str:
        content = self.read(name)
        try:
            return content.decode("utf-8-sig")
        except UnicodeDecodeError:
            return content.decode("latin-1")

    def program(self, name: str) -> Program | None:
        """The script or the function of that name."""
        if name not in self._programs:
            paths = [folder / f"{name}.m" for folder in (self.folder, *self.added) if NAME.fullmatch(name)]
            path = next(filter(os.path.isfile, paths), None)
            self._programs[name] = None if path is None else parse_file(self.read_text(str(path)), path.name)
        return self._programs[name]

    def search(self, folder: Path, added: list[Path]) -> None:
        """Look in these folders from now on."""
        added = [path for path in dict.fromkeys(added) if os.path.isdir(path)]
        if len(added) > MAX_FOLDERS:
            raise LimitError(f"the path has more than the limit of {MAX_FOLDERS:,} folders")
        if (folder, added) != (self.folder, self.added):
            self.folder, self.added = folder, added
            self._programs = {}


def _is_spelled_like(item: Path, path: Path) -> bool:
    return item.name.lower() == path.name.lower() and item.is_file()
