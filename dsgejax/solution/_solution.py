"""The solved model."""

import html
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, TypeVar, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Floats, Labelled, Scalar, Status, compiled, is_traced, listing
from ..errors import DsgeWarning, RequestError
from ..model import Model, Params, Structure
from . import _diagnosis
from ._dynamics import Dynamics
from ._higher_order import Expanding, Expansion, columns_of, equations_of, expand, expansion_error
from ._method import LOOK_AHEAD, Method, Nonlinear, pruned_system
from ._piecewise import PiecewiseState
from ._polynomial import polynomial_table
from ._regimes import spell_error
from ._rule import Rule, joint_status, solve_rules
from ._system import System

if TYPE_CHECKING:
    import pandas as pd

_State = TypeVar("_State")
_Leaves = tuple[Floats, tuple[Rule, ...], Expansion | None]


@jax.tree_util.register_pytree_node_class
class Solution:
    """The solution `y = steady state + transition states(-1) + impact e`, and beyond first order its further terms.

    For a model with breaks, the properties describe the last regime; `regime(name)` gives another. For one with
    constraints, they describe the regime in which none binds. A solution passes through `jit`, `vmap` and `grad`.

    Attributes:
        model: what was solved.
        vector, rules, regime_index: all parameters in order, each regime's matrices, and which regime is described.
            They are internal.
        method, expansion: how it was solved, and beyond first order the rule. They are internal too.
    """

    def __init__(
        self,
        model: Model,
        vector: Floats,
        rules: tuple[Rule, ...],
        index: int = -1,
        method: Method | None = None,
        expansion: Expansion | None = None,
    ) -> None:
        self.model = model
        self.vector = vector
        self.rules = rules
        self.regime_index = index % len(rules)
        self.method = method or Method()
        self.expansion = expansion

    @property
    def order(self) -> int:
        """Of the perturbation: 1, 2 or 3."""
        return self.method.order

    @property
    def parameters(self) -> dict[str, Scalar]:
        """The values at which the model was solved, by name."""
        return self._named(self.model.structure.parameters, self.vector)

    @property
    def status(self) -> Status | Array:
        """A `Status`, or under a JAX transformation its code."""
        code = joint_status(self.rules)
        if self.expansion is not None:
            code = jnp.where(code == 0, self.expansion.status, code)
        return code if is_traced(code) or code.ndim else Status(int(code))

    @property
    def steady_state(self) -> dict[str, Scalar]:
        """By name: the variables, then the observables."""
        names, rows = self._series()
        return self._named(names, self.rule.levels[..., rows])

    @property
    def stochastic_steady_state(self) -> dict[str, Scalar]:
        """Where the pruned solution comes to rest if shocks are expected and none arrives; NaN for what drifts."""
        if self.expansion is None:
            return self.steady_state
        names, rows = self._series()
        settle: Callable[[Expansion], Array] = partial(_risky_shifts, (self.model.structure, tuple(rows.tolist())))
        for _ in range(np.ndim(self.vector) - 1):
            settle = jax.vmap(settle)
        return self._named(names, self.rule.levels[..., rows] + settle(self.expansion))

    @property
    def derivatives(self) -> dict[str, Labelled]:
        """The rule's derivatives in `z`, which is last period's states as deviations and then this period's shocks.

        Up to the order, `y = steady state + first z + (second z z + risk) / 2 + third z z z / 6 + risk_slope z / 2`.
        """
        names, rows = self._series()
        structure = self.model.structure
        states = structure.states
        parts = {"first": jnp.concatenate([self.rule.on_states, self.rule.on_shocks], axis=-1)}
        if self.expansion is not None:
            states = equations_of(structure).states
            parts = {name: part for name, part in self.expansion.rule._asdict().items() if part is not None}
            rows = columns_of(structure, tuple(rows))
        inputs = [*(str(term.shifted(-1)) for term in states), *(f"e.{name}" for name in structure.shocks)]
        axis = np.ndim(self.vector) - 1
        found = {}
        for name, part in parts.items():
            coords = dict.fromkeys(("input", "second_input", "third_input")[: part.ndim - axis - 1], inputs)
            found[name] = Labelled(jnp.take(part, rows, axis), {"variable": names, **coords}, name, "bars")
        return found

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
        index = self.model.structure.regime_index(name)
        return Solution(self.model, self.vector, self.rules, index, self.method, self.expansion)

    def solved_at(self, vector: Floats) -> "Solution":
        """Internal: the same model and method at another `vector` of parameters. Nothing is checked."""
        return _solved(self.model, vector, self.method, self.regime_index)

    def step(self, state: _State | None, shocks: Floats | None = None) -> tuple[_State, Labelled]:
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
        dynamics = cast(Dynamics[_State], self.dynamics())
        shocks = None if shocks is None else jnp.asarray(shocks, dtype=float)
        state, deviations = dynamics.step(dynamics.rest() if state is None else state, shocks)
        if isinstance(state, PiecewiseState) and not is_traced(state) and (status := int(state.spells.status)):
            culprit = self.model.constraints[int(state.spells.culprit)]
            raise spell_error(status, culprit, "In this period", self.method.look_ahead)
        levels = jnp.pad(self.rule.levels[rows], (0, len(self.model.constraints))) + deviations
        return state, Labelled(levels, {"variable": [*names, *binding_names(self.model)]}, "level", "bars")

    def dynamics(self) -> System | Nonlinear:
        """Internal: the step and the moments of the variables, the observables, and then whether constraints bind."""
        structure, rows = self.model.structure, tuple(self._series()[1].tolist())
        if self.method.is_linear(structure):
            return System.of(structure, self.rule, rows)
        return self.method.dynamics(structure, self.vector, self.rule.levels, self.expansion, rows)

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
        order = f", order {self.order}" if self.order > 1 else ""
        return f"Solution of {self.model.name}{regime}{order}: {self.status}; {sizes}"

    def __repr__(self) -> str:
        return f"Solution of {self.model.name} (traced)" if is_traced(self.vector) else self._heading()

    def table(self) -> "pd.DataFrame":
        """A row for each variable: its steady state, and its answer to each state and shock.

        Beyond first order, the columns are those of a polynomial: the correction for risk, and each product.
        """
        if self.expansion is not None:
            return polynomial_table(self.derivatives, self.steady_state)
        table = self.transition.to_pandas().join(self.impact.to_pandas().add_prefix("e."))
        table.insert(0, "steady state", list(self.steady_state.values()))
        return table

    def _repr_html_(self) -> str | None:
        if np.ndim(self.vector) > 1:
            return None
        return f"<b>{html.escape(self._heading())}</b>{self.table().round(4).to_html(max_rows=40, max_cols=25)}"

    def tree_flatten(self) -> "tuple[_Leaves, tuple[_SameStructure, int, Method]]":
        return (self.vector, self.rules, self.expansion), (_SameStructure(self.model), self.regime_index, self.method)

    @classmethod
    def tree_unflatten(cls, static: "tuple[_SameStructure, int, Method]", leaves: _Leaves) -> "Solution":
        same, index, method = static
        vector, rules, expansion = leaves
        return cls(same.model, vector, rules, index, method, expansion)


