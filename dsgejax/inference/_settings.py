"""The options of a sampler."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from ..core import require_count, unknown_name
from ..errors import RequestError

DEEPEST_TREE = 12
# Warm-up, the first and the largest number of draws in a chain, and the acceptance rate to aim for.
_DEFAULTS = {
    "nuts": (250, 500, 3000, 0.85),
    "metropolis": (10_000, 25_000, 25_000, 0.25),
    "smc": (0, 250, 250, 0.8),
}


@dataclass(frozen=True)
class Settings:
    sampler: str
    chains: int
    draws: int
    most_draws: int
    """Sampling goes on past `draws`, up to this, until the chains have converged."""
    warmup: int
    starts: int
    target_accept: float
    max_tree_depth: int
    seed: int
    learn_map: bool
    """Whether NUTS's warm-up may replace the linear whitening by a learned map."""

    @classmethod
    def of(
        cls,
        sampler: str = "nuts",
        chains: int = 4,
        draws: int | None = None,
        warmup: int | None = None,
        starts: int = 4,
        target_accept: float | None = None,
        max_tree_depth: int = 10,
        seed: int = 0,
        learn_map: bool = True,
        **unknown: Any,
    ) -> "Settings":
        for name in unknown:
            raise unknown_name("option", name, [f.name for f in dataclasses.fields(cls) if f.name != "most_draws"])
        if sampler not in _DEFAULTS:
            raise unknown_name("sampler", sampler, _DEFAULTS)
        usual_warmup, least, most, usual_accept = _DEFAULTS[sampler]
        if draws is not None:
            least = most = require_count("draws", draws)
        accept = usual_accept if target_accept is None else target_accept
        if not 0 < accept < 1:
            raise RequestError(f"`target_accept` must lie between 0 and 1, not at {accept}.")
        if require_count("max_tree_depth", max_tree_depth) > DEEPEST_TREE:
            raise RequestError(f"`max_tree_depth` can be at most {DEEPEST_TREE}.")
        warmup = usual_warmup if warmup is None else require_count("warmup", warmup, 0)
        chains, starts, seed = (
            require_count("chains", chains),
            require_count("starts", starts),
            require_count("seed", seed, 0),
        )
        return cls(
            sampler, chains, least, most, warmup, starts, float(accept), int(max_tree_depth), seed, bool(learn_map)
        )
