"""What a labelled result computes along one of its dimensions."""

import numbers
import warnings
from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np

from ..errors import DsgeWarning, RequestError
from ._arithmetic import EACH_DRAW, band_dimension, refuse_bands
from ._floats import Floats
from ._labels import Axes, along, axis_of, library_of
from ._messages import require_count


class SeriesMethods(ABC):
    """NumPy's own `np.mean(result)` and the like call these methods with an `axis`, and still get a plain array."""

    values: Any
    chart: str

    @property
    @abstractmethod
    def coords(self) -> Axes: ...

    @abstractmethod
    def like(self, values: Floats, coords: Mapping[str, tuple[Hashable, ...]], chart: str) -> Self: ...

    def sum(self, dim: str) -> Self:
        """Add up along one dimension.

        Args:
            dim: its name.

        Returns:
            The sums, without that dimension.
        """
        if band_dimension(self.coords) not in (None, dim) and len(self.coords.get(dim, ())) > 1:
            warnings.warn(f"Means add up, but the sums of bands are not bands. {EACH_DRAW}", DsgeWarning, stacklevel=2)
        return self._reduced("sum", dim)

    def mean(self, dim: str | None = None, **numpy: Any) -> Any:
        """The average along one dimension.

        Args:
            dim: its name. Without it, all values are taken as a plain array.
            numpy: NumPy's options for that plain array.

        Returns:
            The averages, without that dimension.
        """
        return self._statistic("mean", dim, numpy)

    def std(self, dim: str | None = None, **numpy: Any) -> Any:
        """The standard deviation along one dimension, with the divisor `n` as in xarray.

        Args:
            dim: its name. Without it, all values are taken as a plain array.
            numpy: NumPy's options, such as `ddof`.

        Returns:
            The standard deviations, without that dimension.
        """
        return self._statistic("std", dim, numpy)

    def min(self, dim: str | None = None, **numpy: Any) -> Any:
        """The least value along one dimension.

        Args:
            dim: its name. Without it, all values are taken as a plain array.
            numpy: NumPy's options for that plain array.

        Returns:
            The least values, without that dimension.
        """
        return self._statistic("min", dim, numpy)

    def max(self, dim: str | None = None, **numpy: Any) -> Any:
        """The greatest value along one dimension.

        Args:
            dim: its name. Without it, all values are taken as a plain array.
            numpy: NumPy's options for that plain array.

        Returns:
            The greatest values, without that dimension.
        """
        return self._statistic("max", dim, numpy)

    def cumsum(self, dim: str | None = None, **numpy: Any) -> Any:
        """Running sums along one dimension.

        Args:
            dim: its name. Without it, all values are taken as a plain array.
            numpy: NumPy's options for that plain array.

        Returns:
            The sums up to each label.
        """
        if dim is None:
            return np.cumsum(np.asarray(self.values), **numpy)
        refuse_bands(self.coords, "running sums")
        return self.like(self.values.cumsum(axis=axis_of(dim, self.coords)), self.coords, self.chart)

    def shift(self, **periods: int) -> Self:
        """Move the values to later labels, as in xarray. `x - x.shift(date=4)` is the change over four quarters.

        Args:
            periods: how far, by dimension. A negative number moves them to earlier labels.

        Returns:
            The same labels, with NaN where no value arrives.
        """
        values, coords = self.values, self.coords
        xp = library_of(values)
        for dim, count in periods.items():
            axis = axis_of(dim, coords)
            if isinstance(count, bool) or not isinstance(count, numbers.Integral):
                raise RequestError(f"A shift is a whole number of places, not {count!r}.")
            sources = np.arange(len(coords[dim])) - count
            is_outside = along((sources < 0) | (sources >= len(sources)), axis, len(coords))
            values = xp.where(is_outside, np.nan, xp.take(values, sources.clip(0, len(sources) - 1), axis=axis))
        return self.like(values, coords, self.chart)

    def rolling_sum(self, **periods: int) -> Self:
        """Sums of the latest values. `growth.rolling_sum(date=4)` turns quarterly log growth into that over the year.

        Args:
            periods: how many values, by dimension.

        Returns:
            The same labels, with NaN until there are that many.
        """
        refuse_bands(self.coords, "rolling sums")
        result = self
        for dim, count in periods.items():
            lags = range(min(require_count("periods", count), 1 + len(self.coords.get(dim, ()))))
            result = self.like(sum(result.shift(**{dim: lag}).values for lag in lags), self.coords, self.chart)  # type: ignore[arg-type]
        return result

    def _statistic(self, name: str, dim: str | None, numpy: Mapping[str, Any]) -> Any:
        if dim is None:
            return getattr(np.asarray(self.values), name)(**numpy)
        if dim != band_dimension(self.coords):
            refuse_bands(self.coords, f"the {name} along {dim}")
        return self._reduced(name, dim, **numpy)

    def _reduced(self, name: str, dim: str, **numpy: Any) -> Self:
        coords = self.coords
        values = getattr(self.values, name)(axis=axis_of(dim, coords), **numpy)
        del coords[dim]
        return self.like(values, coords, "lines")
