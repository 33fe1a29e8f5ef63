"""From a Dynare model file to a `Model`."""

import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path

from ..core import unknown_name
from ..errors import DsgeWarning, ModelError
from ..model import Model
from ._build import Models, build, read_estimation
from ._calibration import Setting, calibrate
from ._equations import is_linear
from ._mode_file import SavedMode, saved_mode, started_from
from ._notes import cautions, remarks
from ._opening import as_fixed, open_file, require_dicts, within_depth
from ._options import refuse_misspellings, refuse_options
from ._reading import Reading
from ._state import State
from ._structure import Structure
from ._vocabulary import SAMPLE_OPTIONS, SOLVING, Treatment


def load_mod(
    path: str | os.PathLike[str],
    *,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | None = None,
    estimation: Mapping[str, object] | None = None,
) -> Model:
    """The model in a Dynare file, with the values in force at its first `stoch_simul` or `estimation`.

    `defines` sets macro variables. `parameters` fixes parameters or helper variables wherever the file
    assigns them, in place of any code. `estimation` overrides options of the file's `estimation` command,
    such as `{"lik_init": 1, "nobs": None}`. `model.notes` lists what was skipped.
    """
    path = Path(path)
    require_dicts(defines=defines, parameters=parameters, estimation=estimation)
    with within_depth(path):
        model, doubts = _read(path, defines or {}, as_fixed(parameters or {}), estimation or {})
    for doubt in doubts:
        warnings.warn(doubt, DsgeWarning, stacklevel=3)
    return model


def _read(
    path: Path, defines: Mapping[str, object], fixed: dict[str, float], overrides: Mapping[str, object]
) -> tuple[Model, list[str]]:
    """The model, and the warnings to give."""
    structure, doubts = open_file(path, defines, fixed)
    reading = Reading(structure, fixed, path)
    first = reading.first
    settings = _overridden(reading.sampled or _without_data(first, reading.last), overrides)
    if first is reading.sampled:
        first.options = settings.options
    refuse_options(first, Treatment.REFUSED)
    first.require_known(["loglinear", "nocheck"])
    refuse_misspellings(first)
    setting = Models(reading.script, structure).setting(first, settings)
    entries = reading.estimated.entries
    try:
        if reading.estimation_problem:
            raise reading.estimation_problem
        saved = _saved_mode(dataclasses.replace(settings, estimated=reading.estimated), structure, setting)
        doubts += saved.doubts
        entries = started_from(entries, saved)
        calibration = calibrate(structure, setting, entries)
        if first.word == "estimation":
            calibration.parameters |= {
                calibration.names[key]: calibration.start[calibration.names[key]] for key in saved.values
            }
        built = build(structure, setting, calibration, read_estimation(structure, setting, calibration, entries))
    except ModelError as error:
        # A file that starts with stoch_simul is still good for that when its estimation is not supported.
        if first.word == "estimation":
            raise
        try:
            calibration = calibrate(structure, setting, {})
        except ModelError:
            if first.word in SOLVING:
                raise
            raise error from None  # its parameters may have no values but those of estimated_params
        built = build(structure, setting, calibration, None)
        doubts.append(f"The model is loaded without observables or priors, and cannot be estimated. {error}")
    if built.unusable:
        doubts.append(f"The prior is not Dynare's. {built.unusable}")
    doubts += cautions(reading, settings, calibration, is_linear(structure), path.parent)
    return built.model.changed(notes=(*doubts, *remarks(reading, calibration))), doubts


def _saved_mode(state: State, structure: Structure, setting: Setting) -> SavedMode:
    """The model is of use without it."""
    try:
        return saved_mode(state, structure, setting.files())
    except ModelError as error:
        return SavedMode({}, None, [f"{error} The parameters keep their usual start."])


def _without_data(first: State, last: State) -> State:
    """The settings of a file that names no data. Its assignments to options_ hold for the data that are given."""
    options = {name: text for name, text in first.options.items() if name != "loglinear"}
    return dataclasses.replace(last, place=first.place, options=options)


def _overridden(state: State, overrides: Mapping[str, object]) -> State:
    options = dict(state.options)
    for name, value in overrides.items():
        if name not in (known := sorted({*SAMPLE_OPTIONS, "prior_trunc", "mode_file", "endogenous_prior"})):
            raise unknown_name("estimation option", name, known)
        options.pop(name, None)
        if value is not None:
            options[name] = str(value)
    return dataclasses.replace(state, options=options)
