"""Commands that analyse a model, or a saved fit with its bands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ._common import (
    AsJson,
    DataFile,
    LookAhead,
    ModelOptions,
    Order,
    Overwrite,
    OwnModel,
    Pruning,
    Regime,
    Settings,
    Source,
    Start,
    Unconstrained,
    assignments,
    load_data,
    load_subject,
    model_of,
    number,
    read_start,
)
from ._data import ReadOptions
from ._output import Format, PlotFile, Style, check_plot_file, save_plot, show

if TYPE_CHECKING:
    import pandas as pd

    from ..analysis import Draws
    from ..core import Labelled
    from ..model import Model
    from ..solution import Solution

Variables = Annotated[str | None, typer.Option(metavar="NAMES", help="Separated by commas; by default all.")]
Shocks = Annotated[str | None, typer.Option(metavar="NAMES", help="Separated by commas; by default all.")]
Horizon = Annotated[int, typer.Option(help="The number of periods.")]
HpFilter = Annotated[float | None, typer.Option(metavar="SMOOTHING", help="Of the HP cycle; 1600 for quarters.")]
Groups = Annotated[bool, typer.Option("--groups", help="By the model's groups of shocks.")]


def irf(
    source: Source,
    horizon: Horizon = 40,
    variables: Variables = None,
    shocks: Shocks = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="Sum over the horizons.")] = False,
    annualize: Annotated[str | None, typer.Option(metavar="NAMES", help="Variables to multiply by four.")] = None,
    percent: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Levels to give in percent of the steady state.")
    ] = None,
    annual_change: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Levels to give as changes over the year.")
    ] = None,
    annual_sum: Annotated[str | None, typer.Option(metavar="NAMES", help="Growth rates to sum over the year.")] = None,
    size: Annotated[float, typer.Option(help="Of the shocks, in standard deviations.")] = 1.0,
    start: Start = None,
    order: Order = 1,
    pruning: Pruning = True,
    look_ahead: LookAhead = 200,
    regime: Regime = None,
    unconstrained: Unconstrained = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Responses to shocks; beyond first order, generalised ones."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    subject = load_subject(source, model, settings, options, unconstrained)
    result = dj.irf(
        _solved(subject, order, look_ahead),
        horizon,
        variables=variables,
        shocks=shocks,
        cumulative=cumulative,
        annualize=annualize or False,
        percent=percent or False,
        annual_change=annual_change or False,
        annual_sum=annual_sum or False,
        size=size,
        start=read_start(start),
        order=order,
        pruning=pruning,
        regime=regime,
    )
    give(result, plot, as_json, style)


def moments(
    source: Source,
    variables: Variables = None,
    hp_filter: HpFilter = None,
    order: Order = 1,
    pruning: Pruning = True,
    regime: Regime = None,
    unconstrained: Unconstrained = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Theoretical means, standard deviations and autocorrelations."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    subject = load_subject(source, model, settings, options, unconstrained)
    give(
        dj.moments(subject, variables=variables, hp_filter=hp_filter, order=order, pruning=pruning, regime=regime),
        plot,
        as_json,
        style,
    )


def variance(
    source: Source,
    horizon: Annotated[str, typer.Option(metavar="PERIODS", help="Such as 1,4,8,inf.")] = "inf",
    variables: Variables = None,
    groups: Groups = False,
    hp_filter: HpFilter = None,
    regime: Regime = None,
    unconstrained: Unconstrained = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Each shock's share of the forecast-error variance."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    horizons = [
        int(text) if text.isdecimal() else number(text, "--horizon") for text in horizon.replace(",", " ").split()
    ]
    result = dj.variance_decomposition(
        load_subject(source, model, settings, options, unconstrained),
        horizons[0] if len(horizons) == 1 else horizons,
        variables=variables,
        groups=groups,
        hp_filter=hp_filter,
        regime=regime,
    )
    give(result, plot, as_json, style)


def history(
    source: Source,
    data: DataFile = None,
    read: ReadOptions = None,
    variables: Variables = None,
    groups: Groups = False,
    unconstrained: Unconstrained = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """What each shock contributed to the observables at each date; for a fit, the posterior mean."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    subject = load_subject(source, model, settings, options, unconstrained)
    shown = variables or model_of(subject).structure.observable_labels or None
    result = dj.historical_decomposition(subject, _data(subject, data, read), variables=shown, groups=groups, bands=())
    give(result.sel(statistic="mean") if "statistic" in result.dims else result, plot, as_json, style)


def forecast(
    source: Source,
    data: DataFile = None,
    read: ReadOptions = None,
    horizon: Horizon = 12,
    variables: Annotated[str | None, typer.Option(metavar="NAMES", help="By default the observables.")] = None,
    condition: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=PATH", help="Levels from the first period on, such as robs=0.5,0.5,,0.75."),
    ] = None,
    shocks: Annotated[str | None, typer.Option(metavar="NAMES", help="Those that meet the conditions.")] = None,
    announced: Annotated[bool, typer.Option("--announced", help="Those shocks are known in advance.")] = False,
    order: Order = 1,
    pruning: Pruning = True,
    look_ahead: LookAhead = 200,
    regime: Regime = None,
    unconstrained: Unconstrained = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Forecasts with bands, free or conditional."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    conditions = {
        name: [number(text, f"--condition {name}") if text.strip() else None for text in path.split(",")]
        for name, path in assignments(condition, "--condition").items()
    }
    subject = load_subject(source, model, settings, options, unconstrained)
    result = dj.forecast(
        _solved(subject, order, look_ahead),
        _data(subject, data, read),
        horizon,
        variables=variables or _observables(model_of(subject), regime),
        conditions=conditions,
        shocks=shocks,
        announced=announced,
        history=20 if plot else 0,
        order=order,
        pruning=pruning,
        regime=regime,
    )
    if plot:
        save_plot(result.plot(), plot)
    show(result.sel(date=result.coords["date"][-horizon:]), as_json, style)


def _observables(model: "Model", regime: str | None) -> list[str] | None:
    from ..solution import binding_names

    labels = model.regime(regime).structure.observable_labels
    return [*labels, *binding_names(model)] if labels else None


def _solved(subject: "Model | Draws", order: int, look_ahead: int) -> "Solution | Draws":
    import dsgejax as dj

    return dj.solve(subject, order=order, look_ahead=look_ahead) if isinstance(subject, dj.Model) else subject


def _data(subject: "Model | Draws", path: Path | None, read: list[str] | None) -> "pd.DataFrame | None":
    return load_data(model_of(subject), path, read) if path or read else None


def give(result: "Labelled", plot: Path | None, as_json: bool, style: Style) -> None:
    if plot:
        save_plot(result.plot(), plot)
    show(result, as_json, style)
