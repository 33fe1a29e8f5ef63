"""The one result type: an array with named dimensions that passes through `jit`, `vmap` and `grad`."""

import contextlib
import copy
import functools
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
from numpy.typing import DTypeLike

from ..errors import RequestError, UnknownNameError
from . import later
from ._floats import Floats
from ._messages import listing, unknown_name

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


Coords = Mapping[str, Iterable[Hashable]]
"""The labels of each dimension, by its name."""
Selection = Hashable | slice | Iterable[Hashable]


class Spell(NamedTuple):
    """The dates or horizons at which a constraint binds, in the response to one shock or in the whole result."""

    constraint: str
    shock: str | None
    periods: tuple[Hashable, ...]


class Captions(NamedTuple):
    """What a chart knows of the model."""

    long_names: tuple[tuple[str, str], ...] = ()
    observables: tuple[str, ...] = ()
    selected: tuple[str, ...] = ()
    """The labels that `sel` has picked, whose dimensions are gone."""
    last_observed: Hashable = None
    spells: tuple[Spell, ...] = ()


class _Static(NamedTuple):
    coords: tuple[tuple[str, tuple[Hashable, ...]], ...]
    name: str
    chart: str
    captions: Captions


@jax.tree_util.register_pytree_node_class
class Labelled:
    """An array with a label for each position along each dimension. It passes through `jit`, `vmap` and `grad`.

    Args:
        values: the numbers. Axes that `vmap` adds in front are called "batch".
        coords: the labels of each dimension, by its name and in the order of the axes.
        name: what the numbers are.
        chart: how `plot` draws them, such as "lines", "stack" or "bars".

    Example:
        >>> result = dj.Labelled(np.array([[1.0, 2.0], [3.0, 4.0]]), {"horizon": [0, 1], "variable": ["y", "r"]})
        >>> result.sel(variable="r").values.tolist(), result.sum("horizon").dims
        ([2.0, 4.0], ('variable',))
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
            axis = self._axis(dim, coords)
            index = _locate(dim, coords[dim], wanted)
            values = values[(slice(None),) * axis + (index,)]
            if isinstance(index, int):
                selected += (f"{dim} {coords.pop(dim)[index]}",)
            else:
                coords[dim] = tuple(coords[dim][i] for i in index)
        result = self.like(values, coords, self.chart)
        result.captions = result.captions._replace(selected=selected)
        return result

    def sum(self, dim: str) -> "Labelled":
        """Add up along one dimension.

        Args:
            dim: its name.

        Returns:
            The sums, without that dimension.
        """
        coords = self.coords
        values = self.values.sum(axis=self._axis(dim, coords))
        del coords[dim]
        return self.like(values, coords, "lines")

    def like(self, values: Floats, coords: Mapping[str, tuple[Hashable, ...]], chart: str) -> "Labelled":
        """Internal: other `values` on other `coords`, for another `chart`, with this result's type and captions."""
        other = copy.copy(self)
        vars(other).update(values=values, _coords=coords, chart=chart)
        return other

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
            options: `title`, `columns` (panels in a row) and `by` (the dimensions that make panels).

        Returns:
            A matplotlib figure.
        """
        return later.report.plot(self, **options)

    def _indexes(self) -> "list[pd.Index]":
        import pandas as pd

        return [pd.Index(labels, name=dim, tupleize_cols=False) for dim, labels in self.coords.items()]

    @staticmethod
    def _axis(dim: str, coords: Coords) -> int:
        if dim not in coords:
            raise unknown_name("dimension", dim, coords)
        return list(coords).index(dim)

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

        if len(self.shape) < 2 or not self.is_concrete():
            return None
        return f"<p>{html.escape(self.heading())}</p>{self.to_pandas().to_html(max_rows=30, max_cols=25)}"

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


def position_of(dim: str, labels: Sequence[Any], label: object) -> int:
    """Where `label` stands. A period is also found by its text, or by any day in it."""
    if isinstance(label, Hashable) and label in labels:
        return labels.index(label)
    texts, text = [str(item) for item in labels], "50%" if (dim, label) == ("statistic", "median") else str(label)
    if text not in texts and labels and hasattr(labels[0], "ordinal"):
        from ._dates import parse_period

        with contextlib.suppress(RequestError):
            period = parse_period(text.removesuffix(" 00:00:00"))
            first, last = (period.asfreq(labels[0].freq, end) for end in ("start", "end"))
            text = str(first) if first == last else text
        if text not in texts:
            raise UnknownNameError(f"Unknown {dim} {text!r}. Choose one period from {labels[0]} to {labels[-1]}.")
    if text not in texts:
        raise unknown_name(dim, label, labels)
    return texts.index(text)


def _locate(dim: str, labels: tuple[Hashable, ...], wanted: Selection) -> int | np.ndarray:
    position = functools.partial(position_of, dim, labels)
    if (
        isinstance(wanted, str)
        and wanted not in labels
        and set(names := wanted.replace(",", " ").split()) & set(labels)
    ):
        wanted = names
    if isinstance(wanted, slice):
        first = 0 if wanted.start is None else position(wanted.start)
        last = len(labels) - 1 if wanted.stop is None else position(wanted.stop)
        if last < first:
            raise RequestError(f"The slice of {dim} ends at {wanted.stop}, before it starts at {wanted.start}.")
        return np.arange(first, last + 1, wanted.step)
    if isinstance(wanted, Iterable) and not isinstance(wanted, str):
        return np.array([position(label) for label in wanted], dtype=int)
    return position(wanted)
