"""A DSGE-VAR's coefficients under Dynare's names."""

from typing import TYPE_CHECKING

import jax.numpy as jnp
import numpy as np

from ...filtering import observe, var_moments
from ...model import Model
from ...solution import solve_rule
from ._context import Run

if TYPE_CHECKING:
    import pandas as pd


def report_var(run: Run, model: Model, data: "pd.DataFrame") -> None:
    """The mean of the VAR's posterior, and of its prior, given the model's parameters."""
    vector = jnp.asarray(model.vector())
    structure = model.structure
    moments = var_moments(structure, vector, solve_rule(structure, 0, vector), observe(model, data, 0)[0])
    count, length = moments.regressors, float(moments.weight * moments.periods)
    regressors = [*range(1, count), 0]  # Dynare puts the constant last

    def regression(squares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inverse = np.linalg.inv(squares[np.ix_(regressors, regressors)])
        slopes = inverse @ squares[regressors, count:]
        return slopes, squares[count:, count:] - squares[count:, regressors] @ slopes, inverse

    slopes, covariance, inverse = regression(np.asarray(moments.model))
    size = float(np.trunc(length))
    prior = {"PHI_star": slopes, "SIGMA_u_star": covariance, "iGXX_star": inverse}
    counts = {"ArtificialSampleSize": size, "DF": size - count - moments.series}
    if np.isfinite(length):
        slopes, residuals, inverse = regression(np.asarray(length * moments.model + moments.data))
        covariance = residuals / (length + float(moments.periods))
    fields = {"PHI_tilde": slopes, "SIGMA_u_tilde": covariance, "iXX": inverse, "prior": prior | counts}
    run.workspace.store("oo_.dsge_var.posterior_mode", fields)
