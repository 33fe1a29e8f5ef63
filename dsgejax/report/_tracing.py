"""A model's Python function as formulas, read off the operations that JAX records."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal, Primitive

from ..core import Scalar, formulas
from ..core.formulas import Formula

_BINARY = {"add": "+", "add_any": "+", "sub": "-", "mul": "*", "div": "/", "pow": "^", "and": "&", "or": "|"}
_BINARY |= {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}
_UNCHANGED = ("convert_element_type", "copy", "stop_gradient")
_FUNCTIONS = "exp log sqrt abs max min sin cos tan asin acos atan sinh cosh tanh erf erfc sign not floor ceil logistic"
_REARRANGING = ("broadcast_in_dim", "concatenate", "slice", "squeeze", "reshape", "transpose", "stack", "rev", "split")
_LARGEST_REPEATED = 40  # symbols and operators, beyond which a repeated part is given a name
_LARGEST = 200  # and any part
_MOST_ARGUMENTS = 8

_placeholder = Primitive("placeholder")
_placeholder.def_abstract_eval(lambda formula: jax.core.ShapedArray((), np.float64))


def placeholder(formula: Formula) -> Array:
    """A traced number that stands for the formula."""
    value: Array = _placeholder.bind(formula=formula)
    return value


class Reader:
    """`parts` gathers the long formulas that occur more than once, which would else multiply without bound."""

    def __init__(self) -> None:
        self.parts: list[tuple[Formula, Formula]] = []

    def __call__(self, function: Callable[[], Mapping[str, Scalar] | Sequence[Scalar]]) -> dict[str, Formula]:
        """The formulas of what `function` computes from placeholders."""
        names: list[str] = []

        def values() -> list[Array]:
            result = function()
            named = result if isinstance(result, Mapping) else {f"equation {i}": x for i, x in enumerate(result, 1)}
            names.extend(map(str, named))
            return [jnp.asarray(value) for value in named.values()]

        found = self._run(jax.make_jaxpr(values)(), [])
        return {name: array.item() for name, array in zip(names, found, strict=True)}

    def _run(self, closed: ClosedJaxpr, arguments: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Values are arrays of formulas."""
        jaxpr = closed.jaxpr
        known = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*map(_numbers, closed.consts), *arguments], strict=True))
        reads = [atom for step in jaxpr.eqns for atom in step.invars] + list(jaxpr.outvars)
        uses = itertools.groupby(sorted(id(atom) for atom in reads))
        repeated = {key for key, group in uses if len(list(group)) > 1}

        def read(atom: Any) -> np.ndarray:
            return _numbers(atom.val) if isinstance(atom, Literal) else known[atom]

        for step in jaxpr.eqns:
            for variable, value in zip(step.outvars, self._step(step, list(map(read, step.invars))), strict=True):
                largest = _LARGEST_REPEATED if id(variable) in repeated else _LARGEST
                known[variable] = _each(functools.partial(self._named, largest), value)
        return list(map(read, jaxpr.outvars))

    def _named(self, largest: int, formula: Formula) -> Formula:
        if formula.size <= largest:
            return formula
        name = Formula("symbol", text=rf"\Xi^{{({len(self.parts) + 1})}}", is_lead=formula.looks_ahead)
        self.parts.append((name, formula))
        return name

    def _step(self, step: JaxprEqn, operands: list[np.ndarray]) -> list[np.ndarray]:
        name, params = step.primitive.name, step.params
        if step.primitive is _placeholder:
            return [np.array(params["formula"])]
        if name == "jit" and _is_simple(params["jaxpr"]):
            return self._run(params["jaxpr"], operands)
        if name in _REARRANGING:
            return _rearranged(step, operands)
        if name in ("reduce_sum", "reduce_prod"):
            return [_reduced(operands[0], params["axes"], "+" if name == "reduce_sum" else "*")]
        if name == "dot_general" and not params["dimension_numbers"][1][0]:
            left, right = operands
            on_left, on_right = params["dimension_numbers"][0]
            if len(on_left) == 1:
                left, right = np.moveaxis(left, on_left[0], 0), np.moveaxis(right, on_right[0], 0)
                left = left.reshape(left.shape + (1,) * (right.ndim - 1))
                right = right.reshape(right.shape[:1] + (1,) * (left.ndim - right.ndim) + right.shape[1:])
                return [_reduced(_each(lambda a, b: formulas.join(a, "*", b), left, right), (0,), "+")]
        if rule := _elementwise(name, params):
            return [_each(rule, *operands)]
        return _opaque(step, operands)


