"""What a nonlinear model expects of later dates, given the data so far.

The filter's rule for a period is chosen in the light of that period's data, so it cannot serve to predict them.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..filtering import final_state, run_filter
from ..solution import Belief, Method, Piecewise, PiecewiseState, Pruned, System, coast
from ._analysis import Rows
from ._sample import Sweep


class _Origins(NamedTuple):
    """What the filter knows before the sample, and after each of its dates."""

    means: Float[Array, "*origin state"]
    covariances: Float[Array, "*origin state state"]
    expected: Array | None
    """The regimes, under constraints."""


def expected_paths(sweep: Sweep, rows: tuple[int, ...], steps: int) -> tuple[Float[Array, "origin step row"], Array]:
    """Deviations from the steady state, followed by whether each constraint binds, and their status.

    Beyond first order they are means. Under constraints they are the paths along which no shock arrives.
    """
    dynamics = _dynamics(sweep, rows)

    def from_origin(origin: _Origins) -> tuple[Array, Array]:
        if isinstance(dynamics, Piecewise):
            last, path = lax.scan(dynamics.step, _entering(dynamics, origin), length=steps)
            return path, last.spells.status
        mean = origin.means.reshape(dynamics.rest().shape)
        count = mean.shape[1]
        belief = Belief(mean, *jnp.split(origin.covariances[: 2 * count, :count], 2))
        return lax.scan(dynamics.expect, belief, jnp.zeros((steps, dynamics.shocks)))[1], jnp.array(0)

    origins = _origins(sweep)
    paths, statuses = lax.map(from_origin, origins)
    if isinstance(dynamics, Piecewise) and sweep.evidence.observations.schedule.filter.opens_slack:
        paths = paths.at[1].set(_slack_path(dynamics, origins.means[1], steps))
        statuses = statuses.at[1].set(0)
    return paths, statuses[jnp.argmax(statuses != 0)]


def _slack_path(dynamics: Piecewise, start: Float[Array, " state"], steps: int) -> Float[Array, "step row"]:
    """Dynare's convention is that in the first period no constraint is expected to bind."""
    rules = (dynamics.slack[np.array(rows, dtype=int)] for rows in (dynamics.equations.state_columns, dynamics.shown))
    slack = System(*(part for rule in rules for part in jnp.split(rule, [len(start)], axis=1)))
    constraints = dynamics.rest().spells.binding.shape[1]
    return jnp.pad(coast(slack, start, steps), ((0, 0), (0, constraints)))


def expected_variances(sweep: Sweep, observed_rows: tuple[int, ...]) -> Float[Array, "date observable"]:
    """Of each observation given the data before it, to first order about the state expected then."""
    dynamics = _dynamics(sweep, observed_rows)
    timeline = sweep.timeline()
    shocks = len(sweep.structure.shocks)

    def slopes(origin: _Origins) -> tuple[Array, Array]:
        def observed(state: Array, impulse: Array) -> Array:
            if isinstance(dynamics, Piecewise):
                return dynamics.step(_entering(dynamics, origin._replace(means=state)), impulse)[1]
            return dynamics.step(state.reshape(dynamics.rest().shape), impulse)[1]

        found: tuple[Array, Array] = jax.jacfwd(observed, (0, 1))(origin.means, jnp.zeros(shocks))
        return found

    origins = jax.tree.map(lambda values: values[:-1], _origins(sweep))
    on_states, on_shocks = (part[:, : len(observed_rows)] for part in lax.map(slopes, origins))
    if timeline.mixing is not None:
        on_shocks @= timeline.mixing
    inherited = jnp.sum(on_states @ origins.covariances * on_states, axis=-1)
    return inherited + jnp.sum(on_shocks**2, axis=-1) + sweep.solved.rules[0].error_sd ** 2


def _dynamics(sweep: Sweep, rows: tuple[int, ...]) -> Piecewise | Pruned:
    method = Method(sweep.evidence.observations.schedule.filter.order)
    dynamics = Rows(sweep.structure, 0, rows, method).nonlinear(sweep.solved)[0]
    assert isinstance(dynamics, Piecewise | Pruned)
    return dynamics


def _origins(sweep: Sweep) -> _Origins:
    early = sweep.filtering
    assert early.linearised is not None
    filtered = run_filter(early.timeline(), early.gains, early.data)
    mean, covariance = final_state(filtered.end)
    regimes = early.linearised.regimes
    return _Origins(
        jnp.vstack([filtered.means[..., 0], mean + early.linearised.local.states[-1, :, 0]]),
        jnp.concatenate([early.gains.entering, covariance[None]]),
        None if regimes is None else jnp.pad(regimes.expected, ((1, 0), (0, 0), (0, 0))),
    )


def _entering(dynamics: Piecewise, origin: _Origins) -> PiecewiseState:
    """Where more than one spell would bear itself out, that of the filter goes on."""
    assert origin.expected is not None
    state = dynamics.at(origin.means)
    return state._replace(spells=state.spells._replace(binding=origin.expected))
