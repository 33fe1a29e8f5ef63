"""`matched_moments` and `method_of_moments`."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ...core import listing
from ...filtering import long_run_covariance
from ...matching import MomentMatch, match_moments
from ...matlab import MatlabError
from ...model import MomentConditions, read_products
from .._estimated import GROUPS, group_of
from .._globals import Fields
from .._grammar import Command
from .._mode_file import saved_variables
from .._options import unknown
from .._state import State
from .._statements import Statement
from .._vocabulary import MOMENT_OPTIONS
from ._context import RANDOM_NUMBERS, THIRD_ORDER_LAGS, Run
from ._estimates import Observed, by_group, has_priors, observed_model, put_in_force
from ._solving import reporting_failure, solve_in_force

_KINDS = {"optimal": "optimal", "diagonal": "optimal_diagonal"}
_SHOCK_BOUND = 2.0


class _Scales(NamedTuple):
    """Dynare weighs by the inverse covariance of one period's products, and `match_moments` by that of their mean."""

    periods: float
    """The data's length, less what the noise of a simulation costs."""
    factor: float
    """weighting_matrix_scaling_factor."""
    lags: int


class _Inference(NamedTuple):
    sds: np.ndarray
    j_statistic: float


def matched_moments(run: Run, statement: Statement) -> None:
    run.memory.moments = [line.text for line in statement.body]


def method_of_moments(run: Run, command: Command) -> None:
    """Its options are its own: none is taken from an earlier command, or left for a later one."""
    state = replace(run.script.snapshot(command.word, run.state.place), options=dict(command.options))
    method = _method(run, state)
    order = 1 if run.models.is_linear else state.count("order", 1, 1, 3)
    if order == 3 and method == "gmm":
        run.note(THIRD_ORDER_LAGS)
    observed = observed_model(run, estimating=True, state=state)
    model = observed.built.model
    data = observed.data()
    simulations = state.count("simulation_multiple", 7, 1, 10_000) * (method == "smm")
    scales = _Scales(
        periods=len(data) / (1 + (simulations and 1 / simulations)),
        factor=state.real("weighting_matrix_scaling_factor", 1.0, 1e-300),
        lags=state.count("bartlett_kernel_lag", MomentConditions.lags),
    )
    count = len(read_products(run.memory.moments, model.observables, model.sample.demean))
    names = re.findall(r"[^\s,;'\"\[\]{}]+", state.options.get("weighting_matrix", "diagonal optimal")) or [""]
    is_penalized = has_priors(run) and any(math.isfinite(prior.sd) for prior in model.priors.values())
    if is_penalized:
        run.note(
            "As in Dynare, the priors add a penalty: each counts as a normal with its mean and standard deviation."
        )
    match = match_moments(
        model,
        data,
        run.memory.moments,
        order=order,
        simulations=simulations,
        burn_in=state.count("burnin", MomentConditions.burn_in),
        shock_bound=_SHOCK_BOUND if simulations and state.flag("bounded_shock_support") else None,
        pruning=not simulations or state.flag("pruning"),
        weights=[_KINDS.get(name.lower()) or scales.periods * _matrix(run, state, name, count) for name in names],
        lags=scales.lags,
        penalty=is_penalized * scales.periods / scales.factor,
        parameters=observed.names,
        starts=int(state.number("mode_compute") != 0 or any(state.numbers("additional_optimizer_steps"))),
        seed=state.count("seed", run.seed, 0, 2**32),
    )
    run.workspace.discard("oo_", "mom")
    for number, (stage, name) in enumerate(zip((*match.earlier, match), names, strict=True), 1):
        found = _as_in_dynare(stage, scales, is_efficient=number > 1 and name.lower() == "optimal")
        _report_stage(run, observed, stage, found.sds, f"{method}_stage_{number}")
    _report_moments(run, match, scales, found.j_statistic)
    if match.degrees_of_freedom and (is_penalized or names[-1].lower() != "optimal"):
        run.note(
            f"Dynare's J test holds under optimal weights without a penalty. The one that allows for these weights "
            f"gives {match.j_statistic:.6f} with {match.degrees_of_freedom} degrees of freedom, and a p-value of "
            f"{match.p_value:.6f}."
        )
    put_in_force(run, observed.by_key(match.params))
    with reporting_failure(run):
        solve_in_force(run, order)
    run.current.model = match.model.with_parameters(match.params)


