"""The files of a run."""

import io
import itertools
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...core import later, write_atomically
from ...errors import StorageError
from ...matlab import Unknown
from ._context import Run

_FIELD = re.compile(r"[A-Za-z]\w{0,62}", re.A)


def as_mat(variables: Mapping[str, object]) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    savemat(buffer, {name: _writable(value) for name, value in variables.items()}, long_field_names=True)
    return buffer.getvalue()


def _writable(value: object) -> object:
    """Without what MATLAB cannot hold: a value that is unknown, or a field whose name is too long."""
    if isinstance(value, dict):
        fields = {
            name: item for name, item in value.items() if _FIELD.fullmatch(name) and not isinstance(item, Unknown)
        }
        return {name: _writable(item) for name, item in fields.items()} or np.zeros((0, 0))
    if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O"):
        cells = np.asarray(value).copy()
        for place in np.ndindex(cells.shape):
            cells[place] = _writable(cells[place])
        return cells
    return np.zeros((0, 0)) if isinstance(value, Unknown) else value


def write_files(run: Run, folder: Path, overwrite: bool) -> None:
    results = run.results
    variables = {"oo_": results.oo_, "M_": results.M_, "options_": results.options_}
    variables |= {name: value for name, value in results.variables.items() if name == "oo_recursive_"}
    files = {f"{results.name}_results.mat": as_mat(variables), **run.files}
    fit = run.memory.fit
    if not overwrite and (earlier := _set_aside(folder, [*files, "report.html", "fit.nc"])):
        results.notes.append(f"The results that were in this folder are now in {earlier}.")
    results.files = [write_atomically(folder / name, content) for name, content in files.items()]
    if fit is not None:
        results.files.append(fit.save(folder / "fit.nc", overwrite=True))
    results.files.append(write_atomically(folder / "report.html", later.report.run_page(results)))


def _set_aside(folder: Path, names: list[str]) -> Path | None:
    """Move the files that a new run would replace, or make stale, into a folder of their own."""
    there = [name for name in names if (folder / name).is_file()]
    if not there:
        return None
    spare = next(path for number in itertools.count(1) if not (path := folder / "earlier" / str(number)).exists())
    try:
        for name in there:
            (spare / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).rename(spare / name)
    except OSError as error:
        raise StorageError(f"Cannot move the earlier results in {folder} aside: {error.strerror}.") from None
    return spare
