"""The solved model."""

import html
import warnings
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Labelled, Status, is_traced, listing
from ..errors import DsgeWarning, RequestError
from ..model import Model, Params, Structure
from . import _diagnosis
from ._rule import Rule, joint_status, solve_rules


@jax.tree_util.register_pytree_node_class
class Solution:
    """The first-order solution `y = steady state + transition states(-1) + impact e`.

    For a model with breaks, the properties describe the last regime; `regime(name)` gives another.
    """

    def __init__(self, model: Model, vector: Any, rules: tuple[Rule, ...], index: int = -1) -> None:
        self.model = model
        self.vector, self.rules, self.regime_index = vector, rules, index % len(rules)

    @property
    def parameters(self) -> dict[str, Any]:
        return self._named(self.model.structure.parameters, self.vector)

    @property
    def status(self) -> Any:
        """A `Status`, or under a JAX transformation its code."""
        code = joint_status(self.rules)
        return code if is_traced(code) or code.ndim else Status(int(code))

    @property
    def steady_state(self) -> dict[str, Any]:
        """By name: the variables, then the observables."""
        names, rows = self._series()
        return self._named(names, self.rule.levels[..., rows])

    @property
    def transition(self) -> Labelled:
        """How each variable answers last period's states."""
        names, rows = self._series()
        states = [str(term.shifted(-1)) for term in self.model.structure.states]
        return Labelled(self.rule.on_states[..., rows, :], {"variable": names, "state": states}, "transition", "bars")

    @property
    def impact(self) -> Labelled:
        """How each variable answers this period's shocks."""
        names, rows = self._series()
        return Labelled(
            self.rule.on_shocks[..., rows, :],
            {"variable": names, "shock": self.model.shocks},
            "impact",
            "bars",
        )

    @property
    def roots(self) -> np.ndarray:
        """The generalized eigenvalues in order of modulus; under discretion, those of the transition."""
        if is_traced(self.vector) or np.ndim(self.vector) > 1:
            raise RequestError("The roots are computed for one solution, outside `jit`, `vmap` and `grad`.")
        structure = self.model.structure
        regime = structure.regimes[self.regime_index]
        if regime.equations.height == regime.equations.width:
            return _diagnosis.roots(regime, _diagnosis.linearization(structure, self.regime_index, self.vector))
        values = np.linalg.eigvals(np.asarray(self.rule.on_states)[structure.state_rows])
        return values[np.argsort(np.abs(values))]

    def regime(self, name: str | None) -> "Solution":
        """The same solution, describing the regime `name`."""
        if name is None:
            return self
        return Solution(self.model, self.vector, self.rules, self.model.structure.regime_index(name))

    @property
    def rule(self) -> Rule:
        return self.rules[self.regime_index]

    def _series(self) -> tuple[list[str], np.ndarray]:
        structure = self.model.structure
        exists = structure.exists[self.regime_index]
        shown = {name: row for name, row in structure.series.items() if exists[row] and not name.startswith("_")}
        return list(shown), np.array(list(shown.values()), dtype=int)

    @staticmethod
    def _named(names: Any, values: Any) -> dict[str, Any]:
        plain = not is_traced(values) and np.ndim(values) == 1
        return dict(zip(names, np.asarray(values).tolist() if plain else jnp.moveaxis(values, -1, 0), strict=True))

    def _heading(self) -> str:
        sizes = (
            f"{len(self.model.variables)} variables, {len(self.model.states)} states, {len(self.model.shocks)} shocks"
        )
        regime = f", regime {self.model.regimes[self.regime_index]}" if self.model.breaks else ""
        return f"Solution of {self.model.name}{regime}: {self.status}; {sizes}"

    def __repr__(self) -> str:
        return f"Solution of {self.model.name} (traced)" if is_traced(self.vector) else self._heading()

    def table(self) -> Any:
        table = self.transition.to_pandas().join(self.impact.to_pandas().add_prefix("e."))
        table.insert(0, "steady state", list(self.steady_state.values()))
        return table

    def _repr_html_(self) -> str | None:
        if np.ndim(self.vector) > 1:
            return None
        return f"<b>{html.escape(self._heading())}</b>{self.table().round(4).to_html(max_rows=40, max_cols=25)}"

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self.vector, self.rules), (_SameStructure(self.model), self.regime_index)

    @classmethod
    def tree_unflatten(cls, static: Any, leaves: Any) -> "Solution":
        return cls(static[0].model, leaves[0], leaves[1], static[1])


class _SameStructure:
    """A model as static data: variants that differ in their default values alone share compiled code."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __hash__(self) -> int:
        return hash(self.model.structure)

    def __eq__(self, other: object) -> bool:
        shared = ("structure", "sample", "shock_groups", "_priors", "name")
        return isinstance(other, _SameStructure) and all(
            getattr(self.model, name) is getattr(other.model, name) for name in shared
        )


def solve(model: Model, params: Params | None = None, *, check: bool = True) -> Solution:
    """Solve `model` to first order, at its defaults overridden by `params`.

    Failure raises a `SolutionError`. With `check=False`, and always under `jit`, `vmap` or `grad`, it shows
    in `status` instead, and the solution's matrices are NaN.
    """
    require_model(model)
    vector = model.vector(params)
    solution = Solution(model, vector, solve_rules(model.structure, vector))
    if check and not is_traced(solution.rules):
        raise_failure(model.structure, vector, [rule.status for rule in solution.rules])
        for index, rule in enumerate(solution.rules):
            if names := _diagnosis.runaway_logarithms(model.structure, index, vector, np.asarray(rule.levels)):
                message = (
                    f"The steady state of {listing(names)} runs off to minus infinity, as the logarithm of zero does. "
                    "Its value and responses mean nothing. Write that variable in levels."
                )
                warnings.warn(message, DsgeWarning, stacklevel=2)
    return solution


def require_model(model: Any) -> None:
    if not isinstance(model, Model):
        hint = f" Load it first: `dj.load({model!r})`." if isinstance(model, str) else ""
        raise RequestError(f"A Model is needed here, not {type(model).__name__}.{hint}")


def raise_failure(structure: Structure, vector: Any, statuses: list[Array]) -> None:
    for index, status in enumerate(statuses):
        if status != 0:
            raise _diagnosis.explain(structure, index, vector, Status(int(status)))
