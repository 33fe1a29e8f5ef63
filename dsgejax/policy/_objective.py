"""A loss, and the series whose variances matter beside it, as quadratic forms in dated variables."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, Names, Scalar, is_traced, listing, split_names, unknown_name
from ..errors import ModelError, RequestError
from ..linalg import largest
from ..model import (
    STEADY,
    VARIABLE,
    Dated,
    Definition,
    Loss,
    Model,
    Parameters,
    Params,
    Structure,
    Term,
    as_number,
    as_scalar,
    explained,
)
from ..solution import Rule
from ._covariance import Covariance, TermSystem

Function: TypeAlias = Callable[[Dated, Parameters], Scalar]
"""`(x, p) -> an expression`."""
Series: TypeAlias = Names | Mapping[str, Function | str]
"""Variables or observables; or, by the names to show, those or functions."""


class Forms(NamedTuple):
    """With `z` the terms' deviations, the loss is `level + slopes z + z' weights z` and the series are `loadings z`."""

    level: Float[Array, ""]
    slopes: Float[Array, " term"]
    weights: Float[Array, "term term"]
    loadings: Float[Array, "series term"]

    @property
    def is_convex(self) -> Array:
        shifted = self.weights + (1e-12 * largest(self.weights) + 1e-300) * jnp.eye(len(self.weights))
        return jnp.all(jnp.isfinite(jnp.linalg.cholesky(jax.lax.stop_gradient(shifted))))

    def expect(self, covariance: Covariance) -> tuple[Float[Array, ""], Float[Array, " series"]]:
        """The mean of the loss and the variance of each series."""
        variances = jax.vmap(lambda row: covariance.mean_of(jnp.outer(row, row)))(self.loadings)
        return self.level + covariance.mean_of(self.weights), variances


class Assessment(NamedTuple):
    loss: Float[Array, ""]
    variances: Float[Array, " series"]
    weights: Float[Array, "term term"]


class Objective:
    """The forms of one regime. Its parameter vector is the model's, followed by the weights in `extra`."""

    def __init__(
        self,
        structure: Structure,
        index: int,
        loss: Loss,
        series: Sequence[tuple[str, Function | str]],
        extra: Sequence[str],
    ) -> None:
        self.structure = structure
        self.index = index
        self.series = [name for name, _ in series]
        self.names = (*structure.parameters, *extra)
        regime = structure.regimes[index]
        self._definition = regime.definition
        self._variables = dict.fromkeys(regime.variables)
        self._functions = [loss, *(as_function(structure, index, item) for _, item in series)]

        found: dict[Term, None] = {}
        self.parameters_read: set[str] = set()

        def probe(value: Array) -> None:
            def read(term: Term) -> Array:
                found[term] = None
                return value

            self._call(read, dict.fromkeys(self.names, value), self.parameters_read)

        with explained("loss"):
            jax.eval_shape(probe, 0.0)
        for name in set(extra) - self.parameters_read:
            raise unknown_name("parameter", name, structure.parameters)
        self.terms = [term for term in found if term.kind == VARIABLE]
        if not self.terms:
            raise ModelError("The loss holds no variable. Write it like `lambda x, p: x.pi**2 + x.y**2`.")
        self.system = TermSystem(structure, self.terms)

    def forms(self, rule: Rule, vector: Float[Floats, " parameter"]) -> Forms:
        """Second-order in the loss and first-order in the series, around the steady state."""
        values = dict(zip(self.names, vector, strict=True))

        def evaluate(deviations: Array) -> Array:
            def read(term: Term) -> Array:
                level = rule.levels[self.structure.series[term.name]]
                return level if term.kind == STEADY else level + deviations[self.terms.index(term)]

            return self._call(read, values, set())

        zero = jnp.zeros(len(self.terms))
        weights = jax.jacfwd(jax.jacfwd(lambda deviations: evaluate(deviations)[0]))(zero) / 2
        slopes = jax.jacfwd(evaluate)(zero)
        return Forms(evaluate(zero)[0], slopes[0], weights, slopes[1:])

    def assess(self, rule: Rule, vector: Float[Array, " parameter"], mask: Float[Array, " shock"]) -> Assessment:
        """The mean loss and the variances, under the shocks that `mask` leaves active."""
        forms = self.forms(rule, vector)
        return Assessment(*forms.expect(self.system.covariance(rule, mask)), forms.weights)

    def vector(self, model: Model, params: Params) -> Float[Floats, " parameter"]:
        own = model.vector({name: value for name, value in params.items() if name in model.parameters})
        return self.extend(own, params)

    def extend(self, own: Float[Floats, " own"], params: Params) -> Float[Floats, " parameter"]:
        """The model's own parameters, followed by the weights that only the loss reads."""
        extra = {name: params[name] for name in self.names[len(own) :]}
        if is_traced((own, extra)):
            return jnp.concatenate([own, jnp.array(list(extra.values()), dtype=float)])
        return np.concatenate([own, [as_number(name, value) for name, value in extra.items()]])

    def require_convex(self, weights: Float[Floats, "term term"]) -> None:
        if not np.isfinite(weights).all() or not np.any(weights):
            raise ModelError("The loss has no squares at these parameter values: its weights are zero or undefined.")
        values, vectors = np.linalg.eigh(weights)
        if values[0] < -1e-12 * np.abs(weights).max():
            falling = [term for term, part in zip(self.terms, vectors[:, 0], strict=True) if abs(part) > 0.05]
            raise ModelError(
                f"The loss is not positive semidefinite, because of {listing(falling)}. "
                "Write it as a sum of squares with weights of zero or more."
            )

    def _call(self, read: Callable[[Term], Array], values: Mapping[str, Array], seen: set[str]) -> Array:
        """The loss and then each series. The parameters that they read are added to `seen`."""
        x = Dated(read, VARIABLE, self._variables)
        p = Parameters(_Watched(visible_parameters(self._definition, values), seen))
        roles = [("loss", "loss"), *(("variables", name) for name in self.series)]
        return jnp.stack([as_scalar(*role, f(x, p)) for role, f in zip(roles, self._functions, strict=True)])


class _Watched(dict[str, Array]):
    """Notes which parameters are read, so that a misspelt weight does not pass unnoticed."""

    def __init__(self, values: Mapping[str, Array], seen: set[str]) -> None:
        super().__init__(values)
        self._seen = seen

    def __getitem__(self, name: str) -> Array:
        self._seen.add(name)
        return super().__getitem__(name)


def objective_for(
    model: Model, index: int, loss: Loss | None, series: Series, params: Params, capped: Iterable[str] = ()
) -> Objective:
    """Its series are the `capped` ones, then `series`. Kept, so that asking again finds the compiled code."""
    structure = model.structure
    policy = structure.regimes[index].definition.policy
    if loss is None and policy is None:
        raise RequestError("The model has no optimal policy, so pass a `loss`, as in `lambda x, p: x.pi**2 + x.y**2`.")
    function = require_loss(policy.loss if loss is None and policy else loss)
    named = (*((name, name) for name in capped), *named_series(series).items())
    extra = tuple(sorted(params.keys() - model.parameters.keys()))
    return structure.remember(
        ("objective", index, function, named, extra),
        lambda: Objective(structure, index, function, named, extra),
    )


def checked_params(params: Params | None) -> dict[str, Scalar]:
    if params is not None and not hasattr(params, "keys"):
        raise RequestError(f"Parameters are passed as a dict by name, not as {type(params).__name__}.")
    return {} if params is None else dict(params)


def require_loss(loss: Loss | None) -> Loss:
    if not callable(loss):
        raise ModelError(f"The loss must be a function `(x, p) -> number`, not {type(loss).__name__}.")
    return loss


def named_series(series: Series) -> dict[str, Function | str]:
    return dict(series) if isinstance(series, Mapping) else {name: name for name in split_names(series, "variable")}


def as_function(structure: Structure, index: int, item: Function | str) -> Function:
    """A variable or an observable, given by name, as a function of `(x, p)`."""
    regime = structure.regimes[index]
    observables = regime.definition.observables
    if callable(item):
        return item
    if item in regime.variables:
        return lambda x, p: x[item]
    if observables is not None and item in regime.traced.observables:
        return lambda x, p: observables(x, p)[item]
    raise unknown_name("variable", item, [*regime.variables, *regime.traced.observables])


def visible_parameters(definition: Definition, values: Mapping[str, Array]) -> dict[str, Array]:
    """What `p` holds: all the values, those under the regime's own names, and the derived ones."""
    own = {name: values[source] for name, source in definition.parameters.items()}
    derived = definition.derived(Parameters(own)) if definition.derived else {}
    found = {name: own[item] if isinstance(item, str) else jnp.asarray(item) for name, item in derived.items()}
    return {**values, **own, **found}


def shock_mask(model: Model, shocks: Names | None, whole: Model | None = None) -> np.ndarray:
    """One for each shock that is named, itself or by its group; all by default. `model` is a regime of `whole`."""
    known = (whole or model).shocks
    if shocks is None:
        return np.ones(len(model.shocks))
    names = [shocks] if isinstance(shocks, str) and shocks in model.shock_groups else split_names(shocks, "shock")
    active: set[str] = set()
    for name in names:
        if name not in known and name not in model.shock_groups:
            raise unknown_name("shock", name, [*known, *model.shock_groups])
        active.update([name] if name in known else model.shock_groups[name])
    return np.array([name in active for name in model.shocks], dtype=float)
