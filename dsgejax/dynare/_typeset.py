"""A file's formulas as mathematics."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ..core import formulas, latex_symbol, latex_text
from ..core.formulas import Formula, Statement
from ..matlab import Call, Chain, Name, Node, Number, Unary
from ._estimated import Key
from ._expression import Expectation, whole_number
from ._structure import Structure


class Typesetter:
    def __init__(self, structure: Structure, is_static: bool = False) -> None:
        self.structure = structure
        self.is_static = is_static
        self._locals: dict[tuple[str, int], bool] = {}

    def symbol(self, name: str) -> str:
        return latex_symbol(name, self.structure.tex.get(name))

    def estimated(self, key: Key) -> str:
        symbols = ",".join(map(self.symbol, key.names))
        return {"": symbols, "stderr": f"\\sigma_{{{symbols}}}"}.get(key.word, f"\\rho_{{{symbols}}}")

    def sides(self, residual: Node) -> tuple[Formula, Formula]:
        if isinstance(residual, Chain) and residual.symbols == ("-",):
            return self.formula(residual.operands[0]), self.formula(residual.operands[1])
        return self.formula(residual), formulas.ZERO

    def equation(self, residual: Node) -> str:
        return formulas.equation(*self.sides(residual))

    def __call__(self, node: Node) -> str:
        return formulas.tex(self.formula(node))

    def formula(self, node: Node, moved: int = 0) -> Formula:
        match node:
            case Number(value):
                return formulas.number(value)
            case Unary(symbol, operand):
                inner = self.formula(operand, moved)
                return {"-": formulas.negative(inner), "+": inner}.get(symbol, formulas.call("not", inner))
            case Chain(symbols, (first, *others)):
                found = self.formula(first, moved)
                for symbol, operand in zip(symbols, others, strict=True):
                    found = formulas.join(found, symbol, self.formula(operand, moved))
                return found
            case Expectation(_, date, operand):
                shift = moved + (whole_number(date) or 0)
                return Formula("expectation", (self.formula(operand, moved),), formulas.date(shift), shift > 0)
            case Name(name) | Call(name) if self._is_declared(name) or isinstance(node, Name):
                return self._dated(name, moved + ((whole_number(node.children[0]) or 0) if node.children else 0))
            case Call(name, arguments):
                setter = Typesetter(self.structure, True) if name.lower() == "steady_state" else self
                return formulas.call(name, *(setter.formula(argument, moved) for argument in arguments))
        return formulas.symbol(rf"\text{{{latex_text(getattr(node, 'text', ''))}}}")

    def _is_declared(self, name: str) -> bool:
        return name in self.structure.kinds or name in self.structure.locals

    def _dated(self, name: str, shift: int) -> Formula:
        structure = self.structure
        if name in structure.locals and not self.is_static:
            if (name, shift) not in self._locals:
                self._locals[name, shift] = self.formula(structure.locals[name].value, shift).looks_ahead
            return replace(formulas.symbol(self.symbol(name), shift or None), is_lead=self._locals[name, shift])
        if self.is_static or structure.kinds.get(name, "parameters") == "parameters":
            return formulas.symbol(self.symbol(name))
        # Next period's value of a predetermined variable is known today.
        return replace(formulas.symbol(self.symbol(name), shift), is_lead=shift > (name in structure.predetermined))


def statements(structure: Structure) -> Iterator[Statement]:
    """The model as its file has it, with the expectations that Dynare leaves unwritten."""
    setter = Typesetter(structure)
    for name, residual in structure.equations.items():
        text = formulas.equation(*map(formulas.expected, setter.sides(residual.value)))
        yield Statement("Equations", re.sub(r"^(\d+) \(.*\)$", r"equation \1", name), text)
    for name, local in structure.locals.items():
        yield Statement("Abbreviations", "", f"{setter.symbol(name)} = {setter(local.value)}")
    for name, growth in structure.growth.items():
        now, before = (formulas.symbol(setter.symbol(name), shift) for shift in (0, -1))
        step = formulas.join(before, "*" if structure.kinds[name] == "trend_var" else "+", setter.formula(growth.value))
        yield Statement("Trends", "", formulas.equation(now, step))
    if structure.objective is not None and structure.policy is not None:
        kind = "discretion" if structure.policy.word == "discretionary_policy" else "commitment"
        yield Statement(f"Policy under {kind}", "objective", setter(structure.objective.value))


def captions(structure: Structure, names: Mapping[Key, str]) -> tuple[dict[str, str], dict[str, str]]:
    """The long names and the symbols, with those of the parameters that stand for shocks' sizes and correlations."""
    setter = Typesetter(structure)
    labels = dict(structure.labels)
    symbols = {name: setter.symbol(name) for name in structure.named("varexo", "varexo_det")} | structure.tex
    for key, name in names.items():
        if key.word and name not in structure.kinds:
            symbols[name] = setter.estimated(key)
            if all(owner in labels for owner in key.names):
                kind = "s.d." if key.word == "stderr" else "correlation"
                labels[name] = f"{' and '.join(labels[owner] for owner in key.names)}, {kind}"
    return labels, symbols
