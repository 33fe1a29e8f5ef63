"""Sparse Jacobians of a traced function, as a graph of scalar operations.

A model has thousands of scalar operations and a mostly empty Jacobian. Running its linearised jaxpr on
sparse linear forms gives just the entries that can be non-zero, with constants folded and repeated
work shared. JAX supplies every derivative rule, so any `jnp` function may appear.
"""

import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Protocol, cast

import jax
import numpy as np
from jax import Array, lax
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, Primitive, Var
from jax.typing import ArrayLike

from ..core import Floats

Settings = dict[str, Any]
"""The static arguments of a primitive."""


class Shaped(Protocol):
    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> np.dtype: ...


@dataclass(eq=False, slots=True)
class Node:
    """An input (no primitive and no value), a constant, or one result of a primitive."""

    aval: Shaped
    primitive: Primitive | None = None
    params: Settings = field(default_factory=dict)
    operands: tuple["Node", ...] = ()
    result: int = 0
    value: np.ndarray | None = None

    def equals(self, number: float) -> bool:
        return self.value is not None and self.aval.shape == () and bool(self.value == number)


Form = dict[Hashable, Node]
"""A tangent, as its coefficient on each direction that it depends on."""

REAL = jax.ShapeDtypeStruct((), np.float64)

_QUICK_FOLDS: dict[str, Callable[..., Floats]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": np.divide,
    "neg": operator.neg,
    "abs": operator.abs,
}


def bind(primitive: Primitive, params: Settings, operands: Sequence[Floats]) -> list[Array]:
    """Apply a primitive as a jaxpr's equation states it, and list its results."""
    results = primitive.bind(*operands, **primitive.get_bind_params(params))
    return list(results) if primitive.multiple_results else [results]


@cache
def _elementary(name: str, arity: int) -> JaxprEqn:
    result: JaxprEqn = jax.make_jaxpr(getattr(lax, name))(*[REAL] * arity).jaxpr.eqns[0]
    return result


def _shape_of(atom: Var | Literal) -> Shaped:
    return cast(Shaped, atom.aval)


def is_real(aval: Shaped) -> bool:
    return aval.shape == () and bool(aval.dtype == np.float64)


