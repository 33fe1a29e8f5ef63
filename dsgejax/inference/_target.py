"""The posterior density: the only thing that optimisers and samplers know of a model.

They work on its *potential*, which is minus its logarithm, at a *position* in the unbounded coordinates of the priors.
"""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..core import Floats
from ..model import JointPrior, Model, Structure, places

_Evidence = TypeVar("_Evidence")
_Position: TypeAlias = Float[Floats, " estimated"]
_BLOCK = 256


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Likelihood(Generic[_Evidence]):
    """A log likelihood with what it explains, such as the Kalman filter's with a sample.

    Modes, samplers, batches and checkpoints take any, and know nothing more of it.
    """

    function: Callable[[Structure, Array, _Evidence], tuple[Array, Array]] = field(metadata={"static": True})
    """`(structure, all parameters, evidence) -> (value, status)`. It is hashable, and a key of the compiled code.

    Where the status is not zero, the value is `-inf`.
    """
    evidence: _Evidence
    """A tree of arrays. They are arguments of the compiled code, so other values compile nothing."""

    def __call__(self, structure: Structure, vector: Float[Array, " parameter"]) -> tuple[Array, Array]:
        return self.function(structure, vector, self.evidence)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Target:
    """A density over the prior's coordinates. Evidence, priors and calibrated values are arguments of its code."""

    structure: Structure = field(metadata={"static": True})
    likelihood: Likelihood[Any]
    calibration: Float[Floats, "*lane parameter"]
    """The values of all the model's parameters."""
    places: Int[Floats, "*lane estimated"]
    """Where the estimated ones stand among them."""
    prior: JointPrior
    weights: Float[Floats, "*lane 3"]
    """What multiplies the log likelihood, the log prior and the log Jacobian of the coordinates."""

    @classmethod
    def of(cls, model: Model, likelihood: Likelihood[_Evidence]) -> "Target":
        prior = JointPrior(model.priors.values())
        return cls(model.structure, likelihood, model.vector(), places(model), prior, np.ones(3))

    def weighted(self, likelihood: float = 1.0, prior: float = 1.0, jacobian: float = 1.0) -> "Target":
        return dataclasses.replace(self, weights=np.array([likelihood, prior, jacobian], dtype=float))


def potential_and_status(target: Target, position: _Position) -> tuple[Float[Array, ""], Int[Array, ""]]:
    values, log_jacobian = target.prior.constrain(position)
    vector = jnp.asarray(target.calibration).at[target.places].set(values, unique_indices=True)
    likelihood, status = target.likelihood(target.structure, vector)
    prior = jnp.where(target.weights[1] == 0, 0.0, target.prior.log_prob(values))
    total = target.weights @ jnp.stack([likelihood, prior, log_jacobian])
    return jnp.where(jnp.isfinite(total), -total, jnp.inf), status


def potential(target: Target, position: _Position) -> Float[Array, ""]:
    """Minus the log density; infinite where the model has no likelihood."""
    return potential_and_status(target, position)[0]


@jax.jit
def potential_gradient_and_status(
    target: Target, position: _Position
) -> tuple[Float[Array, ""], Float[Array, " estimated"], Int[Array, ""]]:
    """Never NaN: a failure of any kind is an infinite value with a gradient of exactly zero."""
    (value, status), gradient = jax.value_and_grad(potential_and_status, argnums=1, has_aux=True)(target, position)
    sound = jnp.isfinite(value + jnp.sum(gradient))
    return jnp.where(sound, value, jnp.inf), jnp.where(sound, gradient, 0.0), status


@jax.jit
def potential_and_gradient(target: Target, position: _Position) -> tuple[Float[Array, ""], Float[Array, " estimated"]]:
    value, gradient, _ = potential_gradient_and_status(target, position)
    return value, gradient


class Described(NamedTuple):
    values: Float[np.ndarray, "*many estimated"]
    """The parameters themselves."""
    log_prior: Float[np.ndarray, " *many"]
    log_jacobian: Float[np.ndarray, " *many"]


def describe(prior: JointPrior, positions: Float[Floats, "*many estimated"]) -> Described:
    """What each position stands for."""
    rows = np.asarray(positions).reshape(-1, positions.shape[-1])
    blocks = np.resize(rows, (-(-len(rows) // _BLOCK), _BLOCK, rows.shape[1]))  # one shape, so one compilation
    parts = zip(*(_describe_block(prior, block) for block in blocks), strict=True)
    values, log_priors, log_jacobians = (np.concatenate(part)[: len(rows)] for part in parts)
    shape = positions.shape[:-1]
    return Described(values.reshape(positions.shape), log_priors.reshape(shape), log_jacobians.reshape(shape))


def _describe(prior: JointPrior, position: Array) -> tuple[Array, Array, Array]:
    values, log_jacobian = prior.constrain(position)
    return values, prior.log_prob(values), log_jacobian


_describe_block = jax.jit(jax.vmap(_describe, in_axes=(None, 0)))
