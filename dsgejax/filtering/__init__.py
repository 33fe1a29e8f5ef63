"""The Kalman likelihood and smoother, with missing values and breaks.

`observe` turns a table into `Observations`, on which the rest works.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._bounds import warn_of_bounds
    from ._choice import (
        INVERSION,
        JOINT,
        KALMAN,
        PARTICLE,
        PIECEWISE,
        VAR,
        Filter,
        choose_filter,
        filter_at_bounds,
        has_jumps,
        require_filterable,
        with_filter,
    )
    from ._departures import MIXED
    from ._dsge_var import VarMoments, var_moments
    from ._failures import raise_likelihood_failure
    from ._likelihood import (
        evaluate,
        for_one_value,
        guarded,
        log_likelihood,
    )
    from ._local import Linearised, Regimes
    from ._moments import MomentLayout, long_run_covariance
    from ._nonlinear import latent_size, linearise, moment_layout, without_particles
    from ._observations import (
        UNSTATED,
        Observations,
        Schedule,
        align,
        break_rows,
        departures_of,
        observe,
        observed_table,
    )
    from ._smoother import (
        Gains,
        draw_causes,
        filter_rows,
        final_state,
        find_gains,
        prediction_variances,
        random_causes,
        run_filter,
        smooth_causes,
    )
    from ._start import DIFFUSE
    from ._state_space import LOG_2PI, forecast
    from ._timeline import Causes, Timeline, detrended, lay_out, observable_places, propagate, trend
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
