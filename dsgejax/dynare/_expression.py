"""Expression trees, and their value as numbers or as JAX scalars."""

import math
import operator
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax
from scipy import special

from ._source import Place


class Node(NamedTuple):
    """One of: number, string, name, call, expectation, unary, or chain (operands joined left to right).

    `label` is the number, the text, the name, the operator, or a chain's tuple of operators.
    """

    kind: str
    label: Any
    children: tuple["Node", ...] = ()
    depth: int = 1

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.children))

    def names(self) -> list[str]:
        return [node.label for node in self.walk() if node.kind in ("name", "call")]


class NotComputable(Exception):
    """An expression has no value that can be known without MATLAB. The message is a clause that says why.

    One of these also stands in for the value of a name, and then has the place where that was assigned.
    """

    def __init__(self, reason: str, place: Place | None = None) -> None:
        super().__init__(reason)
        self.place = place


CONSTANTS = {"inf": math.inf, "Inf": math.inf, "nan": math.nan, "NaN": math.nan}
_MATLAB_CONSTANTS = CONSTANTS | {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
COMPARISONS = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TRACED_ARITHMETIC = {"+": lax.add, "-": lax.sub, "*": lax.mul, "/": lax.div}  # quicker to trace than jnp's
_ELEMENTARY = ["exp", "log", "sqrt", "cbrt", "abs", "sign", "sin", "cos", "tan", "asin", "acos", "atan"]
_ELEMENTARY += ["sinh", "cosh", "tanh", "asinh", "acosh", "atanh"]

# The functions that equations may call, with the numbers of arguments that each takes.
ARITIES = dict.fromkeys([*_ELEMENTARY, "ln", "log10", "erf", "erfc"], (1,)) | {
    "min": (2,),
    "max": (2,),
    "normcdf": (1, 3),
    "normpdf": (1, 3),
}
NUMERIC: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in [*_ELEMENTARY, "log10", "log2", "log1p", "floor", "ceil", "trunc"]},
    "ln": np.log,
    "fix": np.trunc,
    "round": lambda x: np.sign(x) * np.floor(abs(x) + 0.5),
    "mod": lambda x, y: np.mod(x, y) if y else x,
    "min": np.fmin,
    "max": np.fmax,
    "erf": special.erf,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "gammaln": special.gammaln,
    "lgamma": special.gammaln,
    "normcdf": lambda x, mean=0.0, sd=1.0: special.ndtr(np.divide(x - mean, sd)),
    "normpdf": lambda x, mean=0.0, sd=1.0: np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (sd * math.tau**0.5),
    "norminv": lambda q, mean=0.0, sd=1.0: mean + sd * special.ndtri(q),
}


def select(condition: Any, chosen: Any, other: Any) -> Any:
    if isinstance(condition, jax.Array):
        return lax.select(condition, chosen, other)
    return chosen if condition else other


_TRACED: dict[str, Callable[..., Any]] = {
    **{name: getattr(lax, name) for name in [*_ELEMENTARY, "erf", "erfc"]},
    "ln": lax.log,
    "log10": lambda x: lax.log(x) / math.log(10),
    # At a kink Dynare differentiates the second argument, and gives abs a slope of zero.
    "abs": lambda x: lax.sign(x) * x,
    "max": lambda x, y: select(x > y, x, y),
    "min": lambda x, y: select(x < y, x, y),
    "normcdf": lambda x, mean=0.0, sd=1.0: lax.erfc((mean - x) / (sd * 2**0.5)) / 2,
    "normpdf": lambda x, mean=0.0, sd=1.0: lax.exp(((x - mean) / sd) ** 2 / -2) / (sd * math.tau**0.5),
}


def apply(name: str, *arguments: Any) -> Any:
    """A built-in function of numbers or of JAX scalars."""
    if any(isinstance(argument, jax.Array) for argument in arguments):
        if name not in _TRACED:
            raise NotComputable(f"{name}() has no derivative here")
        return _TRACED[name](*arguments)
    if name not in NUMERIC or len(arguments) not in ARITIES.get(name, (2,) if name == "mod" else (1, 3)):
        raise NotComputable(f"{name}(...) is a MATLAB function or array")
    try:
        with np.errstate(all="ignore"):
            return float(NUMERIC[name](*arguments))
    except TypeError:
        raise NotComputable(f"{name}() is given the wrong arguments") from None


def combine(symbol: str, left: Any, right: Any) -> Any:
    """A binary operation with IEEE arithmetic: a division by zero is infinite, not an exception."""
    if symbol in COMPARISONS:
        return select(COMPARISONS[symbol](left, right), 1.0, 0.0)
    if symbol in ("&", "|"):
        return select((operator.and_ if symbol == "&" else operator.or_)(left != 0, right != 0), 1.0, 0.0)
    if isinstance(left, jax.Array) or isinstance(right, jax.Array):
        if symbol != "^":
            return _TRACED_ARITHMETIC[symbol](left, right)
        if not isinstance(right, jax.Array) and abs(right) < 100 and right == int(right):
            return lax.integer_pow(left, int(right))
        return lax.pow(left, right)
    with np.errstate(all="ignore"):
        return float(_ARITHMETIC[symbol](left, right))


def evaluate(node: Node, resolve: Callable[[Node], Any]) -> Any:
    """The value of `node`. `resolve` gives that of a name or a call, or None for a built-in one."""
    if node.kind == "number":
        return node.label
    if node.kind == "chain":
        result = evaluate(node.children[0], resolve)
        for symbol, operand in zip(node.label, node.children[1:], strict=True):
            result = combine(symbol, result, evaluate(operand, resolve))
        return result
    if node.kind == "unary":
        value = evaluate(node.children[0], resolve)
        return -value if node.label == "-" else combine("==", value, 0.0)
    if node.kind == "string":
        raise NotComputable("it is text, not a number")
    if (value := resolve(node)) is not None:
        return value
    if node.kind == "call":
        name = node.label.lower() if node.label.lower() in ARITIES else node.label
        return apply(name, *(evaluate(child, resolve) for child in node.children))
    if node.label not in _MATLAB_CONSTANTS:
        raise NotComputable(f"{node.label} has no value at that point")
    return _MATLAB_CONSTANTS[node.label]


def whole_number(node: Node) -> int | None:
    """The integer that `node` spells, as in a lead or lag."""
    if node.kind == "unary" and node.label == "-":
        inner = whole_number(node.children[0])
        return None if inner is None else -inner
    return int(node.label) if node.kind == "number" and node.label.is_integer() else None
