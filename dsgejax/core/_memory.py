"""Refusing work that cannot fit in memory, before it starts."""

import contextlib
import math
import os
from pathlib import Path

from ..errors import RequestError

_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"


def require_memory(numbers: float, work: str, advice: str) -> None:
    """Raise unless this many doubles fit in the machine's memory, or in its container's."""
    if (needed := 8 * numbers) > 1e8 and needed > (limit := _installed()):
        raise RequestError(
            f"{work} would need about {needed / 1e9:,.0f} GB of memory, and there are {limit / 1e9:,.0f} GB. {advice}"
        )


def _installed() -> float:
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits)
