"""The autocovariances of a stable pruned system, in closed form.

The first-order states and the shocks, `z`, are Gaussian, and all else is a polynomial in their history. Its Hermite
terms of each degree are uncorrelated with the others, so each degree is a linear system by itself. It is driven by the
Hermite power of `z`, and at third order also by that degree's share of the product of `z` with the second-order states.
No array has more than four axes, where a system in all the products would have six.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..core import require_memory
from ..linalg import along_axes, inverse, solve_lyapunov, solve_tensor_stein
from ._higher_order import three_ways
from ._polynomial import Polynomial
from ._system import System

_COPIES = 8


class _Loads(NamedTuple):
    """For each of some series, its coefficients on the drivers of one degree, or its covariances with them."""

    power: Array
    product: Float[Array, "series state z"] | None = None

    def times(self, other: "_Loads") -> Array:
        pairs = zip(jax.tree.leaves(self), jax.tree.leaves(other), strict=True)
        products = [jnp.tensordot(own, its, [tuple(range(1, own.ndim))] * 2) for own, its in pairs]
        return sum(products[1:], products[0])

    def added_to(self, weights: Array, other: "_Loads") -> "_Loads":
        """`self + weights other`."""
        total: _Loads = jax.tree.map(lambda own, its: own + jnp.tensordot(weights, its, 1), self, other)
        return total


class _Solved(NamedTuple):
    autocovariances: Float[Array, "lag row row"]
    variance: Float[Array, "state state"]
    with_drivers: _Loads
    """The covariances of last period's states with this period's drivers."""


@dataclass(frozen=True)
class _Degree:
    """`x = transition x(-1) + a drivers` and `y = on_states x(-1) + b drivers`."""

    transition: Float[Array, "state state"]
    on_states: Float[Array, "row state"]
    onward: Float[Array, "z z"]
    """`z onward` is the mean of next period's `z`."""
    covariance: Callable[[_Loads], _Loads]
    """From coefficients on the drivers to covariances with them."""
    feed: Callable[[Array], Array] | None = None
    """What the power adds to the mean of next period's product."""

    def solve(self, a: _Loads, b: _Loads, lags: int) -> _Solved:
        transition, on_states = self.transition, self.on_states
        driven = self.covariance(a)
        known = self._past_states(driven)
        crossed = transition @ known.times(a)
        variance = solve_lyapunov(transition, crossed + crossed.T + driven.times(a))

        def step(carry: tuple[Array, _Loads], _: None) -> tuple[tuple[Array, _Loads], Array]:
            with_states, with_drivers = carry
            later = with_states @ transition.T + with_drivers.times(a), self._advance(with_drivers)
            return later, (with_states @ on_states.T + with_drivers.times(b)).T

        first = on_states @ variance + b.times(known), self.covariance(b).added_to(on_states, known)
        return _Solved(lax.scan(step, first, length=lags + 1)[1], variance, known)

    def _advance(self, loads: _Loads) -> _Loads:
        power = along_axes(loads.power, *[self.onward] * (loads.power.ndim - 1))
        if loads.product is None or self.feed is None:
            return _Loads(power)
        return _Loads(power, along_axes(loads.product, self.transition.T, self.onward) + self.feed(loads.power))

    def _past_states(self, driven: _Loads) -> _Loads:
        transition, direct = self.transition, self._advance(driven)
        power = solve_tensor_stein(transition, [self.onward] * (direct.power.ndim - 1), direct.power)
        if direct.product is None or self.feed is None:
            return _Loads(power)
        fed = direct.product + self.feed(jnp.tensordot(transition, power, 1))
        return _Loads(power, solve_tensor_stein(transition, [transition.T, self.onward], fed))


def with_shocks(covariance: Float[Array, "state state"], shocks: int) -> Float[Array, "z z"]:
    """The covariance of `z`, from that of its states."""
    return jnp.pad(covariance, (0, shocks)) + np.diag(np.repeat([0.0, 1.0], [len(covariance), shocks]))


