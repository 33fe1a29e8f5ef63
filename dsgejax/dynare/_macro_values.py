"""Values of macro expressions: booleans, reals, strings, tuples and arrays."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

from lark import Lark, Token, Tree

from ..matlab import FUNCTIONS, MAX_DEPTH
from ._source import MAX_MACRO_LENGTH, MAX_MACRO_STEPS

MacroValue: TypeAlias = "bool | float | str | tuple[MacroValue, ...] | list[MacroValue]"
Syntax: TypeAlias = Tree[Token]
"""A rule of macro.lark with its parts."""

_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}
_ORDER: dict[str, Callable[..., bool]] = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
}
_FUNCTIONS: dict[str, Callable[..., MacroValue]] = {
    "length": lambda items: float(len(items)),
    "empty": lambda items: len(items) == 0,
    "isempty": lambda items: len(items) == 0,
    "sum": lambda items: float(sum(items)),
    "mod": math.fmod,
    **{f"is{name}": lambda value, kind=kind: isinstance(value, kind) for name, kind in _TYPES.items()},
}


class MacroError(Exception):
    """A macro expression has no value. The caller adds the place."""


class Function(NamedTuple):
    """What `@#define f(x) = ...` makes."""

    arguments: list[str]
    body: Syntax


class Definition(NamedTuple):
    name: str
    arguments: list[str]
    body: Syntax | None


class Loop(NamedTuple):
    names: list[str]
    items: Syntax
    condition: Syntax | None


@cache
def _parser() -> Lark:
    return Lark.open("macro.lark", rel_to=__file__, parser="lalr", start=["expression", "loop", "definition"])


def parse(text: str, rule: str) -> Syntax:
    return _parser().parse(text, start=rule)


def as_definition(tree: Syntax) -> Definition:
    name, arguments, body = tree.children
    return Definition(str(name), _names(arguments), body if isinstance(body, Tree) else None)


def as_loop(tree: Syntax) -> Loop:
    targets, items, condition = tree.children
    assert isinstance(items, Tree)
    return Loop(_names(targets), items, condition if isinstance(condition, Tree) else None)


def lone_name(part: Syntax | Token) -> str | None:
    """The name that `part` is, if it is nothing else."""
    return str(part.children[0]) if isinstance(part, Tree) and part.data == "name" else None


def _names(part: Syntax | Token | None) -> list[str]:
    return list(map(str, part.children)) if isinstance(part, Tree) else []


def show(value: MacroValue) -> str:
    """The text that `@{value}` stands for."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    inside = ", ".join(map(show, value))
    return f"[{inside}]" if isinstance(value, list) else f"({inside})"


def truth(value: MacroValue) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError("a condition must be a boolean or a number")
    return bool(value)


def _real(value: MacroValue) -> float:
    if not isinstance(value, bool | float):
        raise TypeError
    return float(value)


def _converted(value: MacroValue) -> float:
    """As `(real)` converts, which reads a string too."""
    return float(value) if isinstance(value, str) else _real(value)


def _items(value: MacroValue) -> Sequence[MacroValue]:
    if not isinstance(value, str | tuple | list):
        raise TypeError
    return value


def _limit(length: float) -> None:
    if not length <= MAX_MACRO_LENGTH:
        raise MacroError(f"an array or string is over the limit of {MAX_MACRO_LENGTH:,} items")


def _size(value: MacroValue) -> int:
    if isinstance(value, list | tuple):
        return 1 + sum(map(_size, value))
    return 1 + len(value) // 20 if isinstance(value, str) else 1


def _product(left: list[MacroValue], right: list[MacroValue]) -> list[MacroValue]:
    _limit(len(left) * len(right))
    firsts, seconds = ([item if isinstance(item, tuple) else (item,) for item in side] for side in (left, right))
    return [first + second for first, second in itertools.product(firsts, seconds)]


