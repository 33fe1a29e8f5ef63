"""The steps of L-BFGS, for objectives that are infinite in places, as beyond the edge of determinacy.

A search proposes a position and is told the value and gradient there, so the objective stays outside it. The same
code runs in NumPy for one search, and compiled under `vmap` for many.

The minimisers of optax, optimistix and numpyro do not serve: they are JAX code with the objective inside their line
search, so each would compile a model's gradient again, which takes longer than all the searches of a fit.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from ..core import Floats

_MEMORY = 30
LONGEST_STEP = 3.0
"""Of the first trial in each line search, in units of the scale."""
_TRIES_TO_FLATTEN = 10
_TRIES_TO_DESCEND = 30
STALLS = 4
"""A search has ended after this many steps in a row without a gain."""

_Record = TypeVar("_Record")


class Point(NamedTuple):
    """A position with the objective's value and gradient there. Leading axes hold many."""

    position: Float[Floats, "*many n"]
    value: Float[Floats, " *many"]
    gradient: Float[Floats, "*many n"]


class Curvature(NamedTuple):
    """The last steps and the changes of the gradient over them, in units of the scale. Unused rows are zero."""

    steps: Float[Floats, "memory n"]
    changes: Float[Floats, "memory n"]


class Search(NamedTuple):
    best: Point
    trial: Float[Floats, " n"]
    """Where the objective is wanted next: `step` times `direction` from the best point."""
    direction: Float[Floats, " n"]
    """In units of the scale."""
    step: Float[Floats, ""]
    too_short: Float[Floats, ""]
    too_long: Float[Floats, ""]
    """The steps that bracket an acceptable one."""
    tries: Int[Floats, ""]
    stalls: Int[Floats, ""]
    curvature: Curvature


def begin(start: Point, scale: Float[Floats, "n n"], curvature: Curvature | None = None) -> Search:
    """The columns of `scale` are steps of a natural size. A start with an infinite value ends the search."""
    xp = scale.__array_namespace__()
    blank = xp.zeros((_MEMORY, len(scale)))
    stalls = xp.where(xp.isfinite(start.value), 0, STALLS).astype(int)
    return _aim(start, curvature or Curvature(blank, blank), stalls, scale, LONGEST_STEP)


def tell(
    search: Search,
    value: Float[Floats, ""],
    gradient: Float[Floats, " n"],
    scale: Float[Floats, "n n"],
    tolerance: float | Float[Floats, ""],
    longest: float = LONGEST_STEP,
) -> Search:
    """The search after its trial: one step of bisection for the weak Wolfe conditions (Lewis and Overton 2013).

    A gain counts if it is more than `tolerance` of the value.
    """
    xp = scale.__array_namespace__()
    best = search.best
    step = search.step
    heading = scale @ search.direction
    slope = best.gradient @ heading
    lower = value <= best.value + 1e-4 * step * xp.minimum(slope, 0.0)
    flatter = lower & (gradient @ heading >= 0.9 * slope)
    negligible = tolerance * (1 + xp.abs(best.value))
    hopeless = ~lower & ((search.tries >= _TRIES_TO_DESCEND) | (-step * slope < 1e-3 * negligible))
    ended = flatter | (lower & (search.tries >= _TRIES_TO_FLATTEN)) | hopeless

    def onward() -> Search:
        moved = _choose(lower, lambda: Point(search.trial, value, gradient), lambda: best)
        # Only a step that met both conditions tells of positive curvature; after any other the memory starts afresh.
        steps = xp.concatenate([search.curvature.steps[1:], step * search.direction[None]])
        changes = xp.concatenate([search.curvature.changes[1:], (gradient - best.gradient)[None] @ scale])
        curvature = Curvature(xp.where(flatter, steps, 0.0), xp.where(flatter, changes, 0.0))
        stalls = xp.where(best.value - moved.value > negligible, 0, search.stalls + 1)
        return _aim(moved, curvature, stalls, scale, longest)

    def again() -> Search:
        low = xp.where(lower, step, search.too_short)
        high = xp.where(lower, search.too_long, step)
        other = xp.where(xp.isinf(high), 2 * step, xp.where(low > 0, (low + high) / 2, high / 3))
        other = xp.where((search.tries + 1 >= _TRIES_TO_FLATTEN) & (low > 0), low, other)
        trial = best.position + other * heading
        return search._replace(trial=trial, step=other, too_short=low, too_long=high, tries=search.tries + 1)

    return _choose(search.stalls >= STALLS, lambda: search, lambda: _choose(ended, onward, again))


def _aim(best: Point, curvature: Curvature, stalls: Floats, scale: Floats, longest: float) -> Search:
    """The start of a line search from `best`."""
    xp = scale.__array_namespace__()
    direction = -_newton_step(curvature, best.gradient @ scale)
    direction = xp.where(xp.isfinite(direction), direction, 0.0)
    step = xp.minimum(1.0, longest / xp.abs(direction).max())
    zero = xp.zeros((), dtype=float)
    return Search(
        best=best,
        trial=best.position + step * (scale @ direction),
        direction=direction,
        step=step,
        too_short=zero,
        too_long=zero + np.inf,
        tries=xp.zeros((), dtype=int),
        stalls=stalls,
        curvature=curvature,
    )


def _newton_step(curvature: Curvature, gradient: Float[Floats, " n"]) -> Float[Floats, " n"]:
    """The inverse Hessian times the gradient, in the compact form of Byrd, Nocedal and Schnabel (1994)."""
    xp = gradient.__array_namespace__()
    steps, changes = curvature
    products = steps @ changes.T
    bends = products.diagonal()
    inverse = xp.linalg.inv(xp.triu(products, 1) + xp.diag(xp.where(bends > 0, bends, 1.0)))
    first_size = xp.minimum(1.0, (gradient @ gradient) ** -0.5)
    size = xp.where(bends[-1] > 0, bends[-1] / (changes[-1] @ changes[-1]), first_size)
    shares = inverse @ (steps @ gradient)
    rest = size * (gradient - shares @ changes)
    step: Floats = rest + (bends * shares - changes @ rest) @ inverse @ steps
    return step


def _choose(condition: Floats, first: Callable[[], _Record], second: Callable[[], _Record]) -> _Record:
    """Compiled code computes both sides, and NumPy only the one that is chosen."""
    if isinstance(condition, jax.Array):
        chosen: _Record = jax.tree.map(lambda a, b: jnp.where(condition, a, b), first(), second())
        return chosen
    return first() if condition else second()
