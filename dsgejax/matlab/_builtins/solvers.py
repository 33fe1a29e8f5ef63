"""Root finders, minimisers and integrals of the user's functions. They aim at full precision, whatever the options."""

import math
from collections.abc import Sequence

import numpy as np

from .._errors import MatlabError, Unsupported
from .._operators import elementwise
from .._root_search import bracket_around, search_root, zero_between
from .._session import Session
from .._traced import is_traced, values_of
from .._values import EMPTY, Struct, Value, flat, is_char, number, operand, reals, text
from .callbacks import EVERYWHERE, Callback
from .registry import Context, builtin, is_given

MAX_UNKNOWNS = 300


def _guess(start: Value) -> np.ndarray:
    guess = reals(values_of(operand(start)))
    if not 0 < guess.size <= MAX_UNKNOWNS:
        raise Unsupported(f"a solver has no unknowns, or more than the limit of {MAX_UNKNOWNS}")
    return guess


def _flag(root: np.ndarray, good: float, bad: float) -> np.ndarray:
    return elementwise("select", elementwise("isnan", flat(root)[:1, None]), bad, good)


@builtin("fzero", context=True)
def _fzero(context: Context, function: Value, start: Value, options: Value = EMPTY, *extra: Value) -> object:
    equation = Callback(context.session, function, extra=extra)
    ends = flat(_guess(start)).tolist()
    if len(ends) > 2:
        raise MatlabError("fzero starts from one number or two")
    bracket = (min(ends), max(ends)) if len(ends) == 2 else bracket_around(equation.at, ends[0])
    point, is_root = zero_between(equation.at, *bracket) if bracket else (math.nan, False)
    if not (bracket and is_root):
        equation.require_plain(ends[0], "fzero, which finds no root,")
        return (point, equation.at(point), -5, {}) if bracket else (point, point, -3, {})
    is_fixed = len(ends) == 2 and not is_traced(operand(start))
    root = equation.following(np.array([point]), bracket if is_fixed else EVERYWHERE)
    return root, equation.in_full(root), _flag(root, 1, -3), {}


def _solved(
    session: Session, function: Value, start: Value, extra: Sequence[Value]
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The root in the shape of the start, the residuals, and whether it is one."""
    guess = _guess(start)
    equations = Callback(session, function, guess.shape, extra)
    point, is_root = search_root(equations, flat(guess))
    if not is_root:
        equations.require_plain(point, "a solver that finds no root")
        session.note("a solver finds no root, and stops at a point that may not be MATLAB's")
    root = equations.following(point)
    return root.reshape(guess.shape, order="F"), equations.in_full(root), is_root


@builtin("fsolve", context=True)
def _fsolve(context: Context, function: Value, start: Value, options: Value = EMPTY, *extra: Value) -> object:
    root, residuals, is_root = _solved(context.session, function, start, extra)
    return root, residuals, _flag(root, 1 if is_root else -2, -2), {}


@builtin("csolve", context=True, replaces_file=True)
def _csolve(context: Context, function: Value, start: Value, *rest: Value) -> object:
    """After the start come a gradient, a tolerance, a number of iterations, and the function's other arguments."""
    root, _, is_root = _solved(context.session, function, start, rest[3:])
    return root, _flag(root, 0 if is_root else 4, 4)


@builtin("fminsearch fminunc", context=True)
def _fminsearch(context: Context, function: Value, start: Value, options: Value = EMPTY, *extra: Value) -> object:
    from scipy.optimize import minimize

    guess = _guess(start)
    objective = Callback(context.session, function, guess.shape, extra)
    settings = {"xatol": 1e-9, "fatol": 1e-12, "maxfev": 2_000 * guess.size}
    found = minimize(objective.at, flat(guess), method="Nelder-Mead", options=settings)
    objective.require_plain(found.x, "a minimiser")
    return found.x.reshape(guess.shape, order="F"), found.fun, float(found.success), {}


@builtin("fmincon", context=True)
def _fmincon(context: Context, function: Value, start: Value, *rest: Value) -> object:
    from scipy.optimize import Bounds, LinearConstraint, minimize

    guess = _guess(start)
    below, ceiling, equal, level, low, high, nonlinear = [*rest, *[EMPTY] * 7][:7]
    extra = rest[8:]
    callbacks = [Callback(context.session, function, guess.shape, extra)]
    constraints: list[object] = []
    if is_given(below):
        constraints.append(LinearConstraint(reals(below), ub=flat(reals(ceiling))))
    if is_given(equal):
        constraints.append(LinearConstraint(reals(equal), flat(reals(level)), flat(reals(level))))
    for which, kind in enumerate(("ineq", "eq") if is_given(nonlinear) else (), 1):
        callbacks.append(Callback(context.session, nonlinear, guess.shape, extra, which))
        if callbacks[-1](flat(guess)).size:
            constraints.append({"type": kind, "fun": lambda x, callback=callbacks[-1]: -callback(x)})
    bounds = Bounds(
        *(flat(reals(end)) if is_given(end) else far for end, far in zip((low, high), EVERYWHERE, strict=True))
    )
    found = minimize(callbacks[0].at, flat(guess), method="SLSQP", bounds=bounds, constraints=constraints, tol=1e-12)
    for callback in callbacks:
        callback.require_plain(found.x, "fmincon")
    if not found.success:
        raise Unsupported("fmincon does not converge")
    return found.x.reshape(guess.shape, order="F"), found.fun, 1, {}


@builtin("fminbnd", context=True)
def _fminbnd(context: Context, function: Value, low: Value, high: Value, options: Value = EMPTY) -> object:
    from scipy.optimize import minimize_scalar

    objective = Callback(context.session, function)
    found = minimize_scalar(objective.at, bounds=(number(low), number(high)), options={"xatol": 1e-10})
    objective.require_plain(found.x, "fminbnd")
    return found.x, found.fun, float(found.success), {}


@builtin("integral quad quadl quadgk", context=True)
def _integral(context: Context, function: Value, low: Value, high: Value, *options: Value) -> float:
    from scipy.integrate import quad

    if len(options) > 1 and not all(is_char(name) and text(name).lower().endswith("tol") for name in options[::2]):
        raise Unsupported("an integral has options other than tolerances")
    integrand = Callback(context.session, function)
    ends = number(low), number(high)
    integrand.require_plain(np.clip(ends, -1.0 + min(ends[1], 0), 1.0 + max(ends[0], 0)).mean(), "an integral")
    found, error, *_ = quad(integrand.at, *ends, epsabs=1e-12, epsrel=1e-10, limit=200, full_output=1)
    if not error <= 1e-6 * max(abs(found), 1.0):
        raise Unsupported("an integral does not converge")
    return float(found)


@builtin("optimset optimoptions", unknown=True)
def _options(*arguments: Value) -> Struct:
    first = arguments[0] if len(arguments) % 2 else Struct({})
    pairs = arguments[len(arguments) % 2 :]
    earlier = first.fields if isinstance(first, Struct) else {}
    return Struct({**earlier, **dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))})
