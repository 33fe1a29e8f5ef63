"""Matrix equations in pure JAX: arrays in, arrays out, on any device."""

from ._dense import (
    deviations,
    inverse,
    inverse_and_logdet,
    largest,
    pick_rows,
    spread,
    square_root,
    symmetrize,
    whitener,
)
from ._loops import select
from ._schur import STABLE_RADIUS, count_unstable, ordered_schur, powers_vanish
from ._series import Series, doubling
from ._stein import solve_lyapunov, solve_stein
from ._unit_roots import pseudo_solve, unit_root_projector

__all__ = [
    "STABLE_RADIUS",
    "Series",
    "count_unstable",
    "deviations",
    "doubling",
    "inverse",
    "inverse_and_logdet",
    "largest",
    "ordered_schur",
    "pick_rows",
    "powers_vanish",
    "pseudo_solve",
    "select",
    "solve_lyapunov",
    "solve_stein",
    "spread",
    "square_root",
    "symmetrize",
    "unit_root_projector",
    "whitener",
]
