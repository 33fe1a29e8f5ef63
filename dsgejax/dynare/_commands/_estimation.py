"""`estimation`: the posterior at the initial values, its mode, and NUTS in place of Metropolis."""

import contextlib
import io
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import DsgeError, EstimationError
from ...filtering import log_likelihood
from ...inference import Mode, find_mode, log_posterior, marginal_likelihood
from ...model import Model
from .._estimated import Key
from .._estimation import is_series
from .._grammar import Command
from .._state import State
from ._context import Run
from ._estimates import GROUPS, Observed, by_group, group_of, observed_model, put_in_force
from ._forecast import forecast_from_data
from ._posterior import report_posterior, sample_posterior
from ._smoothing import smooth_in_force
from ._solving import linearize, reporting_failure, solve_in_force
from ._steady import settle

if TYPE_CHECKING:
    import pandas as pd

_SEARCHES = 4


def estimation(run: Run, command: Command) -> None:
    state = run.script.snapshot(run.state.word, run.state.place)
    if state.count("order", 1, 1, 1000) > 1 and not run.models.is_linear:
        raise state.place.error("estimation is at first order only. Remove the option order.")
    names = run.variables(command.names)
    series = [name for name in ("nobs", "first_obs") if is_series(state, name)]
    if len(series) > 1:
        raise state.place.error("nobs and first_obs cannot both be lists. Make one of them a number.")
    if series:
        _estimate_each(run, state, series[0], names)
    else:
        observed = observed_model(run, estimating=True, state=state)
        _estimate(run, observed, observed.data(), names, None)


def _estimate_each(run: Run, state: State, option: str, names: list[str]) -> None:
    """Growing or rolling samples. Their modes are found as a batch, and each one's `oo_` is kept."""
    from ...batches import find_mode_batch

    counts = sorted({int(count) for count in state.numbers(option)})
    members = {
        count: observed_model(run, estimating=True, state=replace(state, options=state.options | {option: str(count)}))
        for count in counts
    }
    # One structure serves them all, so that what is compiled for it is shared.
    shared = members[counts[-1]].built.model
    models = {count: shared.changed(sample=member.built.model.sample) for count, member in members.items()}
    samples = {count: member.data() for count, member in members.items()}
    modes = {}
    if _searches(run, members[counts[-1]]):
        prior = _has_priors(run)
        found = find_mode_batch(models, samples, prior=prior, starts=_SEARCHES, seed=run.seed, progress=run.shows)
        modes = {count: found[count] for count in counts}
    kept: list[object] = [None] * counts[-1]
    for count, member in members.items():
        run.say(f"The sample with {option}={count}:")
        observed = member._replace(built=member.built._replace(model=models[count]))
        _estimate(run, observed, samples[count], names, modes.get(count))
        run.workspace.mirror()
        kept[count - 1] = run.workspace.field("oo_")
    run.workspace.assign("oo_recursive_", run.workspace.row_of_cells(kept))


def _has_priors(run: Run) -> bool:
    return any(entry.shape for entry in run.state.estimated.entries.values())


def _searches(run: Run, observed: Observed) -> bool:
    return bool(observed.keys) and run.state.number("mode_compute") != 0


def _estimate(run: Run, observed: Observed, data: "pd.DataFrame", names: list[str], mode: Mode | None) -> None:
    state = run.state
    model = observed.built.model
    run.workspace.store("options_.nobs", float(len(data)))
    run.workspace.store("options_.first_obs", float(state.numbers("first_obs")[-1] if state.flag("first_obs") else 1))
    values = observed.by_key(model.parameters)
    put_in_force(run, values)
    with reporting_failure(run):
        settle(run, linearize(run))
    _initial_value(run, model, data)
    point = "posterior_mode" if _has_priors(run) else "mle_mode"
    if _searches(run, observed):
        mode = mode or find_mode(
            model, data, prior=_has_priors(run), starts=_SEARCHES, seed=run.seed, progress=run.shows
        )
        values = observed.by_key(mode.params)
        _report_mode(run, observed, mode, point)
    elif state.flag("mode_file") and values:
        run.workspace.store(f"oo_.{point}", by_group(run, values))
        run.workspace.store("oo_.posterior.optimization.mode", np.array(list(values.values())))
    if mode or state.flag("mode_file"):
        run.memory.estimates[point] = values
    fit = None
    if _has_priors(run) and (state.count("mh_replic", 20_000, 0, 10**12) or state.flag("load_mh_file")):
        fit = sample_posterior(run, observed, data, mode)
        values = run.memory.estimates["posterior_mean"]
    put_in_force(run, values)
    at_estimate = model.with_parameters(dict(zip(observed.names, values.values(), strict=True)))
    with reporting_failure(run):
        solved = solve_in_force(run)
    if fit is not None:
        report_posterior(run, observed, fit, solved.layout, names)
    elif mode or any(map(state.flag, ("smoother", "mode_file"))) or state.flag("forecast"):
        horizon = state.count("forecast", 0, 0, 100_000)
        smoothed = smooth_in_force(run, observed.built._replace(model=at_estimate), data, solved, names, horizon)
        if horizon:
            forecast_from_data(run, solved, smoothed, names)
    run.current.model = at_estimate
    run.current.estimate = fit or mode


