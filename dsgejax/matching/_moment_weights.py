"""How the gaps between the data's moments and a model's are weighed."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from ..core import Labelled, listing, unknown_name
from ..errors import DataError, RequestError

Stage: TypeAlias = str | Float[np.ndarray, "moment moment"]
Weights: TypeAlias = str | ArrayLike | Labelled | Sequence[str | ArrayLike | Labelled]

_KINDS = ("optimal", "diagonal", "optimal_diagonal", "identity")
_COLLINEAR, _NEARLY_COLLINEAR = 1e-14, 1e-9  # the least eigenvalue of the moments' correlations over the largest


def read_stages(weights: Weights, labels: list[str]) -> list[Stage]:
    """Each a kind of weights, or a checked matrix."""
    stages: list[object] = [weights]
    if isinstance(weights, list | tuple) and all(isinstance(each, str) or np.ndim(each) != 1 for each in weights):
        stages = list(weights) or [""]
    return [_kind(stage) if isinstance(stage, str) else _matrix(stage, labels) for stage in stages]


def _kind(name: str) -> str:
    if name not in _KINDS:
        raise unknown_name("kind of weights", name, _KINDS)
    return name


def _matrix(given: object, labels: list[str]) -> np.ndarray:
    size = len(labels)
    try:
        matrix = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise RequestError(f"Weights are one of {listing(_KINDS)}, or a matrix of numbers.") from None
    if matrix.shape != (size, size):
        raise RequestError(
            f"A matrix of weights needs a row and a column for each of the {size} moments ({listing(labels, 6)}), "
            f"but has the shape {matrix.shape}."
        )
    if not (np.isfinite(matrix).all() and (matrix.diagonal() > 0).all()) or _independence(matrix) <= 0:
        raise RequestError("A matrix of weights must be positive definite.")
    if (np.abs(matrix - matrix.T) > 1e-6 * np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))).any():
        raise RequestError("A matrix of weights must be symmetric.")
    return matrix


def is_optimal(stage: Stage) -> bool:
    return isinstance(stage, str) and stage == "optimal"


def is_nearly_collinear(noise: np.ndarray) -> bool:
    return _independence(noise) < _NEARLY_COLLINEAR


def _independence(matrix: np.ndarray) -> float:
    sd = np.sqrt(matrix.diagonal())
    values = np.linalg.eigvalsh(matrix / np.outer(sd, sd))
    return float(values[0] / values[-1])


def root_of_weights(stage: Stage, noise: np.ndarray, labels: list[str]) -> np.ndarray:
    """`root.T @ root` are the weights, for gaps whose covariance is `noise`."""
    if not isinstance(stage, str):
        return np.linalg.cholesky(stage).T
    if stage == "identity":
        return np.eye(len(noise))
    if constant := [label for label, variance in zip(labels, noise.diagonal(), strict=True) if not variance > 0]:
        raise DataError(f"The moment {listing(constant)} does not vary in the data. Drop it.")
    if stage == "diagonal":
        return np.diag(noise.diagonal() ** -0.5)
    if _independence(noise) < _COLLINEAR:
        raise DataError(
            f"The {len(noise)} moments are collinear in these data, so there are no optimal weights. Drop some, demean "
            'the data, or pass `weights="diagonal"`.'
        )
    root = np.linalg.inv(np.linalg.cholesky(noise))
    return root if stage == "optimal" else np.diag(np.linalg.norm(root, axis=0))
