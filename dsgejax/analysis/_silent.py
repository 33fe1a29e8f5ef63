"""Paths for shocks to which a Dynare file gives no variance. They count as having a standard deviation of one."""

from collections.abc import Mapping

import numpy as np

from ..core import Floats, is_traced
from ..model import Model, Params
from ..solution import TINY_SCALE, Solution, as_path
from ._draws import Draws
from ._request import Subject


def with_unit_scales(model: Model, params: Params | None) -> Params | None:
    """For a method that knows no risk."""
    silent = {name: 1.0 for name in model.shock_scales.values() if not model.parameters[name]}
    return {**silent, **(params or {})} if silent else params


def with_tiny_scales(subject: Subject, paths: Mapping[str, object]) -> tuple[Subject, dict[str, Floats]]:
    """The subject with scales that add no risk, and those shocks' paths, which are larger to make up for it."""
    source = subject if isinstance(subject, Model | Solution | Draws) else getattr(subject, "solution", None)
    if source is None:
        return subject, {}
    model = source if isinstance(source, Model) else source.model
    scales = {shock: name for shock, name in model.shock_scales.items() if shock in paths}
    if not scales:
        return subject, {}
    values = {**model.parameters, **source.params} if isinstance(source, Draws) else source.parameters
    silent = {shock: name for shock, name in scales.items() if not (is_traced(values[name]) or np.any(values[name]))}
    if is_traced(values):  # a traced solution hides which scales are zero, so the file's own decide
        silent = {shock: name for shock, name in scales.items() if not model.parameters[name]}
    if not silent:
        return subject, {}
    tiny = dict.fromkeys(silent.values(), TINY_SCALE)
    larger = {shock: as_path(paths[shock], f"The path of {shock!r}") / TINY_SCALE for shock in silent}
    if isinstance(source, Model):
        return source.with_parameters(tiny), larger
    if isinstance(source, Draws):
        return Draws(model.with_parameters(tiny), source.params, source.data), larger
    return source.solved_at(model.vector({**values, **tiny})), larger
