"""L-BFGS for barrier problems: it backs away from infinite values, and keeps its curvature as the barrier fades."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

_STEPS = 400
_TRIALS = 50
_FLAT = 1e-7
_ROUNDING = 1e-13

_lbfgs = optax.scale_by_lbfgs(memory_size=20)
_fresh, _precondition = jax.jit(_lbfgs.init), jax.jit(_lbfgs.update)


class Trial(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    details: Any


def descend_barrier(
    evaluate: Callable[[np.ndarray], Trial], x: np.ndarray, memory: Any = None
) -> tuple[Trial, Any, bool]:
    """A local minimum of a function whose changes are of order one, the curvature there, and whether it settled."""
    point = evaluate(x)
    # The last gradient in `memory` belongs to another function, so no curvature may be read from it.
    memory = _fresh(x) if memory is None else memory._replace(params=x, updates=point.gradient)
    stalls = 0
    for _ in range(_STEPS):
        step, memory = _precondition(point.gradient, memory, point.x)
        if np.max(np.abs(point.gradient) * np.maximum(np.abs(point.x), 1.0)) < _FLAT:
            return point, memory, True
        direction = -np.asarray(step)
        if not point.gradient @ direction < 0:
            direction, memory = -point.gradient, _fresh(x)
        following = _line_search(evaluate, point, direction)
        stalls = stalls + 1 if point.value - following.value < 10 * _ROUNDING else 0
        if following is point or stalls == 3:
            return following, memory, bool(-point.gradient @ direction < _FLAT)
        point = following
    return point, memory, False


def _line_search(evaluate: Callable[[np.ndarray], Trial], start: Trial, direction: np.ndarray) -> Trial:
    """Bisect for the weak Wolfe conditions; failing that, give the lowest point seen."""
    slope, best = start.gradient @ direction, start
    # No step may leap far beyond the size of the coefficients, where the loss is flat.
    longest = 2 / np.max(np.abs(direction) / np.maximum(np.abs(start.x), 1.0))
    low, high, length = 0.0, np.inf, min(1.0, longest)
    for _ in range(_TRIALS):
        trial = evaluate(start.x + length * direction)
        if not trial.value <= start.value + 1e-4 * length * slope:
            high = length
        elif trial.gradient @ direction > 0.9 * slope or length == longest:
            return trial
        else:
            low, best = length, trial
        if -(high - low) * slope < _ROUNDING:
            break
        length = min(4 * length, longest) if np.isinf(high) else (low + high) / 2 if low else high / 4
    return best
