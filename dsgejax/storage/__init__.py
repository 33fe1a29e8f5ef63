"""What lives in files: models by name or path, and saved fits.

A saved fit names no code, and opens in every later release.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._fits import load_fit, open_fit, save_fit
    from ._load import DYNARE_SUFFIXES, bundled_names, load
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
