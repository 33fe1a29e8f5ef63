"""All that is taken from `numpyro.infer.hmc_util`, which is not part of numpyro's public interface.

No other module imports it, and tests/inference/test_numpyro.py fails if what is relied on here changes.
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int
from numpyro.infer import hmc_util

from ...core import Floats, Scalar

_Site = TypeVar("_Site")

# Under the usual gamma of 0.05 the step size swings widely in a short window, and its average comes out too small.
_, _average = hmc_util.dual_averaging(gamma=0.25)


class State(NamedTuple, Generic[_Site]):
    """A point of a trajectory. numpyro hands on `site` unread, in the place that it keeps for the gradient."""

    position: Float[Floats, " parameter"]
    momentum: Float[Array, " parameter"]
    potential: Float[Floats, ""]
    """A step must set it and not read it: numpyro passes the total energy here."""
    site: _Site


class Trajectory(NamedTuple, Generic[_Site]):
    """The point that NUTS chose on a trajectory, and how the trajectory went."""

    position: Float[Array, " parameter"]
    site: _Site
    energy: Float[Array, ""]
    ends: tuple[_Site, _Site]
    acceptance_rate: Float[Array, ""]
    depth: Int[Array, ""]
    diverging: Bool[Array, ""]


def no_u_turn(
    step: Callable[[State[_Site], Array], State[_Site]],
    start: State[_Site],
    step_size: Array,
    key: Array,
    depth: np.int64,
    deepest: int,
) -> Trajectory[_Site]:
    """Double a trajectory of `step(state, time)` until it turns, at most `depth` times. The masses are one.

    `depth` may be traced, and `deepest` is a fixed bound on it.
    """

    def update(time: Array, _: Array, state: tuple[Array, Array, Array, _Site]) -> hmc_util.IntegratorState:
        return hmc_util.IntegratorState(*step(State(*state), time))

    tree = hmc_util.build_tree(
        update,
        hmc_util.euclidean_kinetic_energy,
        hmc_util.IntegratorState(*start),
        jnp.ones_like(start.momentum),
        step_size,
        key,
        max_tree_depth=(depth, deepest),
    )
    return Trajectory(
        position=tree.z_proposal,
        site=tree.z_proposal_grad,
        energy=tree.z_proposal_energy,
        ends=(tree.z_left_grad, tree.z_right_grad),
        acceptance_rate=tree.sum_accept_probs / tree.num_proposals,
        depth=tree.depth,
        diverging=tree.diverging,
    )


class Averaging(NamedTuple):
    """The state of the dual averaging that tunes the step size (Hoffman and Gelman 2014), in numpyro's order."""

    log_step: Floats
    mean_log_step: Floats
    mean_error: Floats
    iterations: Floats
    centre: Floats

    @classmethod
    def around(cls, step_size: Scalar) -> "Averaging":
        """In NumPy, which spares a compilation. The average is drawn towards the step size that it starts from."""
        log_step = np.asarray(np.log(step_size))
        zero = np.zeros_like(log_step)
        return cls(log_step, zero, zero, zero.astype(int), log_step)

    def after(self, shortfall: Scalar) -> "Averaging":
        """After a draw whose acceptance rate fell short of the aim by this much."""
        return Averaging(*_average(shortfall, self))
