"""What an analysis is: a function of one solution, which `Request` runs once or over many draws."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..core import Device, Floats
from ..model import Structure
from ..solution import (
    Expanding,
    Expansion,
    Method,
    Moments,
    Nonlinear,
    Rule,
    Solution,
    System,
    expand,
    joint_status,
    solve_rules,
)
from ._evaluate import over_draws

Inputs = TypeVar("Inputs")
Values = TypeVar("Values")
_Taken = TypeVar("_Taken", contravariant=True)
_Given = TypeVar("_Given", covariant=True)

Outcome = tuple[Array, Array | int]
"""An analysis's values and its status."""


class Solved(NamedTuple):
    """A solution's arrays alone, or those of many along a leading axis."""

    vector: Float[Floats, "*draw parameter"]
    rules: tuple[Rule, ...]
    expansion: Expansion | None = None
    """The rule beyond first order, if it has been found already."""

    @classmethod
    def of(cls, solution: Solution) -> "Solved":
        return cls(solution.vector, solution.rules, solution.expansion)


class Analysis(Hashable, Protocol[_Taken, _Given]):
    """Write it as a frozen dataclass, whose fields decide what is compiled.

    What may change without compiling again comes in `inputs`: arrays, in any nesting.
    """

    def __call__(self, solved: Solved, inputs: _Taken, key: Array, /) -> tuple[_Given, Array | int]:
        """The values for one solution, and a `Status`. `key` is for whatever is random."""


@dataclass(frozen=True)
class Rows:
    """Some rows of one regime's solution."""

    structure: Structure
    regime: int
    places: tuple[int, ...]
    method: Method = field(default_factory=Method)

    @property
    def is_linear(self) -> bool:
        return self.method.is_linear(self.structure)

    def dynamics(self, solved: Solved) -> System:
        return System.of(self.structure, solved.rules[self.regime], self.places)

    def nonlinear(self, solved: Solved) -> tuple[Nonlinear, Array | int]:
        """The dynamics of a method that is not linear, and their status."""
        levels, expansion = solved.rules[self.regime].levels, solved.expansion
        if expansion is None and self.method.order > 1:
            expansion = expand(Expanding(self.structure, self.method.order), solved.vector, levels)
        dynamics = self.method.dynamics(self.structure, solved.vector, levels, expansion, self.places)
        return dynamics, 0 if expansion is None else expansion.status

    def moments(self, solved: Solved, lags: int, smoothing: float | None) -> tuple[Moments, Array | int]:
        dynamics, status = (self.dynamics(solved), 0) if self.is_linear else self.nonlinear(solved)
        return dynamics.moments(lags, smoothing), status

    def padded(self, values: Array, filler: float = 0.0) -> Array:
        """Values by row in their last axis, followed by a `filler` for each constraint."""
        widths = [(0, 0)] * (values.ndim - 1) + [(0, len(self.structure.constraints))]
        return jnp.pad(values, widths, constant_values=filler)

    def levels(self, solved: Solved) -> Float[Array, " row"]:
        return solved.rules[self.regime].levels[np.array(self.places, dtype=int)]


@dataclass(frozen=True)
class Slice(Generic[Inputs]):
    """`width` of an analysis's values, from a place that comes with its inputs."""

    whole: Analysis[Inputs, Array]
    width: int

    def __call__(self, solved: Solved, inputs: tuple[Inputs, int], key: Array) -> Outcome:
        own, first = inputs
        values, status = self.whole(solved, own, key)
        return lax.dynamic_slice(values.ravel(), (first,), (self.width,)), status


class Given(NamedTuple, Generic[Inputs]):
    """What is the same at every draw."""

    inputs: Inputs
    seed: Array | np.int64


def run(
    analysis: Analysis[Inputs, Values], given: Given[Inputs], solved: Solved, number: Array | int = 0
) -> tuple[Values, Array]:
    """The values at draw `number`, which are NaN unless the status is zero."""
    values, status = analysis(solved, given.inputs, jax.random.fold_in(jax.random.key(given.seed), number))
    unsolved = joint_status(solved.rules)
    status = jnp.where(unsolved != 0, unsolved, status)
    return jax.tree.map(lambda part: jnp.where(status == 0, part, jnp.nan), values), status


def solve_each(structure: Structure, vectors: Float[np.ndarray, "draw parameter"], device: Device) -> Solved:
    return Solved(vectors, over_draws(_solve, structure, (), vectors, device))


def _solve(structure: Structure, _: tuple[()], vector: Array) -> tuple[Rule, ...]:
    return solve_rules(structure, vector)
