"""Matrix equations: the ordered Schur form, Stein and Lyapunov equations, unit roots and autoregressions.

Arrays go in and arrays come out, without names or dates.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from . import autoregressions
    from ._balance import balance
    from ._dense import (
        deviations,
        inverse,
        inverse_and_logdet,
        largest,
        pick_rows,
        pseudo_inverse,
        spread,
        square_root,
        symmetrize,
        whitener,
    )
    from ._loops import select
    from ._schur import (
        STABLE_RADIUS,
        count_unstable,
        ordered_schur,
        powers_vanish,
    )
    from ._series import Series, doubling
    from ._stein import solve_lyapunov, solve_stein
    from ._tensors import along_axes, solve_tensor_stein
    from ._unit_roots import pseudo_solve, unit_root_projector
    from .autoregressions import COLLINEAR, design, least_squares
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
