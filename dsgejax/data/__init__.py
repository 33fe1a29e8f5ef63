"""Data files as people save them, and the usual transformations.

`read_data` turns any of them into a table with dates.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from . import transforms
    from ._excel import require_saved_results
    from ._read import read_data
    from ._script_tables import add_table_readers
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
