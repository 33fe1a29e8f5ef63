"""The search for the best coefficients: an interior-point method, with an augmented Lagrangian for caps.

The best rule often lies on the edge of determinacy, where the loss gives no warning. A barrier on the distance to
that edge lets the search slide along it instead of stopping at first touch.
"""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from ..core import Floats, listing, require_count, unknown_name
from ..errors import RequestError, SolutionError
from ..linalg import inverse_and_logdet, solve_stein
from ..model import as_number
from ..optimize import Bounds, Box, Trial, interval, minimize, nears_edge
from ..solution import Rule, forward_matrix, solve_rule
from ._objective import Objective

Starts: TypeAlias = int | Sequence[Mapping[str, float]]
"""How many searches there are, or the coefficients at which each begins."""
_Coefficients: TypeAlias = Float[np.ndarray, " coefficient"]
_Vector: TypeAlias = Float[np.ndarray, " parameter"]

_BARRIERS = (1e-4, 1e-6, 1e-8)
_ROUNDS = 14
_CAP_TOLERANCE = 1e-6
_FIRST_STIFFNESS = 30.0
_DRAWS = 200
_MARGIN = 0.02


class Details(NamedTuple):
    loss: Float[Floats, ""]
    variances: Float[Floats, " series"]
    nearness: Float[Floats, ""]
    """Rises as minus the log of the distance to the edge of determinacy."""
    weights: Float[Floats, "term term"]
    status: Int[Floats, ""]


class Outcome(NamedTuple):
    """Where one search ended."""

    coefficients: _Coefficients
    loss: float
    variances: Float[Floats, " series"]
    converged: bool
    on_edge: bool
    at_bound: Bool[np.ndarray, " coefficient"]
    inside: _Coefficients
    """A point near `coefficients` that keeps clear of the edges, for a related search to start from."""


class _Penalties(NamedTuple):
    """What is added to the log of the loss in one round."""

    barrier: float
    """The weight of the barriers at the bounds and at the edge of determinacy."""
    prices: Float[Floats, " cap"]
    """The caps' Lagrange multipliers."""
    stiffness: float
    """The weight of the squared excesses over the caps."""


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
        self.objective = objective
        self.names = tuple(names)
        self.mask = mask
        self.places = tuple(objective.names.index(name) for name in names)
        self.box = Box.of(interval(name, bounds.get(name, (None, None))) for name in names)
        self.caps = np.array(caps, dtype=float)
        self.evaluations = 0

    def starting_points(
        self, vector: _Vector, starts: Starts, seed: int, also: Sequence[np.ndarray] = ()
    ) -> list[np.ndarray]:
        """The current values and random points around them, or those given, as far as they are admissible."""
        centre = self._inward(vector[list(self.places)])
        if isinstance(starts, Mapping | list | tuple):
            candidates = self._given_starts(starts, centre)
            count = len(candidates)
        else:
            count = require_count("starts", starts)
            random = np.random.default_rng(require_count("seed", seed, least=0))
            moves = np.geomspace(0.5, 3.0, _DRAWS)[:, None] * _size(centre) * random.normal(size=(_DRAWS, len(centre)))
            candidates = np.vstack([centre, centre + moves])
        found: list[Trial[Details]] = []
        for candidate in candidates:
            if len(found) < count and np.isfinite((point := self._plain(vector, self._inward(candidate))).value):
                found.append(point)
        if not found:
            raise self._no_start(self._plain(vector, centre).details, len(candidates))
        self._require_effect(vector, found[0])
        return [point.position for point in found] + [x for x in also if np.isfinite(self._plain(vector, x).value)]

    def run(self, vector: _Vector, start: _Coefficients) -> Outcome:
        """The search from one of the `starting_points`, with the other parameters as in `vector`."""
        position = start
        scale = np.diag(np.maximum(np.abs(start), 1.0))
        prices = np.zeros(len(self.caps))
        stiffness = _FIRST_STIFFNESS
        excess = np.inf
        curvature = None
        path = []
        for stage in range(_ROUNDS):
            penalties = _Penalties(_BARRIERS[min(stage, len(_BARRIERS) - 1)], prices, stiffness)
            merit = partial(self._within_bounds, vector, penalties)
            first = merit(position)
            assert first is not None
            point, settled, curvature = minimize(merit, first, scale, curvature)
            position = point.position
            path.append(point)
            gaps = np.maximum(_excess(point.details.variances, self.caps), -prices / stiffness)
            prices = prices + stiffness * gaps
            earlier = excess
            excess = np.max(np.abs(gaps), initial=0.0)
            if excess > max(earlier / 10, _CAP_TOLERANCE) and stiffness < 1e6:
                stiffness *= 10
            if stage + 1 >= len(_BARRIERS) and excess < _CAP_TOLERANCE:
                break

        before = path[len(_BARRIERS) - 2]
        on_edge = nears_edge(before.details.nearness, point.details.nearness)
        at_lower, at_upper = self.box.sized_for(position).binding(before.position, position)
        if (at_bound := at_lower | at_upper).any():
            snapped = self._plain(vector, np.select([at_lower, at_upper], [self.box.lower, self.box.upper], position))
            if np.isfinite(snapped.value) and self.keeps_caps(snapped.details.variances):
                point = snapped
        return Outcome(
            coefficients=point.position,
            loss=float(point.details.loss),
            variances=point.details.variances,
            converged=bool(settled and excess < _CAP_TOLERANCE),
            on_edge=on_edge,
            at_bound=at_bound,
            inside=path[0].position,
        )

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

    def keeps_caps(self, variances: Float[Floats, " series"]) -> bool:
        return bool(np.all(variances[: len(self.caps)] <= self.caps))

    def _given_starts(
        self, starts: Mapping[str, float] | Sequence[Mapping[str, float]], centre: _Coefficients
    ) -> Float[np.ndarray, "start coefficient"]:
        listed = [starts] if isinstance(starts, Mapping) else starts
        if not listed or not all(isinstance(start, Mapping) for start in listed):
            raise RequestError(f"`starts` must be a count, or dicts such as [{{{self.names[0]!r}: 1.5}}].")
        for name in {name for start in listed for name in start} - set(self.names):
            raise unknown_name("coefficient in `starts`:", name, self.names)
        defaults = dict(zip(self.names, centre, strict=True))
        return np.array([[as_number(name, start.get(name, x)) for name, x in defaults.items()] for start in listed])

    def _evaluate(self, vector: _Vector, penalties: _Penalties, position: _Coefficients) -> Trial[Details]:
        """The merit without the bounds' barrier; infinite where the rule has no finite loss."""
        self.evaluations += 1
        found = _merit_and_gradient(self.objective, self.places, position, vector, self.mask, self.caps, penalties)
        (value, details), gradient = jax.tree.map(np.asarray, found)
        usable = details.status == 0 and np.isfinite(value + details.nearness + gradient.sum())
        return Trial(position, float(value) if usable else np.inf, gradient, details)

    def _within_bounds(self, vector: _Vector, penalties: _Penalties, position: _Coefficients) -> Trial[Details] | None:
        if not self.box.holds(position):
            return None
        trial = self._evaluate(vector, penalties, position)
        walls, slopes = self.box.barrier(position)
        return trial._replace(
            value=trial.value + penalties.barrier * walls, gradient=trial.gradient + penalties.barrier * slopes
        )

    def _plain(self, vector: _Vector, position: _Coefficients) -> Trial[Details]:
        return self._evaluate(vector, _Penalties(0.0, np.zeros(len(self.caps)), _FIRST_STIFFNESS), position)

    def _inward(self, position: _Coefficients) -> _Coefficients:
        return self.box.sized_for(position).inward(position, _MARGIN)

    def _require_effect(self, vector: _Vector, point: Trial[Details]) -> None:
        self.objective.require_convex(point.details.weights)
        idle = np.abs(point.gradient) < 1e-12
        if idle.any() and not len(self.caps):
            nearby = self._plain(vector, self._inward(point.position + 0.01 * _size(point.position)))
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


