"""One minimiser, for functions that are infinite in places, and one root finder.

Modes, optimised rules and matches are found with the first, and steady states with the second.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._bounds import Bounds, Box, interval, nears_edge
    from ._lbfgs import Point
    from ._minimize import Trial, first_finite, minimize, minimize_lanes
    from ._newton import Evaluation
    from ._roots import Root, RootFinder, move_of_root
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
