"""`estimation`: the posterior at the initial values, its mode, and NUTS in place of Metropolis."""

import contextlib
import io
import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...core import listing
from ...errors import DsgeError, EstimationError
from ...filtering import KALMAN, choose_filter, log_likelihood
from ...inference import Mode, broken_priors, find_mode, log_posterior, marginal_likelihood, mode_check
from ...model import Model
from ...solution import solve
from .._estimated import GROUPS, Key, group_of
from .._estimation import first_row, is_series
from .._grammar import Command
from .._mode_file import name_in_mode_file
from .._state import State
from ._context import Run
from ._dsge_var import report_var
from ._estimates import Observed, by_group, has_priors, observed_model, put_in_force
from ._forecast import forecast_from_data, nonlinear_forecast
from ._posterior import report_posterior, sample_posterior
from ._regimes import filtered_regimes
from ._smoothing import is_nonlinear, smooth_in_force
from ._solving import linearize, reporting_failure, solve_in_force
from ._steady import settle

if TYPE_CHECKING:
    import pandas as pd

_SEARCHES = 4


def estimation(run: Run, command: Command) -> None:
    state = run.script.snapshot(run.state.word, run.state.place)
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
        prior = has_priors(run)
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


def _searches(run: Run, observed: Observed) -> bool:
    return bool(observed.keys) and run.state.number("mode_compute") != 0


def _estimate(run: Run, observed: Observed, data: "pd.DataFrame", names: list[str], mode: Mode | None) -> None:
    state = run.state
    model = observed.built.model
    run.workspace.store("options_.nobs", float(len(data)))
    run.workspace.store("options_.first_obs", float(first_row(state)))
    values = observed.by_key(model.parameters)
    put_in_force(run, values)
    with reporting_failure(run):
        settle(run, linearize(run))
    _tell_of_filter(run, model)
    height = _initial_value(run, model, data)
    if model.constraints:
        filtered_regimes(run, model, data)
    point = "posterior_mode" if has_priors(run) else "mle_mode"
    if _searches(run, observed):
        mode = mode or find_mode(
            model, data, prior=has_priors(run), starts=_SEARCHES, seed=run.seed, progress=run.shows
        )
        values = observed.by_key(mode.params)
        covariance = np.asarray(mode.covariance.sel(parameter=observed.names, other=observed.names).values)
        height = mode.log_posterior if mode.uses_prior else mode.log_likelihood
        _report_mode(run, observed, values, covariance, height, point)
        _report_laplace(run, _laplace(mode))
        _keep_mode_file(run, observed, np.array(list(values.values())), covariance, height)
    elif state.flag("mode_file") and values:
        covariance = _inverse(observed.hessian, len(values))
        _report_mode(run, observed, values, covariance, height, point)
        if np.isfinite(covariance).all():
            _report_laplace(run, height + np.linalg.slogdet(2 * np.pi * covariance)[1] / 2)
    if mode or state.flag("mode_file"):
        run.memory.estimates[point] = values
        if model.sample.var and has_priors(run):
            report_var(run, model.with_parameters(dict(zip(observed.names, values.values(), strict=True))), data)
    if state.flag("mode_check") and values:
        width = min(state.real("mode_check_neighbourhood_size", 0.5, 1e-12), 1e6)
        points = state.count("mode_check_number_of_points", 20, 3, 1000)
        run.current.mode_check = mode_check(mode or model, data=data, width=width, points=points)
    fit = None
    if has_priors(run) and (state.count("mh_replic", 20_000, 0, 10**12) or state.flag("load_mh_file")):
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
        if horizon and is_nonlinear(model):
            nonlinear_forecast(run, solve(at_estimate, order=model.sample.order), data, names, horizon)
        elif horizon:
            forecast_from_data(run, solved, smoothed, names)
    run.current.model = at_estimate
    run.current.estimate = fit or mode


def _tell_of_filter(run: Run, model: Model) -> None:
    state = run.state
    if (chosen := choose_filter(model)).name != KALMAN:
        run.note(f"The model meets the data by {chosen}.")
    if chosen.order > 1 and not (state.flag("pruning") or state.flag("particle_pruning")):
        run.warn(f"{state.place}: the solution that meets the data is pruned. Without pruning, Dynare's is not.")
    if chosen.order > 1 and state.number("nonlinear_filter_initialization") == 3:
        run.warn(f"{state.place}: nonlinear_filter_initialization=3 is ignored. The state starts as a stationary one.")