def _merit(
    objective: Objective,
    places: tuple[int, ...],
    coefficients: Float[Array, " coefficient"],
    vector: Float[Array, " parameter"],
    mask: Float[Array, " shock"],
    caps: Float[Array, " cap"],
    penalties: _Penalties,
) -> tuple[Float[Array, ""], Details]:
    """The log of the loss, plus the barrier at the edge of determinacy and the caps' augmented Lagrangian."""
    vector = vector.at[np.array(places)].set(coefficients)
    own = vector[: len(objective.structure.parameters)]
    rule = solve_rule(objective.structure, objective.index, own)
    loss, variances, weights = objective.assess(rule, vector, mask)
    nearness = _nearness(objective, rule, own)
    pushes = jnp.maximum(penalties.prices + penalties.stiffness * _excess(variances, caps), 0.0)
    for_caps = jnp.sum(pushes**2 - penalties.prices**2) / (2 * penalties.stiffness)
    value = jnp.log(loss) + penalties.barrier * nearness + for_caps
    return value, Details(loss, variances, nearness, weights, rule.status)


_merit_and_gradient = jax.jit(jax.value_and_grad(_merit, argnums=2, has_aux=True), static_argnums=(0, 1))


def _nearness(objective: Objective, rule: Rule, parameters: Float[Array, " parameter"]) -> Float[Array, ""]:
    """`log det sum_k F^k F^k'`, where `F` carries expectations back one period.

    The eigenvalues of `F` are the inverses of the unstable roots, so the sum diverges on the edge of determinacy.
    Unlike the largest eigenvalue, it is smooth where roots meet.
    """
    forward = forward_matrix(objective.structure, objective.index, rule, parameters)
    if not len(forward):
        return jnp.zeros(())
    return inverse_and_logdet(solve_stein(forward, forward.T, jnp.eye(len(forward))))[1]


def _excess(variances: Float[Floats, " series"], caps: Float[Floats, " cap"]) -> Float[Floats, " cap"]:
    """The log of each variance over just less than its cap, so that the tolerance cannot take a result over it."""
    log = jnp.log if isinstance(variances, Array) else np.log
    excess: Floats = log(variances[: len(caps)] / caps + 1e-300) + 2 * _CAP_TOLERANCE
    return excess


def _size(coefficients: _Coefficients) -> _Coefficients:
    """How far a start is moved from its centre, as a rule."""
    size: np.ndarray = np.maximum(np.abs(coefficients), 0.25)
    return size
