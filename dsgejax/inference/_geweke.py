"""Diagnostics within each chain: those of Geweke (1992, 1999), and CUSUM paths."""

from typing import TYPE_CHECKING

import numpy as np
from jaxtyping import Float
from scipy.special import chdtrc

from ..core import Labelled, Names, choose, require_count
from ..errors import RequestError
from ._fit import Fit

if TYPE_CHECKING:
    import pandas as pd

_SHORTEST_PART = 10
_EARLY, _LATE = 0.1, 0.5  # the shares of a chain whose means `z` compares


def geweke(fit: Fit, *, parameters: Names | None = None, taper: float = 0.08, parts: int = 4) -> "pd.DataFrame":
    """Geweke's measures of each chain's accuracy, and his tests that its mean does not drift.

    Args:
        fit: draws by NUTS or Metropolis.
        parameters: by default all.
        taper: the share of the draws over which autocovariances are summed, with Bartlett's weights.
        parts: how many separated stretches the test of partial means compares. The chain is cut into twice as many,
            and every other one is left out.

    Returns:
        A row for each parameter and chain. `nse` is the numerical standard error of the `mean`, `ess` the effective
        draws, and `rne` their share. `z` compares the first tenth with the last half, and is standard normal for a
        settled chain. `chi2` is the statistic of separated partial means, and `p_value` its tail. Both tests reject
        too often if a stretch holds few effective draws.

    Raises:
        RequestError: the chains are too short, or are SMC's particles, which have no order.

    Example:
        >>> fit = dj.estimate(dj.load("small_nk"), chains=2, draws=100, starts=1, progress=False)
        >>> list(dj.geweke(fit).loc["psi1"])
        ['mean', 'nse', 'ess', 'rne', 'z', 'chi2', 'p_value']
    """
    import pandas as pd

    names, values = _chains(fit, parameters)
    parts = require_count("parts", parts, 2)
    if not isinstance(taper, int | float) or not 0 < taper < 1:
        raise RequestError(f"`taper` must be a share between 0 and 1, not {taper!r}.")
    length = values.shape[-1]
    if length < (needed := _SHORTEST_PART * max(2 * parts, round(1 / _EARLY))):
        raise RequestError(f"Geweke's tests need at least {needed} draws in each chain, not {length}.")
    early, late = values[..., : int(_EARLY * length)], values[..., -int(_LATE * length) :]
    stretches = values[..., length % (2 * parts) :].reshape(*values.shape[:2], 2 * parts, -1)[:, :, 1::2]
    with np.errstate(divide="ignore", invalid="ignore"):  # a chain that never moved gets NaN
        variance = _variance_of_mean(values, taper)
        effective = values.var(axis=-1) / variance
        z = (early.mean(-1) - late.mean(-1)) / np.sqrt(_variance_of_mean(early, taper) + _variance_of_mean(late, taper))
        means, weights = stretches.mean(axis=-1), 1 / _variance_of_mean(stretches, taper)
        common = (weights * means).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
        statistic = (weights * (means - common) ** 2).sum(axis=-1)
    columns = dict(mean=values.mean(axis=-1), nse=np.sqrt(variance), ess=effective, rne=effective / length, z=z)
    columns |= dict(chi2=statistic, p_value=chdtrc(parts - 1, statistic))
    index = pd.MultiIndex.from_product([names, range(values.shape[1])], names=["parameter", "chain"])
    return pd.DataFrame({name: column.ravel() for name, column in columns.items()}, index)


def cusum(fit: Fit, *, parameters: Names | None = None) -> Labelled:
    """Each chain's running mean, less the mean of all draws and in posterior standard deviations.

    Paths that settle within about 0.05 of zero show a mean that is known to that share of its standard deviation.

    Args:
        fit: draws by NUTS or Metropolis.
        parameters: by default all.

    Returns:
        The paths by iteration, parameter and chain. `.plot()` gives a panel to each parameter.

    Raises:
        RequestError: the draws are SMC's particles, which have no order.
    """
    names, values = _chains(fit, parameters)
    counts = np.arange(1, values.shape[-1] + 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = (values - values.mean(axis=(1, 2), keepdims=True)) / values.std(axis=(1, 2), keepdims=True)
    coords = {"iteration": counts.tolist(), "parameter": names, "chain": range(values.shape[1])}
    return Labelled(np.moveaxis(scores.cumsum(axis=-1) / counts, -1, 0), coords, "CUSUM")


def _chains(fit: Fit, parameters: Names | None) -> tuple[list[str], Float[np.ndarray, "parameter chain draw"]]:
    if not isinstance(fit, Fit):
        raise RequestError(f"This needs the chains of a fit from `estimate`, not {type(fit).__name__}.")
    if fit.settings.get("sampler") == "smc":
        raise RequestError("SMC's particles have no order, so diagnostics along a chain mean nothing for them.")
    known = list(fit.params)
    names = choose("parameter", parameters, known)
    return names, np.moveaxis(fit.values, -1, 0)[[known.index(name) for name in names]]


def _variance_of_mean(values: Float[np.ndarray, "*series draw"], taper: float) -> Float[np.ndarray, "*series"]:
    length = values.shape[-1]
    window = max(round(taper * length), 1)
    spectrum = np.fft.rfft(values - values.mean(axis=-1, keepdims=True), 2 * length)
    covariances = np.fft.irfft(np.abs(spectrum) ** 2)[..., :window] / length
    return np.asarray((2 * covariances @ (1 - np.arange(window) / window) - covariances[..., 0]) / length)
