"""Many data sets or variants at once."""

from ._estimate import estimate_batch, find_mode_batch
from ._forecasts import ForecastEvaluation, evaluate_forecasts
from ._likelihood import log_likelihood_batch
from ._result import Batch

__all__ = [
    "Batch",
    "ForecastEvaluation",
    "estimate_batch",
    "evaluate_forecasts",
    "find_mode_batch",
    "log_likelihood_batch",
]
