"""`dsgejax match`: estimation by matching impulse responses."""

import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..core import refuse_to_replace, unknown_name
from ..errors import DataError, RequestError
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
    numbers,
    one,
    read_bounds,
    split_commas,
)
from ._data import ReadOptions, read_table
from ._estimate import Chains, DrawCount, Quiet, Start
from ._folder import keep_fit
from ._output import Format, PlotFile, Style, check_plot_file, save_plot, say, say_json, show
from ._platform import DeviceName, Platform, claim

if TYPE_CHECKING:
    import pandas as pd


def match(
    model: ModelName,
    data: Annotated[Path | None, one("--data", "FILE", "The series of the VAR.")] = None,
    read: ReadOptions = None,
    responses: Annotated[
        Path | None, one("--responses", "FILE", "Or a CSV file of horizon, variable, shock, response and sd.")
    ] = None,
    series: Annotated[str | None, one("--series", "NAMES", "The VAR's variables in order; by default all.")] = None,
    lags: Annotated[int, typer.Option(help="Of the VAR.")] = 2,
    constant: Annotated[bool, typer.Option(help="Give the VAR a constant.")] = True,
    trend: Annotated[bool, typer.Option(help="Give the VAR a linear trend.")] = False,
    dummies: Annotated[Texts, many("--dummy", "NAME=DATE[:LAST]", "A dummy; 1993Q1: has no end")] = None,
    exogenous: Annotated[str | None, one("--exogenous", "NAMES", "Columns that are taken as given.")] = None,
    exogenous_lags: Annotated[int, typer.Option(help="Of the exogenous series.")] = 0,
    reacts: Annotated[
        Texts, many("--reacts", "NAME=A,B", "What a variable responds to within the period, if not recursive")
    ] = None,
    replications: Annotated[int, typer.Option(help="Of the bootstrap.")] = 2000,
    variables: Annotated[str | None, one("--variables", "NAME[=MODEL'S],...", "Those to match.")] = None,
    shocks: Annotated[
        str | None, one("--shocks", "NAME[=MODEL'S],...", "Those to match; a VAR's have its variables' names.")
    ] = None,
    horizon: Annotated[int | None, typer.Option(help="Periods to match; 20 for a VAR.")] = None,
    weights: Annotated[str, typer.Option(help="diagonal, identity or full.")] = "diagonal",
    parameters: Annotated[str | None, one("--parameters", "NAMES", "By default those with priors or bounds.")] = None,
    bounds: Annotated[Texts, many("--bounds", "NAME=LOW:HIGH", "The range of a parameter")] = None,
    start: Start = None,
    starts: Annotated[int, typer.Option(help="The number of searches.")] = 4,
    posterior: Annotated[Path | None, one("--posterior", "FILE", "Also sample, and save the fit here (.nc).")] = None,
    chains: Chains = 4,
    draws: DrawCount = None,
    seed: Seed = 0,
    device: DeviceName = Platform.auto,
    regime: Regime = None,
    settings: Settings = None,
    options: ModelOptions = None,
    plot: PlotFile = None,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Estimate by matching impulse responses to those of a structural VAR, or to your own."""
    check_plot_file(plot, overwrite)
    if posterior is not None and not overwrite:
        refuse_to_replace(posterior, "add --overwrite")
    if (data is None) == (responses is None):
        raise RequestError("Give either --data, on which a VAR is estimated, or --responses.")
    ranges = read_bounds(bounds, "--bounds")
    estimated = split_commas([parameters or ""])
    for name in numbers(settings).keys() & {*ranges, *estimated}:
        raise RequestError(f"{name} is both held by --set and estimated. Choose one.")

    import dsgejax as dj

    where = claim(device)
    loaded = load_model(model, settings, options)
    uncertainty = None
    if data is not None:
        table = read_table(data, read)
        given = split_commas([exogenous or ""])
        explained = split_commas([series or ""]) or [name for name in table if name not in given]
        for name in {*explained, *given} - set(table):
            raise unknown_name("column", name, table)
        target = dj.fit_var(
            table[explained],
            lags,
            constant=constant,
            trend=trend,
            dummies={name: _span(text) for name, text in assignments(dummies, "--dummy").items()},
            exogenous=table[given] if given else None,
            exogenous_lags=exogenous_lags,
            contemporaneous={name: split_commas([text]) for name, text in assignments(reacts, "--reacts").items()}
            or None,
        )
        uncertainty = target.bootstrap(replications, seed)
    elif read or series or trend or dummies or exogenous or reacts:
        raise RequestError("The options of the VAR and --read go with --data, not with --responses.")
    elif responses is not None:
        target = _read_responses(responses)
    result = dj.match_responses(
        loaded,
        target,
        variables=_pairs(variables, "--variables"),
        shocks=_pairs(shocks, "--shocks"),
        horizon=horizon,
        weights=weights,
        uncertainty=uncertainty,
        parameters=estimated or None,
        bounds=ranges,
        start=numbers(start, "--start"),
        starts=starts,
        seed=seed,
        regime=regime,
    )
    fits = []
    if posterior is not None:
        fits.append(result.posterior(chains=chains, draws=draws, seed=seed, progress=not quiet, device=where))
        keep_fit(fits[0], posterior, overwrite)
    if as_json:
        facts = "distance", "p_value", "converged", "on_edge", "held", "warnings", "responses"
        sampled = {"posterior": {"summary": fits[0].summary(), "converged": fits[0].converged}} if fits else {}
        say_json({"summary": result.summary()} | {name: getattr(result, name) for name in facts} | sampled)
    elif style == Style.table:
        say("\n\n".join(map(repr, [*([target] if data else []), result, *fits])))
    else:
        show(result.summary(), style=style)
    if plot is not None:
        save_plot(result.plot(*fits, labels=["model", "posterior"][: 1 + len(fits)]), plot)


def _span(text: str) -> int | str | tuple[int | str | None, int | str | None]:
    """A date, a row's number, or a pair of them in which None is an open end."""
    match [int(end) if end.isdecimal() else end or None for end in map(str.strip, text.split(":"))]:
        case [date] if date is not None:
            return date
        case [first, last]:
            return first, last
    raise RequestError("--dummy needs a date or two, as in crisis=1992Q3 or float=1993Q1:.")


def _pairs(text: str | None, flag: str) -> dict[str, str] | None:
    return assignments([item if "=" in item else f"{item}={item}" for item in split_commas([text or ""])], flag) or None


def _read_responses(path: Path) -> "pd.DataFrame":
    """Commas, tabs or semicolons may part the columns; with the last two, a comma is the decimal mark."""
    import pandas as pd
    from charset_normalizer import from_bytes

    try:
        raw = path.read_bytes()
        text = str(from_bytes(raw, cp_isolation=["utf_8", "utf_16", "cp1252"]).best() or "").lstrip("\ufeff")
        separator = max(",;\t", key=text.strip().partition("\n")[0].count)
        table = pd.read_csv(io.StringIO(text), sep=separator, dtype=str, keep_default_na=False, index_col=False)
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read the responses in {path}: {error}") from None
    table = table.rename(columns=lambda name: name.strip().lower()).map(str.strip)
    for name in {"response", "sd"} & set(table):
        cells = table[name] if separator == "," else table[name].str.replace(",", ".")
        table[name] = cells.mask(cells.str.lower().isin(["", "na", "nan"]))
    return table[(table.fillna("") != "").any(axis=1)]
