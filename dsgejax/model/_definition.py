"""What a user states about a model, before anything is traced."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..core import Names
from ..errors import RequestError


@dataclass(frozen=True)
class Policy:
    """Policy that minimises the discounted sum of a quadratic `loss(x, p)`.

    `kind` is "commitment" or "discretion". The equations named in `drop` give way to it, but still fix
    the steady state. `discount` is a number, a parameter's name or a function of `p`. A commitment that
    begins at a break has no promises to keep, unless `timeless_start` gives it those it would have made before.
    """

    kind: str
    loss: Callable[..., Any]
    instruments: Names = ()
    discount: float | str | Callable[..., Any] = 1.0
    drop: Names = ()
    timeless_start: bool = False


@dataclass(frozen=True)
class Decision:
    """`variable` is set by `equation` before this period's shocks in `before` are seen."""

    variable: str
    equation: str
    before: Names


@dataclass(frozen=True)
class Break:
    """An unforeseen, lasting change of regime. `date` is the first period (or row) of the new one.

    The data of `drop_before` periods before it and `drop_after` from it on are treated as missing, and the
    state's covariance is multiplied by `scale ** 2` when they resume.
    """

    date: Any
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

    `covariance` is a number (times the identity), variances by name, or a matrix in the order of
    `model.states`; `mean` has deviations by name. With `predicted`, a number is instead the variance of the
    first period's forecast of every variable, as with Dynare's `lik_init=2`.
    """

    covariance: Any
    mean: Mapping[str, float] | None = None
    predicted: bool = False


Initial = str | float | InitialState


@dataclass(frozen=True)
class Sample:
    """How a model meets data unless told otherwise.

    `load()` gives its own table, and `prepare(table)` cuts and transforms a raw one. `demean` removes the
    means of the data and the constants of the observables. `start` holds starting values for the mode
    search. `advice` says where to get data, for a model that has none.
    """

    load: Callable[[], Any] | None = None
    prepare: Callable[[Any], Any] | None = None
    presample: int = 0
    initial: Initial = "stationary"
    demean: bool = False
    start: Mapping[str, float] = field(default_factory=dict)
    advice: str = ""


def as_prepared(table: Any) -> Any:
    """The table, with a mark that pandas hands on to its slices."""
    if is_prepared(table) or not hasattr(table, "attrs"):
        return table
    marked = table.copy(deep=False)
    marked.attrs = table.attrs | {"prepared": 1}
    return marked


def is_prepared(table: Any) -> bool:
    return "prepared" in getattr(table, "attrs", ())


@dataclass(frozen=True)
class Definition:
    """The functions and names of one regime."""

    equations: Callable[..., Any]
    variables: tuple[str, ...]
    shocks: tuple[str, ...]
    parameters: Mapping[str, str]
    """For each name that the functions read, the model's parameter that supplies it."""
    observables: Callable[..., Any] | None = None
    derived: Callable[..., Any] | None = None
    steady_state: Any = None
    guess: Any = None
    measurement_errors: Any = None
    policy: Policy | None = None
    decisions: Sequence[Decision] = ()
    silenced_shocks: tuple[str, ...] = ()
    dropped_observables: tuple[str, ...] = ()
