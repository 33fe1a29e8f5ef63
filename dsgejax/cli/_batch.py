"""Commands that run many estimations: `batch` and `evaluate`."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict

import typer

from ..core import file_name, refuse_to_replace, write_atomically
from ..errors import DsgeError, RequestError
from ._common import (
    AsJson,
    DataFile,
    ModelName,
    ModelOptions,
    Overwrite,
    Presample,
    Seed,
    Settings,
    load_data,
    load_model,
)
from ._data import ReadOptions
from ._estimate import (
    Chains,
    DrawCount,
    FilterName,
    Order,
    Quiet,
    Sampler,
    Starts,
    VarLags,
    VarWeight,
    Warmup,
    default_folder,
    simulated,
    with_likelihood,
)
from ._folder import alone_in
from ._output import Format, Style, say, show
from ._platform import DeviceName, Platform, claim
from ._variants import vary

if TYPE_CHECKING:
    import pandas as pd
    from distributed import Client

    from ..core import Device, Labelled
    from ..model import Model

Folder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="By default under results/<model>.")]
ModeOnly = Annotated[bool, typer.Option("--mode", help="Find each posterior mode, and do not sample.")]
Cluster = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Of a dask cluster to run on.")]
Memory = Annotated[float, typer.Option(metavar="GB", help="Device memory for one vectorised call.")]
_MOST_SAMPLES = 1_000_000


class _Where(TypedDict):
    """Where and how visibly a batch runs."""

    checkpoint: Path
    client: "Client | None"
    progress: bool
    device: "Device"


class _Sampling(TypedDict, total=False):
    chains: int
    draws: int | None
    warmup: int | None
    sampler: str


def batch(
    context: typer.Context,
    model: ModelName,
    data: Annotated[list[Path] | None, typer.Argument(metavar="[DATA]...", help="By default the model's own.")] = None,
    read: ReadOptions = None,
    simulate: Annotated[int | None, typer.Option(metavar="PERIODS", help="Use samples drawn from the model.")] = None,
    samples: Annotated[int, typer.Option(help="The number of simulated samples.")] = 100,
    variant: Annotated[
        list[str] | None,
        typer.Option(
            metavar="CHANGES",
            help="A variant beside the model itself; may be repeated. Changes, separated by semicolons: h=0, "
            "'h~beta(0.5,0.2)', no-shock=b, no-observable=dw.",
        ),
    ] = None,
    mode: ModeOnly = False,
    out: Folder = None,
    presample: Presample = None,
    settings: Settings = None,
    options: ModelOptions = None,
    chains: Chains = 4,
    draws: DrawCount = None,
    warmup: Warmup = None,
    sampler: Sampler = "nuts",
    starts: Starts = 4,
    seed: Seed = 0,
    scheduler: Cluster = None,
    device: DeviceName = Platform.auto,
    memory: Memory = 2.0,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    style: Format = Style.table,
    as_json: AsJson = False,
    order: Order = None,
    filter_name: FilterName = None,
    dsge_var: VarWeight = None,
    var_lags: VarLags = None,
) -> None:
    """Estimate every variant on every data set, and write summary.csv and a fit for each.

    If the run is interrupted, the same command goes on from where it stopped. The exit code is 1 if any member failed.
    """
    import dsgejax as dj

    if scheduler is None:
        claim(device)
    loaded = with_likelihood(load_model(model, settings, options), order, filter_name, dsge_var, var_lags)
    folder = out or default_folder(loaded) / "batch"
    context.with_resource(alone_in(folder))
    if not overwrite and not (folder / "checkpoints").exists():
        for path in (folder / "summary.csv", folder / "fits"):
            refuse_to_replace(path, "add --overwrite")
    models = {"baseline" if variant else "": loaded} | {changes: vary(loaded, changes) for changes in variant or ()}
    tables = _tables(loaded, data or [], read, simulate, samples, seed)
    keys = {pair: " on ".join(filter(None, pair)) or loaded.name for pair in itertools.product(models, tables)}
    unread = {key: found for (_, table), key in keys.items() if isinstance(found := tables[table], DsgeError)}
    data_of = {key: found for (_, table), key in keys.items() if not isinstance(found := tables[table], DsgeError)}
    model_of = {key: models[name] for (name, _), key in keys.items() if key in data_of}
    if not data_of:
        raise next(iter(unread.values()))
    sampling = _Sampling(chains=chains, draws=draws, warmup=warmup, sampler=sampler)
    with _running(folder, scheduler, device, memory, quiet) as where:
        ran: dj.Batch[dj.Fit | dj.Mode]
        if mode:
            ran = dj.find_mode_batch(model_of, data_of, presample=presample, starts=starts, seed=seed, **where)
        else:
            ran = dj.estimate_batch(
                model_of, data_of, presample=presample, starts=starts, seed=seed, **sampling, **where
            )
        done = dj.Batch({key: unread.get(key) or ran.outcomes[key] for key in keys.values()})
        for key, fit in done.items():
            if isinstance(fit, dj.Fit):
                fit.save(folder / "fits" / f"{file_name(key)}.nc", overwrite=True)
        table = done.summary()
        if not mode:
            table["file"] = [f"fits/{file_name(key)}.nc" if key in done else "" for key in table.index]
        write_atomically(folder / "summary.csv", dj.to_csv(table))
    if style == Style.table and not as_json:
        say(repr(done))
    else:
        show(table, as_json, style)
    if done.failures:
        raise typer.Exit(1)


def evaluate(
    context: typer.Context,
    model: ModelName,
    origin: Annotated[str, typer.Option(metavar="DATE", help="The last date of the first window.")],
    data: DataFile = None,
    read: ReadOptions = None,
    horizon: Annotated[int, typer.Option(help="Periods ahead.")] = 8,
    step: Annotated[int, typer.Option(help="Periods between windows.")] = 1,
    mode: ModeOnly = False,
    out: Folder = None,
    presample: Presample = None,
    settings: Settings = None,
    options: ModelOptions = None,
    chains: Chains = 4,
    draws: DrawCount = None,
    warmup: Warmup = None,
    sampler: Sampler = "nuts",
    starts: Starts = 4,
    seed: Seed = 0,
    scheduler: Cluster = None,
    device: DeviceName = Platform.auto,
    memory: Memory = 2.0,
    overwrite: Overwrite = False,
    quiet: Quiet = False,
    style: Format = Style.table,
    as_json: AsJson = False,
) -> None:
    """Re-estimate on expanding windows, and give the forecasts' RMSE and log scores by horizon."""
    import dsgejax as dj

    if scheduler is None:
        claim(device)
    loaded = load_model(model, settings, options)
    folder = out or default_folder(loaded) / "evaluation"
    context.with_resource(alone_in(folder))
    for name in () if overwrite else ("summary", "forecasts", "errors", "log_scores", "windows"):
        refuse_to_replace(folder / f"{name}.csv", "add --overwrite")
    table = load_data(loaded, data, read)
    sampling = _Sampling() if mode else _Sampling(chains=chains, draws=draws, warmup=warmup, sampler=sampler)
    with _running(folder, scheduler, device, memory, quiet) as where:
        result = dj.evaluate_forecasts(
            loaded,
            table,
            origin=origin,
            horizon=horizon,
            step=step,
            mode=mode,
            presample=presample,
            starts=starts,
            seed=seed,
            **sampling,
            **where,
        )
        tables = {name: getattr(result, name) for name in ("forecasts", "errors", "log_scores")}
        for name, content in (tables | {"windows": result.batch.summary(), "summary": result.summary()}).items():
            write_atomically(folder / f"{name}.csv", dj.to_csv(content))
    show(result.summary(), as_json, style)
    if result.batch.failures:
        raise typer.Exit(1)


