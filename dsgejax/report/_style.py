"""How the house style gives way to the user's matplotlib settings. None of those is ever changed."""

from typing import Any, TypedDict

import matplotlib as mpl

from ._sketch import SMALL


class LineOptions(TypedDict, total=False):
    """As matplotlib takes them. They apply to a result's lines, and `color` to its bands too."""

    color: Any
    linestyle: Any
    linewidth: float
    marker: Any
    alpha: float


def is_set(*keys: Any) -> bool:
    """Whether the user has changed any of these settings."""
    return any(mpl.rcParams[key] != mpl.rcParamsDefault[key] for key in keys)


def font_size(key: Any, step: int = 0) -> Any:
    """The size of the text that the setting `key` governs: the user's, or else `step` above small type."""
    return mpl.rcParams[key] if is_set(key, "font.size") else SMALL + step


def room_for_text() -> float:
    """How much larger a figure must be, for the user's type to fit where small type does."""
    return max(float(mpl.rcParams["font.size"]) / SMALL, 1.0) if is_set("font.size") else 1.0
