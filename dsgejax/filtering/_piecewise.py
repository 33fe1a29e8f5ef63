"""Filters under occasionally binding constraints.

The piecewise Kalman filter (Giovannini, Pfeiffer and Ratto, 2021) looks in each period for the expected regimes under
which the updated state and shocks imply those same regimes. From a known state with as many shocks as series, that is
the inversion filter (Cuba-Borda, Guerrieri, Iacoviello and Zhong, 2019). The search has no derivative; the filter is
then run again with the regimes held fixed.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int

from ..core import Status, first_failure
from ..linalg import largest, select, solve_lyapunov
from ..model import Structure
from ..solution import Rule, columns_of, constants_of, equations_of, solve_linear
from ._choice import INVERSION
from ._departures import mixing_by_period
from ._local import Linearised, Local, Regimes, advance, belief_of, explain, one_period
from ._observations import Schedule
from ._spell_rules import LOOK_AHEAD, SpellRules, Tree, as_binding, is_full
from ._state_space import Belief, StateSpace

_MOST_GUESSES = 40
_MOST_PASSES = 20  # of the smoother
_FIXED = 1e-9  # an observable's loadings as a share of their slack size, and its distance from a bound


class _Guesses(NamedTuple):
    """One period's search."""

    tree: Tree
    binding: Bool[Array, "ahead constraint"]
    """The next guess."""
    tries: Int[Array, ""]
    nodes: Int[Array, " guess"]
    misfits: Float[Array, " guess"]
    is_over: Bool[Array, ""]


class _Told(NamedTuple):
    """What a period's data say outright, through an observable that a binding constraint fixes."""

    binds: Bool[Array, "*period constraint"]
    is_slack: Bool[Array, "*period constraint"]
    is_linear: Bool[Array, "*period"]
    """Where by convention nothing binds, or is expected to."""

    def imposed(self, binding: Array) -> Array:
        return binding.at[0].set((binding[0] | self.binds) & ~self.is_slack) & ~self.is_linear


def linearise_piecewise(
    structure: Structure, vector: Array, rule: Rule, schedule: Schedule, deviations: Array, smoothing: bool
) -> Linearised:
    """The rules under the regimes that the filter finds, or if `smoothing` under those that all the data imply."""
    equations = equations_of(structure)
    constants = constants_of(structure, vector, rule.levels)
    linear = solve_linear(structure, constants)
    spells = SpellRules.of(equations, constants, linear.rule)
    observed = columns_of(structure, tuple(len(structure.columns) + np.arange(len(structure.observables))))
    states = equations.state_columns
    transition, impact = jnp.split(linear.rule[states], [len(states)], axis=1)
    is_known = schedule.filter.name == INVERSION
    covariance = jnp.zeros_like(transition) if is_known else solve_lyapunov(transition, impact @ impact.T)
    mixing = mixing_by_period(schedule.departures, structure, vector, 0, len(deviations))
    if schedule.filter.partners and not schedule.is_complete():
        mixing = _without_partners(mixing, schedule.filter.partners, deviations, len(structure.shocks))
    unknown = (jnp.zeros((len(deviations), len(rows), 0)) for rows in (observed, states))
    local = Local(next(unknown), next(unknown), belief_of(jnp.zeros(len(states)), covariance), rule.error_sd**2, mixing)

    fixed, given, data = lax.stop_gradient((spells, local, deviations))
    told, usable = _told(fixed, observed, given.error_variance, data, schedule.filter.opens_slack)
    search = _Search(fixed, observed, given, jnp.where(usable, data, jnp.nan), told)
    tree, nodes, regimes = search.filter()
    is_endless = regimes.expected[:, -1].any()
    if smoothing:
        tree, nodes, regimes = search.smooth(tree, nodes, regimes)
    rules = spells.at_nodes(tree, nodes)
    status = first_failure(
        (linear.status != 0, linear.status),
        (jnp.isnan(jnp.sum(covariance)), Status.UNIT_ROOT),
        (is_endless, Status.ENDLESS_SPELL),
        (is_full(tree), Status.TOO_MANY_SPELLS),
    )
    return Linearised(
        local=local._replace(observed=rules[:, observed], states=rules[:, states]),
        shown=lambda rows: rules[:, columns_of(structure, tuple(rows))],
        usable=usable,
        binding=jnp.asarray(as_binding(tree.regimes[nodes], spells.constraints)),
        status=status,
        regimes=regimes,
    )


def _without_partners(mixing: Array | None, partners: tuple[int, ...], data: Array, shocks: int) -> Array:
    """Each period's mixing, with the shock of each missing series switched off."""
    kept = jnp.ones((len(data), 1, shocks)).at[:, 0, np.array(partners)].set(~jnp.isnan(data))
    return (jnp.eye(shocks) if mixing is None else mixing) * kept


