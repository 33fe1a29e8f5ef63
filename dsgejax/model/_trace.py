"""Tracing a definition's functions into residuals and their sparse derivatives at the steady state."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.extend.core import ClosedJaxpr, jaxpr_as_fun

from ..core import Scalar, listing, unknown_name
from ..errors import DsgeError, ModelError
from ._constraints import bounds_of, conditions_of
from ._definition import Definition
from ._graph import REAL, Form, Graph, Node, ancestors
from ._views import SHOCK, STEADY, VARIABLE, Dated, Equations, Loss, Parameters, Term, Values

Coefficients = dict[Term, Node]
_Name = TypeVar("_Name", str, Term)
_Flat = Callable[[Sequence[Array], Sequence[Array]], Sequence[Array]]
"""From the values of some terms and of the parameters to those of some expressions."""


class Row(NamedTuple):
    """An expression's value at some point, and its derivative there in each term that it holds."""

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
    former_equations: list[dict[str, Row]]
    observables: dict[str, Row]
    error_sd: dict[str, Node]
    marginal_loss: dict[Term, Row]
    """The derivative of a policy's loss in each of its terms."""
    discount: Node | None
    residuals: "Expressions[str]"
    observed: "Expressions[str] | None"
    """The equations and the observables as functions, of which `equations` and `observables` are the steady state."""
    conditions: "Expressions[str] | None"
    """For each constraint in turn, whether it is violated and whether it is released, as one or zero."""
    bounds: dict[str, Node]
    """For each complementarity in turn, its lower and its upper bound."""

    @property
    def used(self) -> set[str]:
        """The variables that the equations read."""
        return {term.name for term in self.residuals.terms if term.kind == VARIABLE}


def trace(definition: Definition, graph: Graph, inputs: Mapping[str, Node]) -> Traced:
    """Trace `definition` into `graph`, with the model's parameters at the nodes `inputs`."""
    tracer = _Tracer(definition, graph, {name: inputs[source] for name, source in definition.parameters.items()})
    derived = tracer.constants("derived", definition.derived)
    if clash := [name for name in derived if name in tracer.parameters]:
        raise ModelError(f"`derived` returns {listing(clash)}, which is also a parameter. Keep one of the two.")
    tracer.parameters.update(derived)
    zero = graph.constant(0.0)
    switches = (*definition.lifted_constraints, *definition.constraints)
    if clash := [name for name in switches if name in tracer.parameters]:
        raise ModelError(f"The constraint {listing(clash)} has the name of a parameter. Rename one of the two.")
    tracer.parameters.update(dict.fromkeys(switches, zero))

    given = tracer.constants("steady_state", definition.steady_state, VARIABLE, definition.variables)
    guess = tracer.constants("guess", definition.guess, VARIABLE, definition.variables)
    free = [name for name in definition.variables if name not in given]
    equations = tracer.expressions("equations", definition.equations)

    # A model in deviations needs no search: zero solves it whatever the parameters.
    steady_state = dict.fromkeys(free, zero) | given
    unknowns: dict[str, Node] = {}
    residuals = equations.at_rest(steady_state)
    is_solved = all(row.value.equals(0) for row in residuals.values())
    if definition.drift:
        _require_linear_in(free, equations, steady_state)
    elif not is_solved or any(not guess[name].equals(0) for name in free if name in guess):
        unknowns = {name: Node(REAL) for name in free}
        steady_state = unknowns | given
        residuals = equations.at_rest(steady_state) if free else residuals

    observed = None
    if definition.observables is not None:
        observe = definition.observables
        observed = tracer.expressions("observables", lambda x, e, p: observe(x, p))
    observables = {} if observed is None else observed.at_rest(steady_state)
    errors = tracer.constants("measurement_errors", definition.measurement_errors, "observable", observables)
    kept = {name: row for name, row in observables.items() if name not in definition.dropped_observables}

    former = definition.former_equations if unknowns else ()
    marginal_loss, discount = {}, None
    if (policy := definition.policy) is not None:
        marginal_loss = tracer.gradient_rows("loss", policy.loss, steady_state)
        rate = policy.discount
        discount = tracer.constants("discount", lambda p: {"discount": rate(p) if callable(rate) else rate})["discount"]
    return Traced(
        graph=graph,
        unknowns=unknowns,
        guess=guess,
        steady_state=steady_state,
        derived=derived,
        equations=residuals,
        former_equations=[tracer.expressions("equations", old).at_rest(steady_state) for old in former],
        observables=kept,
        error_sd=errors,
        marginal_loss=marginal_loss,
        discount=discount,
        residuals=equations,
        observed=observed,
        conditions=tracer.expressions("constraints", conditions_of(definition)) if definition.constraints else None,
        bounds=tracer.constants("complementarities", bounds_of(definition, equations.names)),
    )


