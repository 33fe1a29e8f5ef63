"""Commands for studies of sensitivity and identification."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import unknown_name
from ..errors import DsgeWarning, RequestError
from ._common import (
    AsJson,
    DataFile,
    ModelName,
    ModelOptions,
    Overwrite,
    OwnModel,
    Seed,
    Settings,
    Source,
    assignments,
    load_data,
    load_model,
    load_saved,
    load_subject,
    model_of,
    number,
)
from ._data import ReadOptions
from ._estimate import FitPath
from ._output import Format, PlotFile, Style, check_plot_file, save_plot, say, say_json, show
from ._variants import vary

if TYPE_CHECKING:
    from ..analysis import Draws
    from ..core import Labelled, Scalar
    from ..model import Model
    from ..solution import Solution

_RESULTS = {
    "irf": "VARIABLE SHOCK HORIZON",
    "steady": "VARIABLE",
    "sd": "VARIABLE",
    "autocorrelation": "VARIABLE",
    "share": "VARIABLE SHOCK",
    "forecast": "VARIABLE HORIZON",
    "likelihood": "",
    "loss": "",
    "margin": "",
}
_OF_HELP = "The result to study: " + "; ".join(f"{kind} {words}".strip() for kind, words in _RESULTS.items()) + "."
Parameters = Annotated[str | None, typer.Option(metavar="NAMES", help="Separated by commas.")]


def sensitivity(
    source: Source,
    of: Annotated[str, typer.Option(metavar="RESULT", help=_OF_HELP)],
    method: Annotated[
        str, typer.Option(help="elasticity, derivative or prior at a point; sobol or gradients over the distribution.")
    ] = "elasticity",
    parameters: Parameters = None,
    draws: Annotated[int, typer.Option(help="For sobol and gradients.")] = 1024,
    seed: Seed = 0,
    data: DataFile = None,
    read: ReadOptions = None,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Rank the parameters by their effect on a result."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    if method not in (methods := ("elasticity", "derivative", "prior", "sobol", "gradients")):
        raise unknown_name("method", method, methods)
    subject = load_subject(source, model, settings, options)
    function = _result(of, subject, data, read)
    found: dj.Labelled | dj.GlobalSensitivity
    if method in methods[:3]:
        found = dj.sensitivity(function, subject, parameters=parameters, scale=method)
        table = found.to_pandas().to_frame()
    else:
        kind = "sobol" if method == "sobol" else "derivative"
        found = dj.global_sensitivity(function, subject, kind, parameters=parameters, draws=draws, seed=seed)
        table = found.indices.to_pandas().T.join(found.errors.to_pandas().T, rsuffix=" error")
    if table.isna().all(axis=None):
        raise RequestError(f"{of!r} has no {method}: it is zero, constant or undefined here. Try --method derivative.")
    if plot:
        save_plot(found.plot(), plot)
    show(table.sort_values(table.columns[0], key=abs, ascending=False), as_json, style)


def robustness(
    fit: FitPath,
    to: Annotated[str, typer.Option(help="priors, calibration or data.")] = "priors",
    variant: Annotated[
        str | None, typer.Option(metavar="CHANGES", help="Reweight to a finite change: 'delta=0.02; h~beta(0.5,0.2)'.")
    ] = None,
    parameters: Annotated[str | None, typer.Option(metavar="NAMES", help="Whose posterior means to show.")] = None,
    model: OwnModel = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """How the posterior means move with the priors, the calibration or the data, without sampling again."""
    import dsgejax as dj

    from ..core import choose

    check_plot_file(plot, overwrite)
    loaded = load_saved(fit, model, options)
    names = choose("parameter", parameters, loaded.params)
    if variant is None:
        slopes = dj.posterior_sensitivity(loaded, to).sel(parameter=names)
        if plot:
            save_plot(slopes.plot(), plot)
        return show(slopes, as_json, style)
    if plot:
        raise RequestError("--plot draws derivatives, so it does not go with --variant.")
    found = dj.reweight(loaded, vary(loaded.model, variant))
    facts = {name: getattr(found, name) for name in ("pareto_k", "effective_draws", "warnings")}
    if as_json:
        return say_json(facts | {"summary": found.summary().loc[names]})
    show(found.summary().loc[names], style=style)
    if style == Style.table:
        say(f"Pareto k {found.pareto_k:.2f}, {found.effective_draws:.0f} effective draws.")


def identify(
    source: Source,
    free: Annotated[str, typer.Option(metavar="NAMES", help="Calibrated parameters to test with the estimated.")] = "",
    periods: Annotated[int | None, typer.Option(help="The sample's length; by default that of the data.")] = None,
    by_observable: Annotated[bool, typer.Option("--by-observable", help="What each observable tells.")] = False,
    model: OwnModel = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Test whether the parameters are identified, and rank them by strength."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    subject = load_subject(source, model, settings, options)
    names = dict.fromkeys([*model_of(subject).priors, *free.replace(",", " ").split()])
    found = dj.identification(subject, parameters=list(names), periods=periods)
    if style == Style.table and not as_json:
        say(found.verdict())
    elif not found.identified:
        warnings.warn(found.verdict(), DsgeWarning, stacklevel=1)
    table = found.by_observable if by_observable else found.summary()
    if plot:
        save_plot((found.by_observable if by_observable else found).plot(), plot)
    facts = {name: getattr(found, name) for name in ("identified", "rank", "unidentified", "groups")}
    if as_json:
        say_json(facts | {"table": table})
    else:
        show(table, style=style)


def determinacy(
    model: ModelName,
    grid: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH", help="Once for each of two parameters.")],
    points: Annotated[int, typer.Option(min=2, help="Along each axis.")] = 60,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Map where a model has a unique stable solution."""
    import numpy as np

    import dsgejax as dj

    check_plot_file(plot, overwrite)
    ends = {name: text.partition(":")[::2] for name, text in assignments(grid, "--grid").items()}
    axes = {
        name: np.linspace(number(low, "--grid"), number(high, "--grid"), points) for name, (low, high) in ends.items()
    }
    found = dj.determinacy_map(load_model(model, settings, options), axes)
    if plot:
        save_plot(found.plot(), plot)
    if as_json or style != Style.table:
        return show(found, as_json, style)
    (across, x), (up, y) = axes.items()
    say(f"{across} from {x[0]:g} to {x[-1]:g} across; {up} from {y[-1]:g} to {y[0]:g} down")
    say("\n".join("".join(f"{code:x}" if code else "." for code in row) for row in found.values.T[::-1]))
    say("; ".join(f"{code or '.'} {dj.Status(code)}" for code in np.unique(found.values)))


