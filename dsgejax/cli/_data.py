"""`dsgejax data`, and the `--read` option that every command with a data file shares."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import csv_text, unknown_name
from ..errors import RequestError

if TYPE_CHECKING:
    import pandas as pd

ReadOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--read",
        metavar="NAME=VALUE",
        help="How to read the data file; may be repeated. One of first=1993Q1, last=2019Q4, "
        "columns.MODEL_NAME=FILE_NAME, columns=NAME_TO_KEEP, select.COLUMN=VALUE, sheet=NAME, missing=TEXT, "
        "decimal=comma|point, day_first=true|false, encoding=cp1252, frequency=Y|H|Q|M|W|D.",
    ),
]

_PLAIN = ("first", "last", "sheet", "decimal", "day_first", "encoding", "frequency")


def read_table(path: str | Path, read: list[str] | None = None) -> "pd.DataFrame":
    """`read_data`, with its options given as the texts of `--read`."""
    from ..data import read_data

    plain: dict[str, str] = {}
    listed: dict[str, list[str]] = {"columns": [], "missing": []}
    select: dict[str, list[str]] = {}
    renamed: dict[str, str] = {}
    for item in read or ():
        name, equals, value = item.partition("=")
        name, _, key = name.strip().partition(".")
        name = name.replace("-", "_")
        if not equals or (name == "select" and not key):
            raise RequestError(f"Cannot use --read {item!r}. Write it like first=1993Q1 or select.LOCATION=SWE.")
        if name == "select":
            select.setdefault(key, []).append(value)
        elif name == "columns" and key:
            renamed[key] = value
        elif name in listed:
            listed[name].append(value)
        elif name in _PLAIN:
            plain[name] = value
        else:
            raise unknown_name("--read option", name, (*_PLAIN, "columns", "select", "missing"))
    if renamed and listed["columns"]:
        raise RequestError("Use --read columns=NAME to keep series or columns.NEW=OLD to rename them, not both.")
    day_first = plain.get("day_first")
    if day_first is not None and day_first.lower() not in ("true", "false"):
        raise RequestError(f"day_first must be true or false, not {day_first!r}.")
    return read_data(
        path,
        columns=renamed or listed["columns"],
        first=plain.get("first"),
        last=plain.get("last"),
        select=select,
        sheet=plain.get("sheet"),
        missing=listed["missing"],
        decimal=plain.get("decimal"),
        day_first=None if day_first is None else day_first.lower() == "true",
        encoding=plain.get("encoding"),
        frequency=plain.get("frequency"),
    )


def data(
    file: Annotated[Path, typer.Argument(help="A data file, such as CSV, Excel or MATLAB's.")],
    read: ReadOptions = None,
) -> None:
    """Print a data file as CSV, the way it was understood."""
    # Bytes, so that the output is UTF-8 whatever the console's code page.
    sys.stdout.buffer.write(csv_text(read_table(file, read)).encode(errors="replace"))
