"""The standard families behind every prior.

All share one log density, so that a model's priors cost a handful of vector operations:

    constant + on_log * log(x) + on_complement * log(1 - x) - on_power * x^power - on_square * x^2
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from scipy import special


class Terms(NamedTuple):
    constant: float = 0.0
    on_log: float = 0.0
    on_complement: float = 0.0
    on_power: float = 0.0
    power: float = 0.0
    on_square: float = 0.0


class Family(NamedTuple):
    support: tuple[float, float]
    terms: Callable[[float, float], Terms]
    law: Callable[..., Any]
    """The same distribution from `scipy.stats`, which is slow to import and so is passed in."""


FAMILIES = {
    "flat": Family((-math.inf, math.inf), lambda *_: Terms(), lambda *_: None),
    "normal": Family(
        (-math.inf, math.inf),
        lambda *_: Terms(-math.log(2 * math.pi) / 2, on_square=0.5),
        lambda stats, *_, **place: stats.norm(**place),
    ),
    "beta": Family(
        (0.0, 1.0),
        lambda a, b: Terms(-special.betaln(a, b), a - 1, b - 1),
        lambda stats, a, b, **place: stats.beta(a, b, **place),
    ),
    # Stacy's generalised gamma: x^c is gamma with shape a. It holds the Weibull and all inverse gammas.
    "gamma": Family(
        (0.0, math.inf),
        lambda a, c: Terms(math.log(abs(c)) - special.gammaln(a), a * c - 1, on_power=1.0, power=c),
        lambda stats, a, c, **place: stats.gengamma(a, c, **place),
    ),
}
