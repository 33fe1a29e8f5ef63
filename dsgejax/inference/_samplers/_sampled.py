"""What every sampler hands back."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from .._settings import RunFacts


@dataclass(frozen=True)
class Sampled:
    values: Float[np.ndarray, "chain draw parameter"]
    statistics: Mapping[str, np.ndarray]
    """By ArviZ's names, as (chain, draw)."""
    facts: RunFacts
    notes: tuple[str, ...] = ()
