"""The Kalman filter with its history kept, and the disturbance smoother of Durbin and Koopman (2012, 4.5).

Neither inverts the state's covariance, which in a DSGE model is singular.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Float, Int

from ..core import Floats, Status, first_failure
from ..linalg import deviations, square_root
from ._state_space import Belief, Forecast, forecast, solve_diffuse, update
from ._timeline import Causes, Timeline, propagate, shown_rows, trend


class Gains(NamedTuple):
    """The part of the filter that does not depend on the data's values."""

    steps: Forecast
    entering: Float[Array, "period state state"]
    """The state's covariance on entering each period, before any scaling at a break."""
    status: Int[Array, ""]


class Filtered(NamedTuple):
    means: Float[Array, "period state z"]
    """On entering each period, as a function of the diffuse initial values; see `Belief`."""
    errors: Float[Array, "period observable z"]
    misfits: Float[Array, "period z z"]
    """After each period."""
    end: Belief


def find_gains(timeline: Timeline, data: Float[Floats, "period observable"]) -> Gains:
    def step(
        covariance: Array, period: tuple[Floats, Floats, Array, Array | None]
    ) -> tuple[Array, tuple[Forecast, Array]]:
        regime, scale, present, mixing = period
        system = timeline.system(regime).mixed(mixing)
        ahead = forecast(system.on_states, system.noise(), covariance * scale, present)
        return ahead.covariance, (ahead, covariance)

    start = timeline.start.covariance
    steps, entering = lax.scan(step, start, (timeline.regimes, timeline.scales, ~jnp.isnan(data), timeline.mixing))[1]
    failures = (jnp.isnan(jnp.sum(start)), Status.UNIT_ROOT), (steps.singular.any(), Status.STOCHASTIC_SINGULARITY)
    return Gains(steps, entering, first_failure(*failures))


