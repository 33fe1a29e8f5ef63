"""The one way down: `.plot()`, `.report()` and `.save()` reach the folders below theirs through this module.

`later.report` and `later.storage` are imported when they are first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["report", "storage"]

if TYPE_CHECKING:
    from .. import report, storage
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        return import_module(f"dsgejax.{name}")
