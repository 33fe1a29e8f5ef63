"""`identification`, `dynare_sensitivity` and `model_comparison`."""

import re
from pathlib import Path

import numpy as np
import scipy.special

from ...analysis import Draws, statuses
from ...core import Status, listing
from ...matlab import MatlabError, get_field, to_value
from ...model import Model
from ...sensitivities import global_sensitivity
from ...sensitivities import identification as identify
from .._grammar import Command, parse_options
from .._statements import Statement
from ._context import Run
from ._estimates import observed_model, use_parameter_set

_DENSITIES = {"laplace": "LaplaceApproximation", "modifiedharmonicmean": "ModifiedHarmonicMean"}
_RANGE_TAIL = 1e-10  # of a prior, beyond the range from which Dynare draws uniformly


def identification(run: Run, command: Command) -> None:
    local = run.local(command)
    estimated = run.state.estimated.entries
    observed = observed_model(run, estimating=True)
    model = observed.built.model
    point = command.options.get("parameter_set", "prior_mean" if any(e.shape for e in estimated.values()) else "")
    if point == "prior_mean":
        model = model.with_parameters({name: prior.mean for name, prior in model.priors.items()})
    elif point:
        use_parameter_set(run, point, ())
        values = observed_model(run, estimating=False).built.model.parameters
        model = model.with_parameters({name: values[name] for name in model.priors if name in values})
    used = model.used_parameters()
    names = observed.names or [
        name for name, value in model.parameters.items() if name in used and (value or name in run.structure.kinds)
    ]
    found = identify(
        model, parameters=names, periods=local.count("periods", 300, 2), lags=local.count("ar", 10, 0, 1000)
    )
    run.current.model = model
    table = found.summary().select_dtypes("number")
    title = f"Identification at {point.replace('_', ' ') or 'the starting values'}"
    run.table(title, table.to_numpy(), table.index, table.columns, 4, "parameter")
    run.say(found.verdict())
    run.workspace.store("oo_.identification", {"rank": float(found.rank), "unidentified": list(found.unidentified)})
    if local.count("prior_mc", 1) > 1:
        run.warn(f"{local.place}: prior_mc is not applied. Identification is checked at one point.")


def dynare_sensitivity(run: Run, command: Command) -> None:
    local = run.local(command)
    model = observed_model(run, estimating=True, observing=False).built.model
    if not model.priors:
        raise local.place.error(
            "dynare_sensitivity needs an estimated_params block, for the parameters and their ranges."
        )
    run.current.model = model
    count = local.count("nsam", 2048, 2, 1_000_000)
    if local.number("stab") != 0:
        _map_stability(run, model, count, uniformly=local.number("prior_range") != 0)
    if local.flag("redform") or local.flag("morris"):
        _map_reduced_form(run, model, local.names("namendo"), count)
    if local.flag("identification"):
        identification(run, command._replace(options={}))
    if others := [name for name in ("rmse", "ppost", "neighborhood_width") if local.flag(name)]:
        run.warn(f"{local.place}: {listing(others)} is not computed. Try `dj.global_sensitivity` on a fit.")


def _map_stability(run: Run, model: Model, count: int, uniformly: bool) -> None:
    """Monte Carlo filtering (Ratto, 2008): which parameters tell the solvable draws from the others."""
    from scipy.stats import ks_2samp, qmc

    points = qmc.Sobol(len(model.priors), seed=run.seed).random_base2(int(np.ceil(np.log2(count))))[:count]
    values = {}
    for (name, prior), column in zip(model.priors.items(), points.T, strict=True):
        low, high = prior.quantile([_RANGE_TAIL, 1 - _RANGE_TAIL]) if prior.proper else (prior.lower, prior.upper)
        if not np.isfinite(high - low):
            raise run.state.place.error(f"{name} has no finite range to draw from. Give it bounds.")
        # The range of a standard deviation's prior is vast, and has no bearing on stability.
        is_even = (uniformly and name in run.structure.kinds) or not prior.proper
        values[name] = low + (high - low) * column if is_even else prior.quantile(column)
    codes = statuses(model, Draws(model, values).vectors())
    shares = {str(Status(code)): 100 * np.mean(codes == code) for code in sorted({0, *codes.tolist()})}
    run.table("Stability mapping", list(shares.values()), shares, ["percent of the draws"], 1, "outcome")
    run.workspace.store("oo_.gsa.stable_share", np.mean(codes == 0))
    if 0 < np.sum(codes == 0) < count:
        tests = {name: ks_2samp(draws[codes == 0], draws[codes != 0]) for name, draws in values.items()}
        rows = [[test.statistic, test.pvalue] for test in tests.values()]
        title = "Smirnov statistics: the draws with a unique stable solution against the others"
        run.table(title, rows, tests, ["d-stat", "p-value"], 3, "parameter")


