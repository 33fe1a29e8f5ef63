"""Loops that iterate on traced numbers until they stop changing. The loop is not differentiated: its equation is."""

from collections.abc import Callable, Mapping

import numpy as np

from ._errors import Unknown, Unsupported
from ._recording import Recording
from ._root_search import search_root
from ._traced import Scalar, Traced, history, root_of, settled, value_of, values_of
from ._values import Value, flat, objects

_SETTLED = 1e-6
_MOST_UNKNOWNS = 200
_Variables = dict[str, Value]


class OpenEnded(Unsupported):
    """The traced inputs decide when a loop ends."""

    def __init__(self) -> None:
        super().__init__("the end of a loop depends on the parameters, and it does not iterate to a fixed point")


def at_fixed_point(
    before: Mapping[str, Value], after: _Variables, one_round: Callable[[_Variables], _Variables], unknown: Unknown
) -> _Variables:
    """The variables `after` a loop that ran on plain numbers, as they depend on the traced ones `before` it.

    What has not settled, such as a counter, becomes unknown.
    """
    changed = [name for name, value in after.items() if value is not before.get(name)]
    shapes = {
        name: value.shape
        for name in changed
        if isinstance(value := after[name], np.ndarray) and value.dtype.kind in "fbO"
    }
    state = {name: [Traced(float(x)) for x in flat(values_of(np.asarray(after[name])))] for name in shapes}
    if sum(map(len, state.values())) > _MOST_UNKNOWNS:
        raise OpenEnded
    rest = after | dict.fromkeys(changed, unknown)
    following = one_round(rest | {name: objects(state[name], shapes[name]) for name in state})

    successors: dict[Traced, Scalar] = {}
    kept: dict[Traced, Scalar] = {}  # the elements that the loop leaves alone
    for name, unknowns in state.items():
        news, olds = (_numbers(variables.get(name), shapes[name]) for variables in (following, before))
        for i, number in enumerate(unknowns if news else ()):
            if news[i] is not number and abs(value_of(news[i]) - number.value) <= _SETTLED * max(abs(number.value), 1):
                successors[number] = news[i]
            elif news[i] is number and olds and value_of(olds[i]) == number.value:
                kept[number] = olds[i]
    read = set(history(successors.values())) & {number for unknowns in state.values() for number in unknowns}
    if not read <= successors.keys() | kept.keys() or not (
        carried := [number for number in successors if number in read]
    ):
        raise OpenEnded

    def round_from(values: Mapping[Traced, Scalar]) -> _Variables:
        numbers = {name: [values.get(x, kept.get(x, x.value)) for x in unknowns] for name, unknowns in state.items()}
        return one_round(rest | {name: settled(objects(numbers[name], shapes[name])) for name in state})

    def equations(values: list[float]) -> tuple[list[Traced], list[Scalar]]:
        """Fresh unknowns for the numbers that one round hands to the next, and what it makes of them."""
        fresh = [Traced(value) for value in values]
        results = round_from(dict(zip(carried, fresh, strict=True)))
        pairs = (zip(state[name], _numbers(results.get(name), shapes[name]), strict=False) for name in state)
        images = {number: image for pair in pairs for number, image in pair}
        return fresh, [images.get(number, np.nan) for number in carried]

    fresh, images = equations(_attracting_point(*equations([number.value for number in carried])))
    root = root_of(fresh, [image - x for image, x in zip(images, fresh, strict=True)], (-np.inf, np.inf))
    final = round_from(dict(zip(carried, root, strict=True)))
    return final | {name: unknown for name in state if not all(x in successors or x in kept for x in state[name])}


def _numbers(value: Value | None, shape: tuple[int, ...]) -> list[Scalar]:
    is_alike = isinstance(value, np.ndarray) and value.shape == shape and value.dtype.kind in "fbO"
    return list(flat(np.asarray(value)).tolist()) if is_alike else []


def _attracting_point(unknowns: list[Traced], images: list[Scalar]) -> list[float]:
    """Where the images equal the unknowns. Unless that point attracts, the loop's result depends on its start."""
    inputs = [number for number in history(images) if not number.operation and number not in unknowns]
    recording = Recording([*unknowns, *inputs], images)

    def image(point: np.ndarray) -> np.ndarray:
        return np.array(recording([*point.tolist(), *(number.value for number in inputs)]))

    start = np.array([number.value for number in unknowns])
    steps = 1e-6 * np.maximum(abs(start), 1e-2)
    jacobian = np.column_stack([image(start + step) - image(start - step) for step in np.diag(steps)]) / (2 * steps)
    if not (np.isfinite(jacobian).all() and abs(np.linalg.eigvals(jacobian)).max() < 1 - 1e-5):
        raise OpenEnded
    point, is_root = search_root(lambda point: image(point) - point, start)
    if not is_root:
        raise OpenEnded
    return list(point.tolist())
