"""What loading and running share: checking the arguments, and reading a file's structure."""

import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..core import listing, unknown_name
from ..errors import ModelError, RequestError
from ._globals import parameter_names
from ._macro import expand
from ._options import check_flags, files_not_run, header_options
from ._source import read_lines
from ._structure import Structure, read_structure


def require_dicts(**arguments: object) -> None:
    for name, given in arguments.items():
        if not isinstance(given, Mapping | None):
            raise RequestError(f"`{name}` must be a dict of names and values, not {given!r}.")


def as_fixed(parameters: Mapping[str, float]) -> dict[str, float]:
    for name, value in parameters.items():
        if not isinstance(value, numbers.Real):
            raise RequestError(f"The value of the parameter {name} must be a number, not {value!r}.")
    return {name: float(value) for name, value in parameters.items()}


@contextmanager
def within_depth(path: Path) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ModelError(
            f"{path.name}: its # locals or deflators are nested too deeply, or in a circle. Simplify them."
        ) from None


def open_file(
    path: Path, defines: Mapping[str, object], fixed: Mapping[str, float], flags: Sequence[str] = ()
) -> tuple[Structure, list[str]]:
    """The structure, and the warnings that hold whatever is done with it."""
    first = read_lines(path)[0]
    header = header_options(first)
    doubts = check_flags([*header, *flags], first.place)
    lines = expand(path, defines, [flag for flag in flags if flag.startswith(("-D", "-I"))], doubts)
    structure = read_structure(lines, is_strict="nostrict" not in [*header, *flags])
    if structure.unused:
        doubts.append(f"No equation holds {listing(structure.unused)}, which is left out, as by Dynare's nostrict.")
    code = " ".join(statement.line.text for statement in structure.script if statement.word in ("matlab", "="))
    known = list(dict.fromkeys([*parameter_names(structure), *re.findall(r"[A-Za-z][\w.]*", code)]))
    for name in fixed.keys() - known:
        if name.startswith(("stderr_", "corr_", "cov_")):
            raise RequestError(f"The file does not assign {name}. Set it after loading, by `with_parameters` or --set.")
        raise unknown_name("parameter", name, known)
    return structure, doubts + files_not_run(path)
