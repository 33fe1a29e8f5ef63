"""Out-of-sample forecast evaluation over expanding windows."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.special import logsumexp

from ..analysis import Draws, Evidence, Request, Solved
from ..core import Labelled, position_of, require_count
from ..errors import EstimationError, RequestError
from ..filtering import LOG_2PI, final_state, find_gains, forecast, observed_table, run_filter
from ..model import Model, Structure
from ..solution import require_model
from ._estimate import estimate_batch, find_mode_batch
from ._members import common_lengths, padded
from ._result import Batch

if TYPE_CHECKING:
    import pandas as pd

_MOST_DRAWS = 1000


@dataclass(frozen=True, repr=False)
class ForecastEvaluation:
    """By origin (a window's last date), horizon (from 1) and observable; NaN where the outcome is not known.

    `errors` are outcomes less forecasts. `log_scores` are log predictive densities of the outcomes, and
    `joint_log_scores` those of all observables together. `batch` holds each window's estimate.
    """

    forecasts: Labelled
    errors: Labelled
    log_scores: Labelled
    joint_log_scores: Labelled
    batch: Batch

    @property
    def rmse(self) -> Labelled:
        """The root mean squared error, by horizon and observable."""
        return Labelled(np.sqrt(_mean(self.errors.values**2)), self._coords(), "RMSE")

    @property
    def log_score(self) -> Labelled:
        """The mean log predictive score, by horizon and observable."""
        return Labelled(_mean(self.log_scores.values), self._coords(), "log score")

    def summary(self) -> "pd.DataFrame":
        """A row a horizon: the number of forecasts, each RMSE and each mean log score."""
        import pandas as pd

        joint = self.joint_log_scores.to_pandas()
        parts = self.rmse.to_pandas().add_prefix("rmse_"), self.log_score.to_pandas().add_prefix("log_score_")
        return pd.concat([joint.count().rename("forecasts"), *parts, joint.mean().rename("joint_log_score")], axis=1)

    def _coords(self) -> dict[str, Any]:
        return {dim: self.errors.coords[dim] for dim in ("horizon", "variable")}

    def __repr__(self) -> str:
        return f"Forecasts from {len(self.batch)} windows\n{self.summary().round(3).to_string()}"


def evaluate_forecasts(
    model: Model, data: Any = None, *, origin: Any, horizon: int = 8, step: int = 1, mode: bool = False, **options: Any
) -> ForecastEvaluation:
    """Estimate on the data through the date `origin`, forecast, add `step` periods, and repeat to the end.

    The forecasts average over each window's posterior, or with `mode` use its mode alone. `options` go to
    `estimate_batch` or `find_mode_batch`.
    """
    require_model(model)
    table = observed_table(model, data)
    values, dates = table.to_numpy(), table.index
    opening = position_of("date", list(dates), origin) + 1
    ends = {dates[end - 1]: end for end in range(opening, len(table), require_count("step", step))}
    if not ends:
        raise RequestError(f"No data follow {origin} to compare forecasts with.")
    outcomes = np.pad(values, ((0, require_count("horizon", horizon)), (0, 0)), constant_values=np.nan)
    windows = {date: table.iloc[:end] for date, end in ends.items()}
    batch = (find_mode_batch if mode else estimate_batch)(model, windows, **options)
    if not batch:
        raise EstimationError(f"No window could be estimated. {next(iter(batch.failures.values()))}")
    actual = np.stack([outcomes[ends[date] :][:horizon] for date in batch])
    means, scores, joint = map(np.stack, zip(*_score(batch, actual, options.get("device")), strict=True))
    coords = {"origin": list(batch), "horizon": range(1, horizon + 1)}
    full = coords | {"variable": model.observables}
    parts = (means, full, "forecast"), (actual - means, full, "forecast error"), (scores, full, "log score")
    return ForecastEvaluation(*(Labelled(*part) for part in (*parts, (joint, coords, "joint log score"))), batch)  # type: ignore[call-arg,arg-type]


def _score(batch: Mapping[Any, Any], actual: np.ndarray, device: Any) -> list[tuple[Any, Any, Any]]:
    subjects = [
        Request(item.thin(_MOST_DRAWS) if isinstance(item, Draws) else item, device=device) for item in batch.values()
    ]
    samples = [Evidence.of(asked, None, None)[0] for asked in subjects]
    lengths = common_lengths([(None, sample.observations) for sample in samples])
    results = []
    for sample, length, outcomes in zip(samples, lengths, actual, strict=True):
        asked, last = subjects.pop(0), len(sample.observations.values) - 1
        shared = sample._replace(observations=padded(sample.observations, length)), last, outcomes
        kernel = _Predict(asked.structure)
        rows = (
            asked.each(kernel, shared) if isinstance(asked.source, Draws) else asked.at_solution(kernel, shared)[None]
        )
        means, scores = np.split(np.asarray(rows), [outcomes.shape[1]], axis=-1)
        scores = logsumexp(scores, axis=0) - np.log(len(rows))
        results.append((means.mean(axis=0), scores[:, :-1], scores[:, -1]))
    return results


@dataclass(frozen=True)
class _Predict:
    structure: Structure

    def __call__(self, solved: Solved, inputs: Any, key: Array) -> tuple[Array, Array]:
        return _predict(solved, inputs, self.structure)  # type: ignore[no-any-return]


def _predict(solved: Solved, shared: Any, structure: Structure) -> Any:
    """For each horizon: the means, each outcome's log density, and their joint one."""
    evidence, last, outcomes = shared
    timeline, data = evidence.timeline(solved, structure, ()), evidence.observations.values
    gains = find_gains(timeline, data)
    filtered = run_filter(timeline, gains, data)
    means = jnp.concatenate([filtered.means[1:], filtered.end.mean[None]])
    start = final_state(filtered.end._replace(mean=means[last], covariance=gains.steps.covariance[last]))
    system, regime = timeline.system(timeline.regimes[-1]), evidence.regimes()[-1]
    size, noise = system.observed, system.noise()
    exists = structure.exists[regime, len(structure.columns) :]
    constant = jnp.where(exists, system.constant if evidence.means is None else evidence.means, jnp.nan)

    def step(state: tuple[Array, Array], outcome: Array) -> tuple[tuple[Array, Array], Array]:
        mean, spread = system.on_states @ state[0], system.on_states @ state[1] @ system.on_states.T + noise
        error, variance = outcome - constant - mean[:size], jnp.diagonal(spread)[:size]
        present = ~jnp.isnan(error)
        ahead = forecast(system.on_states, noise, state[1], present)
        joint = jnp.sum((ahead.whiten @ jnp.nan_to_num(error)) ** 2) + ahead.logdet + present.sum() * LOG_2PI
        each = jax.scipy.stats.norm.logpdf(error, scale=jnp.sqrt(variance))
        row = [constant + mean[:size], each, jnp.where(present.any(), -joint / 2, jnp.nan)[None]]
        return (mean[size:], spread[size:, size:]), jnp.concatenate(row)

    return lax.scan(step, start, outcomes)[1], gains.status


def _mean(values: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.nanmean(values, axis=0)
