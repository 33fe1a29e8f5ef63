"""The marginal likelihood, and Bayes factors."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, TypedDict, Unpack

import numpy as np
from jax import Array
from scipy import optimize, special

from ..analysis import Draws, over_draws, sample_prior, statuses
from ..core import Device, listing, require_count, unknown_name
from ..errors import DsgeWarning, EstimationError, RequestError
from ..filtering import INVERSION, JOINT, PARTICLE, choose_filter, observe
from ..model import JointPrior, Model
from ._convergence import ess_bulk, mcse_mean
from ._fit import Fit
from ._mode import Mode, mode_steps, warn_near_bounds
from ._problem import Problem
from ._schedule import Scheduler
from ._target import Target, describe, potential

if TYPE_CHECKING:
    import pandas as pd

METHODS = ("bridge", "harmonic", "laplace", "smc", "importance")
_TRUNCATION = 0.9
_PROPOSAL_DEGREES = 6
_FEWEST_EFFECTIVE = 30


@dataclass(frozen=True, repr=False)
class MarginalLikelihood:
    """The log marginal likelihood. `float` gives its value.

    Attributes:
        value, error: the estimate and its Monte Carlo standard error, which is zero for Laplace's approximation.
        method: as in `marginal_likelihood`.
        prior_mass: the share of the priors that lies within their bounds and has a unique stable solution, if the
            value was renormalised to it.
        evidence_digest: tells the observations that it explains from others, for `bayes_factors`.
    """

    value: float
    error: float
    method: str
    prior_mass: float | None = None
    evidence_digest: str = field(default="", compare=False)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        error = f" (standard error {self.error:.2g})" if self.error else ""
        mass = "" if self.prior_mass is None else f", renormalised to {self.prior_mass:.1%} of the priors"
        return f"Log marginal likelihood {self.value:.3f}{error}, by {self.method}{mass}"


class MarginalOptions(TypedDict, total=False):
    """The keywords of `marginal_likelihood`."""

    renormalize: bool
    draws: int
    seed: int
    device: Device | None


class _Estimate(NamedTuple):
    value: float
    chain_error: float
    fresh_error: float
    """The standard errors that are due to the fit's draws, and to the fresh ones."""


