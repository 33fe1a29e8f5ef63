"""`fit_var`: a structural VAR by least squares, or with a prior."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ...core import require_count
from ...errors import RequestError
from ...linalg import least_squares
from ._identify import Pattern, free_entries, identify
from ._prior import Minnesota, shrunk_posterior
from ._result import Var
from ._sample import When, build_sample, dummy_columns, lagged, numeric_frame


def fit_var(
    data: pd.DataFrame,
    lags: int,
    *,
    constant: bool = True,
    trend: bool = False,
    dummies: "Mapping[str, When] | None" = None,
    exogenous: pd.DataFrame | None = None,
    exogenous_lags: int = 0,
    contemporaneous: Pattern | None = None,
    shocks: str | Sequence[str] | None = None,
    prior: Minnesota | None = None,
) -> Var:
    """Estimate  y(t) = B_1 y(t-1) + ... + B_p y(t-p) + C z(t) + e(t),  and the shocks u in  A0 e = u.

    Args:
        data: y, with a column a variable. Periods with missing values at either end are left out.
        lags: p.
        constant, trend: whether z holds them.
        dummies: further columns of z, by name. Each is one at a date, at a list of dates, or over a pair
            `(first, last)` in which None is an open end.
        exogenous, exogenous_lags: further series in z, today and up to so many periods back.
        contemporaneous: the zeros of A0, which by default is recursive in the order of the columns. It maps each
            variable to those that it responds to within the period, as in `{"r": "y pi"}`, or is A0 itself with NaN
            for the free entries.
        shocks: their names; by default that of each equation's variable.
        prior: shrinks the coefficients, so that the sample may be short. `Var.posterior` then gives the bands.

    Returns:
        The VAR, by least squares or at the posterior mean, with A0 by maximum likelihood given the covariance.

    Raises:
        DataError: the sample is too short, has a gap, or has collinear regressors.
        RequestError: the zeros do not identify the shocks.

    Example:
        >>> var = dj.fit_var(dj.load("small_nk").data(), 2)
        >>> var.irf(12).shape
        (12, 3, 3)
    """
    lags = require_count("lags", lags, 1)
    exogenous_lags = require_count("exogenous_lags", exogenous_lags, 0)
    data = numeric_frame(data, "The data")
    others = dummy_columns({} if dummies is None else dummies, data.index)
    if exogenous is not None:
        frame = numeric_frame(exogenous, "exogenous")
        others = pd.concat([others, lagged(frame, exogenous_lags, data.index)], axis=1)
    elif exogenous_lags:
        raise RequestError("exogenous_lags is set, but there are no exogenous series. Pass them as exogenous.")
    names = tuple(data.columns if shocks is None else shocks.split() if isinstance(shocks, str) else shocks)
    if not len(set(names)) == len(names) == data.shape[1]:
        raise RequestError(f"shocks must give {data.shape[1]} different names, one for each variable in order.")

    if prior is not None and not isinstance(prior, Minnesota):
        raise RequestError(f"`prior` must be a `dj.Minnesota(...)` or None, not {prior!r}.")

    free = free_entries(contemporaneous, list(data.columns))
    sample = build_sample(data, lags, others, bool(constant), bool(trend), shrunk=prior is not None)
    posterior = None if prior is None else shrunk_posterior(sample, lags, prior)
    estimate = least_squares(sample.y, lags, sample.z) if posterior is None else posterior.mean(lags)
    return Var(sample, names, free, estimate, identify(estimate.covariance, free), posterior)
