"""An estimated VAR, and its draws from the bootstrap or the posterior."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ...core import Labelled, listing, require_count
from ...errors import DsgeWarning, EstimationError, RequestError
from ...linalg import autoregressions
from ._identify import refit
from ._prior import Minnesota, Posterior, flat_posterior
from ._sample import Sample

_BATCH_CELLS = 4_000_000  # regressors held in memory at a time by the bootstrap


class LikelihoodRatio(NamedTuple):
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class _Structure:
    """What one VAR and a stack of them share. A stack's results have a leading dimension "draw"."""

    _sample: Sample
    shocks: tuple[str, ...]
    _free: np.ndarray
    _estimate: autoregressions.Estimate
    _whitening: np.ndarray  # turns residuals into shocks of unit variance
    _posterior: Posterior | None = None  # that the estimate is the mean of, or a draw from

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the columns of y."""
        return self._sample.variables

    @property
    def lags(self) -> int:
        """The number of lags, p."""
        return int(self._estimate.slopes.shape[-3])

    @property
    def slopes(self) -> Labelled:
        """The matrices B_1, ..., B_p, by lag, equation and variable."""
        return self._label(
            "slope",
            self._estimate.slopes,
            lag=range(1, self.lags + 1),
            equation=self.variables,
            variable=self.variables,
        )

    @property
    def coefficients(self) -> Labelled:
        """Every coefficient of the reduced form, by regressor and equation."""
        return self._label(
            "coefficient", self._coefficients().mT, regressor=self._sample.regressors, equation=self.variables
        )

    @property
    def structural_coefficients(self) -> Labelled:
        """Each structural equation solved for its own variable, such as a policy rule."""
        a0 = self.contemporaneous.values
        values = np.concatenate([np.eye(len(self.variables)) - a0, a0 @ self._coefficients()], axis=-1)
        regressors = (*self.variables, *self._sample.regressors)
        return self._label("coefficient", values.mT, regressor=regressors, equation=self.variables)

    @property
    def contemporaneous(self) -> Labelled:
        """A0, with ones on its diagonal."""
        values = self._whitening / np.diagonal(self._whitening, axis1=-2, axis2=-1)[..., None]
        return self._label("contemporaneous", values, equation=self.variables, variable=self.variables)

    @property
    def shock_sd(self) -> Labelled:
        """The standard deviations of the shocks in A0 e = u."""
        values = 1 / np.abs(np.diagonal(self._whitening, axis1=-2, axis2=-1))
        return self._label("standard deviation", values, "bars", shock=self.shocks)

    @property
    def covariance(self) -> Labelled:
        """The residuals' covariance, unrestricted and corrected for degrees of freedom."""
        return self._label("covariance", self._estimate.covariance, variable=self.variables, other=self.variables)

    def irf(self, horizon: int = 40) -> Labelled:
        """Responses to shocks of one standard deviation.

        Args:
            horizon: the number of periods; the impact is horizon 0.

        Returns:
            The responses, by horizon, variable and shock.
        """
        values = self._responses(require_count("horizon", horizon, 1))
        return self._label("response", values, horizon=range(horizon), variable=self.variables, shock=self.shocks)

    def variance_decomposition(self, horizon: int | Sequence[int] = (1, 4, 8, 20, 40)) -> Labelled:
        """Each shock's share of the variance of the forecast error.

        Args:
            horizon: how many periods ahead, or a list of such; 1 is the impact.

        Returns:
            The shares, by horizon, variable and shock.
        """
        steps = [require_count("horizon", h, 1) for h in (horizon if isinstance(horizon, Iterable) else [horizon])]
        variances = np.cumsum(self._responses(max(steps, default=1)) ** 2, axis=-3)
        variances = variances[..., [h - 1 for h in steps], :, :]
        shares = variances / variances.sum(axis=-1, keepdims=True)
        return self._label("variance share", shares, "stack", horizon=steps, variable=self.variables, shock=self.shocks)

    def autocovariance(self, lags: int = 5) -> Labelled:
        """Cov(variable(t), other(t - lag)) in the reduced form, given the exogenous regressors.

        Args:
            lags: the longest lag.

        Returns:
            The covariances, by lag (from 0), variable and other.

        Raises:
            EstimationError: the VAR is not stationary.
        """
        slopes, _, covariance = self._estimate
        values = autoregressions.autocovariances(slopes, covariance, require_count("lags", lags, 0))
        if (undefined := np.isnan(values[..., 0, 0, 0])).all():
            raise EstimationError(
                f"The VAR is not stationary (its largest root is {autoregressions.largest_root(slopes).min():.4f}), "
                "so it has no autocovariances. Difference or detrend the data."
            )
        if undefined.any():
            message = f"{undefined.sum()} draws are not stationary, and their autocovariances are NaN."
            warnings.warn(message, DsgeWarning, stacklevel=2)
        return self._label("autocovariance", values, lag=range(lags + 1), variable=self.variables, other=self.variables)

    def _coefficients(self) -> np.ndarray:
        return np.concatenate([self._estimate.loadings, autoregressions.side_by_side(self._estimate.slopes)], axis=-1)

    def _responses(self, horizon: int) -> np.ndarray:
        # A variable that no chain of free entries links to a shock has an impact of exactly zero, not 1e-17.
        linked = np.linalg.matrix_power(self._free, len(self._free))
        return autoregressions.responses(self._estimate.slopes, np.linalg.inv(self._whitening) * linked, horizon)

    def _label(self, name: str, values: np.ndarray, chart: str = "lines", **coords: Iterable[Hashable]) -> Labelled:
        draws = {"draw": range(len(values))} if self._whitening.ndim > 2 else {}
        return Labelled(values, {**draws, **coords}, name, chart)


