"""Filters under occasionally binding constraints.

The piecewise Kalman filter (Giovannini, Pfeiffer and Ratto, 2021) looks in each period for the expected regimes under
which the updated state and shocks imply those same regimes. From a known state with as many shocks as series, that is
the inversion filter (Cuba-Borda, Guerrieri, Iacoviello and Zhong, 2019). The search has no derivative; the filter is
then run again with the regimes held fixed.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..core import Status, first_failure
from ..linalg import select, solve_lyapunov
from ..model import Structure
from ..solution import Rule, columns_of
from ._bounds import Bounds
from ._censoring import Censoring, filter_censored, revised, stand_in
from ._choice import INVERSION
from ._departures import mixing_by_period
from ._local import Linearised, Local, Regimes, advance, belief_of, explain, one_period
from ._observations import Schedule
from ._spell_rules import LOOK_AHEAD, SpellRules, Tree, as_binding, is_full
from ._state_space import Belief, StateSpace

_MOST_GUESSES = 40
_MOST_PASSES = 20  # of the smoother


class _Guesses(NamedTuple):
    """One period's search."""

    tree: Tree
    binding: Bool[Array, "ahead constraint"]
    """The next guess."""
    tries: Int[Array, ""]
    nodes: Int[Array, "guess kind"]
    misfits: Float[Array, " guess"]
    is_over: Bool[Array, ""]


class _Told(NamedTuple):
    """What a period's data say outright, through an observable that a binding constraint fixes."""

    binds: Bool[Array, "*period constraint"]
    is_slack: Bool[Array, "*period constraint"]
    is_linear: Bool[Array, "*period"]
    """Where by convention nothing binds, or is expected to."""
    censoring: Censoring

    def imposed(self, binding: Array) -> Array:
        return binding.at[0].set((binding[0] | self.binds) & ~self.is_slack) & ~self.is_linear


def linearise_piecewise(
    structure: Structure, vector: Array, rule: Rule, schedule: Schedule, deviations: Array, smoothing: bool
) -> Linearised:
    """The rules under the regimes that the filter finds, or if `smoothing` under those that all the data imply."""
    spells, slack_status = SpellRules.of(structure, vector, rule.levels)
    observed = columns_of(structure, tuple(len(structure.columns) + np.arange(len(structure.observables))))
    states = spells.equations.state_columns
    transition, impact = jnp.split(spells.slack[states, 1:], [len(states)], axis=1)
    is_known = schedule.filter.name == INVERSION
    covariance = jnp.zeros_like(transition) if is_known else solve_lyapunov(transition, impact @ impact.T)
    mixing = mixing_by_period(schedule.departures, structure, vector, 0, len(deviations))
    if schedule.filter.partners and not schedule.is_complete():
        mixing = _without_partners(mixing, schedule.filter.partners, deviations, len(structure.shocks))
    unknown = (jnp.zeros((len(deviations), len(rows), 0)) for rows in (observed, states))
    local = Local(next(unknown), next(unknown), belief_of(jnp.zeros(len(states)), covariance), rule.error_sd**2, mixing)

    told, is_at_bound = _told(
        Bounds.of(spells, observed, local.error_variance), deviations, schedule.filter.opens_slack
    )
    data = jnp.where(is_at_bound, jnp.nan, deviations)
    search = _Search(observed, *lax.stop_gradient((spells, local, data, told)))
    tree, nodes, regimes = search.filter()
    is_endless = regimes.expected[:, -1].any()
    if smoothing:
        tree, nodes, regimes = search.smooth(tree, nodes, regimes)
    every_kind = spells.at_nodes(tree, nodes.ravel()).reshape(*nodes.shape, *spells.slack.shape)
    rules = every_kind[:, 0]
    local = local._replace(observed=_observed_rows(every_kind[:, :, observed], told.censoring), states=rules[:, states])
    seen, log_densities, is_singular = filter_censored(local, data, told.censoring)
    if smoothing:
        seen = revised(local, seen, told.censoring)
    status = first_failure(
        (slack_status != 0, slack_status),
        (jnp.isnan(jnp.sum(covariance)), Status.UNIT_ROOT),
        (is_endless, Status.ENDLESS_SPELL),
        (is_full(tree), Status.TOO_MANY_SPELLS),
        (is_singular, Status.STOCHASTIC_SINGULARITY),
    )
    return Linearised(
        local=local._replace(error_variance=seen.error_variance),
        shown=lambda rows: rules[:, columns_of(structure, tuple(rows))],
        shifts=jnp.where(is_at_bound, seen.values - deviations, 0.0),
        binding=jnp.asarray(as_binding(tree.regimes[nodes[:, 0]], spells.constraints)),
        status=status,
        regimes=regimes,
        log_densities=log_densities,
    )


