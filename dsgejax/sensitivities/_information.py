"""How the distribution of the observables changes with the parameters: their moments, and Fisher's information."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..linalg import inverse, solve_lyapunov, symmetrize
from ..model import Structure
from ..solution import Rule, System, solve_rule

_MOST_COLUMNS = 1500
_Result = TypeVar("_Result")


class Process(NamedTuple):
    """The observables as a stationary system, with their measurement errors among its shocks."""

    system: System
    mean: Float[Array, "*parameter observable"]


class _Belief(NamedTuple):
    """The filter's forecast of the state. Its mean is a combination of the columns of the noise."""

    mean: Float[Array, "*parameter state column"]
    covariance: Float[Array, "*parameter state state"]


def observed_system(structure: Structure, rule: Rule, seen: tuple[int, ...]) -> System:
    """The observables in `seen`, with their measurement errors as further shocks."""
    system = System.of(structure, rule, tuple(len(structure.columns) + i for i in seen))
    return system._replace(
        impulse=jnp.pad(system.impulse, ((0, 0), (0, len(seen)))),
        on_shocks=jnp.hstack([system.on_shocks, jnp.diag(rule.error_sd[np.array(seen)])]),
    )


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def linearized_process(
    structure: Structure,
    regime: int,
    seen: tuple[int, ...],
    differenced: tuple[bool, ...],
    vector: Float[Array, " all"],
    moves: Float[Array, "parameter all"],
) -> tuple[Process, Process, Bool[Array, " observable"]]:
    """The process, its derivative along each row of `moves`, and which observables still have a unit root."""

    def process(vector: Array) -> tuple[Process, Array]:
        rule = solve_rule(structure, regime, vector)
        picked = np.eye(len(seen))[np.array(differenced)]
        old = observed_system(structure, rule, seen)
        system, drifting = System(
            jnp.pad(jnp.vstack([old.transition, picked @ old.on_states]), ((0, 0), (0, len(picked)))),
            jnp.vstack([old.impulse, picked @ old.on_shocks]),
            jnp.hstack([old.on_states, -picked.T]),
            old.on_shocks,
        ).stationary_part()
        return Process(system, rule.levels[len(structure.columns) + np.array(seen)] * ~np.array(differenced)), drifting

    def along(move: Array) -> tuple[Process, Process, Array]:
        found, change, drifting = jax.jvp(process, (vector,), (move,), has_aux=True)
        return found, change, drifting

    return jax.vmap(along, out_axes=(None, 0, None))(moves)


@partial(jax.jit, static_argnums=2)
def moment_slopes(process: Process, changes: Process, lags: int) -> Float[Array, "moment parameter"]:
    """Iskrev's (2010) Jacobian of the means and autocovariances, in units of the observables' own spread."""
    variance = jnp.diagonal(process.system.autocovariances(0)[0])
    sd = jnp.sqrt(jnp.where(variance > 1e-24 * variance.max(), variance, 1.0))

    def moments(process: Process) -> Array:
        return jnp.concatenate([process.mean / sd, jnp.ravel(process.system.autocovariances(lags) / sd / sd[:, None])])

    return _tangents(moments, (process,), (changes,))[1].T


def information(
    process: Process, changes: Process, periods: int, present: Bool[np.ndarray, " observable"]
) -> Float[np.ndarray, "parameter parameter"]:
    """The expected information in `periods` of the observables marked in `present`, from a stationary start.

    The filter is linear in the forecast errors, so giving each a column of its own makes the expectation exact.
    Beyond `_MOST_COLUMNS` of them, random combinations stand in.
    """
    count = periods * len(present)
    noise: np.ndarray
    if count <= _MOST_COLUMNS:
        noise = np.eye(count)
    else:
        noise = np.random.default_rng(0).choice([-1.0, 1.0], (count, _MOST_COLUMNS)) / np.sqrt(_MOST_COLUMNS)
    noise = np.pad(noise, ((0, 0), (1, 0))).reshape(periods, len(present), -1)  # the first column carries the mean
    return np.asarray(_accumulate(process, changes, noise, present))


@jax.jit
def _accumulate(
    process: Process,
    changes: Process,
    noise: Float[Array, "period observable column"],
    present: Bool[Array, " observable"],
) -> Float[Array, "parameter parameter"]:
    """The sum over periods of `E dv' S^-1 dv + tr(S^-1 dS S^-1 dS) / 2`, for forecast errors `v` of covariance `S`."""
    first = np.eye(1, noise.shape[-1])

    def start(process: Process) -> _Belief:
        a, b, _, _ = process.system
        return _Belief(jnp.zeros((len(a), noise.shape[-1])), solve_lyapunov(a, b @ b.T))

    def spread_of(system: System, covariance: Array) -> Array:
        spread = system.on_states @ covariance @ system.on_states.T + system.on_shocks @ system.on_shocks.T
        return jnp.where(present & present[:, None], spread, jnp.eye(len(present)))

    def advance(data: Array, process: Process, belief: _Belief) -> tuple[_Belief, Array, Array]:
        """One step of the filter, with its forecast errors and their covariance."""
        a, b, c, d = process.system
        spread = spread_of(process.system, belief.covariance)
        cross = (a @ belief.covariance @ c.T + b @ d.T) * present
        errors = (data - process.mean[:, None] * first - c @ belief.mean) * present[:, None]
        gain = cross @ inverse(spread)
        covariance = symmetrize(a @ belief.covariance @ a.T + b @ b.T - gain @ cross.T)
        return _Belief(a @ belief.mean + gain @ errors, covariance), errors, spread

    def step(state: tuple[_Belief, _Belief], unit_errors: Array) -> tuple[tuple[_Belief, _Belief], Array]:
        belief, moves = state
        root = jnp.linalg.cholesky(spread_of(process.system, belief.covariance))
        data = process.mean[:, None] * first + process.system.on_states @ belief.mean + root @ unit_errors
        (belief, _, _), (moves, errors, spreads) = _tangents(
            partial(advance, data), (process, belief), (changes, moves)
        )
        whiten = inverse(root)
        errors, spreads = (part.reshape(len(part), -1) for part in (whiten @ errors, whiten @ spreads @ whiten.T))
        singular = jnp.any(jnp.diagonal(root) ** 2 < 1e-13 * jnp.sum(root**2, axis=1))
        return (belief, moves), jnp.where(singular, jnp.nan, errors @ errors.T + spreads @ spreads.T / 2)

    return lax.scan(step, _tangents(start, (process,), (changes,)), noise)[1].sum(axis=0)


def _tangents(
    function: Callable[..., _Result], arguments: tuple[object, ...], directions: tuple[object, ...]
) -> tuple[_Result, _Result]:
    """The function's result, and its derivative along each of the directions on their first axis."""
    value, changes = jax.vmap(lambda *moves: jax.jvp(function, arguments, moves), out_axes=(None, 0))(*directions)
    return value, changes
