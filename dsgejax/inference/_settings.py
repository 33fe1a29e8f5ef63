"""The options of a sampler."""

from dataclasses import dataclass
from typing import NamedTuple, TypedDict, Unpack

from ..core import require_count, unknown_name
from ..errors import RequestError

DEEPEST_TREE = 12


class SamplerOptions(TypedDict, total=False):
    """The `options` of `estimate`."""

    sampler: str
    warmup: int | None
    starts: int
    target_accept: float | None
    max_tree_depth: int | None
    learn_map: bool
    init: str


class SamplingOptions(SamplerOptions, total=False):
    """With those that `estimate` names in its signature."""

    chains: int
    draws: int | None
    seed: int


class RunFacts(TypedDict, total=False):
    """What a sampler tells of its run. Markov chains give the first two, and SMC the others."""

    modes: int
    """The rival modes in which chains began."""
    map_used: bool
    stages: int
    likelihood: str
    """How the model meets the data, in words, unless that is by the Kalman filter."""
    log_marginal_likelihood: list[float]
    """The value and its standard error."""
    has_jumps: bool
    """Whether the likelihood has them."""


class FitSettings(RunFacts, total=False):
    """`Fit.settings`, which is saved as JSON."""

    sampler: str
    chains: int
    draws: int
    warmup: int
    starts: int
    target_accept: float
    max_tree_depth: int
    seed: int
    learn_map: bool
    presample: int
    init: str


class _Defaults(NamedTuple):
    warmup: int
    draws: int
    most_draws: int
    target_accept: float


_DEFAULTS = {
    "nuts": _Defaults(250, 500, 3000, 0.85),
    "metropolis": _Defaults(10_000, 25_000, 25_000, 0.25),
    "smc": _Defaults(0, 250, 250, 0.8),
}


@dataclass(frozen=True)
class Settings:
    """The options, checked and with every default filled in."""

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
    init: str | None = None
    """Either "importance", or None for starts around the modes, as in checkpoints that lack this field."""

    @classmethod
    def of(cls, has_jumps: bool = False, /, **options: Unpack[SamplingOptions]) -> "Settings":
        """`has_jumps` is for a likelihood under constraints."""
        for name in options:
            if name not in SamplingOptions.__annotations__:
                raise unknown_name("option", name, SamplingOptions.__annotations__)
        sampler = options.get("sampler", "nuts")
        if sampler not in _DEFAULTS:
            raise unknown_name("sampler", sampler, _DEFAULTS)
        warmup, draws, most_draws, accept = _DEFAULTS[sampler]
        depth = 10
        if has_jumps and sampler == "nuts":
            # No step is short enough for a jump, so tuning for long, exact paths would shrink it to nothing.
            depth, accept = 4, 0.6
        if options.get("draws") is not None:
            draws = most_draws = require_count("draws", options["draws"])
        if options.get("warmup") is not None:
            warmup = require_count("warmup", options["warmup"], 0)
        if (wanted := options.get("target_accept")) is not None:
            accept = wanted
        if not 0 < accept < 1:
            raise RequestError(f"`target_accept` must lie between 0 and 1, not at {accept}.")
        if (deepest := options.get("max_tree_depth")) is not None:
            depth = require_count("max_tree_depth", deepest)
        if depth > DEEPEST_TREE:
            raise RequestError(f"`max_tree_depth` can be at most {DEEPEST_TREE}.")
        if (init := options.get("init", "mode")) not in ("mode", "importance"):
            raise unknown_name("value of `init`", init, ("mode", "importance"))
        if init != "mode" and sampler == "smc":
            raise RequestError("SMC starts from the priors, so `init` has no meaning for it.")
        return cls(
            sampler=sampler,
            chains=require_count("chains", options.get("chains", 4)),
            draws=draws,
            most_draws=most_draws,
            warmup=warmup,
            starts=require_count("starts", options.get("starts", 4)),
            target_accept=float(accept),
            max_tree_depth=depth,
            seed=require_count("seed", options.get("seed", 0), 0),
            learn_map=bool(options.get("learn_map", True)),
            init=None if init == "mode" else init,
        )

    @property
    def lanes(self) -> int:
        """The chains or particles that can move at the same time."""
        return self.chains * (self.draws if self.sampler == "smc" else 1)
