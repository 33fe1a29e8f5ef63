"""A file's expressions as functions of dated variables, shocks and parameters."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from ..matlab import Call, Chain, Name, Node, Unary
from ._expression import BUILT_IN, CONSTANTS, Expectation, Real, Reference, apply, combine, evaluate, whole_number
from ._structure import Structure

Date = int | None  # periods from today; None is the steady state
Lookup = Callable[[str, Date], Real]  # gives a variable, shock or parameter
External = Callable[[str, Sequence[Real], Callable[[str], Real]], Real | None]
"""From a function's name, its arguments and the parameters to its value; None if it is built in."""


class Forecast(NamedTuple):
    """EXPECTATION(-k)(f) is the k-th lag of a hidden variable, whose equation is `hidden = f(+k)`."""

    hidden: str
    operand: Node
    horizon: int


def find_expectations(structure: Structure) -> dict[Expectation, Forecast]:
    nodes = [node for formula in structure.formulas() for node in formula.value.walk() if isinstance(node, Expectation)]
    return {
        node: Forecast(f"_expectation_{number}", node.operand, -_shift(node))
        for number, node in enumerate(dict.fromkeys(nodes), 1)
        if _shift(node) != 0
    }


def _shift(node: Reference) -> int:
    return (whole_number(node.children[0]) or 0) if node.children else 0


class Evaluator:
    """Evaluates expressions with the whole of each moved to any date."""

    def __init__(
        self, structure: Structure, expectations: Mapping[Expectation, Forecast], lookup: Lookup, external: External
    ) -> None:
        self.structure = structure
        self._expectations = expectations
        self._lookup = lookup
        self._external = external
        self._known: dict[tuple[str, Date], Real] = {}

    def __call__(self, node: Node, date: Date = 0) -> Real:
        return evaluate(node, lambda part: self._resolve(part, date))

    def residuals(self, date: Date = 0) -> dict[str, Real]:
        result = {}
        for name, formula in self.structure.equations.items():
            result[name] = self(formula.value, date)
            if static := self.structure.static.get(name):
                # This has the [static] equation's steady state and the [dynamic] one's slopes.
                result[name] += self(static.value, None) - self(formula.value, None)
        for hidden, operand, horizon in self._expectations.values():
            result[hidden] = self._lookup(hidden, date) - self(operand, _moved(date, horizon))
        return result

    def _resolve(self, node: Reference, date: Date) -> Real | None:
        name = node.name
        structure = self.structure
        if isinstance(node, Expectation):
            if node not in self._expectations or date is None:
                return self(node.operand, date)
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
        if name in structure.external and name.lower() not in BUILT_IN:
            arguments = [self(argument, date) for argument in node.children]
            value = self._external(name, arguments, lambda parameter: self._lookup(parameter, date))
            return apply(name, *arguments) if value is None else value
        return None

    def _dated(self, name: str, date: Date) -> Real:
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

    def _trend(self, name: str, date: int) -> Real:
        """A trend relative to today's, which cancels out of an equation that has a balanced growth path."""
        in_logs = self.structure.kinds[name] != "trend_var"
        level: Real = 0.0 if in_logs else 1.0
        forward, back = ("+", "-") if in_logs else ("*", "/")
        for period in range(min(date, 0) + 1, max(date, 0) + 1):
            level = combine(forward if date > 0 else back, level, self(self.structure.growth[name].value, period))
        return level


def _moved(date: Date, shift: int) -> Date:
    return None if date is None else date + shift


def degree(structure: Structure, nodes: list[Node]) -> float:
    """The highest degree of `nodes` in variables and shocks; infinite if one is no polynomial."""
    of_local: dict[str, float] = {}

    def of(node: Node) -> float:
        match node:
            case Name(name) | Call(name) if name in structure.kinds:
                return structure.kinds[name] != "parameters"
            case Name(name):
                return 0 if name in CONSTANTS else of_local.get(name, 0)
            case Call(name) if name.lower() == "steady_state":
                return 0
            case Chain():
                return of_chain(node)
        highest = max(map(of, node.children), default=0)
        return highest if _keeps_degree(node) or not highest else math.inf

    def of_chain(chain: Chain) -> float:
        result, *others = map(of, chain.operands)
        for symbol, other, operand in zip(chain.symbols, others, chain.operands[1:], strict=True):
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


def _keeps_degree(node: Node) -> bool:
    match node:
        case Unary("-") | Expectation():
            return True
    return isinstance(node, Call) and node.name.lower() == "diff"


def is_linear(structure: Structure) -> bool:
    return degree(structure, [formula.value for formula in structure.equations.values()]) <= 1
