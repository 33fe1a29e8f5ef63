"""Defining a model: its functions, leads and lags, steady state, linearisation and priors."""

from .. import _code_limit
from . import priors
from ._breaks import add_break, join_regimes, rename_parameters
from ._definition import Break, Decision, InitialState, Policy, Sample
from ._joint_prior import log_prior
from ._model import Model

_code_limit.watch()

__all__ = [
    "Break",
    "Decision",
    "InitialState",
    "Model",
    "Policy",
    "Sample",
    "add_break",
    "join_regimes",
    "log_prior",
    "priors",
    "rename_parameters",
]
