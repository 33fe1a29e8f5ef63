"""The table of functions, and what they share in reading their arguments.

A function takes MATLAB's values, and gives what `to_value` takes, a tuple of several results, or None for no result.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .._errors import MAX_DIMENSIONS, MAX_ELEMENTS, MatlabError, Unsupported, require_size
from .._session import Session
from .._values import Value, elements, is_char, text, whole, wholes

Cost = Callable[[Sequence[int]], int]
"""From the arguments' numbers of elements to the work, in elements."""
_Compute = TypeVar("_Compute", bound=Callable[..., object])


class Context(NamedTuple):
    session: Session
    wanted: int
    """`nargout`."""


class Builtin(NamedTuple):
    compute: Callable[..., object]
    takes_context: bool = False
    takes_unknown: bool = False
    replaces_file: bool = False
    """Whether it is used even if the user has a file of its name."""
    cost: Cost | None = sum


BUILTINS: dict[str, Builtin] = {}


def builtin(
    names: str, *, context: bool = False, unknown: bool = False, replaces_file: bool = False, cost: Cost | None = sum
) -> Callable[[_Compute], _Compute]:
    def enter(compute: _Compute) -> _Compute:
        BUILTINS.update(dict.fromkeys(names.split(), Builtin(compute, context, unknown, replaces_file, cost)))
        return compute

    return enter


def define(table: dict[str, Callable[..., object]], cost: Cost | None = sum) -> None:
    for names, compute in table.items():
        builtin(names, cost=cost)(compute)


def slow(sizes: Sequence[int]) -> int:
    """The cost of sorting, or of a loop in Python."""
    return 10 * sum(sizes)


def shape_of(sizes: Sequence[Value], limit: int = MAX_ELEMENTS) -> tuple[int, ...]:
    """From the arguments of `zeros` and its like."""
    if sizes and is_char(sizes[-1]):
        choice(sizes[-1], "double")
        sizes = sizes[:-1]
    require_size([1] * min(sum(elements(size).size for size in sizes), MAX_DIMENSIONS + 1))
    lengths = [max(length, 0) for size in sizes for length in wholes(size) or [0]] or [1]
    shape = tuple(lengths * 2 if len(lengths) == 1 else lengths)
    require_size(shape, limit)
    return shape


def along(array: np.ndarray, dimension: Value | None) -> tuple[np.ndarray, int]:
    """The array with that dimension, and its axis. By default it is the first whose length is not one."""
    if dimension is None or not elements(dimension).size:
        return array, next((axis for axis, length in enumerate(array.shape) if length != 1), 0)
    if is_char(dimension):
        choice(dimension, "all")
        return array.reshape((-1, 1), order="F"), 0
    axis = whole(dimension) - 1
    if not 0 <= axis < MAX_DIMENSIONS:
        raise MatlabError("a dimension is out of range")
    return array.reshape(array.shape + (1,) * (axis + 1 - array.ndim)), axis


def choice(option: Value, *allowed: str) -> str:
    if (word := text(option).lower()) not in allowed:
        raise Unsupported(f"the option {word[:30]!r} is outside the subset")
    return word


def is_given(argument: Value | None) -> bool:
    return argument is not None and bool(elements(argument).size)
