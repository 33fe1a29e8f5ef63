"""A file's formulas as LaTeX."""

import re

from ..core import latex_symbol, latex_text
from ..matlab import Call, Chain, Name, Node, Number, Unary
from ._expression import Expectation, whole_number
from ._structure import Structure

_RANKS = {"+": 2, "-": 2, "*": 3, "/": 3, "^": 5}  # comparisons have 1, a sign 2, and a single symbol 6
_SIGNS = {"*": r"\,", "<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq", "&": r"\wedge", "|": r"\vee"}
_FUNCTIONS = {name: f"\\{name}" for name in ("exp", "log", "ln", "sin", "cos", "tan", "max", "min")}
_FUNCTIONS |= {"normcdf": r"\Phi", "normpdf": r"\phi", "diff": r"\Delta"}


class Typesetter:
    def __init__(self, structure: Structure, is_static: bool = False) -> None:
        self.structure = structure
        self.is_static = is_static

    def symbol(self, name: str) -> str:
        return latex_symbol(name, self.structure.tex.get(name))

    def equation(self, residual: Node) -> str:
        if isinstance(residual, Chain) and residual.symbols == ("-",):
            return " = ".join(map(self, residual.operands))
        return f"{self(residual)} = 0"

    def __call__(self, node: Node, least: int = 0) -> str:
        """In brackets, if its operator ranks below `least`."""
        return _bracketed(*self._ranked(node), least)

    def _ranked(self, node: Node) -> tuple[str, int]:
        match node:
            case Number(value):
                text = re.sub(r"e\+?(-?)0*(\d+)", r" \\cdot 10^{\1\2}", f"{value:.10g}").replace("inf", r"\infty")
                return text, 3 if "cdot" in text else 6
            case Unary(symbol, operand):
                return ("-" if symbol == "-" else r"\neg ") + self(operand, 3), 2
            case Chain(symbols, (first, *others)):
                found = self._ranked(first)
                for symbol, operand in zip(symbols, others, strict=True):
                    found = self._joined(found, symbol, operand)
                return found
            case Expectation(_, date, operand):
                return rf"\mathbb{{E}}_{{{_date(whole_number(date) or 0)}}}\left[{self(operand)}\right]", 6
            case Name(name) | Call(name) if name in self.structure.kinds or isinstance(node, Name):
                shift = (whole_number(node.children[0]) or 0) if node.children else 0
                is_dated = self.structure.kinds.get(name, "parameters") != "parameters" and not self.is_static
                return f"{{{self.symbol(name)}}}" + f"_{{{_date(shift)}}}" * is_dated, 6
            case Call(name, arguments):
                return self._call(name, arguments), 6
        return rf"\text{{{latex_text(getattr(node, 'text', ''))}}}", 6

    def _joined(self, left: tuple[str, int], symbol: str, right: Node) -> tuple[str, int]:
        if symbol == "/":
            return rf"\frac{{{left[0]}}}{{{self(right)}}}", 4
        if symbol == "^":
            return f"{{{_bracketed(*left, 6)}}}^{{{self(right)}}}", 5
        rank = _RANKS.get(symbol, 1)
        sign = r"\cdot" if symbol == "*" and isinstance(right, Number) else _SIGNS.get(symbol, symbol)
        needs = rank + (symbol == "-" or rank == 1 or isinstance(right, Unary))
        return f"{_bracketed(*left, rank)} {sign} {self(right, needs)}", rank

    def _call(self, name: str, arguments: tuple[Node, ...]) -> str:
        listed = ", ".join(map(self, arguments))
        match name.lower():
            case "steady_state":
                return rf"\overline{{{', '.join(map(Typesetter(self.structure, True), arguments))}}}"
            case "sqrt":
                return rf"\sqrt{{{listed}}}"
            case "abs":
                return rf"\left|{listed}\right|"
        return _FUNCTIONS.get(name.lower(), rf"\operatorname{{{latex_text(name)}}}") + rf"\left({listed}\right)"


def _bracketed(text: str, rank: int, least: int) -> str:
    return text if rank >= least else rf"\left({text}\right)"


def _date(shift: int) -> str:
    return f"t{shift:+d}" if shift else "t"
