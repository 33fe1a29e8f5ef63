"""Sums, extremes and statistics along a dimension, and filters."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from .._errors import MatlabError, Unsupported, require_size
from .._operators import elementwise, product, require_traceable
from .._traced import is_traced, record
from .._values import (
    Value,
    class_of,
    elements,
    flat,
    is_char,
    number,
    numbers,
    operand,
    real_operand,
    reals,
    text,
    whole,
)
from .registry import Context, along, builtin, choice, define, is_given, slow

_Reduction = Callable[[np.ndarray, int], np.ndarray]


def _arranged(value: Value, dimension: Value | None) -> tuple[np.ndarray, int]:
    """A reduction takes `[]` for an empty column."""
    array = operand(value)
    if is_traced(array):
        require_traceable(array.size)
    return along(array.reshape(0, 1) if array.shape == (0, 0) and dimension is None else array, dimension)


def _reducing(plain: _Reduction, without_nan: _Reduction | None = None) -> Callable[..., np.ndarray]:
    def compute(value: Value, *options: Value) -> np.ndarray:
        omits = False
        if options and is_char(options[-1]) and text(options[-1]) != "all":
            omits = choice(options[-1], "includenan", *["omitnan"] * bool(without_nan)) == "omitnan"
            options = options[:-1]
        (dimension,) = options or (None,)
        array, axis = _arranged(value, dimension)
        return np.expand_dims((without_nan if omits and without_nan else plain)(array, axis), axis)

    return compute


def _plain(compute: Callable[..., np.ndarray]) -> _Reduction:
    return lambda array, axis: compute(reals(array), axis=axis)


def _mean(array: np.ndarray, axis: int) -> np.ndarray:
    return elementwise("/", array.sum(axis, keepdims=True), array.shape[axis]).squeeze(axis)


def _connective(symbol: str, array: np.ndarray, axis: int) -> np.ndarray:
    if is_traced(array):
        return np.asarray(
            np.frompyfunc(partial(record, symbol), 2, 1).reduce(array, axis, initial=float(symbol == "&"))
        )
    return np.asarray((array != 0).all(axis) if symbol == "&" else ((array != 0) & ~np.isnan(array)).any(axis))


def _extreme(name: str) -> Callable[..., object]:
    def compute(context: Context, value: Value, other: Value | None = None, dimension: Value | None = None) -> object:
        if other is not None and dimension is None:
            return elementwise(name, value, other)
        if is_given(other):
            raise MatlabError(f"{name} takes a second array or a dimension, not both")
        array, axis = along(real_operand(value), dimension)
        if not array.shape[axis]:
            return array, array
        if is_traced(array) and context.wanted <= 1:
            return reduce(partial(elementwise, name), np.split(array, array.shape[axis], axis))
        best = getattr(np, f"f{name}").reduce(reals(array), axis, keepdims=True)
        position = (array == best).argmax(axis, keepdims=True) + 1
        return best.astype(bool) if class_of(value) == "logical" else best, position

    return compute


@builtin("var")
def _variance(value: Value, weight: Value | None = None, *options: Value) -> np.ndarray:
    if weight is not None and is_char(weight):
        options = (weight, *options)
        weight = None
    lost = 1 - (number(weight) if weight is not None and is_given(weight) else 0)
    if lost not in (0, 1):
        raise Unsupported("a variance has weights")

    def plain(array: np.ndarray, axis: int) -> np.ndarray:
        centred = elementwise("abs", elementwise("-", array, np.expand_dims(_mean(array, axis), axis)))
        total = elementwise("*", centred, centred).sum(axis, keepdims=True)
        return elementwise("/", total, max(array.shape[axis] - lost, min(array.shape[axis], 1))).squeeze(axis)

    def without_nan(array: np.ndarray, axis: int) -> np.ndarray:
        count = (~np.isnan(reals(array))).sum(axis)
        return np.asarray(np.nanvar(array, axis) * count / np.maximum(count - lost, 1))

    return _reducing(plain, without_nan)(value, *options)


def _moment(order: int, array: np.ndarray, axis: int) -> np.ndarray:
    centred = reals(array) - np.nanmean(array, axis, keepdims=True)
    return np.asarray(np.nanmean(centred**order, axis) / np.nanmean(centred**2, axis) ** (order / 2))


def _sample(value: Value) -> np.ndarray:
    array = reals(value)
    require_size([min(array.shape) if 1 in array.shape else array.shape[1]] * 2)
    return array.T if len(array) == 1 else array


@builtin("cov", cost=slow)
def _covariance(first: Value, second: Value | None = None, weight: Value | None = None) -> np.ndarray:
    if second is not None and elements(second).size == 1 < elements(first).size:
        second, weight = None, second
    sample = _sample(first) if second is None else np.column_stack([flat(reals(first)), flat(reals(second))])
    centred = sample - sample.mean(0)
    divisor = max(len(sample) - 1 + (0 if weight is None else whole(weight)), 1)
    return np.asarray(product(centred.T, centred) / divisor)


@builtin("corrcoef", cost=slow)
def _corrcoef(first: Value, second: Value | None = None) -> np.ndarray:
    covariance = _covariance(first, second)
    return np.asarray(covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance))))


@builtin("corr", cost=slow)
def _corr(first: Value, second: Value | None = None) -> np.ndarray:
    centred = [_sample(item) - _sample(item).mean(0) for item in (first, first if second is None else second)]
    left, right = (item / np.linalg.norm(item, axis=0) for item in centred)
    return product(left.T, right)


@builtin("quantile", cost=slow)
def _quantile(value: Value, shares: Value, dimension: Value | None = None) -> np.ndarray:
    array, axis = along(reals(value), dimension)
    require_size([array.size // max(array.shape[axis], 1), elements(shares).size])
    found = np.moveaxis(np.nanquantile(array, flat(reals(shares)), axis, method="hazen"), 0, axis)
    is_vector = dimension is None and array.size == array.shape[axis]
    return found.reshape(elements(shares).shape) if is_vector else found


@builtin("diff")
def _diff(value: Value, order: Value | None = None, dimension: Value | None = None) -> np.ndarray:
    array, axis = along(operand(value), dimension)
    count = whole(order) if order is not None and is_given(order) else 1
    if count > 1 and count >= array.shape[axis]:
        raise Unsupported("the order of diff is not less than the length")
    require_size([count, array.size])
    return np.zeros((0, 0)) if array.size == 1 and dimension is None else np.diff(array, count, axis)


@builtin("detrend", cost=slow)
def _detrend(value: Value, kind: Value | None = None) -> np.ndarray:
    sample = reals(value).T if len(elements(value)) == 1 else reals(value)
    order = 1 if kind is None else int(choice(kind, "constant", "linear") == "linear") if is_char(kind) else whole(kind)
    require_size([len(sample), order + 1, order + 1])
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, len(sample)), order + 1))[0]
    return np.asarray(sample - basis @ (basis.T @ sample)).reshape(elements(value).shape)


@builtin("filter", cost=lambda sizes: sum(sizes[:2]) * sum(sizes[2:]) // 5)
def _filter(above: Value, below: Value, value: Value) -> np.ndarray:
    from scipy.signal import lfilter

    array, axis = along(numbers(value), None)
    return np.asarray(lfilter(flat(numbers(above)), flat(numbers(below)), array, axis))


@builtin("sample_hp_filter hpfilter", cost=slow)
def _hp_filter(value: Value, smoothing: Value) -> tuple[np.ndarray, np.ndarray]:
    """The trend and the cycle."""
    from scipy.linalg import solveh_banded

    sample = reals(value).T if len(elements(value)) == 1 else reals(value)
    ones = np.ones(len(sample) - 2)
    bands = [np.convolve(ones, weights) for weights in ([1, 4, 1], [-2, -2, 0], [1, 0, 0])]
    trend = solveh_banded(number(smoothing) * np.array(bands) + [[1], [0], [0]], sample, lower=True)
    return trend, sample - trend


@builtin("trapz")
def _trapz(first: Value, second: Value | None = None) -> np.ndarray:
    heights, axis = along(operand(first if second is None else second), None)
    heights = np.moveaxis(heights, axis, 0)
    widths = (
        1.0 if second is None else operand(first) if elements(first).size == 1 else _diff(flat(operand(first))[:, None])
    )
    areas = elementwise("*", elementwise("+", heights[1:], heights[:-1]), widths)
    return elementwise("/", np.moveaxis(areas.sum(0, keepdims=True), 0, axis), 2)


@builtin("interp1", cost=slow)
def _interp1(points: Value, values: Value, where: Value) -> np.ndarray:
    order = np.argsort(flat(reals(points)))
    if elements(values).size != order.size:
        raise Unsupported("interp1 is given a matrix of values")
    return np.asarray(np.interp(reals(where), flat(reals(points))[order], flat(reals(values))[order], np.nan, np.nan))


_sum = _reducing(np.sum, _plain(np.nansum))
_average = _reducing(_mean, _plain(np.nanmean))
_OMIT = np.array([list("omitnan")])
for _name in ("max", "min"):
    builtin(f"{_name} nan{_name}", context=True)(_extreme(_name))
define(
    {
        "sum": _sum,
        "prod": _reducing(np.prod),
        "mean": _average,
        "any": _reducing(partial(_connective, "|")),
        "all": _reducing(partial(_connective, "&")),
        "std": lambda *given: elementwise("sqrt", _variance(*given)),
        "nansum": lambda *given: _sum(*given, _OMIT),
        "nanmean": lambda *given: _average(*given, _OMIT),
        "nanvar": lambda *given: _variance(*given, _OMIT),
        "nanstd": lambda *given: np.sqrt(_variance(*given, _OMIT)),
        "skewness": lambda x: _reducing(partial(_moment, 3))(x),
        "kurtosis": lambda x: _reducing(partial(_moment, 4))(x),
        "demean": lambda x: elementwise("-", x, _average(x)),
        "cumsum": lambda x, dimension=None: np.cumsum(*along(operand(x), dimension)),
        "cumprod": lambda x, dimension=None: np.cumprod(*along(operand(x), dimension)),
        "dot": lambda x, y: _sum(elementwise("*", *(_column_if_vector(z) for z in (x, y)))),
    }
)
define(
    {
        "median": _reducing(_plain(np.median), _plain(np.nanmedian)),
        "nanmedian": _reducing(_plain(np.nanmedian)),
        "prctile": lambda x, shares, dimension=None: _quantile(x, reals(shares) / 100, dimension),
    },
    cost=slow,
)


def _column_if_vector(value: Value) -> np.ndarray:
    array = real_operand(value)
    return array.T if len(array) == 1 else array
