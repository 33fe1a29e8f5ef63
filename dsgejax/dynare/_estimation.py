"""The options of `estimation` that define the sample."""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..core import listing
from ..errors import DataError
from ..filtering import INVERSION
from ..matlab import Files, Struct, Value
from ..model import InitialState, Sample
from ._options import refuse_misspellings, refuse_options
from ._source import excerpt
from ._state import State
from ._vocabulary import SAMPLE_OPTIONS, Treatment

if TYPE_CHECKING:
    import pandas as pd

_DATA_SUFFIXES = [".m", ".mat", ".xls", ".xlsx", ".csv"]


def is_series(state: State, name: str) -> bool:
    """Whether the option asks for one estimation after another, as nobs=[80:100] does. The last is the one loaded."""
    text = state.options.get(name, "").strip("[] ")
    return name in ("nobs", "first_obs") and bool(re.fullmatch(r"[0-9]+(\s*:\s*[0-9]+|([\s,;]+[0-9]+)+)", text))


def prior_tails(state: State) -> float:
    tails = state.number("prior_trunc") if "prior_trunc" in state.options else 0.0
    if not 0 <= tails < 0.5:
        raise state.place.error("prior_trunc must be a number, at least 0 and below 0.5.")
    return tails


def _count(state: State, name: str, least: int) -> int | None:
    if name not in state.options:
        return None
    text = state.options[name].strip("[] ")
    if is_series(state, name):
        text = re.split(r"[\s:,;]+", text)[-1]
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) < least:
        raise state.place.error(f"{name} is {excerpt(text)}. Give it one whole number, at least {least}.")
    return int(text)