class _SameStructure:
    """A model as static data: variants that differ in their default values alone share compiled code."""

    def __init__(self, model: Model) -> None:
        self.model = model

    def __hash__(self) -> int:
        return hash(self.model.structure)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameStructure) and self.model.differs_in_values_alone(other.model)


def solve(
    model: Model,
    params: Params | None = None,
    *,
    order: int = 1,
    pruning: bool = True,
    look_ahead: int = LOOK_AHEAD,
    check: bool = True,
) -> Solution:
    """Solve a model by perturbation around its steady state.

    Args:
        model: any model.
        params: values by name, which override the model's defaults.
        order: 1, 2 or 3.
        pruning: beyond first order, whether analyses drop the terms that arise beyond the order, which keeps paths
            stable. Each of them can say otherwise.
        look_ahead: for a model with constraints, the periods within which every spell must be expected to end.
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
    require_model(model, constrained=True)
    vector = model.vector(params)
    solution = _solved(model, vector, Method(order, pruning, look_ahead))
    if check and not is_traced(solution.rules):
        raise_failure(model.structure, vector, [rule.status for rule in solution.rules])
        if solution.expansion is not None and not is_traced(solution.expansion) and int(solution.expansion.status):
            raise expansion_error(Expanding(model.structure, order), vector, solution.rule.levels)
        for index, rule in enumerate(solution.rules):
            for message in _diagnosis.doubts(model.structure, index, vector) if rule.is_doubtful else ():
                warnings.warn(message, DsgeWarning, stacklevel=2)
    return solution


def _solved(model: Model, vector: Floats, method: Method, index: int = -1) -> Solution:
    structure = model.structure
    is_expanded = not method.is_linear(structure) and method.order > 1
    rules = solve_rules(structure, vector)
    expansion = expand(Expanding(structure, method.order), vector, rules[0].levels) if is_expanded else None
    return Solution(model, vector, rules, index, method, expansion)


@compiled
def _risky_shifts(shown: tuple[Structure, tuple[int, ...]], expansion: Expansion) -> Array:
    system = pruned_system(shown[0], expansion, shown[1])
    stable = system.stable_part()
    return jnp.where(system.has_unit_root(shaken=False), jnp.nan, stable.step(stable.settled(), None)[1])


def binding_names(model: Model) -> list[str]:
    """What results call the series that are one while each constraint binds."""
    return [f"binds.{name}" for name in model.constraints]


def require_linear(model: Model, method: Method) -> None:
    require_model(model)
    if method.order > 1:
        raise RequestError(
            f"This is defined for a linear solution, and has no meaning for one of order {method.order}. "
            "Use `order=1` for the first-order result."
        )


def require_model(model: object, constrained: bool = False) -> None:
    """Raise unless it is a model, and one without constraints unless the caller can deal with the `constrained`."""
    if isinstance(model, Model) and model.constraints and not constrained:
        raise RequestError(
            f"This works on the linear solution, which would ignore the constraint {listing(model.constraints)}. "
            "If that is what you want, use `model.without_constraints()`."
        )
    if not isinstance(model, Model):
        hint = f" Load it first: `dj.load({model!r})`." if isinstance(model, str) else ""
        raise RequestError(f"A Model is needed here, not {type(model).__name__}.{hint}")


def raise_failure(structure: Structure, vector: Floats, statuses: Iterable[Array | int]) -> None:
    for index, status in enumerate(statuses):
        if status != 0:
            raise _diagnosis.explain(structure, index, vector, Status(int(status)))
