"""The search for the best coefficients: an interior-point method, with an augmented Lagrangian for caps.

The best rule often lies on the edge of determinacy, where the loss gives no warning. A barrier on the distance to
that edge lets the search slide along it instead of stopping at first touch.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import listing, require_count, unknown_name
from ..errors import RequestError, SolutionError
from ..linalg import inverse_and_logdet, solve_stein
from ..model import as_number
from ..optimize import Bounds, Trial, descend_barrier, interval
from ..solution import Rule, forward_matrix, solve_rule
from ._objective import Objective

_BARRIERS = (1e-4, 1e-6, 1e-8)
_ROUNDS = 14
_CAP_TOLERANCE = 1e-6
_DRAWS = 200


class Details(NamedTuple):
    loss: Array
    variances: Array
    nearness: Array
    """Rises as minus the log of the distance to the edge of determinacy."""
    weights: Array
    status: Array


class Outcome(NamedTuple):
    x: np.ndarray
    loss: float
    variances: np.ndarray
    converged: bool
    on_edge: bool
    at_bound: np.ndarray
    inside: np.ndarray
    """A point near `x` that keeps clear of the edges, for a related search to start from."""


class _Pressure(NamedTuple):
    barrier: float
    prices: np.ndarray
    stiffness: float


class Search:
    """The first series of `objective` are those that `caps` limits."""

    def __init__(
        self, objective: Objective, names: Sequence[str], bounds: Bounds, caps: Sequence[float], mask: np.ndarray
    ) -> None:
        if not names:
            raise RequestError("Name the `coefficients` to optimise.")
        for name in set(names) - set(objective.structure.parameters):
            raise unknown_name("parameter", name, objective.structure.parameters)
        if weights := objective.parameters_read & set(names):
            raise RequestError(f"The loss itself holds {listing(sorted(weights))}, which cannot be a coefficient too.")
        if not isinstance(bounds, Mapping):
            raise RequestError(f"`bounds` must be a dict by name, as in {{{names[0]!r}: (0, 5)}}, not {bounds!r}.")
        for name in bounds.keys() - set(names):
            raise unknown_name("coefficient in `bounds`:", name, names)
        self.objective, self.names, self.mask = objective, tuple(names), mask
        self.places = tuple(objective.names.index(name) for name in names)
        self.limits = np.array([interval(name, bounds.get(name, (None, None))) for name in names]).T
        self.caps = np.array(caps, dtype=float)
        self.evaluations = 0

    def starting_points(
        self,
        vector: np.ndarray,
        starts: int | Sequence[Mapping[str, float]],
        seed: int,
        also: Sequence[np.ndarray] = (),
    ) -> list[np.ndarray]:
        """The current values and random points around them, or those given, as far as they are admissible."""
        centre = self._inward(vector[list(self.places)])
        if not isinstance(starts, Mapping | list | tuple):
            count, candidates = require_count("starts", starts), [centre]
            random = np.random.default_rng(require_count("seed", seed, least=0))
            for width in np.geomspace(0.5, 3.0, _DRAWS):
                candidates.append(self._inward(centre + width * _size(centre) * random.normal(size=len(centre))))
        else:
            listed = [starts] if isinstance(starts, Mapping) else starts
            if not listed or not all(isinstance(start, Mapping) for start in listed):
                raise RequestError(f"`starts` must be a count, or dicts such as [{{{self.names[0]!r}: 1.5}}].")
            for name in {name for start in listed for name in start} - set(self.names):
                raise unknown_name("coefficient in `starts`:", name, self.names)
            defaults = dict(zip(self.names, centre, strict=True))
            given = [[as_number(name, start.get(name, value)) for name, value in defaults.items()] for start in listed]
            candidates = [self._inward(np.array(values)) for values in given]
            count = len(candidates)
        found: list[Trial] = []
        for x in candidates:
            if len(found) < count and np.isfinite((point := self._plain(vector, x)).value):
                found.append(point)
        if not found:
            raise self._no_start(self._plain(vector, centre).details, len(candidates))
        self._require_effect(vector, found[0])
        return [point.x for point in found] + [x for x in also if np.isfinite(self._plain(vector, x).value)]

    def run(self, vector: np.ndarray, x: np.ndarray) -> Outcome:
        prices, stiffness, excess = np.zeros(len(self.caps)), 30.0, np.inf
        memory, path = None, []
        for stage in range(_ROUNDS):
            pressure = _Pressure(_BARRIERS[min(stage, len(_BARRIERS) - 1)], prices, stiffness)
            point, memory, settled = descend_barrier(partial(self._evaluate, vector, pressure), x, memory)
            x = point.x
            path.append(point)
            gaps = np.maximum(_excess(point.details.variances, self.caps, np), -prices / stiffness)
            prices = prices + stiffness * gaps
            earlier, excess = excess, np.max(np.abs(gaps), initial=0.0)
            stiffness *= 10 if excess > max(earlier / 10, _CAP_TOLERANCE) and stiffness < 1e6 else 1
            if stage + 1 >= len(_BARRIERS) and excess < _CAP_TOLERANCE:
                break

        # An edge that binds draws nearer as fast as the barrier fades.
        before = path[len(_BARRIERS) - 2]
        on_edge = bool(point.details.nearness > before.details.nearness + 2)
        binds = np.abs(x - self.limits) < np.abs(before.x - self.limits) / 10
        if binds.any():
            snapped = self._plain(vector, np.where(binds[0], self.limits[0], np.where(binds[1], self.limits[1], x)))
            if np.isfinite(snapped.value) and self.keeps_caps(snapped.details.variances):
                point = snapped
        loss, variances = float(point.details.loss), point.details.variances
        settled = settled and excess < _CAP_TOLERANCE
        return Outcome(point.x, loss, variances, bool(settled), on_edge, binds.any(axis=0), path[0].x)

    def best(self, outcomes: Sequence[Outcome]) -> Outcome:
        """The lowest loss within the caps; among equals, one that settled."""
        if not (allowed := [outcome for outcome in outcomes if self.keeps_caps(outcome.variances)]):
            nearest = min(outcomes, key=lambda outcome: np.max(outcome.variances[: len(self.caps)] / self.caps))
            reached = zip(self.objective.series, nearest.variances, self.caps, strict=False)
            raise SolutionError(
                "No rule was found that keeps the variances under their caps. The nearest gives "
                f"{listing(f'{name} {value:.4g} (cap {cap:.4g})' for name, value, cap in reached)}. "
                "Raise the caps, widen the bounds or add starts."
            )
        return min(allowed, key=lambda outcome: outcome.loss * (1 - 1e-7 * outcome.converged))

    def keeps_caps(self, variances: np.ndarray) -> bool:
        return bool(np.all(variances[: len(self.caps)] <= self.caps))

    def _evaluate(self, vector: np.ndarray, pressure: _Pressure, x: np.ndarray) -> Trial:
        self.evaluations += 1
        fixed = (vector, self.mask, self.limits, self.caps, pressure)
        (value, details), gradient = jax.device_get(_merit(self.objective, self.places, x, *fixed))
        usable = details.status == 0 and np.isfinite(value + details.nearness + gradient.sum())
        return Trial(x, float(value) if usable else np.inf, gradient, details)

    def _plain(self, vector: np.ndarray, x: np.ndarray) -> Trial:
        return self._evaluate(vector, _Pressure(0.0, np.zeros(len(self.caps)), 30.0), x)

    def _inward(self, x: np.ndarray) -> np.ndarray:
        low, high = self.limits
        room = np.minimum(0.02 * _size(np.clip(x, low, high)), 0.02 * (high - low))
        return np.clip(x, low + room, high - room)

    def _require_effect(self, vector: np.ndarray, point: Trial) -> None:
        self.objective.require_convex(point.details.weights)
        idle = np.abs(point.gradient) < 1e-12
        if idle.any() and not len(self.caps):
            nearby = self._plain(vector, self._inward(point.x + 0.01 * _size(point.x)))
            if (idle := idle & (np.abs(nearby.gradient) < 1e-12)).any():
                raise RequestError(
                    f"The coefficient {listing(np.array(self.names)[idle])} cannot affect the loss. "
                    "Leave it out, or check `shocks` and the loss."
                )

    def _no_start(self, details: Details, tried: int) -> Exception:
        if details.status == 0:
            self.objective.require_convex(details.weights)
            if details.loss <= 0:
                return RequestError("The loss is zero or less already. Check `shocks` and the loss.")
            if not np.isfinite(details.loss + details.variances.sum()):
                return SolutionError(
                    "The loss, or a capped variance, is infinite at every start: it holds a variable with a unit root."
                )
        return SolutionError(
            f"None of the {tried} starting point(s) gives a unique stable solution. Start from a rule that does, "
            "through `params` or `starts`, and check `bounds`."
        )


@partial(jax.jit, static_argnums=(0, 1))
@partial(jax.value_and_grad, argnums=2, has_aux=True)
def _merit(
    objective: Objective,
    places: tuple[int, ...],
    x: Array,
    vector: Array,
    mask: Array,
    limits: Array,
    caps: Array,
    pressure: _Pressure,
) -> tuple[Array, Details]:
    vector = vector.at[np.array(places)].set(x)
    own = vector[: len(objective.structure.parameters)]
    rule = solve_rule(objective.structure, objective.index, own)
    forms = objective.forms(rule, vector)
    loss, variances = forms.expect(objective.system.covariance(rule, mask))
    nearness = _nearness(objective, rule, own)

    room = jnp.stack([x - limits[0], limits[1] - x])
    walls = jnp.sum(jnp.log1p(1 / jnp.where(pressure.barrier > 0, room, 1.0)))
    walls += jnp.where(jnp.all(room >= 0), 0.0, jnp.nan)
    pushes = jnp.maximum(pressure.prices + pressure.stiffness * _excess(variances, caps, jnp), 0.0)
    penalty = jnp.sum(pushes**2 - pressure.prices**2) / (2 * pressure.stiffness)
    value = jnp.log(loss) + pressure.barrier * (nearness + walls) + penalty
    return value, Details(loss, variances, nearness, forms.weights, rule.status)


def _nearness(objective: Objective, rule: Rule, parameters: Array) -> Array:
    """`log det sum_k F^k F^k'`, where `F` carries expectations back one period.

    The eigenvalues of `F` are the inverses of the unstable roots, so the sum diverges on the edge of determinacy.
    Unlike the largest eigenvalue, it is smooth where roots meet.
    """
    forward = forward_matrix(objective.structure, objective.index, rule, parameters)
    if not len(forward):
        return jnp.zeros(())
    return inverse_and_logdet(solve_stein(forward, forward.T, jnp.eye(len(forward))))[1]


def _excess(variances: Array, caps: Array | np.ndarray, numbers: ModuleType) -> Any:
    """Measured from just under each cap, so that the tolerance cannot take a result over it."""
    return numbers.log(variances[: len(caps)] / caps + 1e-300) + 2 * _CAP_TOLERANCE


def _size(x: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(x), 0.25)
