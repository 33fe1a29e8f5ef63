"""How nearly a perturbation solves the model's nonlinear equations."""

import itertools
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Float

from ..core import Device, Labelled, require_count
from ..errors import RequestError
from ..model import Period, Structure
from ..solution import Dynamics, Expanding, Method, Pruned, Unpruned, constants_of, equations_of, expand
from ._analysis import Outcome, Solved
from ._bands import BANDS, Bands
from ._request import Approach, Request, Subject

_BURN_IN = 100
# With more shocks ahead than this, the rule of degree five has too many nodes.
_MOST_FOR_DEGREE_FIVE = 15


def euler_errors(
    subject: Subject,
    periods: int = 200,
    *,
    order: int | None = None,
    pruning: bool | None = None,
    bands: Bands = BANDS,
    device: Device | None = None,
) -> Labelled:
    """The error in each nonlinear equation along a simulated path, by which to judge the order of a solution.

    Expectations are taken by quadrature. An error is a share of the mean size of one side of its equation: 0.001 in
    `c^-sigma = beta E R c(+1)^-sigma` is a thousandth of marginal utility. Every order meets the same shocks.

    Args:
        subject: a model, a solution, a mode, a fit or other draws.
        periods: the length of the path.
        order, pruning: as in `solve`; by default the solution's own.
        bands: the probabilities of equal-tailed bands over draws, or None for every draw by itself.
        device: how draws are spread, and their memory budget.

    Returns:
        By equation and error: the "mean" and the "largest" absolute one. It is NaN where the path leaves an equation
        undefined. Draws add the dimension "statistic" in front.
    """
    asked = Request(subject, None, bands, device, Approach(order, pruning))
    if asked.model.constraints:
        raise RequestError("These errors are those of a smooth rule. Use `model.without_constraints()`.")
    equations_of(asked.structure)
    shocks = np.random.default_rng(0).normal(
        size=(_BURN_IN + require_count("periods", periods), len(asked.model.shocks))
    )
    coords = {"equation": asked.model.equations, "error": ("mean", "largest")}
    return asked.result(_Errors(asked.structure, asked.method), jnp.asarray(shocks), coords, "equation error", "bars")


@dataclass(frozen=True)
class _Errors:
    structure: Structure
    method: Method

    def __call__(self, solved: Solved, shocks: Float[Array, "period shock"], key: Array) -> Outcome:
        structure, levels = self.structure, solved.rules[0].levels
        equations = equations_of(structure)
        rule, status = solved.expansion or expand(Expanding(structure, self.method.order), solved.vector, levels)
        pruned = Pruned(rule.rows(equations.state_columns), rule)
        dynamics: Dynamics[Array] = pruned if self.method.pruning else Unpruned(pruned)
        constants = constants_of(structure, solved.vector, levels)
        rest = equations.at_rest(constants).now

        # A column that holds a forecast is replaced, where it is led, by what then comes about.
        ahead = np.array([max(term.shift, 0) for term in equations.columns])
        sources = [equations.columns.index(term._replace(shift=min(term.shift, 0))) for term in equations.columns]
        nodes, weights = _quadrature((ahead.max() + 1) * pruned.shocks)

        def errors(state: Array, before: Array, now: Array, shock: Array) -> tuple[Array, Array]:
            def at_node(node: Array) -> tuple[Array, Array]:
                future = lax.scan(dynamics.step, state, node.reshape(ahead.max() + 1, pruned.shocks))[1]
                period = Period(rest + before, rest + now, rest + future[ahead, np.array(sources)], shock)
                return equations(period, constants), equations.magnitudes(period, constants)

            residuals, sizes = jax.vmap(at_node)(jnp.asarray(nodes))
            return jnp.abs(weights @ residuals), sizes.mean(axis=0) / 2

        def step(state: Array, shock: Array) -> tuple[Array, tuple[Array, Array]]:
            state, now = dynamics.step(state, shock)
            return state, (state, now)

        states, path = lax.scan(step, dynamics.rest(), shocks)[1]
        periods = states[_BURN_IN:], path[_BURN_IN - 1 : -1], path[_BURN_IN:], shocks[_BURN_IN:]
        found, sizes = lax.map(lambda period: errors(*period), periods)
        size = sizes.mean(axis=0)
        relative = (found / jnp.where(size > 1e-12, size, 1.0))[:, : len(structure.regimes[0].traced.equations)]
        return jnp.stack([relative.mean(axis=0), relative.max(axis=0)], axis=1), status


def _quadrature(count: int) -> tuple[Float[np.ndarray, "node shock"], Float[np.ndarray, " node"]]:
    """Stroud's monomial rules for independent standard normals: of degree five, or for many shocks of degree three."""
    axes = np.vstack([np.eye(count), -np.eye(count)])
    if count > _MOST_FOR_DEGREE_FIVE:
        return np.sqrt(count) * axes, np.full(len(axes), 1 / len(axes))
    corners = [first + second for first, second in itertools.combinations(axes, 2) if first @ second == 0]
    spread = count + 2
    nodes = np.vstack([np.zeros(count), np.sqrt(spread) * axes, *(np.sqrt(spread / 2) * item for item in corners)])
    weights = [2 / spread, (4 - count) / (2 * spread**2), 1 / spread**2]
    return nodes, np.repeat(weights, [1, len(axes), len(corners)])
