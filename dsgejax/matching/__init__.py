"""Structural VARs, and estimation by the distance between their responses and a model's.

`_var/` estimates the VAR, and the rest matches it.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._match import match_responses
    from ._moment_match import MomentMatch
    from ._moments import match_moments
    from ._result import Match
    from ._var._fit import fit_var
    from ._var._prior import Minnesota
    from ._var._result import Var, VarDraws
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
