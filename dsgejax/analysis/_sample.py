"""The data that an analysis reads, and how its rows relate to the observables."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Data, Dates, Floats, is_traced
from ..filtering import (
    Causes,
    Gains,
    Observations,
    Timeline,
    align,
    find_gains,
    lay_out,
    observable_places,
    observe,
    smooth_causes,
)
from ..model import Initial, Structure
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
        observations, dates = observe(asked.model, data, 0, initial)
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

    @property
    def data(self) -> Array:
        return jnp.asarray(self.evidence.observations.values)

    def timeline(self, rows: tuple[int, ...] = ()) -> Timeline:
        return self.evidence.timeline(self.solved, self.structure, rows)

    @cached_property
    def gains(self) -> Gains:
        return find_gains(self.timeline(), self.data)

    @cached_property
    def causes(self) -> Causes:
        return smooth_causes(self.timeline(), self.gains, self.data)
