"""The exact likelihood of a run of like periods in a logarithmic number of steps.

Fix a reference covariance `P`. For a stretch of periods started from mean `m` and covariance `P`, the log
density is `c + h'm - m'Jm/2`, and the state ends with mean `F m + b` and covariance `P - U`. Two stretches
combine into one, and `F`, `U` and `J` do not depend on the data, so a length needs its matrices only once.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..linalg import inverse_and_logdet
from ._state_space import LOG_2PI, Belief, StateSpace, forecast, update

# The shortest stretch: periods stacked into one observation, which needs products but no inverse.
BLOCK = 4


class _Matrices(NamedTuple):
    f: Float[Array, "state state"]
    u: Float[Array, "state state"]
    j: Float[Array, "state state"]


class _Vectors(NamedTuple):
    """A row for each stretch. Only the sum of the constants `c` matters, so they are kept apart."""

    b: Float[Array, "stretch state"]
    h: Float[Array, "stretch state"]


class Run:
    """Filters consecutive pieces of data that share one system and have no missing values."""

    def __init__(self, system: StateSpace) -> None:
        self._stacks = {1: system}
        self._noises: dict[int, Array] = {}
        self._done = 0
        self._reference: Array | None = None
        self._levels: list[_Matrices] = []
        self._couplings: list[tuple[Array, Array]] = []

    def filter(self, belief: Belief, data: Float[Array, "period observable"]) -> Belief:
        # A persistent process has a huge stationary covariance, and subtracting from that would lose digits. So the
        # reference is taken only after one block has been filtered plainly.
        head = len(data) % BLOCK
        if self._done + head < BLOCK or len(data) < 3 * BLOCK:
            head = min(len(data), head + BLOCK)
        for begin, end in ((0, head % BLOCK), (head % BLOCK, head)):
            if end > begin:
                belief = self._step(belief, data[begin:end])
        self._done += len(data)
        blocks = data[head:].reshape((len(data) - head) // BLOCK, BLOCK * data.shape[1])
        if len(blocks) < 2:
            return self._step(belief, data[head:]) if len(blocks) else belief

        if self._reference is None:
            self._begin(belief.covariance)
        errors = (blocks - self._stack(BLOCK).constant) @ self._block.whiten.T
        vectors = _Vectors(errors @ self._block.gain.T, errors @ self._whitened_loading)
        misfit = jnp.sum(errors**2) + len(blocks) * self._block.logdet + blocks.size * LOG_2PI
        level = 0
        while count := len(vectors.b):
            # Pairing the last three costs more than taking them one by one.
            singles = count if count <= 3 else count % 2
            for i in range(singles):
                belief = self._apply(belief, self._levels[level], vectors.b[i], vectors.h[i])
            if singles == count:
                break
            vectors, extra = self._pair(level, _Vectors(vectors.b[singles:], vectors.h[singles:]))
            misfit, level = misfit + extra, level + 1
        first = np.eye(1, len(belief.misfit))
        return belief._replace(misfit=belief.misfit + misfit * (first.T @ first))

    def _stack(self, length: int) -> StateSpace:
        if length not in self._stacks:
            half = 1 << (length - 1).bit_length() - 1
            self._stacks[length] = self._stack(half).then(self._stack(length - half))
        return self._stacks[length]

    def _noise(self, length: int) -> Array:
        if length not in self._noises:
            self._noises[length] = self._stack(length).noise()
        return self._noises[length]

    def _step(self, belief: Belief, data: Array) -> Belief:
        system = self._stack(len(data))
        step = forecast(system.on_states, self._noise(len(data)), belief.covariance)
        return update(belief, system.on_states, step, data.ravel() - system.constant, data.size)[0]

    def _begin(self, reference: Array) -> None:
        system = self._stack(BLOCK)
        self._reference = reference
        self._block = forecast(system.on_states, self._noise(BLOCK), reference)
        loading = self._whitened_loading = self._block.whiten @ system.on_states[: system.observed]
        f = system.on_states[system.observed :] - self._block.gain @ loading
        self._levels = [_Matrices(f, reference - self._block.covariance, loading.T @ loading)]

    def _pair(self, level: int, vectors: _Vectors) -> tuple[_Vectors, Array]:
        """Join neighbouring stretches. Also returns what that adds to the misfit, `-2c`."""
        f, u, j = self._levels[level]
        if level == len(self._couplings):
            m, logdet = inverse_and_logdet(jnp.eye(len(f)) - u @ j)
            mf = m @ f
            self._couplings.append((m, logdet))
            self._levels.append(_Matrices(f @ mf, u + f @ (m @ u) @ f.T, j + f.T @ (j @ mf)))
        m, logdet = self._couplings[level]
        count, size = vectors.b.shape
        b1, b2 = jnp.split(vectors.b.reshape(count // 2, 2 * size), 2, axis=1)
        h1, h2 = jnp.split(vectors.h.reshape(count // 2, 2 * size), 2, axis=1)
        middle, g = (b1 - h2 @ u) @ m.T, h2 - b1 @ j
        return _Vectors(middle @ f.T + b2, h1 + g @ m @ f), count // 2 * logdet - jnp.sum(h2 * b1 + g * middle)

    def _apply(self, belief: Belief, stretch: _Matrices, b: Array, h: Array) -> Belief:
        assert self._reference is not None
        f, u, j = stretch
        first = np.eye(1, len(belief.misfit))
        mean, h_column = belief.mean, h[:, None] * first
        middle, covariance, extra = mean, self._reference - u, jnp.zeros(())
        if belief.covariance is not self._reference:
            shortfall = self._reference - belief.covariance
            m, extra = inverse_and_logdet(jnp.eye(len(f)) - shortfall @ j)
            middle = m @ (mean - shortfall @ h_column)
            covariance -= f @ (m @ shortfall) @ f.T
        misfit = belief.misfit + extra * (first.T @ first) - mean.T @ h_column - (h_column - j @ mean).T @ middle
        singular = belief.singular | self._block.singular
        return Belief(f @ middle + b[:, None] * first, covariance, misfit, singular)
