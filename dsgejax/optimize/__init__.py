"""Minimising a smooth function that is infinite in places, as beyond the edge of determinacy.

Modes, optimised rules and matches are all found with it.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._bounds import Bounds, Box, interval, nears_edge
    from ._lbfgs import Point
    from ._minimize import Trial, first_finite, minimize, minimize_lanes
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
