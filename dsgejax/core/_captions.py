"""What a labelled result carries for its chart."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple


class Spell(NamedTuple):
    """The dates or horizons at which a constraint binds, in the response to one shock or in the whole result."""

    constraint: str
    shock: str | None
    periods: tuple[Hashable, ...]


class Captions(NamedTuple):
    """What a chart knows of the model."""

    long_names: tuple[tuple[str, str], ...] = ()
    observables: tuple[str, ...] = ()
    selected: tuple[str, ...] = ()
    """The labels that `sel` has picked, whose dimensions are gone."""
    last_observed: Hashable = None
    spells: tuple[Spell, ...] = ()
    compared: tuple[str, ...] = ()
    """The dimensions along which results were stacked, whose labels share a panel."""


def shared_captions(each: Sequence[Captions]) -> Captions:
    """For a result made of several: every name that any has, and what is true of them all."""
    first = each[0]
    return Captions(
        long_names=tuple({name: text for one in reversed(each) for name, text in one.long_names}.items()),
        observables=tuple(dict.fromkeys(name for one in each for name in one.observables)),
        selected=tuple(text for text in first.selected if all(text in one.selected for one in each)),
        last_observed=next(iter(ends)) if len(ends := {one.last_observed for one in each} - {None}) == 1 else None,
        spells=tuple(spell for spell in first.spells if all(spell in one.spells for one in each)),
        compared=tuple(dict.fromkeys(dim for one in each for dim in one.compared)),
    )
