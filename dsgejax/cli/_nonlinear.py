"""Commands for paths and for accuracy: `simulate`, `foresight` and `accuracy`."""

from typing import Annotated

import typer

from ..errors import RequestError
from ._analysis import Variables, give
from ._common import (
    AsJson,
    LookAhead,
    ModelName,
    ModelOptions,
    Order,
    Overwrite,
    Pruning,
    Seed,
    Settings,
    Start,
    Texts,
    Unconstrained,
    assignments,
    load_model,
    many,
    number,
    numbers,
    read_start,
    split_commas,
)
from ._output import Format, PlotFile, Style, check_plot_file

Periods = Annotated[int, typer.Option(help="The length of the path.")]
First = Annotated[str | None, typer.Option(metavar="DATE", help="The first date, such as 2025Q1.")]
ShockPaths = Annotated[Texts, many("--shock", "NAME=PATH", "In standard deviations from period 1, such as r=0,0,1")]


def simulate(
    model: ModelName,
    periods: Periods = 200,
    shock: ShockPaths = None,
    start: Start = None,
    seed: Seed = 0,
    order: Order = 1,
    pruning: Pruning = True,
    extended_path: Annotated[
        bool, typer.Option("--extended-path", help="Solve the nonlinear model anew in each period.")
    ] = False,
    look_ahead: LookAhead = 200,
    unconstrained: Unconstrained = False,
    variables: Variables = None,
    first: First = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """A path under shocks that come as surprises: drawn ones, or those given. It shows when constraints bind."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    loaded = load_model(model, settings, options, unconstrained)
    shocks, begin = _paths(shock, "--shock") or None, read_start(start)
    if not extended_path:
        solution = dj.solve(loaded, order=order, pruning=pruning, look_ahead=look_ahead)
        result = dj.simulate(solution, periods, seed=seed, shocks=shocks, start=begin, variables=variables, first=first)
    elif order != 1 or not pruning or isinstance(begin, str):
        raise RequestError("--extended-path is no perturbation: it takes no --order, and --start only as NAME=VALUE.")
    else:
        result = dj.extended_path(
            loaded,
            periods=periods,
            shocks=shocks,
            seed=seed,
            start=begin,
            look_ahead=look_ahead,
            variables=variables,
            first=first,
        )
    give(result, plot, as_json, style)


def foresight(
    model: ModelName,
    periods: Periods = 200,
    shock: ShockPaths = None,
    start: Annotated[
        Texts, many("--start", "NAME=VALUE", "A level before period 1, of k, k(-1) or the shock e.u")
    ] = None,
    end: Annotated[
        Texts, many("--end", "NAME=VALUE", "A level after the last period; e.u=1 is a permanent shock")
    ] = None,
    surprise: Annotated[
        Texts, many("--surprise", "PERIOD:NAME=PATH", "A shock's new path, learnt in that period")
    ] = None,
    unconstrained: Unconstrained = False,
    variables: Variables = None,
    first: First = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """The path of the nonlinear model under perfect foresight."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    news: dict[int, dict[str, list[float]]] = {}
    for key, path in _paths(surprise, "--surprise").items():
        period, _, name = key.partition(":")
        if not (period.isdecimal() and name and 1 < int(period) <= periods):
            raise RequestError(f"--surprise needs a period from 2 to {periods} and a shock, as in 5:r=1, not {key!r}.")
        news.setdefault(int(period) - 1, {})[name] = path
    result = dj.perfect_foresight(
        load_model(model, settings, options, unconstrained),
        periods=periods,
        shocks=_paths(shock, "--shock"),
        start=numbers(split_commas(start), "--start"),
        end=numbers(split_commas(end), "--end"),
        surprises=[dj.Surprise(after, shocks) for after, shocks in news.items()],
        variables=variables,
        first=first,
    )
    give(result, plot, as_json, style)


def accuracy(
    model: ModelName,
    order: Order = 1,
    pruning: Pruning = True,
    periods: Periods = 200,
    unconstrained: Unconstrained = False,
    settings: Settings = None,
    options: ModelOptions = None,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Each equation's relative error along a simulated path, in logs to base ten."""
    import numpy as np

    import dsgejax as dj

    errors = dj.euler_errors(load_model(model, settings, options, unconstrained), periods, order=order, pruning=pruning)
    logs = np.log10(np.maximum(errors.values, 1e-17))
    give(dj.Labelled(logs, errors.coords, "log10 of the equation error"), None, as_json, style)


def _paths(items: Texts, flag: str) -> dict[str, list[float]]:
    paths = assignments(items, flag).items()
    return {name: [number(text, f"{flag} {name}") for text in path.split(",")] for name, path in paths}
