"""How a model meets data: its sample, how the filter starts, and what departs from the model within the sample."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypedDict

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Date, Floats, Labelled, Scalar
from ..errors import RequestError
from ._moments import MomentConditions
from ._views import Values

if TYPE_CHECKING:
    import pandas as pd

SystemPrior = Callable[[Any], Scalar | Labelled]
"""`solution -> a term of the log prior`."""


@dataclass(frozen=True)
class Volatility:
    """Periods in which some shocks are larger or smaller than usual. Where two of these overlap, both apply.

    Args:
        scales: what multiplies each shock's standard deviation: numbers or parameters' names by shock, or a
            function of `p` that gives them.
        first, last: dates, or the numbers of rows from zero. Both are included; by default it is one period.
    """

    scales: Values
    first: Date
    last: "Date | None" = None


@dataclass(frozen=True)
class VarPrior:
    """That the data follow a VAR whose prior comes from the model, as `dj.dsge_var` states it."""

    lags: int
    counts_lags: bool = False
    """Whether the rows that only serve as lags count in the sample's length, as in Dynare."""


@dataclass(frozen=True)
class InitialState:
    """A given distribution of the lagged variables one period before the sample, around the steady state.

    Args:
        covariance: a number (times the identity), variances by name, or a matrix in the order of `model.states`.
        mean: deviations from the steady state, by name.
        predicted: whether the number is instead the variance of the first period's forecast of every variable, as
            with Dynare's `lik_init=2`.
    """

    covariance: float | Mapping[str, float] | Floats | Sequence[Sequence[float]]
    mean: Mapping[str, float] | None = None
    predicted: bool = False


Initial = str | float | InitialState
"""How the filter starts: "stationary", "diffuse", from a variance, or from a given distribution."""


@dataclass(frozen=True)
class Sample:
    """How a model meets data unless told otherwise.

    Args:
        load: gives the model's own table.
        prepare: cuts and transforms a raw table.
        presample: the first periods, which are filtered but not counted.
        initial: how the filter starts: "stationary", "diffuse", a variance or an `InitialState`.
        demean: whether to remove the means of the data, and the constants of the observables.
        start: values from which the mode search begins.
        advice: where to get data, for a model that has none.
        trends: what each observable gains a period, besides what the model gives it: numbers or parameters' names by
            observable, or a function of `p` that gives them.
        trend_start: the number of periods that the trends have run in the first row.
        constant: whether the observables have their steady state as a mean. Without it their mean is zero.
        volatility: the periods of unusual shocks, each a `Volatility`.
        initial_levels: the expected levels of some of `model.states` in the period before the sample, in the same
            form as `trends`. Their covariance is that of `initial`.
        system_priors: functions from a `Solution` to a term of the log prior; see `dj.within`.
        endogenous_prior: whether the prior also favours the data's variances, as in Christiano, Trabandt and
            Walentin (2011).
        order: of the solution that meets the data: 1, 2 or 3.
        filter: how a nonlinear model does so: "joint", "inversion" or "particle" beyond first order, and "piecewise"
            or "inversion" under constraints. By default it is chosen from the shocks and measurement errors.
        particles: how many the particle filter has.
        as_dynare: whether the filters under constraints keep two conventions of Dynare, as for a .mod file. The
            piecewise one takes the first period as slack. Where a series is missing, the inversion sets the shock in
            the same place to zero, and does not integrate over it.
        var, moments: internal. `dj.dsge_var` and `dj.match_moments` set them.
    """

    load: "Callable[[], pd.DataFrame] | None" = None
    prepare: "Callable[[pd.DataFrame], pd.DataFrame] | None" = None
    presample: int = 0
    initial: Initial = "stationary"
    demean: bool = False
    start: Mapping[str, float] = field(default_factory=dict)
    advice: str = ""
    trends: Values | None = None
    trend_start: int = 1
    constant: bool = True
    volatility: Sequence[Volatility] = ()
    initial_levels: Values | None = None
    system_priors: Sequence[SystemPrior] = ()
    endogenous_prior: bool = False
    order: int = 1
    filter: str | None = None
    particles: int = 1000
    as_dynare: bool = False
    var: VarPrior | None = None
    moments: MomentConditions | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.volatility, Sequence) or not all(isinstance(v, Volatility) for v in self.volatility):
            raise RequestError("`volatility` must be a list of `dj.Volatility`.")
        if not isinstance(self.system_priors, Sequence) or not all(map(callable, self.system_priors)):
            raise RequestError("`system_priors` must be a list of functions, each of which takes a solution.")
        if not isinstance(self.trend_start, int | np.integer):
            raise RequestError(f"`trend_start` must be a whole number of periods, not {self.trend_start!r}.")

    @property
    def has_system_priors(self) -> bool:
        """Whether the prior holds more than the parameters' own."""
        return bool(self.system_priors or self.endogenous_prior)

    def system_terms(self, solution: object) -> list[Array]:
        """Internal: what each system prior adds to the log prior."""
        given = [prior(solution) for prior in self.system_priors]
        terms = [term.values if isinstance(term, Labelled) else term for term in given]
        for term in terms:
            if term is None or np.size(term) != 1 or jnp.result_type(term) == np.bool_:
                raise RequestError("A system prior must give one log density. For a restriction, use `dj.within`.")
        return [jnp.asarray(term, dtype=float).reshape(()) for term in terms]

    def departures(self) -> list[str]:
        """Internal: the names of the settings in use that the model's equations do not show."""
        names = "trends", "volatility", "initial_levels", "system_priors", "endogenous_prior"
        return [name for name in names if getattr(self, name)]

    def formulas(self) -> list[Values]:
        """Internal: all that is stated in terms of the parameters."""
        stated = [self.trends, self.initial_levels, *(spell.scales for spell in self.volatility)]
        return [values for values in stated if values]


class SampleSettings(TypedDict, total=False):
    """The fields of `Sample`, as keywords."""

    load: "Callable[[], pd.DataFrame] | None"
    prepare: "Callable[[pd.DataFrame], pd.DataFrame] | None"
    presample: int
    initial: Initial
    demean: bool
    start: Mapping[str, float]
    advice: str
    trends: Values | None
    trend_start: int
    constant: bool
    volatility: Sequence[Volatility]
    initial_levels: Values | None
    system_priors: Sequence[SystemPrior]
    endogenous_prior: bool
    order: int
    filter: str | None
    particles: int
    as_dynare: bool
    var: VarPrior | None
    moments: MomentConditions | None


def as_prepared(table: "pd.DataFrame") -> "pd.DataFrame":
    """The table, marked as having been through `Sample.prepare`. pandas hands the mark on to its slices."""
    if is_prepared(table) or not hasattr(table, "attrs"):
        return table
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {"prepared": 1}
    return marked


def is_prepared(table: object) -> bool:
    return "prepared" in getattr(table, "attrs", ())
