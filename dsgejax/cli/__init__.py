"""The `dsgejax` command. Commands import JAX only when they run, so that `--help` answers at once."""

import os
import re
import sys
import warnings
from typing import Annotated, Any

import typer
import typer.core

from ..core import VERSION
from ..errors import DsgeError, DsgeWarning, ModelError, RequestError
from ._advice import in_flags, offer_flags
from ._analysis import forecast, history, irf, moments, variance
from ._batch import batch, evaluate
from ._data import data
from ._estimate import compare, estimate, mode, report, summary
from ._fetch import fetch
from ._info import info
from ._interrupt import stopping_at_ctrl_c
from ._matching import match
from ._model import check, models, solve
from ._nonlinear import accuracy, foresight, simulate
from ._policy import policy
from ._replicate import replicate
from ._run import run
from ._sensitivity import determinacy, identify, robustness, sensitivity
from ._welfare import welfare

# How XLA and NumPy say so.
_NO_MEMORY = re.compile("RESOURCE_EXHAUSTED|Out of memory|array is too big|Maximum allowed (size|dimension)")


class _Command(typer.core.TyperCommand):
    # The context's class is click's or typer's own, according to typer's version.
    def parse_args(self, context: Any, arguments: list[str]) -> list[str]:
        """Refuse a repeated option, of which the parser would keep the last alone."""
        given = [argument.partition("=")[0] for argument in arguments]
        for option in self.params:
            if not option.multiple and sum(map(given.count, option.opts)) > 1 and option.opts[0].startswith("--"):
                context.fail(f"{option.opts[0]} is given more than once. Separate several names by commas.")
        return super().parse_args(context, arguments)

    def invoke(self, context: Any) -> object:
        offer_flags(flag for option in self.params for flag in (*option.opts, *option.secondary_opts))
        try:
            return super().invoke(context)
        except DsgeError as error:
            error.args = (in_flags(str(error), arguments=not isinstance(error, ModelError)),)
            raise
        except (MemoryError, RuntimeError, ValueError) as error:
            if not isinstance(error, MemoryError) and not _NO_MEMORY.search(str(error)):
                raise
            raise RequestError("There is not enough memory for this. Ask for fewer periods, draws or points.") from None
        except KeyboardInterrupt:
            if self.name in ("estimate", "batch", "evaluate", "replicate"):
                print("Interrupted. The same command goes on from its last checkpoint.", file=sys.stderr)
            raise


app = typer.Typer(
    help="Solve, estimate and analyse DSGE models.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_MODEL = info, models, data, fetch, run, check, solve
_ESTIMATION = estimate, mode, match, summary, report, compare, batch, evaluate
_ANALYSIS = irf, moments, variance, history, forecast, simulate, foresight, accuracy, policy, welfare
_STUDIES = sensitivity, robustness, identify, determinacy, replicate
for command in (*_MODEL, *_ESTIMATION, *_ANALYSIS, *_STUDIES):
    app.command(cls=_Command)(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dsgejax {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    os.environ["MPLBACKEND"] = "agg"  # charts go to files, never to a window


def main() -> None:
    standard = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **named: (
        f"Warning: {in_flags(str(message))}\n"
        if issubclass(category, DsgeWarning)
        else standard(message, category, *rest, **named)
    )
    try:
        with stopping_at_ctrl_c():
            app()
    except DsgeError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
