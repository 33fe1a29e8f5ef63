"""A paper's tables and figures beside what it prints: making them, judging them, keeping them and reporting them.

Each paper's folder in `models/` lists its exhibits in `_exhibits.py`, with the records that are offered here.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._exhibit import Exhibit
    from ._paper import Paper, Recipe
    from ._parts import Chart, Claim, Parts, Table, beside, chart
    from ._replicate import Replication, replicate
    from ._study import Study
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
