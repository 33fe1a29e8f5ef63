"""The command `run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import DsgeError
from ._common import Seed, numbers
from ._folder import alone_in
from ._output import say_as_is

if TYPE_CHECKING:
    from ..dynare import Results

_MOST_NOTES = 12


def run(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(metavar="FILE.mod", help="A Dynare file, as it is.")],
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[OPTION]...", help="Dynare's own options, such as nostrict.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default results/<name>.")] = None,
    defines: Annotated[
        list[str] | None,
        typer.Option("-D", metavar="NAME=VALUE", help="A macro variable, as in Dynare; may be repeated."),
    ] = None,
    includes: Annotated[
        list[Path] | None, typer.Option("-I", metavar="DIR", help="Where @#include looks too; may be repeated.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Hold a parameter wherever the file assigns it."),
    ] = None,
    seed: Seed = 0,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace earlier results, and keep no copy.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no tables.")] = False,
) -> None:
    """Carry out a Dynare file's commands, and write FILE_results.mat and report.html."""
    from ..dynare import run_file

    folder = out or Path("results", file.stem)
    context.with_resource(alone_in(folder))
    flags = [f"-D{item}" for item in defines or ()] + [f"-I{path.resolve()}" for path in includes or ()]
    flags += words or ()
    show = None if quiet else say_as_is
    try:
        results = run_file(file, None, numbers(settings), folder, overwrite, show, seed, flags)
    except (DsgeError, KeyboardInterrupt) as error:
        if hasattr(error, "results") and error.results.files:
            _conclude(error.results, "The results up to there are in")
        raise
    _conclude(results, "Wrote")


def _conclude(results: "Results", opening: str) -> None:
    notes = results.notes[-_MOST_NOTES:]
    lines = [f"Note: {note}" for note in notes]
    if len(notes) < len(results.notes):
        lines.append(f"The report has {len(results.notes) - len(notes)} more notes.")
    say_as_is("\n".join(["", *lines, f"{opening} {', '.join(map(str, results.files))}."]))
