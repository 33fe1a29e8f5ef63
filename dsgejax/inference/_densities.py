"""The posterior and the likelihood as functions of named parameters, for use with other samplers and optimisers."""

import jax.numpy as jnp
from jax import Array

from ..core import Data, is_traced
from ..filtering import UNSTATED, evaluate, for_one_value, log_likelihood, observe
from ..model import Initial, JointPrior, Model, Params, log_prior, places
from ._system_priors import system_terms


def log_posterior(
    model: Model, params: Params | None, data: Data, presample: int = UNSTATED, *, initial: Initial | None = None
) -> Array:
    """`log_likelihood` plus `log_prior`, and any system priors. It works under `jit`, `vmap` and `grad`.

    Args:
        model: with its observables and priors.
        params: values by name, in place of the model's defaults.
        data: the observables, with a row a period.
        presample: the first periods, which are filtered but not counted.
        initial: the filter's first state; by default the model's.

    Returns:
        One number. It is `-inf`, with a zero gradient, outside the priors' bounds.

    Example:
        >>> model = dj.load("small_nk")
        >>> float(dj.log_posterior(model, {"kappa": 1.5}, model.data()))  # its prior ends at 1
        -inf
    """
    prior = log_prior(model, params)
    inside = JointPrior(model.priors.values()).within_bounds(model.vector(params)[places(model)])
    inside &= jnp.isfinite(prior)
    if not is_traced(inside) and not inside:
        return jnp.array(-jnp.inf)
    total = prior + log_likelihood(model, params, data, presample, initial=initial)
    if model.sample.has_system_priors:
        total += system_terms(model, jnp.asarray(model.vector(params)), observe(model, data, 0, initial)[0])
    return jnp.where(inside & jnp.isfinite(total), total, -jnp.inf)


def likelihood_factor(
    model: Model, params: Params, data: Data, presample: int = UNSTATED, *, name: str = "likelihood"
) -> None:
    """Add the log likelihood to the numpyro model that is being run.

    Args:
        model: with its observables. Its priors are not used.
        params: values by name, as `numpyro.sample` gave them.
        data: the observables, with a row a period.
        presample: the first periods, which are filtered but not counted.
        name: of the factor in numpyro's trace.
    """
    import numpyro

    # numpyro tries a model eagerly at random values, where failure must be a density of zero and not an error.
    vector = jnp.asarray(model.vector(params))
    numpyro.factor(name, evaluate(model.structure, vector, observe(for_one_value(model), data, presample)[0])[0])
