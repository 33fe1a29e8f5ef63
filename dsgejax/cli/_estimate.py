"""Commands that make, describe and compare fits."""

import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import file_name, refuse_to_replace, write_atomically
from ..errors import DsgeWarning, RequestError, ResultWarning
from ._common import (
    AsJson,
    DataFile,
    ModelName,
    ModelOptions,
    Overwrite,
    OwnModel,
    Presample,
    Seed,
    Settings,
    load_data,
    load_model,
    load_saved,
    numbers,
)
from ._data import ReadOptions
from ._folder import alone_in, keep_fit
from ._output import Format, Style, check_plot_file, save_plot, say, say_as_is, say_json, show
from ._platform import DeviceName, Platform, claim

if TYPE_CHECKING:
    from ..core import Labelled
    from ..inference import Fit
    from ..model import Model

FitPath = Annotated[Path, typer.Argument(metavar="FIT", help="A saved fit.nc, or its folder.")]
Folder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="By default results/<model>.")]
Chains = Annotated[int, typer.Option(help="The number of chains.")]
DrawCount = Annotated[int | None, typer.Option("--draws", help="In each chain; by default until converged.")]
Warmup = Annotated[int | None, typer.Option(help="Iterations that tune the sampler.")]
Sampler = Annotated[str, typer.Option(help="nuts, smc or metropolis.")]
Starts = Annotated[int, typer.Option(help="Searches for the mode.")]
Start = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="Where the first search begins.")]
Accept = Annotated[float | None, typer.Option(help="Raise it towards 1 against divergences.")]
Order = Annotated[int | None, typer.Option(help="Of the solution: 1, 2 or 3.")]
FilterName = Annotated[
    str | None, typer.Option("--filter", help="For a nonlinear model: joint, inversion, particle or piecewise.")
]
VarWeight = Annotated[
    str | None,
    typer.Option(
        metavar="WEIGHT|LOW:HIGH", help="Fit a VAR with the model as its prior; a range estimates the weight."
    ),
]
VarLags = Annotated[int | None, typer.Option(help="Of that VAR; 4 by default.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


def _is_given(context: typer.Context, option: str) -> bool:
    source = context.get_parameter_source(option)
    return source is not None and source.name != "DEFAULT"


def estimate(
    context: typer.Context,
    model: ModelName,
    data: DataFile = None,
    read: ReadOptions = None,
    simulate: Annotated[int | None, typer.Option(metavar="PERIODS", help="Use data drawn from the model.")] = None,
    out: Folder = None,
    presample: Presample = None,
    settings: Settings = None,
    options: ModelOptions = None,
    chains: Chains = 4,
    draws: DrawCount = None,
    warmup: Warmup = None,
    sampler: Sampler = "nuts",
    starts: Starts = 4,
    start: Start = None,
    target_accept: Accept = None,
    order: Order = None,
    filter_name: FilterName = None,
    dsge_var: VarWeight = None,
    var_lags: VarLags = None,
    moments: Annotated[
        str | None, typer.Option(metavar="PRODUCTS", help='Match these, as in "y,y*c(-1)", or the "usual" ones.')
    ] = None,
    simulations: Annotated[int, typer.Option(help="Simulate the moments over so many times the data's length.")] = 0,
    max_tree_depth: Annotated[int, typer.Option(help="At most 2^depth steps a draw; 4 under constraints.")] = 10,
    learn_map: Annotated[bool, typer.Option(help="Without it, NUTS keeps to a linear whitening.")] = True,
    init: Annotated[
        str,
        typer.Option(help="Start the chains around the mode, or by importance resampling.", metavar="mode|importance"),
    ] = "mode",
    seed: Seed = 0,
    device: DeviceName = Platform.auto,
    report: Annotated[bool, typer.Option(help="Write report.html.")] = True,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """Sample the posterior, and write fit.nc, summary.csv and report.html.

    If the run is interrupted, the same command goes on from where it stopped.
    """
    import dsgejax as dj

    where = claim(device)
    loaded = with_likelihood(load_model(model, settings, options), order, filter_name, dsge_var, var_lags)
    folder = out or default_folder(loaded)
    context.with_resource(alone_in(folder))
    for name in () if overwrite else ("fit.nc", "summary.csv", *["report.html"] * report):
        refuse_to_replace(folder / name, "add --overwrite")
    if simulate is not None and data is not None:
        raise RequestError("Give --data or --simulate, not both.")
    if simulate is None and data is None and loaded.sample.load is None:
        raise RequestError(
            f"The model {loaded.name} has no data of its own. Pass --data FILE, or try it on data drawn from the "
            f"model itself with --simulate 160. {loaded.sample.advice}".strip()
        )
    table = load_data(loaded, data, read) if simulate is None else simulated(loaded, simulate, seed)
    checkpoint = folder / "checkpoint.npz"
    if checkpoint.exists() and not quiet:
        print(f"Going on from {checkpoint}.", file=sys.stderr)
    first = numbers(start, "--start")
    if simulations and moments is None:
        raise RequestError("--simulations goes with --moments.")
    if filter_name and moments is not None:
        raise RequestError("Give --filter or --moments, not both.")
    with _each_warning_once(printing=not as_json):
        if moments is not None:
            loaded = loaded if presample is None else loaded.with_sample(presample=presample)
            products = None if moments == "usual" else moments
            match = dj.match_moments(
                loaded, table, products, simulations=simulations, start=first, starts=starts, seed=seed
            )
            loaded, first = match.model, match.params
            write_atomically(folder / "moments.csv", dj.to_csv(match.moments))
            write_atomically(folder / "estimates.csv", dj.to_csv(match.summary()))
            if not as_json:
                say(repr(match))
        fit = dj.estimate(
            loaded,
            table,
            chains=chains,
            draws=draws,
            seed=seed,
            presample=presample,
            start=first,
            checkpoint=checkpoint,
            progress=not quiet,
            device=where,
            sampler=sampler,
            starts=starts,
            warmup=warmup,
            target_accept=target_accept,
            max_tree_depth=max_tree_depth if _is_given(context, "max_tree_depth") else None,
            learn_map=learn_map,
            init=init,
        )
    # Only these notes are printed. The others have been shown already, as warnings.
    new_notes = [] if simulate is None else [f"The data are {simulate} periods simulated from the model itself."]
    fit.notes += new_notes
    written = [keep_fit(fit, folder / "fit.nc", overwrite, checkpoint)]
    written.append(write_atomically(folder / "summary.csv", dj.to_csv(fit.summary())))
    checkpoint.unlink(missing_ok=True)
    if overwrite:
        (folder / "report.html").unlink(missing_ok=True)  # it describes the fit that was replaced
    if not as_json:
        say(fit.text(new_notes))
    if report:
        if not quiet:
            print("Writing the report.", file=sys.stderr)
        written.append(fit.report(folder / "report.html", overwrite=True))
    if as_json:
        say_json(_facts(fit) | {"files": written})
    else:
        say(f"Wrote {', '.join(path.name for path in written)} in {folder}.")


def mode(
    model: ModelName,
    data: DataFile = None,
    read: ReadOptions = None,
    presample: Presample = None,
    prior: Annotated[bool, typer.Option(help="Without it, maximum likelihood.")] = True,
    settings: Settings = None,
    options: ModelOptions = None,
    starts: Starts = 4,
    start: Start = None,
    order: Order = None,
    filter_name: FilterName = None,
    dsge_var: VarWeight = None,
    var_lags: VarLags = None,
    seed: Seed = 0,
    device: DeviceName = Platform.auto,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw Dynare's mode_check, as .png, .pdf or .svg.")
    ] = None,
    overwrite: Overwrite = False,
    style: Format = Style.table,
    quiet: Quiet = False,
    as_json: AsJson = False,
) -> None:
    """Find the posterior mode, or the maximum of the likelihood."""
    import dsgejax as dj

    check_plot_file(plot, overwrite)
    where = claim(device)
    loaded = with_likelihood(load_model(model, settings, options), order, filter_name, dsge_var, var_lags)
    first = numbers(start, "--start")
    table = load_data(loaded, data, read)
    with _each_warning_once(printing=style == Style.table and not as_json):
        found = dj.find_mode(
            loaded,
            table,
            prior=prior,
            presample=presample,
            starts=starts,
            start=first,
            seed=seed,
            device=where,
            progress=not quiet,
        )
    if as_json:
        facts = {name: getattr(found, name) for name in ("params", "log_likelihood", "log_posterior", "warnings")}
        say_json(facts | {"summary": found.summary()})
    elif style == Style.table:
        say(repr(found))
    else:
        show(found.summary(), style=style)
    if plot is not None:
        check = dj.mode_check(found, device=where)
        if check.higher:
            warnings.warn(repr(check), DsgeWarning, stacklevel=1)
        save_plot(check.plot(), plot)


def summary(
    fit: FitPath,
    model: OwnModel = None,
    options: ModelOptions = None,
    style: Format = Style.table,
    paper: Annotated[
        bool, typer.Option("--paper", help="LaTeX with symbols and descriptions, as journals print it.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Print a saved fit's priors, posteriors and convergence."""
    loaded = load_saved(fit, model, options)
    if as_json:
        say_json(_facts(loaded))
    elif paper:
        say_as_is(loaded.to_latex())
    elif style == Style.table:
        say(repr(loaded))
    else:
        for message in loaded.warnings:
            warnings.warn(message, DsgeWarning, stacklevel=1)
        show(loaded.summary(), style=style)


def report(
    fit: FitPath,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="By default report.html beside the fit.")] = None,
    model: OwnModel = None,
    options: ModelOptions = None,
    overwrite: Overwrite = False,
    as_json: AsJson = False,
) -> None:
    """Write the HTML report of a saved fit."""
    path = out or (fit if fit.is_dir() else fit.parent) / "report.html"
    if path.suffix.lower() not in (".html", ".htm"):
        raise RequestError(f"--out needs a file that ends in .html, not {path}.")
    if not overwrite:
        refuse_to_replace(path, "add --overwrite")
    load_saved(fit, model, options).report(path, overwrite=True)
    if as_json:
        say_json({"files": [path]})
    else:
        say(f"Wrote {path}.")


def compare(
    fits: Annotated[list[Path], typer.Argument(metavar="FIT...", help="Saved fits on the same data.")],
    method: Annotated[str, typer.Option(help="bridge, harmonic, laplace or smc.")] = "bridge",
    renormalize: Annotated[bool, typer.Option(help="Rescale the priors to the determinacy region.")] = False,
    model: Annotated[
        list[str] | None, typer.Option(metavar="FILE", help="Your own model: one for all fits, or one for each.")
    ] = None,
    options: ModelOptions = None,
    seed: Seed = 0,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Log marginal likelihoods, and Bayes factors against the first fit."""
    import dsgejax as dj

    files: Sequence[str | None] = model if model else [None]
    if len(files) not in (1, len(fits)):
        raise RequestError(f"Give --model once, or once for each of the {len(fits)} fits.")
    loaded = {str(path): load_saved(path, files[i % len(files)], options) for i, path in enumerate(fits)}
    show(dj.bayes_factors(loaded, method, renormalize=renormalize, seed=seed), as_json, style)


@contextmanager
def _each_warning_once(printing: bool) -> Iterator[None]:
    """A result that is about to be printed states its own warnings."""
    with warnings.catch_warnings():
        if printing:
            warnings.simplefilter("ignore", ResultWarning)
        yield


def default_folder(model: "Model") -> Path:
    return Path("results", file_name(model.name.lower()))


def with_likelihood(
    model: "Model", order: int | None, name: str | None, weight: str | None, lags: int | None
) -> "Model":
    import dsgejax as dj

    from ..filtering import with_filter

    model = with_filter(model, order, name)
    if weight is None:
        if lags is not None:
            raise RequestError("--var-lags goes with --dsge-var.")
        return model
    try:
        low, *high = map(float, weight.split(":", 1))
    except ValueError:
        raise RequestError(f"--dsge-var takes a weight or a range such as 0.5:5, not {weight!r}.") from None
    return dj.dsge_var(model, 4 if lags is None else lags, dj.priors.uniform(low, *high) if high else low)


def simulated(model: "Model", periods: int, seed: int, draws: int | None = None) -> "Labelled":
    """Samples with any break in their middle, so that they tell of the regimes on both sides."""
    import dsgejax as dj

    from ..core import parse_period

    dates = [item.date for item in model.breaks if not isinstance(item.date, int)]
    first = parse_period(str(dates[len(dates) // 2])) - periods // 2 if dates else 0
    shown = model.structure.observable_labels or None
    return dj.simulate(model, periods, seed=seed, draws=draws, variables=shown, first=first, order=model.sample.order)


def _facts(fit: "Fit") -> dict[str, object]:
    facts = {name: getattr(fit, name) for name in ("converged", "warnings", "notes", "settings")}
    return {"model": fit.model.name, **facts, "summary": fit.summary()}
