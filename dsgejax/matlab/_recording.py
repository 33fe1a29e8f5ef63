"""What MATLAB code has computed from traced numbers, as a function of numbers or of JAX's scalars."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from ._errors import MatlabError
from ._root_search import search_root
from ._traced import OPERATIONS, Scalar, System, Traced, history

if TYPE_CHECKING:
    from jax import Array

    from ._in_jax import Solver

Real: TypeAlias = "float | Array"


class _Instruction(NamedTuple):
    operation: "str | _Root"
    operands: tuple[int, ...]
    """Slots, which hold the inputs, then the constants, then the instructions' results."""


class Recording:
    """The function from `inputs` to `outputs`. Unlike those, it can be pickled, however long their history."""

    def __init__(self, inputs: Sequence[Traced], outputs: Sequence[Scalar]) -> None:
        needed = history(outputs, ends=set(inputs))
        operands = [*(item for number in needed for item in number.operands), *outputs]
        # By their text, since NaN equals nothing.
        constants = {repr(float(item)): float(item) for item in operands if not isinstance(item, Traced)}
        slots: dict[Hashable, int] = {key: i for i, key in enumerate([*inputs, *constants])}
        size = len(inputs) + len(constants)

        def slot(item: Scalar) -> int:
            return slots[item if isinstance(item, Traced) else repr(float(item))]

        self._constants = list(constants.values())
        self._instructions: list[_Instruction] = []
        for number in needed:
            places = tuple(map(slot, number.operands))
            if number.root is None:
                self._instructions.append(_Instruction(number.operation, places))
                slots[number] = size
                size += 1
                continue
            system, which = number.root
            if (system, places) not in slots:
                self._instructions.append(_Instruction(_Root(system), places))
                slots[system, places] = size
                size += len(system.unknowns)
            slots[number] = slots[system, places] + which
        self._outputs = tuple(map(slot, outputs))
        read = {*self._outputs, *(place for instruction in self._instructions for place in instruction.operands)}
        self.reads = [i in read for i in range(len(inputs))]
        """Whether each input is needed."""

    @property
    def signature(self) -> Hashable:
        """Equal for recordings that compute the same."""
        steps = tuple((getattr(operation, "signature", operation), places) for operation, places in self._instructions)
        return steps, repr(self._constants), self._outputs

    def __call__(self, inputs: Sequence[Real]) -> list[Real]:
        slots: list[Real] = [*inputs, *self._constants]
        with np.errstate(all="ignore"):
            for operation, places in self._instructions:
                operands = [slots[place] for place in places]
                plain = [item for item in operands if isinstance(item, float | int)]
                is_plain = len(plain) == len(operands)
                if isinstance(operation, _Root):
                    slots += operation.on_numbers(plain) if is_plain else operation.in_jax(operands)
                elif is_plain:
                    slots.append(float(OPERATIONS[operation](*map(float, plain))))
                else:
                    from ._in_jax import apply

                    slots.append(apply(operation, operands))
        return [slots[place] for place in self._outputs]


class _Root:
    """It is looked for from where it was recorded, and so stays the one that the code found. NaN if there is none."""

    def __init__(self, system: System) -> None:
        self._residuals = Recording([*system.unknowns, *system.given], system.residuals)
        self._start = np.array([unknown.value for unknown in system.unknowns])
        self._given = [number.value for number in system.given]
        self._bracket = system.bracket

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "in_jax"}

    @property
    def signature(self) -> Hashable:
        """A start is as good as another of about its size."""
        sizes = tuple(round(3 * math.asinh(1e3 * start)) for start in self._start)
        return self._residuals.signature, self._bracket, sizes

    def on_numbers(self, given: list[float]) -> list[Real]:
        def equations(point: np.ndarray) -> np.ndarray:
            is_inside = self._bracket[0] <= point.min() and point.max() <= self._bracket[1]
            return np.where(is_inside, np.array(self._residuals([*point.tolist(), *given])), math.nan)

        try:
            point, is_root = (self._start, True) if given == self._given else search_root(equations, self._start)
        except MatlabError:
            is_root = False
        return list(point.tolist()) if is_root else [math.nan] * len(self._start)

    @cached_property
    def in_jax(self) -> "Solver":
        from ._in_jax import Solver

        return Solver(self._residuals, self._start, self._bracket)
