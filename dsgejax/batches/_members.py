"""The members of a batch, and the padding that lets unlike samples share compiled code."""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..core import Data, Labelled, listing
from ..errors import RequestError
from ..filtering import KALMAN, VAR, Observations
from ..model import Model
from ..solution import require_model

# A mapping's type fixes that of its keys exactly, so `Hashable` would refuse a dict with keys of type `str`.
Models: TypeAlias = Model | Sequence[Model] | Mapping[Any, Model]
DataSets: TypeAlias = "Data | Sequence[Data] | Mapping[Any, Data]"
"""One sample, or several: in a list, in a dict, or along the first dimension of an array or a simulation."""


def pair_up(models: Models, data: "DataSets | None") -> "dict[Hashable, tuple[Model, Data | None]]":
    """A model and its data by key, from one or many of each. Many of both are paired by their keys."""
    tables: Mapping[Hashable, Data | None] | None = data_sets(data)
    variants: dict[Hashable, Model]
    if isinstance(models, Model | str):
        require_model(models, constrained=True)
        assert isinstance(models, Model)
        variants = dict.fromkeys([0] if tables is None else tables, models)
    elif isinstance(models, Mapping | list | tuple):
        variants = dict(models.items() if isinstance(models, Mapping) else enumerate(models))
    else:
        raise RequestError(f"Pass a Model, or several in a list or a dict, not {type(models).__name__}.")
    if tables is None:
        tables = dict.fromkeys(variants, data)
    if odd := sorted(map(str, variants.keys() ^ tables.keys())):
        raise RequestError(
            f"Several models and several data sets are paired by key, but {listing(odd)} has no partner."
        )
    if not variants:
        raise RequestError("The batch is empty.")
    for model in variants.values():
        require_model(model, constrained=True)
    return {key: (model, tables[key]) for key, model in variants.items()}


def data_sets(data: "DataSets | None") -> "dict[Hashable, Data] | None":
    """The tables in a dict, a list, or a simulation or array with one more dimension; None for a single table."""
    if isinstance(data, Labelled) and len(data.dims) == 3:
        first, *rest = data.dims
        inner = {dim: data.coords[dim] for dim in rest}
        tables = zip(data.coords[first], np.asarray(data.values), strict=True)
        return {key: Labelled(table, inner) for key, table in tables}
    if isinstance(data, Mapping):
        of_series = data and all(not isinstance(item, Mapping | str) and np.ndim(item) == 1 for item in data.values())
        return None if of_series else dict(data.items())
    if isinstance(data, Iterable) and (isinstance(data, list | tuple) or getattr(data, "ndim", 2) == 3):
        return dict(enumerate(data))
    return None


def common_lengths(samples: Sequence[tuple[Hashable, Observations]]) -> list[int | None]:
    """For each structure and sample, the length to pad it to, or None to leave it on its own fast path.

    Samples that differ in length or gaps would each be compiled. Padding never reaches into a further regime,
    whose determinacy would then restrict the parameters.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for i, (structure, observations) in enumerate(samples):
        schedule = observations.schedule
        # The nonlinear filters take empty rows for gaps, which costs them more than compiling does.
        may_pad = schedule.filter.name in (KALMAN, VAR)
        loose = dataclasses.replace(schedule, length=0, pattern=None) if may_pad else schedule
        groups[structure, loose, int(schedule.regimes()[-1])].append(i)
    lengths: list[int | None] = [None] * len(samples)
    for members in groups.values():
        schedules = {samples[i][1].schedule for i in members}
        for i in members if len(schedules) > 1 else ():
            lengths[i] = max(schedule.length for schedule in schedules)
    return lengths


def padded(observations: Observations, length: int | None) -> Observations:
    """The sample with missing values after its end, which leave the likelihood as it is."""
    if length is None:
        return observations
    values = np.pad(observations.values, ((0, length - len(observations.values)), (0, 0)), constant_values=np.nan)
    schedule = dataclasses.replace(observations.schedule, length=length, pattern=None)
    return dataclasses.replace(observations, values=values, schedule=schedule)
