"""The posterior density: the only thing that optimisers and samplers know of a model."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import is_traced
from ..filtering import evaluate, log_likelihood, observe
from ..model import Initial, JointPrior, Model, Params, Structure, log_prior, places


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """A density over the prior's coordinates. Data, priors and calibrated values are arguments of its code."""

    structure: Structure = field(metadata={"static": True})
    log_likelihood: Callable[..., tuple[Array, Array]] = field(metadata={"static": True})
    """`(structure, all parameters, evidence) -> (value, status)`."""
    evidence: Any
    calibration: Any
    places: Any
    prior: JointPrior
    weights: Any
    """What multiplies the log likelihood, the log prior and the log Jacobian of the coordinates."""

    @classmethod
    def of(cls, model: Model, log_likelihood: Callable[..., tuple[Array, Array]], evidence: Any) -> "Target":
        prior = JointPrior(model.priors.values())
        return cls(model.structure, log_likelihood, evidence, model.vector(), places(model), prior, np.ones(3))

    def weighted(self, likelihood: float = 1.0, prior: float = 1.0, jacobian: float = 1.0) -> "Target":
        return dataclasses.replace(self, weights=np.array([likelihood, prior, jacobian], dtype=float))


def _potential_and_status(target: Target, position: Array) -> tuple[Array, Array]:
    values, log_jacobian = target.prior.constrain(position)
    vector = jnp.asarray(target.calibration).at[target.places].set(values, unique_indices=True)
    likelihood, status = target.log_likelihood(target.structure, vector, target.evidence)
    prior = jnp.where(target.weights[1] == 0, 0.0, target.prior.log_prob(values))
    total = target.weights @ jnp.stack([likelihood, prior, log_jacobian])
    return jnp.where(jnp.isfinite(total), -total, jnp.inf), status


def potential(target: Target, position: Array) -> Array:
    """Minus the log density; infinite where the model has no likelihood."""
    return _potential_and_status(target, position)[0]


@jax.jit
def potential_gradient_and_status(target: Target, position: Array) -> tuple[Array, Array, Array]:
    """Never NaN: a failure of any kind is an infinite value with a gradient of exactly zero."""
    (value, status), gradient = jax.value_and_grad(_potential_and_status, argnums=1, has_aux=True)(target, position)
    sound = jnp.isfinite(value + jnp.sum(gradient))
    return jnp.where(sound, value, jnp.inf), jnp.where(sound, gradient, 0.0), status


@jax.jit
def potential_and_gradient(target: Target, position: Array) -> tuple[Array, Array]:
    return potential_gradient_and_status(target, position)[:2]


def _describe(prior: JointPrior, position: Array) -> tuple[Array, Array, Array]:
    values, log_jacobian = prior.constrain(position)
    return values, prior.log_prob(values), log_jacobian


def describe(prior: JointPrior, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parameters, the log prior and the log Jacobian at each position."""
    rows = positions.reshape(-1, positions.shape[-1])
    blocks = np.resize(rows, (-(-len(rows) // 256), 256, rows.shape[1]))  # one shape, so one compilation
    parts = zip(*(_describe_block(prior, block) for block in blocks), strict=True)
    values, log_priors, log_jacobians = (np.concatenate(part)[: len(rows)] for part in parts)
    shape = positions.shape[:-1]
    return values.reshape(positions.shape), log_priors.reshape(shape), log_jacobians.reshape(shape)


_describe_block = jax.jit(jax.vmap(_describe, in_axes=(None, 0)))


def log_posterior(
    model: Model, params: Params | None, data: Any, presample: int = 0, *, initial: Initial | None = None
) -> Array:
    """`log_likelihood` plus `log_prior`; `-inf`, with a zero gradient, outside the priors' bounds."""
    prior = log_prior(model, params)
    inside = JointPrior(model.priors.values()).within_bounds(model.vector(params)[places(model)])
    inside &= jnp.isfinite(prior)
    if not is_traced(inside) and not inside:
        return jnp.array(-jnp.inf)
    total = prior + log_likelihood(model, params, data, presample, initial=initial)
    return jnp.where(inside & jnp.isfinite(total), total, -jnp.inf)


def likelihood_factor(model: Model, params: Params, data: Any, presample: int = 0, *, name: str = "likelihood") -> None:
    """Add the log likelihood to the numpyro model that is being run, in which `params` are sampled."""
    import numpyro

    # numpyro tries a model eagerly at random values, where failure must be a density of zero and not an error.
    numpyro.factor(name, evaluate(model.structure, model.vector(params), observe(model, data, presample)[0])[0])