class Graph:
    """Builds nodes, giving back the same node for the same operation on the same operands."""

    def __init__(self) -> None:
        self._constants: dict[Hashable, Node] = {}
        self._operations: dict[Hashable, list[Node]] = {}

    def constant(self, value: ArrayLike) -> Node:
        array = np.asarray(value)
        key = (array.dtype, array.shape, array.tobytes())
        if key not in self._constants:
            self._constants[key] = Node(jax.ShapeDtypeStruct(array.shape, array.dtype), value=array)
        return self._constants[key]

    def scalar(self, primitive: Primitive, *operands: Node) -> Node:
        """An elementary operation on real scalars."""
        equation = _elementary(primitive.name, len(operands))
        return self._apply(equation, operands)[0]

    def run(self, closed: ClosedJaxpr, arguments: Sequence[Node | Form]) -> list[Node | Form]:
        """Evaluate a jaxpr that is linear in its `Form` arguments."""
        jaxpr = closed.jaxpr
        values: dict[Var, Node | Form] = dict(zip(jaxpr.invars, arguments, strict=True))
        values.update(zip(jaxpr.constvars, map(self.constant, closed.consts), strict=True))

        def read(atom: Var | Literal) -> Node | Form:
            if isinstance(atom, Literal):
                return self.constant(np.asarray(atom.val, _shape_of(atom).dtype))
            return values[atom]

        for equation in jaxpr.eqns:
            operands = [read(atom) for atom in equation.invars]
            values.update(zip(equation.outvars, self._step(equation, operands), strict=True))
        return [read(atom) for atom in jaxpr.outvars]

    def _step(self, equation: JaxprEqn, operands: list[Node | Form]) -> Sequence[Node | Form]:
        atoms = [*equation.invars, *equation.outvars]
        if equation.primitive.name == "jit" and all(_shape_of(atom).shape == () for atom in atoms):
            return self.run(equation.params["jaxpr"], operands)
        nodes = [operand for operand in operands if isinstance(operand, Node)]
        if len(nodes) == len(operands):
            return self._apply(equation, nodes)

        zeros = [self.constant(np.zeros(aval.shape, aval.dtype)) for aval in map(_shape_of, equation.invars)]
        directions = dict.fromkeys(key for form in operands if isinstance(form, dict) for key in form)
        forms: list[Form] = [{} for _ in equation.outvars]
        for direction in directions:
            along = [
                operand.get(direction, zero) if isinstance(operand, dict) else operand
                for operand, zero in zip(operands, zeros, strict=True)
            ]
            for form, node in zip(forms, self._apply(equation, along), strict=True):
                if node.value is None or node.value.any():
                    form[direction] = node
        return forms

    def _apply(self, equation: JaxprEqn, operands: Sequence[Node]) -> list[Node]:
        primitive, params = equation.primitive, equation.params
        avals = [_shape_of(atom) for atom in equation.outvars]
        if primitive.name == "add_any":
            primitive = lax.add_p
        if all(operand.value is not None for operand in operands):
            return self._fold(primitive, params, operands, avals)
        if primitive.name == "select_n" and operands[0].value is not None and operands[0].aval.shape == ():
            return [operands[1 + int(operands[0].value)]]
        if primitive.name == "pow" and operands[1].value is not None:
            operands = [operands[0], self.constant(operands[1].value.astype(float))]
        if len(avals) == 1 and is_real(avals[0]) and all(is_real(operand.aval) for operand in operands):
            simpler = self._simplify(primitive.name, operands)
            if simpler is not None:
                return [simpler]
        return self._operation(primitive, params, operands, avals)

    def _fold(
        self, primitive: Primitive, params: Settings, operands: Sequence[Node], avals: list[Shaped]
    ) -> list[Node]:
        values = [np.asarray(operand.value) for operand in operands]
        if primitive.name in _QUICK_FOLDS and avals[0].dtype == np.float64:
            with np.errstate(all="ignore"):
                return [self.constant(_QUICK_FOLDS[primitive.name](*values))]
        with jax.core.eval_context():
            return [self.constant(result) for result in bind(primitive, params, values)]

    def _simplify(self, name: str, operands: Sequence[Node]) -> Node | None:
        first, last = operands[0], operands[-1]
        match name:
            case "convert_element_type" | "copy":
                return first
            case "add" if first.equals(0):
                return last
            case "add" | "sub" if last.equals(0):
                return first
            case "sub" if first is last:
                return self.constant(0.0)
            case "sub" if first.equals(0):
                return self._negate(last)
            case "neg":
                return self._negate(first)
            case "mul" if last.equals(0) or first.equals(1):
                return last
            case "mul" | "div" if first.equals(0) or last.equals(1):
                return first
            case "mul" if first.equals(-1):
                return self._negate(last)
            case "mul" if last.equals(-1):
                return self._negate(first)
            case "pow" if last.value is not None and abs(last.value) < 64 and last.value % 1 == 0:
                # The general power has no derivative at a negative base.
                return self._operation(lax.integer_pow_p, {"y": int(last.value)}, [first], [REAL])[0]
        return None

    def _negate(self, node: Node) -> Node:
        if node.primitive is lax.neg_p:
            return node.operands[0]
        return self._operation(lax.neg_p, {}, [node], [REAL])[0]

    def _operation(
        self, primitive: Primitive, params: Settings, operands: Sequence[Node], avals: list[Shaped]
    ) -> list[Node]:
        operands = tuple(operands)
        if primitive is lax.integer_pow_p and params["y"] in (0, 1):
            return [operands[0] if params["y"] else self.constant(np.ones(avals[0].shape, avals[0].dtype))]
        key = (primitive, tuple(params.items()), operands)
        if key not in self._operations:
            self._operations[key] = [Node(aval, primitive, params, operands, i) for i, aval in enumerate(avals)]
        return self._operations[key]


def ancestors(outputs: Sequence[Node]) -> list[Node]:
    """Every node that `outputs` need, each after its operands."""
    ordered: dict[Node, None] = {}
    pending = list(outputs)
    while pending:
        node = pending[-1]
        missing = [] if node in ordered else [item for item in node.operands if item not in ordered]
        if missing:
            pending.extend(missing)
        else:
            ordered[pending.pop()] = None
    return list(ordered)