class Scope:
    """The macro variables, and a count of the work done, which every operation adds to.

    Each rule of macro.lark has a private method of its name, which takes its parts. One that is given a value of the
    wrong type raises `TypeError`.
    """

    def __init__(self, variables: dict[str, "MacroValue | Function"]) -> None:
        self.variables = variables
        self._steps = 0
        self._depth = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > MAX_MACRO_STEPS:
            raise MacroError(f"macro expansion is over the limit of {MAX_MACRO_STEPS:,} steps")

    def value(self, tree: Syntax) -> MacroValue:
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise MacroError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
            result: MacroValue = getattr(self, f"_{tree.data}")(*tree.children)
        except (TypeError, ValueError, ArithmeticError):
            raise MacroError("an operator or function is given a value that it cannot take") from None
        finally:
            self._depth -= 1
        if isinstance(result, str):
            _limit(len(result))
        self.spend(_size(result))
        return result

    def iterate(self, names: list[str], items: MacroValue, condition: Syntax | None) -> Iterator[MacroValue]:
        """Bind `names` to each item in turn, and yield those that meet the condition."""
        if not isinstance(items, list):
            raise MacroError("a loop must run over an array")
        for item in items:
            self.spend()
            parts = (item,) if len(names) == 1 else item
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise MacroError(f"each item must be a tuple of {len(names)} values")
            self.variables.update(zip(names, parts, strict=True))
            if condition is None or truth(self.value(condition)):
                yield item

    def _number(self, token: str) -> float:
        return float(token)

    def _string(self, token: str) -> str:
        return token[1:-1]

    def _name(self, name: str) -> MacroValue:
        if name in ("true", "false"):
            return name == "true"
        found = self.variables.get(name)
        if found is None or isinstance(found, Function):
            raise MacroError(
                f"{name} is not defined. Add @#define, or pass defines={{'{name}': ...}} (--option {name}=...)"
            )
        return found

    def _array(self, *items: Syntax) -> list[MacroValue]:
        return [self.value(item) for item in items]

    def _tuple(self, *items: Syntax) -> tuple[MacroValue, ...]:
        return tuple(self._array(*items))

    def _either(self, left: Syntax, right: Syntax) -> bool:
        return truth(self.value(left)) or truth(self.value(right))

    def _both(self, left: Syntax, right: Syntax) -> bool:
        return truth(self.value(left)) and truth(self.value(right))

    def _member(self, item: Syntax, items: Syntax) -> bool:
        return self.value(item) in list(_items(self.value(items)))

    def _span(self, *parts: Syntax) -> list[MacroValue]:
        first, *middle, last = map(_real, self._array(*parts))
        step = middle[0] if middle else 1.0
        count = (last - first) / step + 1
        _limit(count)
        return [first + index * step for index in range(math.floor(count + 1e-12))]

    def _unary(self, symbol: str, operand: Syntax) -> MacroValue:
        value = self.value(operand)
        return not truth(value) if symbol == "!" else _real(value) * (-1.0 if symbol == "-" else 1.0)

    def _binary(self, first: Syntax, symbol: str, second: Syntax) -> MacroValue:
        left, right = self.value(first), self.value(second)
        if symbol in ("==", "!="):
            # As in Dynare, values of different types differ: true is not 1.
            return (type(left) is type(right) and left == right) == (symbol == "==")
        if symbol in _ORDER:
            return _ORDER[symbol](left, right)
        if isinstance(left, list):
            return self._combine(left, symbol, right)
        if isinstance(left, float) and isinstance(right, float) and symbol in _ARITHMETIC:
            return _ARITHMETIC[symbol](left, right)
        if isinstance(left, str) and isinstance(right, str) and symbol == "+":
            return left + right
        raise TypeError

    def _combine(self, left: list[MacroValue], symbol: str, right: MacroValue) -> list[MacroValue]:
        if symbol == "^":
            result = left
            for _ in range(int(_converted(right)) - 1):
                result = _product(result, left)
                self.spend(_size(result))
            return result
        if not isinstance(right, list) or symbol == "/":
            raise TypeError
        if symbol == "+":
            _limit(len(left) + len(right))
            return left + right
        if symbol == "*":
            return _product(left, right)
        self.spend(len(left) * len(right) // 50)
        if symbol == "-":
            return [item for item in left if item not in right]
        if symbol == "|":
            return left + [item for item in right if item not in left]
        return [item for item in right if item in left]

    def _cast(self, token: str, operand: Syntax) -> MacroValue:
        kind = token.strip("() \t")
        value = self.value(operand)
        if kind == "string":
            return show(value)
        items = value if isinstance(value, list | tuple) else [value]
        if kind in ("array", "tuple"):
            return list(items) if kind == "array" else tuple(items)
        (item,) = items
        if kind == "real":
            return _converted(item)
        return item == "true" if item in ("true", "false") else bool(_converted(item))

    def _index(self, target: Syntax, *indices: Syntax) -> MacroValue:
        items = _items(self.value(target))
        given = self._array(*indices)
        positions = [_real(at) for entry in given for at in (entry if isinstance(entry, list) else [entry])]
        if any(at != int(at) or not 1 <= at <= len(items) for at in positions):
            raise MacroError(f"an index must be a whole number from 1 to {len(items)}")
        picked = [items[int(at) - 1] for at in positions]
        if isinstance(items, str):
            return "".join(map(show, picked))
        return picked[0] if len(picked) == 1 else picked

    def _call(self, name: str, *arguments: Syntax) -> MacroValue:
        if name == "defined" and len(arguments) == 1 and (asked := lone_name(arguments[0])):
            return asked in self.variables
        values = self._array(*arguments)
        function = self.variables.get(name)
        if isinstance(function, Function):
            outer = self.variables
            self.variables = outer | dict(zip(function.arguments, values, strict=True))
            try:
                return self.value(function.body)
            finally:
                self.variables = outer
        if name in _FUNCTIONS:
            return _FUNCTIONS[name](*values)
        if name not in FUNCTIONS:
            raise MacroError(f"there is no macro function {name}")
        return float(FUNCTIONS[name].compute(*map(_converted, values)))

    def _mapping(self, result: Syntax, targets: Syntax, items: Syntax, condition: Syntax | None) -> list[MacroValue]:
        return [self.value(result) for _ in self.iterate(_names(targets), self.value(items), condition)]

    def _selection(self, member: Syntax, condition: Syntax) -> list[MacroValue]:
        if member.data != "member":
            raise MacroError("write a filter as [name in array when condition]")
        target, items = member.children
        assert isinstance(target, Tree) and isinstance(items, Tree)
        parts = target.children if target.data == "tuple" else [target]
        names = [name for part in parts if (name := lone_name(part))]
        if len(names) < len(parts):
            raise MacroError("a filter must start with a name or a tuple of names")
        return list(self.iterate(names, self.value(items), condition))
