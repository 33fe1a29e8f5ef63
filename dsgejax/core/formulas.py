"""Formulas as trees, and their LaTeX. It needs no package but amsmath."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ._latex import latex_text, with_subscript

_COMPARISON, _SUM, _PRODUCT, _FRACTION, _POWER, _ATOM = range(1, 7)
_RELATIONS = {"<=": r"\leq", ">=": r"\geq", "==": "=", "!=": r"\neq", "&": r"\wedge", "|": r"\vee", "<": "<", ">": ">"}
_FUNCTIONS = {name: f"\\{name}" for name in ("exp", "log", "ln", "sin", "cos", "tan", "tanh", "max", "min")}
_FUNCTIONS |= {"normcdf": r"\Phi", "normpdf": r"\phi", "diff": r"\Delta", "not": r"\neg"}


@dataclass(frozen=True, eq=False)
class Formula:
    operator: str
    """One of `+ * / ^`, "negative", a relation, "call", "expectation", "cases", or "symbol" for a leaf."""
    operands: tuple["Formula", ...] = ()
    text: str = ""
    """A leaf's LaTeX, a function's name, or an expectation's date."""
    is_lead: bool = False

    @cached_property
    def looks_ahead(self) -> bool:
        return self.is_lead or (self.operator != "expectation" and any(part.looks_ahead for part in self.operands))

    @cached_property
    def size(self) -> int:
        return 1 + sum(part.size for part in self.operands)


class Statement(NamedTuple):
    """One line of a model as it is shown."""

    section: str
    name: str
    tex: str


ZERO, ONE = Formula("symbol", text="0"), Formula("symbol", text="1")


def number(value: float) -> Formula:
    if value < 0:
        return negative(number(-value))
    if value in (0, 1):
        return ONE if value else ZERO
    if not math.isfinite(value):
        return symbol(r"\infty" if value > 0 else r"\mathrm{NaN}")
    digits, _, exponent = f"{value:.10g}".partition("e")
    return join(symbol(digits), "*", join(symbol("10"), "^", number(int(exponent)))) if exponent else symbol(digits)


def symbol(tex: str, shift: int | None = None) -> Formula:
    """With a `shift`, it is dated."""
    if shift is None:
        return Formula("symbol", text=tex)
    return Formula("symbol", text=with_subscript(tex, date(shift)), is_lead=shift > 0)


def date(shift: int) -> str:
    return f"t{shift:+d}" if shift else "t"


def call(name: str, *arguments: Formula) -> Formula:
    return Formula("call", arguments, name)


def negative(formula: Formula) -> Formula:
    if formula is ZERO:
        return ZERO
    return formula.operands[0] if formula.operator == "negative" else Formula("negative", (formula,))


def join(left: Formula, operator: str, right: Formula) -> Formula:
    """Long sums and products stay flat, and what a switch has set to zero or one drops out."""
    if operator == "-":
        return join(left, "+", negative(right))
    if operator == "+" and ZERO in (left, right):
        return right if left is ZERO else left
    if operator == "*" and (left in (ZERO, ONE) or right in (ZERO, ONE)):
        return ZERO if ZERO in (left, right) else right if left is ONE else left
    if operator in "/^" and right is ONE:
        return left
    if operator in "*/" and left.operator == "negative":
        return negative(join(left.operands[0], operator, right))
    if operator not in "+*":
        return Formula(operator, (left, right))
    parts = (part for side in (left, right) for part in (side.operands if side.operator == operator else (side,)))
    return Formula(operator, tuple(parts))


def sides(residual: Formula) -> tuple[Formula, Formula]:
    """The two sides of `residual = 0`, as the author most likely had them."""
    if residual.operator != "+":
        return residual, ZERO
    *earlier, last = residual.operands
    is_taken_whole = last.operator == "negative" and last.operands[0].operator == "+"
    if is_taken_whole or (last.operator == "negative" and all(term.operator != "negative" for term in earlier)):
        return _sum(earlier), negative(last)
    first, *rest = residual.operands
    if first.operator == "negative":
        return negative(first), _sum(rest)
    return first, _sum([negative(term) for term in rest])


