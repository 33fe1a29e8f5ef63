"""The one way down: `.plot()`, `.report()` and `.save()` reach the folders below theirs through this module.

Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["analysis", "report", "storage"]

if TYPE_CHECKING:
    from .. import analysis, report, storage
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        return import_module(f"dsgejax.{name}")
