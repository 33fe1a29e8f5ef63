"""Dynare's data files, which hold one MATLAB vector for each series."""

import io
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..core import MAX_CELLS, gap_free, listing, parse_period, to_periods
from ..errors import DataError
from ..matlab import Variables, mat5_variables, script_variables
from ._delimited import decode
from ._file import File, opening
from ._options import option, position
from ._time import decode_dates
from ._vocabulary import DATE_WORDS


def read_script(file: File) -> Variables:
    text, _ = decode(file.content, file.encoding)
    return script_variables(text)


def read_mat(file: File) -> Variables:
    content = file.content
    with opening("a MATLAB file"):
        if content.startswith(b"# Created by Octave"):
            variables = _octave_text(content.decode(errors="replace"))
        elif content.startswith(b"MATLAB 7.3"):
            variables = _hdf5(content)
        elif 0 in content[:4]:  # version 4, which SciPy reads in plain Python
            from scipy.io import loadmat

            variables = loadmat(io.BytesIO(content))
        else:
            variables = mat5_variables(content)
    arrays = {name: value for name, value in variables.items() if isinstance(value, np.ndarray)}
    start = re.search(r"\d{4}[QMY]\d*", str(arrays.pop("INIT__", "")), re.IGNORECASE)
    numeric = {name: value for name, value in arrays.items() if value.dtype.kind in "fiub" and name[:2] != "__"}
    return Variables(numeric, start[0] if start else None)


def _octave_text(text: str) -> dict[str, np.ndarray]:
    block = r"^# name: (\w+)\s+# type: matrix\s+# rows: (\d+)\s+# columns: (\d+)\s([^#]*)"
    return {
        name: np.array(re.sub(r"\bNA\b", "NaN", body).split(), float).reshape(int(rows), int(columns))
        for name, rows, columns, body in re.findall(block, text, re.MULTILINE)
    }


def _hdf5(content: bytes) -> dict[str, np.ndarray]:
    import h5py

    variables = {}
    with h5py.File(io.BytesIO(content)) as file:
        for name in file:
            item = file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
            if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual or item.size > MAX_CELLS:
                continue
            if item.attrs.get("MATLAB_class") == b"char":
                variables[name] = np.array("".join(map(chr, item[()].ravel())))
            elif "MATLAB_empty" not in item.attrs and "MATLAB_object_decode" not in item.attrs:
                variables[name] = np.asarray(item[()])
    return variables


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
