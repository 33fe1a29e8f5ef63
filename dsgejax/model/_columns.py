"""A regime's variables, with the auxiliary ones that bring every lead and lag within one period."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ._graph import Node
from ._pattern import IMPULSE, LAG, LEAD, NOW, Pattern
from ._trace import Coefficients
from ._views import SHOCK, VARIABLE, Term


def locate(term: Term) -> tuple[int, Term]:
    """The timing and the column by which a dated term enters. A column `y(-1)` holds last period's `y`."""
    if term.shift == 0:
        return (IMPULSE if term.kind == SHOCK else NOW), term
    return (LAG, term.shifted(+1)) if term.shift < 0 else (LEAD, term.shifted(-1))


class Place(NamedTuple):
    timing: int
    position: int
    """Among the columns, or for this period's shock among the shocks."""


Entries = list[tuple[Place, Node]]
"""The coefficients of one row."""


class Columns:
    """`variables`, and then an auxiliary column for each date that stands between them and one of `terms`.

    The columns `last` follow those.
    """

    def __init__(
        self, variables: Sequence[str], terms: Iterable[Term], shocks: Sequence[str], last: Sequence[Term] = ()
    ) -> None:
        self.auxiliaries = _auxiliaries(terms)
        self.terms = [Term(VARIABLE, name) for name in variables] + self.auxiliaries + list(last)
        self._shocks = shocks
        self._position_of = {term: i for i, term in enumerate(self.terms)}

    def place(self, term: Term) -> Place:
        timing, column = locate(term)
        return Place(timing, self._shocks.index(term.name) if timing == IMPULSE else self._position_of[column])

    def entries(self, row: Coefficients) -> Entries:
        return [(self.place(term), node) for term, node in row.items()]

    def links(self) -> list[tuple[Place, Place]]:
        """For each auxiliary column, the two places that its equation makes equal: itself, and what it stands for."""
        return [(Place(NOW, self._position_of[term]), self.place(term)) for term in self.auxiliaries]

    def pattern(self, rows: Sequence[Entries]) -> tuple[Pattern, list[Node]]:
        """Where the entries of `rows` stand, and the entries in that order."""
        found = [(timing, i, position, node) for i, row in enumerate(rows) for (timing, position), node in row]
        found.sort(key=lambda entry: entry[:3])
        timings, row_numbers, positions = np.array([entry[:3] for entry in found], dtype=int).reshape(-1, 3).T
        pattern = Pattern(len(rows), len(self.terms), len(self._shocks), row_numbers, timings, positions)
        return pattern, [node for *_, node in found]


def _auxiliaries(terms: Iterable[Term]) -> list[Term]:
    needed: dict[Term, None] = {}
    for term in terms:
        step = 1 if term.shift > 0 else -1
        first = 0 if term.kind == SHOCK else step
        needed.update(dict.fromkeys(term._replace(shift=shift) for shift in range(first, term.shift, step)))
    return list(needed)
