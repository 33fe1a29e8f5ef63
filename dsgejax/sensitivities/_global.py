"""Sensitivity over a whole prior or posterior: Sobol indices and derivative-based measures."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from jaxtyping import Float, Int
from scipy import special

from ..analysis import Draws
from ..core import Device, Labelled, Names, Status, choose, listing, require_count, unknown_name
from ..errors import DsgeWarning, RequestError
from ..model import Model
from ._outcome import Function, Outcome, point_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Points: TypeAlias = Float[np.ndarray, "draw parameter"]
_Values: TypeAlias = Float[np.ndarray, "draw value"]
_Estimates: TypeAlias = Float[np.ndarray, "measure replicate value parameter"]

_REPLICATES = 8
_MEASURES = {"sobol": ("first order", "total"), "derivative": ("bound on total", "mean", "root mean square")}


@dataclass(frozen=True, repr=False)
class GlobalSensitivity:
    """The result of `global_sensitivity`.

    Attributes:
        indices, errors: by measure, the function's own dimensions and parameter; and their standard errors.
        evaluations: of the function.
        failed: by reason, how many of those gave no value and were left out.
    """

    indices: Labelled
    errors: Labelled
    evaluations: int
    failed: dict[str, int]

    def plot(self, **options: Any) -> "Figure":
        """The indices, ranked, with two standard errors to each side.

        Args:
            options: as in `Labelled.plot`.

        Returns:
            The figure.
        """
        measures = [name for name in self.indices.coords["measure"] if name not in _MEASURES["derivative"][1:]]
        values = np.stack([self.indices.values, self.errors.values])
        both = self.indices.like(values, {"statistic": ("estimate", "error")} | self.indices.coords, "ranked")
        return both.sel(measure=measures).plot(**options)

    def __repr__(self) -> str:
        table = self.indices.to_pandas().T.round(3)
        largest = np.nanmax(self.errors.values[0], initial=0)
        failures = _failures(self.failed, self.evaluations)
        return f"{self.indices.name}\n{table}\nStandard errors up to {largest:.2g}; {failures}."


def global_sensitivity(
    function: Function,
    subject: Model | Draws,
    method: str = "sobol",
    *,
    parameters: Names | None = None,
    draws: int = 1024,
    seed: int = 0,
    device: Device | None = None,
) -> GlobalSensitivity:
    """Which parameters account for the variance of `function(solution)`, over a model's priors or a fit's posterior.

    Args:
        function: returns a labelled result, an array, a number or a dict of numbers.
        subject: a model with priors, or a fit or other draws.
        method: "sobol" gives first-order and total indices, from `draws` evaluations for each parameter (twice
            that for a fit). "derivative" takes `draws` gradients in all, and gives an upper bound on the total index
            and each derivative's mean and root mean square.
        parameters: those that vary. The others stay at their defaults, or at the fit's mean.
        draws, seed: the size of the quasi-random sample, which is rounded up to a power of two, and its seed.
        device: how the evaluations are spread over cores or an accelerator.

    Returns:
        The indices with their standard errors. Draws without a solution are left out, with a warning.

    Raises:
        RequestError: a prior is improper, or the fit has too few draws.
    """
    if method not in _MEASURES:
        raise unknown_name("method", method, _MEASURES)
    if not isinstance(subject, Model | Draws):
        raise RequestError(f"A Model (for its priors) or a Fit is needed here, not {type(subject).__name__}.")
    law = _Law(subject, parameters)
    study = _Study(Outcome(function, point_of(subject), law.names), law, device)
    first, second = law.scores(require_count("draws", draws, 8 * _REPLICATES), require_count("seed", seed, 0))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        table = study.sobol(first, second) if method == "sobol" else study.derivatives(first)
        estimate = table.mean(axis=1)
        error = table.std(axis=1, ddof=1) / np.sqrt(_REPLICATES)
    title = "Sobol indices" if method == "sobol" else "derivative-based measures"
    coords = {"measure": _MEASURES[method]}, {"parameter": law.names}
    indices, errors = (study.outcome.label(part, title, "ranked", *coords) for part in (estimate, error))
    result = GlobalSensitivity(indices, errors, study.evaluations, dict(study.failed))
    if study.failed:
        failures = _failures(result.failed, result.evaluations)
        message = f"{failures}. The indices describe the rest, and only roughly where that is a large share."
        warnings.warn(message, DsgeWarning, stacklevel=2)
    return result


def _failures(failed: Mapping[str, int], evaluations: int) -> str:
    reasons = listing(f"{count} {reason}" for reason, count in failed.items())
    return f"{sum(failed.values())} of {evaluations} evaluations gave no value" + (f" ({reasons})" if reasons else "")


class _Law:
    """Parameters as functions of normal scores: independent for priors, and by a Gaussian copula for draws."""

    def __init__(self, subject: Model | Draws, parameters: Names | None) -> None:
        self.independent = isinstance(subject, Model)
        known = subject.priors if isinstance(subject, Model) else subject.params
        self.names = choose("parameter with a prior", parameters, known)
        if not self.names:
            raise RequestError("The model has no priors to vary its parameters over. Add some with `with_priors`.")
        self.correlation = np.eye(len(self.names))
        self._quantiles: list[Callable[[np.ndarray], np.ndarray]]
        if isinstance(subject, Model):
            if improper := [name for name in self.names if not subject.priors[name].proper]:
                raise RequestError(f"The prior of {listing(improper)} is improper. Bound it, or leave it out.")
            self._quantiles = [subject.priors[name].quantile for name in self.names]
        else:
            draws = [subject.params[name] for name in self.names]
            self._quantiles = [partial(np.quantile, values) for values in draws]
            ranks = np.argsort(np.argsort(draws))
            if ranks.shape[1] < 10 * len(self.names):
                raise RequestError(f"{ranks.shape[1]} draws are too few to describe {len(self.names)} parameters.")
            self.correlation = np.atleast_2d(np.corrcoef(special.ndtri((ranks + 0.5) / ranks.shape[1])))
        self.precision = np.linalg.inv(self.correlation)

    def scores(self, draws: int, seed: int) -> Float[np.ndarray, "2 draw parameter"]:
        """Two independent samples, each of several scrambled Sobol sequences, whose spread gives the errors."""
        from scipy.stats import qmc

        size = len(self.names)
        generator = np.random.default_rng(seed)
        power = (draws // _REPLICATES - 1).bit_length()
        points = np.vstack([qmc.Sobol(2 * size, seed=generator).random_base2(power) for _ in range(_REPLICATES)])
        return np.asarray(
            np.stack(np.hsplit(special.ndtri(points + 2.0**-31), 2)) @ np.linalg.cholesky(self.correlation).T
        )

    def values(self, scores: _Points) -> _Points:
        pairs = zip(self._quantiles, special.ndtr(scores).T, strict=True)
        return np.stack([quantile(probabilities) for quantile, probabilities in pairs], axis=1)


class _Study:
    """The estimators, with a count of the evaluations that they have made."""

    def __init__(self, outcome: Outcome, law: _Law, device: Device | None) -> None:
        self.outcome = outcome
        self._law = law
        self._device = device
        self.evaluations = 0
        self.failed: Counter[str] = Counter()

    def sobol(self, first: _Points, second: _Points) -> _Estimates:
        """The estimators of Saltelli and others (2010), and for dependent inputs of Kucherenko and others (2012)."""
        law = self._law
        base = law.values(first)
        other = law.values(second)
        at_base = self._at(base)
        at_other = self._at(other)
        mean = np.nanmean([at_base, at_other], axis=(0, 1))
        variance = _variance(np.vstack([at_base, at_other]))
        columns = []
        for i, own in enumerate(np.eye(len(law.names), dtype=bool)):
            if law.independent:
                redrawn = self._at(np.where(own, other, base))
                shared = (at_other - mean) * (redrawn - at_base)
            else:
                fresh = (second - first) @ law.precision[i] / law.precision[i, i]
                redrawn = self._at(law.values(first + own * fresh[:, None]))
                kept = self._at(law.values(second + np.outer(first[:, i] - second[:, i], law.correlation[i])))
                shared = (at_base - mean) * (kept - at_other)
            columns.append([_by_replicate(shared) / variance, _by_replicate((at_base - redrawn) ** 2) / (2 * variance)])
        return np.stack(columns, axis=-1)

    def derivatives(self, scores: _Points) -> _Estimates:
        """The bound is Poincaré's inequality in the normal scores (Sobol and Kucherenko, 2009)."""
        law = self._law
        step = 0.05
        parts = []
        found = []
        stretch = (law.values(scores + step) - law.values(scores - step)) / (2 * step * np.sqrt(np.diag(law.precision)))
        for points, factors in zip(
            *(np.split(rows, _REPLICATES) for rows in (law.values(scores), stretch)), strict=True
        ):
            slopes, values, status = self.outcome.slopes_at_each(points, None, self._device)
            found.append(self._sound(values, status))
            slopes[np.isnan(found[-1])] = np.nan
            squares = np.nanmean((slopes * factors[:, None]) ** 2, axis=0)
            parts.append([squares, np.nanmean(slopes, axis=0), np.sqrt(np.nanmean(slopes**2, axis=0))])
        table = np.stack(parts, axis=1)
        table[0] /= _variance(np.vstack(found))[:, None]
        return table

    def _at(self, points: _Points) -> _Values:
        return self._sound(*self.outcome.at_each(points, None, self._device))

    def _sound(self, values: _Values, status: Int[np.ndarray, " draw"]) -> _Values:
        """The values, with NaN for those that failed, which are counted."""
        expected = np.isfinite(np.ravel(self.outcome.value.values))
        undefined = (status == 0) & (~np.isfinite(values) & expected).any(axis=1)
        self.evaluations += len(values)
        self.failed.update([str(Status(code)) for code in status[status != 0]] + ["undefined"] * undefined.sum())
        return np.where((status == 0)[:, None] & np.isfinite(values), values, np.nan)


def _variance(values: _Values) -> Float[np.ndarray, " value"]:
    """NaN for a value that varies by rounding error alone."""
    variance = np.nanvar(values, axis=0)
    return np.where(variance > 1e-26 * np.nanmax(np.nanmean(values**2, axis=0)), variance, np.nan)


def _by_replicate(terms: _Values) -> Float[np.ndarray, "replicate value"]:
    return np.asarray(np.nanmean(terms.reshape(_REPLICATES, -1, terms.shape[1]), axis=1))
