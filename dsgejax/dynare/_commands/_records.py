"""What solving and smoothing leave for later commands."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...core import Dates
from ...model import IMPULSE, Linearization
from .._build import Built
from ._layout import Layout
from ._rules import Rules


@dataclass(frozen=True, eq=False)
class Point:
    """A model linearised with shocks of size one, since Dynare's rules take shocks in their own units."""

    built: Built
    layout: Layout
    vector: Float[np.ndarray, " parameter"]
    linear: Linearization

    @property
    def levels(self) -> Float[np.ndarray, " row"]:
        return np.take(np.asarray(self.linear.levels), self.layout.columns)

    @cached_property
    def factor(self) -> Float[np.ndarray, "shock shock"]:
        """The lower Cholesky factor of the shocks' covariance."""
        return shock_factor(self.built, self.built.calibration.parameters)

    def matrices(self) -> list[np.ndarray]:
        """The coefficients on lags, today's values, leads and shocks."""
        pattern = self.built.model.structure.regimes[0].equations
        found = np.zeros((4, pattern.height, max(pattern.width, pattern.shocks)))
        np.add.at(found, (pattern.timing, pattern.rows, pattern.columns), self.linear.equations)
        return [*found[:IMPULSE, :, self.layout.columns], found[IMPULSE, :, : pattern.shocks]]


@dataclass(frozen=True, eq=False)
class Solved:
    point: Point
    layout: Layout
    rules: Rules


def shock_factor(built: Built, values: dict[str, float]) -> Float[np.ndarray, "shock shock"]:
    shocks = built.system.structure.named("varexo")
    rows = built.calibration.scales.loadings(shocks, values).values()
    return np.array([[float(row.get(name, 0.0)) for name in shocks] for row in rows]).reshape(len(shocks), len(shocks))


def unit_scales(built: Built) -> dict[str, float]:
    scales = built.calibration.scales
    paired = [*scales.correlations.values(), *scales.covariances.values()]
    return dict.fromkeys(scales.sds.values(), 1.0) | dict.fromkeys(paired, 0.0)


class Estimates(NamedTuple):
    """Of some rows, as deviations from `baseline`. `ahead` and `baseline` go on past the data."""

    smoothed: Float[np.ndarray, "*draw date row"]
    updated: Float[np.ndarray, "*draw date row"]
    predicted: Float[np.ndarray, "*draw date row"]
    """For each date, from the data up to it, of the next date."""
    ahead: Float[np.ndarray, "*draw horizon row"]
    baseline: Float[np.ndarray, "*draw long row"]
    shocks: Float[np.ndarray, "*draw date shock"]
    errors: Float[np.ndarray, "*draw date observable"]


class Smoothed(NamedTuple):
    estimates: Estimates
    """Of the rows of a `Layout`, and with shocks in their own units."""
    dates: list[Hashable]


def shown_dates(dates: Dates) -> Dates:
    """Dynare counts undated periods from one."""
    return list(dates) if hasattr(dates[0], "ordinal") else list(range(1, len(dates) + 1))
