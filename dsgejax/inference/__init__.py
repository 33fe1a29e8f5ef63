"""The posterior: its density, modes, samplers, diagnostics, marginal likelihood and checkpoints.

An estimation is a generator that yields work, which the `Scheduler` runs in threads or under `vmap`.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._arviz import pareto_smoothed, variable_names
    from ._checkpoint import Checkpoint, Record
    from ._checks import data_doubts, probe
    from ._estimate import (
        as_fit,
        estimate,
        lanes_of,
        sample,
        sampling_steps,
    )
    from ._fit import Fit
    from ._marginal import (
        MarginalLikelihood,
        bayes_factors,
        marginal_likelihood,
    )
    from ._mode import Mode, find_mode, mode_steps
    from ._problem import Problem
    from ._progress import progress_bar
    from ._sampled import Sampled, unreported
    from ._schedule import Scheduler, Steps
    from ._settings import Settings
    from ._target import describe, likelihood_factor, log_posterior
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
