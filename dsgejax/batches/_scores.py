"""The predictive means and densities from each window of a forecast evaluation."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy.special import logsumexp

from ..analysis import DrawnVar, Draws, Evidence, Request, Solved, var_evidence
from ..core import Device, Floats
from ..filtering import LOG_2PI, final_state, find_gains, forecast, run_filter, trend
from ..inference import Fit, Mode
from ..model import Structure
from ._members import common_lengths, padded
from ._result import Batch

_MOST_DRAWS = 1000


class _Scored(NamedTuple):
    """The forecasts from one window."""

    means: Float[np.ndarray, "horizon observable"]
    log_scores: Float[np.ndarray, "horizon observable"]
    joint_log_scores: Float[np.ndarray, " horizon"]


class _Window(NamedTuple):
    evidence: Evidence
    """Padded, so that all windows share their compiled code."""
    last: int
    """The last row before the padding."""
    outcomes: Float[Floats, "horizon observable"]


def score(
    batch: Batch[Fit | Mode], actual: Float[np.ndarray, "origin horizon observable"], device: Device | None
) -> Iterator[_Scored]:
    requests = [
        Request(item.thin(_MOST_DRAWS) if isinstance(item, Draws) else item, device=device) for item in batch.values()
    ]
    is_var = requests[0].model.sample.var is not None
    samples = [(var_evidence(asked, None) if is_var else Evidence.of(asked, None, None))[0] for asked in requests]
    lengths = common_lengths([(None, sample.observations) for sample in samples])
    for sample, length, outcomes in zip(samples, lengths, actual, strict=True):
        asked = requests.pop(0)  # so that the solutions at its draws are freed once it is scored
        evidence = sample._replace(observations=padded(sample.observations, length))
        window = _Window(evidence, len(sample.observations.values) - 1, outcomes)
        predict = (_PredictVar if is_var else _Predict)(asked.structure)
        if is_var or isinstance(asked.source, Draws):
            rows = asked.each(predict, window)
        else:
            rows = np.asarray(asked.at_solution(predict, window))[None]
        means, scores = np.split(rows, [outcomes.shape[1]], axis=-1)
        scores = logsumexp(scores, axis=0) - np.log(len(rows))
        yield _Scored(means.mean(axis=0), scores[:, :-1], scores[:, -1])


@dataclass(frozen=True)
class _Predict:
    """For each horizon, side by side: the means, each outcome's log density, and their joint one."""

    structure: Structure

    def __call__(self, solved: Solved, window: _Window, key: Array) -> tuple[Float[Array, "horizon column"], Array]:
        evidence, last, outcomes = window
        data = evidence.observations.values
        timeline = evidence.timeline(solved, self.structure, ())
        gains = find_gains(timeline, data)
        filtered = run_filter(timeline, gains, data)
        means = jnp.concatenate([filtered.means[1:], filtered.end.mean[None]])
        start = final_state(filtered.end._replace(mean=means[last], covariance=gains.steps.covariance[last]))
        system = timeline.system(timeline.regimes[-1])
        exists = self.structure.exists[evidence.regimes()[-1], len(self.structure.columns) :]
        constant = jnp.where(exists, system.constant if evidence.means is None else evidence.means, jnp.nan)

        constants = constant + trend(timeline.observed_growth, len(outcomes), timeline.origin + last + 1)
        return _scored(system.on_states, system.noise(), start, constants, outcomes), gains.status


@dataclass(frozen=True)
class _PredictVar:
    """The same for one draw of a DSGE-VAR's coefficients."""

    structure: Structure

    def __call__(self, solved: Solved, window: _Window, key: Array) -> tuple[Float[Array, "horizon column"], Array]:
        (observations, means), last, outcomes = window
        var = DrawnVar.of(self.structure, solved, observations, key)
        system = var.system()
        loadings = jnp.vstack([system.on_shocks, system.impulse])
        start = var.state_after(observations.values, last), 0 * system.transition
        constants = jnp.zeros(outcomes.shape) + (0.0 if means is None else means)
        on_states = jnp.vstack([system.on_states, system.transition])
        return _scored(on_states, loadings @ loadings.T, start, constants, outcomes), var.status


def _scored(on_states: Array, noise: Array, start: tuple[Array, Array], constants: Array, outcomes: Floats) -> Array:
    """For a system whose rows are the observables and then the states, from the states' mean and covariance."""
    size = outcomes.shape[1]

    def step(state: tuple[Array, Array], period: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
        outcome, constant = period
        state_mean, state_covariance = state
        mean = on_states @ state_mean
        covariance = on_states @ state_covariance @ on_states.T + noise
        error = outcome - constant - mean[:size]
        present = ~jnp.isnan(error)
        ahead = forecast(on_states, noise, state_covariance, present)
        joint = jnp.sum((ahead.whiten @ jnp.nan_to_num(error)) ** 2) + ahead.logdet + present.sum() * LOG_2PI
        each = jax.scipy.stats.norm.logpdf(error, scale=jnp.sqrt(jnp.diagonal(covariance)[:size]))
        row = [constant + mean[:size], each, jnp.where(present.any(), -joint / 2, jnp.nan)[None]]
        return (mean[size:], covariance[size:, size:]), jnp.concatenate(row)

    rows: Array = lax.scan(step, start, (jnp.asarray(outcomes), constants))[1]
    return rows
