"""Reading MATLAB: a subset of the language, and MAT-files.

Code is parsed into a tree and evaluated here, and never reaches MATLAB, the shell or Python.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._evaluate import Evaluator
    from ._functions import FUNCTIONS, Matrix, as_matrix, find_function
    from ._mat5 import mat5_scalars, mat5_variables
    from ._parse import parse_expression
    from ._script import Variables, script_variables
    from ._tree import (
        MAX_DEPTH,
        Call,
        Chain,
        MatlabError,
        Name,
        Node,
        Number,
        Text,
        Unary,
        within_limit,
    )
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
