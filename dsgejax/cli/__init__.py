"""The `dsgejax` command. Commands import JAX only when they run, so that `--help` answers at once."""

import sys
import warnings

import typer

from ..errors import DsgeError, DsgeWarning
from ._data import data

app = typer.Typer(
    help="Solve, estimate and analyse DSGE models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (data,):
    app.command()(command)
app.callback()(lambda: None)


def main() -> None:
    standard = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **named: (
        f"Warning: {message}\n"
        if issubclass(category, DsgeWarning)
        else standard(message, category, *rest, **named)
    )
    try:
        app()
    except DsgeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