def run_filter(timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"]) -> Filtered:
    def step(belief: Belief, period: tuple[Floats, Array, Forecast, Floats]) -> tuple[Belief, tuple[Array, ...]]:
        regime, shift, ahead, row = period
        system = timeline.system(regime)
        present = ~jnp.isnan(row)
        belief = belief.shifted(shift)
        seen = jnp.where(present, row - system.constant, 0.0)
        after, errors = update(belief, system.on_states, ahead, seen, present.sum())
        return after, (belief.mean, errors, after.misfit)

    detrended = data - trend(timeline.observed_growth, len(data), timeline.origin)
    end, history = lax.scan(step, timeline.start, (timeline.regimes, timeline.shifts, gains.steps, detrended))
    return Filtered._make((*history, end))


def smooth_causes(timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"]) -> Causes:
    """The expected causes given all the data."""
    filtered = run_filter(timeline, gains, data)
    initial = filtered.end.initial_values()[0]

    def step(later: Array, period: Sequence[Floats]) -> tuple[Array, Sequence[Array]]:
        regime, whiten, gain, error = period
        system = timeline.system(regime)
        surprise = jnp.matmul(whiten.T, error - gain.T @ later)
        both = jnp.concatenate([surprise, later])
        earlier = both @ system.on_states
        return earlier, (earlier, both @ system.on_shocks, system.error_variance * surprise)

    periods: Sequence[Floats] = [timeline.regimes, gains.steps.whiten, gains.steps.gain, filtered.errors @ initial]
    last: Array = jnp.zeros(len(timeline.start.mean))
    first, history = lax.scan(step, last, periods, reverse=True)
    slopes, shocks, errors = history
    if timeline.mixing is not None:
        shocks = jnp.einsum("tij,tkj,tk->ti", timeline.mixing, timeline.mixing, shocks)
    if (impact := timeline.opening_impact) is not None:
        # The first period's variance includes that of its shocks, so they take their share of its disturbances.
        disturbances = shocks[0, impact.shape[1] :]
        own = disturbances @ impact
        shocks = shocks.at[0].set(jnp.concatenate([own, disturbances - impact @ own]))
    # Scaling the covariance by k is a jump in the state with k - 1 times that covariance.
    jumps = timeline.shifts + (timeline.scales - 1)[:, None] * jnp.einsum("tij,tj->ti", gains.entering, slopes)
    return Causes(timeline.start.mean @ initial + timeline.start.covariance @ first, shocks, jumps, errors)


def deletion_residuals(
    timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"]
) -> tuple[Float[Array, "period observable"], Float[Array, "period observable"]]:
    """Each observation's error given all the others, times its precision; and that precision."""

    def step(later: tuple[Array, Array], period: Sequence[Floats]) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        regime, whiten, gain, error = period
        slope, curvature = later
        on_states = timeline.system(regime).on_states
        passed = jnp.matmul(gain, whiten)
        score = whiten.T @ error - passed.T @ slope
        seen = whiten @ on_states[: len(error)]
        carried = on_states[len(error) :] - gain @ seen
        earlier = seen.T @ error + carried.T @ slope, seen.T @ seen + carried.T @ curvature @ carried
        return earlier, (score, jnp.sum(whiten**2, axis=0) + jnp.sum(passed * (curvature @ passed), axis=0))

    errors = run_filter(timeline, gains, data).errors[..., 0]
    periods: Sequence[Floats] = [timeline.regimes, gains.steps.whiten, gains.steps.gain, errors]
    last = jnp.zeros(len(timeline.start.mean)), jnp.zeros_like(timeline.start.covariance)
    return lax.scan(step, last, periods, reverse=True)[1]


def random_causes(timeline: Timeline, key: Array) -> Causes:
    """A draw of the causes about a mean of zero, without jumps."""
    periods, states = timeline.shifts.shape
    shocks, observed = timeline.on_shocks.shape[-1], timeline.systems.observed
    noise = jax.random.normal(key, (states + periods * (shocks + observed),))
    rows = noise[states:].reshape(periods, shocks + observed)
    if timeline.opening_impact is not None:  # the first period's disturbances hold its shocks already
        rows = rows.at[0, : timeline.opening_impact.shape[1]].set(0.0)
    variances = timeline.systems.error_variance[timeline.regimes]
    error_sd = deviations(variances)
    start = square_root(timeline.start.covariance) @ noise[:states]
    drawn = rows[:, :shocks] if timeline.mixing is None else jnp.einsum("tij,tj->ti", timeline.mixing, rows[:, :shocks])
    return Causes(start, drawn, jnp.zeros_like(timeline.shifts), error_sd * rows[:, shocks:])


def draw_causes(timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"], key: Array) -> Causes:
    """A draw of the causes given the data, by the mean correction of Durbin and Koopman (2002)."""
    drawn = random_causes(timeline, key)
    for row, scale in enumerate(timeline.scales):
        if scale != 1:
            noise = jax.random.normal(jax.random.fold_in(key, row), drawn.start.shape)
            drawn = drawn._replace(
                jumps=drawn.jumps.at[row].set(square_root((scale - 1) * gains.entering[row]) @ noise)
            )
    result: Causes = jax.tree.map(jnp.add, drawn, smooth_causes(timeline, gains, data - propagate(timeline, drawn)[1]))
    return result


def filter_rows(
    timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"], updated: bool
) -> Float[Array, "period row"]:
    """The rows' expected deviations given the data before each period, or if `updated` through it.

    Under a diffuse start they are NaN while they hang on an initial value that only later data reveal.
    """
    filtered = run_filter(timeline, gains, data)
    states, misfits = filtered.means, filtered.misfits
    shocks = jnp.zeros((len(states), timeline.on_shocks.shape[-1], states.shape[-1]))
    if updated:
        systems = jax.tree.map(lambda stack: stack[timeline.regimes], timeline.systems)
        size = timeline.systems.observed
        surprises = gains.steps.whiten.mT @ filtered.errors
        states += timeline.scales[:, None, None] * gains.entering @ (systems.on_states[:, :size].mT @ surprises)
        shocks = systems.on_shocks[:, :size].mT @ surprises
        if timeline.mixing is not None:
            shocks = timeline.mixing @ timeline.mixing.mT @ shocks
    else:
        misfits = jnp.concatenate([timeline.start.misfit[None], misfits[:-1]])
    rows = jax.vmap(lambda *parts: shown_rows(timeline, *parts), in_axes=-1, out_axes=-1)(states, shocks)
    if rows.shape[-1] == 1:
        return rows[..., 0]

    def revealed(misfit: Array) -> Array:
        return _initial_covariance(misfit) @ misfit[1:, 1:]

    def period(row: Array, misfit: Array) -> Array:
        pending = row[:, 1:] @ (revealed(filtered.end.misfit) - revealed(misfit))
        value = row @ filtered.end._replace(misfit=misfit).initial_values()[0]
        return jnp.where(jnp.abs(pending).max(axis=1) > 1e-6 * jnp.abs(rows[..., 1:]).max(), jnp.nan, value)

    return jax.vmap(period)(rows, misfits)


def prediction_variances(
    timeline: Timeline, gains: Gains, data: Float[Floats, "period observable"]
) -> Float[Array, "period observable"]:
    """Of each observation, with its measurement error, given the data before it."""
    systems = jax.tree.map(lambda stack: stack[timeline.regimes], timeline.systems)
    size = timeline.systems.observed
    loadings = systems.on_states[:, :size]
    covariances = gains.entering * timeline.scales[:, None, None]
    if len(timeline.start.misfit) > 1:
        filtered = run_filter(timeline, gains, data)
        misfits = jnp.concatenate([timeline.start.misfit[None], filtered.misfits[:-1]])
        diffuse = filtered.means[..., 1:]
        covariances += diffuse @ jax.vmap(_initial_covariance)(misfits) @ diffuse.mT
    on_shocks = systems.on_shocks[:, :size]
    own = jnp.sum((on_shocks if timeline.mixing is None else on_shocks @ timeline.mixing) ** 2, axis=-1)
    variances: Array = jnp.sum(loadings @ covariances * loadings, axis=-1) + own + systems.error_variance
    return variances


def final_state(end: Belief) -> tuple[Float[Array, " state"], Float[Array, "state state"]]:
    """The mean and covariance of the last period's state, with the doubt about diffuse initial values."""
    mean = end.mean @ end.initial_values()[0]
    if len(end.misfit) == 1:
        return mean, end.covariance
    return mean, end.covariance + end.mean[:, 1:] @ _initial_covariance(end.misfit) @ end.mean[:, 1:].T


def _initial_covariance(misfit: Array) -> Array:
    return solve_diffuse(misfit, jnp.eye(len(misfit) - 1))[0]
