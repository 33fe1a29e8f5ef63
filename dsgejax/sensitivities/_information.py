"""How the distribution of the observables changes with the parameters: their moments, and Fisher's information."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..linalg import inverse, solve_lyapunov, symmetrize
from ..model import Structure
from ..solution import Rule, System, solve_rule

_MOST_COLUMNS = 1500


class Process(NamedTuple):
    """The observables as a stationary system, with their measurement errors among its shocks."""

    system: System
    mean: Array


def observed_system(structure: Structure, rule: Rule, seen: tuple[int, ...]) -> System:
    system, places = System.of(structure, rule, tuple(len(structure.columns) + i for i in seen)), np.array(seen)
    return system._replace(
        impulse=jnp.pad(system.impulse, ((0, 0), (0, len(seen)))),
        on_shocks=jnp.hstack([system.on_shocks, jnp.diag(rule.error_sd[places])]),
    )


@partial(jax.jit, static_argnums=(0, 1, 2, 3))
def linearized_process(
    structure: Structure, regime: int, seen: tuple[int, ...], differenced: tuple[bool, ...], vector: Any, moves: Any
) -> tuple[Process, Process, Array]:
    """The process, its derivative along each row of `moves`, and which observables still have a unit root."""

    def process(vector: Array) -> tuple[Process, Array]:
        rule, picked = solve_rule(structure, regime, vector), np.eye(len(seen))[np.array(differenced)]
        old = observed_system(structure, rule, seen)
        system, drifting = System(
            jnp.pad(jnp.vstack([old.transition, picked @ old.on_states]), ((0, 0), (0, len(picked)))),
            jnp.vstack([old.impulse, picked @ old.on_shocks]),
            jnp.hstack([old.on_states, -picked.T]),
            old.on_shocks,
        ).stationary_part()
        return Process(system, rule.levels[len(structure.columns) + np.array(seen)] * ~np.array(differenced)), drifting

    def along(move: Array) -> Any:
        return jax.jvp(process, (vector,), (move,), has_aux=True)

    return jax.vmap(along, out_axes=(None, 0, None))(moves)


@partial(jax.jit, static_argnums=2)
def moment_slopes(process: Process, changes: Process, lags: int) -> Array:
    """Iskrev's (2010) Jacobian of the means and autocovariances, in units of the observables' own spread."""
    variance = jnp.diagonal(process.system.autocovariances(0)[0])
    sd = jnp.sqrt(jnp.where(variance > 1e-24 * variance.max(), variance, 1.0))

    def moments(process: Process) -> Array:
        return jnp.concatenate([process.mean / sd, jnp.ravel(process.system.autocovariances(lags) / sd / sd[:, None])])

    return jax.vmap(lambda change: jax.jvp(moments, (process,), (change,))[1], out_axes=1)(changes)


def information(process: Process, changes: Process, periods: int, present: np.ndarray) -> np.ndarray:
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
def _accumulate(process: Process, changes: Process, noise: Array, present: Array) -> Array:
    """The sum over periods of `E dv' S^-1 dv + tr(S^-1 dS S^-1 dS) / 2`, for forecast errors `v` of covariance `S`."""
    first = np.eye(1, noise.shape[-1])

    def start(process: Process) -> tuple[Array, Array]:
        a, b = process.system[:2]
        return jnp.zeros((len(a), noise.shape[-1])), solve_lyapunov(a, b @ b.T)

    def spread_of(system: System, covariance: Array) -> Array:
        spread = system.on_states @ covariance @ system.on_states.T + system.on_shocks @ system.on_shocks.T
        return jnp.where(present & present[:, None], spread, jnp.eye(len(present)))

    def advance(data: Array, process: Process, belief: tuple[Array, Array]) -> Any:
        (a, b, c, d), (mean, covariance) = process.system, belief
        spread, cross = spread_of(process.system, covariance), (a @ covariance @ c.T + b @ d.T) * present
        errors, gain = (data - process.mean[:, None] * first - c @ mean) * present[:, None], cross @ inverse(spread)
        return (a @ mean + gain @ errors, symmetrize(a @ covariance @ a.T + b @ b.T - gain @ cross.T)), errors, spread

    def tangents(function: Any, primals: Any, directions: Any) -> Any:
        return jax.vmap(lambda *moves: jax.jvp(function, primals, moves), out_axes=(None, 0))(*directions)

    def step(state: Any, unit_errors: Array) -> tuple[Any, Array]:
        belief, moves = state
        root = jnp.linalg.cholesky(spread_of(process.system, belief[1]))
        data = process.mean[:, None] * first + process.system.on_states @ belief[0] + root @ unit_errors
        (belief, *_), (moves, errors, spreads) = tangents(partial(advance, data), (process, belief), (changes, moves))
        whiten = inverse(root)
        errors, spreads = (part.reshape(len(part), -1) for part in (whiten @ errors, whiten @ spreads @ whiten.T))
        singular = jnp.any(jnp.diagonal(root) ** 2 < 1e-13 * jnp.sum(root**2, axis=1))
        return (belief, moves), jnp.where(singular, jnp.nan, errors @ errors.T + spreads @ spreads.T / 2)

    return lax.scan(step, tangents(start, (process,), (changes,)), noise)[1].sum(axis=0)