def _initial_value(run: Run, model: Model, data: "pd.DataFrame") -> None:
    density = log_posterior if _has_priors(run) else log_likelihood
    try:
        value = float(density(model, None, data, model.sample.presample))
    except DsgeError as error:
        raise type(error)(f"{run.state.place}: at the initial values: {error}") from None
    kind = "posterior" if _has_priors(run) else "likelihood"
    if not math.isfinite(value):
        outside = [
            name for name, prior in model.priors.items() if not np.isfinite(prior.log_prob(model.parameters[name]))
        ]
        cause = f"{', '.join(outside)} lies outside its prior or its bounds" if outside else "a restriction is broken"
        raise EstimationError(f"{run.state.place}: the initial values have a {kind} of zero, because {cause}.")
    run.workspace.store("oo_.likelihood_at_initial_parameters", -value)
    run.say(f"Initial value of the log {kind}: {value:.4f}")


def _report_mode(run: Run, observed: Observed, mode: Mode, point: str) -> None:
    names = observed.names
    covariance = np.asarray(mode.covariance.sel(parameter=names, other=names).values)
    values = observed.by_key(mode.params)
    sds = dict(zip(observed.keys, np.sqrt(covariance.diagonal()).tolist(), strict=True))
    height = mode.log_posterior if mode.uses_prior else mode.log_likelihood
    vector = np.array(list(values.values()))
    fields = {point: by_group(run, values), point.replace("mode", "std_at_mode"): by_group(run, sds)}
    run.workspace.merge("oo_", fields)
    run.workspace.store("oo_.posterior.optimization", {"mode": vector, "Variance": covariance, "log_density": height})
    for group, title in GROUPS.items():
        own = {key: name for key, name in zip(observed.keys, names, strict=True) if group_of(run, key) == group}
        labels = [",".join(key.names) for key in own]
        if mode.uses_prior:
            priors = mode.model.priors
            rows = [[priors[name].mean, values[key], sds[key], priors[name].sd] for key, name in own.items()]
            labels = [f"{label} ({priors[name].kind})" for label, name in zip(labels, own.values(), strict=True)]
            columns = ["prior mean", "mode", "s.d.", "prior s.d."]
        else:
            rows = [[values[key], sds[key], values[key] / sds[key]] for key in own]
            columns = ["estimate", "s.d.", "t-stat"]
        heading = "Results from posterior maximization" if mode.uses_prior else "Results from maximum likelihood"
        run.table(f"{heading}: {title}", rows, labels, columns, 4, "parameter")
    run.say(f"Log {'posterior' if mode.uses_prior else 'likelihood'} at the mode: {height:.6f}")
    if mode.uses_prior:
        laplace = math.nan
        with contextlib.suppress(DsgeError):  # a mode on a bound has none, and says so itself
            laplace = marginal_likelihood(mode).value
        run.workspace.store("oo_.MarginalDensity.LaplaceApproximation", laplace)
        run.say(f"Log data density [Laplace approximation] is {laplace:.6f}.")
    _keep_mode_file(run, observed, vector, covariance, height)


def _keep_mode_file(run: Run, observed: Observed, vector: np.ndarray, covariance: np.ndarray, height: float) -> None:
    from scipy.io import savemat

    labels = np.array([[mode_file_name(run, key)] for key in observed.keys], dtype=object)
    content = {"xparam1": vector[:, None], "parameter_names": labels, "fval": -height}
    if np.isfinite(covariance).all():
        content["hh"] = np.linalg.inv(covariance)
    buffer = io.BytesIO()
    savemat(buffer, content)
    run.files[f"{run.results.name}_mode.mat"] = buffer.getvalue()
    run.state.saved_modes[f"{run.results.name}_mode"] = dict(zip(observed.keys, vector.tolist(), strict=True))


def mode_file_name(run: Run, key: Key) -> str:
    return f"corr {', '.join(key.names)}" if key.word == "corr" else key.names[0]
