"""The one result type: an array with named dimensions that passes through `jit`, `vmap` and `grad`."""

import copy
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self, cast

import jax
import numpy as np
from numpy.typing import DTypeLike

from ..errors import RequestError
from . import later
from ._arithmetic import FUNCTIONS, Operation, combine, refuse_bands
from ._captions import Captions, shared_captions
from ._floats import Floats
from ._labels import Coords, Selection, axis_of, locate, position_of
from ._messages import listing
from ._series import SeriesMethods
from ._text import short

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

_UFUNCS: dict[object, Operation] = {
    np.add: "sum",
    np.subtract: "difference",
    np.multiply: "product",
    np.divide: "ratio",
    np.power: "power",
}


def _operator(operation: Operation, reflected: bool = False) -> Callable[["Labelled", Any], "Labelled"]:
    def method(self: "Labelled", other: Any) -> "Labelled":
        if hasattr(other, "columns"):  # a DataFrame, which is not worth importing pandas to ask about
            other = Labelled.from_table(other, self)
        return _compute(operation, *((other, self) if reflected else (self, other)))

    return method


class _Static(NamedTuple):
    coords: tuple[tuple[str, tuple[Hashable, ...]], ...]
    name: str
    chart: str
    captions: Captions


@jax.tree_util.register_pytree_node_class
class Labelled(SeriesMethods):
    """An array with a label for each position along each dimension. It passes through `jit`, `vmap` and `grad`.

    `+ - * / **` work with numbers, and between results by label: on the labels that both have, and across the
    dimensions that only one has. Bands can be shifted and scaled, and arithmetic that would falsify them is refused.
    An array without labels gives an array without labels, and so do NumPy's functions; `apply` keeps the labels.

    Args:
        values: the numbers. Axes that `vmap` adds in front are called "batch".
        coords: the labels of each dimension, by its name and in the order of the axes.
        name: what the numbers are.
        chart: how `plot` draws them, such as "lines", "stack" or "bars".

    Example:
        >>> result = dj.Labelled(np.array([[1.0, 2.0], [3.0, 4.0]]), {"horizon": [0, 1], "variable": ["y", "r"]})
        >>> result.sel(variable="r").values.tolist(), result.sum("horizon").dims
        ([2.0, 4.0], ('variable',))
        >>> (100 * (result - result.sel(horizon=0))).values.tolist()
        [[0.0, 0.0], [200.0, 200.0]]
    """

    def __init__(self, values: Floats, coords: Coords, name: str = "value", chart: str = "lines") -> None:
        self.values: Any = values  # NumPy's or JAX's, as they came; users index and combine them as either
        self._coords = {dim: tuple(labels) for dim, labels in coords.items()}
        self.name = name
        self.chart = chart
        self.captions = Captions()

    @property
    def coords(self) -> dict[str, tuple[Any, ...]]:
        """The labels of each dimension, by its name."""
        added = self.shape[: len(self.shape) - len(self._coords)]
        batches = {f"batch_{i}" if i else "batch": tuple(range(size)) for i, size in enumerate(added)}
        return batches | self._coords

    @property
    def dims(self) -> tuple[str, ...]:
        """The names of the dimensions, in the order of the axes."""
        return tuple(self.coords)

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each dimension."""
        return tuple(np.shape(self.values))

    def sel(self, **labels: Selection) -> "Labelled":
        """Select by label.

        Args:
            labels: by dimension. One label drops the dimension; a list or a slice (ends included) keeps it.

        Returns:
            The part that was selected.

        Raises:
            UnknownNameError: there is no such dimension or label.
        """
        values, coords = self.values, self.coords
        selected = self.captions.selected
        for dim, wanted in labels.items():
            axis = axis_of(dim, coords)
            index = locate(dim, coords[dim], wanted)
            values = values[(slice(None),) * axis + (index,)]
            if isinstance(index, int):
                selected += (f"{dim} {coords.pop(dim)[index]}",)
            else:
                coords[dim] = tuple(coords[dim][i] for i in index)
        result = self.like(values, coords, self.chart)
        result.captions = result.captions._replace(selected=selected)
        return result

    def relabel(self, **labels: Mapping[Any, Hashable]) -> "Labelled":
        """Change labels, to match another model's or to suit a table.

        Args:
            labels: by dimension, the new label of each old one, as in `variable={"y": "output"}`.

        Returns:
            The same values under the new labels.
        """
        coords = self.coords
        for dim, changes in labels.items():
            axis_of(dim, coords)
            if not isinstance(changes, Mapping):
                raise RequestError(f"Give the new labels of {dim} in a dict by their old ones.")
            places = {position_of(dim, coords[dim], old): new for old, new in changes.items()}
            coords[dim] = tuple(places.get(place, old) for place, old in enumerate(coords[dim]))
            if len(set(coords[dim])) < len(coords[dim]):
                raise RequestError(f"Two labels of {dim} would be the same.")
        return self.like(self.values, coords, self.chart)

    def apply(self, function: Callable[[Any], Floats]) -> "Labelled":
        """A function of each value, with the labels kept.

        Args:
            function: such as `jnp.log`. It takes the array, and gives one of the same shape.

        Returns:
            Its values.
        """
        refuse_bands(self.coords, "a function's values")
        values = function(self.values)
        if np.shape(values) != self.shape:
            raise RequestError(f"The function must keep the shape {self.shape}, but gave {np.shape(values)}.")
        return self.like(values, self.coords, _plain_chart(self.chart))

    def bands(self, probabilities: Sequence[float] | float = (0.68, 0.9)) -> "Labelled":
        """Sum up the draws that `bands=None` gave.

        Args:
            probabilities: of the equal-tailed bands.

        Returns:
            The mean, the median and the bands' ends along "statistic", in place of "draw".
        """
        return later.analysis.with_bands(self, probabilities)

    __add__, __radd__ = _operator("sum"), _operator("sum", reflected=True)
    __sub__, __rsub__ = _operator("difference"), _operator("difference", reflected=True)
    __mul__, __rmul__ = _operator("product"), _operator("product", reflected=True)
    __truediv__, __rtruediv__ = _operator("ratio"), _operator("ratio", reflected=True)
    __pow__, __rpow__ = _operator("power"), _operator("power", reflected=True)

    def __neg__(self) -> "Labelled":
        return _compute("product", self, -1)

    def __abs__(self) -> "Labelled":
        return self.apply(abs)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # NumPy comes here first for `np.float64(2) * result`, which must not differ from `2.0 * result`.
        if method == "__call__" and ufunc in _UFUNCS and not options and _is_numpy_number(inputs[0]):
            return _compute(_UFUNCS[ufunc], *inputs)
        plain = [np.asarray(item) if isinstance(item, Labelled) else item for item in inputs]
        return getattr(ufunc, method)(*plain, **options)

    def like(self, values: Floats, coords: Mapping[str, tuple[Hashable, ...]], chart: str) -> Self:
        """Internal: other `values` on other `coords`, for another `chart`, with this result's type and captions."""
        other = copy.copy(self)
        vars(other).update(values=values, _coords=coords, chart=chart)
        return other

    @classmethod
    def from_xarray(cls, array: "xr.DataArray") -> "Labelled":
        """The way back from `to_xarray`, after rolling, resampling or whatever else xarray does.

        Args:
            array: its dimensions without labels are numbered.

        Returns:
            The same values and labels.
        """
        coords = {str(dim): array.get_index(dim).tolist() for dim in array.dims}
        return cls(np.asarray(array), coords, str(array.name or "value"))

    @classmethod
    def from_table(cls, table: "pd.DataFrame | pd.Series", like: "Labelled | None") -> "Labelled":
        """Internal: a pandas table, with the dimensions of the result `like` if it has as many."""
        dims = [dim for dim in like.dims if dim not in ("statistic", "band", "draw")] if like else []
        if len(dims) != table.ndim:
            dims = [str(axis.name or usual) for axis, usual in zip(table.axes, ("date", "variable"), strict=False)]
        return cls(table.to_numpy(dtype=float), dict(zip(dims, table.axes, strict=True)), "data")

    def to_xarray(self) -> "xr.DataArray":
        """The same as a `DataArray`."""
        import xarray as xr

        return xr.DataArray(np.asarray(self.values), self._indexes(), name=self.name)

    def to_pandas(self) -> "pd.Series | pd.DataFrame":
        """A Series for up to one dimension; otherwise a table with the last dimension across."""
        import pandas as pd

        values, indexes = np.asarray(self.values), self._indexes()
        if values.ndim < 2:
            return pd.Series(values.ravel(), index=indexes[0] if indexes else None, name=self.name)
        rows = indexes[0] if values.ndim == 2 else pd.MultiIndex.from_product(indexes[:-1])
        return pd.DataFrame(values.reshape(len(rows), values.shape[-1]), index=rows, columns=indexes[-1])

    def to_csv(self) -> str:
        """The table as CSV text, in which no name can turn into a spreadsheet formula."""
        return later.report.to_csv(self)

    def to_latex(self, digits: int = 3) -> str:
        """The table as a LaTeX `tabular` (package booktabs), with names escaped.

        Args:
            digits: how many decimals are shown.

        Returns:
            The text.
        """
        return later.report.to_latex(self, digits)

    def plot(self, **options: Any) -> "Figure":
        """Draw the result.

        Args:
            options: `title`, `columns` (panels in a row), `by` (the dimensions that make panels) and `ax` (your own
                matplotlib axes, one for each panel). `label`, `color`, `linestyle`, `linewidth`, `marker` and `alpha`
                are matplotlib's.

        Returns:
            The matplotlib figure.
        """
        return later.report.plot(self, **options)

    def _indexes(self) -> "list[pd.Index]":
        import pandas as pd

        return [pd.Index(labels, name=dim, tupleize_cols=False) for dim, labels in self.coords.items()]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __float__(self) -> float:
        return float(self.values)

    def heading(self) -> str:
        """Internal: the name and the sizes, for messages."""
        return f"{self.name} ({listing(f'{dim}: {len(labels)}' for dim, labels in self.coords.items())})"

    def is_concrete(self) -> bool:
        """Internal: whether the values are known, as they are outside `jit`, `vmap` and `grad`."""
        return isinstance(self.values, np.ndarray | np.generic | jax.Array) and not is_traced(self.values)

    def __repr__(self) -> str:
        if not self.is_concrete():
            return f"Labelled({self.values!r})"
        return f"{self.heading()}\n{self.to_pandas() if self.shape else self.values}"

    def _repr_html_(self) -> str | None:
        import html

        if not self.shape or not self.is_concrete():
            return None
        table = later.report.as_frame(self).to_html(max_rows=30, max_cols=25, float_format=short)
        return f"<p>{html.escape(self.heading())}</p>{table}"

    def tree_flatten(self) -> tuple[tuple[Floats], _Static]:
        return (self.values,), _Static(tuple(self._coords.items()), self.name, self.chart, self.captions)

    @classmethod
    def tree_unflatten(cls, static: _Static, leaves: Sequence[Floats]) -> "Labelled":
        result = cls(leaves[0], dict(static.coords), static.name, static.chart)
        result.captions = static.captions
        return result


