"""From the values in force at a command to a `Model`."""

import functools
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import NamedTuple

from ..errors import ModelError
from ..matlab import Interpreter
from ..model import VAR_WEIGHT, Model, Prior, Sample, VarPrior, Written, dsge_var
from ._calibration import Calibration, Setting, calibrate
from ._constraints import complementarities_of, constraints_of
from ._departures import with_departures
from ._equations import is_linear
from ._estimated import Entry, Key
from ._estimation import prior_tails, read_sample, var_lags
from ._matlab_code import Surroundings
from ._policy import dynamics
from ._restrictions import from_blocks, from_file
from ._script import Script
from ._shocks import Covariances
from ._source import Place
from ._state import State
from ._structure import Structure
from ._system import System
from ._typeset import captions, statements

_WITHOUT_SHOCKS = "steady", "resid", "check", "model_diagnostics"


class Estimation(NamedTuple):
    priors: dict[str, Prior]
    sample: Sample


class Built(NamedTuple):
    model: Model
    system: System
    calibration: Calibration
    unusable: ModelError | None = None
    """Why the prior lacks the term of the file's `_prior_restrictions.m`."""


def read_estimation(
    structure: Structure, setting: Setting, calibration: Calibration, entries: Mapping[Key, Entry]
) -> Estimation:
    priors = {}
    for key, entry in entries.items():
        name = calibration.names[key]
        if name not in calibration.parameters:
            raise entry.place.error(f"{name} is estimated, but the steady state sets it. Remove one of the two.")
        if bool(entry.shape) != any(other.shape for other in entries.values()):
            raise entry.place.error(f"{name} has no prior, though others do. Give it one.")
        priors[name] = entry.prior(key, prior_tails(setting.sampled))
    return Estimation(
        priors, read_sample(setting.sampled, setting.files(), list(structure.observed), calibration.start)
    )


def build(
    structure: Structure,
    setting: Setting,
    calibration: Calibration,
    estimation: Estimation | None,
    as_dynare: bool = False,
    constrained: bool = True,
    may_drift: bool = True,
) -> Built:
    """`as_dynare` makes the model that Dynare solves: with the planner's own multipliers, and without drift."""
    first, sampled = setting.solving, setting.sampled
    # A stationary start rules out a unit root, and so a drift, which takes time to look for.
    starts_stationary = estimation is not None and estimation.sample.initial == "stationary"
    unchecked = first.flag("nocheck") or sampled.flag("diffuse_filter")  # which implies nocheck
    may_drift = (
        may_drift and structure.objective is None and not (starts_stationary or as_dynare or sampled.blocks.trends)
    )
    system = System(structure, calibration, first.flag("loglinear"), unchecked, may_drift, constrained)
    if system.logged:
        _require_positive(system, first.place)
    observed = bool(estimation and structure.observed)
    in_logs = (sampled if sampled.word else first).flag("loglinear")
    sizes = {Key("stderr", (name,)): own for name, own in calibration.scales.sds.items()}
    labels, symbols = captions(structure, sizes | calibration.names)
    model = Model(
        **dynamics(system, is_linear(structure) and not (as_dynare or structure.bounds)),
        drift=system.has_drift,
        constraints=constraints_of(system),
        complementarities=complementarities_of(system),
        shocks=system.shocks,
        parameters=calibration.parameters,
        derived=system.derived if calibration.derived or calibration.following else None,
        observables=functools.partial(system.observables, in_logs=in_logs) if observed else None,
        measurement_errors=system.measurement_errors if observed and system.noisy else None,
        priors=estimation.priors if estimation else None,
        sample=estimation.sample if estimation else None,
        name=setting.path.stem,
        labels=labels,
        symbols=symbols,
    )
    model = model.changed(written=Written(model.structure.definitions["all"], functools.partial(statements, structure)))
    unusable = None
    if observed:
        around = Surroundings(structure, setting.path, setting.matlab or Interpreter(setting.path.parent))
        sample = with_departures(model.sample, model, structure, calibration, sampled)
        restrictions = from_blocks(system, sampled) if model.priors else []
        try:
            restrictions += from_file(model, system, around) if model.priors else []
        except ModelError as error:
            unusable = error
        model = model.changed(sample=replace(sample, system_priors=restrictions))
        if lags := var_lags(sampled):
            model = _as_var(model, sampled, lags)
    scales = {name: calibration.scales.sds[name] for name in structure.named("varexo")}
    model = model.changed(shock_scales={name: own for name, own in scales.items() if own in model.parameters})
    return Built(model, system, calibration, unusable)


