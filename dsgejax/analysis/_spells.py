"""Noting in a result when its constraints bind, for its chart to shade."""

import numpy as np

from ..core import Labelled, Spell
from ..model import Model
from ..solution import binding_names


def with_spells(model: Model, result: Labelled) -> Labelled:
    """Among many draws, a constraint counts as binding where it does in most."""
    if not model.constraints or not result.is_concrete() or {"draw", "batch"} & set(result.dims):
        return result
    typical = result.sel(statistic="mean") if "statistic" in result.dims else result
    periods = typical.coords[typical.dims[0]]
    spells = []
    for constraint, name in zip(model.constraints, binding_names(model), strict=True):
        binds = np.asarray(typical.sel(variable=name)).reshape(len(periods), -1) > 0.5
        for shock, column in zip(typical.coords.get("shock", [None]), binds.T, strict=True):
            if column.any():
                spells.append(Spell(constraint, shock, tuple(periods[i] for i in np.flatnonzero(column))))
    result.captions = result.captions._replace(spells=tuple(spells))
    return result
