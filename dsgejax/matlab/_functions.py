"""All that MATLAB code can call: its operators, and pure functions of numbers."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from ._distributions import mean_from_mode
from ._errors import MatlabError

Matrix: TypeAlias = np.ndarray
"""Floats in two dimensions. A number has one row and one column."""


def as_matrix(number: float) -> Matrix:
    return np.array([[number]], dtype=float)


class Function(NamedTuple):
    compute: Callable[..., np.ndarray]
    arities: tuple[int, ...] = (1,)
    elementwise: bool = True
    """If so, it also takes plain numbers. If not, it takes a whole matrix."""


def _special(name: str) -> Callable[[np.ndarray], np.ndarray]:
    """A function of `scipy.special`, which is slow to import and seldom needed."""

    def compute(x: np.ndarray) -> np.ndarray:
        from scipy import special

        return np.asarray(getattr(special, name)(x))

    return compute


def _normcdf(x: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return _special("ndtr")(np.divide(x - mean, sd))


def _normpdf(x: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return np.asarray(np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (sd * math.tau**0.5))


def _norminv(share: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return np.asarray(mean + sd * _special("ndtri")(share))


def _first_axis(x: Matrix) -> int:
    """MATLAB works down the columns, unless there is only one row."""
    return int(x.shape[0] == 1)


CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": 1.0, "false": 0.0}
CONSTANTS |= {"inf": math.inf, "Inf": math.inf, "nan": math.nan, "NaN": math.nan}

OPERATORS: dict[str, Callable[..., np.ndarray]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "<": np.less,
    ">": np.greater,
    "<=": np.less_equal,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "&": np.logical_and,
    "|": np.logical_or,
    "&&": np.logical_and,
    "||": np.logical_or,
}

_AS_IN_NUMPY = [
    "exp",
    "log",
    "log10",
    "log2",
    "log1p",
    "expm1",
    "sqrt",
    "cbrt",
    "abs",
    "sign",
    "floor",
    "ceil",
    "trunc",
]
_AS_IN_NUMPY += ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh"]

# With Dynare's names beside MATLAB's: ln, lgamma and trunc.
FUNCTIONS = {
    **{name: Function(getattr(np, name)) for name in _AS_IN_NUMPY},
    **{name: Function(_special(name)) for name in ("erf", "erfc", "erfinv", "gamma", "gammaln")},
    "ln": Function(np.log),
    "lgamma": Function(_special("gammaln")),
    "fix": Function(np.trunc),
    "round": Function(lambda x: np.sign(x) * np.floor(abs(x) + 0.5)),
    "mod": Function(lambda x, y: np.where(y, np.mod(x, np.where(y, y, 1.0)), x), (2,)),
    "min": Function(np.fmin, (2,)),
    "max": Function(np.fmax, (2,)),
    "normcdf": Function(_normcdf, (1, 3)),
    "normpdf": Function(_normpdf, (1, 3)),
    "norminv": Function(_norminv, (1, 3)),
    "logncdf": Function(lambda x, *law: _normcdf(np.log(np.maximum(x, 0)), *law), (1, 3)),
    "lognpdf": Function(lambda x, *law: np.where(x <= 0, 0, _normpdf(np.log(x), *law) / x), (1, 3)),
    "logninv": Function(lambda share, *law: np.exp(_norminv(share, *law)), (1, 3)),
    "mode_and_variance_to_mean": Function(np.vectorize(mean_from_mode, otypes=[float]), (3, 4, 5)),
    "diff": Function(lambda x: np.diff(x, axis=_first_axis(x)), elementwise=False),
    "mean": Function(lambda x: x.mean(axis=_first_axis(x), keepdims=True), elementwise=False),
}


def find_function(name: str, count: int) -> Function:
    """The function of that name, if it takes `count` arguments."""
    if name not in FUNCTIONS or count not in FUNCTIONS[name].arities:
        raise MatlabError(f"{name}(...) is a MATLAB function or array")
    return FUNCTIONS[name]
