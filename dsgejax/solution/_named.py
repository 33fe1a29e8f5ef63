"""Levels that users give by name, such as the state from which a path starts."""

import re
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Floats, Scalar, is_traced, unknown_name
from ..errors import RequestError
from ..model import SHOCK, VARIABLE, Structure, Term

Levels: TypeAlias = Mapping[str, Scalar | Sequence[Scalar]]
"""By name: `k` for a variable, `k(-1)` for a period earlier, `e.u` for a shock. A list is a history, oldest first."""

_DATED = re.compile(r"(.+)\(([-+]?\d+)\)")


def dated_levels(structure: Structure, given: Levels, role: str) -> dict[Term, Scalar]:
    """The values by term. Those of observables, which follow from the rest, are passed over."""
    if not hasattr(given, "keys"):
        raise RequestError(f"`{role}` must be a dict of levels by name, not {type(given).__name__}.")
    terms = {name: Term(SHOCK, name) for name in structure.shocks}
    terms |= {f"e.{name}": Term(SHOCK, name) for name in structure.shocks}
    terms |= {name: Term(VARIABLE, name) for name in structure.variables}
    found: dict[Term, Scalar] = {}
    for key, value in dict(given).items():
        dated = None if key in terms else _DATED.fullmatch(str(key))
        name, shift = (dated[1], int(dated[2])) if dated else (key, 0)
        if name not in terms:
            if name in structure.series:
                continue
            raise unknown_name(f"name in `{role}`:", name, [known for known in terms if known[0] != "_"])
        for age, level in enumerate(as_path(value, f"The value of {key!r} in `{role}`")[::-1]):
            if (term := terms[name].shifted(shift - age)) in found:
                raise RequestError(f"`{role}` gives {term} twice.")
            found[term] = level
    return found


def as_path(value: object, subject: str) -> Float[Floats, " period"]:
    """One or several finite numbers, as a vector."""
    try:
        path = jnp.atleast_1d(jnp.asarray(value, float)) if is_traced(value) else np.atleast_1d(np.array(value, float))
    except (TypeError, ValueError):
        path = np.array([np.nan])
    if path.ndim != 1 or not (is_traced(path) or np.isfinite(path).all()):
        raise RequestError(f"{subject} must be a finite number, or a list of them.")
    return path


def history(structure: Structure, given: Levels, role: str = "start") -> dict[Term, Scalar]:
    """`dated_levels` for the period before the first, and earlier ones."""
    found = dated_levels(structure, given, role)
    if later := [term for term in found if term.shift > 0]:
        raise RequestError(f"`{role}` describes the period before the first and earlier ones, so not {later[0]}.")
    return found


def level_at(given: Mapping[Term, Scalar], term: Term) -> Scalar | None:
    """A level holds for the earlier dates that have none of their own, and that of date zero for the later ones."""
    dates = (term._replace(shift=shift) for shift in range(min(term.shift, 0), 1))
    return next((given[date] for date in dates if date in given), None)


def state_deviations(
    structure: Structure, states: Sequence[Term], given: Mapping[Term, Scalar], levels: Float[Floats, " row"]
) -> Float[Array, " state"]:
    """From a `history` and a `Rule`'s levels. The states that are not given are at their steady state."""
    rest = [levels[structure.variables.index(term.name)] if term.kind == VARIABLE else 0.0 for term in states]
    found = [level_at(given, term) for term in states]
    return jnp.array([0.0 if level is None else level - at for level, at in zip(found, rest, strict=True)], float)
