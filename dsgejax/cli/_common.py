"""Options that commands share, and turning them into a model, data or a fit."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer.models import OptionInfo

from ..core import listing
from ..errors import RequestError
from ._data import read_table

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis import Draws
    from ..inference import Fit
    from ..model import Model

Texts = list[str] | None
ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A bundled model's name, or a .py or .mod file.")]
Source = Annotated[str, typer.Argument(metavar="MODEL|FIT", help="A model, or a saved fit (fit.nc or its folder).")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Hold a parameter at a value; may be repeated."),
]
ModelOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="NAME=VALUE",
        help="An option of the model itself; may be repeated. For a .mod file: a macro variable, "
        "parameters.NAME or estimation.NAME.",
    ),
]
OwnModel = Annotated[
    str | None, typer.Option("--model", metavar="FILE", help="The .py or .mod file on which a fit was estimated.")
]
DataFile = Annotated[Path | None, typer.Option("--data", metavar="FILE", help="The data; by default the model's own.")]
Presample = Annotated[int | None, typer.Option(help="Periods that are filtered but not counted.")]
Regime = Annotated[str | None, typer.Option(help="For a model with breaks; by default the last.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace results that exist already.")]
Seed = Annotated[int, typer.Option(help="Of the random numbers.")]
Order = Annotated[int, typer.Option(help="Of the perturbation: 1, 2 or 3.")]
Pruning = Annotated[bool, typer.Option(help="Beyond first order: drop the terms that arise beyond the order.")]
LookAhead = Annotated[int, typer.Option(help="The periods ahead within which a constraint's spell must end.")]
Unconstrained = Annotated[bool, typer.Option("--unconstrained", help="Leave out occasionally binding constraints.")]
Start = Annotated[
    str | None,
    typer.Option(metavar="STATE", help="stationary, steady-state, stochastic-steady-state, or levels as in k=9,a=0.1."),
]


def one(flag: str, metavar: str, text: str) -> OptionInfo:
    option: OptionInfo = typer.Option(flag, metavar=metavar, help=text)
    return option


def many(flag: str, metavar: str, text: str) -> OptionInfo:
    return one(flag, metavar, f"{text}; may be repeated.")


def split_commas(items: Texts) -> list[str]:
    """At commas alone, since a group of shocks may have a space in its name."""
    return [name.strip() for item in items or () for name in item.split(",") if name.strip()]


def assignments(items: list[str] | None, flag: str) -> dict[str, str]:
    pairs = [item.partition("=") for item in items or ()]
    for name, equals, value in pairs:
        if not name.strip() or not equals:
            raise RequestError(f"Cannot use {flag} {name + equals + value!r}. Write it as NAME=VALUE.")
    names = [name.strip() for name, _, _ in pairs]
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise RequestError(f"{flag} gives {listing(repeated)} more than once.")
    return {name: value.strip() for name, (_, _, value) in zip(names, pairs, strict=True)}


def number(text: str, what: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise RequestError(f"{what} needs a number with a decimal point, not {text!r}.")
    return value


def numbers(items: list[str] | None, flag: str = "--set") -> dict[str, float]:
    return {name: number(text, f"{flag} {name}") for name, text in assignments(items, flag).items()}


def read_bounds(items: Texts, flag: str) -> dict[str, tuple[float | None, float | None]]:
    bounds = {}
    for name, text in assignments([item if "=" in item else f"{item}=:" for item in split_commas(items)], flag).items():
        if text.count(":") != 1:
            raise RequestError(f"{flag} {name} takes its bounds as LOW:HIGH, such as 0:5 or 1:, not {text!r}.")
        low, high = (number(part, f"{flag} {name}") if part.strip() else None for part in text.split(":"))
        bounds[name] = low, high
    return bounds


def read_start(text: str | None) -> str | dict[str, float] | None:
    return text and (numbers(split_commas([text]), "--start") if "=" in text else text.replace("-", " "))


def load_model(name: str, settings: Texts = None, options: Texts = None, unconstrained: bool = False) -> "Model":
    """The model, with the parameters of `--set` calibrated."""
    from ..storage import DYNARE_SUFFIXES, load

    values = numbers(settings)
    given = {key: _literal(text) for key, text in assignments(options, "--option").items()}
    model = load(name, **(_dynare_options(given) if Path(name).suffix.lower() in DYNARE_SUFFIXES else given))
    model = model.without_constraints() if unconstrained else model
    return model.fix(**values) if values else model


def load_data(model: "Model", path: Path | None, read: list[str] | None) -> "pd.DataFrame":
    if path is None and read:
        raise RequestError("--read says how to read the file of --data, which is missing.")
    return model.data(None if path is None else read_table(path, read))


def load_saved(path: str | Path, model: str | None = None, options: list[str] | None = None) -> "Fit":
    from ..storage import open_fit

    if options and model is None:
        raise RequestError("A saved fit remembers its model's options. --option goes with --model alone.")
    file = Path(path, "fit.nc") if Path(path).is_dir() else path
    return open_fit(file, None if model is None else load_model(model, None, options), adopt=True)


def load_subject(
    source: str, model: str | None, settings: list[str] | None, options: list[str] | None, unconstrained: bool = False
) -> "Model | Draws":
    """A model, or a fit's draws in all of which the parameters of `--set` are replaced."""
    from ..analysis import Draws
    from ..storage import bundled_names

    if source in bundled_names() or not (source.lower().endswith(".nc") or Path(source).is_dir()):
        if model is not None:
            raise RequestError(f"--model goes with a saved fit, and {source} is none.")
        return load_model(source, settings, options, unconstrained)
    fit = load_saved(source, model, options)
    values = numbers(settings)
    held = {name: [value] * len(fit) for name, value in values.items()}
    return Draws(fit.model, fit.params | held, fit.data) if values else fit


def model_of(subject: "Model | Draws") -> "Model":
    from ..model import Model

    return subject if isinstance(subject, Model) else subject.model


def _dynare_options(given: dict[str, object]) -> dict[str, dict[str, object]]:
    """`parameters.NAME` and `estimation.NAME` go to those arguments of `load`; a bare name is a macro variable."""
    groups: dict[str, dict[str, object]] = {}
    for key, value in given.items():
        group, _, name = key.rpartition(".")
        groups.setdefault(group or "defines", {})[name] = value
    return groups


def _literal(text: str) -> object:
    try:
        return json.loads({"True": "true", "False": "false", "None": "null"}.get(text, text))
    except ValueError:
        return text
