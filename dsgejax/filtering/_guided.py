"""The density of a sample and its shocks under a pruned solution, in coordinates that make the shocks nearly normal.

Each period's shocks are their expected value, given today's data and the nonlinear state and what the first-order
model makes of all later data, plus a triangular matrix times *latent* coordinates. Those are exactly standard normal in
a linear model. The densities here leave that normal out, so at zero they approximate the likelihood itself.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import cho_solve, solve_triangular
from jaxtyping import Bool, Float

from ..linalg import inverse_and_logdet, largest, symmetrize
from ..solution import Polynomial, Pruned
from ._state_space import LOG_2PI

# Looking further ahead than this hardly changes the guide, so in complete data it is computed no further.
_FORESIGHT = 16
_RIDGE = 1e-9  # of each state's variance, so that their covariance has a Cholesky factor
# The measurement error that guides an inversion, as a share of each series' surprise.
_GUIDING_ERROR = 1e-3
_NEWTON_STEPS, _SOLVED = 30, 1e-10


class Guide(NamedTuple):
    """`-x' precision x / 2 + x' pull` is the log density of today's and later data, for x = (observables, states)."""

    precision: Float[Array, "*period row row"]
    pull: Float[Array, "*period row"]


class Economy(NamedTuple):
    """A pruned solution whose rows are the observables, and then the states."""

    rule: Polynomial
    rest: Float[Array, "part state"]
    root: Float[Array, "state state"]
    """The stationary mean of the state, and a square root of the covariance of its first part."""
    drift: Float[Array, " row"]
    """The mean of the terms beyond first order."""

    @classmethod
    def of(cls, pruned: Pruned) -> "Economy":
        rule = jax.tree.map(lambda *parts: jnp.concatenate(parts), pruned.rows, pruned.states)
        belief = pruned.stationary()
        variances = jnp.diagonal(belief.covariance)
        ridge = _RIDGE * variances + _RIDGE**3 * (largest(variances) + _RIDGE)
        drift = jnp.zeros(len(rule.first))
        if rule.second is not None:
            spread = jax.scipy.linalg.block_diag(belief.covariance, jnp.eye(pruned.shocks))
            drift = (jnp.tensordot(rule.second, spread, 2) + rule.risk) / 2
        return cls(rule, belief.mean, jnp.linalg.cholesky(belief.covariance + jnp.diag(ridge)), drift)

    @property
    def observed(self) -> int:
        return len(self.drift) - len(self.root)

    @property
    def shocks(self) -> int:
        return self.rule.first.shape[1] - len(self.root)

    def step(self, state: Array, shocks: Array) -> tuple[Float[Array, "part state"], Float[Array, " observable"]]:
        parts = self.rule.parts(state, shocks)
        return parts[:, self.observed :], parts[:, : self.observed].sum(axis=0)

    def shocks_given(self, state: Array, guide: Guide) -> tuple[Float[Array, " shock"], Float[Array, "shock shock"]]:
        """Their mean, and the lower Cholesky factor of their precision."""
        count = len(self.root)
        level = self.rule.parts(state, jnp.zeros(self.shocks)).sum(axis=0)
        slopes = self.rule.first[:, count:]
        if (second := self.rule.second) is not None:
            level += jnp.trace(second[:, count:, count:], axis1=1, axis2=2) / 2
            slopes += second[:, count:, :count] @ state[:-1].sum(axis=0)
        weighted = slopes.T @ guide.precision
        factor = lax.linalg.cholesky(jnp.eye(self.shocks) + weighted @ slopes, symmetrize_input=False)
        return cho_solve((factor, True), guide.pull @ slopes - weighted @ level), factor

    def noisy_step(
        self, state: Array, guide: Guide, row: Array, variance: Array, latent: Float[Array, " shock"]
    ) -> tuple[Float[Array, "part state"], Float[Array, ""]]:
        """The next state, and the log density of the shocks and of `row` over that of `latent`."""
        mean, factor = self.shocks_given(state, guide)
        shocks = mean + solve_triangular(factor, latent, lower=True, trans="T")
        state, observed = self.step(state, shocks)
        present = ~jnp.isnan(row)
        errors = jnp.where(present, row, observed) - observed
        misfit = jnp.sum(errors**2 / variance + present * (jnp.log(variance) + LOG_2PI))
        return state, _log_ratio(shocks, latent, factor) - misfit / 2


def todays_guide(row: Array, variance: Array, states: int) -> Guide:
    weights = jnp.where(jnp.isnan(row), 0.0, 1 / variance)
    return Guide(jnp.diag(jnp.pad(weights, (0, states))), jnp.pad(weights * jnp.nan_to_num(row), (0, states)))


def _log_ratio(value: Array, latent: Array, factor: Array) -> Array:
    return (latent @ latent - value @ value) / 2 - jnp.sum(jnp.log(jnp.diagonal(factor)))


