"""Observations that only say that a shadow value lies beyond a bound.

Each is replaced by the noisy observation of the shadow value that gives it the mean and variance of the truncated
normal. The filter does so period by period, and the smoother by expectation propagation.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.linalg import cho_solve
from jax.scipy.special import log_ndtr
from jax.scipy.stats import norm
from jaxtyping import Bool, Float

from ._local import Local, advance
from ._smoother import deletion_residuals, find_gains
from ._state_space import Belief, StateSpace

_KNOWN = 1e-10  # the share of a shadow value's variance below which the other series reveal it
_WEAKEST = 1e-6  # the least share of its variance that a stand-in removes, which keeps its noise finite
_FARTHEST = 30.0  # in standard deviations; the truncated normal's moments lose their digits beyond
_DAMPING, _SETTLED, _MOST_ROUNDS = 0.5, 1e-4, 50


class Censoring(NamedTuple):
    marks: Bool[Array, "*period constraint observable"]
    levels: Float[Array, "*period constraint observable"]
    """Of the bounds, as deviations from the steady state, which lies on their slack side."""


class Seen(NamedTuple):
    """The data with their stand-ins."""

    values: Float[Array, "*period observable"]
    error_variance: Float[Array, "*period observable"]


class _Truncation(NamedTuple):
    log_probability: Array
    stand_in: Array
    noise: Array
    """The stand-in's variance."""

    @classmethod
    def of(cls, mean: Array, variance: Array, bound: Array) -> "_Truncation":
        unit = jnp.sign(bound) * jnp.sqrt(variance)
        depth = (mean - bound) / unit
        near = jnp.clip(depth, -_FARTHEST, _FARTHEST)
        hazard = jnp.exp(norm.logpdf(near) - log_ndtr(near))
        removed = jnp.maximum(hazard * (hazard + near), _WEAKEST)
        moved = unit * (hazard + jnp.maximum(near - depth, 0.0))
        return cls(log_ndtr(depth), mean + moved / removed, variance * (1 - removed) / removed)


def stand_in(belief: Belief, system: StateSpace, row: Array, censoring: Censoring) -> tuple[Seen, Float[Array, ""]]:
    """For one period's `row`, where the censored are NaN; with what makes its log density the true one."""
    size = len(row)

    def replaced() -> tuple[Seen, Array]:
        on_states, on_shocks = system.on_states[:size], system.on_shocks[:size]
        means = system.constant + on_states @ belief.mean[:, 0]
        spread = on_states @ belief.covariance @ on_states.T + on_shocks @ on_shocks.T
        seen, correction = Seen(row, system.error_variance), jnp.zeros(())
        for marks, levels in zip(*censoring, strict=True):
            present = ~jnp.isnan(seen.values)
            known = jnp.where(present & present[:, None], spread + jnp.diag(seen.error_variance), jnp.eye(size))
            linked = spread @ marks * present
            weights = cho_solve((jnp.linalg.cholesky(known), True), linked)
            mean = marks @ means + weights @ (jnp.where(present, seen.values, 0.0) - means)
            whole = marks @ jnp.diagonal(spread)
            is_open = whole - weights @ linked > _KNOWN * whole
            variance = jnp.where(is_open, whole - weights @ linked, 1.0)
            found = _Truncation.of(mean, variance, jnp.where(is_open, marks @ levels, 1.0))
            seen = Seen(*(jnp.where(marks & is_open, new, old) for new, old in zip(found[1:], seen, strict=True)))
            as_noisy = norm.logpdf(found.stand_in, mean, jnp.sqrt(variance + found.noise))
            correction += jnp.where(is_open, found.log_probability - as_noisy, 0.0)
        return seen, correction

    result: tuple[Seen, Array]
    result = lax.cond(censoring.marks.any(), replaced, lambda: (Seen(row, system.error_variance), jnp.zeros(())))
    return result


def filter_censored(
    local: Local, deviations: Float[Array, "period observable"], censoring: Censoring
) -> tuple[Seen, Float[Array, " period"], Bool[Array, ""]]:
    """With each period's log density given those before it, and whether any is singular."""

    def step(
        belief: Belief, period: tuple[StateSpace, Array, Array, Array | None, Censoring]
    ) -> tuple[Belief, tuple[Seen, Array]]:
        system, constant, row, mixing, censored = period
        system = system.mixed(mixing)
        seen, correction = stand_in(belief, system, row, censored)
        system = system._replace(error_variance=seen.error_variance)
        after, log_density = advance(belief, system, constant, seen.values)
        return after, (seen, log_density + correction)

    periods = local.systems(), local.states[..., 0], deviations, local.mixing, censoring
    found: tuple[Seen, Array]
    end, found = lax.scan(step, local.start, periods)
    return *found, end.singular


@jax.custom_jvp
def revised(local: Local, seen: Seen, censoring: Censoring) -> Seen:
    """The filter's stand-ins, fitted again in the light of all the data."""

    def again(last: tuple[Seen, Array, Array]) -> tuple[Seen, Array, Array]:
        return *_revised_once(local, last[0], censoring), last[2] + 1

    first = seen, censoring.marks.any().astype(float), jnp.array(0)
    return lax.while_loop(lambda at: (at[1] > _SETTLED) & (at[2] < _MOST_ROUNDS), again, first)[0]


@revised.defjvp
def _differentiate(arguments: tuple[Local, Seen, Censoring], tangents: tuple[object, ...]) -> tuple[Seen, Seen]:
    """By a fixed number of rounds, which reverse mode can follow."""

    def in_rounds(local: Local, seen: Seen, censoring: Censoring) -> Seen:
        return lax.scan(lambda last, _: _revised_once(local, last, censoring), seen, length=_MOST_ROUNDS)[0]

    return revised(*arguments), jax.jvp(in_rounds, arguments, tangents)[1]


def _revised_once(local: Local, seen: Seen, censoring: Censoring) -> tuple[Seen, Array]:
    """With the largest move of a shadow value's mean, in its standard deviations."""
    timeline = local._replace(error_variance=seen.error_variance).timeline(local.states)
    scores, precisions = deletion_residuals(timeline, find_gains(timeline, seen.values), seen.values)
    is_fitted = censoring.marks.any(axis=1) & ~jnp.isnan(seen.values)

    def own(values: Array) -> Array:
        return jnp.where(is_fitted, values, 1.0)

    value, noise = map(own, seen)
    mean, variance = value - own(scores) / own(precisions), own(1 / own(precisions) - noise)
    variance = jnp.maximum(variance, _KNOWN * noise)
    aim = _Truncation.of(mean, variance, own(jnp.sum(censoring.marks * censoring.levels, axis=1)))
    precision = (1 - _DAMPING) / noise + _DAMPING / aim.noise
    onward = ((1 - _DAMPING) * value / noise + _DAMPING * aim.stand_in / aim.noise) / precision
    move = (aim.stand_in - mean) / (variance + aim.noise) - (value - mean) / (variance + noise)
    result = Seen(jnp.where(is_fitted, onward, seen.values), jnp.where(is_fitted, 1 / precision, seen.error_variance))
    return result, jnp.max(is_fitted * jnp.abs(move) * jnp.sqrt(variance))