def _is_date(text: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{4}([YA]|[QM][0-9]{1,2})", text, re.IGNORECASE))


def _period(text: str) -> "pd.Period":
    from ..core import parse_period

    return parse_period(text.upper().rstrip("YA"))


def var_lags(state: State) -> int:
    """Zero unless it is a DSGE-VAR."""
    return state.count("dsge_varlag", 4, 1, 100) if state.flag("dsge_var") else 0


def first_row(state: State) -> int:
    """The number of the sample's first period, by which Dynare counts trends and unusual shocks."""
    return 1 if _is_date(state.options.get("first_obs", "")) else _count(state, "first_obs", 1) or 1


@dataclasses.dataclass(frozen=True)
class _Data:
    """The file's data, and the cut and logs that Dynare applies to them."""

    state: State
    files: Files
    observed: list[str]
    length: int | None

    def load(self) -> "pd.DataFrame":
        from ..data import read_data

        options = self.state.options
        place = self.state.place
        name = options["datafile"].replace("\\", "/")
        suffixes = [""] if Path(name).suffix.lower() in _DATA_SUFFIXES else _DATA_SUFFIXES
        for suffix in suffixes:
            if (saved := self.files.saved.get(self.files.path(name + suffix))) is not None:
                return self._from_saved(saved, name)
        found = [path for suffix in suffixes if (path := self.files.find(name + suffix))]
        if not found:
            raise DataError(f"{place}: there is no datafile {name!r} beside the model. Pass the data yourself.")
        if len(found) > 1:
            raise DataError(f"{place}: datafile could be {found[0].name} or {found[1].name}. Add the extension.")
        if found[0].suffix.lower() not in (".xls", ".xlsx"):
            return read_data(found[0], columns=self.observed)
        return _read_sheet(found[0], self.state, self.observed)

    def _from_saved(self, saved: Value, name: str) -> "pd.DataFrame":
        """What the file's own code has saved, which is newer than any file of that name."""
        import pandas as pd

        series = {key: saved.fields.get(key) if isinstance(saved, Struct) else None for key in self.observed}
        columns = {
            key: item.ravel() for key, item in series.items() if isinstance(item, np.ndarray) and item.dtype.kind == "f"
        }
        if len(columns) < len(series) or len(set(map(len, columns.values()))) > 1:
            raise DataError(
                f"{self.state.place}: the file saves {name} itself, but not with series of one length for "
                f"{listing(self.observed)}. Check the code that computes them."
            )
        return pd.DataFrame(columns)

    def _dated(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """set_time gives the first date of data that have none."""
        import pandas as pd

        text = self.state.options.get("initial_period", "")
        if not _is_date(text) or isinstance(table.index, pd.PeriodIndex):
            return table
        return table.set_axis(pd.period_range(_period(text), periods=len(table), name="date"))

    def _row(self, option: str, table: "pd.DataFrame") -> int | None:
        """Counted from one."""
        import pandas as pd

        if not _is_date(text := self.state.options.get(option, "")):
            return _count(self.state, option, 1)
        if not isinstance(table.index, pd.PeriodIndex):
            raise DataError(f"{self.state.place}: {option} is a date, but the data have none. Add set_time before it.")
        if (period := _period(text)).freq != table.index.freq or period < table.index[0]:
            raise DataError(f"{self.state.place}: {option}={text} is no period of data that begin in {table.index[0]}.")
        return int(period.ordinal - table.index[0].ordinal) + 1

    def prepare(self, table: "pd.DataFrame") -> "pd.DataFrame":
        table = self._dated(table)
        first = self._row("first_obs", table) or 1
        stated = self._row("last_obs", table)
        if stated and (stated < first or self.length not in (None, stated - first + 1)):
            raise DataError(f"{self.state.place}: last_obs does not agree with first_obs and nobs. Give two of them.")
        last = stated or first - 1 + (self.length or 1)
        if last > len(table):
            raise DataError(
                f"{self.state.place}: first_obs and nobs reach row {last}, but the data have "
                f"{len(table)} rows. "
                "Change them in the file, or load it with estimation={'first_obs': 1, 'nobs': None} "
                "(--option estimation.first_obs=1 --option estimation.nobs=None)."
            )
        if (lags := var_lags(self.state)) and 1 < first <= lags:
            raise DataError(f"{self.state.place}: the VAR's {lags} lags come from before first_obs, which is {first}.")
        table = table.iloc[max(first - 1 - lags, 0) : last if self.length or stated else None].copy()
        if self.state.flag("loglinear") and not self.state.flag("logdata"):
            observed = {name.casefold() for name in self.observed}
            for column in [column for column in table if str(column).strip().casefold() in observed]:
                if (table[column] <= 0).any():
                    raise DataError(
                        f"{self.state.place}: loglinear takes the log of the data, but {column} is not "
                        "always positive. If the data are logs already, add the option logdata."
                    )
                table[column] = np.log(table[column])
        return table


def _read_sheet(path: Path, state: State, observed: list[str]) -> "pd.DataFrame":
    """A worksheet, cut to xls_range, whose first row holds the names."""
    import pandas as pd
    from openpyxl.utils.cell import range_boundaries

    from ..data import read_data, require_saved_results

    sheet = state.options.get("xls_sheet")
    if "xls_range" not in state.options:
        return read_data(path, columns=observed, sheet=sheet)
    try:
        left, top, right, bottom = range_boundaries(state.options["xls_range"].replace(" ", ""))
        cells = pd.read_excel(path, sheet_name=sheet or 0, header=None).iloc[top - 1 : bottom, left - 1 : right]
        table = cells.iloc[1:].set_axis([str(name).strip() for name in cells.iloc[0]], axis=1)
    except Exception as error:  # the spreadsheet libraries raise many kinds
        raise DataError(f"{state.place}: cannot read xls_range from {path.name} ({error}). Check both.") from None
    columns = [left + j for j, name in enumerate(table.columns) if name.casefold() in map(str.casefold, observed)]
    require_saved_results(path, sheet, range(top, bottom + 1 if bottom else 2**20 + 1), columns)
    return table.reset_index(drop=True).infer_objects()


def read_sample(state: State, files: Files, observed: list[str], start: dict[str, float]) -> Sample:
    refuse_options(state, Treatment.REFUSED)
    refuse_options(state, Treatment.REFUSED_IN_ESTIMATION)
    refuse_misspellings(state)
    state.require_known(SAMPLE_OPTIONS)
    lik_init = _count(state, "lik_init", 1) or 1
    if lik_init > 3:
        raise state.place.error(f"lik_init={lik_init} is not supported. Use 1 (stationary), 2 or 3 (diffuse).")
    initial: str | InitialState = "stationary"
    if lik_init == 3 or state.flag("diffuse_filter") or (_count(state, "kalman_algo", 0) or 0) > 2:
        initial = "diffuse"
    elif lik_init == 2:
        variance = state.number("harvey_scale_factor") if "harvey_scale_factor" in state.options else 10.0
        if not 0 < variance < np.inf:
            raise state.place.error("options_.Harvey_scale_factor must be a positive number.")
        initial = InitialState(covariance=variance, predicted=True)
    presample = _count(state, "presample", 0) or 0
    if presample and var_lags(state):
        raise state.place.error("as in Dynare, a DSGE-VAR takes no presample. Raise first_obs instead.")
    data = _Data(state, files, observed, _count(state, "nobs", 1))
    return Sample(
        load=data.load if "datafile" in state.options else None,
        prepare=data.prepare,
        presample=presample,
        initial=initial,
        demean=state.flag("prefilter"),
        start=start,
        trend_start=first_row(state),
        filter=INVERSION if state.flag("likelihood_inversion_filter") else None,
        particles=state.count("number_of_particles", Sample.particles, 2),
        as_dynare=True,
        endogenous_prior=state.flag("endogenous_prior"),
    )
