"""Making arrays, asking about them, and rearranging them."""

import math
from collections.abc import Callable

import numpy as np

from .._errors import MAX_ELEMENTS, MAX_ITEMS, MatlabError, require_size
from .._indexing import folded
from .._operators import aligned, concatenate, elementwise, span, unary
from .._traced import is_traced
from .._values import Value, class_of, elements, flat, like, number, numbers, operand, reals, text, whole, wholes
from .registry import Context, along, builtin, choice, define, is_given, shape_of


def _filled(fill: float) -> Callable[..., np.ndarray]:
    return lambda *sizes: np.full(shape_of(sizes), fill)


def _rearranging(compute: Callable[..., np.ndarray]) -> Callable[..., Value]:
    return lambda value, *rest: like(value, compute(elements(value), *rest))


@builtin("size", context=True, cost=None)
def _size(context: Context, value: Value, dimension: Value | None = None) -> object:
    shape = elements(value).shape
    if dimension is not None:
        array, axis = along(elements(value), dimension)
        return array.shape[axis]
    return np.array([shape]) if context.wanted <= 1 else folded(shape, context.wanted)


def _reshape(array: np.ndarray, *sizes: Value) -> np.ndarray:
    lengths = [length for size in sizes for length in ([*wholes(size)] if is_given(size) else [None])]
    stated = math.prod(length for length in lengths if length is not None)
    shape = [array.size // max(stated, 1) if length is None else length for length in lengths]
    require_size(shape)
    if math.prod(shape) != array.size or len(shape) < 2 or min(shape) < 0:
        raise MatlabError(f"{array.size} elements cannot take the size {tuple(shape)}")
    return array.reshape(shape, order="F")


def _repmat(array: np.ndarray, *sizes: Value) -> np.ndarray:
    counts = shape_of(sizes)
    array = array.reshape(folded(array.shape, max(array.ndim, len(counts))))
    counts = folded(counts, array.ndim)
    require_size(map(math.prod, zip(array.shape, counts, strict=True)), MAX_ITEMS if is_traced(array) else MAX_ELEMENTS)
    return np.tile(array, counts)


def _permute(array: np.ndarray, order: Value) -> np.ndarray:
    axes = [axis - 1 for axis in wholes(order)]
    require_size([1] * len(axes))
    return array.reshape(folded(array.shape, max(len(axes), array.ndim))).transpose(axes)


def _circshift(array: np.ndarray, shifts: Value, dimension: Value | None = None) -> np.ndarray:
    counts = wholes(shifts)
    array, axis = along(array, dimension)
    return np.roll(array, counts, [axis] if len(counts) == 1 else range(len(counts)))


@builtin("diag")
def _diag(value: Value, offset: Value | None = None) -> np.ndarray:
    array = value if isinstance(value, np.ndarray) and value.dtype.kind == "b" else operand(value)
    k = 0 if offset is None else whole(offset)
    if array.shape == (0, 0) or 1 not in array.shape:
        return np.diag(array, k) if array.size else array
    require_size([array.size + abs(k)] * 2)
    return np.diag(flat(array), k)


@builtin("blkdiag")
def _blkdiag(*values: Value) -> Value:
    blocks = [operand(value) for value in values]
    require_size(np.sum([block.shape for block in blocks], axis=0))
    require_size([len(blocks)] * 2, MAX_ITEMS)
    rows = [
        [block if i == j else np.zeros((len(block), other.shape[1])) for j, other in enumerate(blocks)]
        for i, block in enumerate(blocks)
    ]
    return concatenate([concatenate(row, 1) for row in rows], 0)


@builtin("kron")
def _kron(first: Value, second: Value) -> np.ndarray:
    left, right = operand(first), operand(second)
    outer = elementwise("*", left[:, None, :, None], right[None, :, None, :])
    return outer.reshape(len(left) * len(right), left.shape[1] * right.shape[1])


@builtin("linspace")
def _linspace(first: Value, last: Value, count: Value | None = None) -> np.ndarray:
    length = 100 if count is None else max(int(number(count)), 0)
    require_size([length])
    shares = np.linspace(0, 1, length)[None] if length != 1 else np.ones((1, 1))
    if is_traced(operand(first)) or is_traced(operand(last)) or length == 1:
        return elementwise("+", elementwise("*", first, 1 - shares), elementwise("*", last, shares))
    return np.linspace(number(first), number(last), length)[None]


@builtin("ndgrid")
def _ndgrid(*axes: Value) -> tuple[np.ndarray, ...]:
    vectors = [flat(reals(axis)) for axis in axes] * (2 if len(axes) == 1 else 1)
    require_size([len(vectors), *map(len, vectors)])
    return tuple(np.meshgrid(*vectors, indexing="ij"))


@builtin("find", context=True)
def _find(context: Context, value: Value, most: Value | None = None, side: Value | None = None) -> object:
    array = numbers(value)
    found = np.flatnonzero(flat(array))
    if most is not None:
        found = (
            found[-whole(most) :]
            if side is not None and choice(side, "first", "last") == "last"
            else found[: whole(most)]
        )
    is_row = array.shape[0] == 1 and array.ndim == 2
    shape = (found.size,) * 2 if array.shape in ((0, 0), (1, 1)) else (1, -1) if is_row else (-1, 1)
    if context.wanted <= 1:
        return found.reshape(shape) + 1
    column, row = np.divmod(found.reshape(shape), max(len(array), 1))
    return row + 1, column + 1, flat(array)[found].reshape(shape)


@builtin("sub2ind")
def _sub2ind(size: Value, *indices: Value) -> np.ndarray:
    arrays = [array.astype(int) - 1 for array in aligned([reals(index) for index in indices])]
    return np.asarray(np.ravel_multi_index(arrays, folded(wholes(size), len(arrays)), order="F") + 1)


@builtin("ind2sub", context=True)
def _ind2sub(context: Context, size: Value, index: Value) -> tuple[np.ndarray, ...]:
    shape = folded(wholes(size), max(context.wanted, 1))
    return tuple(axis + 1 for axis in np.unravel_index(reals(index).astype(int) - 1, shape, order="F"))


@builtin("toeplitz")
def _toeplitz(column: Value, row: Value | None = None) -> np.ndarray:
    from scipy.linalg import toeplitz

    first, second = flat(reals(column)), flat(reals(column if row is None else row))
    require_size([first.size, second.size])
    return np.asarray(toeplitz(first, second))


def _random(draw: str) -> Callable[..., np.ndarray | None]:
    def compute(context: Context, *sizes: Value) -> np.ndarray | None:
        if sizes and class_of(sizes[0]) == "char":
            _rng(context, *sizes)
            return None
        context.session.note("random numbers are NumPy's, and not those that MATLAB would draw")
        return np.asarray(getattr(context.session.random, draw)(shape_of(sizes)))

    return compute


@builtin("rng set_dynare_seed", context=True)
def _rng(context: Context, *arguments: Value) -> None:
    seeds = [abs(int(number(item))) for item in arguments if class_of(item) == "double" and elements(item).size == 1]
    context.session.random = np.random.default_rng(seeds[0] if seeds else 0)


builtin("rand", context=True)(_random("random"))
builtin("randn", context=True)(_random("standard_normal"))
define(
    {
        "numel": lambda x: elements(x).size,
        "length": lambda x: max(elements(x).shape) if elements(x).size else 0,
        "ndims": lambda x: elements(x).ndim,
        "rows": lambda x: elements(x).shape[0],
        "columns": lambda x: elements(x).shape[1],
        "isempty": lambda x: not is_given(x),
        "isscalar": lambda x: elements(x).size == 1,
        "isvector": lambda x: elements(x).ndim == 2 and 1 in elements(x).shape,
        "isrow": lambda x: elements(x).ndim == 2 and len(elements(x)) == 1,
        "iscolumn": lambda x: elements(x).shape[1:] == (1,),
        "ismatrix": lambda x: elements(x).ndim == 2,
        "class": class_of,
        "isa": lambda x, kind: class_of(x) == {"numeric": "double", "float": "double"}.get(text(kind), text(kind)),
        "isnumeric isfloat": lambda x: class_of(x) == "double",
        "ischar": lambda x: class_of(x) == "char",
        "islogical isbool": lambda x: class_of(x) == "logical",
        "iscell": lambda x: class_of(x) == "cell",
        "isstruct": lambda x: class_of(x) == "struct",
        "is_function_handle": lambda x: class_of(x) == "function_handle",
        "isstring isobject isinteger istable": lambda x: False,
    },
    cost=None,
)
define(
    {
        "zeros": _filled(0.0),
        "ones": _filled(1.0),
        "NaN nan NA": _filled(math.nan),
        "Inf inf": _filled(math.inf),
        "true": _filled(True),
        "false": _filled(False),
        "eye speye": lambda *sizes: np.eye(shape_of(sizes)[0], shape_of(sizes)[1]),
        "full": lambda x: x,
        "sparse": lambda x, columns=None: operand(x) if columns is None else np.zeros(shape_of([x, columns])),
        "colon": lambda first, *rest: span(number(first), number(rest[0]) if rest[1:] else 1.0, number(rest[-1])),
        "logspace": lambda *given: elementwise("^", 10, _linspace(*given, *[np.array([[50.0]])][len(given) - 2 :])),
        "meshgrid": lambda *axes: tuple(grid.swapaxes(0, 1) for grid in _ndgrid(*axes)),
        "horzcat": lambda *values: concatenate(values, 1),
        "vertcat": lambda *values: concatenate(values, 0),
        "cat": lambda dimension, *values: concatenate(values, along(np.zeros((0, 0)), dimension)[1]),
        "transpose": lambda x: unary(".'", x),
        "ctranspose": lambda x: unary("'", x),
        "reshape": _rearranging(_reshape),
        "repmat": _rearranging(_repmat),
        "permute": _rearranging(_permute),
        "squeeze": _rearranging(lambda x: x if x.ndim == 2 else x.squeeze()),
        "vec": _rearranging(flat),
        "circshift": _rearranging(_circshift),
        "fliplr": _rearranging(lambda x: x[:, ::-1]),
        "flipud": _rearranging(lambda x: x[::-1]),
        "flip flipdim": _rearranging(lambda x, dimension=None: np.flip(*along(x, dimension))),
        "tril": _rearranging(lambda x, k=None: np.tril(x, 0 if k is None else whole(k))),
        "triu": _rearranging(lambda x, k=None: np.triu(x, 0 if k is None else whole(k))),
        "nnz": lambda x: np.count_nonzero(numbers(x)),
        "nonzeros": lambda x: flat(numbers(x))[flat(numbers(x)) != 0],
    }
)
