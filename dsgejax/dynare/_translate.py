"""Dynare's expressions and options as MATLAB has them."""

import math
import re
from collections.abc import Callable

import numpy as np

from ..matlab import Call, Chain, Name, Node, Number, Text, Unary
from ._expression import NotComputable, function_name
from ._globals import default_option

_SPELLINGS = {"!=": "~=", "!": "~", "ln": "log"}
_LEVELS = {"+": "sum", "-": "sum", "*": "product", "/": "product"}


def as_matlab(node: Node, number_of: Callable[[str], float | None]) -> str:
    """Code for `node`, with the numbers of the names that have one."""
    match node:
        case Number(number):
            return _literal(number)
        case Text(text):
            return "'" + text.replace("'", "''") + "'"
        case Name(name):
            return name if (found := number_of(name)) is None else _literal(found)
        case Unary(symbol, operand):
            return f"({_SPELLINGS.get(symbol, symbol)}{as_matlab(operand, number_of)})"
        case Call(name, arguments) if number_of(name) is None:
            listed = ", ".join(as_matlab(argument, number_of) for argument in arguments)
            return f"{_SPELLINGS.get(function_name(name), function_name(name))}({listed})"
        case Chain(symbols, operands):
            code = as_matlab(operands[0], number_of)
            for before, symbol, operand in zip((symbols[0], *symbols), symbols, operands[1:], strict=False):
                # A chain is read from left to right, whatever its operators' ranks.
                code = code if _LEVELS.get(before, before) == _LEVELS.get(symbol, symbol) else f"({code})"
                code += f" {_SPELLINGS.get(symbol, symbol)} {as_matlab(operand, number_of)}"
            return f"({code})"
    raise NotComputable(f"{getattr(node, 'name', 'a name')} is used as an array, or has a lead or lag")


def _literal(number: float) -> str:
    """`Inf` and `NaN` are names, which a file may have taken."""
    if math.isfinite(number):
        return f"({number!r})"
    return "(0/0)" if math.isnan(number) else f"({math.copysign(1, number)}/0)"


def option_value(name: str, text: str | None) -> object:
    """What a command's option puts in `options_`. Without a text, the default."""
    if text is None:
        return default_option(name)
    if text.lower() in ("", "true", "false"):
        return text.lower() != "false"
    if name == "irf_shocks":
        return re.findall(r"\w+", text)
    try:
        return np.array([[float(word) for word in re.findall(r"[^\s,\[\]]+", text)]])
    except ValueError:
        return text


def option_text(content: object) -> str | None:
    """The option that a field of `options_` stands for: None if it is unset, and "?" if it cannot be told."""
    if isinstance(content, str):
        return content or None
    if isinstance(content, list) and all(isinstance(item, str) for item in content):
        return " ".join(content) or None
    if not isinstance(content, np.ndarray):
        return "?"
    if content.dtype.kind in "OU":
        return option_text(content.ravel().tolist())
    if np.isnan(content).all():
        return None
    listed = " ".join(f"{number:.17g}".removesuffix(".0") for number in content.real.ravel().astype(float))
    return f"{float(listed):.15g}" if content.size == 1 else f"[{listed}]"