def _without_partners(mixing: Array | None, partners: tuple[int, ...], data: Array, shocks: int) -> Array:
    """Each period's mixing, with the shock of each missing series switched off."""
    kept = jnp.ones((len(data), 1, shocks)).at[:, 0, np.array(partners)].set(~jnp.isnan(data))
    return (jnp.eye(shocks) if mixing is None else mixing) * kept


def _told(bounds: Bounds, data: Array, opens_slack: bool) -> tuple[_Told, Bool[Array, "period observable"]]:
    """With the observations that have no density, since they are at a bound."""
    is_linear = (jnp.arange(len(data)) == 0) & opens_slack
    is_fixed = bounds.is_fixed & ~jnp.isnan(data[:, None]) & ~is_linear[:, None, None]
    is_at_bound = is_fixed & bounds.reached(data)
    censoring = Censoring(is_at_bound & bounds.is_censored, jnp.broadcast_to(bounds.levels, is_fixed.shape))
    told = _Told(is_at_bound.any(axis=2), (is_fixed & ~is_at_bound).any(axis=2), is_linear, censoring)
    return told, is_at_bound.any(axis=1)


def _observed_rows(rules: Float[Array, "*period kind observable z"], censoring: Censoring) -> Array:
    """The first kind of rule is that in force. A censored series takes that under which its constraint is slack."""
    own, shadows = rules[..., :1, :, :], rules[..., 1:, :, :]
    return own[..., 0, :, :] + jnp.sum(censoring.marks[..., None] * (shadows - own), axis=-3)