@dataclass(frozen=True)
class Expressions(Generic[_Name]):
    """A model's function as traced once. Its linearisation and its nonlinear residuals are both read from this."""

    graph: Graph
    jaxpr: ClosedJaxpr
    """From (terms, parameters, tangents of the terms) to (values, their tangents)."""
    parameters: list[Node]
    terms: list[Term]
    names: list[_Name]

    def at(self, value_of: Callable[[Term], Node], binding: Sequence[Node] = ()) -> dict[_Name, Row]:
        """Each expression's value and derivatives, where each term has the value that `value_of` gives.

        `binding` says whether each constraint binds. By default none does.
        """
        inputs: list[Node] = [*self.parameters[: len(self.parameters) - len(binding)], *binding]
        directions: list[Form] = [{term: self.graph.constant(1.0)} for term in self.terms]
        results = self.graph.run(self.jaxpr, [*map(value_of, self.terms), *inputs, *directions])
        count = len(self.names)
        return {
            name: Row(value, cast(Coefficients, form) if isinstance(form, dict) else {})
            for name, value, form in zip(self.names, _nodes(results[:count]), results[count:], strict=True)
        }

    def at_rest(self, steady_state: Mapping[str, Node]) -> dict[_Name, Row]:
        """The same, with every variable at its steady state and every shock at zero."""
        return self.at(lambda term: self.graph.constant(0.0) if term.kind == SHOCK else steady_state[term.name])


class _Tracer:
    def __init__(self, definition: Definition, graph: Graph, parameters: dict[str, Node]) -> None:
        self.definition = definition
        self.graph = graph
        self.parameters = parameters
        self._variables = dict.fromkeys(definition.variables)
        self._shocks = dict.fromkeys(definition.shocks + definition.silenced_shocks)

    def constants(
        self, role: str, source: Values | None, kind: str = "", known: Collection[str] | None = None
    ) -> dict[str, Node]:
        """The values of a dict, or of a function of `p` that gives one. A text stands for that parameter."""
        if source is None:
            return {}
        names: list[str] = []

        def evaluate(values: list[Array]) -> list[Array]:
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
        return dict(zip(names, _nodes(self.graph.run(jaxpr, list(self.parameters.values()))), strict=True))

    def expressions(self, role: str, function: Equations) -> Expressions[str]:
        terms, names, evaluate = self._discover(role, function)
        return self._linearize(role, evaluate, terms, names)

    def gradient_rows(self, role: str, function: Loss, steady_state: Mapping[str, Node]) -> dict[Term, Row]:
        terms, _, evaluate = self._discover(role, lambda x, e, p: {role: function(x, p)})
        gradient = jax.grad(lambda values, parameters: evaluate(values, parameters)[0])
        rows = self._linearize(role, gradient, terms, terms).at_rest(steady_state)
        return {term: row for term, row in rows.items() if term.kind == VARIABLE}

    def _discover(self, role: str, function: Equations) -> tuple[list[Term], list[str], _Flat]:
        """Run `function` once to learn which dated terms it reads and what it returns."""
        found: dict[Term, None] = {}

        def call(read: Callable[[Term], Array], parameters: Sequence[Array]) -> dict[str, Array]:
            def shock(term: Term) -> Array:
                return jnp.zeros(()) if term.name in self.definition.silenced_shocks else read(term)

            p = Parameters(dict(zip(self.parameters, parameters, strict=True)))
            result = function(Dated(read, VARIABLE, self._variables), Dated(shock, SHOCK, self._shocks), p)
            if isinstance(result, list | tuple):
                result = {f"equation {i + 1}": item for i, item in enumerate(result)}
            if not isinstance(result, Mapping):
                raise ModelError(f"`{role}` must return a dict of expressions by name, not {type(result).__name__}.")
            return {str(name): as_scalar(role, name, item) for name, item in result.items()}

        names: list[str] = []

        def probe(value: Array) -> None:
            names.extend(call(lambda term: found.setdefault(term) or value, [value] * len(self.parameters)))

        with explained(role):
            jax.make_jaxpr(probe)(REAL)
        terms = list(found)

        def evaluate(values: Sequence[Array], parameters: Sequence[Array]) -> list[Array]:
            return list(call(dict(zip(terms, values, strict=True)).__getitem__, parameters).values())

        return terms, names, evaluate

    def _linearize(self, role: str, evaluate: _Flat, terms: list[Term], names: list[_Name]) -> Expressions[_Name]:
        point, parameters = [REAL] * len(terms), [REAL] * len(self.parameters)
        with explained(role):
            flat = jaxpr_as_fun(jax.make_jaxpr(evaluate)(point, parameters))

            def linearized(
                values: list[Array], parameters: list[Array], tangents: list[Array]
            ) -> tuple[list[Array], list[Array]]:
                results, linear = jax.linearize(lambda *values: flat(*values, *parameters), *values)
                return results, linear(*tangents)

            jaxpr = jax.make_jaxpr(linearized)(point, parameters, point)
        return Expressions(self.graph, jaxpr, list(self.parameters.values()), terms, names)


def _require_linear_in(free: Sequence[str], equations: Expressions[str], steady_state: Mapping[str, Node]) -> None:
    """Without a search, a level that is not given is taken as zero. That is harmless only where no slope needs it."""
    levels = {name: Node(REAL) for name in free}
    rows = equations.at_rest({**steady_state, **levels}) if free else {}
    needed = set(ancestors([node for row in rows.values() for node in row.coefficients.values()]))
    if lacking := [name for name, node in levels.items() if node in needed]:
        raise ModelError(
            f"With `drift`, give the `steady_state` of {listing(lacking)}: the equations are not linear in it."
        )


def _nodes(results: Sequence[Node | Form]) -> list[Node]:
    """Results that depend on no tangent."""
    return cast(list[Node], results)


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


def as_scalar(role: str, name: object, value: Scalar) -> Array:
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