def _tables(
    model: "Model", paths: list[Path], read: list[str] | None, periods: int | None, samples: int, seed: int
) -> "dict[str, pd.DataFrame | Labelled | DsgeError]":
    """Each data set by name; for a file that cannot be read, its error."""
    if periods is not None:
        if paths:
            raise RequestError("Give data files or --simulate, not both.")
        if not 1 <= samples <= _MOST_SAMPLES:
            raise RequestError(f"--samples must lie between 1 and {_MOST_SAMPLES:,}, not at {samples:,}.")
        drawn = simulated(model, periods, seed, samples)
        return {str(draw): drawn.sel(draw=draw) for draw in drawn.coords["draw"]}
    tables: dict[str, pd.DataFrame | Labelled | DsgeError] = {} if paths else {"": load_data(model, None, read)}
    stems = [path.stem for path in paths]
    for path in paths:
        name = path.stem if stems.count(path.stem) == 1 else str(path)
        try:
            tables[name] = load_data(model, path, read)
        except DsgeError as error:
            tables[name] = error
    return tables


@contextmanager
def _running(folder: Path, scheduler: str | None, platform: Platform, memory: float, quiet: bool) -> Iterator[_Where]:
    """The options for where a batch runs. Its checkpoints are removed once all that follows has succeeded."""
    from ..batches import require_dask
    from ..core import Device

    checkpoints = folder / "checkpoints"
    client = None
    if scheduler is not None:
        try:
            client = require_dask().Client(scheduler)
        except (OSError, ValueError) as error:
            raise RequestError(f"Cannot reach the dask scheduler {scheduler}: {error}") from None
    device = Device(memory=1e9 * memory, cores=1 if client else None, platform=platform.value)
    try:
        yield _Where(checkpoint=checkpoints, client=client, progress=not quiet, device=device)
    finally:
        if client is not None:
            client.close()
    for path in checkpoints.glob("*.npz"):
        path.unlink()
    if checkpoints.is_dir() and not any(checkpoints.iterdir()):
        checkpoints.rmdir()