def is_traced(tree: object) -> bool:
    """Whether any value in `tree` is under a JAX transformation, where nothing can be raised."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def _is_numpy_number(operand: object) -> bool:
    return isinstance(operand, np.number | np.ndarray) and not operand.ndim


def _plain_chart(chart: str) -> str:
    """A map draws codes and a grid draws shares, which other numbers are not."""
    return "bars" if chart in ("map", "grid") else chart


def _compute(operation: Operation, left: Any, right: Any) -> Labelled:
    operands = left, right
    results = [item for item in operands if isinstance(item, Labelled)]
    for other in (item for item in operands if not isinstance(item, Labelled)):
        if not isinstance(other, int | float | np.number | np.ndarray | jax.Array):
            return cast(Labelled, NotImplemented)
        if np.ndim(other):
            plain = (item.values if isinstance(item, Labelled) else item for item in operands)
            return cast(Labelled, FUNCTIONS[operation](*plain))
    sides = [(item.values, item.coords) if isinstance(item, Labelled) else (item, {}) for item in operands]
    result = results[0].like(*combine(operation, *sides), _plain_chart(results[0].chart))
    if len(results) == 2:
        result.captions = shared_captions([left.captions, right.captions])
        result.name = f"{operation} of {' and '.join(dict.fromkeys([left.name, right.name]))}"
    return result