def _map_reduced_form(run: Run, model: Model, names: list[str], count: int) -> None:
    names = run.variables(names)
    found = global_sensitivity(lambda solution: solution.impact.sel(variable=names), model, draws=count, seed=run.seed)
    total = found.indices.sel(measure="total")
    labels = [f"{name}, {shock}" for name in names for shock in model.shocks]
    run.table("Total Sobol indices of the impact coefficients", total.values, labels, model.priors, 3, "coefficient")


def model_comparison(run: Run, statement: Statement) -> None:
    place = statement.line.place
    run.begin(statement.word)
    method = parse_options(statement.line).get("marginal_density", "laplace").lower()
    if method not in _DENSITIES:
        raise place.error("marginal_density is laplace or modifiedharmonicmean.")
    listed = re.sub(r"^\w+\s*(\(\s*marginal_density[^)]*\))?", "", statement.line.text, flags=re.I)
    entries = re.findall(r"""['"]?([^\s,()'"]+)['"]?\s*(?:\(\s*([0-9.eE+-]+)\s*\))?""", listed)
    try:
        odds = np.array([float(weight or 1) for _, weight in entries])
    except ValueError:
        raise place.error("a model's prior probability must be a number.") from None
    if not len(odds) or not (odds > 0).all():
        raise place.error("model_comparison needs the names of models, each with a positive probability or none.")
    files = [Path(name.replace("\\", "/")) for name, _ in entries]
    densities = np.array([_marginal_density(run, file, _DENSITIES[method]) for file in files])
    prior = odds / odds.sum()
    columns = {
        "Prior": prior,
        "Log_Marginal_Density": densities,
        "Bayes_Ratio": np.exp(np.minimum(densities - densities[0], 700)) * prior / prior[0],
        "Posterior_Model_Probability": scipy.special.softmax(densities + np.log(prior)),
    }
    table = np.transpose(list(columns.values()))
    names = [file.stem for file in files]
    by_model = {name: dict(zip(columns, row, strict=True)) for name, row in zip(names, table, strict=True)}
    run.workspace.store("oo_.Model_Comparison", by_model)
    run.table(f"Model comparison ({_DENSITIES[method]})", table, names, columns, 6, "model")


def _marginal_density(run: Run, file: Path, field: str) -> float:
    """From this run, or from the other model's results as Dynare or dsgejax left them."""
    name = file.stem
    found = run.workspace.field("oo_") if name == run.results.name else None
    folders = [file.parent / name / "Output", file.parent, file.parent / "results" / name]
    folders += [] if run.folder is None else [run.folder.resolve().parent / name]
    paths = [folder / f"{name}_results.mat" for folder in folders]
    existing = [full for path in paths if (full := run.script.path.parent / path).is_file()]
    if found is None and existing:
        newest = max(existing, key=lambda path: path.stat().st_mtime)
        try:
            found = get_field(run.workspace.matlab.call("load", [to_value(str(newest.resolve()))], 1)[0], "oo_")
        except MatlabError as error:
            raise run.state.place.error(f"cannot read {newest.name}: {error}.") from None
    if (value := get_field(found, f"MarginalDensity.{field}")) is None:
        raise run.state.place.error(f"the results of {name} hold no {field}. Estimate that model first.")
    return float(run.workspace.numbers(value, f"the {field} of {name}").flat[0])