def _guides(economy: Economy, data: Array, variance: Array, is_complete: bool) -> tuple[Guide, Guide]:
    """Each period's, by a backward information filter; and that of the state before the sample."""
    size, count = economy.observed, len(economy.root)
    first = economy.rule.first
    today = jax.vmap(todays_guide, (0, None, None))(data, variance, count)

    def precision_before(later: Array, own: Array) -> tuple[Array, tuple[Array, Array]]:
        precision = own.at[size:, size:].set(later)
        joint = first.T @ precision @ first
        factor = jnp.linalg.cholesky(joint[count:, count:] + jnp.eye(economy.shocks))
        reply = cho_solve((factor, True), joint[count:, :count])
        carry = first[:, :count] - first[:, count:] @ reply  # how the rows move with the state, once shocks reply
        # As a sum of squares, which rounding cannot make negative.
        return symmetrize(carry.T @ precision @ carry + reply.T @ reply), (precision, carry)

    computed = min(len(data), _FORESIGHT) if is_complete else len(data)
    earliest, found = lax.scan(precision_before, jnp.zeros((count, count)), today.precision[-computed:], reverse=True)
    places = np.maximum(np.arange(len(data)) - (len(data) - computed), 0)
    precisions, carries = (part[places] for part in found)

    def pull_before(later: Array, period: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        own, drawn, carry = period
        pull = own.at[size:].set(later)
        return (pull - drawn) @ carry, pull

    start, pulls = lax.scan(
        pull_before, jnp.zeros(count), (today.pull, precisions @ economy.drift, carries), reverse=True
    )
    return Guide(precisions, pulls), Guide(earliest, start)


def _first_state(economy: Economy, guide: Guide, latent: Float[Array, " state"]) -> tuple[Array, Array]:
    root = economy.root
    factor = jnp.linalg.cholesky(jnp.eye(len(root)) + root.T @ guide.precision @ root)
    mean = cho_solve((factor, True), (guide.pull - guide.precision @ economy.rest.sum(axis=0)) @ root)
    draw = mean + solve_triangular(factor, latent, lower=True, trans="T")
    return economy.rest.at[0].set(root @ draw), _log_ratio(draw, latent, factor)


def joint_density(economy: Economy, data: Array, variance: Array, latent: Array, is_complete: bool) -> Float[Array, ""]:
    """For data with measurement errors. `latent` has the first state's coordinates, and then each period's."""
    count = len(economy.root)
    guides, earliest = _guides(economy, data, variance, is_complete)
    state, opening = _first_state(economy, earliest, latent[:count])

    def step(state: Array, period: tuple[Guide, Array, Array]) -> tuple[Array, Array]:
        guide, row, own = period
        return economy.noisy_step(state, guide, row, variance, own)

    terms: Array = lax.scan(step, state, (guides, data, latent[count:].reshape(len(data), economy.shocks)))[1]
    return opening + terms.sum()


def inverted_density(
    economy: Economy, data: Array, latent: Array, is_complete: bool
) -> tuple[Float[Array, ""], Bool[Array, ""]]:
    """For as many shocks as series, and whether every period has shocks that give its data.

    `latent` has the first state's coordinates, and for data with gaps then those of each period's missing values.
    """
    size, count = economy.observed, len(economy.root)
    units = jnp.sqrt(jnp.sum(economy.rule.first[:size, count:] ** 2, axis=1))
    guides, earliest = _guides(economy, data, (_GUIDING_ERROR * units) ** 2, is_complete)
    state, opening = _first_state(economy, earliest, latent[:count])

    def step(state: Array, period: tuple[Array, Guide | None, Array | None]) -> tuple[Array, tuple[Array, Array]]:
        row, guide, own = period
        term = jnp.zeros(())
        if guide is not None and own is not None:
            row, term = _filled(economy, state, guide, row, own)
        shocks, logdet, is_solved = _invert(economy, state, row, units)
        term -= (shocks @ shocks + size * LOG_2PI) / 2 + logdet
        return economy.step(state, shocks)[0], (term, is_solved)

    periods: tuple[Array, Guide | None, Array | None] = data, None, None
    if not is_complete:
        periods = data, guides, latent[count:].reshape(data.shape)
    terms, solved = lax.scan(step, state, periods)[1]
    return opening + terms.sum(), solved.all()


def _filled(economy: Economy, state: Array, guide: Guide, row: Array, latent: Array) -> tuple[Array, Array]:
    """The row with values in its gaps, and the log Jacobian of those less the log density of their coordinates."""
    missing = jnp.isnan(row)
    mean, factor = economy.shocks_given(state, guide)
    spread = solve_triangular(factor, economy.rule.first[: len(row), len(economy.root) :].T, lower=True) * missing
    root = jnp.linalg.cholesky(spread.T @ spread + jnp.diag(1.0 - missing))
    filled = jnp.where(missing, economy.step(state, mean)[1] + root @ (latent * missing), row)
    return filled, jnp.sum(jnp.log(jnp.diagonal(root)) + missing * (latent**2 + LOG_2PI) / 2)


def _invert(economy: Economy, state: Array, row: Array, units: Array) -> tuple[Array, Array, Array]:
    """The root that Newton's method reaches from no shocks, the log determinant there, and whether it is a root."""

    def gap(shocks: Array) -> Array:
        return (economy.step(state, shocks)[1] - row) / units

    def search(function: Callable[[Array], Array], start: Array) -> Array:
        def step(at: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
            move = jnp.linalg.solve(jax.jacfwd(function)(at[0]), function(at[0]))
            return at[0] - move, largest(move), at[2] + 1

        first = start, jnp.ones(()), jnp.array(0)
        return lax.while_loop(lambda at: (at[1] > _SOLVED**0.75) & (at[2] < _NEWTON_STEPS), step, first)[0]

    zero = jnp.zeros(len(row))
    shocks = lax.custom_root(gap, zero, search, lambda linear, right: jnp.linalg.solve(jax.jacfwd(linear)(zero), right))
    logdet = inverse_and_logdet(jax.jacfwd(gap)(shocks))[1] + jnp.sum(jnp.log(units))
    return shocks, logdet, largest(gap(shocks)) < _SOLVED * (1 + largest(row / units))
