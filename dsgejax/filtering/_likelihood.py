"""The exact Gaussian log likelihood."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .. import native
from ..core import STATUS_TANGENT, Data, Floats, Status, compiled, first_failure, is_traced
from ..linalg import inverse, whitener
from ..model import Initial, Model, Params, Structure
from ..solution import Rule, require_model, solve_rule
from ._bounds import warn_of_bounds
from ._choice import JOINT, KALMAN, PARTICLE, choose_filter, with_filter
from ._departures import mixing_by_period
from ._doubling import BLOCK, Run
from ._failures import raise_likelihood_failure
from ._kernel import evaluate_in_kernel
from ._nonlinear import other_likelihood
from ._observations import UNSTATED, Observations, Schedule, observe
from ._start import PREDICTED, initial_belief, opening_rule, shift_at_break
from ._state_space import Belief, StateSpace, forecast, state_space, update
from ._timeline import detrended

# Each run costs compile time, so only the longest few take the fast path.
_MOST_RUNS = 5
_SHORTEST_RUN = 3 * BLOCK


def log_likelihood(
    model: Model,
    params: Params | None,
    data: Data,
    presample: int = UNSTATED,
    *,
    initial: Initial | None = None,
    order: int | None = None,
    filter: str | None = None,
) -> Array:
    """The log likelihood of a sample: for a linear model the exact one, by the Kalman filter. It can be differentiated.

    Args:
        model: one with observables.
        params: values by name, which override the model's defaults; or None.
        data: its columns are matched to the observables by name, and NaN is missing.
        presample: the first periods, which are filtered but not counted. If it is left out all count, with a warning
            if the model has a presample of its own.
        initial: "stationary", "diffuse" (for unit roots), a variance or an `InitialState`; by default the model's.
        order, filter: as in `Sample`; by default the model's. Where estimation would sample the shocks, a particle
            filter serves here. Its value is an estimate, and its gradient that of a smooth approximation.

    Returns:
        One number. Under `jit` or `vmap`, a failure gives `-inf` with a gradient of zero.

    Raises:
        SolutionError, LikelihoodError: the model has no solution there, or the data no density.

    Example:
        >>> model = dj.load("small_nk")
        >>> slopes = jax.grad(lambda params: dj.log_likelihood(model, params, model.data()))({"kappa": 0.5})
        >>> list(slopes)
        ['kappa']
    """
    require_model(model, constrained=True)
    model = for_one_value(with_filter(model, order, filter))
    vector = model.vector(params)
    observations, dates = observe(model, data, presample, initial)
    warn_of_bounds(model, vector, observations, dates)
    value, status = evaluate(model.structure, vector, observations)
    if not is_traced(status) and status != 0:
        # Under `grad` alone the values are known, but `solve` needs them bare in order to name the cause.
        bare = np.asarray(lax.stop_gradient(vector)).tolist()
        raise_likelihood_failure(model, dict(zip(model.parameters, bare, strict=True)), int(status))
    return value


def for_one_value(model: Model) -> Model:
    """A likelihood by itself cannot sample the shocks with the parameters, so it takes a particle filter."""
    is_sampled = model.sample.filter is None and model.sample.order > 1 and choose_filter(model).name == JOINT
    return model.with_sample(filter=PARTICLE) if is_sampled else model


@compiled
def evaluate(structure: Structure, parameters: Floats, observations: Observations) -> tuple[Array, Array]:
    """The log likelihood and its status; `-inf`, with zero derivatives, unless the status is zero."""
    if observations.schedule.filter.name != KALMAN:
        return guarded(partial(_less_trend, other_likelihood, structure))(parameters, observations)
    in_kernel, in_jax = (partial(_less_trend, function, structure) for function in (evaluate_in_kernel, _evaluate))
    schedule = observations.schedule
    if schedule.initial == PREDICTED and schedule.departures.initial_levels:  # the kernel's opening has no state
        return guarded(in_jax)(parameters, observations)
    return native.density(in_kernel, guarded(in_jax))(parameters, observations)


def _less_trend(
    function: Callable[[Structure, Array, Observations], tuple[Array, Array]],
    structure: Structure,
    parameters: Array,
    observations: Observations,
) -> tuple[Array, Array]:
    return function(structure, parameters, replace(observations, values=detrended(structure, parameters, observations)))


def guarded(function: Callable[..., tuple[Array, Array]]) -> Callable[..., tuple[Array, Array]]:
    """Make a function that gives (log density, status) safe: failure is `-inf`, and no NaN leaves by a derivative."""

    @jax.custom_jvp
    def safe(*arguments: object) -> tuple[Array, Array]:
        value, status = function(*arguments)
        return jnp.where(status == 0, value, -jnp.inf), status

    @partial(safe.defjvp, symbolic_zeros=True)
    def safe_jvp(
        primals: tuple[object, ...], tangents: tuple[object, ...]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        leaves, changes = jax.tree.leaves(primals), jax.tree.leaves(tangents)
        moving = [i for i, change in enumerate(changes) if not isinstance(change, jax.custom_derivatives.SymbolicZero)]
        of_moving = native.with_moving(function, primals, moving)
        value, linear, status = jax.linearize(of_moving, *(leaves[i] for i in moving), has_aux=True)
        # Reverse mode would carry a NaN from a failed solve into the gradient, so the inputs' tangents are masked too.
        change = jnp.where(status == 0, linear(*(jnp.where(status == 0, changes[i], 0.0) for i in moving)), 0.0)
        return (jnp.where(status == 0, value, -jnp.inf), status), (change, STATUS_TANGENT)

    return safe


def systems_for(structure: Structure, rules: Iterable[Rule], schedule: Schedule) -> list[StateSpace]:
    systems = [state_space(structure, rule) for rule in rules]
    return [system._replace(constant=0 * system.constant) for system in systems] if schedule.demean else systems


def _evaluate(structure: Structure, parameters: Array, observations: Observations) -> tuple[Array, Array]:
    schedule = observations.schedule
    data = jnp.asarray(observations.values)
    regimes = schedule.regimes()
    rules: dict[int, Rule] = {int(i): solve_rule(structure, i, parameters) for i in np.unique(regimes)}
    systems = dict(zip(rules, systems_for(structure, rules.values(), schedule), strict=True))
    belief = initial_belief(schedule.initial, observations.initial, systems[regimes[0]])
    if schedule.departures.initial_levels:
        belief = belief.shifted(schedule.departures.start_shift(structure, parameters, systems[regimes[0]].levels))
    unit_root = jnp.isnan(jnp.sum(belief.covariance))

    uncounted = jnp.zeros(())
    runs: dict[_Stretch, Run] = {}
    scales = dict(schedule.scales)
    for first, last, run in _pieces(schedule):
        regime = regimes[first]
        system = systems[regime]
        if first and first == schedule.presample:
            uncounted = belief.initial_values()[1]
        if first and regime != regimes[first - 1]:
            belief = belief.shifted(shift_at_break(structure, regime, systems[regime - 1].levels, system.levels))
        if first in scales:
            belief = belief._replace(covariance=scales[first] * belief.covariance)
        mixing = mixing_by_period(schedule.departures, structure, parameters, first, last)
        if first == 0 and schedule.initial == PREDICTED:
            (system,) = systems_for(structure, [opening_rule(rules[regime], *observations.initial)], schedule)
            mixing = None
        if run is None:
            belief = _filter_plainly(belief, system, data[first:last], mixing)
            continue
        if mixing is not None:
            system = system.mixed(mixing[0])
        observed = np.array(run.observed)
        if run not in runs:
            runs[run] = Run(system.keep(observed))
            belief = belief._replace(singular=belief.singular | _is_singular(lax.stop_gradient(system), observed))
        belief = runs[run].filter(belief, data[first:last] if observed.all() else data[first:last, observed])

    value = belief.initial_values()[1] - uncounted
    return value, first_failure(
        *((rule.status != 0, rule.status) for rule in rules.values()),
        (unit_root, Status.UNIT_ROOT),
        (belief.singular | ~jnp.isfinite(value), Status.STOCHASTIC_SINGULARITY),
    )


class _Stretch(NamedTuple):
    first: int
    last: int
    observed: tuple[bool, ...]


def _pieces(schedule: Schedule) -> list[tuple[int, int, _Stretch | None]]:
    """Cut the sample where anything changes. Each piece names the run that it is part of, if any."""
    edges = schedule.edges()
    present = schedule.present()
    runs = []
    for first, last in pairwise(edges):
        for observed, rows in groupby(() if present is None else map(tuple, present[first:last].tolist())):
            length = len(list(rows))
            if length >= _SHORTEST_RUN and any(observed):
                runs.append(_Stretch(first, first + length, observed))
            first += length
    runs = sorted(runs, key=lambda run: run.first - run.last)[:_MOST_RUNS]
    # The plain filter takes each period's own shocks, so spells cut nothing but runs.
    steady = replace(schedule, departures=replace(schedule.departures, spells=()))
    cuts = sorted({*steady.edges(), schedule.presample, *(edge for run in runs for edge in run[:2])})
    return [(a, b, next((run for run in runs if run.first <= a < run.last), None)) for a, b in pairwise(cuts)]


def _filter_plainly(belief: Belief, system: StateSpace, data: Array, mixing: Array | None) -> Belief:
    usual = system.noise()

    def step(belief: Belief, period: tuple[Array, Array | None]) -> tuple[Belief, None]:
        row, unusual = period
        noise = usual if unusual is None else system.mixed(unusual).noise()
        present = ~jnp.isnan(row)
        ahead = forecast(system.on_states, noise, belief.covariance, present)
        seen = jnp.where(present, row - system.constant, 0.0)
        return update(belief, system.on_states, ahead, seen, present.sum())[0], None

    repeated = ~jnp.isnan(data[1:] + data[:-1])
    if len(repeated):
        fullest = repeated[jnp.argmax(repeated.sum(axis=1))]
        belief = belief._replace(singular=belief.singular | _is_singular(lax.stop_gradient(system), fullest))
    return lax.scan(step, belief, (data, mixing))[0]


def _is_singular(system: StateSpace, present: Floats) -> Array:
    """Whether a long enough past predicts some observation exactly, which the fast path would not notice.

    That is so when the transfer function from shocks to observables lacks full rank at an arbitrary point.
    """
    size = system.observed

    def lacks_rank(impact: Array) -> Array:
        spread = impact @ impact.T + jnp.diag(system.error_variance)
        spread = jnp.where(present & present[:, None], spread, jnp.eye(size))
        return ~jnp.all(jnp.diagonal(whitener(spread)[0]) ** 2 * jnp.diagonal(spread) < 1e13)

    def in_the_long_run() -> Array:
        resolvent = inverse(-1.37 * jnp.eye(system.on_states.shape[1]) - system.on_states[size:])
        return lacks_rank(system.on_shocks[:size] + system.on_states[:size] @ resolvent @ system.on_shocks[size:])

    result: Array = lax.cond(lacks_rank(system.on_shocks[:size]), in_the_long_run, lambda: jnp.array(False))
    return result
