"""A user's table as an array of the model's observables, with the schedule by which to filter it."""

import dataclasses
import warnings
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, TypeVar

import jax
import jax.numpy as jnp
import numpy as np

from ..core import Data, Date, Dates, Floats, Labelled, is_traced, listing, unknown_name
from ..errors import DataError, DsgeWarning, ModelError, RequestError
from ..model import Initial, Model, as_prepared, is_prepared
from ._choice import Filter, choose_filter
from ._departures import Departures
from ._start import PREDICTED, read_initial

if TYPE_CHECKING:
    import pandas as pd

_Label = TypeVar("_Label")


class _Unstated(int):
    """A zero that can be told from one that was passed."""


UNSTATED: int = _Unstated()


@dataclass(frozen=True)
class Schedule:
    """All that decides which operations filter a sample; the values themselves are arguments."""

    length: int
    pattern: bytes | None
    """Which values are present, or None if that is only known at run time."""
    presample: int
    starts: tuple[int, ...]
    """The first row of each regime after the first."""
    scales: tuple[tuple[int, float], ...]
    """The rows before which the covariance is multiplied, and by what."""
    initial: str
    demean: bool
    """Whether the observables' constants are left out."""
    departures: Departures = dataclasses.field(default_factory=Departures)
    filter: Filter = dataclasses.field(default_factory=Filter)

    def is_complete(self) -> bool:
        """Whether it is known, when compiling, that no value is missing."""
        present = self.present()
        return present is not None and bool(np.all(present))

    def present(self) -> np.ndarray | None:
        return None if self.pattern is None else np.frombuffer(self.pattern, dtype=bool).reshape(self.length, -1)

    def edges(self) -> list[int]:
        """The rows before which the system or the state changes, with both ends of the sample."""
        changes = {*self.starts, *dict(self.scales)} | ({1} if self.initial == PREDICTED else set())
        changes |= {row for spell in self.departures.spells for row in (spell.first, spell.end)}
        return sorted({0, self.length} | {row for row in changes if 0 < row < self.length})

    def regimes(self) -> np.ndarray:
        """The regime of each row."""
        return np.searchsorted(self.starts, np.arange(self.length), side="right")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Observations:
    values: Floats
    """A row a period and a column an observable; NaN is missing."""
    initial: tuple[Floats, ...]
    """The arrays that go with the schedule's kind of start."""
    schedule: Schedule = dataclasses.field(metadata={"static": True})
    origin: Floats = dataclasses.field(default_factory=lambda: np.zeros(()))
    """The periods that trends have run before the first row."""
    latent: Floats | None = None
    """The coordinates of the shocks and the first state, where they are sampled. None stands for zeros."""

    def any_pattern(self) -> "Observations":
        """The same data for the plain filter, whose compiled code serves every pattern of missing values."""
        return dataclasses.replace(self, schedule=dataclasses.replace(self.schedule, pattern=None))


def observe(
    model: Model, data: Data, presample: int = 0, initial: Initial | None = None, chosen: Filter | None = None
) -> tuple[Observations, Dates]:
    """The observations, and the label of each period. The filter is by default that of the model's likelihood."""
    structure = model.structure
    values, dates = align(model, data)
    chosen = chosen or choose_filter(model if initial is None else model.with_sample(initial=initial))
    if chosen.var and len(values) <= chosen.var.lags:
        raise DataError(f"The data have {len(values)} rows, which leaves none after the VAR's {chosen.var.lags} lags.")
    if chosen.var and not is_traced(values) and np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise DataError(f"A VAR takes no missing values, but {model.observables[column]} has one at {dates[row]}.")
    if not isinstance(presample, int | np.integer) or not 0 <= presample < len(values):
        raise RequestError(f"The presample must be a whole number of periods below the {len(values)} in the data.")
    if presample is UNSTATED and (own := model.sample.presample):
        message = (
            f"Every period counts here, but estimating {model.name} leaves out a presample of {own}. Pass "
            f"`presample={own}` to match it, or `presample=0` to count them all without this warning."
        )
        warnings.warn(message, DsgeWarning, stacklevel=3)
    if model.sample.demean:
        values = values - (jnp if is_traced(values) else np).nanmean(values, axis=0)

    starts = break_rows(model, dates)
    regimes = np.searchsorted(starts, np.arange(len(values)), side="right")
    usable = structure.exists[regimes, len(structure.columns) :]
    for start, item in zip(starts, model.breaks, strict=True):
        usable[max(start - item.drop_before, 0) : max(start + item.drop_after, 0)] = False
    scales = tuple(
        (start + item.drop_after, item.scale**2)
        for start, item in zip(starts, model.breaks, strict=True)
        if item.scale != 1 and start > 0
    )
    values = (jnp if is_traced(values) else np).where(usable, values, np.nan)
    pattern = None if is_traced(values) else (~np.isnan(values)).tobytes()
    kind, arrays = read_initial(structure, model.sample.initial if initial is None else initial)
    sample = model.sample
    centred = sample.demean or not sample.constant
    departures = departures_of(model, dates)
    schedule = Schedule(len(values), pattern, int(presample), tuple(starts), scales, kind, centred, departures, chosen)
    # A trend loses its mean along with the data.
    origin = -(len(values) + 1) / 2 if sample.demean and sample.trends else sample.trend_start - 1.0
    return Observations(values, arrays, schedule, np.asarray(origin)), dates


def departures_of(model: Model, dates: "Dates | None") -> Departures:
    return Departures.of(model, None if dates is None else partial(_row_of, "has unusual shocks", dates))


