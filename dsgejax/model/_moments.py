"""Which moments of the observables a model is to match."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

from ..core import unknown_name
from ..errors import RequestError

Product = tuple[tuple[str, int], ...]
"""Each factor's observable and lag, with the least lag zero."""

_MOST_FACTORS, _MOST_LAGS, _MOST_MOMENTS = 8, 200, 2000
_FACTOR = re.compile(r"\s*([^\s*^()]+)\s*(?:\(\s*([-+]?[0-9]{1,6})\s*\))?\s*(?:\^\s*([0-9]{1,2})\s*)?")


@dataclass(frozen=True)
class MomentConditions:
    products: tuple[Product, ...]
    simulations: int = 0
    """The length of the simulated sample over that of the data; zero for the closed form."""
    lags: int = 20
    """Of the Newey-West estimate of the moments' covariance."""
    seed: int = 0
    burn_in: int = 500
    shock_bound: float | None = None
    """In standard deviations. Simulated shocks are clipped there."""
    pruning: bool = True

    def labels(self) -> list[str]:
        return ["*".join(f"{name}(-{lag})" if lag else name for name, lag in product) for product in self.products]


def read_products(
    moments: str | Sequence[str] | None, observables: Sequence[str], centred: bool
) -> tuple[Product, ...]:
    """From text such as "y, y*c, y*y(-1), c^2". By default: means, products today, and each series with its own lag."""
    if moments is None:
        moments = [*observables, *(f"{a}*{b}" for a, b in combinations_with_replacement(observables, 2))]
        moments = [*moments, *(f"{name}*{name}(-1)" for name in observables)]
    texts = re.split(r"[,;\n]", moments) if isinstance(moments, str) else moments
    products = dict.fromkeys(_product(text, observables) for text in texts if text.strip())
    kept = tuple(product for product in products if len(product) > 1 or not centred)
    if not 0 < len(kept) <= _MOST_MOMENTS:
        raise RequestError(f"Name from 1 to {_MOST_MOMENTS:,} moments, as in 'y, y*y, y*c(-1)'.")
    return kept


def _product(text: str, observables: Sequence[str]) -> Product:
    factors: list[tuple[str, int]] = []
    for part in text.replace("**", "^").split("*"):
        if (factor := _FACTOR.fullmatch(part)) is None:
            raise RequestError(f"Cannot read the moment {text.strip()!r}. Write products such as y*c(-1) or y^2.")
        if factor[1] not in observables:
            raise unknown_name("observable", factor[1], observables)
        factors += [(factor[1], int(factor[2] or 0))] * int(factor[3] or 1)
    dates = [date for _, date in factors]
    if not 0 < len(factors) <= _MOST_FACTORS or max(dates) - min(dates) > _MOST_LAGS:
        raise RequestError(
            f"A moment has from 1 to {_MOST_FACTORS} factors within {_MOST_LAGS} periods: {text.strip()}."
        )
    lagged = [(name, max(dates) - date) for name, date in factors]
    return tuple(sorted(lagged, key=lambda factor: (factor[1], observables.index(factor[0]))))
