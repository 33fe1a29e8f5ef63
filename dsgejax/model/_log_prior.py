"""The density of a model's priors."""

import jax
import numpy as np
from jax import Array

from ._joint_prior import JointPrior
from ._model import Model, Params

_log_prob = jax.jit(JointPrior.log_prob)


def log_prior(model: Model, params: Params | None = None) -> Array:
    """The log density of the model's priors.

    As in Dynare, `lower` and `upper` bounds do not enter here. They restrict `log_posterior` and estimation.

    Args:
        model: its priors are independent.
        params: values by name, which override the model's defaults.

    Returns:
        One number, which is `-inf` outside the priors' supports.
    """
    result: Array = _log_prob(JointPrior(model.priors.values()), model.vector(params)[places(model)])
    return result


def places(model: Model) -> np.ndarray:
    """Where the estimated parameters stand among all of them."""
    return np.array([model.structure.parameters.index(name) for name in model.priors], dtype=int)
