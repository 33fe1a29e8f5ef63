"""`dsgejax policy`: optimal policies and rules side by side."""

from typing import TYPE_CHECKING, Annotated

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
    Texts,
    assignments,
    load_model,
    many,
    number,
    numbers,
    one,
    read_bounds,
    split_commas,
)
from ._output import Format, PlotFile, Style, check_plot_file, save_plot, say, say_json, show

if TYPE_CHECKING:
    import pandas as pd

    from ..policy import Frontier


def policy(
    model: ModelName,
    loss: Annotated[str | None, one("--loss", "FORMULA", 'Such as "pi^2 + 0.1*(r - r(-1))^2".')] = None,
    instruments: Annotated[Texts, many("--instrument", "NAME", "A variable that optimal policy sets")] = None,
    drop: Annotated[Texts, many("--drop", "EQUATION", "An equation that gives way to the new policy")] = None,
    discount: Annotated[str | None, one("--discount", "VALUE", "A number or a parameter's name.")] = None,
    rules: Annotated[Texts, many("--rule", "EQUATION", 'A new rule, such as "r = a*r(-1) + b*pi"')] = None,
    optimize: Annotated[Texts, many("--optimize", "NAME[=LOW:HIGH]", "A coefficient of the rule to choose")] = None,
    kinds: Annotated[Texts, many("--kind", "KIND", "Only commitment, discretion or rule")] = None,
    caps: Annotated[Texts, many("--cap", "NAME=VARIANCE", "The largest variance allowed")] = None,
    grid: Annotated[Texts, many("--grid", "NAME=A,B,...", "The values of a weight, for a frontier")] = None,
    variables: Annotated[str | None, one("--variables", "NAMES", "By default those of the loss.")] = None,
    shocks: Annotated[str | None, one("--shocks", "NAMES", "The active shocks or groups; by default all.")] = None,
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
    values = numbers(settings)
    weights = _grid(grid)
    if plot is not None and len(weights) != 1:
        raise RequestError("--plot draws frontiers, which need one --grid, as in --grid lambda_y=0.1,0.5,1.")
    for name in values.keys() & weights.keys():
        raise RequestError(f"{name} has both --set and --grid. Give one of them.")
    bounds = read_bounds(optimize, "--optimize")
    limits = numbers(caps, "--cap")

    from ._comparison import Problem

    problem = Problem(
        model=load_model(model, None, options).regime(regime),
        values=values,
        loss=loss,
        rules=rules or (),
        instruments=split_commas(instruments),
        drop=drop or (),
        discount=_number_or_name(discount),
        grid=weights,
        bounds=bounds,
        caps=limits,
        starts=starts,
        seed=seed,
        shocks=None if shocks is None else split_commas([shocks]),
    )
    curves = problem.compare(split_commas(kinds), split_commas([variables or ""]))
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


def _grid(items: Texts) -> dict[str, list[float]]:
    texts = assignments(items, "--grid")
    return {name: [number(part, f"--grid {name}") for part in text.split(",")] for name, text in texts.items()}


def _number_or_name(text: str | None) -> float | str | None:
    return text if text is None or text.isidentifier() else number(text, "--discount")