def _method(run: Run, state: State) -> str:
    method = state.options.get("mom_method", "").lower()
    if method not in ("gmm", "smm") or not run.memory.moments:
        raise state.place.error(
            "method_of_moments needs mom_method=GMM or SMM, and a matched_moments block before it."
            + " Responses are matched by `dsgejax match`." * (method == "irf_matching")
        )
    if state.flag("loglinear"):
        raise state.place.error("method_of_moments has no option loglinear. Write the model in logs.")
    if others := sorted(state.options.keys() - MOMENT_OPTIONS):
        run.warn(unknown(f"the option {listing(others, 20)} of method_of_moments", state.place))
    if method == "smm":
        run.note(RANDOM_NUMBERS + " Unlike Dynare's, the standard errors and the J test allow for their noise.")
    return method


def _matrix(run: Run, state: State, name: str, count: int) -> np.ndarray:
    if name.lower() == "identity_matrix":
        return np.eye(count)
    file = name if name.lower().endswith(".mat") else f"{name}.mat"
    try:
        saved = saved_variables(state, run.workspace.matlab.files, file, {"weighting_matrix"}) or {}
        return np.atleast_2d(np.asarray(saved["weighting_matrix"], dtype=float))
    except (MatlabError, OSError, KeyError, TypeError, ValueError):
        raise state.place.error(
            f"weighting_matrix takes {listing([*_KINDS, 'identity_matrix'])}, or a MAT-file that holds a matrix named "
            f"weighting_matrix. {name!r} is none of these."
        ) from None


def _terms(match: MomentMatch) -> np.ndarray:
    return np.asarray(match.products.fillna(match.products.mean()))


def _gaps(match: MomentMatch) -> np.ndarray:
    return np.asarray(match.moments.sel(statistic="data").values - match.moments.sel(statistic="model").values)


def _as_in_dynare(match: MomentMatch, scales: _Scales, is_efficient: bool) -> _Inference:
    """Its errors leave out any penalty. Unless the weights are efficient, the noise is measured around the model."""
    weights, jacobian, gaps = np.asarray(match.weights.values), np.asarray(match.jacobian.values), _gaps(match)
    errors = _terms(match) - match.moments.sel(statistic="model").values
    noise = np.asarray(long_run_covariance(errors, min(scales.lags, len(errors)))) / scales.periods
    root = np.linalg.cholesky(weights).T
    size = np.linalg.norm(root @ jacobian, axis=0)
    scaled = root @ jacobian / np.where(size > 0, size, 1.0)
    sds = np.full(len(size), np.nan)
    if np.linalg.matrix_rank(scaled, 1e-9) == len(size):
        influence = np.linalg.pinv(scaled) / size[:, None]
        spread = np.eye(len(gaps)) if is_efficient else root @ noise @ root.T
        sds = np.sqrt(np.diag(influence @ spread @ influence.T))
    if is_efficient:
        return _Inference(sds, match.distance)
    sd = np.sqrt(noise.diagonal())
    misfit = gaps / sd @ np.linalg.lstsq(noise / np.outer(sd, sd), gaps / sd, rcond=1e-15)[0]
    return _Inference(sds, float(match.distance - gaps @ weights @ gaps + misfit))


def _report_stage(run: Run, observed: Observed, match: MomentMatch, sds: np.ndarray, label: str) -> None:
    values = observed.by_key(match.params)
    errors = observed.by_key(dict(zip(match.params, sds, strict=True)))
    for group, title in GROUPS.items():
        own = [key for key in observed.keys if group_of(key, run.structure) == group]
        rows = [[values[key], errors[key], values[key] / errors[key]] for key in own]
        heading = f"Results from {label[:3].upper()}, stage {label.rpartition('_')[2]}: {title}"
        run.table(heading, rows, [",".join(key.names) for key in own], ["estimate", "s.d.", "t-stat"], 4, "parameter")
    fields = {f"{label}_mode": by_group(run, values), f"{label}_std_at_mode": by_group(run, errors)}
    run.workspace.merge("oo_.mom", fields)


def _report_moments(run: Run, match: MomentMatch, scales: _Scales, j_statistic: float) -> None:
    moments = np.asarray(match.moments.values)[:, :2]
    run.table("Comparison of moments", moments, match.moments.coords["moment"], ["data", "model"], 7, "moment")
    root = np.linalg.cholesky(np.asarray(match.weights.values) / scales.periods).T
    fields: Fields = {"data_moments": moments[:, 0], "model_moments": moments[:, 1], "m_data": _terms(match)}
    fields |= {"Sw": root, "Q": scales.factor * float(np.sum((root @ _gaps(match)) ** 2))}
    if (spare := len(moments) - len(match.params)) > 0:
        p_value = float(chdtrc(spare, j_statistic))
        fields["J_test"] = {"j_stat": j_statistic, "degrees_freedom": float(spare), "p_val": p_value}
        run.say(f"The J statistic is {j_statistic:.6f}, and its p-value {p_value:.6f}.")
    run.workspace.merge("oo_.mom", fields)
