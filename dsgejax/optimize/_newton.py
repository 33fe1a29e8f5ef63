"""One descent towards a root of some equations, by Newton's method or by Levenberg and Marquardt's."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..linalg import largest, select

_STALLED = 1e12
# The least damping keeps a step finite, and short, where the Jacobian is singular.
_LEAST_DAMPING = 1e-9
_LONGEST_LOG_STEP = 3.0


class Evaluation(NamedTuple):
    """The equations at one point."""

    unknowns: Float[Array, " unknown"]
    residuals: Float[Array, " equation"]
    jacobian: Float[Array, "equation unknown"]
    reach: Float[Array, "equation unknown"]
    """What the Jacobian would be in absolute value if no terms cancelled, as `x(t)` and `x(t-1)` do."""
    sizes: Float[Array, " equation"]
    """Of each equation's terms, in the equation's own units."""
    tolerated: Float[Array, " equation"]
    """Relative residuals by a laxer measure, which picks the best point if there is no root."""

    @classmethod
    def blank(cls, height: int, width: int) -> "Evaluation":
        by_row, matrix = np.zeros(height), np.zeros((height, width))
        return cls(*map(jnp.asarray, (np.zeros(width), by_row, matrix, matrix, by_row, by_row)))

    @property
    def relative(self) -> Float[Array, " equation"]:
        """The residuals as shares of the sizes. No change of units moves them."""
        return jnp.where(self.residuals == 0, 0.0, jnp.abs(self.residuals) / self.sizes)

    def natural_units(self) -> Float[Array, " unknown"]:
        """For each unknown, the least change that would be as large as the terms of one of its equations.

        An equation whose terms are all zero takes its size from the unknowns in it that have a unit already.
        """
        reach = jnp.nan_to_num(self.reach, nan=0.0, posinf=0.0)

        def spread(state: tuple[Array, Array]) -> tuple[Array, Array]:
            units, _ = state
            sizes = jnp.where(self.sizes > 0, self.sizes, reach @ units)[:, None]
            found = jnp.min(jnp.where((sizes > 0) & (reach > 0), sizes / reach, jnp.inf), axis=0, initial=jnp.inf)
            is_new = (units == 0) & (found > 0) & jnp.isfinite(found)
            return jnp.where(is_new, found, units), is_new.any()

        first = jnp.zeros_like(self.unknowns), jnp.array(True)
        units, _ = lax.while_loop(lambda state: state[1] & (state[0] == 0).any(), spread, first)
        return jnp.where(units > 0, units, jnp.where(self.unknowns == 0, 1.0, jnp.abs(self.unknowns)))

    def row_scales(self, units: Float[Array, " unknown"]) -> Float[Array, " equation"]:
        scales = self.sizes + self.reach @ units
        return jnp.where(scales > 0, scales, 1.0)

    def scaled_jacobian(self, units: Float[Array, " unknown"]) -> Float[Array, "equation unknown"]:
        return self.jacobian * units / self.row_scales(units)[:, None]


Equations = Callable[[Array], Evaluation]


class Method(NamedTuple):
    """How one descent goes."""

    damped: Array
    """Whether a failed step is bent towards the gradient, and not just shortened."""
    in_logs: Array
    """Whether positive unknowns move by factors, and so stay positive."""
    plain_units: Array
    """Whether an unknown's least unit is one, and not its natural unit at the start."""
    remaining: Array
    """The share of the start's residuals that it aims to leave."""
    rows: Array
    columns: Array
    """Which equations count, and which unknowns move."""
    most_steps: Array


class Descent(NamedTuple):
    steps: Array
    caution: Array
    point: Evaluation
    least_units: Array
    aim: Array


def descend_to_root(equations: Equations, start: Float[Array, " unknown"], method: Method) -> Descent:
    """Go on until the residuals come no nearer to their aim.

    The start is evaluated as if it were a step, since each place that calls `equations` adds to the compile time.
    """
    in_logs = (start > 0) & method.in_logs & method.columns
    counted = method.rows[:, None] & method.columns

    def step(state: Descent) -> Descent:
        point, caution = state.point, state.caution
        is_first = state.steps == 0
        units = jnp.maximum(jnp.abs(point.unknowns), jnp.where(in_logs, 0.0, state.least_units))
        scales = point._replace(reach=jnp.where(counted, point.reach, 0.0)).row_scales(units)
        before = jnp.where(method.rows, (point.residuals - state.aim) / scales, 0.0)
        jacobian = jnp.where(counted, point.jacobian * units / scales[:, None], 0.0)
        move = _damped_step(jacobian, before, _LEAST_DAMPING + jnp.where(method.damped, 1e-3 * caution, 0.0))
        move = jnp.where(method.damped, move, move / (1 + caution)) * method.columns
        factors = jnp.exp(jnp.clip(move, -_LONGEST_LOG_STEP, _LONGEST_LOG_STEP))
        moved = jnp.where(in_logs, point.unknowns * factors, point.unknowns + units * move)
        trial = equations(jnp.where(is_first, start, moved))

        after = jnp.where(method.rows, (trial.residuals - state.aim) / scales, 0.0)
        # An undefined derivative makes the misfit NaN, which is never less.
        misfit = after @ after + 0 * jnp.sum(jnp.where(counted, trial.jacobian, 0.0))
        earlier = before @ before
        accept = is_first | (misfit < earlier)
        is_exact = jnp.all(jnp.abs(trial.residuals) <= 1e-15 * trial.sizes)
        finished = jnp.where(accept, is_exact | jnp.where(is_first, jnp.isnan(misfit), misfit < 4e-32), earlier < 1e-24)
        caution = jnp.where(accept, jnp.where(caution > 0.1, caution / 8, 0.0), 3 * caution + 1)
        return Descent(
            steps=state.steps + 1,
            caution=jnp.where(finished, jnp.inf, caution),
            point=select(accept, trial, point),
            least_units=lax.cond(is_first & ~method.plain_units, trial.natural_units, lambda: state.least_units),
            aim=jnp.where(is_first, trial.residuals * method.remaining, state.aim),
        )

    height, width = counted.shape
    first = Descent(jnp.array(0), jnp.zeros(()), Evaluation.blank(height, width), jnp.ones(width), jnp.zeros(height))
    return lax.while_loop(lambda state: (state.steps < method.most_steps) & (state.caution < _STALLED), step, first)


def worst(residuals: Array) -> Array:
    return largest(jnp.where(jnp.isnan(residuals), jnp.inf, residuals))


def _damped_step(jacobian: Array, residuals: Array, damping: Array) -> Array:
    """Minimise `|J step + residuals|^2 + |damping step|^2`."""
    size = jacobian.shape[1]
    top = jnp.column_stack([jacobian, -residuals])
    triangle = jnp.linalg.qr(jnp.vstack([top, damping * jnp.eye(size, size + 1)]), mode="r")
    return jax.scipy.linalg.solve_triangular(triangle[:size, :size], triangle[:size, size])
