"""The VAR  y(t) = B_1 y(t-1) + ... + B_p y(t-p) + C z(t) + e(t),  Var e = S,  on plain arrays.

Every function is batched over leading axes. A sample that has no answer gets NaN and leaves the others alone.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

COLLINEAR = 1e-9  # the share of a regressor's length that must lie outside the span of those before it
_DOUBLINGS = 60


class Estimate(NamedTuple):
    slopes: Float[np.ndarray, "*sample lag n n"]
    loadings: Float[np.ndarray, "*sample n regressor"]
    covariance: Float[np.ndarray, "*sample n n"]
    """These are B, C and S, which is divided by the degrees of freedom."""


def design(
    y: Float[np.ndarray, "*sample period n"], lags: int, z: Float[np.ndarray, "... used regressor"]
) -> Float[np.ndarray, "*sample used column"]:
    """The columns z(t), y(t-1), ..., y(t-p), y(t), for the periods after the first p."""
    shifted = [y[..., lags - k : y.shape[-2] - k, :] for k in (*range(1, lags + 1), 0)]
    return np.concatenate([np.broadcast_to(z, y.shape[:-2] + z.shape[-2:]), *shifted], axis=-1)


def least_squares(
    y: Float[np.ndarray, "*sample period n"], lags: int, z: Float[np.ndarray, "... used regressor"] | None = None
) -> Estimate:
    """Estimate the VAR. `z` covers the periods after the first p, and defaults to a constant.

    Periods that lack a value or a lag in every sample are left out.
    """
    n = y.shape[-1]
    z = np.ones((y.shape[-2] - lags, 1)) if z is None else z
    rows = design(y, lags, z)
    if np.isnan(y).any():
        rows = rows[..., ~np.isnan(rows).any(axis=-1).reshape(-1, rows.shape[-2]).all(axis=0), :]
    periods = rows.shape[-2]
    m, k = z.shape[-1], z.shape[-1] + lags * n
    # One QR of regressors and targets together gives both the coefficients and the residuals' covariance.
    r = np.asarray(np.linalg.qr(rows, mode="r"))
    left, right, rest = r[..., :k, :k], r[..., :k, k:], r[..., k:, k:]
    pivots = np.abs(np.diagonal(left, axis1=-2, axis2=-1))
    sound = (pivots > COLLINEAR * np.linalg.norm(left, axis=-2)).all(axis=-1)[..., None, None]
    coefficients = np.where(sound, np.linalg.solve(np.where(sound, left, np.eye(k)), right), np.nan).mT
    slopes = coefficients[..., m:].reshape(*y.shape[:-2], n, lags, n).swapaxes(-3, -2)
    return Estimate(slopes, coefficients[..., :m], np.where(sound, rest.mT @ rest, np.nan) / (periods - k))


def side_by_side(slopes: Float[np.ndarray, "*sample lag n n"]) -> Float[np.ndarray, "*sample n lag*n"]:
    """[B_1 ... B_p]."""
    return np.concatenate(list(np.moveaxis(slopes, -3, 0)), axis=-1)


def companion(slopes: Float[np.ndarray, "*sample lag n n"]) -> Float[np.ndarray, "*sample lag*n lag*n"]:
    lags, n = slopes.shape[-3:-1]
    shift = np.broadcast_to(np.eye((lags - 1) * n, lags * n), (*slopes.shape[:-3], (lags - 1) * n, lags * n))
    return np.concatenate([side_by_side(slopes), shift], axis=-2)


def largest_root(slopes: Float[np.ndarray, "*sample lag n n"]) -> Float[np.ndarray, "*sample"]:
    """The largest modulus of the companion matrix's eigenvalues: below 1 for a stationary VAR."""
    matrix = companion(slopes)
    finite = np.isfinite(matrix).all(axis=(-2, -1))
    roots = np.linalg.eigvals(np.where(finite[..., None, None], matrix, 0.0))
    return np.where(finite, np.abs(roots).max(axis=-1), np.nan)


def _iterate(slopes: np.ndarray, history: list[np.ndarray]) -> np.ndarray:
    """B_1 x(t-1) + ... + B_p x(t-p), for a history that ends at x(t-1) and is zero before it starts."""
    terms = [slopes[..., k, :, :] @ history[-1 - k] for k in range(min(slopes.shape[-3], len(history)))]
    return np.asarray(sum(terms[1:], terms[0]))


def simulate(
    slopes: Float[np.ndarray, "... lag n n"],
    start: Float[np.ndarray, "lag n"],
    inputs: Float[np.ndarray, "*sample period n"],
) -> Float[np.ndarray, "*sample lag+period n"]:
    """The path that follows the values `start`, with C z + e given as `inputs`."""
    path = [np.broadcast_to(row, inputs[..., 0, :].shape)[..., None] for row in start]
    for t in range(inputs.shape[-2]):
        path.append(_iterate(slopes, path) + inputs[..., t, :, None])
    return np.stack(path, axis=-3)[..., 0]


def responses(
    slopes: Float[np.ndarray, "*sample lag n n"], impact: Float[np.ndarray, "*sample n shock"], horizon: int
) -> Float[np.ndarray, "*sample horizon n shock"]:
    """The responses, starting with the impact."""
    path = [impact]
    for _ in range(horizon - 1):
        path.append(_iterate(slopes, path))
    return np.stack(path, axis=-3)


def autocovariances(
    slopes: Float[np.ndarray, "*sample lag n n"], covariance: Float[np.ndarray, "*sample n n"], lags: int
) -> Float[np.ndarray, "*sample k n n"]:
    """Cov(y_i(t), y_j(t-k)) for k from 0 to `lags`, given z. NaN if the VAR is not stationary."""
    n = slopes.shape[-1]
    stable = (largest_root(slopes) < 1)[..., None, None]
    transition = power = np.where(stable, companion(slopes), 0.0)
    state = np.zeros(transition.shape)
    state[..., :n, :n] = covariance
    for _ in range(_DOUBLINGS):
        state, power = state + power @ state @ power.mT, power @ power
        if np.abs(power).max() < 1e-30:
            break
    blocks = [np.where(stable, state[..., :n], np.nan)]
    for _ in range(lags):
        blocks.append(transition @ blocks[-1])
    return np.stack(blocks, axis=-3)[..., :n, :]
