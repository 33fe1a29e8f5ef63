"""Out-of-sample forecast evaluation over expanding windows."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Coords, Data, Date, Labelled, position_of, require_count
from ..errors import EstimationError, RequestError
from ..filtering import observed_table
from ..inference import Fit, Mode
from ..model import Model
from ..solution import require_model
from ._estimate import estimate_batch, find_mode_batch
from ._result import Batch
from ._scores import score

if TYPE_CHECKING:
    import pandas as pd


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
        model: a linear one; its priors say what is estimated. For a DSGE-VAR, the forecasts are the VAR's.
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
    if (options.get("order") or model.sample.order) != 1:
        raise RequestError(
            "Forecasts are scored by their normal densities, which a solution beyond first order lacks. Estimate the "
            "windows with `estimate_batch`, and pass each fit to `forecast`."
        )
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
    means, scores, joint = map(np.stack, zip(*score(batch, actual, options.get("device")), strict=True))
    coords: Coords = {"origin": list(batch), "horizon": range(1, horizon + 1)}
    by_variable = {**coords, "variable": model.observables}
    return ForecastEvaluation(
        forecasts=Labelled(means, by_variable, "forecast"),
        errors=Labelled(actual - means, by_variable, "forecast error"),
        log_scores=Labelled(scores, by_variable, "log score"),
        joint_log_scores=Labelled(joint, coords, "joint log score"),
        batch=batch,
    )


def _mean(values: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return np.asarray(np.nanmean(values, axis=0))
