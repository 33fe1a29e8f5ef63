"""Functions of Dynare's that files call from their own MATLAB code, and that need no model."""

from collections.abc import Callable, Sequence

import numpy as np

from ..matlab import HostFunction, MatlabError, Value, to_python, to_value
from ._filters import hp_trend, one_sided_hp_trend


def _filter(trend_of: Callable[[np.ndarray, float], np.ndarray]) -> HostFunction:
    def call(arguments: Sequence[Value], count: int) -> list[Value]:
        series, smoothing, *others = (*arguments, to_value(1600.0)) if len(arguments) < 2 else arguments
        if others or not (isinstance(series, np.ndarray) and isinstance(smoothing, np.ndarray) and len(series) > 1):
            raise MatlabError("the filter takes series in columns, and one smoothing parameter")
        trend = trend_of(series.astype(float), float(smoothing.flat[0]))
        return [trend, series - trend]

    return call


def _indices(arguments: Sequence[Value], count: int) -> list[Value]:
    wanted, names = (np.ravel(np.asarray(to_python(argument))).tolist() for argument in arguments[:2])
    if missing := [name for name in wanted if name not in names]:
        raise MatlabError(f"{missing[0]} is not among the names")
    places = list(dict.fromkeys(names.index(name) + 1.0 for name in wanted))
    return [to_value(np.array(places)), to_value(float(len(places)))]


FUNCTIONS_FOR_FILES: dict[str, HostFunction] = {
    "sample_hp_filter": _filter(hp_trend),
    "hpfilter": _filter(hp_trend),
    "one_sided_hp_filter": _filter(one_sided_hp_trend),
    "varlist_indices": _indices,
}
