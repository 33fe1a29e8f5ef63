"""The data that an analysis reads, and how its rows relate to the observables."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Data, Dates, Floats, is_traced
from ..filtering import (
    JOINT,
    KALMAN,
    PIECEWISE,
    Causes,
    Filter,
    Gains,
    Linearised,
    Observations,
    Timeline,
    align,
    detrended,
    filter_at_bounds,
    find_gains,
    lay_out,
    linearise,
    observable_places,
    observe,
    require_filterable,
    smooth_causes,
    warn_of_bounds,
)
from ..model import Initial, Structure
from ..solution import Solution
from ._analysis import Solved
from ._request import Request


class Evidence(NamedTuple):
    """A sample as the smoother takes it."""

    observations: Observations
    means: Floats | None
    """Of the data, where the model takes them out."""

    @classmethod
    def of(cls, asked: Request, data: "Data | None", initial: Initial | None) -> tuple["Evidence", Dates]:
        """With the periods' labels. The data are those given, or the fit's, or the model's own."""
        data = asked.data if data is None else data
        data = asked.model.data() if data is None else data
        chosen = Filter()
        if not asked.is_linear:
            model = asked.model
            require_filterable(model if initial is None else model.with_sample(initial=initial))
            chosen = Filter(JOINT, asked.method.order)
            if model.constraints:
                chosen = filter_at_bounds(model, model.sample.filter or PIECEWISE)
        observations, dates = observe(asked.model, data, 0, initial, chosen)
        if isinstance(asked.source, Solution):  # a fit has warned already
            warn_of_bounds(asked.model, asked.source.vector, observations, dates)
        means = None
        if asked.model.sample.demean:
            values = align(asked.model, data)[0]
            means = (jnp if is_traced(values) else np).nanmean(values, axis=0)
        elif not asked.model.sample.constant:
            means = np.zeros(len(asked.model.observables))
        return cls(observations.any_pattern(), means), dates

    def regimes(self) -> np.ndarray:
        return self.observations.schedule.regimes()

    def timeline(self, solved: Solved, structure: Structure, rows: tuple[int, ...]) -> Timeline:
        timeline = lay_out(structure, solved.vector, solved.rules, self.observations, rows)
        return timeline._replace(levels=self.levels(timeline.levels, structure, rows))

    def levels(self, steady: Array, structure: Structure, rows: tuple[int, ...]) -> Array:
        """What the rows' deviations are measured from, so that observables come out in the data's units."""
        if self.means is None:
            return steady
        places = observable_places(structure, rows)
        return jnp.where(places.any(axis=0), jnp.nan_to_num(self.means) @ places, steady)

    def where_present(self, values: Array, structure: Structure, rows: tuple[int, ...]) -> Array:
        """Values by period and row, with NaN for a variable that a period's regime lacks."""
        exists = structure.exists[self.regimes()][:, list(rows)]
        return jnp.where(exists.reshape(exists.shape + (1,) * (values.ndim - 2)), values, jnp.nan)


@dataclass(frozen=True)
class Sweep:
    """One solution's run through the data. Each stage is traced when it is first needed, and then shared."""

    solved: Solved
    evidence: Evidence
    structure: Structure
    smoothing: bool = True
    """Whether a nonlinear model is linearised in the light of all the data, or of those up to each period."""

    @cached_property
    def linearised(self) -> Linearised | None:
        """None for a linear model."""
        observations = self.evidence.observations
        if observations.schedule.filter.name == KALMAN:
            return None
        vector, (rule,), expansion = self.solved
        values = detrended(self.structure, jnp.asarray(vector), observations)
        return linearise(
            self.structure, jnp.asarray(vector), rule, expansion, replace(observations, values=values), self.smoothing
        )

    @cached_property
    def filtering(self) -> "Sweep":
        """The run that knows nothing of later data."""
        is_same = not self.smoothing or self.evidence.observations.schedule.filter.name == KALMAN
        return self if is_same else replace(self, smoothing=False)

    @property
    def data(self) -> Array:
        values = jnp.asarray(self.evidence.observations.values)
        return values if self.linearised is None else values + self.linearised.shifts

    def timeline(self, rows: tuple[int, ...] = ()) -> Timeline:
        if self.linearised is None:
            return self.evidence.timeline(self.solved, self.structure, rows)
        vector, (rule,), _ = self.solved
        return self.linearised.timeline(self.structure, jnp.asarray(vector), rule, self.evidence.observations, rows)

    @cached_property
    def gains(self) -> Gains:
        gains = find_gains(self.timeline(), self.data)
        if self.linearised is None:
            return gains
        return gains._replace(status=jnp.where(self.linearised.status == 0, gains.status, self.linearised.status))

    @cached_property
    def causes(self) -> Causes:
        causes = smooth_causes(self.timeline(), self.gains, self.data)
        if not self.structure.constraints:
            return causes
        # The noise of a censored observation's stand-in is no measurement error.
        return causes._replace(errors=causes.errors * (self.solved.rules[0].error_sd != 0))
