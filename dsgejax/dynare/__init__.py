"""Dynare's model files: macro expansion, statements, their meaning, and the model that they define.

What could change a result is honoured or refused, and never passed over in silence.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._commands._context import PRINTED
    from ._commands._results import Chart, CommandResult, Remark, Results, Table
    from ._commands._run import run, run_file
    from ._load import load_mod
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
