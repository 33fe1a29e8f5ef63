"""What a user states about a model, before anything is traced."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..core import Date, Names
from ..errors import RequestError
from ._views import Condition, Derived, Discount, Equations, Loss, Observables, Values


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
