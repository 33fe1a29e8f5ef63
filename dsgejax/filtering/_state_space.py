"""The state-space form, and the exact Kalman step that every filter here is built from."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..linalg import pick_rows, pseudo_solve, symmetrize, whitener
from ..model import Structure
from ..solution import Rule

LOG_2PI = float(np.log(2 * np.pi))
# An observation counts as known in advance when its forecast variance falls to this share of its own.
_SINGULAR = 1e-13


class StateSpace(NamedTuple):
    """`(y, s) = on_states s(-1) + on_shocks e + (errors, 0)`, in deviations from `constant` and `levels`.

    Its blocks are the `[C; A]` and `[D; B]` of `y = C s(-1) + D e` and `s = A s(-1) + B e`.
    """

    on_states: Float[Array, "*regime row state"]
    on_shocks: Float[Array, "*regime row shock"]
    error_variance: Float[Array, "*regime observable"]
    constant: Float[Array, "*regime observable"]
    levels: Float[Array, "*regime state"]

    @property
    def observed(self) -> int:
        return self.error_variance.shape[-1]

    def noise(self) -> Float[Array, "row row"]:
        """The covariance of `(y, s)` given `s(-1)`."""
        errors = jnp.pad(self.error_variance, (0, self.on_states.shape[1]))
        return self.on_shocks @ self.on_shocks.T + jnp.diag(errors)

    def mixed(self, mixing: Float[Array, "shock shock"] | None) -> "StateSpace":
        """The system in a period whose shocks are `mixing` times independent draws."""
        return self if mixing is None else self._replace(on_shocks=self.on_shocks @ mixing)

    def keep(self, observed: Bool[np.ndarray, " observable"]) -> "StateSpace":
        """The system for the observables marked in `observed`."""
        if observed.all():
            return self
        rows = np.flatnonzero(np.pad(observed, (0, self.on_states.shape[1]), constant_values=True))
        return StateSpace(
            pick_rows(self.on_states, rows),
            pick_rows(self.on_shocks, rows),
            self.error_variance[observed],
            self.constant[observed],
            self.levels,
        )

    def then(self, later: "StateSpace") -> "StateSpace":
        """This period and the `later` one as a single period, with their observations and shocks stacked."""
        size, count = self.observed, self.on_states.shape[1]
        carried = later.on_states @ jnp.hstack([self.on_states[size:], self.on_shocks[size:]])
        unseen = jnp.zeros((size, later.on_shocks.shape[1]))
        return StateSpace(
            jnp.vstack([self.on_states[:size], carried[:, :count]]),
            jnp.block([[self.on_shocks[:size], unseen], [carried[:, count:], later.on_shocks]]),
            jnp.concatenate([self.error_variance, later.error_variance]),
            jnp.concatenate([self.constant, later.constant]),
            later.levels,
        )


def state_space(structure: Structure, rule: Rule) -> StateSpace:
    observables = len(structure.columns) + np.arange(len(structure.observables))
    rows = np.concatenate([observables, structure.state_rows])
    return StateSpace(
        pick_rows(rule.on_states, rows),
        pick_rows(rule.on_shocks, rows),
        rule.error_sd**2,
        rule.levels[observables],
        rule.levels[structure.state_rows],
    )


class Belief(NamedTuple):
    """The state given the data so far, and their log density.

    Under a diffuse start both depend on the unknown initial values `d`. With `z = (1, d)`, the state's mean
    is `mean z` and the log density `-z' misfit z / 2`. Otherwise `z = 1`.
    """

    mean: Float[Array, "state z"]
    covariance: Float[Array, "state state"]
    misfit: Float[Array, "z z"]
    singular: Bool[Array, ""]

    def shifted(self, shift: Float[Array, " state"]) -> "Belief":
        return self._replace(mean=self.mean.at[:, 0].add(shift))

    def initial_values(self) -> tuple[Float[Array, " z"], Float[Array, ""]]:
        """The best `z`, and the log density with `d` integrated out as in Durbin and Koopman (2012, 7.2)."""
        if len(self.misfit) == 1:
            return jnp.ones(1), -self.misfit[0, 0] / 2
        slope = self.misfit[1:, 0]
        values, logdet = solve_diffuse(self.misfit, -slope)
        return jnp.concatenate([jnp.ones(1), values]), -(self.misfit[0, 0] + slope @ values + logdet) / 2


def solve_diffuse(misfit: Array, right: Array) -> tuple[Array, Array]:
    """Solve with the information on the diffuse values, where the data reveal them; also its log determinant."""
    information = symmetrize(misfit[1:, 1:])
    return pseudo_solve(information, right, 1e-10 + 1e-13 * jnp.trace(information))[:2]


class Forecast(NamedTuple):
    """What a period's covariance recursion yields; none of it depends on the data."""

    whiten: Float[Array, "*period observable observable"]
    """`W` with `W S W' = I`, for the forecast covariance `S`."""
    gain: Float[Array, "*period state observable"]
    """From whitened forecast errors to the state."""
    covariance: Float[Array, "*period state state"]
    logdet: Float[Array, "*period"]
    singular: Bool[Array, "*period"]


def forecast(
    on_states: Float[Array, "row state"],
    noise: Float[Array, "row row"],
    covariance: Float[Array, "state state"],
    present: Bool[Array, " observable"] | None = None,
) -> Forecast:
    """Advance the covariance by one period. `present` marks the observations that are not missing."""
    size = len(on_states) - len(covariance)
    joint = on_states @ covariance @ on_states.T + noise
    spread = joint[:size, :size]
    if present is not None:
        spread = jnp.where(present & present[:, None], spread, jnp.eye(size))
    whiten, logdet = whitener(spread)
    singular = ~jnp.all(jnp.diagonal(whiten) ** 2 * jnp.diagonal(spread) * _SINGULAR < 1)
    if present is not None:
        whiten = whiten * present
    gain = joint[size:, :size] @ whiten.T
    return Forecast(whiten, gain, symmetrize(joint[size:, size:] - gain @ gain.T), logdet, singular)


def update(
    belief: Belief,
    on_states: Float[Array, "row state"],
    step: Forecast,
    data: Float[Array, " observable"],
    count: Array | int,
) -> tuple[Belief, Float[Array, "observable z"]]:
    """Take in `count` observations, less their constants. Also returns the whitened forecast errors."""
    expected = on_states @ belief.mean
    first = np.eye(1, len(belief.misfit))  # picks the 1 of z
    errors = step.whiten @ (data[:, None] * first - expected[: len(data)])
    misfit = belief.misfit + errors.T @ errors + (step.logdet + count * LOG_2PI) * (first.T @ first)
    mean = expected[len(data) :] + step.gain @ errors
    return Belief(mean, step.covariance, misfit, belief.singular | step.singular), errors
