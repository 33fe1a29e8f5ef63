"""`dsgejax data`, and the `--read` option that every command with a data file shares."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
        "decimal=comma|point, day_first=true|false, encoding=cp1252.",
    ),
]

_PLAIN = ("first", "last", "sheet", "decimal", "encoding")


def read_table(path: str | Path, read: list[str] | None = None) -> "pd.DataFrame":
    """`read_data`, with its options given as the texts of `--read`."""
    from ..data import read_data

    options: dict[str, Any] = {}
    renamed: dict[str, str] = {}
    for item in read or ():
        name, equals, value = item.partition("=")
        name, _, key = name.strip().partition(".")
        name = name.replace("-", "_")
        if not equals or (name == "select" and not key):
            raise RequestError(f"Cannot use --read {item!r}. Write it like first=1993Q1 or select.LOCATION=SWE.")
        if name == "select":
            options.setdefault(name, {}).setdefault(key, []).append(value)
        elif name == "columns" and key:
            renamed[key] = value
        elif name in ("columns", "missing"):
            options.setdefault(name, []).append(value)
        elif name == "day_first":
            options[name] = {"true": True, "false": False}.get(value.lower(), value)
        elif name in _PLAIN:
            options[name] = value
        else:
            raise unknown_name("--read option", name, (*_PLAIN, "columns", "select", "missing", "day_first"))
    if renamed and "columns" in options:
        raise RequestError("Use --read columns=NAME to keep series or columns.NEW=OLD to rename them, not both.")
    if renamed:
        options["columns"] = renamed
    return read_data(path, **options)


def data(
    file: Annotated[Path, typer.Argument(help="A CSV, TSV, Excel, Parquet, .mat or .m file.")],
    read: ReadOptions = None,
) -> None:
    """Print a data file as CSV, the way it was understood."""
    # Bytes, so that the output is UTF-8 whatever the console's code page.
    sys.stdout.buffer.write(csv_text(read_table(file, read)).encode(errors="replace"))
