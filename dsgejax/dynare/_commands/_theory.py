"""The moments that decision rules imply, by Dynare's conventions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
from jaxtyping import Float, Int

from ._rules import Rules

Gain = Callable[[np.ndarray], np.ndarray]
"""Of a filter, by frequency."""

_STABLE = 1 - 1e-6


class Moments(NamedTuple):
    """NaN for a variable with a unit root."""

    mean: Float[np.ndarray, " variable"]
    autocovariances: Float[np.ndarray, "lag variable variable"]
    by_shock: Float[np.ndarray, "variable shock"] | None
    """The variance that each orthogonalised shock causes."""


def theoretical_moments(
    rules: Rules, factor: Float[np.ndarray, "shock shock"], rows: Int[np.ndarray, " variable"], lags: int
) -> Moments:
    """The shocks' covariance is `factor factor'`. At second order only the mean differs from the first."""
    on_states, on_shocks = rules.terms["x"], rules.terms["u"] @ factor
    # In the Schur basis, the stable block moves by itself.
    schur, basis, roots = _unit_roots_first(on_states[rules.states])
    stable = basis[:, roots:]
    transition = schur[roots:, roots:]
    impulse = stable.T @ on_shocks[rules.states]
    seen = on_states[rows] @ stable
    direct = on_shocks[rows]

    parts = [solve_by_doubling(transition, np.outer(column, column)) for column in impulse.T]
    covariance = sum(parts, np.zeros_like(transition))
    by_shock = direct**2 + np.array([np.sum(seen @ part * seen, axis=1) for part in parts]).reshape(direct.T.shape).T
    autocovariances = [seen @ covariance @ seen.T + direct @ direct.T]
    carried = transition @ covariance @ seen.T + impulse @ direct.T
    for _ in range(lags):
        autocovariances.append(seen @ carried)
        carried = transition @ carried

    mean = rules.levels[rows]
    if rules.order > 1:
        push = rules.terms["s2"][:, 0] + rules.terms["uu"] @ (factor @ factor.T).ravel()
        push = (push + rules.terms["xx"] @ (stable @ covariance @ stable.T).ravel()) / 2
        settled = np.linalg.solve(np.eye(len(transition)) - transition, stable.T @ push[rules.states])
        mean = mean + push[rows] + seen @ settled

    lasting = np.abs(on_states[rows] @ basis[:, :roots]).max(axis=1, initial=0.0)
    mask = np.where(lasting > 1e-11 + 1e-9 * np.abs(on_states[rows]).max(axis=1, initial=0.0), np.nan, 1.0)
    mean = mean * mask if len(rules.states) > 1 else mean  # Dynare keeps the steady state of a lone random walk
    return Moments(mean, np.array(autocovariances) * mask * mask[:, None], np.abs(by_shock) * mask[:, None])


def filtered_moments(
    rules: Rules,
    factor: Float[np.ndarray, "shock shock"],
    rows: Int[np.ndarray, " variable"],
    lags: int,
    gain: Gain,
    points: int,
) -> Moments:
    """Summed over a grid of frequencies, as in Dynare. A band-pass filter's moments depend on that grid."""
    frequencies = 2 * np.pi / points * np.arange(points)
    gains = gain(frequencies)
    passed = frequencies[gains != 0]
    transfer = frequency_responses(rules, factor, rows, passed) * gains[gains != 0, None, None] / np.sqrt(points)
    flat = np.moveaxis(transfer, 0, -1)
    conjugate = flat.reshape(len(rows), -1).conj().T
    autocovariances = [
        ((flat * np.exp(1j * lag * passed)).reshape(len(rows), -1) @ conjugate).real for lag in range(lags + 1)
    ]
    mean = rules.levels[rows] if rules.order == 1 else theoretical_moments(rules, factor, rows, 0).mean
    return Moments(mean, np.array(autocovariances), np.sum(np.abs(transfer) ** 2, axis=0))


def frequency_responses(
    rules: Rules,
    factor: Float[np.ndarray, "shock shock"],
    rows: Int[np.ndarray, " variable"],
    frequencies: Float[np.ndarray, " frequency"],
) -> np.ndarray:
    """By frequency, variable and shock. They are infinite at a unit root."""
    on_states, on_shocks = rules.terms["x"], rules.terms["u"] @ factor
    found = np.tile(on_shocks[rows].astype(complex), (len(frequencies), 1, 1))
    if not len(rules.states):
        return found
    schur, basis = scipy.linalg.schur(on_states[rules.states], output="complex")
    seen = on_states[rows] @ basis
    impulse = basis.conj().T @ on_shocks[rules.states]
    for place, turn in enumerate(np.exp(1j * frequencies)):
        matrix = turn * np.eye(len(schur)) - schur
        found[place] += seen @ scipy.linalg.solve_triangular(matrix, impulse) if matrix.diagonal().all() else np.inf
    return found


def _unit_roots_first(transition: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
    if not transition.size:
        return transition, transition, 0
    schur, basis, count = scipy.linalg.schur(
        transition, sort=lambda real, imaginary: np.hypot(real, imaginary) > _STABLE
    )
    return schur, basis, count


def solve_by_doubling(transition: np.ndarray, constant: np.ndarray) -> np.ndarray:
    """`X = transition X transition' + constant`. SciPy's method loses digits at a root near -1."""
    total = constant
    for _ in range(60):
        if not np.abs(transition).max(initial=0.0) > 1e-12:
            break
        total = total + transition @ total @ transition.T
        transition = transition @ transition
    return total
