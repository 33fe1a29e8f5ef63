"""A particle filter for a pruned solution. Each particle's shocks are proposed with the period's data in view."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import logsumexp
from jaxtyping import Float

from ._guided import Economy, todays_guide


def key_of(vector: Float[Array, " parameter"]) -> Array:
    """Other values draw independently, and the same values alike, which is what a pseudo-marginal sampler needs.

    Single precision keeps the rounding of one compiled program from telling it apart from another.
    """
    bits = lax.bitcast_convert_type(vector.astype(jnp.float32), jnp.uint32)
    odd = 2 * np.random.default_rng(0).integers(2**31, size=len(vector), dtype=np.uint32) + 1
    return jax.random.key(jnp.sum(bits * odd, dtype=jnp.uint32))


def particle_densities(
    economy: Economy, data: Float[Array, "period observable"], variance: Array, particles: int, key: Array
) -> Float[Array, " period"]:
    """The log density of each period given those before it. The product of the densities is unbiased."""
    count = len(economy.root)

    def step(states: Array, period: tuple[Array, Array]) -> tuple[Array, Array]:
        row, key = period
        for_shocks, for_survivors = jax.random.split(key)
        guide = todays_guide(row, variance, count)
        draws = jax.random.normal(for_shocks, (particles, economy.shocks))
        states, weights = jax.vmap(economy.noisy_step, (0, None, None, None, 0))(states, guide, row, variance, draws)
        total = logsumexp(weights)
        marks = (jax.random.uniform(for_survivors) + jnp.arange(particles)) / particles
        survivors = jnp.searchsorted(jnp.cumsum(jnp.exp(weights - total)), marks)
        return states[jnp.minimum(survivors, particles - 1)], total - np.log(particles)

    keys = jax.random.split(key, len(data) + 1)
    first = jax.random.normal(keys[0], (particles, count)) @ economy.root.T
    terms: Array = lax.scan(step, jnp.tile(economy.rest, (particles, 1, 1)).at[:, 0].set(first), (data, keys[1:]))[1]
    return terms
