"""Roots of functions that run on plain numbers, one call at a time. Nothing here is compiled."""

import math
from collections.abc import Callable

import numpy as np

from ._errors import MatlabError

_Equations = Callable[[np.ndarray], np.ndarray]
_ROOT, _FAR = 1e-7, 1e100


def bracket_around(residual: Callable[[float], float], start: float) -> tuple[float, float] | None:
    """The first interval with a change of sign, as it widens on both sides. A side stops where there is no value."""
    centre = residual(start)
    if not math.isfinite(centre):
        raise MatlabError("the function that fzero is given is not finite and real at the start")
    if centre == 0:
        return start, start
    reach = abs(start) / 50 or 0.02
    inner = {-1.0: start, 1.0: start}
    walls: dict[float, float] = {}
    for _ in range(200):
        reach *= math.sqrt(2)
        for side, last in inner.items():
            end = (last + walls[side]) / 2 if side in walls else start + side * reach
            value = residual(end)
            if not math.isfinite(value):
                walls[side] = end
            elif (value > 0) != (centre > 0) or value == 0:
                return min(last, end), max(last, end)
            else:
                inner[side] = end
    return None


def zero_between(residual: Callable[[float], float], low: float, high: float) -> tuple[float, bool]:
    """Where the sign changes, and whether that is a root and not a pole."""
    from scipy.optimize import brentq

    ends = residual(low), residual(high)
    if not all(map(math.isfinite, ends)) or min(ends) > 0 or max(ends) < 0:
        raise MatlabError("the function that fzero is given does not change sign between the ends of the interval")
    point = low if ends[0] == 0 else float(brentq(residual, low, high, xtol=1e-30, maxiter=500, disp=False))
    return point, abs(residual(point)) <= max(map(abs, ends))


def search_root(equations: _Equations, guess: np.ndarray) -> tuple[np.ndarray, bool]:
    """A root, or else the best point found, by Powell's dogleg as in `fsolve`, then by Newton's method."""
    from scipy.optimize import least_squares, root

    first = equations(guess)
    if not np.isfinite(first).all():
        raise MatlabError("the equations are not finite and real at the starting values")

    def bounded(point: np.ndarray) -> np.ndarray:
        return np.asarray(np.clip(np.nan_to_num(equations(point), nan=_FAR), -_FAR, _FAR))

    def dogleg() -> np.ndarray:
        settings = {"xtol": 1e-12, "factor": 1.0, "diag": np.ones(guess.size)}
        return np.asarray(root(bounded, guess, method="hybr", options=settings).x)

    def trust_region() -> np.ndarray:
        return np.asarray(least_squares(bounded, guess, xtol=1e-15, ftol=1e-15, gtol=1e-15).x)

    best, least = guess, math.inf
    for start in (dogleg, guess.copy, trust_region) if first.size == guess.size else (trust_region,):
        point, misfit = _newton(equations, start())
        if misfit < least:
            best, least = point, misfit
        if least < _ROOT:
            break
    return best, least < _ROOT


def _newton(equations: _Equations, point: np.ndarray) -> tuple[np.ndarray, float]:
    """Go on until no shortened step helps, and give the size of the residuals there."""
    residuals = equations(point)
    for _ in range(60):
        size = float(np.linalg.norm(residuals))
        if not size > 1e-13:
            break
        steps = 1e-7 * np.maximum(abs(point), 1e-3)
        jacobian = np.column_stack([equations(point + step) - residuals for step in np.diag(steps)]) / steps
        if not np.isfinite(jacobian).all():
            break
        move = np.linalg.lstsq(jacobian, -residuals)[0]
        for share in 0.5 ** np.arange(1 if size < 1e-10 else 25):
            if np.linalg.norm(trial := equations(point + share * move)) < size:
                point, residuals = point + share * move, trial
                break
        else:
            break
    return point, float(np.linalg.norm(residuals))
