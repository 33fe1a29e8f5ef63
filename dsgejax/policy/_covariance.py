"""Second moments of dated variables, at any leads and lags, also in a model with unit roots."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..core import Floats
from ..linalg import largest, solve_lyapunov, unit_root_projector
from ..model import Structure, Term
from ..solution import Rule

_NO_DRIFT = 1e-13


class Covariance(NamedTuple):
    stationary: Float[Array, "*mask term term"]
    drift: Float[Array, "*mask term term"]
    """The directions in which unit roots carry the terms off."""

    def mean_of(self, weights: Float[Array, "term term"]) -> Float[Array, ""]:
        """The mean of `z' weights z`: infinite if it holds a combination that drifts."""
        size = largest(weights) * (largest(self.drift) + largest(self.stationary))
        drifts = jnp.sum(weights * self.drift) > _NO_DRIFT * size
        return jnp.sum(weights * self.stationary) + jnp.where(drifts, jnp.inf, 0.0)


class _Matrices(NamedTuple):
    transition: Float[Array, "state state"]
    impact: Float[Array, "state shock"]
    on_states: Float[Array, "term state"]
    on_shocks: Float[Array, "term shock"]


class TermSystem:
    """`terms = C s(-1) + D e` and `s = A s(-1) + B e`, where `s` adds to the model's states the lags it lacks."""

    def __init__(self, structure: Structure, terms: Sequence[Term]) -> None:
        self._terms = terms
        self._row_of = {term: i for i, term in enumerate(structure.columns)}
        needed = [term._replace(shift=-lag) for term in terms for lag in range(-term.shift)]
        self.states = list(dict.fromkeys([*structure.states, *needed]))
        self._own = structure.state_rows

    def covariance(self, rule: Rule, masks: Float[Floats, "*mask shock"]) -> Covariance:
        """Unconditional, with the shocks that `masks` switches on; one for each row, if it has rows."""
        transition, impact, on_states, on_shocks = self._matrices(rule)
        unit = unit_root_projector(transition)
        rest = jnp.eye(len(unit)) - unit
        stable, loading = jnp.split(jnp.vstack([transition, on_states]) @ rest, [len(unit)])
        # Three periods along the unit roots show every term that is integrated of order three or less.
        drifting = lax.stop_gradient([on_states @ unit @ jnp.linalg.matrix_power(transition, k) for k in range(3)])

        def under(mask: Floats) -> Covariance:
            active = impact * mask
            direct = on_shocks * mask
            settling = rest @ active
            states = solve_lyapunov(stable, settling @ settling.T)
            drift = jnp.hstack([part @ lax.stop_gradient(active) for part in drifting])
            return Covariance(loading @ states @ loading.T + direct @ direct.T, drift @ drift.T)

        return jax.vmap(under)(masks) if masks.ndim > 1 else under(masks)

    def discounted(
        self, rule: Rule, mask: Float[Floats, " shock"], initial: Float[Array, " state"], discount: Float[Array, ""]
    ) -> tuple[Float[Array, "term term"], Float[Array, " term"]]:
        """`(1 - discount) sum_t discount^t` of the terms' second moments and of their means, from `s(-1) = initial`."""
        transition, impact, on_states, on_shocks = self._matrices(rule)
        active = impact * mask
        direct = on_shocks * mask
        noise = discount * active @ active.T + (1 - discount) * jnp.outer(initial, initial)
        states = solve_lyapunov(jnp.sqrt(discount) * transition, noise)
        mean = (1 - discount) * jnp.linalg.solve(jnp.eye(len(initial)) - discount * transition, initial)
        return on_states @ states @ on_states.T + direct @ direct.T, on_states @ mean

    def _matrices(self, rule: Rule) -> _Matrices:
        count = len(self.states)
        own = len(self._own)
        today = jnp.hstack([jnp.pad(rule.on_states, ((0, 0), (0, count - own))), rule.on_shocks])

        def row(term: Term) -> Array:
            if term.shift < 0:
                return jnp.asarray(np.eye(today.shape[1])[self.states.index(term.shifted(+1))])
            result = today[self._row_of[term._replace(shift=0)]]
            for _ in range(term.shift):
                result = result[:own] @ today[self._own]
            return result

        states = jnp.vstack([today[self._own], *map(row, self.states[own:])])
        terms = jnp.stack([row(term) for term in self._terms])
        return _Matrices(states[:, :count], states[:, count:], terms[:, :count], terms[:, count:])
