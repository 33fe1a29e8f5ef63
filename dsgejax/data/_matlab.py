"""Dynare's data files, which hold one MATLAB vector for each series."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..core import gap_free, listing, parse_period, to_periods
from ..errors import DataError
from ..matlab import Interpreter, MatlabError, Place, Unknown, Value, mat_variables, parse_file, to_python, to_value
from ._delimited import decode
from ._file import File, opening
from ._options import option, position, warn
from ._script_tables import add_table_readers
from ._time import decode_dates
from ._vocabulary import DATE_WORDS

_WAY_ROUND = "Correct that line, or run the file in MATLAB or Octave and save the series in a .mat file."


class Variables(NamedTuple):
    """What a MATLAB data file holds."""

    arrays: dict[str, np.ndarray]
    first_date: str | None
    unusable: dict[str, str]
    """Why each of these cannot be a series."""


def read_script(file: File) -> Variables:
    text, _ = decode(file.content, file.encoding)
    interpreter = Interpreter(file.path.expanduser().parent, library={"dates": lambda arguments, _: arguments})
    add_table_readers(interpreter)
    try:
        interpreter.run(parse_file(text, file.path.name))
    except MatlabError as error:
        raise DataError(f"{_where(error.place or interpreter.place, file)}, {error}. {_WAY_ROUND}") from None
    for place, reason, harmless in interpreter.skipped:
        if not harmless:
            raise DataError(f"{_where(place, file)}, {reason}. {_WAY_ROUND}")
        if reason.startswith(("random", "a solver")):
            warn(f"{place}: {reason}.")
    values = interpreter.visible()
    values.pop("ans", None)
    # Dynare writes a date without quotes, which is not MATLAB.
    if isinstance(values.get("INIT__"), Unknown) and (
        date := re.search(r"^\s*INIT__\s*=([^;\n]*)", text, re.MULTILINE)
    ):
        values["INIT__"] = to_value(date[1])
    return _variables(values, file)


def read_mat(file: File) -> Variables:
    with opening("a MATLAB file"):
        values = mat_variables(file.content, "it", Place(file.path.name, 0))
        if values is None:
            raise ValueError("it does not begin as one")
    return _variables({name: value for name, value in values.items() if not isinstance(value, Unknown)}, file)


def _where(place: Place, file: File) -> str:
    return f"In line {place.line}" if place.file == file.path.name else f"In {place}"


def _variables(values: Mapping[str, Value], file: File) -> Variables:
    first = values.get("INIT__")
    start = re.search(r"\d{4}[QMY]\d*", str(to_python(first)), re.IGNORECASE) if isinstance(first, np.ndarray) else None
    found = Variables({}, start[0] if start else None, {})
    for name, value in values.items():
        if name.endswith("__"):
            continue
        if isinstance(value, Unknown):
            found.unusable[name] = f"{_where(value.place, file)}, {value.reason}, so {name!r} is unknown. {_WAY_ROUND}"
        elif isinstance(value, np.ndarray) and value.dtype.kind == "c":
            found.unusable[name] = f"{name!r} holds complex numbers. Is a logarithm or a root taken of a negative one?"
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fb":
            found.arrays[name] = value
    return found


def require_known(variables: Variables, columns: Mapping[str, str] | Sequence[str], date: str | None) -> None:
    """Of the series that are asked for, which are all unless there is a list of them, and of their dates."""
    is_listed = bool(columns) and not isinstance(columns, Mapping)
    asked = {
        str(name).casefold() for name in [*columns, *([date] if date else DATE_WORDS)] if name not in variables.arrays
    }
    for name, reason in variables.unusable.items():
        if name.casefold() in asked:
            raise DataError(reason)
        if not is_listed:
            raise DataError(f"{reason} If it is no series, list those that are, as in {option('columns', 'y')}.")


def vectors(variables: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    found = {name: x.ravel().astype(float) for name, x in variables.items() if x.size > 1 and x.size in x.shape}
    if not found:
        raise DataError(
            f"The file holds no vector of numbers (its numeric variables: {listing(variables) or 'none'}). "
            "Save each series as a vector under its own name."
        )
    return found


def vector_dates(series: dict[str, np.ndarray], name: str | None) -> pd.PeriodIndex | None:
    """Take the vector of dates, such as 1993.25, out of `series` if there is one."""
    names = list(series)
    candidates = [names[position(name, names, "vector")]] if name else [n for n in names if n.lower() in DATE_WORDS]
    for candidate in candidates:
        if texts := decode_dates(series[candidate], named=name is not None or candidate.lower() != "year"):
            del series[candidate]
            return to_periods(texts, _element)
    if name is not None:
        raise DataError(f"The vector {name!r} does not hold dates. Write them like 1993.25 for 1993Q2.")
    return None


def vector_frame(series: Mapping[str, np.ndarray], dates: pd.PeriodIndex | None, start: str | None) -> pd.DataFrame:
    if not series:
        raise DataError("The file holds dates but no series.")
    first = next(iter(series))
    size, owner = (len(series[first]), repr(first)) if dates is None else (len(dates), "the vector of dates")
    for name, values in series.items():
        if len(values) != size:
            raise DataError(
                f"The vector {name!r} has {len(values)} values, but {owner} has {size}, so they cannot be "
                f"lined up. Pad with NaN, or list the series to keep, as in {option('columns', first)}."
            )
        if np.isinf(values).any():
            raise DataError(f"In {name!r}, {_element(int(np.isinf(values).argmax()))} is infinite. Use NaN there.")
    if dates is None and start is not None:
        dates = pd.period_range(parse_period(start), periods=size)
    return pd.DataFrame(series) if dates is None else gap_free(pd.DataFrame(series, index=dates), _element)


def _element(i: int) -> str:
    return f"element {i + 1}"
