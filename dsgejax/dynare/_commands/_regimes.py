"""OccBin's regimes under Dynare's names, and where a filter's can differ from Dynare's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import jax
import numpy as np
from jax import Array

from ...analysis import Approach, Evidence, Request, Solved, Sweep
from ...filtering import INVERSION, PIECEWISE, Regimes, choose_filter
from ...model import Model, Structure
from .._globals import Fields
from ._context import Run

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _Search:
    structure: Structure
    smoothing: bool

    def __call__(self, solved: Solved, evidence: Evidence, key: Array) -> tuple[Regimes, Array]:
        found = Sweep(solved, evidence, self.structure, self.smoothing).linearised
        assert found is not None and found.regimes is not None
        return found.regimes, found.status


def for_smoother(run: Run, model: Model) -> Model:
    """In Dynare the smoother's filter is chosen apart from the likelihood's."""
    if not model.constraints:
        return model
    model = model.with_sample(filter=INVERSION if run.state.flag("smoother_inversion_filter") else PIECEWISE)
    choose_filter(model)  # which raises if it does not suit
    return model


def filtered_regimes(run: Run, model: Model, data: "pd.DataFrame", smoothing: bool = False) -> Regimes:
    """It warns of what leaves the regimes open, since Dynare settles that in its own way."""
    asked = Request(model, approach=Approach())
    evidence, _ = Evidence.of(asked, data, None)
    search = _Search(model.structure, smoothing)
    found: Regimes = jax.tree.map(partial(np.asarray, dtype=bool), asked.at_solution(search, evidence))
    place = run.state.place
    if found.in_cycle.any():
        run.warn(
            f"{place}: in {_periods(np.asarray(found.in_cycle))} the filter finds no regimes that imply themselves, "
            "and takes those that fit best. Dynare takes the last that it tries, so its results can differ a little."
        )
    if not found.has_settled:
        run.warn(
            f"{place}: the smoothed regimes do not settle, so the filter's are kept. Dynare keeps those of its last "
            "pass or gives up, so its smoothed values can differ."
        )
    if model.sample.filter == INVERSION and data.isna().any(axis=None):
        run.note(
            "As in Dynare, where the n-th observable is missing, the inversion filter sets the n-th shock to zero."
        )
    return found


def report_smoothed_regimes(run: Run, model: Model, data: "pd.DataFrame", smoothed: Fields) -> None:
    expected = np.asarray(filtered_regimes(run, model, data, smoothing=True).expected)
    # Dynare's history begins with the second period, and ends with what the last one expects of the next.
    later = np.concatenate([expected[1:], np.pad(expected[-1:, 1:], ((0, 0), (0, 1), (0, 0)))])
    run.workspace.store(
        "oo_.occbin.smoother", {"regime_history": regime_history(run, later), "error_flag": 0.0} | smoothed
    )
    say_spells(run, dict(zip(model.constraints, expected[:, 0].T, strict=True)))


def regime_history(run: Run, expected: np.ndarray) -> object:
    return run.workspace.records([_regimes(ahead) for ahead in expected])


def say_spells(run: Run, binding: Mapping[str, np.ndarray]) -> None:
    for name, flags in binding.items():
        run.say(f"The constraint {name} binds in {_periods(flags)}.")


def _regimes(ahead: np.ndarray) -> Fields:
    """One period's expectation: each constraint's regimes in turn, and the period in which each begins."""
    fields: Fields = {}
    for number, flags in enumerate(ahead.T, 1):
        suffix = str(number) * (ahead.shape[1] > 1)
        starts = np.flatnonzero(np.diff(flags, prepend=~flags[0]))
        fields |= {f"regime{suffix}": flags[starts][None], f"regimestart{suffix}": starts[None] + 1.0}
    return fields


def _periods(flags: np.ndarray) -> str:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    spells = [f"{first + 1}" + f"-{last}" * (last > first + 1) for first, last in edges.tolist()]
    return f"the period{'s' * (int(flags.sum()) > 1)} {', '.join(spells)}" if spells else "no period"
