"""Many estimations at once, on one machine or a cluster, and the evaluation of their forecasts.

Members that are alike share compiled code.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._cluster import require_dask
    from ._estimate import estimate_batch, find_mode_batch
    from ._forecasts import ForecastEvaluation, evaluate_forecasts
    from ._likelihood import log_likelihood_batch
    from ._result import Batch
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
