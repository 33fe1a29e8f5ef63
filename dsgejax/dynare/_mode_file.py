"""`mode_file`: a mode that Dynare, or an earlier run, has saved."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import matlab
from ..core import listing
from ._estimated import Entry, Key, in_dynare_order
from ._state import State
from ._structure import Structure


class SavedMode(NamedTuple):
    values: dict[Key, float]
    hessian: np.ndarray | None
    """Of minus the log posterior, in the order of `values`; only if the file has every estimated parameter."""
    doubts: list[str]


def name_in_mode_file(key: Key) -> str:
    return f"corr {', '.join(key.names)}" if key.word == "corr" else key.names[0]


def started_from(entries: Mapping[Key, Entry], mode: SavedMode) -> dict[Key, Entry]:
    return {key: replace(entry, start=mode.values.get(key, entry.start)) for key, entry in entries.items()}


def saved_mode(state: State, structure: Structure, files: matlab.Files) -> SavedMode:
    keys = in_dynare_order(state.estimated.entries, structure)
    state.require_known(["mode_file"])
    name = state.options.get("mode_file", "").replace("\\", "/")
    if not name or not keys:
        return SavedMode({}, None, [])
    if (earlier := state.saved_modes.get(Path(name).name.removesuffix(".mat"))) is not None:
        return _matched(keys, list(map(name_in_mode_file, earlier)), np.array([*earlier.values()]), None, name, state)
    full = name if name.lower().endswith(".mat") else f"{name}.mat"
    path = files.find(full) or files.path(full)
    try:
        fields = saved_variables(state, files, full, {"xparam1", "parameter_names", "hh"})
        if fields is None:
            return SavedMode({}, None, [f"{state.place}: there is no mode_file {name!r} beside the model."])
        vector = np.asarray(fields["xparam1"], dtype=float).ravel()
        hessian = np.asarray(fields.get("hh", ()), dtype=float)
    except (matlab.MatlabError, OSError, KeyError, TypeError, ValueError):
        raise state.place.error(f"{path.name} is no mode_file: it must be a MAT-file that holds xparam1.") from None
    if "parameter_names" in fields:
        names = [str(text).strip() for text in np.ravel(np.asarray(fields["parameter_names"], dtype=object))]
    else:  # as old versions wrote it
        names = list(map(name_in_mode_file, keys))
    if len(names) != len(vector) or not np.isfinite(vector).all():
        raise state.place.error(
            f"{path.name} must hold a finite value for each of {len(names)} parameters, and has {len(vector)} values."
        )
    return _matched(keys, names, vector, hessian if hessian.shape == (len(vector),) * 2 else None, path.name, state)


def saved_variables(state: State, files: matlab.Files, name: str, wanted: set[str]) -> dict[str, object] | None:
    """Those of a MAT-file, which the model's own code may have saved; None if there is no such file."""
    if isinstance(kept := files.saved.get(files.path(name)), matlab.Struct):
        content = dict(kept.fields)
    elif path := files.find(name):
        content = matlab.mat_variables(files.read(name), path.name, matlab.Place(*state.place)) or {}
    else:
        return None
    return {key: matlab.to_python(content[key]) for key in content.keys() & wanted}


def _matched(
    keys: list[Key], names: list[str], vector: np.ndarray, hessian: np.ndarray | None, file: str, state: State
) -> SavedMode:
    def words(name: str) -> frozenset[str]:
        return frozenset(re.findall(r"\w+", name))

    place_of = {words(name): place for place, name in enumerate(names)}
    places = {key: place for key in keys if (place := place_of.get(words(name_in_mode_file(key)))) is not None}
    doubts = []
    if lacking := [str(key) for key in keys if key not in places]:
        doubts.append(f"{state.place}: {file} has no value for {listing(lacking)}, so that has its usual start.")
    if spare := [name for place, name in enumerate(names) if place not in places.values()]:
        doubts.append(f"{state.place}: {file} has a value for {listing(spare)}, which is not estimated and ignores it.")
    order = list(places.values())
    kept = None if hessian is None or lacking else hessian[np.ix_(order, order)]
    return SavedMode({key: float(vector[place]) for key, place in places.items()}, kept, doubts)
