"""`dj.run`."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ...core import printable, require_count
from ...errors import DsgeError, RequestError
from ...matlab import Struct, to_python
from .._opening import as_fixed, open_file, require_dicts, within_depth
from ._context import Run
from ._dispatch import perform
from ._functions import functions_for
from ._output import write_files
from ._results import Results


def run(
    path: str | os.PathLike[str],
    *,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | None = None,
    out: str | os.PathLike[str] | None = None,
    write: bool = True,
    overwrite: bool = False,
    quiet: bool = False,
    seed: int = 0,
) -> Results:
    """Carry out a Dynare file's commands in order, and print their tables.

    Args:
        path: a `.mod` or `.dyn` file. It cannot start a program, or write outside `out`.
        defines: macro variables. Each replaces the file's first `@#define` of its name.
        parameters: values that parameters or MATLAB's variables keep, wherever the file assigns them.
        out: the folder for `report.html` and `NAME_results.mat`; by default `results/NAME`.
        write: whether to write those files.
        overwrite: whether to replace earlier results there. Otherwise they move to the folder `earlier`.
        quiet: whether to print nothing.
        seed: of simulations and of the sampler.

    Returns:
        Each command's result, in order, and Dynare's `oo_` and `M_`.

    Raises:
        DsgeError: a statement cannot be read or carried out. The results before it are written all the same, and
            the error has them as its attribute `results`.

    Example:
        >>> import pathlib, tempfile
        >>> file = pathlib.Path(tempfile.mkdtemp(), "mine.mod")
        >>> _ = file.write_text("var y; varexo e; model; y = 0.6*y(-1) + e; end; shocks; var e = 1; end; stoch_simul;")
        >>> results = dj.run(file, write=False, quiet=True)
        >>> results.oo_["var"].round(4).tolist(), results[0].command
        ([[1.5625]], 'stoch_simul')
    """
    show = None if quiet else lambda text: print(printable(text), flush=True)
    folder = Path(out or Path("results", Path(path).stem)).expanduser() if write else None
    return run_file(Path(path).expanduser(), defines, parameters, folder, overwrite, show, seed)


def run_file(
    path: Path,
    defines: Mapping[str, object] | None,
    parameters: Mapping[str, float] | None,
    folder: Path | None,
    overwrite: bool,
    show: Callable[[str], None] | None,
    seed: int,
    flags: Sequence[str] = (),
) -> Results:
    """`run`, with any way to `show` text, and Dynare's own options, such as -D, as `flags`."""
    require_dicts(defines=defines, parameters=parameters)
    if path.suffix.lower() not in (".mod", ".dyn") and not (path := Path(f"{path}.mod")).is_file():
        raise RequestError(f"{path.stem!r} is no Dynare file. Its name must end in .mod or .dyn.")
    fixed = as_fixed(parameters or {})
    with within_depth(path):
        structure, doubts = open_file(path, defines or {}, fixed, flags)
    current = Run(structure, fixed, path, perform, show, require_count("seed", seed, 0), folder)
    current.script.library |= functions_for(current)
    for doubt in doubts:
        current.warn(doubt)
    try:
        with within_depth(path):
            current.script.follow()
    except (DsgeError, KeyboardInterrupt) as error:
        current.results.failure = str(error) or "The run was interrupted."
        _finish(current, folder if any(result.items for result in current.results) else None, overwrite)
        vars(error)["results"] = current.results
        raise
    if not current.results:
        current.skip("The file has no command that computes anything. Add, say, stoch_simul.")
    _finish(current, folder, overwrite)
    return current.results


def _finish(current: Run, folder: Path | None, overwrite: bool) -> None:
    current.finish_line()
    results = current.results
    matlab = current.workspace.matlab
    reasons: dict[str, list[str]] = {}
    for skipped in matlab.skipped:
        reasons.setdefault(skipped.reason, []).append(str(skipped.place))
    for reason, places in reasons.items():
        more = f" and {len(places) - 1} more" * (len(places) > 1)
        results.notes.append(f"{places[0]}{more}: {reason}.")
    for name in ("oo_", "M_", "options_"):
        if isinstance(value := matlab.globals.get(name), Struct):
            setattr(results, name, to_python(value))
    results.variables = {name: to_python(value) for name, value in matlab.variables.items()}
    if folder is not None:
        write_files(current, folder, overwrite)
