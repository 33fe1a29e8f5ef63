"""Ramsey policy on the nonlinear model: its equations, and the planner's first-order conditions."""

import dataclasses

import jax
import jax.numpy as jnp
from jax import Array

from ..core import Names, Scalar, choose, listing
from ..errors import ModelError, RequestError
from ..model import SHOCK, STEADY, VARIABLE, Dated, Discount, Loss, Model, Parameters, Structure, Term, as_scalar
from ..solution import named_residuals, require_model, stated_levels
from ._variants import last_definition
from ._welfare import discount_in


def ramsey_policy(model: Model, utility: Loss, discount: Discount, *, drop: Names) -> Model:
    """`model` with a planner who commits to maximising the discounted sum of `utility(x, p)`.

    The planner faces the nonlinear equations, so the result can be solved at any order and under perfect foresight.
    The multipliers start at their steady state, which is the timeless perspective. Set them to zero in `start` for a
    planner without past promises.

    Args:
        model: one without breaks, under a rule.
        utility: `(x, p) -> one period's utility`, in levels.
        discount: a number, a parameter's name or a function of `p`.
        drop: the equations that set the instruments until now.

    Returns:
        A model like any other, with a variable `multiplier_<name>` for each equation that is kept. The search for its
        steady state begins at the one that `model` states or guesses.
    """
    require_model(model)
    old = last_definition(model)
    if model.breaks or old.policy is not None or old.decisions or old.drift or old.complementarities:
        raise RequestError(
            "Ramsey policy needs a model under a rule, without breaks, drift, information lags or complementarities."
        )
    if not callable(utility):
        raise ModelError(f"`utility` must be a function `(x, p) -> number`, not {type(utility).__name__}.")
    dropped = choose("equation", drop, model.equations)
    multipliers = {name: f"multiplier_{name}" for name in model.equations if name not in dropped}
    if clash := [name for name in multipliers.values() if name in old.variables]:
        raise ModelError(f"The variable {listing(clash)} has the name of a multiplier. Rename it.")
    shifts = {0, *(term.shift for term in model.structure.regimes[0].traced.residuals.terms if term.kind == VARIABLE)}

    def equations(x: Dated, e: Dated, p: Parameters) -> dict[str, Scalar]:
        def note(term: Term) -> Array:
            shifts.add(term.shift)
            return x[term.name]

        utility(Dated(note, VARIABLE, old.variables), p)

        def terms_of(period: int, today: dict[str, Array]) -> Array:
            """One period's part of the Lagrangian, in which today's variables are those of `today`."""

            def read(term: Term) -> Array:
                if term.kind == STEADY:
                    return x.ss[term.name]
                return today[term.name] if term.shift == 0 else x[term.shift][term.name]

            then = Dated(read, VARIABLE, old.variables, period)
            shocks = Dated(lambda term: e[term.shift][term.name], SHOCK, old.shocks + old.silenced_shocks, period)
            residuals = named_residuals(old.equations, then, shocks, p)
            total = as_scalar("utility", "utility", utility(then, p))
            for name, multiplier in multipliers.items():
                total += x[period][multiplier] * residuals[name]
            return jnp.asarray(discount_in(discount, p), float) ** period * total

        slopes = jax.grad(lambda today: sum(terms_of(-shift, today) for shift in sorted(shifts)))
        conditions = slopes({name: x[name] for name in old.variables})
        kept = {name: row for name, row in named_residuals(old.equations, x, e, p).items() if name in multipliers}
        return kept | {f"optimal {name}": conditions[name] for name in old.variables}

    new = dataclasses.replace(
        old,
        equations=equations,
        variables=(*old.variables, *multipliers.values()),
        steady_state=None,
        guess=stated_levels(old),
        former_equations=(),
    )
    return model.restructure(Structure({model.regimes[0]: new}, list(model.parameters)), None)
