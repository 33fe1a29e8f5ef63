"""A VAR whose prior comes from a model (Del Negro and Schorfheide, 2004)."""

from typing import cast

import numpy as np

from ..core import require_count
from ..errors import RequestError
from ._model import Model
from ._prior import Distribution, Prior, as_prior
from ._sample import VarPrior
from ._structure import Structure

VAR_WEIGHT = "dsge_prior_weight"


def dsge_var(model: Model, lags: int = 4, weight: float | Prior | Distribution = 1.0) -> Model:
    """The variant whose likelihood is that of a VAR in the observables, with the model as the VAR's prior.

    Args:
        model: a stationary one, with observables.
        lags: of the VAR, which also has constants. The first rows of the data serve only as lags.
        weight: the length of the model's artificial sample over that of the data, or a prior by which to estimate
            it. It becomes the parameter `dsge_prior_weight`; at `math.inf` the VAR is the model's own.

    Returns:
        The variant. It is estimated like any model, and `dj.dsge_var_responses` gives the VAR's responses.

    Example:
        >>> loose = dj.dsge_var(dj.load("small_nk"), lags=2, weight=0.5)
        >>> loose.parameters["dsge_prior_weight"]
        0.5
    """
    if not isinstance(model, Model):
        raise RequestError(f"A Model is needed here, not {type(model).__name__}.")
    prior = None if isinstance(weight, int | float | np.number) else as_prior(weight, VAR_WEIGHT)
    value = float(prior.quantile(0.5) if prior else cast(float, weight))
    if not value > 0:
        raise RequestError(f"The `weight` of a DSGE-VAR must be positive, not {value:g}.")
    old = model.structure
    if VAR_WEIGHT not in model.parameters:
        wider = old.remember(VAR_WEIGHT, lambda: Structure(old.definitions, [*old.parameters, VAR_WEIGHT], old.breaks))
        model = model.changed(structure=wider, values={**model.parameters, VAR_WEIGHT: value})
    model = model.fix(**{VAR_WEIGHT: value}).with_sample(var=VarPrior(require_count("lags", lags)))
    return model.with_priors({VAR_WEIGHT: prior}) if prior else model
