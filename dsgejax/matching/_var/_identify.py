"""Zero restrictions on the contemporaneous matrix.

With  A0 e = u,  A0's diagonal one and  Var u = D  diagonal, let W = D^(-1/2) A0. It has A0's zeros, its
inverse is the impact of shocks of one standard deviation, and it maximises  log|det W| - tr(W S W')/2.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Bool, Float
from numpy.typing import ArrayLike

from ...core import Names, listing, unknown_name
from ...errors import DsgeWarning, EstimationError, RequestError

Pattern: TypeAlias = Mapping[str, Names] | ArrayLike
"""What each variable responds to within the period, or A0 with NaN for its free entries."""
_Free: TypeAlias = Bool[np.ndarray, "n n"]
_Matrix: TypeAlias = Float[np.ndarray, "n n"]
_Matrices: TypeAlias = Float[np.ndarray, "batch n n"]

_STEPS = 300
_STARTS = 24
_TOLERANCE = 1e-10


def free_entries(pattern: Pattern | None, names: Sequence[str]) -> _Free:
    """Which entries of W are free, from a user's pattern. Raises unless they are identified."""
    n = len(names)
    if pattern is None:
        return np.tri(n, dtype=bool)
    free = _from_names(pattern, names) if isinstance(pattern, Mapping) else _from_matrix(pattern, names)
    count = int(free.sum()) - n
    most = n * (n - 1) // 2
    if count > most:
        raise RequestError(
            f"The contemporaneous pattern does not identify the shocks: it leaves {count} coefficients free, "
            f"and the covariances of {n} variables determine only {most}. Set {count - most} more to zero."
        )
    # The rank condition holds almost everywhere or nowhere, so one arbitrary point decides it.
    loose = _undetermined(free * (np.random.default_rng(0).uniform(0.3, 1, (n, n)) + 2 * np.eye(n)), free)
    if loose.size:
        raise RequestError(
            "The contemporaneous pattern does not identify the shocks: the equations for "
            f"{listing(names[i] for i in loose)} can be mixed without changing the fit. Exclude from one of "
            "them a variable that enters the others."
        )
    return free


def _from_names(pattern: Mapping[str, Names], names: Sequence[str]) -> _Free:
    def locate(name: str) -> int:
        if name not in names:
            raise unknown_name("variable", name, names)
        return names.index(name)

    free = np.eye(len(names), dtype=bool)
    for name, others in pattern.items():
        listed = others.replace(",", " ").split() if isinstance(others, str) and others not in names else others
        free[locate(name), [locate(other) for other in ([listed] if isinstance(listed, str) else listed)]] = True
    return free


def _from_matrix(pattern: ArrayLike, names: Sequence[str]) -> _Free:
    n = len(names)
    try:
        matrix = np.array(pattern.loc[list(names), list(names)] if hasattr(pattern, "loc") else pattern, float)
    except (TypeError, ValueError, KeyError):
        matrix = np.empty(0)
    diagonal = np.eye(n, dtype=bool)
    if matrix.shape != (n, n) or not (np.isnan(matrix) | (matrix == diagonal)).all():
        raise RequestError(
            "contemporaneous must map each variable to those that it responds to within the period, or be a "
            f"{n} x {n} matrix with 1 on the diagonal, 0 where restricted and NaN where free."
        )
    return np.asarray(np.isnan(matrix) | diagonal)


def _undetermined(w: _Matrix, free: _Free) -> np.ndarray:
    """The rows of W in which the free entries can move and leave W'W as it is."""
    rows, columns = np.nonzero(free)
    change = np.eye(len(w))[columns][:, :, None] * w[rows][:, None, :]
    left, sizes, _ = np.linalg.svd((change + change.mT).reshape(len(rows), -1), full_matrices=False)
    return np.unique(rows[(np.abs(left[:, sizes < 1e-9 * sizes[0]]) > 1e-6).any(axis=1)])


def _is_recursive(free: _Free) -> bool:
    return not np.linalg.matrix_power(free & ~np.eye(len(free), dtype=bool), len(free)).any()


