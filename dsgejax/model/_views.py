"""The `x`, `e` and `p` that a model's functions receive."""

import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, overload

from jax import Array

from ..core import Scalar, unknown_name
from ..errors import ModelError

VARIABLE, SHOCK, STEADY = "variable", "shock", "steady state"
_LONGEST_SHIFT = 1000


class Term(NamedTuple):
    """A variable or a shock at a date, or a variable's steady state."""

    kind: str
    name: str
    shift: int = 0

    def shifted(self, by: int) -> "Term":
        return self._replace(shift=self.shift + by)

    def __str__(self) -> str:
        name = f"e.{self.name}" if self.kind == SHOCK else self.name
        return f"{name}({self.shift:+d})" if self.shift else name


class Dated:
    """The `x` or `e` that a model's functions receive. It is public so that they can be annotated.

    `x.y` or `x["y"]` is today's value, `x[-1].y` the lag, `x[+1].y` the expectation and `x.ss.y` the steady state.
    """

    __slots__ = ("__kind", "__names", "__read", "__shift")

    def __init__(self, read: Callable[[Term], Array], kind: str, names: Collection[str], shift: int = 0) -> None:
        self.__read, self.__kind, self.__names, self.__shift = read, kind, names, shift

    @overload
    def __getitem__(self, key: int) -> "Dated": ...

    @overload
    def __getitem__(self, key: str) -> Array: ...

    def __getitem__(self, key: int | str) -> "Dated | Array":
        if isinstance(key, str):
            if key not in self.__names:
                raise unknown_name(SHOCK if self.__kind == SHOCK else VARIABLE, key, self.__names)
            return self.__read(Term(self.__kind, key, self.__shift))
        try:
            shift = 0 if self.__kind == STEADY else self.__shift + operator.index(key)
        except TypeError:
            raise ModelError(f"A lead or lag must be a fixed whole number, not {key!r}.") from None
        if abs(shift) > _LONGEST_SHIFT:
            raise ModelError(f"A lead or lag of {shift} periods is beyond the limit of {_LONGEST_SHIFT}.")
        return Dated(self.__read, self.__kind, self.__names, shift)

    if TYPE_CHECKING:
        ss: "Dated"

        def __getattr__(self, name: str) -> Array: ...

    else:

        def __getattr__(self, name: str) -> "Dated | Array":
            if name.startswith("__"):
                raise AttributeError(name)
            if name == "ss" and self.__kind != SHOCK:
                return Dated(self.__read, STEADY, self.__names)
            return self[name]

    __iter__ = None


class Parameters:
    """The `p` that a model's functions receive. It is public so that they can be annotated.

    `p.beta` or `p["beta"]` is a parameter, or a value that `derived` returned.
    """

    __slots__ = ("__values",)

    def __init__(self, values: Mapping[str, Array]) -> None:
        self.__values = values

    def __getitem__(self, name: str) -> Array:
        if name not in self.__values:
            raise unknown_name("parameter", name, self.__values)
        return self.__values[name]

    def __getattr__(self, name: str) -> Array:
        if name.startswith("__"):
            raise AttributeError(name)
        return self[name]

    def __contains__(self, name: str) -> bool:
        return name in self.__values

    __iter__ = None


Equations: TypeAlias = Callable[[Dated, Dated, Parameters], Mapping[str, Scalar] | Sequence[Scalar]]
"""`(x, e, p) -> residuals`, by name or in a list."""
Observables: TypeAlias = Callable[[Dated, Parameters], Mapping[str, Scalar]]
"""`(x, p) -> expressions`, by name."""
Loss: TypeAlias = Callable[[Dated, Parameters], Scalar]
"""`(x, p) -> one period's loss`."""
Condition: TypeAlias = Callable[[Dated, Parameters], Array]
"""`(x, p) -> a comparison`."""
Derived: TypeAlias = Callable[[Parameters], Mapping[str, Scalar]]
"""`p -> values`, by name."""
Values: TypeAlias = Mapping[str, Scalar | str] | Callable[[Parameters], Mapping[str, Scalar | str]]
"""Numbers or parameters' names by name, or a function of `p` that gives them."""
Discount: TypeAlias = float | str | Callable[[Parameters], Scalar]
"""A number, a parameter's name, or a function of `p`."""
