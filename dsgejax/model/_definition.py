"""What a user states about a model, before anything is traced."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

from ..core import Date, Floats, Names
from ..errors import RequestError
from ._views import Condition, Derived, Discount, Equations, Loss, Observables, Values

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Policy:
    """Policy that minimises the discounted sum of a quadratic loss.

    Args:
        kind: "commitment" or "discretion".
        loss: `(x, p) -> one period's loss`, in today's values and lags.
        instruments: the variables that policy sets. They are checked, and may be left out.
        discount: a number, a parameter's name or a function of `p`.
        drop: the equations that give way to the policy. They still fix the steady state.
        timeless_start: whether a commitment that begins at a break keeps the promises that it would have made
            before. Otherwise it has none.
    """

    kind: str
    loss: Loss
    instruments: Names = ()
    discount: Discount = 1.0
    drop: Names = ()
    timeless_start: bool = False


@dataclass(frozen=True)
class Decision:
    """An information lag: a variable is set before some of this period's shocks are seen.

    Args:
        variable: what is decided.
        equation: the one that decides it, and that holds only in expectation.
        before: the shocks that are not yet seen.
    """

    variable: str
    equation: str
    before: Names


@dataclass(frozen=True)
class Constraint:
    """An occasionally binding constraint. The equations read its name in `p`: one while it binds, and else zero.

    Args:
        bind: `(x, p) -> a comparison` of levels, which holds when the slack constraint is violated.
        relax: the comparison under which the binding constraint is released; by default the opposite of `bind`.
    """

    bind: Condition
    relax: Condition | None = None


@dataclass(frozen=True)
class Complementarity:
    """Bounds on a variable under perfect foresight. At a bound, one equation gives way.

    That equation's residual is positive at the lower bound, negative at the upper one, and zero between them.

    Args:
        variable: what is bounded.
        lower, upper: a number, a parameter's name or a function of `p`; None for no bound.
    """

    variable: str
    lower: Discount | None = None
    upper: Discount | None = None


@dataclass(frozen=True)
class Break:
    """An unforeseen, lasting change of regime.

    Args:
        date: the first period of the new regime, or the number of its first row.
        drop_before, drop_after: how many periods before that date, and from it on, are treated as missing.
        scale: its square multiplies the state's covariance when the data resume.
    """

    date: Date
    drop_before: int = 0
    drop_after: int = 0
    scale: float = 1.0

    def __post_init__(self) -> None:
        if not all(isinstance(count, int) and count >= 0 for count in (self.drop_before, self.drop_after)):
            raise RequestError("A break drops a whole number of periods, zero or more.")
        if not self.scale > 0:
            raise RequestError(f"The scale of a break must be positive, not {self.scale}.")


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
    """

    load: "Callable[[], pd.DataFrame] | None" = None
    prepare: "Callable[[pd.DataFrame], pd.DataFrame] | None" = None
    presample: int = 0
    initial: Initial = "stationary"
    demean: bool = False
    start: Mapping[str, float] = field(default_factory=dict)
    advice: str = ""


class SampleSettings(TypedDict, total=False):
    """The fields of `Sample`, as keywords."""

    load: "Callable[[], pd.DataFrame] | None"
    prepare: "Callable[[pd.DataFrame], pd.DataFrame] | None"
    presample: int
    initial: Initial
    demean: bool
    start: Mapping[str, float]
    advice: str


def as_prepared(table: "pd.DataFrame") -> "pd.DataFrame":
    """The table, marked as having been through `Sample.prepare`. pandas hands the mark on to its slices."""
    if is_prepared(table) or not hasattr(table, "attrs"):
        return table
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {"prepared": 1}
    return marked


def is_prepared(table: object) -> bool:
    return "prepared" in getattr(table, "attrs", ())


@dataclass(frozen=True)
class Definition:
    """The functions and names of one regime."""

    equations: Equations
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: Mapping[str, str]
    """For each name that the functions read, the model's parameter that supplies it."""
    observables: Observables | None = None
    derived: Derived | None = None
    steady_state: Values | None = None
    guess: Values | None = None
    measurement_errors: Values | None = None
    policy: Policy | None = None
    decisions: Sequence[Decision] = ()
    drift: bool = False
    former_equations: tuple[Equations, ...] = ()
    """What the equations were before each new rule. A level that a rule leaves open stays where they put it."""
    silenced_shocks: tuple[str, ...] = ()
    """Shocks that the equations may still read, as zero."""
    dropped_observables: tuple[str, ...] = ()
    constraints: Mapping[str, Constraint] = field(default_factory=dict)
    lifted_constraints: tuple[str, ...] = ()
    """Constraints that the equations may still read, as slack."""
    complementarities: Mapping[str, Complementarity] = field(default_factory=dict)
