"""The promises that a timeless commitment inherits at a break."""

import numpy as np

from ..model import Structure


def inherited_multipliers(structure: Structure, index: int) -> np.ndarray:
    """The rows that a regime keeps up for a timeless commitment that follows it.

    They obey that commitment's law of motion on the actual history, as if past policy had been optimal.
    """
    later = structure.regimes[index + 1 : index + 2]
    if not later or not ((policy := later[0].definition.policy) and policy.timeless_start):
        return np.zeros(0, dtype=int)
    multipliers = set(later[0].variables) - set(later[0].definition.variables)
    is_multiplier = np.array([term.name in multipliers for term in structure.columns])
    return np.flatnonzero(is_multiplier & ~structure.exists[index, : len(structure.columns)])
