"""Root finders, minimisers and integrals of the user's functions."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from .._errors import MatlabError, Unsupported
from .._operators import elementwise
from .._root_search import bracket_around, search_root, zero_between
from .._scanner import NAME
from .._session import Session
from .._traced import Traced, is_traced, root_of, settled, values_of
from .._values import (
    Struct,
    Value,
    flat,
    is_char,
    number,
    objects,
    operand,
    reals,
    scalar,
    text,
)
from .registry import Context, builtin

_Function = Callable[[np.ndarray], np.ndarray]
_EVERYWHERE = (-math.inf, math.inf)


def _function(session: Session, function: Value, shape: tuple[int, ...], extra: Sequence[Value]) -> _Function:
    """From a vector to a vector, which is NaN where the function fails in a branch on traced numbers."""
    if is_char(function) and not NAME.fullmatch(text(function)):
        function = session.run_text(f"@(x) {text(function)}", 1)[0]

    def evaluate(point: np.ndarray) -> np.ndarray:
        outer = session.is_reached, session.has_failed
        session.is_reached, session.has_failed = 1.0, 0.0
        try:
            result = operand(session.invoke(function, [point.reshape(shape, order="F").copy(), *extra], 1)[0])
            if isinstance(session.has_failed, Traced):
                result = elementwise("select", scalar(session.has_failed), math.nan, result)
        finally:
            session.is_reached, session.has_failed = outer
        return flat(result)

    return evaluate


class _Equations:
    """The user's function on plain numbers, with NaN for what is complex."""

    def __init__(self, function: _Function) -> None:
        self.function = function
        self.is_traced = False

    def __call__(self, point: np.ndarray) -> np.ndarray:
        result = self.function(point)
        self.is_traced |= is_traced(result)
        result = values_of(result)
        return np.where(result.imag == 0, result.real, np.nan)

    def following(self, root: np.ndarray, bracket: tuple[float, float] = _EVERYWHERE) -> np.ndarray:
        """The root, as it depends on the traced numbers that the function uses."""
        if not self.is_traced:
            return root
        unknowns = [Traced(float(value)) for value in root]
        residuals = self.function(objects(unknowns, (-1,)))
        return settled(objects(root_of(unknowns, list(residuals), bracket), (-1,)))

    def require_plain(self, name: str) -> None:
        if self.is_traced:
            raise Unsupported(f"{name} is given a function that depends on the parameters")


def _flag(root: np.ndarray, good: float, bad: float) -> np.ndarray:
    return elementwise("select", elementwise("isnan", root[:1, None]), bad, good)


@builtin("fzero", context=True)
def _fzero(context: Context, function: Value, start: Value, options: Value | None = None, *extra: Value) -> object:
    equations = _Equations(_function(context.session, function, (1, 1), extra))

    def residual(x: float) -> float:
        return number(equations(np.array([x])))

    ends = flat(reals(values_of(operand(start)))).tolist()
    if len(ends) not in (1, 2):
        raise MatlabError("fzero starts from one number or two")
    bracket = (min(ends), max(ends)) if len(ends) == 2 else bracket_around(residual, ends[0])
    if bracket is None:
        equations.require_plain("fzero, which finds no root,")
        return math.nan, math.nan, -3, {}
    is_fixed = len(ends) == 2 and not is_traced(operand(start))
    point, is_root = zero_between(residual, *bracket)
    if not is_root:
        equations.require_plain("fzero, which finds no root,")
        return point, residual(point), -5, {}
    root = equations.following(np.array([point]), bracket if is_fixed else _EVERYWHERE)
    return root, equations.function(root), _flag(root, 1, -3), {}


def _solved(
    session: Session, name: str, function: Value, start: Value, extra: Sequence[Value]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The root in the shape of the start, the residuals, and whether it is one."""
    guess = reals(values_of(operand(start)))
    equations = _Equations(_function(session, function, guess.shape, extra))
    point, is_root = search_root(equations, flat(guess))
    if not is_root:
        equations.require_plain(f"{name}, which finds no root,")
        session.note(f"{name} finds no root, and stops at a point that may not be MATLAB's")
    root = equations.following(point)
    return root.reshape(guess.shape, order="F"), equations.function(root), is_root


@builtin("fsolve", context=True)
def _fsolve(context: Context, function: Value, start: Value, options: Value | None = None, *extra: Value) -> object:
    root, residuals, is_root = _solved(context.session, "fsolve", function, start, extra)
    return root, residuals, _flag(flat(root), 1 if is_root else -2, -2), {}


@builtin("csolve", context=True, replaces_file=True)
def _csolve(context: Context, function: Value, start: Value, *rest: Value) -> object:
    """After the start come a gradient, a tolerance, a number of iterations, and the function's other arguments."""
    root, _, is_root = _solved(context.session, "csolve", function, start, rest[3:])
    return root, _flag(flat(root), 0 if is_root else 4, 4)


@builtin("fminsearch fminunc", context=True)
def _fminsearch(context: Context, function: Value, start: Value, options: Value | None = None, *extra: Value) -> object:
    from scipy.optimize import minimize

    guess = reals(start)
    objective = _Equations(_function(context.session, function, guess.shape, extra))
    settings = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 2_000 * guess.size}
    found = minimize(lambda x: number(objective(x)), flat(guess), method="Nelder-Mead", options=settings)
    objective.require_plain("a minimiser")
    return found.x.reshape(guess.shape, order="F"), found.fun, float(found.success), {}


@builtin("fminbnd", context=True)
def _fminbnd(context: Context, function: Value, low: Value, high: Value, options: Value | None = None) -> object:
    from scipy.optimize import minimize_scalar

    objective = _Equations(_function(context.session, function, (1, 1), ()))
    bounds = number(low), number(high)
    found = minimize_scalar(lambda x: number(objective(np.array([x]))), bounds=bounds, options={"xatol": 1e-10})
    objective.require_plain("fminbnd")
    return found.x, found.fun, float(found.success), {}


@builtin("integral quad quadl quadgk", context=True)
def _integral(context: Context, function: Value, low: Value, high: Value, *options: Value) -> float:
    from scipy.integrate import quad

    if len(options) > 1 and not all(is_char(name) and text(name).lower().endswith("tol") for name in options[::2]):
        raise Unsupported("an integral has options other than tolerances")
    integrand = _Equations(_function(context.session, function, (1, 1), ()))
    bounds = number(low), number(high)
    found = quad(
        lambda x: number(integrand(np.array([x]))), *bounds, epsabs=1e-12, epsrel=1e-10, limit=200, full_output=1
    )
    integrand.require_plain("an integral")
    if not found[1] <= 1e-6 * max(abs(found[0]), 1.0):
        raise Unsupported("an integral does not converge")
    return float(found[0])


def _options(*arguments: Value) -> Struct:
    """The solvers go on to full precision, whatever the options say."""
    first = arguments[0] if len(arguments) % 2 else Struct({})
    pairs = arguments[len(arguments) % 2 :]
    earlier = first.fields if isinstance(first, Struct) else {}
    return Struct({**earlier, **dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))})


builtin("optimset optimoptions", unknown=True)(_options)