class VarDraws(_Structure):
    """Draws of a VAR, from the bootstrap or the posterior. Every result has a leading dimension "draw".

    Attributes:
        shocks: their names, in the order of the equations.
    """

    def __len__(self) -> int:
        return len(self._whitening)

    def bands(self, horizon: int = 40, probability: float = 0.95) -> Labelled:
        """Pointwise percentile bands of the responses.

        Args:
            horizon: the number of periods from the impact on.
            probability: the share of the draws within a band.

        Returns:
            The limits, by band ("lower" and "upper"), horizon, variable and shock.
        """
        if not 0 < probability < 1:
            raise RequestError(f"probability must lie between 0 and 1, not {probability!r}.")
        draws = self.irf(horizon)
        values = np.quantile(draws.values, [(1 - probability) / 2, (1 + probability) / 2], axis=0)
        coords = {dim: labels for dim, labels in draws.coords.items() if dim != "draw"}
        return Labelled(values, {"band": ("lower", "upper"), **coords}, "response")

    def irf_covariance(self, horizon: int = 40, **labels: Hashable | Iterable[Hashable]) -> pd.DataFrame:
        """The covariance of the responses over the draws.

        Args:
            horizon: the number of periods from the impact on.
            labels: select responses as in `Labelled.sel`, such as `shock="r"`.

        Returns:
            A square table with the responses on both sides, in the order of `ravel()`.
        """
        draws = self.irf(horizon).sel(**labels)
        dims = [dim for dim in draws.dims if dim != "draw"]
        index = pd.MultiIndex.from_product([draws.coords[dim] for dim in dims], names=dims)
        return pd.DataFrame(np.atleast_2d(np.cov(draws.values.reshape(len(draws.values), -1).T)), index, index)

    def __repr__(self) -> str:
        kind = "bootstrap" if self._posterior is None else "posterior"
        return f"{len(self)} {kind} draws of a VAR({self.lags}) in {listing(self.variables)}"


