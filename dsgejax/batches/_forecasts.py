"""Out-of-sample forecast evaluation over expanding windows."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from scipy.special import logsumexp

from ..analysis import Draws, Evidence, Request, Solved
from ..core import Coords, Data, Date, Device, Floats, Labelled, position_of, require_count
from ..errors import EstimationError, RequestError
from ..filtering import LOG_2PI, final_state, find_gains, forecast, observed_table, run_filter, trend
from ..inference import Fit, Mode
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
    """The result of `evaluate_forecasts`. A value is NaN where its outcome is not known.

    Attributes:
        forecasts: by origin (a window's last date), horizon (from 1) and variable.
        errors: the outcomes less the forecasts.
        log_scores: the log predictive densities of the outcomes.
        joint_log_scores: those of all observables together, by origin and horizon.
        batch: each window's fit or mode, by its origin.
    """

    forecasts: Labelled
    errors: Labelled
    log_scores: Labelled
    joint_log_scores: Labelled
    batch: Batch[Fit | Mode]

    @property
    def rmse(self) -> Labelled:
        """The root mean squared error, by horizon and observable."""
        return Labelled(np.sqrt(_mean(self.errors.values**2)), self._coords(), "RMSE")

    @property
    def log_score(self) -> Labelled:
        """The mean log predictive score, by horizon and observable."""
        return Labelled(_mean(self.log_scores.values), self._coords(), "log score")

    def summary(self) -> "pd.DataFrame":
        """The accuracy at each horizon.

        Returns:
            A row a horizon: the number of forecasts, each RMSE and each mean log score.
        """
        import pandas as pd

        joint = self.joint_log_scores.to_pandas()
        parts = self.rmse.to_pandas().add_prefix("rmse_"), self.log_score.to_pandas().add_prefix("log_score_")
        return pd.concat([joint.count().rename("forecasts"), *parts, joint.mean().rename("joint_log_score")], axis=1)

    def _coords(self) -> Coords:
        return {dim: self.errors.coords[dim] for dim in ("horizon", "variable")}

    def __repr__(self) -> str:
        return f"Forecasts from {len(self.batch)} windows\n{self.summary().round(3).to_string()}"


def evaluate_forecasts(
    model: Model,
    data: "Data | None" = None,
    *,
    origin: Date,
    horizon: int = 8,
    step: int = 1,
    mode: bool = False,
    **options: Any,
) -> ForecastEvaluation:
    """Estimate on the data through the date `origin`, forecast, add `step` periods, and repeat to the end.

    Args:
        model: its priors say what is estimated.
        data: the observables; by default the model's.
        origin: the last date of the first window.
        horizon: the periods that are forecast from each window.
        step: the periods by which the window grows.
        mode: whether to forecast from each window's mode alone, and not average over its posterior.
        options: as in `estimate_batch`, or with `mode` in `find_mode_batch`.

    Returns:
        The forecasts, their errors and their log scores.

    Raises:
        RequestError: no data follow `origin`.
        EstimationError: no window could be estimated.
    """
    require_model(model)
    table = observed_table(model, data)
    values = table.to_numpy()
    dates = table.index
    opening = position_of("date", list(dates), origin) + 1
    ends = {dates[end - 1]: end for end in range(opening, len(table), require_count("step", step))}
    if not ends:
        raise RequestError(f"No data follow {origin} to compare forecasts with.")
    outcomes = np.pad(values, ((0, require_count("horizon", horizon)), (0, 0)), constant_values=np.nan)
    windows = {date: table.iloc[:end] for date, end in ends.items()}
    batch: Batch[Fit | Mode]
    batch = find_mode_batch(model, windows, **options) if mode else estimate_batch(model, windows, **options)
    if not batch:
        raise EstimationError(f"No window could be estimated. {next(iter(batch.failures.values()))}")
    actual = np.stack([outcomes[ends[date] :][:horizon] for date in batch])
    means, scores, joint = map(np.stack, zip(*_score(batch, actual, options.get("device")), strict=True))
    coords: Coords = {"origin": list(batch), "horizon": range(1, horizon + 1)}
    by_variable = {**coords, "variable": model.observables}
    return ForecastEvaluation(
        forecasts=Labelled(means, by_variable, "forecast"),
        errors=Labelled(actual - means, by_variable, "forecast error"),
        log_scores=Labelled(scores, by_variable, "log score"),
        joint_log_scores=Labelled(joint, coords, "joint log score"),
        batch=batch,
    )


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


def _score(
    batch: Batch[Fit | Mode], actual: Float[np.ndarray, "origin horizon observable"], device: Device | None
) -> Iterator[_Scored]:
    requests = [
        Request(item.thin(_MOST_DRAWS) if isinstance(item, Draws) else item, device=device) for item in batch.values()
    ]
    samples = [Evidence.of(asked, None, None)[0] for asked in requests]
    lengths = common_lengths([(None, sample.observations) for sample in samples])
    for sample, length, outcomes in zip(samples, lengths, actual, strict=True):
        asked = requests.pop(0)  # so that the solutions at its draws are freed once it is scored
        evidence = sample._replace(observations=padded(sample.observations, length))
        window = _Window(evidence, len(sample.observations.values) - 1, outcomes)
        predict = _Predict(asked.structure)
        if isinstance(asked.source, Draws):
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
        size = system.observed
        noise = system.noise()
        exists = self.structure.exists[evidence.regimes()[-1], len(self.structure.columns) :]
        constant = jnp.where(exists, system.constant if evidence.means is None else evidence.means, jnp.nan)

        constants = constant + trend(timeline.observed_growth, len(outcomes), timeline.origin + last + 1)

        def step(state: tuple[Array, Array], period: tuple[Array, Array]) -> tuple[tuple[Array, Array], Array]:
            outcome, constant = period
            state_mean, state_covariance = state
            mean = system.on_states @ state_mean
            covariance = system.on_states @ state_covariance @ system.on_states.T + noise
            error = outcome - constant - mean[:size]
            present = ~jnp.isnan(error)
            ahead = forecast(system.on_states, noise, state_covariance, present)
            joint = jnp.sum((ahead.whiten @ jnp.nan_to_num(error)) ** 2) + ahead.logdet + present.sum() * LOG_2PI
            each = jax.scipy.stats.norm.logpdf(error, scale=jnp.sqrt(jnp.diagonal(covariance)[:size]))
            row = [constant + mean[:size], each, jnp.where(present.any(), -joint / 2, jnp.nan)[None]]
            return (mean[size:], covariance[size:, size:]), jnp.concatenate(row)

        return lax.scan(step, start, (jnp.asarray(outcomes), constants))[1], gains.status


def _mean(values: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmean(values, axis=0))
