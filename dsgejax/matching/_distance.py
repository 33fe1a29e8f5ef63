"""The weighted gaps between a model's responses and the target's, and their derivatives."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float, Int

from ..core import Floats
from ..linalg import STABLE_RADIUS, solve_stein
from ..model import Model, Structure
from ..solution import Rule, System, forward_matrix, solve_rule
from ._evidence import Evidence

_DIRECTIONS = 8  # derivatives are taken in multiples of this, so that fixing a parameter seldom compiles anew


class Aim(NamedTuple):
    """Which of a layout's responses are matched, to what values, and a square root of their weights."""

    entries: Int[Floats, " matched"]
    values: Float[Floats, " matched"]
    whitener: Float[Floats, "matched matched"]

    @classmethod
    def of(cls, evidence: Evidence, weights: str) -> "Aim":
        return cls(evidence.matched, evidence.values[evidence.matched], evidence.whitener(weights))


class Statistics(Hashable, Protocol):
    """What is matched. It is a key of the compiled code."""

    def of_model(self, structure: Structure, vector: Array, rule: Rule) -> Array: ...


@dataclass(frozen=True)
class Layout:
    """The responses that are computed. Called, it is the log density of an aim as normal around them."""

    rows: tuple[int, ...]
    shocks: tuple[int, ...]
    horizons: tuple[int, ...]

    @classmethod
    def of(cls, model: Model, evidence: Evidence) -> "Layout":
        rows = tuple(model.structure.series[name] for name in evidence.axes.variable)
        return cls(rows, tuple(map(model.shocks.index, evidence.axes.shock)), evidence.axes.horizon)

    def of_model(self, structure: Structure, vector: Array, rule: Rule) -> Float[Array, " response"]:
        system = System.of(structure, rule._replace(on_shocks=rule.on_shocks[:, np.array(self.shocks)]), self.rows)
        return system.responses(self.horizons[-1] + 1)[np.array(self.horizons)].ravel()

    def __call__(
        self, structure: Structure, vector: Float[Array, " parameter"], aim: Aim
    ) -> tuple[Float[Array, ""], Int[Array, ""]]:
        rule = solve_rule(structure, 0, vector)
        gaps = aim.whitener @ (self.of_model(structure, vector, rule)[aim.entries] - aim.values)
        constant = jnp.sum(jnp.log(jnp.diagonal(aim.whitener))) - len(gaps) / 2 * np.log(2 * np.pi)
        return jnp.where(rule.status == 0, constant - gaps @ gaps / 2, -jnp.inf), rule.status


class Measured(NamedTuple):
    responses: Float[np.ndarray, " response"]
    gaps: Float[np.ndarray, " matched"]
    """Weighted, so that the distance is the sum of their squares."""
    jacobian: Float[np.ndarray, "matched estimated"]
    nearness: Float[np.ndarray, " 2"]
    """To indeterminacy and to explosion: each rises as minus the log of the distance to that edge."""
    nearness_slopes: Float[np.ndarray, "2 estimated"]

    @property
    def distance(self) -> float:
        return float(self.gaps @ self.gaps)


class Distance:
    """As a function of the parameters in `names`."""

    def __init__(self, model: Model, names: list[str], layout: Statistics, aim: Aim) -> None:
        self.model = model
        self.names = names
        self.layout = layout
        self.aim = aim
        self._places = [model.structure.parameters.index(name) for name in names]
        self.vector = np.asarray(model.vector())
        self._directions = np.zeros((max(-(-len(names) // _DIRECTIONS), 2) * _DIRECTIONS, len(self.vector)))
        self._directions[np.arange(len(names)), self._places] = 1

    def __call__(self, x: Float[np.ndarray, " estimated"]) -> Measured | None:
        """None where the model has no unique stable solution."""
        vector = self.vector.copy()
        vector[self._places] = x
        values, slopes, status = map(np.asarray, _measure(self.model.structure, self.layout, vector, self._directions))
        slopes = slopes[: len(x)].T
        if status != 0 or not np.isfinite(values.sum() + slopes.sum()):
            return None
        entries, wanted, whitener = map(np.asarray, self.aim)
        gaps = whitener @ (values[entries] - wanted)
        jacobian = whitener @ slopes[entries]
        return Measured(values[:-2], gaps, jacobian, values[-2:], slopes[-2:])


@partial(jax.jit, static_argnums=(0, 1))
def _measure(
    structure: Structure,
    layout: Statistics,
    vector: Float[Array, " parameter"],
    directions: Float[Array, "direction parameter"],
) -> tuple[Float[Array, " output"], Float[Array, "direction output"], Int[Array, ""]]:
    """The responses followed by the two nearnesses, their derivatives along each direction, and the status."""

    def outputs(vector: Array) -> tuple[Array, Array]:
        rule = solve_rule(structure, 0, vector)
        onward = rule.on_states[structure.state_rows] / (STABLE_RADIUS - 1e-7)
        edges = jnp.stack([_log_gain(forward_matrix(structure, 0, rule, vector)), _log_gain(onward)])
        return jnp.concatenate([layout.of_model(structure, vector, rule), edges]), rule.status

    return jax.vmap(lambda way: jax.jvp(outputs, (vector,), (way,), has_aux=True), out_axes=(None, 0, None))(directions)


def _log_gain(matrix: Float[Array, "n n"]) -> Float[Array, ""]:
    """`log sum_k |A^k|^2`, which diverges as a root of `A` nears the unit circle. It has first derivatives only.

    They come from the dual equation, solved once, where forward mode would solve one for each parameter.
    """
    if not len(matrix):
        return jnp.zeros(())
    fixed = lax.stop_gradient(matrix)
    unit = jnp.eye(len(matrix))
    total, dual = jax.vmap(lambda a: solve_stein(a, a.T, unit))(jnp.stack([fixed, fixed.T]))
    return jnp.log(jnp.trace(total)) + 2 * jnp.sum(dual @ fixed @ total * (matrix - fixed)) / jnp.trace(total)
