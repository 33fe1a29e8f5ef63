"""The steady state by itself, with the shocks at zero or held at other values."""

import dataclasses
from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..core import Floats, Scalar, Status, compiled, is_traced
from ..errors import RequestError
from ..model import SHOCK, Dated, Definition, Equations, Parameters, Structure, Values
from ._diagnosis import explain
from ._rule import status_before_solving


def resting_levels(
    structure: Structure, vector: Floats, shocks: Float[Floats, " shock"], check: bool
) -> tuple[Float[Floats, " variable"], Int[Array, ""]]:
    """The steady state of a model without breaks, and its status. With `check`, a failure raises outside `jit`."""
    if check and structure.has_drift:
        raise RequestError("A model with drift has no steady state. Give every variable in `start` and in `end`.")
    if is_traced(shocks) or np.any(shocks):
        held = structure.remember("held shocks", lambda: _with_held_shocks(structure))
        structure, vector = held, (jnp if is_traced((vector, shocks)) else np).concatenate([vector, shocks])
    levels, status = _rest(structure, vector)
    if is_traced(levels):
        return levels, status
    if check and not is_traced(status) and status != 0:
        raise explain(structure, 0, vector, Status.NO_STEADY_STATE)
    return np.asarray(levels), status


def stated_levels(definition: Definition) -> Values:
    """A definition's closed form and its guess together, as the guess for a model that is derived from it."""

    def guess(p: Parameters) -> dict[str, Scalar | str]:
        sources = [item(p) if callable(item) else item or {} for item in (definition.guess, definition.steady_state)]
        return {**sources[0], **sources[1]}

    return guess


def named_residuals(equations: Equations, x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
    own = equations(x, e, p)
    return dict(own) if isinstance(own, Mapping) else {f"equation {i + 1}": row for i, row in enumerate(own)}


@compiled
def _rest(structure: Structure, vector: Floats) -> tuple[Array, Array]:
    regime = structure.regimes[0]
    linear = regime.linearize(vector)
    return linear.levels[: len(regime.variables)], status_before_solving(regime, linear)


def _with_held_shocks(structure: Structure) -> Structure:
    """The model whose shocks are further parameters. A closed form assumes that they are zero, so it is a guess."""
    ((name, old),) = structure.definitions.items()
    levels = {shock: f"_level of {shock}" for shock in structure.shocks}

    def equations(x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
        def read(shock: str) -> Array:
            return p[levels[shock]] if shock in levels else jnp.zeros(())

        return named_residuals(
            old.equations, x, Dated(lambda term: read(term.name), SHOCK, old.shocks + old.silenced_shocks), p
        )

    new = dataclasses.replace(
        old,
        equations=equations,
        parameters={**old.parameters, **{level: level for level in levels.values()}},
        steady_state=None,
        guess=stated_levels(old),
        former_equations=(),
    )
    return Structure({name: new}, [*structure.parameters, *levels.values()])
