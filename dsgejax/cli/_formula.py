"""Arithmetic on dated variables, typed on the command line as in `pi^2 + 0.1*(r - r(-1))^2`. Nothing is executed."""

import ast
import operator
import re
from collections.abc import Callable, Collection

import jax.numpy as jnp

from ..core import Scalar, unknown_name
from ..errors import RequestError
from ..model import Loss

_OPERATORS: dict[type, Callable[..., Scalar]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: jnp.power,  # where Python's would turn complex, this is NaN
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Scalar]] = {"log": jnp.log, "exp": jnp.exp, "sqrt": jnp.sqrt}
# Put before every name, so that those Python reserves (`lambda`) parse too.
_MARK = "v_"


def formula(text: str, variables: Collection[str], parameters: Collection[str], in_levels: bool = False) -> Loss:
    """A function of `(x, p)`, in which each variable stands for its deviation, or else is `in_levels`."""
    unreadable = RequestError(
        f"Cannot read {text!r}. Use numbers, names, lags such as r(-1), + - * / ^, log, exp and sqrt."
    )

    def build(node: ast.AST) -> Loss:
        match node:
            case ast.Constant(value=int() | float() as value):
                number = float(value)
                return lambda x, p: number
            case ast.Name(id=marked):
                return named(marked.removeprefix(_MARK), 0)
            case ast.Call(func=ast.Name(id=marked), args=[date], keywords=[]) if marked[len(_MARK) :] in variables:
                return named(marked.removeprefix(_MARK), int(ast.unparse(date)))
            case ast.Call(func=ast.Name(id=marked), args=[argument], keywords=[]) if marked[len(_MARK) :] in _FUNCTIONS:
                function, inside = _FUNCTIONS[marked.removeprefix(_MARK)], build(argument)
                return lambda x, p: function(inside(x, p))
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                first, second = build(left), build(right)
                if isinstance(sign, ast.Pow) and isinstance(right, ast.Constant) and right.value == 2:
                    return lambda x, p: first(x, p) * first(x, p)
                return lambda x, p: _OPERATORS[type(sign)](first(x, p), second(x, p))
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                inner = build(operand)
                return lambda x, p: _OPERATORS[type(sign)](inner(x, p))
        raise unreadable

    def named(name: str, shift: int) -> Loss:
        if name in variables:
            return lambda x, p: x[shift][name] if in_levels else x[shift][name] - x.ss[name]
        if name not in parameters:
            error = unknown_name("name", name, [*variables, *parameters])
            raise RequestError(f"{error} A new parameter needs a value: --set {name}=0.5.")
        return lambda x, p: p[name]

    marked = re.sub(r"(?<![\w.])(?=[^\W\d])", _MARK, text.strip()).replace("^", "**")
    try:
        return build(ast.parse(marked, mode="eval").body)
    except RequestError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise unreadable from None


def names_in(text: str) -> list[str]:
    return re.findall(r"(?<![\w.])[^\W\d]\w*", text)