class Var(_Structure):
    """A structural VAR, as `fit_var` returns it.

    Attributes:
        shocks: their names, in the order of the equations.
    """

    @property
    def residuals(self) -> pd.DataFrame:
        """Those of the reduced form, with a row a period and a column an equation."""
        columns = autoregressions.design(self._sample.y, self.lags, self._sample.z)
        regressors, targets = np.split(columns, [len(self._sample.regressors)], axis=1)
        return pd.DataFrame(targets - regressors @ self._coefficients().T, self._sample.dates, self.variables)

    @property
    def structural_shocks(self) -> pd.DataFrame:
        """The identified shocks, in standard deviations."""
        return (self.residuals @ self._whitening.T).set_axis(self.shocks, axis=1)

    @property
    def largest_root(self) -> float:
        """Below 1 if the VAR is stationary."""
        return float(autoregressions.largest_root(self._estimate.slopes))

    @property
    def prior(self) -> "Minnesota | None":
        """The prior, with the tightness that was used; None for least squares."""
        return None if self._posterior is None else self._posterior.prior

    @property
    def log_marginal_likelihood(self) -> float:
        """Of the reduced form, given the first lags and the exogenous series; NaN without a prior."""
        return np.nan if self._posterior is None else self._posterior.log_marginal_likelihood

    def posterior(self, draws: int = 2000, seed: int = 0) -> VarDraws:
        """Draw independently from the posterior, which without a prior is that under Jeffreys' flat one.

        Each draw's shocks are identified from its covariance, by maximum likelihood if they are over-identified.

        Args:
            draws: how many.
            seed: of the draws.

        Returns:
            The draws, without any that could not be identified.

        Raises:
            EstimationError: that leaves fewer than half.
        """
        generator = np.random.default_rng(require_count("seed", seed, 0))
        posterior = self._posterior or flat_posterior(self._sample, self.lags)
        estimate = posterior.draw(self.lags, require_count("draws", draws, 2), generator)
        return self._as_draws([*estimate, refit(estimate.covariance, self._free, self._whitening)], posterior)

    def overidentification(self) -> LikelihoodRatio:
        """Test the zeros beyond those needed:  T (log det S_restricted - log det S)  is chi-squared.

        Returns:
            The statistic, its degrees_of_freedom and its p_value.

        Raises:
            RequestError: the VAR is exactly identified, or has a prior.
        """
        if self._posterior is not None:
            raise RequestError("The likelihood-ratio test needs least squares. Fit the VAR without a `prior`.")
        if not (extra := self._extra_zeros()):
            raise RequestError("The VAR is exactly identified, so there is no restriction to test.")
        whitened = self._whitening @ self._estimate.covariance @ self._whitening.T
        statistic = max(-len(self._sample.dates) * float(np.linalg.slogdet(whitened)[1]), 0.0)
        return LikelihoodRatio(statistic, extra, float(chdtrc(extra, statistic)))

    def bootstrap(self, draws: int = 2000, seed: int = 0) -> VarDraws:
        """Estimate and identify the VAR again on samples built from its residuals, drawn with replacement.

        The first observations and the exogenous regressors stay as they were.

        Args:
            draws: the number of samples.
            seed: of their residuals.

        Returns:
            The replications, without any that could not be estimated or identified.

        Raises:
            EstimationError: that leaves fewer than half.
            RequestError: the VAR has a prior.
        """
        if self._posterior is not None:
            raise RequestError("A VAR with a prior takes its bands from its `posterior()`, not from a bootstrap.")
        sample = self._sample
        slopes, loadings, _ = self._estimate
        periods = len(sample.dates)
        k = len(sample.regressors)
        residuals = self.residuals.to_numpy()
        # Least squares shrinks residuals; undo that, to centre the draws on the estimated covariance.
        residuals = (residuals - residuals.mean(axis=0)) * np.sqrt(periods / (periods - k))
        rng = np.random.default_rng(require_count("seed", seed, 0))
        picks = rng.integers(periods, size=(require_count("draws", draws, 2), periods))
        batches = []
        for part in np.array_split(picks, min(draws, 1 + picks.size * k // _BATCH_CELLS)):
            y = autoregressions.simulate(slopes, sample.y[: self.lags], sample.z @ loadings.T + residuals[part])
            estimate = autoregressions.least_squares(y, self.lags, sample.z)
            batches.append((*estimate, refit(estimate.covariance, self._free, self._whitening)))
        return self._as_draws([np.concatenate(parts) for parts in zip(*batches, strict=True)], None)

    def _as_draws(self, stacked: list[np.ndarray], posterior: Posterior | None) -> VarDraws:
        """From the fields of an estimate and the whitening, each by draw."""
        draws = len(stacked[-1])
        kept = np.isfinite(stacked[-1]).all(axis=(1, 2))
        if not kept.all():
            kind = "bootstrap samples" if posterior is None else "posterior draws"
            message = f"{draws - kept.sum()} of {draws} {kind} could not be estimated or identified"
            if kept.sum() < max(draws / 2, 2):
                raise EstimationError(f"{message}. Use more data, or allow less feedback within the period.")
            warnings.warn(f"{message}, and were left out.", DsgeWarning, stacklevel=3)
        *fields, whitening = (values[kept] for values in stacked)
        return VarDraws(self._sample, self.shocks, self._free, autoregressions.Estimate(*fields), whitening, posterior)

    def _extra_zeros(self) -> int:
        n = len(self.variables)
        return n * (n + 1) // 2 - int(self._free.sum())

    def __repr__(self) -> str:
        dates = self._sample.dates
        text = (
            f"VAR({self.lags}) in {listing(self.variables)}; {len(dates)} periods, "
            f"{dates[0]} to {dates[-1]}; largest root {self.largest_root:.3f}"
        )
        if self.prior is not None:
            evidence = f"log marginal likelihood {self.log_marginal_likelihood:.2f}"
            return f"{text}\nMinnesota prior of tightness {self.prior.tightness:.3g}; {evidence}"
        if not self._extra_zeros():
            return text
        return text + "\nOver-identification: chi-squared({1}) = {0:.2f}, p = {2:.3f}".format(
            *self.overidentification()
        )
