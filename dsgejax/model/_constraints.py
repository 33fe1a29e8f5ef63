"""A definition's constraints and complementarities, checked, as functions that can be traced."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
from jax import Array

from ..core import Scalar, unknown_name
from ..errors import ModelError
from ._definition import Definition
from ._views import Condition, Dated, Equations, Parameters, Values


def conditions_of(definition: Definition) -> Equations:
    """For each constraint in turn, whether it is violated and whether it is released, as one or zero."""

    def conditions(x: Dated, e: Dated, p: Parameters) -> list[Array]:
        found = []
        for name, constraint in definition.constraints.items():
            binds = _truth(name, constraint.bind, x, p)
            found += [binds, 1 - binds if constraint.relax is None else _truth(name, constraint.relax, x, p)]
        return found

    return conditions


def _truth(name: str, condition: Condition, x: Dated, p: Parameters) -> Array:
    value = condition(x, p) if callable(condition) else None
    if not isinstance(value, Array) or value.dtype != jnp.bool_ or value.shape != ():
        raise ModelError(f"A condition of the constraint {name!r} must be a comparison, as in `lambda x, p: x.r < 0`.")
    return jnp.asarray(value, dtype=float)


def bounds_of(definition: Definition, equations: Sequence[str]) -> Values | None:
    """For each complementarity in turn, its lower and its upper bound, which may be infinite."""
    bounded: set[str] = set()
    for name, item in definition.complementarities.items():
        if name not in equations:
            raise unknown_name("equation in `complementarities`:", name, equations)
        if item.variable not in definition.variables:
            raise unknown_name("variable in `complementarities`:", item.variable, definition.variables)
        if item.lower is None and item.upper is None:
            raise ModelError(f"The complementarity of the equation {name!r} has neither a lower nor an upper bound.")
        if item.variable in bounded:
            raise ModelError(f"Two complementarities bound {item.variable!r}. Give one of them both bounds.")
        bounded.add(item.variable)

    def bounds(p: Parameters) -> dict[str, Scalar | str]:
        return {
            f"{side} bound of {item.variable}": none if bound is None else bound(p) if callable(bound) else bound
            for item in definition.complementarities.values()
            for side, bound, none in (("lower", item.lower, -math.inf), ("upper", item.upper, math.inf))
        }

    return bounds if bounded else None
