"""The root finder: one descent after another, from several starts, until the equations hold.

A root is judged by each residual as a share of its equation's terms, so no verdict depends on units, and any means of
getting there is safe. The first descent is in natural units too, and is all that an ordinary problem needs.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from ..linalg import select
from ._newton import Equations, Evaluation, Method, descend_to_root, worst

_GO_ON = -1
_FILLS = (0.0, 1.0, 0.3)
_FAR_FILLS = (0.5, -1.0, 2.0)  # a logarithm is often negative
_RANDOM_STARTS = 6
_MOST_STAGES = 8
_STEPS, _STEPS_TO_POLISH = 300, 20
_HOMOTOPY = (0.8, 0.75, 0.7, 0.6, 0.4, 0.3)
"""The share of the residuals that each step of a homotopy leaves."""
_SAME = 1e-12
# An unknown that has fallen below this share of its unit may be a zero with rounding error on it. The strict share is
# tried first, since a guess with rounded digits leaves other unknowns small and yet not zero.
_SURELY_ZERO, _NEARLY_ZERO = 1e-13, 1e-6
_DEPENDENT, _TRACE_OF_DAMPING = 1e-10, 1e-14


class _Leg(NamedTuple):
    """One descent of the search. See `Method` for the fields that it shares."""

    start: int = _GO_ON
    """Which start it takes, unless it goes on from the last leg."""
    damped: bool = False
    in_logs: bool = False
    plain_units: bool = False
    remaining: float = 0.0
    stage: int = 0
    """The block that it works on, counted from one; zero for all the equations."""
    cleans: float = 0.0
    """It holds at zero what is below this share of its unit. The next leg then goes on from the one before this."""
    polishes: bool = False
    """Whether it began near its end, so that its units are sound and its end may be taken for a root."""


class _Search(NamedTuple):
    leg: Array
    steps: Array
    unknowns: Array
    shares: Array
    """Where the next leg goes on from, and the same as shares of the units."""
    found: Array
    least: Array
    best: Evaluation
    units: Array
    """The root, or else the point with the `least` tolerated residual; and the units of the last leg."""


class Root(NamedTuple):
    point: Evaluation
    held: Bool[Array, " unknown"]
    """The unknowns that the equations leave open."""


class RootFinder:
    """For equations of one pattern.

    Args:
        incidence: whether each equation holds each unknown.
        keep_first: where the equations leave a choice open, the unknowns with the highest values stay at their guess.
        tolerance: the largest relative residual of a root.
    """

    def __init__(
        self, incidence: Bool[np.ndarray, "equation unknown"], keep_first: Int[np.ndarray, " unknown"], tolerance: float
    ) -> None:
        stages = _stages(incidence)
        everything = np.ones(len(incidence), bool), np.ones(len(keep_first), bool)
        self._rows, self._columns = map(np.stack, zip(everything, *stages, strict=True))
        self._legs = np.array(_plan(len(stages)), dtype=float)
        self._order = np.argsort(keep_first, kind="stable")
        self._tolerance = tolerance
        # A step costs the cube of the size, and a large model must still be refused within a minute or so.
        self._most_steps = int(np.clip(2e11 / len(keep_first) ** 3, 600, 10_000))

    def __call__(self, equations: Equations, guess: Float[Array, " unknown"]) -> Root:
        """A root, or else the best point found. It is not to be differentiated."""
        starts = _starts(guess)

        def attempt(state: tuple[Array, Array, Root]) -> tuple[Array, Array, Root]:
            count, _, earlier = state
            search = self._search(equations, starts, earlier.held)
            held = search.found & self._open(search.best, search.units)
            has_drifted = jnp.any(held & (jnp.abs(search.best.unknowns - guess) > _SAME * search.units))
            root = select((count == 0) | search.found, Root(search.best, held), earlier)
            return count + 1, (count == 0) & has_drifted, root

        blank = Root(Evaluation.blank(self._rows.shape[1], len(guess)), jnp.zeros(len(guess), bool))
        return lax.while_loop(lambda state: state[1], attempt, (jnp.array(0), jnp.array(True), blank))[2]

    def _search(self, equations: Equations, starts: Array, held: Array) -> _Search:
        def run(search: _Search) -> _Search:
            start, damped, in_logs, plain_units, remaining, stage, cleans, polishes = jnp.asarray(self._legs)[
                search.leg
            ]
            zeroed = (search.shares < cleans) & ~held
            begin = jnp.where(start == _GO_ON, jnp.where(zeroed, 0.0, search.unknowns), starts[start.astype(int)])
            rows, columns = (jnp.asarray(masks)[stage.astype(int)] for masks in (self._rows, self._columns))
            most_steps = jnp.where(polishes > 0, _STEPS_TO_POLISH, _STEPS)
            method = Method(
                damped > 0, in_logs > 0, plain_units > 0, remaining, rows, columns & ~held & ~zeroed, most_steps
            )
            descent = descend_to_root(equations, begin, method)

            point = descent.point
            is_smooth = jnp.isfinite(jnp.sum(point.jacobian))
            found = (polishes > 0) & is_smooth & jnp.all(point.relative <= self._tolerance)
            residual = worst(point.tolerated)
            is_better = found | (search.leg == 0) | ((search.least > self._tolerance) & (residual < search.least))
            return _Search(
                leg=search.leg + 1,
                steps=search.steps + descent.steps,
                unknowns=jnp.where(cleans > 0, search.unknowns, point.unknowns),
                shares=jnp.where(cleans > 0, search.shares, jnp.abs(point.unknowns) / descent.least_units),
                found=found,
                least=jnp.where(is_better, residual, search.least),
                best=select(is_better, point, search.best),
                units=descent.least_units,
            )

        def unfinished(search: _Search) -> Array:
            return ~search.found & (search.leg < len(self._legs)) & (search.steps < self._most_steps)

        blank = Evaluation.blank(self._rows.shape[1], len(held))
        zero = jnp.array(0)
        first = _Search(
            zero, zero, blank.unknowns, blank.unknowns, jnp.array(False), jnp.array(np.inf), blank, blank.unknowns
        )
        return lax.while_loop(unfinished, run, first)

    def _open(self, root: Evaluation, units: Array) -> Array:
        """The unknowns whose columns of the Jacobian depend on those of the unknowns that are less to be kept."""
        columns = root.scaled_jacobian(units)[:, self._order]
        # Without the rows below it, one dependent column would spoil the pivots of those that follow.
        triangle = jnp.linalg.qr(jnp.vstack([columns, _TRACE_OF_DAMPING * np.eye(len(units))]), mode="r")
        return (jnp.abs(jnp.diagonal(triangle)) < _DEPENDENT)[np.argsort(self._order)]


def move_of_root(
    root: Root, change: Float[Array, " equation"], held_change: Float[Array, " unknown"]
) -> Float[Array, " unknown"]:
    """How a root moves, to first order, when the residuals change and the unknowns that are held are moved."""
    point = root.point
    units = lax.stop_gradient(point).natural_units()
    scales = lax.stop_gradient(point).row_scales(units)
    given = jnp.where(root.held, held_change, 0.0)
    inverse = jnp.linalg.pinv(jnp.where(root.held, 0.0, point.jacobian) * units / scales[:, None], rtol=1e-12)
    return given - units * (inverse @ ((change + point.jacobian @ given) / scales))


def _starts(guess: Array) -> Array:
    """The guess, with its zeros filled in several ways; then the same scattered at random, alike in every call."""
    filled = [jnp.where(guess == 0, fill, guess) for fill in _FILLS]
    factors = np.exp(np.random.default_rng(0).normal(size=(_RANDOM_STARTS, len(guess))))
    fills = np.resize(_FAR_FILLS, _RANDOM_STARTS)[:, None]
    return jnp.vstack([*filled, jnp.where(guess == 0, fills, guess) * np.sqrt(factors)])


def _plan(stages: int) -> list[_Leg]:
    """The legs in the order in which they are tried."""
    tidy, clean, polish = (_Leg(cleans=share, polishes=True) for share in (_SURELY_ZERO, _NEARLY_ZERO, 0.0))
    finish = [tidy, clean, polish, clean]
    legs = []
    for start in range(len(_FILLS)):
        legs += [_Leg(start), *finish, _Leg(start, plain_units=True), *finish]
    for start in range(len(_FILLS)):
        legs += [_Leg(start, in_logs=True), *finish, _Leg(start, damped=True, plain_units=True), *finish]
    for start in range(2):
        legs += [_Leg(start, damped=True), *finish]
        for stage in range(1, stages + 1) if stages > 1 else ():
            legs += [_Leg(start if stage == 1 else _GO_ON, stage=stage), _Leg(damped=True, in_logs=True, stage=stage)]
        legs += finish * (stages > 1)
        legs += [_Leg(_GO_ON if i else start, remaining=share) for i, share in enumerate(_HOMOTOPY)]
        legs += [_Leg(), *finish]
    for start in range(len(_FILLS), len(_FILLS) + _RANDOM_STARTS):
        legs += [_Leg(start, damped=True, in_logs=True), *finish, _Leg(start), *finish]
    return legs


def _stages(incidence: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Blocks of equations and unknowns, each of which needs only those before it; none unless they pair off."""
    equation_of = maximum_bipartite_matching(csr_array(incidence.astype(np.int8)), perm_type="row")
    if len(incidence) != len(equation_of) or (equation_of < 0).any():
        return []
    reads = incidence[equation_of]
    count, block_of = connected_components(reads, connection="strong")
    reader, read = (block_of[side] for side in np.nonzero(reads & (block_of[:, None] != block_of)))
    depth = np.zeros(count, int)
    while (depth[reader] <= depth[read]).any():
        np.maximum.at(depth, reader, depth[read] + 1)
    stage_of = depth[block_of] * min(depth.max() + 1, _MOST_STAGES) // (depth.max() + 1)
    return [((stage_of == stage)[np.argsort(equation_of)], stage_of == stage) for stage in np.unique(stage_of)]
