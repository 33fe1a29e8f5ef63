"""The log likelihood as one call of the CPU kernel, which `native/src/calls/likelihood.cc` reads."""

from itertools import pairwise

import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import native
from ..core import Floats
from ..model import LAG, LEAD, NOW, Linearization, Structure
from ..solution import (
    describe_equations,
    is_solver_alone,
    levels_of,
    loading_of,
    plan_of,
    rows_of,
    solve_rule,
    status_before_solving,
)
from ._departures import mixing
from ._observations import Observations, Schedule
from ._start import DIFFUSE, GIVEN, PREDICTED, STATIONARY, shift_at_break

_STARTS = {STATIONARY: 0, DIFFUSE: 1, GIVEN: 2, PREDICTED: 2}


def evaluate_in_kernel(structure: Structure, parameters: Array, observations: Observations) -> tuple[Array, Array]:
    """The log likelihood and its status."""
    schedule = observations.schedule
    used = np.unique(schedule.regimes()).tolist()
    call = _Call(structure, schedule, _order_states(structure, used[0]))
    opens = schedule.initial == PREDICTED
    sizes = len(structure.states), len(structure.observables), schedule.length, schedule.presample
    call.layout.counts(*sizes, len(used) + opens)

    linear = {index: structure.regimes[index].linearize(parameters, in_kernel=True) for index in used}
    for index in used:
        call.add_regime(index, linear[index], parameters)
    if opens:
        call.add_opening(used[0], linear[used[0]], *observations.initial)
    call.add_start(observations.initial)
    call.add_segments(linear, parameters)
    return native.log_likelihood(call.layout, jnp.asarray(observations.values))


def _order_states(structure: Structure, index: int) -> np.ndarray:
    """The states with the exogenous ones last, so that the kernel can skip the zeros in their rows."""
    if not is_solver_alone(structure, index):
        return np.arange(len(structure.states))
    variables = _variables_of_rows(structure, index)[structure.state_rows]
    return np.argsort(np.where(variables < 0, len(structure.columns), variables), kind="stable")


def _variables_of_rows(structure: Structure, index: int) -> np.ndarray:
    """For each of the structure's rows, its place in the regime's plan; -1 where the regime lacks it."""
    order = plan_of(structure, index).columns
    places = np.full(len(structure.columns), -1)
    places[rows_of(structure, index)[order]] = np.arange(len(order))
    return places


class _Call:
    """Writes the call's arguments. The kernel's states are the structure's, taken in the order `order`."""

    def __init__(self, structure: Structure, schedule: Schedule, order: np.ndarray) -> None:
        self.layout = native.Layout()
        self.structure = structure
        self._schedule = schedule
        self._order = order
        self._state_rows = structure.state_rows[order]

    def add_regime(self, index: int, linear: Linearization, parameters: Array) -> None:
        if is_solver_alone(self.structure, index):
            self.layout.inputs(status_before_solving(self.structure.regimes[index], linear))
            self._add_equations(index, linear)
        else:
            rule = solve_rule(self.structure, index, parameters)
            self.layout.inputs(rule.status)
            observed = slice(len(self.structure.columns), None)
            on_states = rule.on_states[:, self._order]
            on_shocks = rule.on_shocks
            self._add_loadings(
                *(matrix[rows] for matrix in (on_states, on_shocks) for rows in (observed, self._state_rows))
            )
        self._add_errors_and_constants(linear)

    def add_opening(self, index: int, linear: Linearization, variance: Floats) -> None:
        """A first period in which every variable is a shock of its own with this variance."""
        loading = loading_of(self.structure, index, linear)
        states, own_shocks = len(self._order), np.eye(len(self.structure.columns))[self._state_rows]
        self.layout.inputs(0.0)
        nothing = jnp.zeros((len(loading), states)), jnp.zeros((states, states))
        self._add_loadings(*nothing, jnp.sqrt(variance) * loading, jnp.sqrt(variance) * own_shocks)
        self._add_errors_and_constants(linear)

    def add_start(self, arrays: tuple[Floats, ...]) -> None:
        kind, states = self._schedule.initial, len(self._order)
        self.layout.counts(_STARTS[kind])
        if kind == GIVEN:
            mean, covariance = arrays
            self.layout.inputs(mean[self._order], covariance[np.ix_(self._order, self._order)])
        elif kind == PREDICTED:
            self.layout.inputs(np.zeros(states), np.zeros((states, states)))

    def add_segments(self, linear: dict[int, Linearization], parameters: Array) -> None:
        """For each span of periods: its end, its regime, what happens to the state on entering it, and its shocks."""
        structure, schedule = self.structure, self._schedule
        regimes, scales = schedule.regimes(), dict(schedule.scales)
        for first, last in pairwise(schedule.edges()):
            regime = regimes[first]
            is_opening = first == 0 and schedule.initial == PREDICTED
            shifts = regime != regimes[first - 1] if first else schedule.departures.initial_levels is not None
            spells = () if is_opening else schedule.departures.spells_at(first)
            place = len(linear) if is_opening else list(linear).index(regime)
            self.layout.counts(last, place, shifts, first in scales, bool(spells))
            if shifts and not first:
                levels = levels_of(structure, regime, linear[regime])[structure.state_rows]
                self.layout.inputs(schedule.departures.start_shift(structure, parameters, levels)[self._order])
            elif shifts:
                before, after = (levels_of(structure, i, linear[i])[structure.state_rows] for i in (regime - 1, regime))
                self.layout.inputs(shift_at_break(structure, regime, before, after)[self._order])
            if first in scales:
                self.layout.inputs(scales[first])
            if spells:
                self.layout.inputs(mixing(spells, structure, parameters))

    def _add_equations(self, index: int, linear: Linearization) -> None:
        plan, pattern = plan_of(self.structure, index), self.structure.regimes[index].observables
        self.layout.counts(True)
        describe_equations(self.layout, plan, linear.equations)

        state_of_row = np.full(len(self.structure.columns), -1)
        state_of_row[self._state_rows] = np.arange(len(self._state_rows))
        state_of_column = state_of_row[rows_of(self.structure, index)]
        variables = _variables_of_rows(self.structure, index)[self._state_rows]
        self.layout.places(state_of_column[plan.columns[plan.states]], variables)
        variable_of_column = np.argsort(plan.columns)
        for timing, place_of in ((LAG, state_of_column), (NOW, variable_of_column), (LEAD, variable_of_column)):
            chosen = pattern.timing == timing
            self.layout.places(pattern.rows[chosen], place_of[pattern.columns[chosen]])
        self.layout.inputs(linear.observables)

    def _add_loadings(self, *matrices: Array) -> None:
        """The `C`, `A`, `D` and `B` of `y = C s(-1) + D e` and `s = A s(-1) + B e`."""
        self.layout.counts(False, matrices[-1].shape[1])
        self.layout.inputs(*matrices)

    def _add_errors_and_constants(self, linear: Linearization) -> None:
        constants = linear.levels[len(linear.levels) - len(linear.error_sd) :]
        self.layout.inputs(linear.error_sd, 0 * constants if self._schedule.demean else constants)
