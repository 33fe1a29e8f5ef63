"""Values of macro expressions: booleans, reals (float), strings, tuples and arrays (list)."""

import itertools
import math
import operator
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Tree

from ._expression import NUMERIC
from ._source import MAX_DEPTH, MAX_MACRO_LENGTH, MAX_MACRO_STEPS

_TYPES = {"boolean": bool, "real": float, "string": str, "tuple": tuple, "array": list}
_ORDER = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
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
    arguments: list[str]
    body: Tree


@cache
def parser() -> Lark:
    return Lark.open("macro.lark", rel_to=__file__, parser="lalr", start=["expression", "loop", "definition"])


def show(value: Any) -> str:
    """The text that `@{value}` stands for."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, str):
        return value
    inside = ", ".join(map(show, value))
    return f"[{inside}]" if isinstance(value, list) else f"({inside})"


def truth(value: Any) -> bool:
    if not isinstance(value, bool | float):
        raise MacroError("a condition must be a boolean or a number")
    return bool(value)


def _limit(length: float) -> None:
    if not length <= MAX_MACRO_LENGTH:
        raise MacroError(f"an array or string is over the limit of {MAX_MACRO_LENGTH:,} items")


def _size(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + sum(map(_size, value))
    return 1 + len(value) // 20 if isinstance(value, str) else 1


def _product(left: list, right: list) -> list:
    _limit(len(left) * len(right))
    left, right = ([item if isinstance(item, tuple) else (item,) for item in side] for side in (left, right))
    return [first + second for first, second in itertools.product(left, right)]


class Scope:
    """The macro variables, and a count of the work done, which every operation adds to."""

    def __init__(self, variables: dict[str, Any]) -> None:
        self.variables = variables
        self._steps = 0
        self._depth = 0

    def spend(self, steps: int = 1) -> None:
        self._steps += steps
        if self._steps > MAX_MACRO_STEPS:
            raise MacroError(f"macro expansion is over the limit of {MAX_MACRO_STEPS:,} steps")

    def value(self, tree: Any) -> Any:
        self._depth += 1
        try:
            if self._depth > MAX_DEPTH:
                raise MacroError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
            result = getattr(self, f"_{tree.data}")(*tree.children)
        except (TypeError, ValueError, ArithmeticError):
            raise MacroError("an operator or function is given a value that it cannot take") from None
        finally:
            self._depth -= 1
        if isinstance(result, str):
            _limit(len(result))
        self.spend(_size(result))
        return result

    def iterate(self, names: list[Any], items: Any, condition: Any) -> Iterator[Any]:
        """Bind `names` to each item in turn, and yield those that meet the condition."""
        if not isinstance(items, list):
            raise MacroError("a loop must run over an array")
        for item in items:
            self.spend()
            parts = (item,) if len(names) == 1 else item
            if not isinstance(parts, tuple) or len(parts) != len(names):
                raise MacroError(f"each item must be a tuple of {len(names)} values")
            self.variables.update(zip(map(str, names), parts, strict=True))
            if condition is None or truth(self.value(condition)):
                yield item

    def _number(self, token: str) -> float:
        return float(token)

    def _string(self, token: str) -> str:
        return token[1:-1]

    def _name(self, name: str) -> Any:
        if name in ("true", "false"):
            return name == "true"
        if name not in self.variables or isinstance(self.variables[name], Function):
            raise MacroError(
                f"{name} is not defined. Add @#define, or pass defines={{'{name}': ...}} (--option {name}=...)"
            )
        return self.variables[name]

    def _array(self, *items: Tree) -> list:
        return [self.value(item) for item in items]

    def _tuple(self, *items: Tree) -> tuple:
        return tuple(self._array(*items))

    def _either(self, left: Tree, right: Tree) -> bool:
        return truth(self.value(left)) or truth(self.value(right))

    def _both(self, left: Tree, right: Tree) -> bool:
        return truth(self.value(left)) and truth(self.value(right))

    def _member(self, item: Tree, items: Tree) -> bool:
        return self.value(item) in list(self.value(items))

    def _span(self, *parts: Tree) -> list:
        first, *middle, last = self._array(*parts)
        step = middle[0] if middle else 1.0
        count = (last - first) / step + 1
        _limit(count)
        return [first + index * step for index in range(math.floor(count + 1e-12))]

    def _unary(self, symbol: str, operand: Tree) -> Any:
        value = self.value(operand)
        return not truth(value) if symbol == "!" else value * (-1.0 if symbol == "-" else 1.0)

    def _binary(self, first: Tree, symbol: str, second: Tree) -> Any:
        left, right = self.value(first), self.value(second)
        if symbol in ("==", "!="):
            # As in Dynare, values of different types differ: true is not 1.
            return (type(left) is type(right) and left == right) == (symbol == "==")
        if symbol in _ORDER:
            return _ORDER[symbol](left, right)
        if isinstance(left, list):
            return self._combine(left, symbol, right)
        if type(left) is type(right) and (isinstance(left, float) or (isinstance(left, str) and symbol == "+")):
            return _ARITHMETIC.get(symbol, operator.or_)(left, right)
        raise TypeError

    def _combine(self, left: list, symbol: str, right: Any) -> list:
        if symbol == "^":
            result = left
            for _ in range(int(right) - 1):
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

    def _cast(self, token: str, operand: Tree) -> Any:
        kind, value = token.strip("() \t"), self.value(operand)
        if kind == "string":
            return show(value)
        items = value if isinstance(value, list | tuple) else [value]
        if kind in ("array", "tuple"):
            return _TYPES[kind](items)
        (item,) = items
        if kind == "real":
            return float(item)
        return item == "true" if item in ("true", "false") else bool(float(item))

    def _index(self, target: Tree, *indices: Tree) -> Any:
        items, given = self.value(target), self._array(*indices)
        positions = [at for entry in given for at in (entry if isinstance(entry, list) else [entry])]
        if any(at != int(at) or not 1 <= at <= len(items) for at in positions):
            raise MacroError(f"an index must be a whole number from 1 to {len(items)}")
        picked = [items[int(at) - 1] for at in positions]
        if isinstance(items, str):
            return "".join(picked)
        return picked[0] if len(picked) == 1 else picked

    def _call(self, name: str, *arguments: Any) -> Any:
        if name == "defined" and len(arguments) == 1 and arguments[0].data == "name":
            return arguments[0].children[0] in self.variables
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
        if name not in NUMERIC:
            raise MacroError(f"there is no macro function {name}")
        return float(NUMERIC[name](*map(float, values)))

    def _mapping(self, result: Tree, targets: Tree, items: Tree, condition: Tree | None) -> list:
        return [self.value(result) for _ in self.iterate(targets.children, self.value(items), condition)]

    def _selection(self, member: Any, condition: Tree) -> list:
        if member.data != "member":
            raise MacroError("write a filter as [name in array when condition]")
        target, items = member.children
        names = target.children if target.data == "tuple" else [target]
        if any(name.data != "name" for name in names):
            raise MacroError("a filter must start with a name or a tuple of names")
        return list(self.iterate([name.children[0] for name in names], self.value(items), condition))