def marginal_likelihood(
    fit: Fit | Mode,
    method: str | None = None,
    *,
    renormalize: bool = False,
    draws: int = 4000,
    seed: int = 0,
    device: Device | None = None,
) -> MarginalLikelihood:
    """The log of the likelihood's integral over the priors.

    Args:
        fit: the result of `estimate` or `find_mode`.
        method: "bridge" sampling (the default for a fit), Geweke's modified "harmonic" mean, "laplace" at the mode
            (the only one for a `Mode`), or "smc" for a fit from that sampler. Beyond first order there is
            only "smc", or "importance" sampling from a t distribution, with a particle filter where shocks are sampled.
        renormalize: by default, as in Dynare, prior mass outside the bounds or without a unique stable solution
            has zero likelihood and is lost. This rescales the rest to one.
        draws: the fresh draws for the bridge, for the harmonic mean's weight, and for the priors' mass.
        seed: of those draws.
        device: how they are spread over cores or an accelerator.

    Returns:
        The value with its standard error.

    Raises:
        RequestError: a prior is improper, the method does not suit `fit`, or it has too few draws.
        EstimationError: the mode has no covariance, or the chains did not move.

    Example:
        >>> model = dj.load("small_nk").with_priors(kappa=dj.priors.beta(0.5, 0.2))
        >>> mode = dj.find_mode(model, starts=1, progress=False)
        >>> dj.marginal_likelihood(mode).method
        'laplace'
    """
    if not isinstance(fit, Fit | Mode):
        raise RequestError(f"The marginal likelihood needs a Fit or a Mode, not {type(fit).__name__}.")
    is_pruned = isinstance(fit, Fit) and fit.data is not None and is_sampled_with_shocks(fit.model)
    if isinstance(fit, Fit) and is_pruned:
        method = method or ("smc" if fit.settings["sampler"] == "smc" else "importance")
        if method in ("bridge", "harmonic"):
            raise RequestError(f'The method {method!r} needs each draw\'s exact likelihood. Use "importance".')
    method = method or ("bridge" if isinstance(fit, Fit) else "laplace")
    priors = fit.model.priors
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if improper := [name for name, prior in priors.items() if not prior.proper]:
        raise RequestError(f"There is no marginal likelihood, since the prior of {listing(improper)} is improper.")
    generator = np.random.default_rng(require_count("seed", seed, 0))
    draws = require_count("draws", draws, 100)
    if method == "laplace":
        value = _laplace(fit, device)
        error = 0.0
    elif not isinstance(fit, Fit) or (method == "smc" and fit.settings["sampler"] != "smc"):
        raise RequestError(f"The method {method!r} needs a fit from `estimate`" + " by SMC" * (method == "smc") + ".")
    else:
        if not fit.converged:
            warnings.warn("The fit has not converged, so its marginal likelihood may be wrong.", DsgeWarning, 2)
        if method == "smc":
            value, error = fit.settings["log_marginal_likelihood"]
        elif method == "importance":
            value, error = _importance(fit, generator, draws, device)
        else:
            estimator = _bridge if method == "bridge" else _harmonic
            halves = _halves(fit)
            first, second = (estimator(fit, half, generator, draws // 2, device) for half in halves)
            value = (first.value + second.value) / 2
            shared = 2 * _correlation(*halves) * first.chain_error * second.chain_error
            error = math.hypot(*first[1:], *second[1:], math.sqrt(shared)) / 2
    mass = None
    if renormalize:
        prior = sample_prior(fit.model, draws, seed=seed, device=device)
        mass = prior.determinate_share * math.exp(sum(item.log_mass for item in priors.values()))
        value -= math.log(mass)
        error = math.hypot(error, _share_error(prior.determinate_share, prior.attempts))
    return MarginalLikelihood(float(value), float(error), method, mass, _evidence_digest(fit))


def bayes_factors(
    fits: Mapping[str, Fit | Mode | MarginalLikelihood], method: str | None = None, **options: Unpack[MarginalOptions]
) -> "pd.DataFrame":
    """Compare models that explain the same observations.

    Args:
        fits: by name, each model's fit, mode or marginal likelihood.
        method, options: as in `marginal_likelihood`.

    Returns:
        A row a model: its log marginal likelihood with the error, its Bayes factor against the first, and its
        probability from even odds.

    Raises:
        RequestError: the observations differ.
    """
    import pandas as pd

    if not isinstance(fits, Mapping) or not fits:
        raise RequestError('Pass the fits in a dict by name, such as {"baseline": fit, "no habit": other}.')
    samples = {name: _evidence_digest(fit) for name, fit in fits.items()}
    first = next(iter(samples))
    if others := [name for name, sample in samples.items() if sample != samples[first]]:
        raise RequestError(
            f"{listing(others)} and {first} explain different observations, so their marginal likelihoods cannot be "
            "compared. Give them the same observables, periods and presample."
        )
    found = [
        fit if isinstance(fit, MarginalLikelihood) else marginal_likelihood(fit, method, **options)
        for fit in fits.values()
    ]
    values = np.array([item.value for item in found])
    with np.errstate(over="ignore"):
        columns = {
            "log_marginal_likelihood": values,
            "error": [item.error for item in found],
            "log_bayes_factor": values - values[0],
            "bayes_factor": np.exp(values - values[0]),
            "probability": special.softmax(values),
        }
    return pd.DataFrame(columns, pd.Index(list(fits), name="model"))


def _evidence_digest(fit: Fit | Mode | MarginalLikelihood) -> str:
    """A digest of the observations that the likelihood counts, whatever the order of the columns."""
    if isinstance(fit, MarginalLikelihood):
        return fit.evidence_digest
    if fit.data is None:
        return str(fit.problem.digest) if isinstance(fit, Fit) and fit.problem else ""
    sample = fit.model.sample
    values = observe(fit.model, fit.data)[0].values[max(sample.presample, sample.var.lags if sample.var else 0) :]
    columns = sorted(column[~np.isnan(column)].round(10).tobytes() for column in values.T)
    columns += [label.encode() for label in sorted(sample.moments.labels())] if sample.moments else []
    return hashlib.sha256(b"".join(columns)).hexdigest()


def _problem(fit: Fit) -> Problem:
    if fit.data is None and fit.problem is None:
        raise RequestError('This saved fit lacks the evidence that it was estimated on. Use the method "harmonic".')
    return fit.problem or Problem.on_data(fit.model, fit.data, None, None, 0)


def _laplace(fit: Fit | Mode, device: Device | None) -> float:
    if isinstance(fit, Fit):
        highest = fit.values.reshape(len(fit), -1)[np.argmax(fit.statistics["lp"])]
        problem = replace(_problem(fit), start=highest)
        fit = Scheduler(device, lanes=1).run_one(mode_steps(problem, 1, True)).as_mode(problem)
    if not fit.uses_prior:
        raise RequestError("Laplace's approximation needs the posterior mode, not the maximum of the likelihood.")
    if np.isnan(fit.covariance.values).any():
        raise EstimationError(f"Laplace's approximation fails. {fit.warnings[-1]} Use bridge sampling on a fit.")
    for message in fit.warnings:
        warnings.warn(message, DsgeWarning, stacklevel=3)
    warn_near_bounds(fit)
    return fit.log_posterior + float(np.linalg.slogdet(2 * np.pi * fit.covariance.values)[1]) / 2


class _Half(NamedTuple):
    """Half of each chain in unbounded coordinates, beside a normal that was fitted to the other half.

    Fitting it to the same draws would bias either estimator by about `size^2 / (2 draws)`.
    """

    positions: np.ndarray
    log_density: np.ndarray
    centre: np.ndarray
    root: np.ndarray

    def distances(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(np.sum(((positions - self.centre) @ np.linalg.inv(self.root).T) ** 2, axis=-1))

    def log_normal(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(-self.distances(positions) / 2 - np.log(np.sqrt(2 * np.pi) * np.diag(self.root)).sum())

    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        return np.asarray(self.centre + generator.normal(size=(count, len(self.centre))) @ self.root.T)


def _halves(fit: Fit) -> list[_Half]:
    prior = JointPrior(fit.model.priors.values())
    size = len(fit.params)
    if len(fit) < 8 * size + 40:
        raise RequestError(f"{len(fit)} draws are too few for the marginal likelihood of {size} parameters.")
    positions = prior.unconstrain(fit.values)
    log_density = fit.statistics["lp"] + describe(prior, positions).log_jacobian
    middle = positions.shape[1] // 2
    halves = []
    for own, other in ((slice(middle), slice(middle, None)), (slice(middle, None), slice(middle))):
        rows = positions[:, other].reshape(-1, size)
        try:
            root = np.linalg.cholesky(np.atleast_2d(np.cov(rows.T)))
        except np.linalg.LinAlgError:
            raise EstimationError("The chains did not move in every direction, so they give no estimate.") from None
        halves.append(_Half(positions[:, own], log_density[:, own], rows.mean(axis=0), root))
    return halves


def _correlation(first: _Half, second: _Half) -> float:
    """Of the two halves' errors.

    Each half's normal misses the posterior partly by the other half's sampling error. The product of the two sampling
    errors then enters both estimates alike, so the errors are correlated by the share of the misfit that is noise.
    """
    positions = np.concatenate([first.positions, second.positions], axis=1)
    noise = np.var(first.log_normal(positions) - second.log_normal(positions)) / 2
    misfit = np.mean([np.var(half.log_density - half.log_normal(half.positions)) for half in (first, second)])
    return float(min(noise / misfit, 1.0))


def _harmonic(fit: Fit, half: _Half, generator: np.random.Generator, draws: int, device: Device | None) -> _Estimate:
    """Geweke (1999), with the weight also cut off where the posterior is low, as in Sims, Waggoner and Zha (2008).

    Without that cut a single draw can dominate the mean. What is left of the weight's mass is measured by simulation.
    """
    edge = special.chdtri(len(half.centre), 1 - _TRUNCATION)
    trials = half.sample(generator, draws)
    trials = trials[half.distances(trials) <= edge]
    if fit.data is None and fit.problem is None:  # the density cannot be evaluated again, but determinacy can
        floor = -np.inf
        values = describe(JointPrior(fit.model.priors.values()), trials).values
        vectors = Draws(fit.model, dict(zip(fit.params, values.T, strict=True))).vectors()
        share = statuses(fit.model, vectors, device) == 0
    else:
        floor = np.quantile(half.log_density, 1 - _TRUNCATION)
        share = _log_posteriors(fit, trials, device) > floor
    inside = (half.distances(half.positions) <= edge) & (half.log_density > floor)
    log_ratios = np.where(inside, half.log_normal(half.positions) - half.log_density, -np.inf)
    ratios = np.exp(log_ratios - log_ratios.max())
    value = np.log(_TRUNCATION * share.mean() / ratios.mean()) - log_ratios.max()
    return _Estimate(value, _relative_error(ratios), _share_error(share.mean(), len(share)))


def _bridge(fit: Fit, half: _Half, generator: np.random.Generator, draws: int, device: Device | None) -> _Estimate:
    """The optimal bridge of Meng and Wong (1996), with the error of Frühwirth-Schnatter (2004)."""
    proposals = half.sample(generator, draws)
    at_proposals = _log_posteriors(fit, proposals, device) - half.log_normal(proposals)
    at_draws = half.log_density - half.log_normal(half.positions)
    odds = np.log(min(_effective_size(at_draws), at_draws.size) / draws)

    def terms(value: float) -> tuple[np.ndarray, np.ndarray]:
        return special.expit(at_proposals - value + odds), np.exp(odds) * special.expit(value - odds - at_draws)

    def imbalance(value: float) -> float:
        from_proposals, from_draws = terms(value)
        return float(from_proposals.mean() - from_draws.mean())

    value = optimize.brentq(imbalance, at_draws.min() - 1e3, max(at_draws.max(), at_proposals.max()) + 1e3)
    independent, chained = terms(value)
    return _Estimate(value, _relative_error(chained), independent.std() / independent.mean() / draws**0.5)


def is_sampled_with_shocks(model: Model) -> bool:
    return not model.constraints and choose_filter(model).name in (JOINT, INVERSION, PARTICLE)


def _importance(fit: Fit, generator: np.random.Generator, draws: int, device: Device | None) -> tuple[float, float]:
    """It stays unbiased where the likelihood is a particle filter's (Tran, Scharth, Pitt and Kohn, 2013)."""
    from scipy.stats import multivariate_t

    halves = _halves(fit)
    centre = np.mean([half.centre for half in halves], axis=0)
    shape = np.mean([half.root @ half.root.T for half in halves], axis=0)
    proposal = multivariate_t(centre, shape, _PROPOSAL_DEGREES, seed=generator)
    positions = proposal.rvs(draws).reshape(draws, -1)
    target = _problem(fit).target
    if fit.data is not None and choose_filter(fit.model).name == JOINT:
        target = Problem.on_data(fit.model.with_sample(filter=PARTICLE), fit.data, None, fit.mean, 0).target
    logs = -np.asarray(over_draws(_potential, None, target, positions, device)) - proposal.logpdf(positions)
    weights = np.exp(logs - logs.max())
    if weights.sum() ** 2 < _FEWEST_EFFECTIVE * np.sum(weights**2):
        message = (
            "A few draws carry the marginal likelihood, so its error is understated. Raise the model's `particles`."
        )
        warnings.warn(message, DsgeWarning, stacklevel=3)
    return logs.max() + math.log(weights.mean()), weights.std() / weights.mean() / draws**0.5


def _log_posteriors(fit: Fit, positions: np.ndarray, device: Device | None) -> np.ndarray:
    return -np.asarray(over_draws(_potential, None, _problem(fit).target, positions, device))


def _potential(_: None, target: Target, position: Array) -> Array:
    return potential(target, position)


def _effective_size(chains: np.ndarray) -> float:
    size = ess_bulk(chains[..., None])[0]
    return float(size) if np.isfinite(size) else chains.size


def _relative_error(chains: np.ndarray) -> float:
    return float(mcse_mean(chains[..., None] / chains.mean())[0])


def _share_error(share: float, count: int) -> float:
    return math.sqrt((1 - share) / (share * count))
