"""`dsgejax policy`: optimal policies and rules side by side."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import RequestError
from ._common import (
    AsJson,
    ModelName,
    ModelOptions,
    Overwrite,
    Regime,
    Seed,
    Settings,
    assignments,
    load_model,
    number,
    numbers,
)
from ._output import Format, PlotFile, Style, check_plot_file, save_plot, say, say_json, show

if TYPE_CHECKING:
    import pandas as pd

    from ..policy import Frontier


def _one(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


def _many(flag: str, metavar: str, text: str) -> Any:
    return _one(flag, metavar, f"{text}; may be repeated.")


Texts = list[str] | None


def policy(
    model: ModelName,
    loss: Annotated[str | None, _one("--loss", "FORMULA", 'Such as "pi^2 + 0.1*(r - r(-1))^2".')] = None,
    instruments: Annotated[Texts, _many("--instrument", "NAME", "A variable that optimal policy sets")] = None,
    drop: Annotated[Texts, _many("--drop", "EQUATION", "An equation that gives way to the new policy")] = None,
    discount: Annotated[str | None, _one("--discount", "VALUE", "A number or a parameter's name.")] = None,
    rules: Annotated[Texts, _many("--rule", "EQUATION", 'A new rule, such as "r = a*r(-1) + b*pi"')] = None,
    optimize: Annotated[Texts, _many("--optimize", "NAME[=LOW:HIGH]", "A coefficient of the rule to choose")] = None,
    kinds: Annotated[Texts, _many("--kind", "KIND", "Only commitment, discretion or rule")] = None,
    caps: Annotated[Texts, _many("--cap", "NAME=VARIANCE", "The largest variance allowed")] = None,
    grid: Annotated[Texts, _many("--grid", "NAME=A,B,...", "The values of a weight, for a frontier")] = None,
    variables: Annotated[str | None, _one("--variables", "NAMES", "By default those of the loss.")] = None,
    shocks: Annotated[str | None, _one("--shocks", "NAMES", "The active shocks or groups; by default all.")] = None,
    starts: Annotated[int, typer.Option(help="Of each search for a rule.")] = 4,
    seed: Seed = 0,
    regime: Regime = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Compare commitment, discretion and simple rules under a quadratic loss."""
    check_plot_file(plot, overwrite)
    values, weights = numbers(settings), _grid(grid)
    if plot is not None and len(weights) != 1:
        raise RequestError("--plot draws frontiers, which need one --grid, as in --grid lambda_y=0.1,0.5,1.")
    for name in values.keys() & weights.keys():
        raise RequestError(f"{name} has both --set and --grid. Give one of them.")
    bounds, limits = _bounds(optimize, "--optimize"), numbers(caps, "--cap")

    from ._comparison import Problem

    problem = Problem(
        load_model(model, None, options).regime(regime),
        values,
        loss,
        rules or (),
        _split(instruments),
        drop or (),
        _number_or_name(discount),
        weights,
        bounds,
        limits,
        {"starts": starts, "seed": seed},
        None if shocks is None else _split([shocks]),
    )
    curves = problem.compare(_split(kinds), _split([variables or ""]))
    table = _table(curves)
    if as_json:
        rows = table.reset_index().to_dict("records")
        say_json({"policies": rows, "reactions": problem.reactions()})
    else:
        show(table, style=style)
    if not as_json and style == Style.table:
        for label, reaction in problem.reactions().items():
            say(f"\nReaction function under {label}")
            show(reaction.T.rename_axis(index=None, columns=None))
    if plot is not None:
        first, *others = curves.values()
        save_plot(first.plot(*others, labels=list(curves)), plot)


def _table(curves: "dict[str, Frontier]") -> "pd.DataFrame":
    """A row for each policy and point; the relative loss is the first policy's as a share of the row's."""
    import pandas as pd

    tables = {label: curve.to_pandas() for label, curve in curves.items()}
    first = next(iter(tables.values()))
    for table in tables.values() if len(tables) > 1 else ():
        table.insert(1, "relative loss", first["loss"] / table["loss"])
    joined = pd.concat(tables, names=["policy"])
    coefficients = [name for curve in curves.values() for name in curve.coefficients.coords["coefficient"]]
    joined = joined[sorted(joined, key=coefficients.__contains__)]
    return joined.droplevel(1) if joined.index.names[1] is None else joined


def _split(items: Texts) -> list[str]:
    """At commas alone, since a group of shocks may have a space in its name."""
    return [name.strip() for item in items or () for name in item.split(",") if name.strip()]


def _grid(items: Texts) -> dict[str, list[float]]:
    texts = assignments(items, "--grid")
    return {name: [number(part, f"--grid {name}") for part in text.split(",")] for name, text in texts.items()}


def _bounds(items: Texts, flag: str) -> dict[str, tuple[float | None, float | None]]:
    bounds = {}
    for name, text in assignments([item if "=" in item else f"{item}=:" for item in _split(items)], flag).items():
        if text.count(":") != 1:
            raise RequestError(f"{flag} {name} takes its bounds as LOW:HIGH, such as 0:5 or 1:, not {text!r}.")
        low, high = (number(part, f"{flag} {name}") if part.strip() else None for part in text.split(":"))
        bounds[name] = low, high
    return bounds


def _number_or_name(text: str | None) -> float | str | None:
    return text if text is None or text.isidentifier() else number(text, "--discount")
