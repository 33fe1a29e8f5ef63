"""Optimised simple rules."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..core import Labelled, Names, is_traced, listing, split_names
from ..errors import DsgeWarning, RequestError
from ..model import Loss, Model, Params
from ..optimize import Bounds
from ..solution import Solution, require_model, solve
from ._caps import checked_caps
from ._objective import checked_params, objective_for, shock_mask
from ._search import Outcome, Search, Starts
from ._welfare import Welfare
from ._welfare_objective import WelfareObjective, maximize

_RUNAWAY = 1e3


@dataclass(frozen=True, repr=False)
class OptimizedRule:
    """The best rule found. Every analysis takes it in place of a solution.

    Attributes:
        model: with the rule's coefficients as its defaults.
        coefficients, loss: the best values by name, and the mean loss at them.
        variances: of the capped variables.
        converged: whether the search settled.
        on_edge: whether a better rule would be indeterminate. Rounding the coefficients may then cross the edge.
        on_bound: the coefficients that lie on a bound.
        starts: by start and result, where each search ended, and its loss.
        evaluations: of the loss and its gradient, in all the searches.
        welfare: if that was maximised, its value. `loss` is then its negative.
    """

    model: Model
    coefficients: dict[str, float]
    loss: float
    variances: dict[str, float]
    converged: bool
    on_edge: bool
    on_bound: tuple[str, ...]
    starts: Labelled
    evaluations: int
    welfare: float | None = None

    @property
    def solution(self) -> Solution:
        """The model solved under the rule."""
        return solve(self.model)

    def __repr__(self) -> str:
        result = f"loss {self.loss:.6g}" if self.welfare is None else f"welfare {self.welfare:.10g}"
        lines = [f"Optimised rule for {self.model.name}: {result}"]
        for name, value in self.coefficients.items():
            lines.append(f"{name} = {value:.{10 if self.on_edge else 5}g}{' (at a bound)' * (name in self.on_bound)}")
        lines += [f"variance of {name}: {value:.5g}" for name, value in self.variances.items()]
        lines += ["The rule lies on the edge of determinacy."] * self.on_edge
        return "\n  ".join(lines + ["The search did not settle."] * (not self.converged))


def optimize_rule(
    model: Model,
    loss: Loss | Welfare,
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
        model: with the rule among the equations of its last regime.
        loss: `(x, p) -> one period's loss`; or a `Welfare`, which is maximised at second order.
        coefficients: the parameters to choose.
        params: other values of the model's parameters, and weights that only the loss reads.
        bounds: `(lower, upper)` by coefficient, with None for no limit.
        caps: the largest variance allowed, by variable or observable.
        shocks: the shocks, or groups of them, that are active; all by default.
        starts: how many (the current values, then random ones), or a list of dicts.
        seed: of the random starts.

    Returns:
        The best rule. A search that does not settle, or whose coefficients grow without limit, gives a warning.

    Raises:
        SolutionError: no start is determinate, or no rule keeps within the caps.

    Example:
        >>> loss = lambda x, p: x.pi**2 + 0.1 * x.r**2
        >>> best = dj.optimize_rule(dj.load("small_nk"), loss, "psi1", bounds={"psi1": (1, 3)}, starts=1)
        >>> best.coefficients, best.on_bound
        ({'psi1': 3.0}, ('psi1',))
    """
    require_model(model)
    params = checked_params(params)
    caps = checked_caps(caps)
    require_concrete(params)
    last = model.regime()
    names = split_names(coefficients, "coefficient")
    mask = shock_mask(last, shocks, model)
    if isinstance(loss, Welfare):
        silent = [name for name, is_active in zip(last.shocks, mask, strict=True) if not is_active]
        judged = last.without_shocks(*silent) if silent else last
        measure = WelfareObjective(judged, loss, list(caps))
        search = Search(measure, names, bounds or {}, list(caps.values()), mask[mask > 0])
        outcomes, best = maximize(measure, search, np.asarray(last.vector(params)), starts, seed)
    else:
        objective = objective_for(last, 0, loss, (), params, caps)
        search = Search(objective, names, bounds or {}, list(caps.values()), mask)
        vector = np.asarray(objective.vector(last, params))
        outcomes = [search.run(vector, x) for x in search.starting_points(vector, starts, seed)]
        best = search.best(outcomes)
    if doubt := doubt_about(best, names):
        warnings.warn(doubt, DsgeWarning, stacklevel=2)

    found = dict(zip(names, best.coefficients.tolist(), strict=True))
    ends = np.array([[*outcome.coefficients, outcome.loss] for outcome in outcomes])
    return OptimizedRule(
        model=model.with_parameters({name: params[name] for name in params if name in model.parameters} | found),
        coefficients=found,
        loss=best.loss,
        variances=dict(zip(caps, best.variances.tolist(), strict=True)),
        converged=best.converged,
        on_edge=best.on_edge,
        on_bound=tuple(name for name, binds in zip(names, best.at_bound, strict=True) if binds),
        starts=Labelled(ends, {"start": range(len(ends)), "result": [*names, "loss"]}, "starts", "bars"),
        evaluations=search.evaluations,
        welfare=-best.loss if isinstance(loss, Welfare) else None,
    )


def doubt_about(outcome: Outcome, names: Sequence[str]) -> str:
    """What to warn of; empty if the search can be trusted."""
    large = (np.abs(outcome.coefficients) > _RUNAWAY) & ~outcome.at_bound
    if large.any():
        return (
            f"The loss keeps falling as {listing(np.array(names)[large])} grows beyond {_RUNAWAY:g}, so there may be "
            "no best rule. Give `bounds`, or put weight on the instrument."
        )
    return "" if outcome.converged else "The search for the best rule did not settle. Add `starts`, or give `bounds`."


def require_concrete(params: Params) -> None:
    if is_traced(params):
        raise RequestError("A search cannot run under `jit`, `vmap` or `grad`. `expected_loss` at its result can.")