def align(model: Model, data: Data) -> tuple[Floats, Dates]:
    """The observables' columns of a table, a dict of series, a simulation or an array; and the periods."""
    names = model.observables
    if not names:
        raise ModelError(f"The model {model.name} has no `observables`, so it cannot meet data.")
    if isinstance(data, Labelled):
        if len(data.dims) != 2 or data.dims[1] != "variable":
            raise DataError(f"Data need the dimensions (date, variable), not {data.dims}. Use `sel` to pick one.")
        labels = model.structure.observable_labels
        wanted = [
            label if label in data.coords["variable"] else name for label, name in zip(labels, names, strict=True)
        ]
        periods = data.coords[data.dims[0]]
        data = data.sel(variable=wanted).values
        if not is_traced(data):
            import pandas as pd

            data = pd.DataFrame(np.asarray(data), index=pd.Index(periods), columns=names)
    elif isinstance(data, dict) and is_traced(data):
        data, periods = jnp.stack([data[_column(name, list(data))] for name in names], axis=1), None
    else:
        periods = None
    if isinstance(data, np.ndarray | jax.Array):
        if data.ndim != 2 or data.shape[1] != len(names) or not len(data):
            raise DataError(f"An array of data needs a row a period and the columns {listing(names, 30)}.")
        if is_traced(data):
            return data.astype(float), range(len(data)) if periods is None else periods
        data = dict(zip(names, np.asarray(data).T, strict=True))
        return _from_table(names, data)
    found = _from_table(names, data)
    if periods is None:
        _warn_if_unprepared(model, data)
    return found


def observed_table(model: Model, data: "Data | None") -> "pd.DataFrame":
    """The observables as a table, from `data` or else the model's own."""
    import pandas as pd

    values, dates = align(model, model.data() if data is None else data)
    return as_prepared(pd.DataFrame(values, dates, list(model.observables)))


def _warn_if_unprepared(model: Model, table: "pd.DataFrame") -> None:
    """Preparing it here could cut or log a table twice, so the choice is the user's."""
    if model.sample.prepare is None or is_prepared(table):
        return
    try:
        unchanged = model.data(table).equals(table)
    except Exception:  # `prepare` may be the user's, and fail in any way on what is not raw
        return
    if not unchanged:
        message = (
            f"The model {model.name} cuts or transforms raw data (in a .mod file: first_obs, nobs, loglinear), but "
            "this table is used as it is. Pass `model.data(table)`, or if it is ready, use "
            "`model.with_sample(prepare=None)`."
        )
        warnings.warn(message, DsgeWarning, stacklevel=5)


def _from_table(names: tuple[str, ...], data: Data) -> tuple[np.ndarray, Dates]:
    import pandas as pd

    from ..core import dated

    if isinstance(data, dict | pd.Series):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise DataError(f"The series do not make a table: {error}.") from None
    if not isinstance(data, pd.DataFrame):
        hint = " Read the file first, with `dj.read_data`." if isinstance(data, str) or hasattr(data, "suffix") else ""
        raise DataError(f"Data must be a pandas DataFrame, not {type(data).__name__}.{hint}")
    table = dated(data)
    available = list(table.columns)
    table = table.iloc[:, [available.index(_column(name, available)) for name in names]]
    try:
        values = table.to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        wrong = table.notna() & table.apply(pd.to_numeric, errors="coerce").isna()
        row, column = np.argwhere(wrong.to_numpy())[0]
        raise DataError(
            f"The column {names[column]!r} holds {table.iat[row, column]!r} at {table.index[row]}: not a number."
        ) from None
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(f"The column {names[column]!r} is infinite at {table.index[row]}. Use NaN for a missing value.")
    if not len(values):
        raise DataError("The data have no rows.")
    return values, table.index


def _column(name: str, available: list[_Label]) -> _Label:
    alike = [column for column in available if str(column).strip().casefold() == name.casefold()]
    matches: list[_Label] = [column for column in available if column == name] or alike
    if len(matches) > 1:
        raise DataError(f"The data have {len(matches)} columns for the observable {name!r}. Keep one.")
    if not matches:
        raise DataError(
            f"The data have no column for the observable {name!r}.{unknown_name('column', name, available).advice} "
            f"Rename a column, or leave it out with `model.without_observables({name!r})`."
        )
    return matches[0]


def break_rows(model: Model, dates: Dates) -> list[int]:
    """The row at which each regime after the first begins, which may lie outside the sample."""
    starts = [_row_of("breaks", dates, item.date, "start") for item in model.breaks]
    if any(later <= earlier for earlier, later in pairwise(starts)):
        raise RequestError(f"The breaks must be in order of time: {listing(item.date for item in model.breaks)}.")
    return starts


def _row_of(event: str, dates: Dates, date: Date, side: str) -> int:
    """`side` says which of its periods stands for a longer one, such as a year: the "start" or the "end"."""
    if isinstance(date, int | np.integer):
        if date >= len(dates) and hasattr(dates, "year") and date in dates.year:
            raise RequestError(f'The model {event} at {date}, which means that row. For the year, write "{date}".')
        return int(date)
    import pandas as pd

    from ..core import parse_period

    if not isinstance(dates[0], pd.Period):
        raise DataError(
            f"The model {event} at {date}, but the data have no dates. Give them a `date` column or a PeriodIndex."
        )
    period = date if isinstance(date, pd.Period) else parse_period(str(date))
    return int(period.asfreq(dates[0].freq, side).ordinal - dates[0].ordinal)