def _as_var(model: Model, state: State, lags: int) -> Model:
    if VAR_WEIGHT not in model.priors:
        if not state.number("dsge_var") > 0:
            raise state.place.error(f"dsge_var needs a positive weight, or a prior for {VAR_WEIGHT}.")
        model = dsge_var(model, lags, state.number("dsge_var"))
    return model.with_sample(var=VarPrior(lags, counts_lags=True))


def _require_positive(system: System, place: Place) -> None:
    p = system.calibration.parameters
    values = system.levels(p | system.derived(p))
    for name in system.calibration.closed_form:
        if not values[name] > 0:
            raise place.error(
                f"loglinear needs a positive steady state, but that of {name} is {values[name]:g}. Remove the option."
            )


class Models:
    """The model without data at each command. Where only values have changed, its compiled code is used again."""

    def __init__(self, script: Script, structure: Structure) -> None:
        self.structure = structure
        self.is_linear = is_linear(structure)
        self._script = script
        self._built: dict[Hashable, Built] = {}
        self._moved: set[str] = set()  # the shocks whose mean has been other than zero
        self._starts: dict[str, tuple[float, float]] = {}  # a level that `steady` found, and where it began

    def setting(self, solving: State, sampled: State) -> Setting:
        return Setting(solving, sampled, self._script.fixed, self._script.path, self._script.workspace.matlab)

    def calibration(self, state: State) -> Calibration:
        """A parameter that only `estimated_params` gives a value has its starting value."""
        levels = dict(state.levels)
        # A linear model that zero solves is compiled without a search, and any start gives the same answer.
        levels |= {name: start for name, (found, start) in self._starts.items() if levels.get(name) == found}
        entries = state.estimated.entries.items()
        unset = {key: entry for key, entry in entries if not key.word and key.names[0] not in state.parameters}
        setting = self.setting(replace(state, levels=levels), replace(state, shocks=Covariances()))
        try:
            return calibrate(self.structure, setting, unset)
        except ModelError:
            if state.word not in _WITHOUT_SHOCKS:
                raise
        # A covariance may wait for a variance that only estimated_params gives.
        return calibrate(
            self.structure, setting._replace(solving=replace(setting.solving, shocks=Covariances())), unset
        )

    def at(self, state: State, constrained: bool = False) -> Built:
        try:
            return self._at(state, constrained)
        except ModelError:
            shocks = self.structure.named("varexo", "varexo_det")
            if self._moved.issuperset(shocks):
                raise
        # A shock whose mean is the constant zero can switch off a term, and leave a variable in no equation.
        self._moved.update(shocks)
        return self._at(state, constrained)

    def _at(self, state: State, constrained: bool) -> Built:
        calibration = self.calibration(state)
        self._moved |= {name for name, mean in calibration.means.items() if mean}
        searched = list(calibration.guess) if not self.is_linear or any(calibration.guess.values()) else []
        calibration.hold_in_parameters([*sorted(self._moved), *searched], self.structure.kinds)
        options = map(state.flag, ("loglinear", "nocheck", "diffuse_filter"))
        names = calibration.parameters, calibration.closed_form, calibration.derived
        key = *map(tuple, names), *options, calibration.baked, constrained
        if key not in self._built:
            setting = self.setting(state, state)
            self._built[key] = build(
                self.structure, setting, calibration, None, as_dynare=True, constrained=constrained
            )
        model, system, *_ = self._built[key]
        return Built(model.with_parameters(calibration.parameters), system, calibration)

    def settle(self, built: Built, levels: Mapping[str, float]) -> None:
        """Put a steady state in force, as `steady` does."""
        self._script.state.levels |= levels
        if self.is_linear and not any(built.calibration.guess.values()):
            self._starts = {name: (level, 0.0) for name, level in levels.items()}

    def keep_derived(self, calibration: Calibration) -> None:
        """Put in force the parameters that the steady state sets."""
        for name, value in calibration.computed(calibration.parameters, calibration.derived).items():
            self._script.workspace.set_parameter(name, float(value))
