"""Numbers that remember how they were computed, so that JAX can compute them again from other inputs.

They stand in arrays of objects beside plain floats. So indexing and joining need no code of their own, what does not
depend on an input stays a plain number, and the record holds only scalar operations, which the kernel can run.
"""

import itertools
import math
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np


def special(name: str) -> Callable[..., np.ndarray]:
    """A function of `scipy.special`, which is slow to import and seldom needed."""

    def compute(*arguments: np.ndarray) -> np.ndarray:
        import scipy.special

        return np.asarray(getattr(scipy.special, name)(*arguments))

    return compute


_AS_IN_NUMPY = "exp log log1p expm1 sqrt cbrt abs sign floor ceil isnan sin cos tan asin acos atan atan2 sinh cosh tanh"
OPERATIONS: dict[str, Callable[..., np.ndarray]] = {
    **{name: getattr(np, name) for name in [*_AS_IN_NUMPY.split(), "asinh", "acosh", "atanh"]},
    **{name: special(name) for name in ("erf", "erfc", "erfinv", "gamma", "gammaln", "ndtri", "psi")},
    **{name: special(name) for name in ("gammainc", "betainc")},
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
    "max": np.fmax,
    "min": np.fmin,
    "maximum": np.maximum,
    "minimum": np.minimum,
    "select": np.where,
}
"""All that a record can hold, besides its inputs and roots. Truth is one or zero, and what is complex is NaN."""

is_recording = ContextVar("is_recording", default=True)
_serials = itertools.count()


def next_serial() -> int:
    return next(_serials)


@dataclass(eq=False, slots=True, repr=False)
class Traced:
    """A number that depends on the inputs, with the `value` that it has at theirs. An input has no operation."""

    value: float
    operation: str = ""
    operands: tuple["Scalar", ...] = ()
    root: "tuple[System, int] | None" = None
    """For the operation "root": the system, whose given numbers are the operands, and which unknown this is."""
    serial: int = field(default_factory=next_serial)

    def __add__(self, other: "Scalar") -> "Scalar":
        return record("+", self, other)

    def __mul__(self, other: "Scalar") -> "Scalar":
        return record("*", self, other)

    def __sub__(self, other: "Scalar") -> "Scalar":
        return record("-", self, other)

    def __rsub__(self, other: "Scalar") -> "Scalar":
        return record("-", other, self)

    __radd__ = __add__
    __rmul__ = __mul__


Scalar: TypeAlias = float | Traced


@dataclass(frozen=True, eq=False)
class System:
    """Equations in `unknowns`, whose values are a root, and in `given` numbers that do not depend on those."""

    unknowns: tuple[Traced, ...]
    given: tuple[Traced, ...]
    residuals: tuple[Scalar, ...]
    bracket: tuple[float, float] = (-math.inf, math.inf)


def value_of(number: Scalar) -> float:
    return number.value if isinstance(number, Traced) else float(number)


@contextmanager
def untraced() -> Iterator[None]:
    """A context in which traced numbers stand for their values, as is enough while a root is looked for."""
    token = is_recording.set(False)
    try:
        yield
    finally:
        is_recording.reset(token)


def record(operation: str, *operands: Scalar) -> Scalar:
    if not is_recording.get():
        operands = tuple(map(value_of, operands))
    first, last = operands[0], operands[-1]
    if operation == "select" and not isinstance(first, Traced):
        return operands[1] if first else last
    if operation == "select" and operands[1] == last:
        return last
    if (operation in ("+", "-") and last == 0) or (operation in ("*", "/", "^") and last == 1):
        return first
    if not any(isinstance(operand, Traced) for operand in operands):
        return float(OPERATIONS[operation](*map(value_of, operands)))
    # A traced NaN may stand for a complex number, and so is not passed over.
    operation = {"max": "maximum", "min": "minimum"}.get(operation, operation)
    value = float(OPERATIONS[operation](*map(value_of, operands)))
    return Traced(value, operation, tuple(item if isinstance(item, Traced) else float(item) for item in operands))


def is_traced(array: np.ndarray) -> bool:
    return array.dtype.kind == "O"


def settled(array: np.ndarray) -> np.ndarray:
    """As floats, if none of its objects is traced."""
    if is_traced(array) and not any(isinstance(item, Traced) for item in array.flat):
        return array.astype(float)
    return array


def values_of(array: np.ndarray) -> np.ndarray:
    """What the array is at the inputs' values."""
    return np.array([value_of(item) for item in array.flat]).reshape(array.shape) if is_traced(array) else array


def history(outputs: Iterable[Scalar], since: int = 0, ends: Container[Traced] = ()) -> list[Traced]:
    """What the outputs need, each after its operands, short of `ends` and of serials before `since`."""
    found: set[Traced] = set()
    pending = list(outputs)
    while pending:
        number = pending.pop()
        if isinstance(number, Traced) and number.serial >= since and number not in found and number not in ends:
            found.add(number)
            pending += number.operands
    return sorted(found, key=lambda number: number.serial)


def shielded(outputs: list[Scalar], condition: Scalar, since: int) -> list[Scalar]:
    """A branch's results, computed from constants wherever the branch is not taken.

    Reverse mode would otherwise carry a NaN from the branch that is not taken into the gradient.
    """
    copies: dict[Scalar, Scalar] = {}
    steps = history(outputs, since)
    # Any constants would do, but a search for a root that is not there takes long.
    has_root = any(number.root for number in steps)
    for number in steps:
        for operand in number.operands:
            if isinstance(operand, Traced) and operand not in copies:
                copies[operand] = record("select", condition, operand, operand.value if has_root else 1.0)
        operands = tuple(_replaced(operand, copies) for operand in number.operands)
        copies[number] = Traced(number.value, number.operation, operands, number.root)
    return [_replaced(output, copies) if _is_since(output, since) else output for output in outputs]


def _replaced(number: Scalar, copies: Mapping[Scalar, Scalar]) -> Scalar:
    return copies[number] if isinstance(number, Traced) else number


def _is_since(number: Scalar, since: int) -> bool:
    return isinstance(number, Traced) and number.serial >= since


def root_of(unknowns: list[Traced], residuals: list[Scalar], bracket: tuple[float, float]) -> list[Scalar]:
    """The root as a function of whatever else the residuals depend on."""
    moving = set(unknowns)
    given: dict[Traced, None] = {}
    for number in history(residuals, unknowns[0].serial):
        if moving.intersection(number.operands):
            moving.add(number)
            given |= {item: None for item in number.operands if isinstance(item, Traced) and item not in moving}
    given |= {item: None for item in residuals if isinstance(item, Traced) and item not in moving}
    if not given:
        return [unknown.value for unknown in unknowns]
    system = System(tuple(unknowns), tuple(given), tuple(residuals), bracket)
    return [Traced(unknown.value, "root", system.given, (system, i)) for i, unknown in enumerate(unknowns)]
