"""Reading MATLAB: a subset of the language, and MAT-files.

Code is parsed and evaluated here, and never reaches MATLAB, the shell or Python.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._mat5 import mat5_scalars, mat5_variables
    from ._script import script_variables
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
