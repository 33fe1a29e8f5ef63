"""What departs from the model within a sample: trends, unusual shocks, and levels before the first period."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..core import Date, Floats, unknown_name
from ..errors import RequestError
from ..model import Model, Stated, Structure

MIXED = " from "
"""In the scales of a spell, `a + MIXED + b` is how much of the draw for b goes into the shock a."""


class Spell(NamedTuple):
    first: int
    end: int
    """The row after its last. Both may lie outside the sample."""
    scales: Stated


@dataclass(frozen=True)
class Departures:
    trends: Stated | None = None
    spells: tuple[Spell, ...] = ()
    initial_levels: Stated | None = None

    @classmethod
    def of(cls, model: Model, row_of: Callable[[Date, str], int] | None) -> "Departures":
        """`row_of` finds the row of a date's "start" or "end". Without it there are no dates, and so no spells."""
        sample = model.sample
        spells = []
        for spell in sample.volatility if row_of else ():
            assert row_of is not None
            first, last = row_of(spell.first, "start"), row_of(spell.first if spell.last is None else spell.last, "end")
            if last < first:
                raise RequestError(f"A `Volatility` ends at {spell.last}, before it begins at {spell.first}.")
            spells.append(Spell(first, last + 1, Stated("volatility", spell.scales)))
        return cls(
            Stated("trends", sample.trends) if sample.trends else None,
            tuple(spells),
            Stated("initial_levels", sample.initial_levels) if sample.initial_levels else None,
        )

    def slopes(self, structure: Structure, vector: Floats) -> Float[Array, " observable"]:
        given = self.trends.at(structure, jnp.asarray(vector)) if self.trends else {}
        dropped = structure.regimes[-1].definition.dropped_observables
        return _in_order(given, structure.observables, "observable in `trends`:", dropped)

    def spells_at(self, row: int) -> tuple[Spell, ...]:
        return tuple(spell for spell in self.spells if spell.first <= row < spell.end)

    def start_shift(
        self, structure: Structure, vector: Floats, levels: Float[Array, " state"]
    ) -> Float[Array, " state"]:
        """What is added to the mean of the state before the sample, whose steady state is `levels`."""
        given = self.initial_levels.at(structure, jnp.asarray(vector)) if self.initial_levels else {}
        names = list(map(str, structure.states))
        wanted = _in_order(given, names, "state in `initial_levels`:")
        return jnp.where(np.array([name in given for name in names], dtype=bool), wanted - levels, 0.0)


def mixing(spells: Sequence[Spell], structure: Structure, vector: Floats) -> Float[Array, "shock shock"]:
    """What takes independent draws of variance one to the shocks of a period that lies in these spells."""
    shocks = structure.shocks
    silenced = structure.regimes[-1].definition.silenced_shocks
    product = jnp.eye(len(shocks))
    for spell in spells:
        own = jnp.eye(len(shocks))
        for key, scale in spell.scales.at(structure, jnp.asarray(vector)).items():
            names = [key] if key in shocks else key.split(MIXED)
            for name in set(names) - {*shocks, *silenced}:
                raise unknown_name("shock in `volatility`:", name, shocks)
            if all(name in shocks for name in names):
                own = own.at[shocks.index(names[0]), shocks.index(names[-1])].set(scale)
        product = own @ product
    return product


def mixing_by_period(
    departures: Departures, structure: Structure, vector: Floats, first: int, end: int
) -> Float[Array, "period shock shock"] | None:
    """None where no spell touches these rows."""
    by_row = [departures.spells_at(row) for row in range(first, end)] if departures.spells else []
    if not any(by_row):
        return None
    kinds = {spells: place for place, spells in enumerate(dict.fromkeys(by_row))}
    return jnp.stack([mixing(spells, structure, vector) for spells in kinds])[np.array([kinds[s] for s in by_row])]


def _in_order(given: Mapping[str, Array], names: Sequence[str], kind: str, ignored: Collection[str] = ()) -> Array:
    for name in given.keys() - {*names, *ignored}:
        raise unknown_name(kind, name, names)
    return jnp.array([given.get(name, 0.0) for name in names], dtype=float)
