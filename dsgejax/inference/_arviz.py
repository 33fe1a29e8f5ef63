"""Everything that differs between ArviZ 0.23 (`InferenceData`) and ArviZ 1 (`DataTree`)."""

import re
import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

Trace: TypeAlias = "xr.DataTree"
"""With ArviZ 0.23 it is an `InferenceData`, whose groups are reached in the same way."""


@cache
def arviz() -> ModuleType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        return import_module("arviz")


def is_legacy() -> bool:
    return int(arviz().__version__.split(".")[0]) < 1


def as_trace(groups: Mapping[str, "xr.Dataset"]) -> Trace:
    import xarray as xr

    trace: Trace = arviz().InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(dict(groups))
    return trace


def variable_names(names: Iterable[str]) -> list[str]:
    """Names that xarray and netCDF accept: as given, but for slashes and the names of the dimensions."""
    result: list[str] = []
    for name in names:
        name = re.sub(r"[/\x00-\x1f]|^[.\s]", "_", name)
        while name in ("chain", "draw", "date", *result):
            name += "_"
        result.append(name)
    return result


def pareto_smoothed(log_weights: np.ndarray) -> tuple[np.ndarray, float]:
    """Normalised importance weights with their largest smoothed, and the index of their tail."""
    top = np.sort(log_weights)[-int(min(len(log_weights) / 5, 3 * len(log_weights) ** 0.5)) - 1 :]
    smoothed = log_weights
    tail = 0.0
    if not top[-1] - top[0] < 1e-6:  # equal weights have no tail to fit
        finite = np.maximum(log_weights, top[-1] - 500)
        with warnings.catch_warnings(action="ignore"):
            if is_legacy():
                smoothed, tail = arviz().psislw(finite)
            else:
                from arviz_stats.base import array_stats

                smoothed, tail = array_stats.psislw(-finite)  # it takes log likelihoods, and changes their sign
    weights = np.exp(smoothed - smoothed.max()) * np.isfinite(log_weights)
    return weights / weights.sum(), float(tail)
