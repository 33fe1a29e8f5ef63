"""Where a model has a unique stable solution, and how near it is to losing it."""

from collections.abc import Mapping
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float
from numpy.typing import ArrayLike

from ..analysis import Draws, Subject, statuses
from ..core import Device, Labelled
from ..errors import RequestError
from ..model import Model, Structure
from ..solution import FORWARD_SCALE, Rule, forward_matrix, require_model
from ._outcome import point_of


def determinacy_margin(subject: Subject) -> Array:
    """The modulus of the smallest unstable root, less one. Indeterminacy begins where it reaches zero.

    `sensitivity(determinacy_margin, model)` gives its derivatives.

    Args:
        subject: a model, a solution, a mode, or a fit (at its mean).

    Returns:
        One number, which is infinite for a model without expectations.

    Raises:
        RequestError: policy is under discretion.
    """
    solution = point_of(subject)
    structure = solution.model.structure
    policy = structure.regimes[solution.regime_index].definition.policy
    if policy is not None and policy.kind == "discretion":
        raise RequestError("An equilibrium under discretion has no unstable roots to measure a margin by.")
    margin: Array = _margin(structure, solution.regime_index, solution.rule, solution.vector)
    return margin


@partial(jax.jit, static_argnums=(0, 1))
def _margin(structure: Structure, index: int, rule: Rule, vector: Float[Array, " parameter"]) -> Float[Array, ""]:
    feedback = forward_matrix(structure, index, rule, vector) / FORWARD_SCALE
    status = rule.status
    if not feedback.size:
        return jnp.where(status == 0, jnp.inf, jnp.nan)
    # The derivative of `eigvals` needs a full set of eigenvectors, which repeated roots deny. One pair is enough.
    fixed = lax.stop_gradient(jnp.where(status == 0, feedback, 0.0))
    values, vectors = jnp.linalg.eig(fixed)
    top = jnp.argmax(jnp.abs(values))
    right = vectors[:, top]
    left = jnp.linalg.solve(fixed.T - (values[top] * (1 + 1e-11) + 1e-100) * jnp.eye(len(fixed)), right.conj())
    largest = jnp.abs(values[top] + left @ (feedback - fixed) @ right / (left @ right))
    return jnp.where(status == 0, 1 / largest - 1, jnp.nan)


def determinacy_map(model: Model, grid: Mapping[str, ArrayLike], *, device: Device | None = None) -> Labelled:
    """Where on a grid the model has a unique stable solution.

    Args:
        model: its other parameters keep their values.
        grid: rising values for each of two parameters, by name.
        device: how the points are spread over cores or an accelerator.

    Returns:
        The `Status` code at each point, with a dimension for each parameter. 0 is determinate.

    Example:
        >>> found = dj.determinacy_map(dj.load("small_nk"), {"psi1": [0.5, 1.5], "psi2": [0.0, 0.5]})
        >>> found.values.tolist()
        [[1, 1], [0, 0]]
    """
    require_model(model)
    try:
        axes = {name: np.asarray(values, dtype=float) for name, values in grid.items()}
    except (AttributeError, TypeError, ValueError):
        axes = {}
    if len(axes) != 2 or any(
        axis.ndim != 1 or len(axis) < 2 or not (np.diff(axis) > 0).all() for axis in axes.values()
    ):
        raise RequestError('The grid needs rising values for two parameters: {"phi": np.linspace(0, 3, 50), ...}.')
    points = np.meshgrid(*axes.values(), indexing="ij")
    codes = statuses(model, Draws(model, dict(zip(axes, points, strict=True))).vectors(), device)
    coords = {name: axis.tolist() for name, axis in axes.items()}
    return Labelled(codes.reshape(points[0].shape), coords, "determinacy", "map")
