"""The members of a batch, and the padding that lets unlike samples share compiled code."""

import dataclasses
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ..core import Labelled, listing
from ..errors import RequestError
from ..filtering import Observations
from ..model import Model
from ..solution import require_model


def pair_up(models: Any, data: Any) -> dict[Hashable, tuple[Model, Any]]:
    """A model and its data by key, from one or many of each. Many of both are paired by their keys."""
    many_models = None if isinstance(models, Model | str) else _keyed(models)
    many_data = data_sets(data)
    if many_models is not None and many_data is not None and set(many_models) != set(many_data):
        odd = sorted(map(str, set(many_models) ^ set(many_data)))
        raise RequestError(
            f"Several models and several data sets are paired by key, but {listing(odd)} has no partner."
        )
    keys = many_models if many_models is not None else many_data if many_data is not None else [0]
    if not keys:
        raise RequestError("The batch is empty.")
    pairs = {key: (many_models[key] if many_models else models, many_data[key] if many_data else data) for key in keys}
    for model, _ in pairs.values():
        require_model(model)
    return pairs


def data_sets(data: Any) -> dict[Hashable, Any] | None:
    """The tables in a dict, a list, or a simulation or array with one more dimension; None for a single table."""
    if isinstance(data, Labelled) and len(data.dims) == 3:
        first, *rest = data.dims
        values, coords = np.asarray(data.values), data.coords
        inner = {dim: coords[dim] for dim in rest}
        return {key: Labelled(table, inner) for key, table in zip(coords[first], values, strict=True)}
    if isinstance(data, Mapping):
        of_series = data and all(not isinstance(item, Mapping | str) and np.ndim(item) == 1 for item in data.values())
        return None if of_series else dict(data)
    return dict(enumerate(data)) if isinstance(data, list | tuple) or getattr(data, "ndim", 2) == 3 else None


def _keyed(items: Any) -> dict[Hashable, Any]:
    if not isinstance(items, Mapping | list | tuple):
        raise RequestError(f"Pass a Model, or several in a list or a dict, not {type(items).__name__}.")
    return dict(items) if isinstance(items, Mapping) else dict(enumerate(items))


def common_lengths(samples: Sequence[tuple[Hashable, Observations]]) -> list[int | None]:
    """For each structure and sample, the length to pad it to, or None to leave it on its own fast path.

    Samples that differ in length or gaps would each be compiled. Padding never reaches into a further regime,
    whose determinacy would then restrict the parameters.
    """
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for i, (structure, observations) in enumerate(samples):
        schedule = observations.schedule
        loose = dataclasses.replace(schedule, length=0, pattern=None)
        groups[structure, loose, int(schedule.regimes()[-1])].append(i)
    lengths: list[int | None] = [None] * len(samples)
    for members in groups.values():
        schedules = {samples[i][1].schedule for i in members}
        for i in members if len(schedules) > 1 else ():
            lengths[i] = max(schedule.length for schedule in schedules)
    return lengths


def padded(observations: Observations, length: int | None) -> Observations:
    if length is None:
        return observations
    values = np.pad(observations.values, ((0, length - len(observations.values)), (0, 0)), constant_values=np.nan)
    schedule = dataclasses.replace(observations.schedule, length=length, pattern=None)
    return Observations(values, observations.initial, schedule)
