"""Tracing a definition's functions into residuals and their sparse derivatives at the steady state."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from ..core import listing, unknown_name
from ..errors import DsgeError, ModelError
from ._definition import Definition
from ._graph import REAL, Graph, Node
from ._views import SHOCK, STEADY, VARIABLE, Dated, Parameters, Term

Coefficients = dict[Term, Node]


class Row(NamedTuple):
    """An expression's value at the steady state, and its derivative in each term that it holds."""

    value: Node
    coefficients: Coefficients


@dataclass
class Traced:
    graph: Graph
    unknowns: dict[str, Node]
    """The steady-state values that are left to Newton's method."""
    guess: dict[str, Node]
    steady_state: dict[str, Node]
    derived: dict[str, Node]
    equations: dict[str, Row]
    observables: dict[str, Row]
    error_sd: dict[str, Node]
    marginal_loss: dict[Term, Row]
    """The derivative of a policy's loss in each of its terms."""
    discount: Node | None
    used: set[str]
    """The variables that the equations read."""


def trace(definition: Definition, graph: Graph, inputs: Mapping[str, Node]) -> Traced:
    """Trace `definition` into `graph`, with the model's parameters at the nodes `inputs`."""
    tracer = _Tracer(definition, graph, {name: inputs[source] for name, source in definition.parameters.items()})
    derived = tracer.constants("derived", definition.derived)
    if clash := [name for name in derived if name in tracer.parameters]:
        raise ModelError(f"`derived` returns {listing(clash)}, which is also a parameter. Keep one of the two.")
    tracer.parameters.update(derived)

    given = tracer.constants("steady_state", definition.steady_state, VARIABLE, definition.variables)
    guess = tracer.constants("guess", definition.guess, VARIABLE, definition.variables)
    free = [name for name in definition.variables if name not in given]
    equations = tracer.expressions("equations", definition.equations)
    zero = graph.constant(0.0)

    # A model in deviations needs no search: zero solves it whatever the parameters.
    steady_state = dict.fromkeys(free, zero) | given
    unknowns: dict[str, Node] = {}
    residuals = tracer.rows(equations, steady_state)
    if any(not guess[name].equals(0) for name in free if name in guess) or not all(
        row.value.equals(0) for row in residuals.values()
    ):
        unknowns = {name: Node(REAL) for name in free}
        steady_state = unknowns | given
        residuals = tracer.rows(equations, steady_state) if free else residuals

    observables = {}
    if definition.observables is not None:
        observe = definition.observables
        expressions = tracer.expressions("observables", lambda x, e, p: observe(x, p))
        observables = tracer.rows(expressions, steady_state)
    errors = tracer.constants("measurement_errors", definition.measurement_errors, "observable", observables)
    kept = {name: row for name, row in observables.items() if name not in definition.dropped_observables}

    marginal_loss, discount = {}, None
    if (policy := definition.policy) is not None:
        marginal_loss = tracer.gradient_rows("loss", policy.loss, steady_state)
        rate = policy.discount
        discount = tracer.constants("discount", lambda p: {"discount": rate(p) if callable(rate) else rate})["discount"]
    used = {term.name for term in equations.terms if term.kind == VARIABLE}
    return Traced(graph, unknowns, guess, steady_state, derived, residuals, kept, errors, marginal_loss, discount, used)


class _Expressions(NamedTuple):
    """A jaxpr from (terms, parameters, tangents of the terms) to (values, their tangents)."""

    jaxpr: ClosedJaxpr
    terms: list[Term]
    names: list[Any]