def _told(
    spells: SpellRules, observed: np.ndarray, error_variance: Array, data: Array, opens_slack: bool
) -> tuple[_Told, Array]:
    """An interest rate at its floor has no density there. It tells the regime, and then counts as missing."""
    alone = jax.vmap(lambda regimes: spells.earlier(regimes, spells.slack)[observed])(
        2 ** jnp.arange(spells.constraints)
    )
    size = largest(spells.slack[observed], 1)
    is_fixed = (largest(alone[..., 1:], 2) < _FIXED * size) & (error_variance == 0) & ~jnp.isnan(data[:, None])
    is_linear = (jnp.arange(len(data)) == 0) & opens_slack
    is_fixed &= ~is_linear[:, None, None]
    is_at_bound = is_fixed & (jnp.abs(data[:, None] - alone[..., 0]) < _FIXED**0.75 * size)
    told = _Told(is_at_bound.any(axis=2), (is_fixed & ~is_at_bound).any(axis=2), is_linear)
    return told, ~is_at_bound.any(axis=1)


class _Search:
    def __init__(self, spells: SpellRules, observed: np.ndarray, local: Local, data: Array, told: _Told) -> None:
        self._spells = spells
        self._observed = observed
        self._states = spells.equations.state_columns
        self._local = local
        self._data = data
        self._told = told
        self._outlook = spells.outlook()

    def filter(self) -> tuple[Tree, Int[Array, " period"], Regimes]:
        def step(
            carried: tuple[Tree, Belief, Array], period: tuple[Array, _Told, Array | None]
        ) -> tuple[tuple[Tree, Belief, Array], tuple[Array, Array, Array]]:
            tree, belief, expected = carried
            row, told, mixing = period
            guess = told.imposed(jnp.pad(expected[1:], ((0, 1), (0, 0))))
            tree, node, binding, in_cycle = self._settle(tree, guess, belief, row, told, mixing)
            rule = tree.rules[node]
            after = advance(belief, self._system(rule).mixed(mixing), rule[self._states, 0], row)
            return (tree, after, binding), (node, binding, in_cycle)

        first = self._spells.seedling(), self._local.start, jnp.zeros((LOOK_AHEAD, self._spells.constraints), bool)
        (tree, _, _), (nodes, binding, in_cycle) = lax.scan(step, first, (self._data, self._told, self._local.mixing))
        return tree, nodes, Regimes(binding, in_cycle, jnp.array(True))

    def _system(self, rule: Array) -> StateSpace:
        return one_period(rule[self._observed], rule[self._states], self._local.error_variance)

    def _settle(
        self, tree: Tree, guess: Array, belief: Belief, row: Array, told: _Told, mixing: Array | None
    ) -> tuple[Tree, Array, Array, Array]:
        """Where the guesses go round in a cycle, the one among them that fits the data best is taken."""
        spells = self._spells

        def attempt(search: _Guesses) -> _Guesses:
            tree, node = spells.find(search.tree, search.binding)
            state, draws, misfit = explain(belief, self._system(tree.rules[node]).mixed(mixing), row)
            shocks = draws if mixing is None else mixing @ draws
            implied = told.imposed(spells.implied(tree, node, self._outlook, search.binding, state, shocks))
            is_right = jnp.all(implied == search.binding)
            is_over = is_right | jnp.any(search.nodes == node) | (search.tries + 1 == _MOST_GUESSES) | is_full(tree)
            nodes = search.nodes.at[search.tries].set(node)
            misfits = search.misfits.at[search.tries].set(
                jnp.where(is_right, -jnp.inf, jnp.nan_to_num(misfit, nan=1e300))
            )
            return _Guesses(tree, implied, search.tries + 1, nodes, misfits, is_over)

        none = jnp.full(_MOST_GUESSES, -1), jnp.full(_MOST_GUESSES, jnp.inf)
        end = lax.while_loop(
            lambda at: ~at.is_over, attempt, _Guesses(tree, guess, jnp.array(0), *none, jnp.array(False))
        )
        in_cycle = jnp.arange(_MOST_GUESSES) >= jnp.argmax(end.nodes == end.nodes[end.tries - 1])
        best = end.nodes[jnp.argmin(jnp.where(in_cycle, end.misfits, jnp.inf))]
        return end.tree, best, end.binding, end.misfits[end.tries - 1] > -jnp.inf

    def smooth(self, tree: Tree, filtered: Array, regimes: Regimes) -> tuple[Tree, Int[Array, " period"], Regimes]:
        """The regimes that the smoothed states and shocks imply; those of the filter if they do not settle."""
        spells = self._spells

        def check(tree: Tree, period: tuple[Array, Array, Array, Array, _Told]) -> tuple[Tree, tuple[Array, Array]]:
            node, guess, state, shocks, told = period
            implied = told.imposed(spells.implied(tree, node, self._outlook, guess, state, shocks))
            tree, onward = spells.find(tree, implied)
            return tree, (onward, implied)

        def again(last: tuple[Tree, Array, Array, Array, Array]) -> tuple[Tree, Array, Array, Array, Array]:
            tree, nodes, guesses, passes, _ = last
            rules = tree.rules[nodes]
            local = self._local._replace(observed=rules[:, self._observed], states=rules[:, self._states])
            states, shocks = local.smoothed(self._data)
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
