"""Optimised simple rules."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Labelled, Names, is_traced, listing, split_names
from ..errors import DsgeWarning, RequestError
from ..model import Model, Params
from ..optimize import Bounds
from ..solution import Solution, require_model, solve
from ._caps import checked_caps
from ._objective import Function, checked_params, objective_for, shock_mask
from ._search import Outcome, Search

Starts = int | Sequence[Mapping[str, float]]
_RUNAWAY = 1e3


@dataclass(frozen=True, repr=False)
class OptimizedRule:
    """The best rule found. `model` has its coefficients as defaults."""

    model: Model
    coefficients: dict[str, float]
    loss: float
    variances: dict[str, float]
    """Of the capped variables."""
    converged: bool
    on_edge: bool
    """Whether a better rule would be indeterminate. Rounding the coefficients may then cross the edge."""
    on_bound: tuple[str, ...]
    starts: Labelled
    """Where each start ended, and its loss."""
    evaluations: int

    @property
    def solution(self) -> Solution:
        return solve(self.model)

    def __repr__(self) -> str:
        lines = [f"Optimised rule for {self.model.name}: loss {self.loss:.6g}"]
        for name, value in self.coefficients.items():
            lines.append(f"{name} = {value:.{10 if self.on_edge else 5}g}{' (at a bound)' * (name in self.on_bound)}")
        lines += [f"variance of {name}: {value:.5g}" for name, value in self.variances.items()]
        lines += ["The rule lies on the edge of determinacy."] * self.on_edge
        return "\n  ".join(lines + ["The search did not settle."] * (not self.converged))


def optimize_rule(
    model: Model,
    loss: Function,
    coefficients: Names,
    *,
    params: Params | None = None,
    bounds: Bounds | None = None,
    caps: Mapping[str, float] | None = None,
    shocks: Names | None = None,
    starts: Starts = 4,
    seed: int = 0,
) -> OptimizedRule:
    """The `coefficients` that minimise the unconditional mean of `loss(x, p)`, among determinate rules.

    Args:
        params: other values of the model's parameters, and weights that only the loss reads.
        bounds: `(lower, upper)` by coefficient, with None for no limit.
        caps: the largest variance allowed, by variable or observable.
        shocks: the shocks, or groups of them, that are active; all by default.
        starts: how many (the current values, then random ones), or a list of dicts.
    """
    require_model(model)
    params, caps = checked_params(params), checked_caps(caps)
    require_concrete(params)
    last = model.regime()
    objective = objective_for(last, 0, loss, (), params, caps)
    names = split_names(coefficients, "coefficient")
    search = Search(objective, names, bounds or {}, list(caps.values()), shock_mask(last, shocks, model))
    vector = objective.vector(last, params)
    outcomes = [search.run(vector, x) for x in search.starting_points(vector, starts, seed)]
    best = search.best(outcomes)
    if doubt := doubt_about(best, names):
        warnings.warn(doubt, DsgeWarning, stacklevel=2)

    found = dict(zip(names, best.x.tolist(), strict=True))
    ends = np.array([[*outcome.x, outcome.loss] for outcome in outcomes])
    return OptimizedRule(
        model.with_parameters({name: params[name] for name in params if name in model.parameters} | found),
        found,
        best.loss,
        dict(zip(caps, best.variances.tolist(), strict=True)),
        best.converged,
        best.on_edge,
        tuple(name for name, binds in zip(names, best.at_bound, strict=True) if binds),
        Labelled(ends, {"start": range(len(ends)), "result": [*names, "loss"]}, "starts", "bars"),
        search.evaluations,
    )


def doubt_about(outcome: Outcome, names: Sequence[str]) -> str:
    large = (np.abs(outcome.x) > _RUNAWAY) & ~outcome.at_bound
    if large.any():
        return (
            f"The loss keeps falling as {listing(np.array(names)[large])} grows beyond {_RUNAWAY:g}, so there may be "
            "no best rule. Give `bounds`, or put weight on the instrument."
        )
    return "" if outcome.converged else "The search for the best rule did not settle. Add `starts`, or give `bounds`."


def require_concrete(params: Params) -> None:
    if is_traced(params):
        raise RequestError("A search cannot run under `jit`, `vmap` or `grad`. `expected_loss` at its result can.")
