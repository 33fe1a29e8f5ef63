"""The options of `estimation` that define the sample."""

import dataclasses
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import DataError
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


@dataclasses.dataclass(frozen=True)
class _Data:
    """The file's data, and the cut and logs that Dynare applies to them."""

    state: State
    folder: Path
    observed: list[str]
    first: int
    length: int | None

    def load(self) -> "pd.DataFrame":
        from ..data import read_data

        options = self.state.options
        place = self.state.place
        name = options["datafile"].replace("\\", "/")
        suffixes = [""] if Path(name).suffix.lower() in _DATA_SUFFIXES else _DATA_SUFFIXES
        found = [path for suffix in suffixes if (path := self.folder / (name + suffix)).is_file()]
        if not found:
            raise DataError(f"{place}: there is no datafile {name!r} beside the model. Pass the data yourself.")
        if len(found) > 1:
            raise DataError(f"{place}: datafile could be {found[0].name} or {found[1].name}. Add the extension.")
        if found[0].suffix.lower() not in (".xls", ".xlsx"):
            return read_data(found[0], columns=self.observed)
        return _read_sheet(found[0], self.state, self.observed)

    def prepare(self, table: "pd.DataFrame") -> "pd.DataFrame":
        last = self.first - 1 + (self.length or 1)
        if last > len(table):
            raise DataError(
                f"{self.state.place}: first_obs and nobs reach row {last}, but the data have "
                f"{len(table)} rows. "
                "Change them in the file, or load it with estimation={'first_obs': 1, 'nobs': None} "
                "(--option estimation.first_obs=1 --option estimation.nobs=None)."
            )
        table = table.iloc[self.first - 1 : last if self.length else None].copy()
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


def read_sample(state: State, folder: Path, observed: list[str], start: dict[str, float]) -> Sample:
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
    data = _Data(state, folder, observed, _count(state, "first_obs", 1) or 1, _count(state, "nobs", 1))
    return Sample(
        load=data.load if "datafile" in state.options else None,
        prepare=data.prepare,
        presample=_count(state, "presample", 0) or 0,
        initial=initial,
        demean=state.flag("prefilter"),
        start=start,
    )
