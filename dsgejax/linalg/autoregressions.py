"""The VAR  y(t) = B_1 y(t-1) + ... + B_p y(t-p) + C z(t) + e(t),  Var e = S,  on plain arrays.

Every function is batched over leading axes. A sample that has no answer gets NaN and leaves the others alone.
"""

from typing import NamedTuple

import numpy as np

COLLINEAR = 1e-9  # the share of a regressor's length that must lie outside the span of those before it
_DOUBLINGS = 60


class Estimate(NamedTuple):
    slopes: np.ndarray  # B: (..., lag, equation, variable)
    loadings: np.ndarray  # C: (..., equation, regressor)
    covariance: np.ndarray  # S: (..., equation, equation), divided by the degrees of freedom


def design(y: np.ndarray, lags: int, z: np.ndarray) -> np.ndarray:
    """The columns z(t), y(t-1), ..., y(t-p), y(t), for y of (..., T, n) and z of (..., T - p, m)."""
    shifted = [y[..., lags - k : y.shape[-2] - k, :] for k in (*range(1, lags + 1), 0)]
    return np.concatenate([np.broadcast_to(z, y.shape[:-2] + z.shape[-2:]), *shifted], axis=-1)


def least_squares(y: np.ndarray, lags: int, z: np.ndarray | None = None) -> Estimate:
    """Estimate the VAR on y of (..., T, n). `z` covers the last T - p periods, and defaults to a constant.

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


def side_by_side(slopes: np.ndarray) -> np.ndarray:
    """[B_1 ... B_p], of (..., n, p n)."""
    return np.concatenate(list(np.moveaxis(slopes, -3, 0)), axis=-1)


def companion(slopes: np.ndarray) -> np.ndarray:
    lags, n = slopes.shape[-3:-1]
    shift = np.broadcast_to(np.eye((lags - 1) * n, lags * n), (*slopes.shape[:-3], (lags - 1) * n, lags * n))
    return np.concatenate([side_by_side(slopes), shift], axis=-2)


def largest_root(slopes: np.ndarray) -> np.ndarray:
    """The largest modulus of the companion matrix's eigenvalues: below 1 for a stationary VAR."""
    matrix = companion(slopes)
    finite = np.isfinite(matrix).all(axis=(-2, -1))
    roots = np.linalg.eigvals(np.where(finite[..., None, None], matrix, 0.0))
    return np.where(finite, np.abs(roots).max(axis=-1), np.nan)


def _iterate(slopes: np.ndarray, history: list[np.ndarray]) -> np.ndarray:
    """B_1 x(t-1) + ... + B_p x(t-p), for a history that ends at x(t-1) and is zero before it starts."""
    terms = [slopes[..., k, :, :] @ history[-1 - k] for k in range(min(slopes.shape[-3], len(history)))]
    return sum(terms[1:], terms[0])


def simulate(slopes: np.ndarray, start: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The path (..., p + T, n) from the values `start` of (p, n), with C z + e given as (..., T, n)."""
    path = [np.broadcast_to(row, inputs[..., 0, :].shape)[..., None] for row in start]
    for t in range(inputs.shape[-2]):
        path.append(_iterate(slopes, path) + inputs[..., t, :, None])
    return np.stack(path, axis=-3)[..., 0]


def responses(slopes: np.ndarray, impact: np.ndarray, horizon: int) -> np.ndarray:
    """The responses (..., horizon, variable, shock), starting with the impact."""
    path = [impact]
    for _ in range(horizon - 1):
        path.append(_iterate(slopes, path))
    return np.stack(path, axis=-3)


def autocovariances(slopes: np.ndarray, covariance: np.ndarray, lags: int) -> np.ndarray:
    """Cov(y_i(t), y_j(t-k)) as (..., k, i, j) for k = 0..lags, given z. NaN if not stationary."""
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
