"""Matrix decompositions and polynomials."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .._elimination import cholesky_traced, solve_traced
from .._errors import MatlabError, Unsupported, require_size
from .._operators import binary, elementwise, require_traceable, solve
from .._traced import is_traced
from .._values import Value, flat, is_char, number, numbers, operand, real_operand, reals, scalar, whole
from .registry import Context, builtin, choice, define, is_given


def _cubic(sizes: Sequence[int]) -> int:
    return int(max(sizes, default=0) ** 1.5 / 20)


def _square(value: Value) -> np.ndarray:
    array = operand(value)
    if array.ndim > 2 or len(array) != array.shape[1]:
        raise MatlabError("a matrix is not square")
    if is_traced(array):
        require_traceable(len(array) ** 3)
    return array


def _finite(value: Value) -> np.ndarray:
    array = numbers(value)
    if array.ndim > 2 or not np.isfinite(array).all():
        raise MatlabError("a matrix holds NaN or Inf, or has more than two dimensions")
    return array


def _scipy(name: str, count: int = 1) -> Callable[..., np.ndarray]:
    def compute(*matrices: Value) -> np.ndarray:
        import scipy.linalg

        if len(matrices) != count:
            raise MatlabError(f"a function of {count} matrices is given {len(matrices)}")
        return np.asarray(getattr(scipy.linalg, name)(*(_finite(_square(matrix)) for matrix in matrices)))

    return compute


@builtin("det", cost=_cubic)
def _det(value: Value) -> object:
    matrix = _square(value)
    return solve_traced(matrix, matrix[:, :0])[1] if is_traced(matrix) else np.linalg.det(matrix)


@builtin("chol", context=True, cost=_cubic)
def _chol(context: Context, value: Value, side: Value | None = None) -> object:
    is_lower = side is not None and choice(side, "lower", "upper") == "lower"
    matrix = _square(value).T if is_lower else _square(value)
    failure: Value = scalar(0.0)
    if is_traced(matrix):
        factor = cholesky_traced(matrix)
        failure = elementwise("isnan", factor[-1:, -1:])
    else:
        from scipy.linalg import get_lapack_funcs

        factor, order = get_lapack_funcs("potrf", (matrix,))(_finite(matrix))
        if order and context.wanted < 2:
            raise MatlabError("the matrix that chol is given is not positive definite")
        if order:
            factor, failure = factor[: order - 1, : order - 1], scalar(order)
    return factor.T if is_lower else factor, failure


@builtin("eig", context=True, cost=lambda sizes: 4 * _cubic(sizes))
def _eig(context: Context, value: Value, other: Value | None = None) -> object:
    matrix = _finite(_square(value))
    if other is not None and not is_char(other):
        return _scipy("eigvals", 2)(matrix, other)
    form = ("vector" if context.wanted <= 1 else "matrix") if other is None else choice(other, "vector", "matrix")
    values, vectors = (np.linalg.eigh if np.array_equal(matrix, matrix.conj().T) else np.linalg.eig)(matrix)
    values = values if form == "vector" else np.diag(values)
    return values if context.wanted <= 1 else (vectors, values)


@builtin("svd", context=True, cost=lambda sizes: 4 * _cubic(sizes))
def _svd(context: Context, value: Value, economy: Value | None = None) -> object:
    matrix = _finite(value)
    if context.wanted <= 1:
        return np.linalg.svd(matrix, compute_uv=False)
    is_full = economy is None or (not is_char(economy) and len(matrix) <= matrix.shape[1])
    require_size([max(matrix.shape) * is_full] * 2)
    left, values, right = np.linalg.svd(matrix, is_full)
    middle = np.zeros((left.shape[1], len(right)))
    np.fill_diagonal(middle, values)
    return left, middle, right.conj().T


@builtin("qr", context=True, cost=_cubic)
def _qr(context: Context, value: Value, economy: Value | None = None) -> object:
    matrix = _finite(value)
    require_size([len(matrix) * (economy is None)] * 2)
    factors = np.linalg.qr(matrix, "complete" if economy is None else "reduced")
    return factors[1] if context.wanted <= 1 else tuple(factors)


@builtin("norm", context=True)
def _norm(context: Context, value: Value, kind: Value | None = None) -> object:
    array = operand(value)
    word = choice(kind, "fro", "inf") if kind is not None and is_char(kind) else ""
    order = math.inf if word == "inf" else 2.0 if kind is None or word else number(kind)
    if word == "fro" or min(array.shape) <= 1:
        sizes = elementwise("abs", flat(array)[:, None])
        if math.isinf(order):
            has_nan = not is_traced(sizes) and np.isnan(sizes).any()
            return math.nan if has_nan else context.session.invoke("max" if order > 0 else "min", [sizes], 1)[0]
        return elementwise("^", scalar(elementwise("^", sizes, order).sum()), 1 / order)
    context.session.spend(_cubic([array.size]))
    return np.linalg.norm(_finite(array), order)


@builtin("polyval", cost=lambda sizes: math.prod(sizes) + 200 * sizes[0] if sizes else 0)
def _polyval(coefficients: Value, x: Value) -> np.ndarray:
    result = np.zeros(operand(x).shape)
    for coefficient in flat(operand(coefficients)):
        result = elementwise("+", elementwise("*", result, x), scalar(coefficient))
    return result


@builtin("polyfit", cost=_cubic)
def _polyfit(x: Value, y: Value, degree: Value) -> np.ndarray:
    require_size([reals(x).size, whole(degree) + 1, whole(degree) + 1])
    return solve(np.vander(flat(reals(x)), whole(degree) + 1), flat(reals(y))[:, None]).T


@builtin("conv", cost=lambda sizes: math.prod(sizes) // 10)
def _conv(first: Value, second: Value) -> np.ndarray:
    if 1 not in numbers(first).shape or 1 not in numbers(second).shape:
        raise Unsupported("conv is given a matrix")
    result = np.convolve(flat(numbers(first)), flat(numbers(second)))
    return result if max(numbers(first), numbers(second), key=np.size).shape[0] > 1 else result[None]


def _tolerance(matrix: Value, given: Value | None) -> float:
    if given is not None and is_given(given):
        return number(given)
    return float(max(_finite(matrix).shape) * np.linalg.norm(_finite(matrix), 2) * 2.0**-52)


builtin("roots", cost=lambda sizes: sum(sizes) ** 3)(lambda x: np.roots(flat(_finite(x))))
define({"trace": lambda x: real_operand(_square(x)).trace()})
define(
    {
        "inv": lambda x: solve(_square(x), np.eye(len(_square(x)))),
        "pinv": lambda x: np.linalg.pinv(_finite(x), rtol=max(_finite(x).shape) * 2.0**-52),
        "rank": lambda x, given=None: np.linalg.matrix_rank(_finite(x), _tolerance(x, given)),
        "cond": lambda x: np.linalg.cond(_finite(x)),
        "rcond": lambda x: 1 / abs(np.linalg.cond(_finite(_square(x)), 1)),
        "regress": lambda y, x: solve(_finite(x), _finite(y)),
        "expm": _scipy("expm"),
        "logm": _scipy("logm"),
        "sqrtm": _scipy("sqrtm"),
        "dlyap": _scipy("solve_discrete_lyapunov", 2),
        "mtimes": partial(binary, "*"),
        "mldivide linsolve": partial(binary, "\\"),
        "mrdivide": partial(binary, "/"),
        "mpower": partial(binary, "^"),
    },
    cost=_cubic,
)
