"""What an observable says when a binding constraint fixes it, as a floor does an interest rate."""

import warnings
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float

from ..core import Dates, Floats, compiled, is_traced, listing
from ..errors import DsgeWarning
from ..linalg import largest
from ..model import Model, Period, Structure
from ..solution import columns_of, solve_rule
from ._observations import Observations
from ._spell_rules import SpellRules
from ._timeline import detrended

_FIXED = 1e-9  # an observable's loadings, as a share of their slack size
_ROUNDING = 1e-3  # of data, as a share of the bound's distance from the steady state
_PROBE = 0.05  # in the same units; a linearised condition turns only roughly at the bound


class Bounds(NamedTuple):
    levels: Float[Array, "*constraint observable"]
    """As deviations from the steady state."""
    is_fixed: Bool[Array, "*constraint observable"]
    is_censored: Bool[Array, "*constraint observable"]
    """Whether the constraint binds just when the observable would otherwise lie beyond that level."""

    @classmethod
    def of(cls, spells: SpellRules, observed: np.ndarray, error_variance: Float[Array, " observable"]) -> "Bounds":
        slack = spells.slack[observed]

        def of_one(binding: Array) -> Bounds:
            rule = spells.earlier(binding @ 2 ** np.arange(len(binding)), spells.slack)
            levels = rule[observed, 0]
            is_fixed = (largest(rule[observed, 1:], 1) < _FIXED * largest(slack, 1)) & (error_variance == 0)
            first = jnp.argmax(is_fixed)
            causes = slack[first, 1:] * levels[first] / jnp.sum(slack[first] ** 2)
            beyond, within = (_stays(spells, binding, rule, (1 + side * _PROBE) * causes) for side in (1, -1))
            return cls(levels, is_fixed, is_fixed & (jnp.arange(len(observed)) == first) & beyond & ~within)

        found: Bounds = jax.vmap(of_one)(jnp.eye(spells.constraints, dtype=bool))
        return found

    def reached(self, deviations: Float[Array, "period observable"]) -> Bool[Array, "period constraint observable"]:
        """Data that are at a bound but for rounding, or beyond one that censors them."""
        is_near = jnp.abs(deviations[:, None] - self.levels) <= _ROUNDING * jnp.abs(self.levels) + _FIXED
        return (self.is_fixed & is_near) | self.passed(deviations)

    def passed(self, deviations: Float[Array, "period observable"]) -> Bool[Array, "period constraint observable"]:
        return self.is_censored & (deviations[:, None] * self.levels > (1 + _ROUNDING) * self.levels**2)


def _stays(spells: SpellRules, binding: Array, rule: Array, causes: Float[Array, " input"]) -> Bool[Array, ""]:
    """Whether the one constraint that binds under `rule` is right to do so, after this state and these shocks."""
    equations = spells.equations
    states = equations.state_columns
    before = jnp.zeros(len(rule)).at[states].set(causes[: len(states)])
    now = rule @ jnp.append(1.0, causes)
    after = spells.slack[:, 1 : 1 + len(states)] @ now[states]
    rest = equations.at_rest(spells.constants)
    period = Period(rest.now + before, rest.now + now, rest.now + after, jnp.zeros(equations.pattern.shocks))
    return jnp.any(equations.next_binding(period, spells.constants, binding) & binding)


def warn_of_bounds(model: Model, vector: Floats, observations: Observations, dates: Dates) -> None:
    """Of data that a constraint rules out, or whose probability at a bound is unknown."""
    if not model.constraints or observations.schedule.filter.moments or is_traced((vector, observations.values)):
        return
    doubts = _doubts(model.structure, vector, observations)
    if is_traced(doubts):
        return
    messages = (
        "{series} lies beyond the bound that {constraint} sets, at {dates}. It counts as being at the bound. Check the "
        "bound and the data's units, or give the series a measurement error.",
        "{constraint} fixes {series} at {dates}, but not as a floor or a ceiling does. The series tells the regime "
        "there, and the likelihood leaves out how probable that regime is, which can bias estimates.",
    )
    for message, marks in zip(messages, map(np.asarray, doubts), strict=True):
        for constraint, series in np.argwhere(marks.any(axis=0)):
            when = listing((dates[row] for row in np.flatnonzero(marks[:, constraint, series]).tolist()), 6)
            names = {"series": model.observables[series], "constraint": list(model.constraints)[constraint]}
            warnings.warn(message.format(dates=when, **names), DsgeWarning, stacklevel=3)


@compiled
def _doubts(structure: Structure, vector: Floats, observations: Observations) -> tuple[Array, Array]:
    rule = solve_rule(structure, 0, vector)
    spells, _ = SpellRules.of(structure, vector, rule.levels)
    observed = columns_of(structure, tuple(range(len(structure.columns), len(rule.levels))))
    bounds = Bounds.of(spells, observed, rule.error_sd**2)
    deviations = jnp.asarray(detrended(structure, jnp.asarray(vector), observations))
    deviations -= rule.levels[len(structure.columns) :]
    is_unexplained = bounds.reached(deviations) & ~bounds.is_censored.any(axis=1, keepdims=True)
    return bounds.passed(deviations) & (rule.status == 0), is_unexplained & (rule.status == 0)