class _Tracer:
    def __init__(self, definition: Definition, graph: Graph, parameters: dict[str, Node]) -> None:
        self.definition, self.graph, self.parameters = definition, graph, parameters
        self._variables = dict.fromkeys(definition.variables)
        self._shocks = dict.fromkeys(definition.shocks + definition.silenced_shocks)

    def constants(
        self, role: str, source: Any, kind: str = "", known: Collection[str] | None = None
    ) -> dict[str, Node]:
        """The values of a dict, or of a function of `p` that gives one. A text stands for that parameter."""
        if source is None:
            return {}
        names: list[str] = []

        def evaluate(values: list[Any]) -> list[Any]:
            p = Parameters(dict(zip(self.parameters, values, strict=True)))
            result = source(p) if callable(source) else source
            if not isinstance(result, Mapping):
                raise ModelError(f"`{role}` must give a dict of values by name, not {type(result).__name__}.")
            names.extend(result)
            return [as_scalar(role, name, p[item] if isinstance(item, str) else item) for name, item in result.items()]

        with explained(role):
            jaxpr = jax.make_jaxpr(evaluate)([REAL] * len(self.parameters))
        for name in names:
            if known is not None and name not in known:
                raise unknown_name(f"{kind} in `{role}`:", name, known)
        return dict(zip(names, self.graph.run(jaxpr, list(self.parameters.values())), strict=True))

    def expressions(self, role: str, function: Callable[..., Any]) -> _Expressions:
        terms, names, evaluate = self._discover(role, function)
        return self._linearize(role, evaluate, terms, names)

    def gradient_rows(
        self, role: str, function: Callable[..., Any], steady_state: Mapping[str, Node]
    ) -> dict[Term, Row]:
        terms, _, evaluate = self._discover(role, lambda x, e, p: {role: function(x, p)})
        gradient = jax.grad(lambda values, parameters: evaluate(values, parameters)[0])
        rows = self.rows(self._linearize(role, gradient, terms, terms), steady_state)
        return {term: row for term, row in rows.items() if term.kind == VARIABLE}

    def rows(self, expressions: _Expressions, steady_state: Mapping[str, Node]) -> dict[Any, Row]:
        zero, one = self.graph.constant(0.0), self.graph.constant(1.0)
        point = [zero if term.kind == SHOCK else steady_state[term.name] for term in expressions.terms]
        directions: list[Any] = [{term: one} for term in expressions.terms]
        results = self.graph.run(expressions.jaxpr, [*point, *self.parameters.values(), *directions])
        count = len(expressions.names)
        return {
            name: Row(value, form if isinstance(form, dict) else {})
            for name, value, form in zip(expressions.names, results[:count], results[count:], strict=True)
        }

    def _discover(self, role: str, function: Callable[..., Any]) -> tuple[list[Term], list[str], Callable[..., Any]]:
        """Run `function` once to learn which dated terms it reads and what it returns."""
        found: dict[Term, None] = {}

        def call(read: Callable[[Term], Any], parameters: Sequence[Any]) -> dict[str, Any]:
            def shock(term: Term) -> Any:
                return jnp.zeros(()) if term.name in self.definition.silenced_shocks else read(term)

            p = Parameters(dict(zip(self.parameters, parameters, strict=True)))
            result = function(Dated(read, VARIABLE, self._variables), Dated(shock, SHOCK, self._shocks), p)
            if isinstance(result, list | tuple):
                result = {f"equation {i + 1}": item for i, item in enumerate(result)}
            if not isinstance(result, Mapping):
                raise ModelError(f"`{role}` must return a dict of expressions by name, not {type(result).__name__}.")
            return {str(name): as_scalar(role, name, item) for name, item in result.items()}

        names: list[str] = []

        def probe(value: Any) -> None:
            names.extend(call(lambda term: found.setdefault(term) or value, [value] * len(self.parameters)))

        with explained(role):
            jax.make_jaxpr(probe)(REAL)
        terms = list(found)

        def evaluate(values: Sequence[Any], parameters: Sequence[Any]) -> list[Any]:
            return list(call(dict(zip(terms, values, strict=True)).__getitem__, parameters).values())

        return terms, names, evaluate

    def _linearize(self, role: str, evaluate: Callable[..., Any], terms: list[Term], names: list[Any]) -> _Expressions:
        point, parameters = [REAL] * len(terms), [REAL] * len(self.parameters)
        with explained(role):
            flat = jaxpr_as_fun(jax.make_jaxpr(evaluate)(point, parameters))

            def linearized(values: list[Any], parameters: list[Any], tangents: list[Any]) -> Any:
                results, linear = jax.linearize(lambda *values: flat(*values, *parameters), *values)
                return results, linear(*tangents)

            return _Expressions(jax.make_jaxpr(linearized)(point, parameters, point), terms, names)


def dynamic(coefficients: Coefficients) -> Coefficients:
    """The coefficients on dated terms: the steady state is a constant to the dynamics."""
    return {term: node for term, node in coefficients.items() if term.kind != STEADY}


def incidence_of(rows: Mapping[str, Coefficients], variables: Sequence[str]) -> np.ndarray:
    """Whether each equation holds each variable, at any date."""
    column_of = {name: i for i, name in enumerate(variables)}
    incidence = np.zeros((len(rows), len(variables)), dtype=bool)
    for i, row in enumerate(rows.values()):
        incidence[i, [column_of[term.name] for term in row if term.kind == VARIABLE]] = True
    return incidence


def as_scalar(role: str, name: object, value: Any) -> Any:
    if isinstance(value, bool) or getattr(value, "dtype", None) == np.bool_:
        raise ModelError(
            f"{name!r} in `{role}` is a comparison. Write `left - right`, which is set to zero, "
            "instead of `left == right`."
        )
    if isinstance(value, Dated):
        raise ModelError(f"{name!r} in `{role}` has a date but no name. Write `x[-1].name`.")
    if value is None or isinstance(value, str | tuple | list) or np.shape(value) != ():
        raise ModelError(f"{name!r} in `{role}` must be one number, not {value!r}.")
    return jnp.asarray(value, dtype=float)


@contextmanager
def explained(role: str) -> Iterator[None]:
    """Restate the usual slips in a model's function in the model's terms."""
    try:
        yield
    except DsgeError:
        raise
    except jax.errors.TracerBoolConversionError as error:
        raise ModelError(
            f"`{role}` branches on a variable or parameter (`if`, `and`, `max`, `min`). Use `jnp.where`, "
            "`jnp.maximum` or `jnp.minimum`."
        ) from error
    except (jax.errors.ConcretizationTypeError, jax.errors.TracerArrayConversionError) as error:
        raise ModelError(
            f"`{role}` passes a variable or parameter to `math`, `numpy` or `float`. Use `jax.numpy`, "
            "as in `jnp.log(x.c)`."
        ) from error
    except (TypeError, ArithmeticError) as error:
        hint = ""
        if "xor" in str(error) or "^" in str(error):
            hint = " A power is written `**`, not `^`."
        elif "not callable" in str(error):
            hint = " A lag is written `x[-1].y`, not `x.y(-1)`."
        elif "Dated" in str(error):
            hint = " A date needs a name after it, as in `x[-1].y`."
        raise ModelError(f"`{role}` failed: {error}.{hint}") from error
    except IndexError as error:
        raise ModelError(f"`{role}` failed: {error}. A lag is written `x[-1].y`, not `x.y[-1]`.") from error
