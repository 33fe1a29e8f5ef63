"""Cell arrays and structs, and functions applied to each of their items."""

from collections.abc import Callable, Sequence

import numpy as np

from .._errors import MAX_ITEMS, MatlabError, Unknown, Unsupported, require_size
from .._indexing import Index, assigned, follow
from .._operators import concatenate, elementwise, truth
from .._traced import Scalar, Traced, record
from .._values import (
    EMPTY,
    Cell,
    Handle,
    Struct,
    StructArray,
    Value,
    cell_of,
    elements,
    field_names,
    flat,
    is_char,
    known,
    like,
    objects,
    parts,
    scalar,
    structs,
    text,
    texts,
    whole,
)
from .registry import Context, builtin, choice, define, shape_of, slow


def _items(value: Value) -> np.ndarray:
    if not isinstance(known(value), Cell):
        raise MatlabError("a value is not a cell array")
    return elements(value)


@builtin("struct", unknown=True)
def _struct(*pairs: Value) -> Value:
    if len(pairs) == 1 and not elements(pairs[0]).size:
        return StructArray(objects([], (0, 0)), ())
    given = dict(zip(map(text, pairs[::2]), pairs[1::2], strict=True))
    (shape,) = {item.items.shape for item in given.values() if isinstance(item, Cell)} - {(1, 1)} or {(1, 1)}
    columns = {name: item.items if isinstance(item, Cell) else objects([item]) for name, item in given.items()}
    count = shape[0] * int(np.prod(shape[1:]))
    items = (Struct({name: column.T.flat[i % column.size] for name, column in columns.items()}) for i in range(count))
    return structs(objects(items, shape), given)


@builtin("isfield", cost=None)
def _isfield(value: Value, names: Value) -> object:
    fields = field_names(value) if isinstance(value, Struct | StructArray) else ()
    if isinstance(names, Cell):
        return np.array([name in fields for name in texts(names)], bool).reshape(names.items.shape, order="F")
    return is_char(names) and text(names) in fields


@builtin("rmfield", cost=slow)
def _rmfield(value: Value, names: Value) -> Value:
    dropped = set(texts(names))
    if missing := dropped - set(field_names(value)):
        raise MatlabError(f"there is no field {min(missing)}")
    kept = [name for name in field_names(value) if name not in dropped]
    items = (Struct({name: item.fields[name] for name in kept}) for item in flat(elements(value)))
    return structs(objects(items, elements(value).shape), kept)


def _path(steps: Sequence[Value]) -> list[Index]:
    return [Index("(", list(flat(step.items))) if isinstance(step, Cell) else Index(".", [step]) for step in steps]


@builtin("getfield", cost=None)
def _getfield(value: Value, *steps: Value) -> Value:
    for index in _path(steps):
        value = follow(value, index)[0]
    return value


@builtin("cell2struct", cost=slow)
def _cell2struct(values: Value, names: Value, dimension: Value | None = None) -> Value:
    rows = _items(values).T if dimension is None or whole(dimension) == 1 else _items(values)
    fields = [name.rstrip() for name in texts(names)]
    return structs(objects((Struct(dict(zip(fields, row, strict=True))) for row in rows), (-1, 1)), fields)


@builtin("struct2cell", cost=slow)
def _struct2cell(value: Value) -> Value:
    names = field_names(value)
    items = (item.fields[name] for item in flat(elements(value)) for name in names)
    return like(cell_of([]), objects(items, (len(names), *elements(value).shape)))


def _each(value: Value) -> list[Value]:
    """The elements, each as a value of its own."""
    require_size(elements(value).shape, MAX_ITEMS)
    column = like(value, flat(elements(value)))
    return [follow(column, Index("(", [scalar(i + 1)]))[0] for i in range(elements(value).size)]


@builtin("cell2mat", cost=slow)
def _cell2mat(value: Value) -> Value:
    if _items(value).ndim > 2:
        raise Unsupported("cell2mat is given more than two dimensions")
    return concatenate([concatenate(list(row), 1) for row in _items(value)], 0)


