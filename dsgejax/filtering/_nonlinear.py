"""The likelihoods that are not the Kalman filter's."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..core import STATUS_TANGENT, Floats, Status, first_failure
from ..model import Structure
from ..solution import Expanding, Expansion, Rule, equations_of, expand, pruned_system, solve_rule
from ._choice import INVERSION, JOINT, KALMAN, MOMENTS, PARTICLE, VAR, Filter
from ._dsge_var import var_log_likelihood, var_moments
from ._guided import Economy, inverted_density, joint_density
from ._likeliest import extended_filter, linearise_pruned
from ._local import Linearised
from ._moments import MomentLayout
from ._observations import Observations
from ._particles import key_of, particle_densities
from ._piecewise import linearise_piecewise

_Density = Callable[[Array, Observations], tuple[Array, Array]]


def latent_size(structure: Structure, observations: Observations) -> int:
    """How many coordinates must be sampled with the parameters."""
    name = observations.schedule.filter.name
    if structure.constraints or name not in (JOINT, INVERSION):
        return 0
    is_inverted = name == INVERSION and observations.schedule.is_complete()
    return len(equations_of(structure).states) + (not is_inverted) * len(observations.values) * len(structure.shocks)


def without_particles(observations: Observations) -> Observations:
    """With the smooth approximation in place of a particle filter."""
    schedule = observations.schedule
    if schedule.filter.name != PARTICLE:
        return observations
    return replace(observations, schedule=replace(schedule, filter=Filter(JOINT, schedule.filter.order)))


def other_likelihood(structure: Structure, vector: Array, observations: Observations) -> tuple[Array, Array]:
    """The log likelihood and its status, for data without their trend."""
    name = observations.schedule.filter.name
    assert name != KALMAN
    if name == VAR:
        rule = solve_rule(structure, 0, vector)
        moments = var_moments(structure, vector, rule, observations)
        return _judged(var_log_likelihood(moments), rule.status, moments.status())
    if name == MOMENTS:
        rule = solve_rule(structure, 0, vector)
        layout, data = moment_layout(observations)
        return _judged(layout.log_density(structure, vector, rule, data), rule.status)
    if structure.constraints:
        piecewise = partial(_piecewise, structure)
        return _with_slopes_of(piecewise, piecewise)(vector, observations)
    if name == PARTICLE:
        smooth = partial(_pruned, structure)
        return _with_slopes_of(smooth, lambda at, data: smooth(at, without_particles(data)))(vector, observations)
    return _pruned(structure, vector, observations)


def moment_layout(observations: Observations) -> tuple[MomentLayout, Floats]:
    """With the data that count."""
    schedule = observations.schedule
    assert schedule.filter.moments is not None
    data = observations.values[schedule.presample :]
    return MomentLayout(schedule.filter.moments, schedule.filter.order, len(data), schedule.demean), data


def linearise(
    structure: Structure,
    vector: Array,
    rule: Rule,
    expansion: Expansion | None,
    observations: Observations,
    smoothing: bool,
) -> Linearised:
    """The model along data without their trend."""
    deviations = jnp.asarray(observations.values) - rule.levels[len(structure.columns) :]
    if structure.constraints:
        return linearise_piecewise(structure, vector, rule, observations.schedule, deviations, smoothing)
    expansion = expansion or expand(Expanding(structure, observations.schedule.filter.order), vector, rule.levels)
    return linearise_pruned(structure, rule, expansion, deviations, smoothing)


def _piecewise(structure: Structure, vector: Array, observations: Observations) -> tuple[Array, Array]:
    rule = solve_rule(structure, 0, vector)
    found = linearise(structure, vector, rule, None, observations, smoothing=False)
    assert found.log_densities is not None
    return _judged(found.log_densities[observations.schedule.presample :].sum(), rule.status, found.status)


def _pruned(structure: Structure, vector: Array, observations: Observations) -> tuple[Array, Array]:
    schedule = observations.schedule
    chosen = schedule.filter
    rule = solve_rule(structure, 0, vector)
    expansion = expand(Expanding(structure, chosen.order), vector, rule.levels)
    pruned = pruned_system(structure, expansion, tuple(range(len(structure.columns), len(rule.levels))))
    economy = Economy.of(pruned)
    data = jnp.asarray(observations.values - rule.levels[len(structure.columns) :])
    statuses = rule.status, expansion.status, first_failure((jnp.isnan(jnp.sum(economy.root)), Status.UNIT_ROOT))
    if chosen.name == PARTICLE:
        terms = particle_densities(economy, data, rule.error_sd**2, chosen.particles, key_of(vector))
        return _judged(terms[schedule.presample :].sum(), *statuses)
    is_complete, presample = schedule.is_complete(), schedule.presample
    if chosen.name == JOINT:
        if observations.latent is None:
            return _judged(extended_filter(pruned, data, rule.error_sd**2)[1][presample:].sum(), *statuses)
        value = joint_density(economy, data, rule.error_sd**2, jnp.asarray(observations.latent), is_complete)
        if presample:
            value -= extended_filter(pruned, data[:presample], rule.error_sd**2)[1].sum()
        return _judged(value, *statuses)

    zero = jnp.zeros(latent_size(structure, observations))
    latent = zero if observations.latent is None else jnp.asarray(observations.latent)
    value, is_solved = inverted_density(economy, data, latent, is_complete)
    if presample:
        early = zero[: len(economy.root) + presample * economy.shocks]
        value -= inverted_density(economy, data[:presample], early, is_complete)[0]
    return _judged(value, *statuses, first_failure((~is_solved, Status.NO_INVERSION)))


def _judged(value: Array, *statuses: Array) -> tuple[Array, Array]:
    failures = ((status != 0, status) for status in statuses)
    return value, first_failure(*failures, (~jnp.isfinite(value), Status.STOCHASTIC_SINGULARITY))


def _with_slopes_of(density: _Density, smooth: _Density) -> _Density:
    """`density`, whose derivative is that of `smooth`, taken in reverse mode whichever mode is asked for."""

    @jax.custom_jvp
    def evaluate(vector: Array, observations: Observations) -> tuple[Array, Array]:
        return density(vector, observations)

    @evaluate.defjvp
    def differentiate(
        arguments: tuple[Array, Observations], tangents: tuple[Array, Observations]
    ) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        vector, observations = arguments

        def of_values(vector: Array, values: Array) -> tuple[Array, Array]:
            return smooth(vector, replace(observations, values=values))

        found, (on_vector, on_values) = jax.value_and_grad(of_values, (0, 1), has_aux=True)(vector, observations.values)
        on_values = jnp.where(jnp.isnan(observations.values), 0.0, on_values)
        change = on_vector @ tangents[0] + jnp.sum(on_values * tangents[1].values)
        return found if smooth is density else density(*lax.stop_gradient(arguments)), (change, STATUS_TANGENT)

    return evaluate
