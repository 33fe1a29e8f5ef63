"""The CPU kernel: C++ in `src/` that stands in for JAX code, and the bindings by which it does.

The JAX code stays the definition. It runs on other devices, for higher derivatives, and wherever the kernel cannot.
"""

from typing import TYPE_CHECKING

from ..core import offer

if TYPE_CHECKING:
    from ._calls import (
        Formulas,
        Layout,
        log_likelihood,
        operation_codes,
        solve,
        sum_series,
    )
    from ._dispatch import Paths, density, either, with_moving
    from ._library import KernelStatus, is_active, status
else:
    __getattr__, __dir__, __all__ = offer(__name__, __file__)
