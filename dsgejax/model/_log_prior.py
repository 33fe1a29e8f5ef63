"""The density of a model's priors."""

import jax
import numpy as np
from jax import Array

from ._joint_prior import JointPrior
from ._model import Model, Params

_log_prob = jax.jit(JointPrior.log_prob)


def log_prior(model: Model, params: Params | None = None) -> Array:
    """The log density of the model's priors at `params` (and the defaults); `-inf` outside their supports.

    As in Dynare, `lower` and `upper` bounds do not enter here. They restrict `log_posterior` and estimation.
    """
    return _log_prob(JointPrior(model.priors.values()), model.vector(params)[places(model)])


def places(model: Model) -> np.ndarray:
    """Where the estimated parameters stand among all of them."""
    return np.array([model.structure.parameters.index(name) for name in model.priors], dtype=int)
