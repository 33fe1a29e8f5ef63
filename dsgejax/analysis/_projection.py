"""The arithmetic of a forecast: its mean, its spread, and the shocks that meet its conditions."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from ..core import Floats, first_failure
from ..filtering import final_state, observable_places, run_filter, trend
from ..linalg import deviations, largest, pseudo_inverse, square_root
from ..model import Structure
from ..solution import Dynamics, System, coast, follow, responses, solve_rule
from ._analysis import Outcome, Solved
from ._history import SMOOTHED, path_values
from ._request import UNREACHABLE
from ._sample import Evidence, Sweep


class Plan(NamedTuple):
    """A forecast's series are `rows` and then every shock; `shown` and `cells` point into them."""

    structure: Structure
    regime: int
    rows: tuple[int, ...]
    shown: tuple[int, ...]
    horizon: int
    history: int
    cells: tuple[tuple[int, int], ...] = ()
    """The period and series of each condition."""
    controls: tuple[int, ...] = ()
    """The shocks that bring the conditions about."""
    news: Structure | None = None
    """If those are announced, the model in which they can be."""

    @property
    def reach(self) -> int:
        """The number of periods up to the last condition."""
        return max((period + 1 for period, _ in self.cells), default=0)


@dataclass(frozen=True)
class Projection:
    plan: Plan
    drawing: bool

    def __call__(self, solved: Solved, inputs: tuple[Evidence, Floats], key: Array) -> Outcome:
        evidence, targets = inputs
        return forecast_values(Sweep(solved, evidence, self.plan.structure), targets, key, self.plan, self.drawing)


def forecast_values(sweep: Sweep, targets: Floats, key: Array, plan: Plan, drawing: bool) -> tuple[Array, Array]:
    """One drawn path, or else the means and the standard deviations; and the status."""
    solved, evidence = sweep.solved, sweep.evidence
    structure, horizon, reach = plan.structure, plan.horizon, plan.reach
    rule = solved.rules[plan.regime]
    count = len(structure.shocks)
    state, covariance, status = origin(sweep, plan)
    system = System.of(structure, rule, plan.rows)
    system = system._replace(
        on_states=jnp.pad(system.on_states, ((0, count), (0, 0))),
        on_shocks=jnp.vstack([system.on_shocks, np.eye(count)]),
    )
    rows = np.array(plan.rows, dtype=int)
    timeline = sweep.timeline(plan.rows)
    gained = trend(timeline.growth, horizon, timeline.origin + len(sweep.data))
    levels = evidence.levels(rule.levels[rows], structure, plan.rows) + gained
    levels = jnp.pad(levels, ((0, 0), (0, count)))
    mean = levels + coast(system, state, horizon)
    effects = responses(system, np.eye(count), horizon)
    # By period and series, the loadings on the doubt about the state and on the shocks of the conditioned periods.
    on_state = system.from_state(square_root(covariance), horizon)
    on_early = _delayed(effects, reach)
    error_sd = jnp.tile(jnp.pad(rule.error_sd @ observable_places(structure, plan.rows), (0, count)), (horizon, 1))
    if plan.cells:
        cells = tuple(np.array(plan.cells).T)
        scale = jnp.sqrt(jnp.sum(on_early[cells] ** 2, axis=1) + jnp.sum(on_state[cells] ** 2, axis=1) + 1e-300)
        by_surprise, reached = _steering(_delayed(effects[..., np.array(plan.controls)], reach), cells, scale)
        by_plan = by_surprise
        if plan.news is not None:
            announced, news_status = _announced_responses(solved, plan)
            by_plan, reached = _steering(announced, cells, scale)
            status = first_failure((status != 0, status), (news_status != 0, news_status))
        mean += by_plan @ (targets - mean[cells])
        on_state -= by_plan @ on_state[cells]
        on_early -= by_surprise @ on_early[cells]
        status = first_failure((status != 0, status), (~reached, UNREACHABLE))
        error_sd = error_sd.at[cells].set(0.0)
    loadings = jnp.concatenate([on_state, on_early], axis=-1)
    if drawing:
        values = (mean + _noise(system, loadings, error_sd, plan, key))[None]
    else:
        later = jnp.pad(jnp.cumsum(jnp.sum(effects**2, axis=-1), axis=0), ((reach, 0), (0, 0)))[:horizon]
        variance = jnp.sum(loadings**2, axis=-1) + later + error_sd**2
        values = jnp.stack([mean, deviations(variance)])
    if plan.history:
        before = past(sweep, key, plan)
        values = jnp.concatenate([jnp.stack([before, 0 * before])[: len(values)], values], axis=1)
    values = values[..., np.array(plan.shown)]
    return values[0] if drawing else values, status


