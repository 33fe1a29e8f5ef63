"""The CPU kernel: C++ in `src/` that stands in for JAX code, and the JAX bindings by which it does.

The JAX code stays the definition. It runs on other devices, for higher derivatives, and wherever the kernel cannot.
"""

from ._calls import Formulas, Layout, log_likelihood, operation_codes, solve, sum_series
from ._dispatch import Paths, density, either, with_moving
from ._library import KernelStatus, is_active, jax_only, status

__all__ = [
    "Formulas",
    "KernelStatus",
    "Layout",
    "Paths",
    "density",
    "either",
    "is_active",
    "jax_only",
    "log_likelihood",
    "operation_codes",
    "solve",
    "status",
    "sum_series",
    "with_moving",
]
