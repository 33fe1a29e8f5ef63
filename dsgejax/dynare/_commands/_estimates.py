"""Estimated values: the model that has them, Dynare's names for them, and putting them in force."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import DataError
from .._build import Built, build, read_estimation
from .._calibration import calibrate
from .._estimated import Key, group_of, in_dynare_order
from .._globals import Fields
from .._mode_file import SavedMode, saved_mode, started_from
from .._options import unapplied_blocks
from .._prior_notes import bounds_note, prior_cautions
from .._state import State
from ._context import Run

if TYPE_CHECKING:
    import pandas as pd


class Observed(NamedTuple):
    """A model with its observables."""

    built: Built
    keys: list[Key]
    """What is estimated, in Dynare's order."""
    hessian: np.ndarray | None
    """From a mode_file."""

    @property
    def names(self) -> list[str]:
        return [self.built.calibration.names[key] for key in self.keys]

    def by_key(self, values: Mapping[str, float]) -> dict[Key, float]:
        return {key: float(values[name]) for key, name in zip(self.keys, self.names, strict=True)}

    def data(self) -> "pd.DataFrame":
        model = self.built.model
        if model.sample.load is None:
            raise DataError("The file names no data. Add the option datafile.")
        return model.data()


def has_priors(run: Run) -> bool:
    return any(entry.shape for entry in run.state.estimated.entries.values())


def by_group(run: Run, values: Mapping[Key, object]) -> Fields:
    """As in `oo_.posterior_mean`."""
    groups: dict[str, Fields] = {}
    for key, value in values.items():
        groups.setdefault(group_of(key, run.structure), {})["_".join(key.names)] = value
    return dict(groups)


def observed_model(run: Run, *, estimating: bool, state: State | None = None, observing: bool = True) -> Observed:
    """With the priors if it is `estimating`, and otherwise at the values in force."""
    state = state or run.script.snapshot(run.state.word, run.state.place)
    structure = run.structure
    if observing and not structure.observed:
        raise state.place.error(f"{state.word} needs observed variables. Add varobs.")
    entries = state.estimated.entries
    saved = saved_mode(state, structure, run.workspace.matlab.files) if estimating else SavedMode({}, None, [])
    if (
        state.flag("mode_file")
        and estimating
        and state.number("mode_compute") == 0
        and len(saved.values) < len(entries)
    ):
        raise state.place.error(
            f"{saved.doubts[0].partition(': ')[2]} With mode_compute=0 it must hold the whole mode."
        )
    entries = started_from(entries, saved)
    if not estimating:
        entries = {key: entry for key, entry in entries.items() if not _has_value(state, key)}
    setting = run.models.setting(replace(state, word="estimation"), state)
    calibration = calibrate(structure, setting, entries)
    estimation = read_estimation(structure, setting, calibration, entries)
    built = build(structure, setting, calibration, estimation, as_dynare=structure.policy is not None, may_drift=False)
    if built.unusable and estimating:
        raise built.unusable
    for message in [
        *calibration.warnings,
        *saved.doubts,
        *unapplied_blocks(state),
        *state.estimated.warnings,
        *prior_cautions(entries, state.flag("prior_trunc")),
    ]:
        run.warn(message)
    for message in bounds_note(entries):
        run.note(message)
    model = built.model.with_parameters(built.model.sample.start)
    if state.word == "estimation" and not run.models.is_linear:
        model = model.with_sample(order=state.count("order", 1, 1, 3))
    keys = in_dynare_order(entries, structure)
    return Observed(built._replace(model=model), keys, saved.hessian)


def _has_value(state: State, key: Key) -> bool:
    """Dynare gives a shock that no block names a variance of zero."""
    return bool(key.word) or key.names[0] in state.parameters


def put_in_force(run: Run, values: Mapping[Key, float]) -> None:
    shocks = run.state.shocks
    for key, value in values.items():
        if not key.word:
            run.workspace.set_parameter(key.names[0], value)
        elif key.word == "stderr":
            shocks.set_sd(key.names[0], abs(value), run.state.place)
        else:
            pair = key.names[0], key.names[1]
            shocks.correlations[pair] = value
            shocks.places.setdefault(pair, run.state.place)
    for name, stated in shocks.formulas.items():
        moving = {key.names[0]: value for key, value in values.items() if not key.word}
        if moving.keys() & stated.inputs.keys():
            value = float(stated.at(moving, moving))
            if isinstance(name, str):
                shocks.sds[name] = abs(value)
            else:
                (shocks.correlations if name in shocks.correlations else shocks.covariances)[name] = value
    for pair, correlation in shocks.correlations.items():
        shocks.covariances[pair] = correlation * math.prod(shocks.sds.get(name, 0.0) for name in pair)


def use_parameter_set(run: Run, name: str | None, preferred: tuple[str, ...]) -> str:
    """Put in force the values that `parameter_set` names; by default the first of `preferred` that exists."""
    estimates = run.memory.estimates
    name = name or next((known for known in preferred if known in estimates), "calibration")
    name = name.lower().replace(" ", "_")
    if name in ("prior_mean", "prior_mode"):
        observed = observed_model(run, estimating=True, observing=False)
        priors = observed.built.model.priors
        grid = np.linspace(0, 1, 200_001)[1:-1]
        points = {key: prior.quantile(grid) for key, prior in priors.items() if name == "prior_mode"}
        modes = {key: float(at[np.argmax(priors[key].log_prob(at))]) for key, at in points.items()}
        put_in_force(run, observed.by_key(modes or {key: prior.mean for key, prior in priors.items()}))
    elif name in estimates:
        put_in_force(run, estimates[name])
    elif name != "calibration":
        raise run.state.place.error(
            f"parameter_set={name} needs an estimation before it that gives those values. Or write calibration."
        )
    return name
