"""From a Dynare model file to a `Model`."""

import dataclasses
import functools
import numbers
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..core import unknown_name
from ..errors import DsgeWarning, ModelError, RequestError
from ..model import Model, Prior, Sample
from ._calibration import Calibration, Setting, calibrate
from ._equations import is_linear
from ._estimation import prior_tails, read_sample
from ._macro import expand
from ._notes import cautions, remarks
from ._options import files_not_run, header_options, refuse_misspellings, refuse_options
from ._policy import dynamics
from ._script import Script
from ._source import Place, read_lines
from ._state import State
from ._structure import Structure, read_structure
from ._system import System
from ._vocabulary import SAMPLE_OPTIONS, SOLVING, Treatment


class _Estimation(NamedTuple):
    priors: dict[str, Prior]
    sample: Sample


def load_mod(
    path: str | os.PathLike[str],
    *,
    defines: Mapping[str, object] | None = None,
    parameters: Mapping[str, float] | None = None,
    estimation: Mapping[str, object] | None = None,
) -> Model:
    """The model in a Dynare file, with the values in force at its first `stoch_simul` or `estimation`.

    `defines` sets macro variables. `parameters` fixes parameters or helper variables wherever the file
    assigns them, in place of MATLAB code. `estimation` overrides options of the file's `estimation` command,
    such as `{"lik_init": 1, "nobs": None}`. `model.notes` lists what was skipped.
    """
    path = Path(path)
    for name, given in {"defines": defines, "parameters": parameters, "estimation": estimation}.items():
        if not isinstance(given, Mapping | None):
            raise RequestError(f"`{name}` must be a dict of names and values, not {given!r}.")
    try:
        model, doubts = _read(path, defines or {}, _numbers(parameters or {}), estimation or {})
    except RecursionError:
        raise ModelError(
            f"{path.name}: its # locals or deflators are nested too deeply, or in a circle. Simplify them."
        ) from None
    for doubt in doubts:
        warnings.warn(doubt, DsgeWarning, stacklevel=3)
    return model


def _numbers(parameters: Mapping[str, float]) -> dict[str, float]:
    for name, value in parameters.items():
        if not isinstance(value, numbers.Real):
            raise RequestError(f"The value of the parameter {name} must be a number, not {value!r}.")
    return {name: float(value) for name, value in parameters.items()}


def _read(
    path: Path, defines: Mapping[str, object], fixed: dict[str, float], overrides: Mapping[str, object]
) -> tuple[Model, list[str]]:
    """The model, and the warnings to give."""
    doubts = header_options(read_lines(path)[0])
    structure = read_structure(expand(path, defines))
    script = Script(structure, fixed, path.parent)
    first = script.first
    known = list(dict.fromkeys([*structure.named("parameters"), *script.workspace.assigned]))
    for name in fixed.keys() - known:
        if name.startswith(("stderr_", "corr_", "cov_")):
            raise RequestError(f"The file does not assign {name}. Set it after loading, by `with_parameters` or --set.")
        raise unknown_name("parameter", name, known)

    settings = _overridden(script.sampled or _without_data(first), overrides)
    if first is script.sampled:
        first.options = settings.options
    refuse_options(first, Treatment.REFUSED)
    first.require_known(["loglinear", "nocheck"])
    refuse_misspellings(first)
    setting = Setting(first, script.sampled or script.last, fixed, path)
    estimation = None
    try:
        if script.estimation_problem:
            raise script.estimation_problem
        calibration = calibrate(structure, setting, script.estimated.entries)
        estimation = _estimation(structure, script, calibration, settings, path.resolve().parent)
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
        doubts.append(f"The model is loaded without observables or priors, and cannot be estimated. {error}")

    # A stationary start rules out a unit root, and so a drift, which takes time to look for.
    starts_stationary = estimation is not None and estimation.sample.initial == "stationary"
    unchecked = first.flag("nocheck") or settings.flag("diffuse_filter")  # which implies nocheck
    may_drift = structure.objective is None and not starts_stationary
    system = System(structure, calibration, first.flag("loglinear"), unchecked, may_drift)
    if system.logged:
        _require_positive(system, first.place)
    observed = bool(estimation and structure.observed)
    in_logs = (settings if script.sampled else first).flag("loglinear")
    linear = is_linear(structure)
    doubts += cautions(script, settings, calibration, linear, path.parent) + files_not_run(path)
    model = Model(
        **dynamics(system, linear),
        drift=system.has_drift,
        shocks=system.shocks,
        parameters=calibration.parameters,
        derived=system.derived if calibration.derived or calibration.following else None,
        observables=functools.partial(system.observables, in_logs=in_logs) if observed else None,
        measurement_errors=system.measurement_errors if observed and system.noisy else None,
        priors=estimation.priors if estimation else None,
        sample=estimation.sample if estimation else None,
        name=path.stem,
        labels=structure.labels,
        notes=(*doubts, *remarks(script, calibration)),
    )
    return model, doubts


def _without_data(first: State) -> State:
    """The settings of a file that names no data. Its assignments to options_ hold for the data that are given."""
    return State(first.place, options={name: text for name, text in first.options.items() if name != "loglinear"})


def _overridden(state: State, overrides: Mapping[str, object]) -> State:
    options = dict(state.options)
    for name, value in overrides.items():
        if name not in (known := sorted({*SAMPLE_OPTIONS, "prior_trunc"})):
            raise unknown_name("estimation option", name, known)
        options.pop(name, None)
        if value is not None:
            options[name] = str(value)
    return dataclasses.replace(state, options=options)


def _estimation(
    structure: Structure, script: Script, calibration: Calibration, settings: State, folder: Path
) -> _Estimation:
    priors = {}
    entries = script.estimated.entries
    for key, entry in entries.items():
        name = calibration.names[key]
        if name not in calibration.parameters:
            raise entry.place.error(f"{name} is estimated, but the steady state sets it. Remove one of the two.")
        if bool(entry.shape) != any(other.shape for other in entries.values()):
            raise entry.place.error(f"{name} has no prior, though others do. Give it one.")
        priors[name] = entry.prior(key, prior_tails(settings))
    return _Estimation(priors, read_sample(settings, folder, list(structure.observed), calibration.start))


def _require_positive(system: System, place: Place) -> None:
    p = system.calibration.parameters
    values = system.levels(p | system.derived(p))
    for name in system.calibration.closed_form:
        if not values[name] > 0:
            raise place.error(
                f"loglinear needs a positive steady state, but that of {name} is {values[name]:g}. Remove the option."
            )
