"""The command `replicate`."""

from pathlib import Path
from typing import Annotated

import typer

from ..core import file_name
from ..errors import RequestError
from ._common import Seed
from ._data import ReadOptions, read_table
from ._estimate import Quiet
from ._folder import alone_in
from ._output import say_as_is, say_json
from ._platform import DeviceName, Platform, claim

_PAPERS = "adolfson, allv, ramses, curdia_finocchiaro or linde_nessen_soderstrom."


def replicate(
    context: typer.Context,
    paper: Annotated[str, typer.Argument(metavar="PAPER", help=_PAPERS)],
    data: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="As `dsgejax fetch` writes it. Without it, a sample is simulated."),
    ] = None,
    read: ReadOptions = None,
    exhibit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Make and print only this one, such as 'Table 2'; may be repeated."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default replications/<paper>.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Cut searches and chains short.")] = False,
    seed: Seed = 0,
    device: DeviceName = Platform.auto,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Make finished exhibits again, or replace another run's.")
    ] = False,
    quiet: Quiet = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the list of exhibits.json.")] = False,
) -> None:
    """Make a paper's tables and figures beside the printed ones, and write report.html and exhibits.json."""
    from .. import replication

    where = claim(device)
    if read and data is None:
        raise RequestError("--read says how to read --data, which is not given.")
    table = None if data is None else read_table(data, read)
    folder = out or Path("replications", file_name(paper))
    context.with_resource(alone_in(folder))
    result = replication.replicate(
        paper,
        table,
        exhibits=exhibit or None,
        out=folder,
        quick=quick,
        seed=seed,
        overwrite=overwrite,
        progress=not quiet,
        device=where,
    )
    if as_json:
        say_json([{"exhibit": one.name, "status": one.status, "note": one.note} for one in result.values()])
    else:
        shown = list(result.values()) if exhibit else [result]
        say_as_is("\n\n".join([*map(repr, shown), f"Wrote {folder / 'report.html'}, with exhibits.json beside it."]))
