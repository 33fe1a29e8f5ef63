"""Printing results for people, spreadsheets, papers and scripts."""

import io
import json
import math
import sys
from collections.abc import Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import printable, refuse_to_replace, write_atomically
from ..errors import RequestError
from ._advice import in_flags

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..core import Labelled


class Style(StrEnum):
    table = "table"
    csv = "csv"
    latex = "latex"


Format = Annotated[Style, typer.Option("--format", help="How to print the table.")]
PlotFile = Annotated[Path | None, typer.Option("--plot", metavar="FILE", help="Also draw it, as .png, .pdf or .svg.")]


def say(text: object) -> None:
    say_as_is(in_flags(str(text)))


def say_as_is(text: str) -> None:
    """Print as UTF-8, whatever the console's code page, and without characters that would steer a terminal."""
    sys.stdout.buffer.write((printable(text).rstrip("\n") + "\n").encode(errors="replace"))
    sys.stdout.flush()


def say_json(content: object) -> None:
    say_as_is(json.dumps(_plain(content), allow_nan=False))


def show(result: "Labelled | pd.DataFrame", as_json: bool = False, style: Style = Style.table) -> None:
    """Print a labelled result or a pandas table."""
    from ..report import as_frame, to_csv, to_latex

    if as_json:
        say_json(result)
    elif style == Style.table:
        say(as_frame(result).to_string(float_format="{:z.4f}".format))
    else:
        say(to_csv(result) if style == Style.csv else to_latex(result))


def check_plot_file(path: Path | None, overwrite: bool) -> None:
    if path is not None and path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise RequestError(f"--plot needs a file that ends in .png, .pdf or .svg, not {path}.")
    if path is not None and not overwrite:
        refuse_to_replace(path, "add --overwrite")


def save_plot(figure: "Figure", path: Path) -> None:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower(), dpi=150)
    write_atomically(path, buffer.getvalue())


def _plain(value: object) -> object:
    """Labelled results become dims, coords and values, tables a dict of rows, and NaN null."""
    from ..core import Labelled

    if isinstance(value, Labelled):
        value = {"name": value.name, "dims": value.dims, "coords": value.coords, "values": value.values}
    elif hasattr(value, "itertuples") and hasattr(value, "columns"):  # without the wait for importing pandas
        value = {key: dict(zip(value.columns, row, strict=True)) for key, *row in value.itertuples()}
    elif hasattr(value, "to_dict"):
        value = value.to_dict()
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    return value if value is None or isinstance(value, int) else in_flags(str(value))
