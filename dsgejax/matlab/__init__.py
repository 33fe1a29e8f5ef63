"""Reading MATLAB: a subset of the language, and MAT-files.

Code is parsed into a tree and evaluated here, and never reaches MATLAB, the shell or Python.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._conversion import column_of, get_field, plain, scalars_in, to_python, to_value, with_field
    from ._errors import LimitError, MatlabError, Place, Skipped, Unknown, Unsupported, UserError, require_size
    from ._files import Files
    from ._formulas import assignments_of
    from ._functions import FUNCTIONS, find_function
    from ._interpreter import Interpreter
    from ._mat_files import mat_variables
    from ._program_parser import parse_file, parse_program
    from ._recording import Recording
    from ._session import HostFunction
    from ._syntax import Program
    from ._traced import Scalar, Traced, value_of
    from ._tree import (
        MAX_DEPTH,
        Call,
        Chain,
        Name,
        Node,
        Number,
        Text,
        Unary,
        within_limit,
    )
    from ._values import Cell, Struct, Value
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