def _result(
    text: str, subject: "Model | Draws", data: Path | None, read: list[str] | None
) -> "Callable[[Solution], Scalar | Labelled]":
    """The function of a solution that `--of` describes."""
    import dsgejax as dj

    kind, *words = text.replace(",", " ").split() or [""]
    if kind not in _RESULTS:
        raise unknown_name("result", kind, _RESULTS)
    if len(words) != len(_RESULTS[kind].split()) or ("HORIZON" in _RESULTS[kind] and not words[-1].isdecimal()):
        raise RequestError(f"Write --of '{f'{kind} {_RESULTS[kind]}'.strip()}', not {text!r}.")
    model = model_of(subject)
    table = None
    if kind in ("forecast", "likelihood"):
        own = None if data or isinstance(subject, dj.Model) else subject.data
        table = load_data(model, data, read) if own is None else own
    functions: dict[str, Callable[[Solution], Scalar | Labelled]] = {
        "irf": lambda s: dj.irf(s, int(words[2]) + 1, variables=words[0], shocks=words[1]).values[-1, 0, 0],
        "steady": lambda s: s.steady_state[dj.irf(s, 1, variables=words[0]).coords["variable"][0]],
        "share": lambda s: dj.variance_decomposition(s, variables=words[0]).sel(shock=words[1]).values[0],
        "forecast": lambda s: dj.forecast(s, table, int(words[1]), variables=words[0]).values[0, -1, 0],
        "likelihood": lambda s: dj.log_likelihood(model, s.parameters, table, model.sample.presample),
        "loss": dj.expected_loss,
        "margin": dj.determinacy_margin,
    }
    return functions.get(kind, lambda s: dj.moments(s, variables=words[0]).sel(moment=kind).values[0])
