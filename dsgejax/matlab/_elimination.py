"""Small linear algebra on traced numbers, one scalar operation at a time."""

import numpy as np

from ._traced import Scalar, Traced, record, value_of


def solve_traced(matrix: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, Scalar]:
    """The solution and the determinant. The pivots are those that are best at the inputs' values."""
    size = len(matrix)
    rows: list[list[Scalar]] = np.hstack([matrix, right]).tolist()
    determinant: Scalar = 1.0
    for k in range(size):
        best = k + int(np.argmax([abs(value_of(row[k])) for row in rows[k:]]))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k][k]
        determinant = determinant * pivot * (1.0 if best == k else -1.0)
        rows[k] = [record("/", entry, pivot) if _counts(entry) else 0.0 for entry in rows[k]]
        for row in rows[:k] + rows[k + 1 :]:
            for j in range(k + 1, len(row)):
                if _counts(row[k]) and _counts(rows[k][j]):
                    row[j] = row[j] - row[k] * rows[k][j]
    return np.array([row[size:] for row in rows], dtype=object).reshape(right.shape), determinant


def cholesky_traced(matrix: np.ndarray) -> np.ndarray:
    """The upper factor, which holds NaN unless the matrix is positive definite."""
    factor = np.full(matrix.shape, 0.0, dtype=object)
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            rest = matrix[i, j] - sum(factor[k, i] * factor[k, j] for k in range(i))
            factor[i, j] = record("sqrt", rest) if i == j else record("/", rest, factor[i, i])
    return factor


def _counts(entry: Scalar) -> bool:
    return isinstance(entry, Traced) or entry != 0