def _sum(terms: list[Formula]) -> Formula:
    total = ZERO
    for term in terms:
        total = join(total, "+", term)
    return total


def expected(formula: Formula) -> Formula:
    """Today's expectation, taken as far inside as is exact."""
    if not formula.looks_ahead:
        return formula
    ahead = [part for part in formula.operands if part.looks_ahead]
    is_linear = (
        formula.operator in ("+", "negative")
        or (formula.operator == "*" and len(ahead) == 1)
        or (formula.operator == "/" and not formula.operands[1].looks_ahead)
    )
    if is_linear:
        return Formula(formula.operator, tuple(map(expected, formula.operands)))
    return Formula("expectation", (formula,), date(0))


def equation(left: Formula, right: Formula) -> str:
    return f"{tex(left)} = {tex(right)}"


def tex(formula: Formula, least: int = 0) -> str:
    """In brackets, if its operator ranks below `least`."""
    text, rank = _ranked(formula)
    return text if rank >= least else _fenced(text)


def _fenced(text: str, opening: str = "(", closing: str = ")") -> str:
    """Plain brackets where they are tall enough, since a line can break between those."""
    is_tall = r"\frac" in text or r"\begin" in text
    return rf"\left{opening}{text}\right{closing}" if is_tall else f"{opening}{text}{closing}"


def _ranked(formula: Formula) -> tuple[str, int]:
    match formula.operator, formula.operands:
        case "symbol", _:
            return formula.text, _ATOM
        case "negative", (operand,):
            return "-" + tex(operand, _PRODUCT), _SUM
        case "+", (first, *others):
            terms = [
                f" - {tex(term.operands[0], _PRODUCT)}" if term.operator == "negative" else f" + {tex(term, _SUM)}"
                for term in others
            ]
            return tex(first, _SUM) + "".join(terms), _SUM
        case "*", factors:
            head, *tail = (tex(factor, _PRODUCT) for factor in factors)
            return head + "".join((r" \cdot " if re.match(r"\{?\d", t) else r" \, ") + t for t in tail), _PRODUCT
        case "/", (top, bottom):
            return rf"\frac{{{tex(top)}}}{{{tex(bottom)}}}", _FRACTION
        case "^", (base, exponent):
            text = tex(base, _ATOM) if base.operator != "call" else _fenced(tex(base))
            if base.operator == "symbol" and re.search(r"[\^']", text):
                text = _fenced(text)
            return f"{text}^{{{tex(exponent)}}}", _POWER
        case "expectation", (operand,):
            inner = r" \, " + tex(operand) if operand.operator == "symbol" else _fenced(tex(operand), "[", "]")
            return rf"\mathrm{{E}}_{{{formula.text}}}{inner}", _POWER
        case "cases", (condition, then, otherwise):
            rows = rf"{tex(then)} & \text{{if }} {tex(condition)} \\ {tex(otherwise)} & \text{{otherwise}}"
            return rf"\begin{{cases}} {rows} \end{{cases}}", _SUM
        case "call", arguments:
            return _call(formula.text, ", ".join(map(tex, arguments))), _ATOM
    left, right = (tex(operand, _SUM) for operand in formula.operands)
    return f"{left} {_RELATIONS[formula.operator]} {right}", _COMPARISON


def _call(name: str, listed: str) -> str:
    match name.lower():
        case "steady_state":
            return rf"\overline{{{listed}}}"
        case "sqrt":
            return rf"\sqrt{{{listed}}}"
        case "abs":
            return rf"\left|{listed}\right|"
    return _FUNCTIONS.get(name.lower(), rf"\textrm{{{latex_text(name)}}}") + _fenced(listed)


def pieces(text: str) -> Iterator[str]:
    """The LaTeX, cut before each `=`, `+` or `-` at which a line may break."""
    depth = start = 0
    for found in re.finditer(r"\\(?:left|right|begin|end)(?![A-Za-z])|\\.|[{}]| [-+=] ", text):
        token = found[0]
        depth += (token in ("{", r"\left", r"\begin")) - (token in ("}", r"\right", r"\end"))
        if depth == 0 and token[0] == " ":
            yield text[start : found.start()]
            start = found.start() + 1
    yield text[start:]
