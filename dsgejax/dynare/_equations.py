"""A file's expressions as functions of dated variables, shocks and parameters."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ._expression import CONSTANTS, Node, combine, evaluate, whole_number
from ._structure import Structure

Date = int | None  # periods from today; None is the steady state


class Expectation(NamedTuple):
    """EXPECTATION(-k)(f) is the k-th lag of a hidden variable, whose equation is `hidden = f(+k)`."""

    hidden: str
    operand: Node
    horizon: int


def find_expectations(structure: Structure) -> dict[Node, Expectation]:
    nodes = [node for formula in structure.formulas() for node in formula.value.walk() if node.kind == "expectation"]
    return {
        node: Expectation(f"_expectation_{number}", node.children[1], -_shift(node))
        for number, node in enumerate(dict.fromkeys(nodes), 1)
        if _shift(node) != 0
    }


def _shift(node: Node) -> int:
    return (whole_number(node.children[0]) or 0) if node.children else 0


class Evaluator:
    """Evaluates expressions with the whole of each moved to any date."""

    def __init__(
        self,
        structure: Structure,
        expectations: Mapping[Node, Expectation],
        lookup: Callable[[str, Date], Any],  # a variable, shock or parameter
    ) -> None:
        self.structure = structure
        self._expectations = expectations
        self._lookup = lookup
        self._known: dict[tuple[str, Date], Any] = {}

    def __call__(self, node: Node, date: Date = 0) -> Any:
        return evaluate(node, lambda part: self._resolve(part, date))

    def residuals(self, date: Date = 0) -> dict[str, Any]:
        result = {}
        for name, formula in self.structure.equations.items():
            result[name] = self(formula.value, date)
            if static := self.structure.static.get(name):
                # This has the [static] equation's steady state and the [dynamic] one's slopes.
                result[name] += self(static.value, None) - self(formula.value, None)
        for hidden, operand, horizon in self._expectations.values():
            result[hidden] = self._lookup(hidden, date) - self(operand, _moved(date, horizon))
        return result

    def _resolve(self, node: Node, date: Date) -> Any:
        name, structure = node.label, self.structure
        if node.kind == "expectation":
            if node not in self._expectations or date is None:
                return self(node.children[1], date)
            return self._lookup(self._expectations[node].hidden, date + _shift(node))
        if name in structure.kinds or name in structure.locals:
            date = _moved(date, _shift(node) - (name in structure.predetermined))
            if (name, date) not in self._known:
                self._known[name, date] = self._dated(name, date)
            return self._known[name, date]
        if name.lower() == "steady_state":
            return self(node.children[0], None)
        if name.lower() == "diff":
            return combine("-", self(node.children[0], date), self(node.children[0], _moved(date, -1)))
        return None

    def _dated(self, name: str, date: Date) -> Any:
        structure = self.structure
        if name in structure.locals:
            return self(structure.locals[name].value, date)
        if name in structure.growth:
            return self._trend(name, date or 0)
        value = self._lookup(name, date)
        if name in structure.deflators:
            symbol, deflator = structure.deflators[name]
            return combine(symbol, value, self(deflator.value, date))
        return value

    def _trend(self, name: str, date: int) -> Any:
        """A trend relative to today's, which cancels out of an equation that has a balanced growth path."""
        level, forward, back = (1.0, "*", "/") if self.structure.kinds[name] == "trend_var" else (0.0, "+", "-")
        for period in range(min(date, 0) + 1, max(date, 0) + 1):
            level = combine(forward if date > 0 else back, level, self(self.structure.growth[name].value, period))
        return level


def _moved(date: Date, shift: int) -> Date:
    return None if date is None else date + shift


def degree(structure: Structure, nodes: list[Node]) -> float:
    """The highest degree of `nodes` in variables and shocks; infinite if one is no polynomial."""
    of_local: dict[str, float] = {}

    def of(node: Node) -> float:
        if node.kind == "number":
            return 0
        if node.kind in ("name", "call") and node.label in structure.kinds:
            return structure.kinds[node.label] != "parameters"
        if node.kind == "name":
            return 0 if node.label in CONSTANTS else of_local.get(node.label, 0)
        if node.kind == "call" and node.label.lower() == "steady_state":
            return 0
        result, *others = map(of, node.children)
        if node.kind != "chain":
            linear = node.label.lower() in ("-", "expectation", "diff")
            highest = max([result, *others])
            return highest if linear or not highest else math.inf
        for symbol, other, operand in zip(node.label, others, node.children[1:], strict=True):
            if symbol in ("+", "-", "*"):
                result = result + other if symbol == "*" else max(result, other)
            elif symbol == "^" and (power := whole_number(operand) or 0) > 0:
                result *= power
            elif other or (result and symbol != "/"):
                result = math.inf
        return result

    for name, formula in structure.locals.items():
        of_local[name] = of(formula.value)
    return max(map(of, nodes))


def is_linear(structure: Structure) -> bool:
    return degree(structure, [formula.value for formula in structure.equations.values()]) <= 1