def _mapping(split: Callable[[Value], Sequence[Value]]) -> Callable[..., tuple[Value, ...]]:
    def compute(context: Context, function: Value, *arguments: Value) -> tuple[Value, ...]:
        is_uniform = True
        if len(arguments) > 2 and is_char(arguments[-2]):
            choice(arguments[-2], *("uniformoutput"[:length] for length in range(2, 14)))
            is_uniform, arguments = bool(truth(arguments[-1])), arguments[:-2]
        shapes = {elements(argument).shape for argument in arguments}
        if len(shapes) != 1:
            raise MatlabError("the arrays that a function is applied to differ in size")
        shape = shapes.pop()
        calls = zip(*map(split, arguments), strict=True)
        results = [context.session.invoke(function, items, context.wanted) for items in calls]
        count = min(map(len, results), default=max(context.wanted, 1))
        outputs = [[result[i] for result in results] for i in range(count)]
        if not is_uniform:
            return tuple(cell_of(output, shape) for output in outputs)
        if any(isinstance(item, Cell) or elements(item).size != 1 for output in outputs for item in output):
            raise MatlabError("a function gives results that are not single values; set 'UniformOutput' to false")
        joined = [concatenate(output, 0) for output in outputs]
        return tuple(like(output, elements(output).reshape(shape, order="F")) for output in joined)

    return compute


builtin("cellfun", context=True)(_mapping(lambda value: list(flat(_items(value)))))
builtin("arrayfun", context=True, cost=lambda sizes: 300 * sum(sizes))(_mapping(_each))
builtin("structfun", context=True)(
    lambda context, function, value: _mapping(lambda cell: list(flat(_items(cell))))(
        context, function, _struct2cell(value)
    )
)


@builtin("isequal", context=True)
def _isequal(context: Context, first: Value, *others: Value) -> object:
    for value in (first, *others):
        for part in parts(value):
            context.session.spend(elements(part).size)
    result: Scalar = 1.0
    for other in others:
        result = record("&", result, _equal(first, other))
    return result if isinstance(result, Traced) else bool(result)


def _equal(one: Value, other: Value) -> Scalar:
    if elements(one).shape != elements(other).shape or type(one) is not type(other):
        return False
    if isinstance(one, np.ndarray):
        return not one.size or truth(elementwise("==", one, other))
    if isinstance(one, Handle | Unknown):
        return one is other or (isinstance(one, Handle) and isinstance(other, Handle) and one.target == other.target)
    pairs = list(zip(elements(one).flat, elements(other).flat, strict=True))
    if isinstance(one, Struct) and isinstance(other, Struct):
        if one.fields.keys() != other.fields.keys():
            return False
        pairs = [(item, other.fields[name]) for name, item in one.fields.items()]
    result: Scalar = 1.0
    for pair in pairs:
        result = record("&", result, _equal(*pair))
    return result


@builtin("deal", context=True, unknown=True)
def _deal(context: Context, *values: Value) -> tuple[Value, ...]:
    if len(values) not in (1, max(context.wanted, 1)):
        raise MatlabError("deal needs as many arguments as results, or one")
    return values * max(context.wanted, 1) if len(values) == 1 else values


def _cell(*sizes: Value) -> Value:
    items = np.empty(shape_of(sizes, MAX_ITEMS) if sizes else (0, 0), object)
    items.fill(EMPTY)
    return like(cell_of([]), items)


builtin("setfield", unknown=True)(lambda value, *steps: assigned(value, _path(steps[:-1]), steps[-1]))
builtin("num2cell", cost=lambda sizes: 300 * sum(sizes))(lambda x: cell_of(_each(x), elements(x).shape))
define(
    {
        "cell": _cell,
        "fieldnames": lambda x: list(field_names(x)),
        "iscellstr": lambda x: isinstance(x, Cell) and all(map(is_char, x.items.flat)),
    }
)