def origin(sweep: Sweep, plan: Plan) -> tuple[Float[Array, " state"], Float[Array, "state state"], Int[Array, ""]]:
    """The last state's mean and covariance, about the steady state of the forecast's regime."""
    structure, rules = plan.structure, sweep.solved.rules
    mean, covariance = final_state(run_filter(sweep.timeline(), sweep.gains, sweep.data).end)
    last = int(sweep.evidence.regimes()[-1])
    rows = structure.state_rows
    in_both = structure.exists[last, rows] & structure.exists[plan.regime, rows]
    return mean + in_both * (rules[last].levels - rules[plan.regime].levels)[rows], covariance, sweep.gains.status


def _delayed(effects: Float[Array, "period series shock"], periods: int) -> Float[Array, "period series early"]:
    """By period and series, the answer to each shock of each of the first `periods`."""
    lags = np.arange(len(effects))[:, None] - np.arange(periods)
    table = effects[np.maximum(lags, 0)] * (lags >= 0)[..., None, None]
    return jnp.swapaxes(table, 1, 2).reshape(*effects.shape[:2], periods * effects.shape[2])


def _steering(
    effects: Float[Array, "period series early"], cells: tuple[np.ndarray, ...], scale: Float[Array, " cell"]
) -> tuple[Float[Array, "period series cell"], Bool[Array, ""]]:
    """How every series answers a wish to move each conditioned cell by one, and whether all wishes are met."""
    matrix = effects[cells] / scale[:, None]
    inverse = pseudo_inverse(matrix, 1e-9)
    return effects @ (inverse / scale), largest(matrix @ inverse - jnp.eye(len(matrix))) < 1e-6


def _announced_responses(solved: Solved, plan: Plan) -> tuple[Array, Array]:
    """Like `_delayed` for the controlled shocks, when all their values are known in the first period."""
    assert plan.news is not None
    structure = plan.structure
    count = plan.reach * len(plan.controls)
    names = {row: name for name, row in structure.series.items()}
    rule = solve_rule(plan.news, 0, solved.vector)
    system = System.of(plan.news, rule, tuple(plan.news.series[names[row]] for row in plan.rows))
    system = system._replace(impulse=system.impulse[:, -count:], on_shocks=system.on_shocks[:, -count:])
    themselves = np.zeros((plan.horizon, len(structure.shocks), len(plan.controls)))
    themselves[0, list(plan.controls), range(len(plan.controls))] = 1.0
    return jnp.concatenate(
        [system.responses(plan.horizon), _delayed(jnp.asarray(themselves), plan.reach)], axis=1
    ), rule.status


def _noise(
    dynamics: Dynamics[Array],
    loadings: Float[Array, "period series early"],
    error_sd: Float[Array, "period series"],
    plan: Plan,
    key: Array,
) -> Float[Array, "period series"]:
    """One draw of all that is not yet known. The shocks of the conditioned periods come in through `loadings`."""
    horizon, series, early = loadings.shape
    count = len(plan.structure.shocks)
    noise = jax.random.normal(key, (early + horizon * (count + series),))
    shocks, errors = jnp.split(noise[early:].reshape(horizon, -1), [count], axis=1)
    later = follow(dynamics, dynamics.rest(), shocks.at[: plan.reach].set(0.0))
    return loadings @ noise[:early] + later + error_sd * errors


def past(sweep: Sweep, key: Array, plan: Plan) -> Array:
    """The data where there are any, and else the smoothed values; NaN for the shocks."""
    structure = plan.structure
    places = observable_places(structure, plan.rows)
    data = sweep.data + (0.0 if sweep.evidence.means is None else sweep.evidence.means)
    smoothed = path_values(sweep, key, plan.rows, SMOOTHED)
    values = jnp.where(~jnp.isnan(data) @ places > 0, jnp.nan_to_num(data) @ places, smoothed)
    return jnp.pad(values[-plan.history :], ((0, 0), (0, len(structure.shocks))), constant_values=jnp.nan)
