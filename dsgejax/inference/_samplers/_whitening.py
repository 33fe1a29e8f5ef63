"""The linear whitening that warm-up draws imply."""

import numpy as np
from jaxtyping import Float

from ._map import Visits


def corrected_root(
    root: Float[np.ndarray, "n n"], chains: Visits, walls: Float[np.ndarray, "2 n"]
) -> Float[np.ndarray, "n n"]:
    """Correct `root` by the geometric mean of the draws' covariance and the gradients' inverse one.

    That minimises the Fisher divergence from a standard normal, and is exact for a normal posterior with far fewer
    draws than the covariance alone needs. Gradients do not feel a wall, so they are not centred, and a parameter
    between two walls adds the precision of a uniform law. `chains` has the axes (chain, draw, parameter).
    """
    size = len(root)
    centred = chains.positions - chains.positions.mean(axis=1, keepdims=True)
    offsets = np.linalg.solve(root, centred.reshape(-1, size).T).T
    gradients = chains.gradients.reshape(-1, size) @ root
    normals = root / (walls[1] - walls[0])[:, None]
    # The old whitening counts as a few draws, which keeps both matrices positive definite.
    old = (5 + size / 4) * np.eye(size)
    covariance = offsets.T @ offsets + old
    precision = gradients.T @ gradients + old + 12 * len(gradients) * normals.T @ normals
    half = _power(precision, 0.5)
    return np.asarray(root @ _power(precision, -0.5) @ _power(half @ covariance @ half, 0.25))


def _power(matrix: Float[np.ndarray, "n n"], exponent: float) -> Float[np.ndarray, "n n"]:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(values, 1e-14 * values[-1]) ** exponent @ vectors.T)
