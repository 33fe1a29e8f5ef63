"""Prior and posterior predictive checks: could the model have produced data like these?"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ..core import Coords, Data, Dates, Device, Labelled, Names, choose, require_count, unknown_name
from ..errors import DsgeWarning, RequestError
from ..linalg import autoregressions
from ._bands import BANDS, quantile_levels, statistic_labels
from ._request import Approach, Request, Subject
from ._sample import Evidence
from ._simulate import MOMENTS, like_the_data, moments_of, simulation_of

if TYPE_CHECKING:
    import pandas as pd

Statistic: TypeAlias = "str | Callable[[pd.DataFrame], float | Mapping[str, float] | pd.Series]"
_CHUNK = 200


def predictive_check(
    subject: Subject,
    data: "Data | None" = None,
    statistic: Statistic = "moments",
    *,
    variables: Names | None = None,
    lags: int = 20,
    var_lags: int = 3,
    draws: int | None = None,
    seed: int = 0,
    bands: Sequence[float] | float = BANDS,
    device: Device | None = None,
) -> Labelled:
    """A statistic of the data, beside its distribution over samples with the same dates and gaps.

    Args:
        subject: a fit for a posterior check, or `sample_prior(model)` for a prior one.
        data: by default the fit's, or else the model's own.
        statistic: "moments"; "var", the autocovariances of a VAR fitted to each sample (Adolfson, Laséen, Lindé and
            Villani, section 4.4); or a function from a DataFrame to a number, a dict or a Series.
        variables: the observables that the statistic sees, after the presample.
        lags, var_lags: for "var", the most lags of the autocovariances, and the lags of the VAR.
        draws: how many samples; by default 1,000 for a solution, and one for each draw of a fit.
        seed: the same seed gives the same draws.
        bands: the probabilities of equal-tailed bands.
        device: how draws are spread, and their memory budget.

    Returns:
        By "statistic", and then the statistic's own dimensions. The first holds "data", the mean, the quantiles,
        and "share below": the share of samples that fall short of the data.
    """
    asked = Request(subject, None, None, device, Approach())
    levels = quantile_levels(bands)
    evidence, dates = Evidence.of(asked, data, None)
    observables = asked.model.observables
    structure = asked.structure
    names = choose("observable", variables, observables)
    columns = [observables.index(name) for name in names]
    after = slice(asked.model.sample.presample, None)
    actual = np.add(evidence.observations.values, 0.0 if evidence.means is None else evidence.means)[after, columns]
    measure, coords, chart = _measure(statistic, actual, dates[after], names, lags, var_lags)

    rows = tuple(structure.series[structure.observable_labels[column]] for column in columns)
    samples = asked.each(simulation_of(asked, rows), like_the_data(asked, evidence), draws, seed)[:, after, : len(rows)]
    parts = np.split(samples, range(_CHUNK, len(samples), _CHUNK))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        observed = measure(actual[None])[0]
        simulated = np.concatenate([measure(np.where(np.isnan(actual), np.nan, part)) for part in parts])
        sound = ~np.isnan(simulated)
        below = np.where(np.isnan(observed), np.nan, (simulated < observed).sum(axis=0) / sound.sum(axis=0))
        values = [observed, np.nanmean(simulated, axis=0), *np.nanquantile(simulated, levels, axis=0), below]
    if np.isnan(observed).all():
        raise RequestError("The statistic is not defined for the data. A VAR on them may be explosive or collinear.")
    if lost := int((~sound.reshape(len(sound), -1).any(axis=1)).sum()):
        message = f"{lost} of {len(sound)} samples are left out: the statistic is not defined for them."
        warnings.warn(message + " Their VAR is not stationary." * (statistic == "var"), DsgeWarning, stacklevel=2)
    labels = ["data", *statistic_labels(levels), "share below"]
    return asked.label(np.stack(values), {"statistic": labels, **coords}, "predictive check", chart)


def _measure(
    statistic: Statistic, actual: np.ndarray, dates: Dates, names: list[str], lags: int, var_lags: int
) -> tuple[Callable[[np.ndarray], np.ndarray], Coords, str]:
    """The statistic as a function of stacked samples, its labels, and how it is drawn."""
    if callable(statistic):
        import pandas as pd

        def of(sample: np.ndarray) -> pd.Series:
            return pd.Series(statistic(pd.DataFrame(sample, pd.Index(dates), names)), dtype=float)

        return lambda samples: np.stack([of(sample) for sample in samples]), {"measure": list(of(actual).index)}, "bars"
    if statistic == "moments":
        return moments_of, {"variable": names, "moment": MOMENTS}, "bars"
    if statistic != "var":
        raise unknown_name("statistic", statistic, ("moments", "var"))
    require_count("lags", lags, 0)
    complete = np.convolve(np.isnan(actual).any(axis=1), np.ones(require_count("var_lags", var_lags) + 1), "valid") == 0
    if complete.sum() <= 1 + (var_lags + 1) * len(names):
        raise RequestError(
            f"{complete.sum()} complete periods are too few for a VAR({var_lags}) in {len(names)} series."
        )

    def autocovariances(samples: np.ndarray) -> np.ndarray:
        fitted = autoregressions.least_squares(samples, var_lags)
        return autoregressions.autocovariances(fitted.slopes, fitted.covariance, lags)

    return autocovariances, {"lag": range(lags + 1), "variable": names, "other": names}, "lines"
