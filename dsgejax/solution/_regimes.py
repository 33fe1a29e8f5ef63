"""Guessing when occasionally binding constraints bind, until a guess bears itself out."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
from jax import Array, lax
from jaxtyping import Bool, Int

from ..core import Status, first_failure
from ..errors import DsgeError, SolutionError
from ..linalg import select

_Found = TypeVar("_Found")

# So many guesses correct every period at once. After them, or after a cycle, each corrects the first wrong period.
_BOLD_GUESSES = 60


class Spells(NamedTuple):
    """The regimes that are expected from some period on."""

    binding: Bool[Array, "*period ahead constraint"]
    status: Int[Array, "*period"]
    culprit: Int[Array, "*period"]
    """Where the status is not zero, a constraint that is to blame."""

    @classmethod
    def slack(cls, periods: int, constraints: int) -> "Spells":
        return cls(jnp.zeros((periods, constraints), bool), jnp.zeros((), int), jnp.zeros((), int))


class _Search(NamedTuple, Generic[_Found]):
    guess: Array
    found: _Found
    status: Array
    wrong: Array
    marker: Array
    """An earlier guess. It moves on after 1, 2, 4, ... guesses, so that any cycle comes back to it."""
    tries: Array
    is_cautious: Array
    is_over: Array


def settle(
    verify: Callable[[Array, _Found], tuple[Array, Array, _Found]],
    guess: Bool[Array, "ahead constraint"],
    found: _Found,
) -> tuple[Spells, _Found]:
    """`verify(guess, found)` gives the regimes that the guess implies, a status, and anything else that it found."""

    def attempt(search: _Search[_Found]) -> _Search[_Found]:
        implied, status, found = verify(search.guess, search.found)
        wrong = implied != search.guess
        is_first = jnp.arange(len(guess)) == jnp.argmax(wrong.any(axis=1))
        onward = search.guess ^ (wrong & (is_first | ~search.is_cautious)[:, None])
        tries = search.tries + 1
        limit = jnp.where(search.is_cautious, 4 * guess.size, _BOLD_GUESSES)
        is_stuck = jnp.all(onward == search.marker) | (tries >= limit)
        is_over = ~wrong.any() | (status != 0) | (is_stuck & search.is_cautious)
        return _Search(
            guess=select(is_over, search.guess, onward),
            found=found,
            status=status.astype(int),
            wrong=wrong,
            marker=select(is_stuck | (tries & (tries - 1) == 0), onward, search.marker),
            tries=jnp.where(is_stuck, 0, tries),
            is_cautious=search.is_cautious | is_stuck,
            is_over=is_over,
        )

    no, zero = jnp.array(False), jnp.zeros((), int)
    last = lax.while_loop(lambda at: ~at.is_over, attempt, _Search(guess, found, zero, guess, guess, zero, no, no))
    lasting = last.guess[-1]
    status = first_failure(
        (lasting.any(), Status.ENDLESS_SPELL), (last.status != 0, last.status), (last.wrong.any(), Status.REGIME_CYCLE)
    )
    suspects = select(lasting.any(), lasting, select(last.status == 0, last.wrong, last.guess).any(axis=0))
    return Spells(last.guess, status.astype(int), jnp.argmax(suspects)), last.found


def spell_error(status: int, constraint: str, when: str, horizon: int, argument: str = "look_ahead") -> DsgeError:
    """The error for the status of some `Spells`. `when` opens it, and `argument` sets the `horizon`."""
    if status == Status.ENDLESS_SPELL:
        return SolutionError(
            f"{when}, the constraint {constraint!r} is expected to bind beyond the horizon of {horizon} periods. "
            f"Raise `{argument}`. If the spell never ends, the shock is too large for this model, or the constraint is "
            "violated in the steady state."
        )
    if status == Status.REGIME_CYCLE:
        return SolutionError(
            f"{when}, the guesses of when the constraint {constraint!r} binds go round in a cycle: no sequence of "
            "regimes was found that bears itself out. Check when it binds and relaxes, or use a smaller shock."
        )
    return SolutionError(
        f"{when}, the equations do not determine the variables while the constraint {constraint!r} binds. "
        "Check the equations of that regime."
    )
