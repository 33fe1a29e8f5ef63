"""What users pass as dates and data, and a `jit` that keeps types."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, ParamSpec, TypeAlias, TypeVar

import jax
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.axes import Axes

    from ._floats import Floats
    from ._labelled import Labelled

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

Date: TypeAlias = "str | int | pd.Period"
"""A period, its text, or the number of a row."""
Dates: TypeAlias = "pd.Index | Sequence[Date]"
"""The labels of a sample's rows."""
Data: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, ArrayLike] | Labelled | Floats"
"""A sample: series by name, or an array with a row a period and a column an observable."""
OwnAxes: TypeAlias = "Axes | Iterable[Axes] | np.ndarray | None"
"""Where a chart is drawn: on the user's axes, one for each panel, or else in a new figure."""


def compiled(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`jax.jit` with a static first argument, which says what to compile. Unlike `jit`, it keeps the signature."""
    return jax.jit(function, static_argnums=0)
