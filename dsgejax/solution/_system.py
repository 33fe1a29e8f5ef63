"""The `Dynamics` of a first-order solution, with what only a linear system can offer besides."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float

from ..core import Floats
from ..linalg import largest, solve_lyapunov, unit_root_projector
from ..model import Structure
from ._dynamics import Moments
from ._rule import Rule


class System(NamedTuple):
    """`s = transition s(-1) + impulse e` and `y = on_states s(-1) + on_shocks e`."""

    transition: Float[Array, "*regime state state"]
    impulse: Float[Array, "*regime state shock"]
    on_states: Float[Array, "*regime row state"]
    on_shocks: Float[Array, "*regime row shock"]

    @classmethod
    def of(cls, structure: Structure, rule: Rule, rows: tuple[int, ...]) -> "System":
        states, shown = structure.state_rows, np.array(rows, dtype=int)
        return cls(rule.on_states[states], rule.on_shocks[states], rule.on_states[shown], rule.on_shocks[shown])

    def rest(self) -> Float[Array, " state"]:
        return jnp.zeros(self.transition.shape[-1])

    def step(
        self, state: Float[Array, " state *paths"], shocks: Float[Floats, " shock *paths"] | None
    ) -> tuple[Float[Array, " state *paths"], Float[Array, " row *paths"]]:
        if shocks is None:
            return self.transition @ state, self.on_states @ state
        return self.transition @ state + self.impulse @ shocks, self.on_states @ state + self.on_shocks @ shocks

    def moments(self, lags: int, smoothing: float | None = None) -> Moments:
        stationary, has_unit_root = (self if smoothing is None else self.hp_filtered(smoothing)).stationary_part()
        return Moments(jnp.zeros(len(self.on_states)), stationary.autocovariances(lags), has_unit_root)

    def from_state(self, states: Float[Array, "state column"], periods: int) -> Float[Array, "period row column"]:
        """`y` in the periods that follow each of several states, with no further shocks."""
        paths: Array = lax.scan(self.step, states, length=periods)[1]
        return paths

    def responses(self, periods: int) -> Float[Array, "period row shock"]:
        """To every shock, from the impact on."""
        return jnp.concatenate([self.on_shocks[None], self.from_state(self.impulse, periods - 1)])

    def stationary_part(self) -> tuple["System", Bool[Array, " row"]]:
        """The system without its unit roots, and which variables those move, for which it means nothing."""
        unit = unit_root_projector(self.transition)
        stable = self._replace(
            transition=self.transition - self.transition @ unit, impulse=self.impulse - unit @ self.impulse
        )
        lasting = System(self.transition @ unit, unit @ self.impulse, self.on_states @ unit, self.on_shocks)
        periods = min(len(unit), 24)
        drift = largest(lax.stop_gradient(lasting).from_state(lax.stop_gradient(lasting.impulse), periods), (0, 2))
        size = largest(lax.stop_gradient(self).responses(periods + 1), (0, 2))
        return stable, drift > 1e-8 * size + 1e-12 * largest(size)

    def autocovariances(self, lags: int) -> Float[Array, "lag row row"]:
        """`Cov(y(t), y(t - k))` for k from 0 to `lags`."""
        seen = solve_lyapunov(self.transition, self.impulse @ self.impulse.T) @ self.on_states.T
        now = self.on_states @ seen + self.on_shocks @ self.on_shocks.T
        carried = self.transition @ seen + self.impulse @ self.on_shocks.T
        return jnp.concatenate([now[None], self.from_state(carried, lags)])

    def variances_by_group(self, groups: Float[Floats, "group shock"]) -> Float[Array, "row group"]:
        """By variable and group, for a matrix that says which shocks each group has."""

        def variances(members: Array) -> Array:
            covariance = solve_lyapunov(self.transition, self.impulse * members @ self.impulse.T)
            return jnp.sum(self.on_states @ covariance * self.on_states, axis=1) + self.on_shocks**2 @ members

        return jax.vmap(variances, out_axes=1)(jnp.asarray(groups))

    def hp_filtered(self, smoothing: float) -> "System":
        """A system with exactly the second moments of this one's Hodrick-Prescott cycle.

        The cycle's gain is `w |1 - z|^4 / (1 + w |1 - z|^4)`. With `|a(z)|^2` proportional to that denominator,
        it is also the gain of two passes of `sqrt(w) a(1) (1 - z)^2 / a(z)`, which can be put on the shocks.
        """
        roots = np.roots([1, -4, 6 + 1 / smoothing, -4, 1])
        _, first, second = np.poly(roots[np.argsort(np.abs(roots))[:2]]).real
        gain, each = np.sqrt(smoothing) * (1 + first + second), np.eye(self.impulse.shape[1])
        transition, impulse = np.kron([[-first, -second], [1, 0]], each), np.kron([[1], [0]], each)
        output, system = gain * np.kron([[-2 - first, 1 - second]], each), self
        for _ in range(2):
            corner = jnp.zeros((len(transition), len(system.transition)))
            system = System(
                jnp.block([[system.transition, system.impulse @ output], [corner, jnp.asarray(transition)]]),
                jnp.vstack([gain * system.impulse, impulse]),
                jnp.hstack([system.on_states, system.on_shocks @ output]),
                gain * system.on_shocks,
            )
        return system
