"""`matched_moments` and `method_of_moments`."""

import re
from dataclasses import replace

import numpy as np

from ...core import listing
from ...matching import match_moments
from .._estimated import GROUPS, group_of
from .._grammar import Command
from .._statements import Statement
from ._context import RANDOM_NUMBERS, Run
from ._estimates import by_group, observed_model, put_in_force
from ._solving import reporting_failure, solve_in_force

_WEIGHTS = {"optimal": "optimal", "diagonal": "optimal_diagonal", "identity_matrix": "identity"}
_REFUSED = {"penalized_estimator", "bounded_shock_support", "loglinear"}


def matched_moments(run: Run, statement: Statement) -> None:
    run.memory.moments = [line.text for line in statement.body]


def method_of_moments(run: Run, command: Command) -> None:
    """Its options are its own: none is taken from an earlier command, or left for a later one."""
    state = replace(run.script.snapshot(command.word, run.state.place), options=dict(command.options))
    method = command.options.get("mom_method", "").lower()
    if method not in ("gmm", "smm") or not run.memory.moments:
        raise state.place.error("method_of_moments needs mom_method=GMM or SMM, and a matched_moments block before it.")
    if refused := sorted(filter(state.flag, _REFUSED)):
        raise state.place.error(
            f"{listing(refused)} is not supported here. For priors, use `dj.match_moments(...).posterior()`."
        )
    stages = re.findall(r"[\w.]+", command.options.get("weighting_matrix", "diagonal optimal").lower())
    if not stages or set(stages) - _WEIGHTS.keys():
        raise state.place.error(f"weighting_matrix takes {listing(_WEIGHTS)}, and no file.")
    order = 1 if run.models.is_linear else state.count("order", 1, 1, 3)
    if method == "smm":
        run.note(RANDOM_NUMBERS + " They are pruned." * (order > 1 and not state.flag("pruning")))
    observed = observed_model(run, estimating=True, state=state)
    data = observed.data()
    searches = state.number("mode_compute") != 0
    match = match_moments(
        observed.built.model,
        data,
        run.memory.moments,
        order=order,
        simulations=state.count("simulation_multiple", 7, 1, 10_000) * (method == "smm"),
        weights=[_WEIGHTS[stage] for stage in stages],
        lags=state.count("bartlett_kernel_lag", 20),
        parameters=observed.names,
        starts=int(searches),
        seed=run.seed,
    )
    values = observed.by_key(match.params)
    table = match.summary().loc[observed.names]
    sds = dict(zip(observed.keys, table["sd"], strict=True))
    for group, title in GROUPS.items():
        own = [key for key in observed.keys if group_of(key, run.structure) == group]
        rows = [[values[key], sds[key], values[key] / sds[key]] for key in own]
        labels = [",".join(key.names) for key in own]
        run.table(
            f"Results from {method.upper()}: {title}", rows, labels, ["estimate", "s.d.", "t-stat"], 4, "parameter"
        )
    moments = np.asarray(match.moments.values)
    run.table("Comparison of moments", moments[:, :2], match.moments.coords["moment"], ["data", "model"], 7, "moment")
    test = {"j_stat": match.j_statistic, "degrees_freedom": float(match.degrees_of_freedom), "p_val": match.p_value}
    if match.degrees_of_freedom:
        run.say(f"The J statistic is {match.j_statistic:.6f}, and its p-value {match.p_value:.6f}.")
    run.workspace.store("oo_.mom", {"data_moments": moments[:, 0], "model_moments": moments[:, 1], "J_test": test})
    last = f"{method}_stage_{len(stages)}"
    run.workspace.merge("oo_.mom", {f"{last}_mode": by_group(run, values), f"{last}_std_at_mode": by_group(run, sds)})
    put_in_force(run, values)
    with reporting_failure(run):
        solve_in_force(run, order)
    run.current.model = match.model.with_parameters(match.params)
