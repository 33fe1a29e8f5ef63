"""The command `fetch`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ..core import csv_text, file_name, refuse_to_replace, write_atomically
from ..errors import RequestError
from ._estimate import Quiet
from ._output import say_as_is


def fetch(
    region: Annotated[str, typer.Argument(metavar="us|euro|sweden", help="Whose series.")],
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A CSV file; by default <region>.csv.")] = None,
    first: Annotated[str | None, typer.Option(metavar="QUARTER", help="By default that of the papers.")] = None,
    last: Annotated[str | None, typer.Option(metavar="QUARTER", help="By default that of the papers.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Write the raw series in place of the observables.")] = False,
    file: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="One that you got by hand; may be repeated.")
    ] = None,
    cache: Annotated[Path | None, typer.Option(metavar="DIR", help="Where downloads are kept.")] = None,
    refresh: Annotated[bool, typer.Option("--refresh", help="Download what the cache has, too.")] = False,
    offline: Annotated[bool, typer.Option("--offline", help="Download nothing.")] = False,
    mirror: Annotated[str | None, typer.Option(metavar="URL", help="A server in place of the publishers'.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
    quiet: Quiet = False,
) -> None:
    """Download the series of the bundled models, and write their observables with a list of the sources."""
    from .. import downloads

    path = out or Path(f"{file_name(region)}.csv")
    if path.suffix.lower() != ".csv":
        raise RequestError(f"--out needs a file that ends in .csv, not {path}.")
    listed = path.with_suffix(".sources.json")
    for target in () if overwrite else (path, listed):
        refuse_to_replace(target, "add --overwrite")
    files = {name: given for name, _, given in (item.partition("=") for item in file or ())}
    if not all(files.values()):
        raise RequestError("Write --file as NAME=FILE, such as --file fedfunds=FEDFUNDS.csv.")
    table = downloads.fetch(
        region,
        first=first,
        last=last,
        raw=raw,
        files=files,
        cache=cache,
        refresh=refresh,
        offline=offline,
        mirror=mirror,
        progress=not quiet,
    )
    sources = table.attrs["sources"]
    write_atomically(path, csv_text(table), replace=overwrite)
    write_atomically(listed, json.dumps(sources, indent=2) + "\n", replace=overwrite)
    lines = [f"{name:16}{record['retrieved'][:10]}  {record['publisher']}" for name, record in sources.items()]
    span = f"{table.shape[1]} series" + (f", {table.index[0]} to {table.index[-1]}" if len(table) else "")
    say_as_is("\n".join([*lines, f"Wrote {path} ({span}) and {listed}."]))
