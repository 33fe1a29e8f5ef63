"""Dynare's own expressions, and their value as numbers or as JAX scalars."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np
from jax import Array, lax

from ..matlab import Call, Chain, MatlabError, Name, Node, Number, Unary, find_function
from ._source import Place

Real: TypeAlias = float | Array
"""One number. It may be traced."""


class ByName(Protocol):
    """A dict of values, or the `p` that a model's functions receive."""

    def __getitem__(self, name: str, /) -> Real: ...


@dataclass(frozen=True)
class Expectation(Node):
    """`name(date)(operand)`, which is valid only with the name EXPECTATION."""

    name: str
    date: Node
    operand: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return self.date, self.operand


Reference: TypeAlias = Name | Call | Expectation
"""A node whose value depends on what its name means."""


class NotComputable(MatlabError):
    """An expression has no value that can be known without MATLAB. The message is a clause that says why.

    One of these also stands in for the value of a name, and then has the place where that was assigned.
    """

    def __init__(self, reason: str, place: Place | None = None) -> None:
        super().__init__(reason)
        self.place: Place | None = place  # type: ignore[assignment]


def not_computable(error: MatlabError, place: Place) -> NotComputable:
    """The stand-in for a value whose formula at `place` failed. It keeps the place of an earlier cause."""
    return NotComputable(str(error), (error.place if isinstance(error, NotComputable) else None) or place)


def needed(
    value: float | NotComputable, what: str, place: Place, advice: str = "Write the number there instead."
) -> float:
    """`value` as a number, or the refusal that says why there is none."""
    if isinstance(value, NotComputable):
        raise (value.place or place).error(f"{what} cannot be computed, because {value}. {advice}")
    return value


CONSTANTS = ("inf", "Inf", "nan", "NaN")  # those that equations may use
_NAMED_NUMBERS = {name: float(name) for name in CONSTANTS} | {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
_COMPARISONS: dict[str, Callable[[Real, Real], bool | Array]] = {
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_TRACED_ARITHMETIC = {"+": lax.add, "-": lax.sub, "*": lax.mul, "/": lax.div}  # quicker to trace than jnp's
_AS_IN_LAX = ["exp", "log", "sqrt", "cbrt", "sign", "erf", "erfc"]
_AS_IN_LAX += ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"]


def select(condition: bool | Array, chosen: Real, other: Real) -> Real:
    if isinstance(condition, Array):
        return lax.select(condition, chosen, other)
    return chosen if condition else other


# The functions that equations may call, in any letter case. On plain numbers they are those of `matlab.FUNCTIONS`.
TRACED: dict[str, Callable[..., Real]] = {
    **{name: getattr(lax, name) for name in _AS_IN_LAX},
    "ln": lax.log,
    "log10": lambda x: lax.log(x) / math.log(10),
    # At a kink Dynare differentiates the second argument, and gives abs a slope of zero.
    "abs": lambda x: lax.sign(x) * x,
    "max": lambda x, y: select(x > y, x, y),
    "min": lambda x, y: select(x < y, x, y),
    "normcdf": lambda x, mean=0.0, sd=1.0: lax.erfc((mean - x) / (sd * 2**0.5)) / 2,
    "normpdf": lambda x, mean=0.0, sd=1.0: lax.exp(((x - mean) / sd) ** 2 / -2) / (sd * math.tau**0.5),
}
BUILT_IN = frozenset(TRACED)
# MATLAB's, which a file must declare by external_function to use them in an equation.
_EXTERNAL: dict[str, Callable[..., Real]] = {
    "log1p": lax.log1p,
    "expm1": lax.expm1,
    "log2": lambda x: lax.log(x) / math.log(2),
    "erfinv": lax.erf_inv,
    "gammaln": lax.lgamma,
    "gamma": lambda x: select(x > 0, 1.0, lax.sign(lax.sin(math.pi * x))) * lax.exp(lax.lgamma(x)),
    "norminv": lambda share, mean=0.0, sd=1.0: mean + sd * 2**0.5 * lax.erf_inv(2 * share - 1),
    "logncdf": lambda x, *law: TRACED["normcdf"](lax.log(x), *law),
    "lognpdf": lambda x, *law: TRACED["normpdf"](lax.log(x), *law) / x,
    "logninv": lambda share, *law: lax.exp(TRACED["norminv"](share, *law)),
}
TRACED.update(_EXTERNAL)


def function_name(written: str) -> str:
    return written.lower() if written.lower() in BUILT_IN else written


def apply(name: str, *arguments: Real) -> Real:
    """A built-in function of numbers or of JAX scalars."""
    if any(isinstance(argument, Array) for argument in arguments):
        if name not in TRACED:
            raise NotComputable(f"{name}() has no derivative here")
        return TRACED[name](*arguments)
    function = find_function(name, len(arguments))
    with np.errstate(all="ignore"):
        return float(function.compute(*map(np.float64, arguments)))


def combine(symbol: str, left: Real, right: Real) -> Real:
    """A binary operation with IEEE arithmetic: a division by zero is infinite, not an exception."""
    if symbol in _COMPARISONS:
        return select(_COMPARISONS[symbol](left, right), 1.0, 0.0)
    if symbol in ("&", "|"):
        return select((operator.and_ if symbol == "&" else operator.or_)(left != 0, right != 0), 1.0, 0.0)
    if isinstance(left, Array) or isinstance(right, Array):
        if symbol != "^":
            return _TRACED_ARITHMETIC[symbol](left, right)
        if not isinstance(right, Array) and abs(right) < 100 and right == int(right):
            return lax.integer_pow(left, int(right))
        return lax.pow(left, right)
    with np.errstate(all="ignore"):
        return float(_ARITHMETIC[symbol](left, right))


def evaluate(node: Node, resolve: Callable[[Reference], Real | None]) -> Real:
    """The value of a formula of the model. `resolve` gives that of a name or a call, or None for a built-in one."""
    match node:
        case Number(number):
            return number
        case Chain(symbols, operands):
            result = evaluate(operands[0], resolve)
            for symbol, operand in zip(symbols, operands[1:], strict=True):
                result = combine(symbol, result, evaluate(operand, resolve))
            return result
        case Unary(symbol, operand):
            result = evaluate(operand, resolve)
            return -result if symbol == "-" else combine("==", result, 0.0)
        case Name() | Call() | Expectation() if (found := resolve(node)) is not None:
            return found
        case Call(name, arguments):
            return apply(function_name(name), *(evaluate(argument, resolve) for argument in arguments))
        case Name(name) if name in _NAMED_NUMBERS:
            return _NAMED_NUMBERS[name]
        case Name(name):
            raise NotComputable(f"{name} has no value at that point")
    raise NotComputable("it is not a number")


def whole_number(node: Node) -> int | None:
    """The integer that `node` spells, as in a lead or lag."""
    match node:
        case Unary("-", operand):
            inner = whole_number(operand)
            return None if inner is None else -inner
        case Number(number) if number.is_integer():
            return int(number)
    return None


def is_double_power(node: Node) -> bool:
    """Whether it is `a^b^c`, which Dynare refuses."""
    return isinstance(node, Chain) and node.symbols[:2] == ("^", "^")
