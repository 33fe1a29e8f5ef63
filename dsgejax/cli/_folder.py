"""Keeping the results of two runs apart."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import StorageError

if TYPE_CHECKING:
    from ..inference import Fit


@contextlib.contextmanager
def alone_in(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The lock ends with the process, however that ends."""
    path = folder.expanduser()
    with contextlib.ExitStack() as stack:
        try:
            new = [part for part in (path, *path.parents) if not part.exists()]
            path.mkdir(parents=True, exist_ok=True)
            if sys.platform != "win32":
                import fcntl

                handle = os.open(path, os.O_RDONLY)
                stack.callback(os.close, handle)
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StorageError(f"Another run is writing in {folder}. Wait for it, or choose another --out.") from None
        except OSError as error:
            if not os.path.isdir(path):  # otherwise the file system has no locks
                raise StorageError(f"Cannot write in {folder}: {error.strerror}. Choose another --out.") from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                for part in new:
                    part.rmdir()  # only if nothing was written


def keep_fit(fit: "Fit", path: Path, overwrite: bool, checkpoint: Path | None = None) -> Path:
    """Save a fit. If another has taken its place during the run, both are kept, and the error says where."""
    try:
        return fit.save(path, overwrite=overwrite)
    except StorageError:
        if overwrite or not path.expanduser().exists():
            raise
    names = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    spare = next(name for name in names if not name.expanduser().exists())
    fit.save(spare)
    if checkpoint is not None:
        checkpoint.unlink(missing_ok=True)
    raise StorageError(f"Another run wrote {path} in the meantime, and it is kept. This run's fit is {spare}.")
