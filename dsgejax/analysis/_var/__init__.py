"""Structural vector autoregressions. `arrays` is the batched core, without names or dates."""

from . import arrays
from ._fit import fit_var
from ._result import Var, VarDraws

__all__ = ["Var", "VarDraws", "arrays", "fit_var"]
