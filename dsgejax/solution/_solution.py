"""The solved model."""

import html
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Floats, Labelled, Scalar, Status, is_traced, listing
from ..errors import DsgeWarning, RequestError
from ..model import Model, Params, Structure
from . import _diagnosis
from ._dynamics import Dynamics
from ._rule import Rule, joint_status, solve_rules
from ._system import System

if TYPE_CHECKING:
    import pandas as pd


@jax.tree_util.register_pytree_node_class
class Solution:
    """The first-order solution `y = steady state + transition states(-1) + impact e`.

    For a model with breaks, the properties describe the last regime; `regime(name)` gives another. A solution
    passes through `jit`, `vmap` and `grad`.

    Attributes:
        model: what was solved.
        vector, rules, regime_index: all parameters in order, each regime's matrices, and which regime is described.
            They are internal.
    """

    def __init__(self, model: Model, vector: Floats, rules: tuple[Rule, ...], index: int = -1) -> None:
        self.model = model
        self.vector = vector
        self.rules = rules
        self.regime_index = index % len(rules)

    @property
    def parameters(self) -> dict[str, Scalar]:
        """The values at which the model was solved, by name."""
        return self._named(self.model.structure.parameters, self.vector)

    @property
    def status(self) -> Status | Array:
        """A `Status`, or under a JAX transformation its code."""
        code = joint_status(self.rules)
        return code if is_traced(code) or code.ndim else Status(int(code))

    @property
    def steady_state(self) -> dict[str, Scalar]:
        """By name: the variables, then the observables."""
        names, rows = self._series()
        return self._named(names, self.rule.levels[..., rows])

    @property
    def growth(self) -> dict[str, Scalar]:
        """What each level in `steady_state` gains a period. It is zero unless the model has `drift`."""
        names, rows = self._series()
        return self._named(names, self.rule.growth[..., rows])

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
        """The same solution, describing another regime.

        Args:
            name: one of the model's `regimes`.

        Returns:
            A solution whose properties are that regime's.
        """
        if name is None:
            return self
        return Solution(self.model, self.vector, self.rules, self.model.structure.regime_index(name))

    def step(self, state: Array | None, shocks: Floats | None = None) -> tuple[Array, Labelled]:
        """Move on by one period.

        Args:
            state: what the last step returned, or None to begin at the steady state.
            shocks: this period's, in standard deviations and in the order of `model.shocks`; by default none.

        Returns:
            The next state, and this period's levels by variable.

        Example:
            >>> solution = dj.solve(dj.load("small_nk"))
            >>> state, impact = solution.step(None, np.array([1.0, 0.0, 0.0]))
            >>> state, later = solution.step(state)
            >>> later.dims
            ('variable',)
        """
        if self.model.structure.has_drift:
            raise RequestError("In a model with drift the levels depend on the date. Use `dj.simulate`.")
        if shocks is not None and np.shape(shocks) != (len(self.model.shocks),):
            raise RequestError(f"`shocks` needs one number for each of {listing(self.model.shocks)}.")
        names, rows = self._series()
        dynamics = self.dynamics()
        shocks = None if shocks is None else jnp.asarray(shocks, dtype=float)
        state, deviations = dynamics.step(dynamics.rest() if state is None else state, shocks)
        return state, Labelled(self.rule.levels[rows] + deviations, {"variable": names}, "level", "bars")

    def dynamics(self) -> Dynamics[Array]:
        """Internal: the step and the moments of the variables, and then the observables."""
        return System.of(self.model.structure, self.rule, tuple(self._series()[1]))

    @property
    def rule(self) -> Rule:
        """Internal: the matrices of the regime that is described."""
        return self.rules[self.regime_index]

    def _series(self) -> tuple[list[str], np.ndarray]:
        structure = self.model.structure
        exists = structure.exists[self.regime_index]
        shown = {name: row for name, row in structure.series.items() if exists[row] and not name.startswith("_")}
        return list(shown), np.array(list(shown.values()), dtype=int)

    @staticmethod
    def _named(names: Sequence[str], values: Floats) -> dict[str, Scalar]:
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

    def table(self) -> "pd.DataFrame":
        """A row for each variable: its steady state, and its answer to each state and shock."""
        table = self.transition.to_pandas().join(self.impact.to_pandas().add_prefix("e."))
        table.insert(0, "steady state", list(self.steady_state.values()))
        return table

    def _repr_html_(self) -> str | None:
        if np.ndim(self.vector) > 1:
            return None
        return f"<b>{html.escape(self._heading())}</b>{self.table().round(4).to_html(max_rows=40, max_cols=25)}"

    def tree_flatten(self) -> "tuple[tuple[Floats, tuple[Rule, ...]], tuple[_SameStructure, int]]":
        return (self.vector, self.rules), (_SameStructure(self.model), self.regime_index)

    @classmethod
    def tree_unflatten(
        cls, static: "tuple[_SameStructure, int]", leaves: tuple[Floats, tuple[Rule, ...]]
    ) -> "Solution":
        same, index = static
        return cls(same.model, *leaves, index)


class _SameStructure:
    """A model as static data: variants that differ in their default values alone share compiled code."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __hash__(self) -> int:
        return hash(self.model.structure)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameStructure) and self.model.differs_in_values_alone(other.model)


def solve(model: Model, params: Params | None = None, *, check: bool = True) -> Solution:
    """Solve a model to first order around its steady state.

    Args:
        model: any model.
        params: values by name, which override the model's defaults.
        check: whether a failure raises an error. Without it, and always under `jit`, `vmap` or `grad`, a failure
            shows in `status`, and the solution's matrices are NaN.

    Returns:
        The solution, which every analysis takes.

    Raises:
        SolutionError: there is no steady state, or no unique stable solution.

    Example:
        >>> model = dj.load("small_nk")
        >>> dj.solve(model).transition.dims
        ('variable', 'state')
        >>> print(dj.solve(model, {"psi1": 0.5}, check=False).status)
        indeterminate
    """
    require_model(model)
    vector = model.vector(params)
    solution = Solution(model, vector, solve_rules(model.structure, vector))
    if check and not is_traced(solution.rules):
        raise_failure(model.structure, vector, [rule.status for rule in solution.rules])
        for index, rule in enumerate(solution.rules):
            for message in _diagnosis.doubts(model.structure, index, vector) if rule.is_doubtful else ():
                warnings.warn(message, DsgeWarning, stacklevel=2)
    return solution


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        hint = f" Load it first: `dj.load({model!r})`." if isinstance(model, str) else ""
        raise RequestError(f"A Model is needed here, not {type(model).__name__}.{hint}")


def raise_failure(structure: Structure, vector: Floats, statuses: Iterable[Array | int]) -> None:
    for index, status in enumerate(statuses):
        if status != 0:
            raise _diagnosis.explain(structure, index, vector, Status(int(status)))