def _is_simple(closed: ClosedJaxpr) -> bool:
    """A library's function that takes many steps, such as a distribution's, reads better by its name."""
    return all(step.primitive.name not in ("while", "scan", "cond", "custom_jvp_call") for step in closed.jaxpr.eqns)


def _elementwise(name: str, params: Mapping[str, Any]) -> Callable[..., Formula] | None:
    if name in _BINARY:
        return lambda left, right: formulas.join(left, _BINARY[name], right)
    if name in _FUNCTIONS.split():
        return functools.partial(formulas.call, name)
    rules: dict[str, Callable[..., Formula]] = {
        **dict.fromkeys(_UNCHANGED, lambda x: x),
        "neg": formulas.negative,
        "integer_pow": lambda x: formulas.join(x, "^", formulas.number(params["y"])),
        "square": lambda x: formulas.join(x, "^", formulas.number(2)),
        "log1p": lambda x: formulas.call("log", formulas.join(formulas.ONE, "+", x)),
        "expm1": lambda x: formulas.join(formulas.call("exp", x), "-", formulas.ONE),
        "select_n": _choice,
    }
    return rules.get(name)


def _choice(condition: Formula, *cases: Formula) -> Formula:
    if len(cases) != 2:
        return formulas.call("select", condition, *cases)
    if condition in (formulas.ZERO, formulas.ONE):
        return cases[condition is formulas.ONE]
    return Formula("cases", (condition, cases[1], cases[0]))


def _each(function: Callable[..., Formula], *arrays: np.ndarray) -> np.ndarray:
    return np.asarray(np.frompyfunc(function, len(arrays), 1)(*arrays), dtype=object)


def _numbers(values: Any) -> np.ndarray:
    return _each(formulas.number, np.asarray(values, dtype=float))


def _reduced(array: np.ndarray, axes: Sequence[int], operator: str) -> np.ndarray:
    joined = np.frompyfunc(lambda left, right: formulas.join(left, operator, right), 2, 1)
    for axis in sorted(axes, reverse=True):
        empty = formulas.ZERO if operator == "+" else formulas.ONE
        array = np.asarray(joined.reduce(array, axis, initial=empty), dtype=object)
    return array


def _rearranged(step: JaxprEqn, operands: list[np.ndarray]) -> list[np.ndarray]:
    """The step is run on the entries' numbers, which shows where each goes."""
    entries = np.concatenate([operand.ravel() for operand in operands])
    firsts = np.cumsum([0, *(operand.size for operand in operands)])
    places = [first + np.arange(x.size).reshape(x.shape) for first, x in zip(firsts, operands, strict=False)]
    with jax.core.eval_context():
        moved = step.primitive.bind(*places, **step.primitive.get_bind_params(step.params))
    return [np.asarray(entries[np.asarray(part)], dtype=object) for part in jax.tree.leaves(moved)]


def _opaque(step: JaxprEqn, operands: list[np.ndarray]) -> list[np.ndarray]:
    """Anything else is shown as a function of its inputs, with a number for each of several results."""
    name = str(step.params.get("name", step.primitive.name))
    given = [entry for operand in operands for entry in operand.ravel()]
    if len(given) > _MOST_ARGUMENTS:
        given = [Formula("symbol", text=r"\ldots", is_lead=any(entry.looks_ahead for entry in given))]
    shapes = [getattr(variable.aval, "shape", ()) for variable in step.outvars]
    is_one = shapes == [()]
    counter = itertools.count(1)
    return [
        _each(lambda _: formulas.call(name if is_one else f"{name} {next(counter)}", *given), np.empty(shape))
        for shape in shapes
    ]