class _Search:
    def __init__(self, observed: np.ndarray, spells: SpellRules, local: Local, data: Array, told: _Told) -> None:
        self._spells = spells
        self._observed = observed
        self._states = spells.equations.state_columns
        self._local = local
        self._data = data
        self._told = told
        self._outlook = spells.outlook()

    def filter(self) -> tuple[Tree, Int[Array, "period kind"], Regimes]:
        def step(
            carried: tuple[Tree, Belief, Array], period: tuple[Array, _Told, Array | None]
        ) -> tuple[tuple[Tree, Belief, Array], tuple[Array, Array, Array]]:
            tree, belief, expected = carried
            row, told, mixing = period
            guess = told.imposed(jnp.pad(expected[1:], ((0, 1), (0, 0))))
            tree, nodes, binding, in_cycle = self._settle(tree, guess, belief, row, told, mixing)
            system, seen, _ = self._period(tree, nodes, belief, row, told, mixing)
            after, _ = advance(belief, system, tree.rules[nodes[0], self._states, 0], seen)
            return (tree, after, binding), (nodes, binding, in_cycle)

        first = self._spells.seedling(), self._local.start, jnp.zeros((LOOK_AHEAD, self._spells.constraints), bool)
        (tree, _, _), (nodes, binding, in_cycle) = lax.scan(step, first, (self._data, self._told, self._local.mixing))
        return tree, nodes, Regimes(binding, in_cycle, jnp.array(True))

    def _find(self, tree: Tree, binding: Array, told: _Told) -> tuple[Tree, Int[Array, " kind"]]:
        """The node of these regimes; and for each constraint that censors a series, that without it today."""
        tree, node = self._spells.find(tree, binding)
        nodes = [node]
        for constraint, marks in enumerate(told.censoring.marks):
            tree, node = self._spells.find(tree, binding.at[0, constraint].min(~marks.any()))
            nodes.append(node)
        return tree, jnp.stack(nodes)

    def _period(
        self, tree: Tree, nodes: Array, belief: Belief, row: Array, told: _Told, mixing: Array | None
    ) -> tuple[StateSpace, Array, Array]:
        """The system and the row with their stand-ins, and the correction of their log density."""
        observed = _observed_rows(tree.rules[nodes[:, None], self._observed], told.censoring)
        system = one_period(observed, tree.rules[nodes[0], self._states], self._local.error_variance).mixed(mixing)
        seen, correction = stand_in(belief, system, row, told.censoring)
        return system._replace(error_variance=seen.error_variance), seen.values, correction

    def _settle(
        self, tree: Tree, guess: Array, belief: Belief, row: Array, told: _Told, mixing: Array | None
    ) -> tuple[Tree, Array, Array, Array]:
        """Where the guesses go round in a cycle, the one among them that fits the data best is taken."""
        spells = self._spells

        def attempt(search: _Guesses) -> _Guesses:
            tree, own = self._find(search.tree, search.binding, told)
            node = own[0]
            system, seen, correction = self._period(tree, own, belief, row, told, mixing)
            state, draws, misfit = explain(belief, system, seen)
            shocks = draws if mixing is None else mixing @ draws
            implied = told.imposed(spells.implied(tree, node, self._outlook, search.binding, state, shocks))
            is_right = jnp.all(implied == search.binding)
            is_over = (
                is_right | jnp.any(search.nodes[:, 0] == node) | (search.tries + 1 == _MOST_GUESSES) | is_full(tree)
            )
            nodes = search.nodes.at[search.tries].set(own)
            misfits = search.misfits.at[search.tries].set(
                jnp.where(is_right, -jnp.inf, jnp.nan_to_num(misfit - 2 * correction, nan=1e300))
            )
            return _Guesses(tree, implied, search.tries + 1, nodes, misfits, is_over)

        none = jnp.full((_MOST_GUESSES, 1 + spells.constraints), -1), jnp.full(_MOST_GUESSES, jnp.inf)
        end = lax.while_loop(
            lambda at: ~at.is_over, attempt, _Guesses(tree, guess, jnp.array(0), *none, jnp.array(False))
        )
        in_cycle = jnp.arange(_MOST_GUESSES) >= jnp.argmax(end.nodes[:, 0] == end.nodes[end.tries - 1, 0])
        best = end.nodes[jnp.argmin(jnp.where(in_cycle, end.misfits, jnp.inf))]
        return end.tree, best, end.binding, end.misfits[end.tries - 1] > -jnp.inf

    def smooth(self, tree: Tree, filtered: Array, regimes: Regimes) -> tuple[Tree, Int[Array, "period kind"], Regimes]:
        """The regimes that the smoothed states and shocks imply; those of the filter if they do not settle."""
        spells = self._spells

        def check(tree: Tree, period: tuple[Array, Array, Array, Array, _Told]) -> tuple[Tree, tuple[Array, Array]]:
            nodes, guess, state, shocks, told = period
            implied = told.imposed(spells.implied(tree, nodes[0], self._outlook, guess, state, shocks))
            tree, onward = self._find(tree, implied, told)
            return tree, (onward, implied)

        def again(last: tuple[Tree, Array, Array, Array, Array]) -> tuple[Tree, Array, Array, Array, Array]:
            tree, nodes, guesses, passes, _ = last
            censoring = self._told.censoring
            observed = _observed_rows(tree.rules[nodes[..., None], self._observed], censoring)
            local = self._local._replace(observed=observed, states=tree.rules[nodes[:, :1], self._states])
            seen = revised(local, filter_censored(local, self._data, censoring)[0], censoring)
            states, shocks = local._replace(error_variance=seen.error_variance).smoothed(seen.values)
            found: tuple[Array, Array]
            tree, found = lax.scan(check, tree, (nodes, guesses, states, shocks, self._told))
            onward, implied = found
            return tree, onward, implied, passes + 1, jnp.all(onward == nodes)

        first = tree, filtered, regimes.expected, jnp.array(0), jnp.array(False)
        grown, nodes, expected, _, has_settled = lax.while_loop(
            lambda at: ~at[4] & (at[3] < _MOST_PASSES), again, first
        )
        has_settled &= ~is_full(grown)
        tree, nodes, expected = select(has_settled, (grown, nodes, expected), (tree, filtered, regimes.expected))
        return tree, nodes, regimes._replace(expected=expected, has_settled=has_settled)