def autocovariances(states: Polynomial, rows: Polynomial, lags: int) -> Float[Array, "lag row row"]:
    """`Cov(y(t), y(t - k))` for k from 0 to `lags`."""
    assert states.second is not None and rows.second is not None
    count, size = states.first.shape
    numbers = _COPIES * (count + len(rows.first)) * size**states.order + 4 * (lags + 1) * len(rows.first) ** 2
    require_memory(numbers, f"The moments of order {states.order}", "Ask for fewer `variables`, or a lower `order`.")
    transition, impulse = jnp.split(states.first, [count], axis=1)
    spread = with_shocks(solve_lyapunov(transition, impulse @ impulse.T), size - count)
    onward = jnp.pad(states.first.T, ((0, 0), (0, size - count)))
    system = transition, rows.first[:, :count], onward

    squares = _Degree(*system, lambda loads: _Loads(2 * along_axes(loads.power, spread, spread)))
    second = squares.solve(_Loads(states.second / 2), _Loads(rows.second / 2), lags)
    if states.order == 2:
        linear = System(transition, impulse, *jnp.split(rows.first, [count], axis=1))
        return second.autocovariances + linear.autocovariances(lags)
    return second.autocovariances + _odd_degrees(states, rows, system, spread, second, lags)


def _odd_degrees(
    states: Polynomial, rows: Polynomial, system: tuple[Array, Array, Array], spread: Array, second: _Solved, lags: int
) -> Array:
    transition, _, onward = system
    bend, risk, count = states.second, states.risk, len(transition)
    assert bend is not None and risk is not None
    mean = inverse(jnp.eye(count) - transition) @ (jnp.tensordot(bend, spread, 2) + risk) / 2

    def drivers(rule: Polynomial, linear: Array | float) -> tuple[_Loads, _Loads]:
        """Of the first degree and of the third."""
        assert rule.second is not None and rule.third is not None and rule.risk_slope is not None
        product = rule.second[:, :count]
        slope = linear + (rule.risk_slope + jnp.tensordot(rule.third, spread, 2)) / 2 + mean @ product
        return _Loads(slope, product), _Loads(rule.third / 6, product)

    # The product's share of first degree follows `q = transition q(-1) onward + source z(-1)`.
    source = bend @ (spread @ onward)
    with_z = solve_tensor_stein(transition, [onward, onward], jnp.einsum("ica,cd->iad", source, spread @ onward))
    carried = jnp.einsum("ik,kbc,ba,jcd->iajd", transition, with_z, onward, source)
    own = jnp.einsum("ica,cd,jdb->iajb", source, spread, source) + carried + carried.transpose(2, 3, 0, 1)
    with_itself = solve_tensor_stein(transition, [onward, transition.T, onward], own)

    def first_covariance(loads: _Loads) -> _Loads:
        assert loads.product is not None
        return _Loads(
            loads.power @ spread + jnp.tensordot(loads.product, with_z, 2),
            jnp.einsum("rc,iac->ria", loads.power, with_z) + jnp.tensordot(loads.product, with_itself, 2),
        )

    def third_covariance(loads: _Loads) -> _Loads:
        assert loads.product is not None
        with_square = second.with_drivers.power
        return _Loads(
            6 * along_axes(loads.power, spread, spread, spread)
            + three_ways(jnp.einsum("rid,iab,dc->rabc", loads.product, with_square, spread)),
            3 * jnp.einsum("rabc,iab,cd->rid", loads.power, with_square, spread)
            + along_axes(loads.product, second.variance, spread)
            + jnp.einsum("rjb,ibja->ria", loads.product, with_itself),
        )

    degrees = (
        _Degree(*system, first_covariance, lambda power: jnp.einsum("rc,ica->ria", power, source)),
        _Degree(*system, third_covariance, lambda power: jnp.einsum("rcde,icd,ea->ria", power, bend / 2, onward)),
    )
    first, third = (
        degree.solve(a, b, lags).autocovariances
        for degree, a, b in zip(degrees, drivers(states, 0.0), drivers(rows, rows.first), strict=True)
    )
    return first + third


def cycle_weights(smoothing: float, lags: int) -> Float[np.ndarray, "lag source"]:
    """The Hodrick-Prescott cycle's autocovariances, as weights on those of the series from some lag `-k` to `k`."""
    decay = np.sort(np.abs(np.roots([1, -4, 6 + 1 / smoothing, -4, 1])))[1]
    reach = lags + 4 + int(np.log(1e-14) / np.log(decay))
    bend = smoothing * (2 - 2 * np.cos(np.linspace(0, 2 * np.pi, 8 * reach, endpoint=False))) ** 2
    weights = np.fft.ifft((bend / (1 + bend)) ** 2).real
    return np.asarray(weights[np.arange(lags + 1)[:, None] - np.arange(-reach, reach + 1)])
