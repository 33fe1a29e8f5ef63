"""The functions of numbers that Dynare's own formulas and macros can call."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ._distributions import mean_from_mode
from ._errors import MatlabError
from ._traced import special


class Function(NamedTuple):
    compute: Callable[..., np.ndarray]
    arities: tuple[int, ...] = (1,)


def _normcdf(x: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return special("ndtr")(np.divide(x - mean, sd))


def _normpdf(x: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return np.asarray(np.exp(-(np.divide(x - mean, sd) ** 2) / 2) / (sd * math.tau**0.5))


def _norminv(share: np.ndarray, mean: np.ndarray | float = 0.0, sd: np.ndarray | float = 1.0) -> np.ndarray:
    return np.asarray(mean + sd * special("ndtri")(share))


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
    **{name: Function(special(name)) for name in ("erf", "erfc", "erfinv", "gamma", "gammaln")},
    "ln": Function(np.log),
    "lgamma": Function(special("gammaln")),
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
}


def find_function(name: str, count: int) -> Function:
    """The function of that name, if it takes `count` arguments."""
    if name not in FUNCTIONS or count not in FUNCTIONS[name].arities:
        raise MatlabError(f"{name}(...) is a MATLAB function or array")
    return FUNCTIONS[name]
