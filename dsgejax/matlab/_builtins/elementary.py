"""Constants, functions of single numbers, and distributions."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._distributions import mean_from_mode
from .._operators import aligned, binary, elementwise, unary
from .._traced import OPERATIONS, is_traced, special
from .._values import Value, number, numbers, operand, real_operand, reals, scalar
from .registry import builtin, define, slow

Number = Value | float
_add, _subtract, _times, _divide = (partial(elementwise, symbol) for symbol in "+-*/")
_select = partial(elementwise, "select")

_OWN_NAMES = {"isnan", "max", "min", "maximum", "minimum", "select", "ndtri", "gammainc", "betainc", "gammaln", "atan2"}
_OPERATORS = {"plus": "+", "minus": "-", "times": ".*", "rdivide": "./", "ldivide": ".\\", "power": ".^", "eq": "=="}
_OPERATORS |= {"ne": "!=", "lt": "<", "gt": ">", "le": "<=", "ge": ">=", "and": "&", "or": "|"}


def _of_one(operation: str) -> Callable[[Value], np.ndarray]:
    return lambda x: elementwise(operation, x)


def _on_reals(compute: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """A function that is not traced."""
    return lambda *arguments: compute(*aligned([reals(argument) for argument in arguments]))


def _fix(x: Number) -> np.ndarray:
    return _select(elementwise("<", x, 0), elementwise("ceil", x), elementwise("floor", x))


@builtin("round")
def _round(x: Value, digits: Number = 0.0) -> np.ndarray:
    scale = elementwise("^", 10, digits)
    scaled = _times(x, scale)
    return _divide(_fix(_add(scaled, _times(elementwise("sign", scaled), 0.49999999999999994))), scale)


def _remainder(x: Value, y: Value, rounded: Callable[[Value], np.ndarray]) -> np.ndarray:
    """A quotient within rounding error of a whole number leaves nothing, unless the divisor is whole."""
    quotient = _divide(x, y)
    miss = elementwise("abs", _divide(_subtract(quotient, _round(quotient)), quotient))
    is_whole = elementwise("&", elementwise("<", miss, 2.0**-52), elementwise("!=", y, _round(y)))
    return _select(is_whole, 0, _subtract(x, _times(rounded(quotient), y)))


@builtin("mod")
def _mod(x: Value, y: Value) -> np.ndarray:
    if all(operand(z).dtype.kind == "f" and not (operand(z) % 1).any() for z in (x, y)) and operand(y).all():
        return np.asarray(np.mod(*aligned([operand(x), operand(y)])))
    return _select(elementwise("==", y, 0), x, _remainder(x, y, _of_one("floor")))


def _standard(x: Number, mean: Number, sd: Number) -> np.ndarray:
    return _divide(_subtract(x, mean), _positive(sd))


def _positive(x: Number) -> np.ndarray:
    return _select(elementwise("<", x, 0), math.nan, x)


def _normcdf(x: Number, mean: Number = 0.0, sd: Number = 1.0) -> np.ndarray:
    return _divide(elementwise("erfc", _divide(_standard(x, mean, sd), -(2**0.5))), 2)


def _normpdf(x: Number, mean: Number = 0.0, sd: Number = 1.0) -> np.ndarray:
    square = elementwise("^", real_operand(_standard(x, mean, sd)), 2)
    return _divide(elementwise("exp", _divide(square, -2)), _times(sd, math.tau**0.5))


def _norminv(share: Number, mean: Number = 0.0, sd: Number = 1.0) -> np.ndarray:
    return _add(mean, _times(_positive(sd), elementwise("ndtri", share)))


def _on_log(law: Callable[[np.ndarray], np.ndarray], x: Value) -> np.ndarray:
    is_outside = elementwise("<=", x, 0)
    return _select(is_outside, 0, law(elementwise("log", _select(is_outside, 1, x))))


def _gammaln(x: Number) -> np.ndarray:
    return elementwise("gammaln", _positive(x))


def _betaln(a: Value, b: Value) -> np.ndarray:
    return _subtract(_add(_gammaln(a), _gammaln(b)), _gammaln(_add(a, b)))


def _imag(x: Value) -> np.ndarray:
    """A traced number that would be complex is NaN, which its imaginary part is then too."""
    return _times(x, 0) if is_traced(operand(x)) else operand(x).imag


def _isreal(x: Value) -> object:
    if isinstance(x, np.ndarray) and is_traced(x):
        return elementwise("==", elementwise("isnan", scalar(x.sum())), 0)
    return isinstance(x, np.ndarray) and x.dtype.kind != "c"


def _isinf(x: Value) -> np.ndarray:
    return elementwise("==", elementwise("abs", x), math.inf)


def _law(
    name: str, method: str, counts: tuple[int, ...], arrange: Callable[..., tuple[object, ...]]
) -> Callable[..., object]:
    def compute(x: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        from scipy import stats

        if len(parameters) not in counts:
            raise TypeError(name)
        return np.asarray(getattr(getattr(stats, name), method)(x, *arrange(*parameters)))

    return _on_reals(compute)


# By MATLAB's prefix: SciPy's name, the numbers of parameters, and SciPy's arguments.
_LAWS: dict[str, tuple[str, tuple[int, ...], Callable[..., tuple[object, ...]]]] = {
    "beta": ("beta", (2,), lambda a, b: (a, b)),
    "gam": ("gamma", (1, 2), lambda a, b=1.0: (a, 0, b)),
    "chi2": ("chi2", (1,), lambda degrees: (degrees,)),
    "t": ("t", (1,), lambda degrees: (degrees,)),
    "f": ("f", (2,), lambda one, other: (one, other)),
    "exp": ("expon", (0, 1), lambda mean=1.0: (0, mean)),
    "unif": ("uniform", (0, 2), lambda a=0.0, b=1.0: (a, b - a)),
    "wbl": ("weibull_min", (2,), lambda scale, shape: (shape, 0, scale)),
}
for _prefix, (_name, _counts, _arrange) in _LAWS.items():
    for _suffix, _method in (("pdf", "pdf"), ("cdf", "cdf"), ("inv", "ppf")):
        builtin(_prefix + _suffix, cost=slow)(_law(_name, _method, _counts, _arrange))

define({name: _of_one(name) for name in OPERATIONS if name.isalnum() and name not in _OWN_NAMES})
define({name: partial(binary, symbol) for name, symbol in _OPERATORS.items()})
define(
    {
        "pi": lambda: math.pi,
        "i j": lambda: 1j,
        "eps": lambda x=None: 2.0**-52 if x is None else np.spacing(abs(reals(x))),
        "realmax": lambda: np.finfo(float).max,
        "realmin": lambda: np.finfo(float).tiny,
        "uminus": partial(unary, "-"),
        "not": partial(unary, "~"),
        "xor": lambda x, y: elementwise("!=", unary("~", x), unary("~", y)),
        "ln": _of_one("log"),
        "reallog": lambda x: real_operand(elementwise("log", x)),
        "realsqrt": lambda x: real_operand(elementwise("sqrt", x)),
        "log2": lambda x: _divide(elementwise("log", x), math.log(2)) if _is_odd(x) else np.log2(reals(x)),
        "log10": lambda x: _divide(elementwise("log", x), math.log(10)) if _is_odd(x) else np.log10(reals(x)),
        "atan2": lambda y, x: elementwise("atan2", y, x),
        "hypot": lambda x, y: elementwise("sqrt", _add(*(elementwise("^", elementwise("abs", z), 2) for z in (x, y)))),
        "nthroot": _on_reals(lambda x, n: np.where(n % 2 == 1, np.sign(x) * abs(x) ** (1 / n), x ** (1 / n))),
        "fix trunc": _fix,
        "rem": lambda x, y: _remainder(x, y, _fix),
        "gammaln lgamma": _gammaln,
        "betaln": _betaln,
        "beta": lambda a, b: elementwise("exp", _betaln(a, b)),
        "gammainc": lambda x, a: elementwise("gammainc", reals(a), x),
        "betainc": lambda x, a, b: elementwise("betainc", reals(a), reals(b), x),
        "erfcinv": lambda x: _divide(elementwise("ndtri", _divide(x, 2)), -(2**0.5)),
        "factorial": _on_reals(lambda n: np.round(special("gamma")(np.where(n % 1 == 0, n + 1, np.nan)))),
        "nchoosek": lambda n, k: np.round(special("comb")(number(n), number(k))),
        "real": lambda x: operand(x).real,
        "imag": _imag,
        "conj": lambda x: operand(x) if is_traced(operand(x)) else operand(x).conj(),
        "angle": lambda x: np.angle(numbers(x)),
        "complex": _on_reals(lambda x, y: x + 1j * y),
        "isreal": _isreal,
        "isnan": _of_one("isnan"),
        "isinf": _isinf,
        "isfinite": lambda x: elementwise("<", elementwise("abs", x), math.inf),
        "double": operand,
        "logical": lambda x: unary("~", unary("~", x)),
        "normcdf": _normcdf,
        "normpdf": _normpdf,
        "norminv": _norminv,
        "logncdf": lambda x, *law: _on_log(lambda log: _normcdf(log, *law), x),
        "lognpdf": lambda x, *law: _on_log(lambda log: _divide(_normpdf(log, *law), elementwise("exp", log)), x),
        "logninv": lambda share, *law: elementwise("exp", _norminv(share, *law)),
        "mode_and_variance_to_mean": lambda *given: (mean_from_mode(*map(number, given)), math.sqrt(number(given[1]))),
    },
    cost=lambda sizes: 1_500 * bool(sizes) + sum(sizes),
)


def _is_odd(x: Value) -> bool:
    """Whether NumPy's real logarithms, which are exact at the powers of their bases, cannot take it."""
    return operand(x).dtype.kind != "f" or bool((operand(x) < 0).any())
