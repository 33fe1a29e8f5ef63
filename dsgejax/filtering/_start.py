"""The state's distribution before the sample, and its passage across a break."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, unknown_name
from ..errors import RequestError
from ..linalg import solve_lyapunov, unit_root_projector
from ..model import Initial, InitialState, Structure
from ..solution import Rule
from ._state_space import Belief, StateSpace

STATIONARY, DIFFUSE, GIVEN, PREDICTED = "stationary", "diffuse", "given", "predicted"


def read_initial(structure: Structure, initial: Initial) -> tuple[str, tuple[np.ndarray, ...]]:
    """The kind of start, and the arrays that go with it."""
    if isinstance(initial, str):
        if initial not in (STATIONARY, DIFFUSE):
            raise unknown_name("initial state", initial, (STATIONARY, DIFFUSE))
        return initial, ()
    if not isinstance(initial, InitialState):
        initial = InitialState(initial)
    names = list(map(str, structure.states))

    def by_name(values: Mapping[str, float]) -> np.ndarray:
        for name in values.keys() - set(names):
            raise unknown_name("state", name, names)
        return np.array([values.get(name, 0.0) for name in names], dtype=float)

    given = initial.covariance
    if initial.predicted:
        if initial.mean or not isinstance(given, int | float | np.number) or not 0 < float(given) < np.inf:
            raise RequestError("A predicted initial state takes one positive variance, and no mean.")
        return PREDICTED, (np.asarray(given, dtype=float),)
    covariance = np.diag(by_name(given)) if isinstance(given, Mapping) else np.asarray(given, dtype=float)
    if covariance.ndim == 0:
        covariance = covariance * np.eye(len(names))
    if (
        covariance.shape != (len(names),) * 2
        or not np.allclose(covariance, covariance.T)
        or np.linalg.eigvalsh(covariance).min(initial=0) < -1e-10 * np.abs(covariance).max(initial=0)
    ):
        raise RequestError(
            f"The initial covariance must be symmetric and positive semidefinite, with a row for each of the "
            f"{len(names)} names in `model.states`."
        )
    return GIVEN, (by_name(initial.mean or {}), covariance)


def initial_belief(kind: str, arrays: tuple[Floats, ...], system: StateSpace) -> Belief:
    transition, impact = system.on_states[system.observed :], system.on_shocks[system.observed :]
    mean = jnp.zeros((len(transition), 1))
    if kind == STATIONARY:
        covariance = solve_lyapunov(transition, impact @ impact.T)
    elif kind == DIFFUSE:
        unit = unit_root_projector(transition)
        impact = impact - unit @ impact
        covariance = solve_lyapunov(transition - transition @ unit, impact @ impact.T)
        mean = jnp.hstack([mean, _orthogonal(unit)])
    elif kind == GIVEN:
        mean, covariance = jnp.asarray(arrays[0])[:, None], jnp.asarray(arrays[1])
    else:
        covariance = jnp.zeros_like(transition)
    return Belief(mean, covariance, jnp.zeros((mean.shape[1],) * 2), jnp.array(False))


def _orthogonal(projector: Float[Array, "n n"]) -> Float[Array, "n n"]:
    """The orthogonal projector on the same range, so that the diffuse directions have unit length."""
    result: Array = projector @ jnp.linalg.inv(projector + projector.T - jnp.eye(len(projector)))
    return result


def opening_rule(rule: Rule, variance: Float[Floats, ""]) -> Rule:
    """A first period in which every variable is a shock of its own with this variance."""
    spread = jnp.sqrt(variance) * jnp.vstack([jnp.eye(rule.loading.shape[1]), rule.loading])
    return rule._replace(on_shocks=spread)


def shift_at_break(
    structure: Structure, regime: int, before: Float[Array, " state"], after: Float[Array, " state"]
) -> Float[Array, " state"]:
    """What keeps the states' levels in place when their steady state moves on entering `regime`."""
    in_both = structure.exists[regime - 1 : regime + 1, structure.state_rows].all(axis=0)
    return (before - after) * in_both
