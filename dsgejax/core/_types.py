"""Types that every folder uses."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, ParamSpec, TypeAlias, TypeVar

import jax
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import pandas as pd

    from ._labelled import Labelled

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

Floats: TypeAlias = np.ndarray | Array
"""An array on the host or on a device. It may be traced."""
Scalar: TypeAlias = float | Floats
"""One number. It may be traced."""
Date: TypeAlias = "str | int | pd.Period"
"""A period, its text, or the number of a row."""
Data: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, ArrayLike] | Labelled | Floats"
"""A sample: series by name, or an array with a row a period and a column an observable."""


def compiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`jax.jit` with a static first argument, which says what to compile. Unlike `jit`, it keeps the signature."""
    return jax.jit(function, static_argnums=0)
