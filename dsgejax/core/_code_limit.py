"""Dropping compiled code before it exhausts the memory mappings that Linux allows a process.

XLA maps each kernel of each compiled function by itself, and crashes at the limit, which a few dozen large models
in one process reach. What is dropped comes back from the cache on disk when it is needed.
"""

import gc
from pathlib import Path

import jax

_LIMIT, _MAPPINGS = Path("/proc/sys/vm/max_map_count"), Path("/proc/self/maps")
_SAFE_SHARE = 0.7
# Only a compilation that took this long adds enough to be worth a count.
_SECONDS = 0.02


def limit_compiled_code() -> None:
    if _LIMIT.exists():
        jax.monitoring.register_event_duration_secs_listener(_after_compiling)


def _after_compiling(event: str, duration_secs: float, **_: object) -> None:
    if duration_secs > _SECONDS and event.endswith("/backend_compile_duration") and _share_used() > _SAFE_SHARE:
        jax.clear_caches()
        gc.collect()


def _share_used() -> float:
    try:
        return _MAPPINGS.read_bytes().count(b"\n") / int(_LIMIT.read_text())
    except (OSError, ValueError):
        return 0.0
