"""Which coefficients of a linear system can be non-zero, and what follows from that alone."""

from dataclasses import dataclass

import numpy as np
from jax import Array
from jax import numpy as jnp
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from ..core import Floats

LAG, NOW, LEAD, IMPULSE = range(4)


@dataclass(frozen=True, eq=False)
class Pattern:
    """The places of the entries of `lag y(-1) + now y + lead E y(+1) + impulse e`."""

    height: int
    width: int
    shocks: int
    rows: Int[np.ndarray, " entry"]
    timing: Int[np.ndarray, " entry"]
    columns: Int[np.ndarray, " entry"]

    def present(self, timing: int) -> Bool[np.ndarray, " variable"]:
        """For each variable, whether it occurs with this timing."""
        return np.isin(np.arange(self.width), self.columns[self.timing == timing])

    def incidence(self) -> Bool[np.ndarray, "equation variable"]:
        """Whether each equation holds each variable, at any date."""
        dated = self.timing != IMPULSE
        result = np.zeros((self.height, self.width), dtype=bool)
        result[self.rows[dated], self.columns[dated]] = True
        return result

    def matrix(
        self,
        entries: Float[Floats, " entry"],
        timing: int,
        columns: Int[np.ndarray, " column"] | None = None,
        rows: Int[np.ndarray, " equation"] | None = None,
    ) -> Float[Array, "equation column"]:
        """One of the four matrices, cut down to `columns` and with its rows in the order `rows`."""
        width = self.shocks if timing == IMPULSE else self.width
        columns = np.arange(width) if columns is None else columns
        row_of = np.arange(self.height) if rows is None else np.argsort(rows)
        column_of = np.full(max(self.width, self.shocks), -1)
        column_of[columns] = np.arange(len(columns))
        # Entries are sorted by timing, so that each matrix takes one slice of them.
        first, last = np.searchsorted(self.timing, [timing, timing + 1])
        targets = column_of[self.columns[first:last]]
        assert (targets >= 0).all()
        places = (row_of[self.rows[first:last]] * len(columns) + targets).astype(np.int32)
        flat = jnp.zeros(self.height * len(columns))
        if len(places):
            flat = flat.at[places].add(
                entries[first:last],
                unique_indices=True,
                mode="promise_in_bounds",
                wrap_negative_indices=False,
            )
        return flat.reshape(self.height, len(columns))

    def gathered(
        self, entries: Float[Floats, " entry"], timing: int, columns: Int[np.ndarray, " column"] | None = None
    ) -> Float[Array, "equation column"]:
        """The same as `matrix`. On a CPU it is far quicker within a loop, and its reverse derivative is slower."""
        numbers = np.full((self.height, self.shocks if timing == IMPULSE else self.width), len(entries), np.int32)
        chosen = np.flatnonzero(self.timing == timing)
        numbers[self.rows[chosen], self.columns[chosen]] = chosen
        padded = jnp.append(entries, 0.0).at[numbers if columns is None else numbers[:, columns]]
        return padded.get(mode="promise_in_bounds", wrap_negative_indices=False)


def match_equations(incidence: Bool[np.ndarray, "equation variable"]) -> Int[np.ndarray, " variable"]:
    """For each variable an equation of its own that holds it, or -1 where none is left."""
    return np.asarray(maximum_bipartite_matching(csr_array(incidence.astype(np.int8)), perm_type="row"))


def dependents(
    sources: Bool[np.ndarray, " variable"],
    incidence: Bool[np.ndarray, "equation variable"],
    equation_of: Int[np.ndarray, " variable"],
) -> Bool[np.ndarray, " variable"]:
    """Which variables depend, through their own equations, on those marked in `sources`."""
    reads = np.vstack([incidence, np.zeros(len(sources), dtype=bool)])[equation_of]
    while (more := sources | reads[:, sources].any(axis=1)).sum() > sources.sum():
        sources = more
    return sources


def exogenous_block(
    incidence: Bool[np.ndarray, "equation variable"], looks_ahead: Bool[np.ndarray, " equation"]
) -> tuple[Int[np.ndarray, " block"], Int[np.ndarray, " block"]]:
    """The equations and variables, in pairs, of the largest block that depends on its own past alone."""
    equation_of = match_equations(incidence)
    inside = ~dependents(np.append(looks_ahead, True)[equation_of], incidence, equation_of)
    return equation_of[inside], np.flatnonzero(inside)
