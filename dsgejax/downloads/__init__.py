"""Raw series from their publishers, a cache of them, and the bundled models' observables that are made of them."""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._fetch import fetch
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