def identify(covariance: _Matrix, free: _Free) -> _Matrix:
    """The maximum-likelihood W for one covariance, with a positive diagonal."""
    n = len(free)
    scale = np.sqrt(np.diag(covariance))
    if _is_recursive(free):
        return np.asarray(refit(covariance[None], free, np.diag(1 / scale))[0])
    # With feedback within the period, the likelihood can have several maxima.
    starts = free * np.random.default_rng(0).normal(size=(_STARTS, n, n))
    starts[0] = np.eye(n)
    found = refit(np.broadcast_to(covariance, starts.shape), free, starts / scale)
    found = found[np.isfinite(found).all(axis=(1, 2))]
    if len(found):
        heights = _objective(found, covariance)
        found = found[heights > heights.max() - 1e-9]
        found *= np.sign(np.diagonal(found, axis1=1, axis2=2))[:, :, None]
    if not len(found) or _undetermined(found[0] * scale, free).size:
        raise EstimationError(
            "These data do not identify the shocks under this contemporaneous pattern: the likelihood has no "
            "sharp maximum. Allow less feedback within the period."
        )
    if np.abs((found - found[0]) * scale).max() > 1e-4:
        warnings.warn(
            "The contemporaneous pattern identifies the shocks only locally: another matrix fits exactly as "
            "well and gives other responses. Allow less feedback within the period.",
            DsgeWarning,
            stacklevel=3,
        )
    return np.asarray(found[0])


def refit(covariances: _Matrices, free: _Free, start: Float[np.ndarray, "... n n"]) -> _Matrices:
    """The W nearest uphill from `start` for each covariance; NaN where none is found."""
    scale = np.sqrt(np.diagonal(covariances, axis1=1, axis2=2))[:, None, :]
    s = covariances / scale / scale.mT
    w = start * scale
    active = np.isfinite(s).all(axis=(1, 2))
    active[active] = np.linalg.eigvalsh(s[active])[:, 0] > 1e-14
    w[~active] = np.nan
    for _ in range(_STEPS):
        w[active] = _sweep(w[active], s[active], free)
        if _is_recursive(free):  # each row is then a regression, and one sweep is exact
            return np.asarray(w / scale)
        w[active], slope = _newton(w[active], s[active], free)
        active[active] = slope > _TOLERANCE
        if not active.any():
            break
    w[active] = np.nan
    return np.asarray(w / scale)


def _objective(w: _Matrices, s: Float[np.ndarray, "... n n"]) -> Float[np.ndarray, " batch"]:
    return np.asarray(np.linalg.slogdet(w)[1] - (w @ s * w).sum(axis=(-2, -1)) / 2)


def _sweep(w: _Matrices, s: _Matrices, free: _Free) -> _Matrices:
    """Maximise over each row in turn. The determinant is linear in a row, so each step has a closed form."""
    for i, row in enumerate(free):
        cofactors = np.linalg.inv(w)[:, row, i, None]
        direction = np.linalg.solve(s[:, row][:, :, row], cofactors)
        w[:, i, row] = (direction / np.sqrt(cofactors.mT @ direction))[:, :, 0]
    return w


def _newton(w: _Matrices, s: _Matrices, free: _Free) -> tuple[_Matrices, Float[np.ndarray, " batch"]]:
    """A Newton step where it climbs, and the size of the gradient before it."""
    i, j = np.nonzero(free)
    inverse = np.linalg.inv(w)
    gradient = (inverse.mT - w @ s)[:, i, j]
    cross = inverse[:, j[:, None], i]
    sizes, axes = np.linalg.eigh(cross * cross.mT + (i[:, None] == i) * s[:, j[:, None], j])
    step = axes @ (axes.mT @ gradient[:, :, None] / np.maximum(np.abs(sizes), 1e-10)[:, :, None])
    best = w
    for length in (0.1, 0.3, 1.0):
        trial = w.copy()
        trial[:, i, j] += length * step[:, :, 0]
        same_side = np.linalg.det(trial) * np.linalg.det(w) > 0  # so that no shock changes its sign
        climbs = same_side & (_objective(trial, s) > _objective(best, s) - 1e-13)
        best = np.where(climbs[:, None, None], trial, best)
    return best, np.abs(gradient).max(axis=1, initial=0.0)
