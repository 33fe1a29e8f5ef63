"""What is computed from a solution: responses, moments, decompositions, simulations and forecasts.

Each analysis is written for one solution. A `Request` runs it once, or over many draws for bands.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._accuracy import euler_errors
    from ._analysis import Solved, solve_each
    from ._bands import (
        BANDS,
        Bands,
        quantile_levels,
        statistic_labels,
        summarize,
        with_bands,
    )
    from ._compare import compare, sweep
    from ._draws import Draws, sample_prior, statuses
    from ._dsge_var import DrawnVar, dsge_var_forecast, dsge_var_responses, var_evidence
    from ._evaluate import over_draws
    from ._forecast import following_dates, forecast
    from ._foresight import Surprise, extended_path, perfect_foresight
    from ._history import (
        filtered,
        historical_decomposition,
        one_step_ahead,
        path_values,
        simulation_smoother,
        smooth,
        smoothed_shocks,
    )
    from ._paths import Track, track
    from ._pointwise import one_step_log_likelihood, replicated_samples
    from ._predictions import expected_paths
    from ._predictive import predictive_check
    from ._properties import (
        autocovariance,
        moments,
        variance_decomposition,
    )
    from ._request import Approach, Estimate, Request, Subject
    from ._responses import irf
    from ._review import review, steady_state_bands
    from ._sample import Evidence, Sweep
    from ._simulate import sample_moments, simulate
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
