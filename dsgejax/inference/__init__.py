"""The posterior: its density, modes, samplers, diagnostics, marginal likelihood and checkpoints.

A `Problem` joins a model with any `Likelihood`. `_schedule.py` says how the work on one is spread over the hardware.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._arviz import pareto_smoothed, variable_names
    from ._checkpoint import Checkpoint
    from ._checks import data_doubts, probe
    from ._convergence import ess_bulk, mcse_mean
    from ._densities import likelihood_factor, log_posterior
    from ._estimate import as_fit, estimate, for_sampler, sample, sampling_steps
    from ._fit import Fit
    from ._geweke import cusum, geweke
    from ._marginal import MarginalLikelihood, bayes_factors, is_sampled_with_shocks, marginal_likelihood
    from ._mode import FoundMode, Mode, find_mode, mode_steps, warn_near_bounds
    from ._mode_check import ModeCheck, mode_check
    from ._problem import Problem
    from ._progress import progress_bar, unreported
    from ._samplers._sampled import Sampled
    from ._schedule import Scheduler, Steps
    from ._settings import FitSettings, SamplerOptions, SamplingOptions, Settings
    from ._system_priors import broken_priors, within
    from ._target import Likelihood, describe
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
