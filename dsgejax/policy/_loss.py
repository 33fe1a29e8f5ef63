"""The expected loss of a solved model."""

import warnings
from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Floats, Names, Scalar, compiled, is_traced, unknown_name
from ..errors import DsgeWarning, RequestError
from ..model import Discount, Loss, Parameters, Params
from ..solution import Rule, Solution, require_linear
from ._objective import Objective, checked_params, objective_for, shock_mask, visible_parameters


class _Start(NamedTuple):
    states: Array
    discount: Array


def expected_loss(
    solution: Solution,
    loss: Loss | None = None,
    *,
    params: Params | None = None,
    shocks: Names | None = None,
    initial: Mapping[str, Scalar] | None = None,
    discount: Discount | Scalar | None = None,
) -> Array:
    """The unconditional mean of a loss. It works under `jit`, `vmap` and `grad`.

    Args:
        solution: from `solve`.
        loss: `(x, p) -> one period's loss`; by default that of the model's optimal policy.
        params: weights that only the loss reads.
        shocks: the shocks, or groups of them, that are active; all by default.
        initial: last period's states, as deviations by name. The result is then `1 - discount` times the expected
            discounted sum from there. States left out are zero, so a commitment starts from scratch unless its
            multipliers are given.
        discount: for `initial`; by default that of the optimal policy.

    Returns:
        One number, which is infinite if the loss holds a variable with a unit root.

    Raises:
        ModelError: the loss is not a sum of squares with weights of zero or more.

    Example:
        >>> solution = dj.solve(dj.load("small_nk"))
        >>> round(float(dj.expected_loss(solution, lambda x, p: x.z**2)), 3)  # sd_z^2 / (1 - rho_z^2)
        0.26
    """
    require_solution(solution)
    model = solution.model
    params = checked_params(params)
    for name in params.keys() & model.parameters.keys():
        raise RequestError(f"{name!r} is a parameter of the model. Set it in `dj.solve`, not here.")
    objective = objective_for(model, solution.regime_index, loss, (), params)
    vector = objective.extend(solution.vector, params)
    start = None
    if initial is not None:
        start = _start(objective, vector, initial, discount)
    elif discount is not None:
        raise RequestError("`discount` needs a state to start from. For the steady state, pass `initial={}`.")
    value, weights = _evaluate(objective, solution.rule, vector, shock_mask(model, shocks), start)
    if not is_traced(value) and solution.rule.status == 0:
        objective.require_convex(weights)
        if np.isinf(value):
            warnings.warn("The loss is infinite: it holds a variable with a unit root.", DsgeWarning, stacklevel=2)
    return value


def require_solution(solution: object, nonlinear: bool = False) -> None:
    if not isinstance(solution, Solution):
        raise RequestError(f"A Solution is needed here, not {type(solution).__name__}. Get one from `dj.solve`.")
    if np.ndim(solution.vector) > 1:
        raise RequestError("This takes one solution at a time. Call it inside `jax.vmap`.")
    if not nonlinear:
        require_linear(solution.model, solution.method)


def _start(
    objective: Objective, vector: Floats, initial: Mapping[str, Scalar], discount: Discount | Scalar | None
) -> _Start:
    names = list(map(str, objective.system.states))
    if not isinstance(initial, Mapping):
        raise RequestError(f"`initial` must be a dict of states by name, not {type(initial).__name__}.")
    for name in initial.keys() - set(names):
        raise unknown_name("state", name, names)
    definition = objective.structure.regimes[objective.index].definition
    if discount is None:
        discount = definition.policy.discount if definition.policy else 1.0
    if isinstance(discount, str) or callable(discount):
        p = Parameters(visible_parameters(definition, dict(zip(objective.names, vector, strict=True))))
        discount = p[discount] if isinstance(discount, str) else discount(p)
    if not is_traced(discount) and not 0 < discount < 1:
        raise RequestError(f"A loss from an `initial` state needs a `discount` between 0 and 1, not {discount:g}.")
    states = jnp.array([initial.get(name, 0.0) for name in names], dtype=float)
    return _Start(states, jnp.asarray(discount, dtype=float))


@compiled
def _evaluate(
    objective: Objective, rule: Rule, vector: Floats, mask: Floats, start: _Start | None
) -> tuple[Array, Array]:
    """The loss, and the weights of its squares."""
    forms = objective.forms(rule, vector)
    if start is None:
        value = forms.expect(objective.system.covariance(rule, mask))[0]
    else:
        squares, means = objective.system.discounted(rule, mask, *start)
        value = forms.level + forms.slopes @ means + jnp.sum(forms.weights * squares)
    return jnp.where(forms.is_convex, value, jnp.nan), forms.weights