def _initial_value(run: Run, model: Model, data: "pd.DataFrame") -> float:
    weighed = model if has_priors(run) else model.changed(priors={})
    density = log_posterior if weighed.priors or model.sample.has_system_priors else log_likelihood
    try:
        value = float(density(weighed, None, data, model.sample.presample))
    except DsgeError as error:
        raise type(error)(f"{run.state.place}: at the initial values: {error}") from None
    kind = "posterior" if has_priors(run) else "likelihood"
    if not math.isfinite(value):
        outside = [
            name
            for name, prior in model.priors.items()
            if not (prior.lower <= (start := model.parameters[name]) <= prior.upper and prior.log_prob(start) > -np.inf)
        ]
        broken = broken_priors(solve(model, check=False)) or ["a restriction"]
        cause = f"{listing(outside)} lies outside its prior or its bounds" if outside else f"{broken[0]} rules them out"
        raise EstimationError(f"{run.state.place}: the initial values have a {kind} of zero, because {cause}.")
    run.workspace.store("oo_.likelihood_at_initial_parameters", -value)
    run.say(f"Initial value of the log {kind}: {value:.4f}")
    return value


def _inverse(hessian: np.ndarray | None, size: int) -> np.ndarray:
    is_sound = hessian is not None and np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian).min() > 0
    return np.linalg.inv(hessian) if hessian is not None and is_sound else np.full((size, size), np.nan)


def _report_mode(
    run: Run, observed: Observed, values: dict[Key, float], covariance: np.ndarray, height: float, point: str
) -> None:
    names = observed.names
    uses_prior = has_priors(run)
    sds = dict(zip(observed.keys, np.sqrt(covariance.diagonal()).tolist(), strict=True))
    vector = np.array(list(values.values()))
    fields = {point: by_group(run, values), point.replace("mode", "std_at_mode"): by_group(run, sds)}
    run.workspace.merge("oo_", fields)
    run.workspace.store("oo_.posterior.optimization", {"mode": vector, "Variance": covariance, "log_density": height})
    for group, title in GROUPS.items():
        own = {
            key: name for key, name in zip(observed.keys, names, strict=True) if group_of(key, run.structure) == group
        }
        labels = [",".join(key.names) for key in own]
        if uses_prior:
            priors = observed.built.model.priors
            rows = [[priors[name].mean, values[key], sds[key], priors[name].sd] for key, name in own.items()]
            labels = [f"{label} ({priors[name].kind})" for label, name in zip(labels, own.values(), strict=True)]
            columns = ["prior mean", "mode", "s.d.", "prior s.d."]
        else:
            rows = [[values[key], sds[key], values[key] / sds[key]] for key in own]
            columns = ["estimate", "s.d.", "t-stat"]
        heading = "Results from posterior maximization" if uses_prior else "Results from maximum likelihood"
        run.table(f"{heading}: {title}", rows, labels, columns, 4, "parameter")
    run.say(f"Log {'posterior' if uses_prior else 'likelihood'} at the mode: {height:.6f}")


def _laplace(mode: Mode) -> float:
    with contextlib.suppress(DsgeError):  # a mode on a bound has none, and says so itself
        return marginal_likelihood(mode).value if mode.uses_prior else math.nan
    return math.nan


def _report_laplace(run: Run, laplace: float) -> None:
    if has_priors(run):
        run.workspace.store("oo_.MarginalDensity.LaplaceApproximation", laplace)
        run.say(f"Log data density [Laplace approximation] is {laplace:.6f}.")


def _keep_mode_file(run: Run, observed: Observed, vector: np.ndarray, covariance: np.ndarray, height: float) -> None:
    from scipy.io import savemat

    labels = np.array([[name_in_mode_file(key)] for key in observed.keys], dtype=object)
    content = {"xparam1": vector[:, None], "parameter_names": labels, "fval": -height}
    if np.isfinite(covariance).all():
        content["hh"] = np.linalg.inv(covariance)
    buffer = io.BytesIO()
    savemat(buffer, content)
    run.files[f"{run.results.name}_mode.mat"] = buffer.getvalue()
    run.state.saved_modes[f"{run.results.name}_mode"] = dict(zip(observed.keys, vector.tolist(), strict=True))
