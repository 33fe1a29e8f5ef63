"""Joining the workspaces of two branches, of which the traced inputs decide which is taken."""

from collections.abc import Collection, Mapping

import numpy as np

from ._errors import Place, Unknown
from ._operators import elementwise
from ._session import Frame
from ._traced import Scalar, is_traced, record, shielded, value_of
from ._values import Cell, Struct, Value, cell_of, flat, objects, operand, scalar


def joined(
    condition: Scalar, chosen: Mapping[str, Value], other: Mapping[str, Value], since: int, place: Place
) -> dict[str, Value]:
    """The variables `chosen` where the condition holds and `other` elsewhere, computed since the serial `since`."""
    differs = Unknown("a value's size or text depends on a condition on the parameters", place)

    def either(one: Value | None, two: Value | None) -> Value:
        if one is two and one is not None:
            return one
        if isinstance(one, Struct) and isinstance(two, Struct):
            return Struct(joined(condition, one.fields, two.fields, since, place))
        if isinstance(one, Cell) and isinstance(two, Cell) and one.items.shape == two.items.shape:
            return cell_of(map(either, flat(one.items), flat(two.items)), one.items.shape)
        taken, spare = (one, two) if value_of(condition) else (two, one)
        if isinstance(taken, Unknown):
            return taken
        model = spare if taken is None else taken
        if not isinstance(model, np.ndarray) or model.dtype.kind in "Uc":
            is_same = isinstance(one, np.ndarray) and isinstance(two, np.ndarray) and np.array_equal(one, two)
            return model if is_same and model is not None else differs
        first = _branch(one, model.shape, condition, since)
        second = _branch(two, model.shape, record("==", condition, 0.0), since)
        return elementwise("select", scalar(condition), first, second)

    return {name: either(chosen.get(name), other.get(name)) for name in {**chosen, **other}}


def _branch(value: Value | None, shape: tuple[int, ...], condition: Scalar, since: int) -> np.ndarray:
    """Its numbers; NaN if it has none of this shape, so that nothing is computed from them unnoticed."""
    if not isinstance(value, np.ndarray) or value.shape != shape or value.dtype.kind in "Uc":
        return np.full(shape, np.nan)
    return objects(shielded(list(flat(value)), condition, since), shape) if is_traced(value) else operand(value)


def with_exits(frame: Frame, results: Collection[str], place: Place) -> dict[str, Value]:
    """The results at the end of a function, whichever `return` is taken."""
    variables = {name: value for name, value in frame.variables.items() if name in results}
    for early in reversed(frame.exits):
        returned = {name: value for name, value in early.variables.items() if name in results}
        variables = joined(early.condition, returned, variables, early.serial, place)
    return variables
