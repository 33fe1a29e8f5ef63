"""Equations in growing levels, restated in variables that are divided by their trends."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Names, Scalar, listing, split_names, unknown_name
from ..errors import ModelError
from ._definition import Definition
from ._trace import explained
from ._views import SHOCK, STEADY, VARIABLE, Dated, Discount, Equations, Observables, Parameters, Term, Values

_POINTS = 12
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Trend:
    """A trend that variables share, as Dynare's `trend_var`. The equations and observables are written in levels.

    They may read the trend by its name, as `x.A`. Everything else is about the variables divided by their trends:
    the steady state, guesses, losses, constraints, new rules and every result.

    Args:
        growth: the trend today over the trend yesterday: a number, a parameter's name, or `(x, p) -> a factor`
            in variables without a trend.
        variables: those that grow with it; or in a dict, the power of the trend that each grows with, as a number, a
            parameter's name or a function of `p`. A variable may have several trends.
        logs: likewise, the variables that are logarithms of something that grows with it.

    Example:
        >>> model = dj.Model(
        ...     lambda x, e, p: {"output": x.y - x.A, "technology": x.g - 0.005 - 0.01 * e.g},
        ...     variables="y g",
        ...     shocks="g",
        ...     trends={"A": dj.Trend(lambda x, p: jnp.exp(x.g), "y")},
        ...     observables=lambda x, p: {"growth": 100 * jnp.log(x.y / x[-1].y)},
        ... )
        >>> round(dj.solve(model).steady_state["growth"], 6)
        0.5
    """

    growth: float | str | Callable[[Dated, Parameters], Scalar]
    variables: Names | Mapping[str, Discount] = ()
    logs: Names | Mapping[str, Discount] = ()

    def factor(self, x: Dated, p: Parameters) -> Scalar:
        """Internal: the growth at the date of `x`."""
        if callable(self.growth):
            return self.growth(x, p)
        return p[self.growth] if isinstance(self.growth, str) else self.growth

    def names(self) -> list[str]:
        """Internal: of the variables that have this trend."""
        return [*_by_name(self.variables), *_by_name(self.logs)]

    def powers(self, p: Parameters, in_logs: bool) -> dict[str, Scalar]:
        """Internal: by variable."""
        given = _by_name(self.logs if in_logs else self.variables)
        return {name: p[n] if isinstance(n, str) else n(p) if callable(n) else n for name, n in given.items()}


def _by_name(names: Names | Mapping[str, Discount]) -> Mapping[str, Discount]:
    return names if isinstance(names, Mapping) else dict.fromkeys(split_names(names, "variable"), 1)


@dataclass(frozen=True, eq=False)
class InLevels:
    """A function of levels, called with detrended variables. Today's trends are one, as they cancel from it."""

    function: Equations | Observables
    trends: Mapping[str, Trend]
    variables: tuple[str, ...]

    def __call__(self, x: Dated, *others: Dated | Parameters) -> Mapping[str, Scalar]:
        return self.at({}, x, *others)

    def at(self, today: Mapping[str, Scalar], x: Dated, *others: Dated | Parameters) -> Mapping[str, Scalar]:
        p = others[-1]
        assert isinstance(p, Parameters)
        powers = {(name, log): trend.powers(p, log) for name, trend in self.trends.items() for log in (False, True)}

        def level(name: str, shift: int) -> Array:
            value = jnp.asarray(today.get(name, 1.0))
            for date in range(1, shift + 1):
                value *= self.trends[name].factor(x[date], p)
            for date in range(shift + 1, 1):
                value /= self.trends[name].factor(x[date], p)
            return value

        def read(term: Term) -> Array:
            if term.name in self.trends:
                return level(term.name, term.shift)
            value = (x.ss if term.kind == STEADY else x[term.shift])[term.name]
            for (name, in_logs), own in powers.items():
                if term.name in own:
                    size, power = level(name, term.shift), own[term.name]
                    value = value + power * jnp.log(size) if in_logs else value * size**power
            return value

        function: Callable[..., Any] = self.function
        result = function(Dated(read, VARIABLE, (*self.variables, *self.trends)), *others)
        if isinstance(result, list | tuple):
            return {f"equation {place}": item for place, item in enumerate(result, 1)}
        return cast(Mapping[str, Scalar], result)


def detrended(definition: Definition, trends: Mapping[str, Trend]) -> Definition:
    owners: dict[str, bool] = {}
    for name, trend in trends.items():
        if name in definition.variables:
            raise ModelError(f"The trend {name} is also a variable. Leave it out of `variables`: it has no equation.")
        for in_logs, names in enumerate((trend.variables, trend.logs)):
            for variable in _by_name(names):
                if variable not in definition.variables:
                    raise unknown_name(f"variable in the trend {name}:", variable, definition.variables)
                if owners.setdefault(variable, bool(in_logs)) != in_logs:
                    raise ModelError(f"{variable} is among both the `variables` and the `logs` of trends.")
    equations = InLevels(definition.equations, trends, definition.variables)
    observables = definition.observables and InLevels(definition.observables, trends, definition.variables)
    return dataclasses.replace(definition, equations=equations, observables=observables)


def require_balance(definition: Definition, values: Mapping[str, float]) -> None:
    """Raise unless today's trends cancel, whatever the parameters: else the detrended model would be another one."""
    if faults := list(_faults(definition, values)):
        raise ModelError(" ".join(faults))

    def nudged(names: Sequence[str]) -> dict[str, float]:
        return {**values, **{name: values[name] * (0.98 - 0.01 * np.sin(i)) for i, name in enumerate(names)}}

    if faults := list(_faults(definition, nudged(list(values)))):
        culprits = [name for name in values if any(_faults(definition, nudged([name])))]
        raise ModelError(
            f"The trends cancel only at the default value of {listing(culprits or values)}. Write that number in the "
            f"equations, or tie it to the others in `derived`. At other values: {faults[0]}"
        )


def _faults(definition: Definition, values: Mapping[str, float]) -> Iterator[str]:
    equations, observables = definition.equations, definition.observables
    assert isinstance(equations, InLevels)
    known: dict[str, Array] = {name: jnp.asarray(value) for name, value in values.items()}
    known |= dict.fromkeys(definition.constraints, jnp.zeros(()))
    known |= {name: jnp.asarray(value) for name, value in _given(definition.derived, Parameters(known)).items()}
    p = Parameters(known)
    centres = _given(definition.guess, p) | _given(definition.steady_state, p)
    generator = np.random.default_rng(0)
    drawn: dict[Term, Array] = {}

    def read(term: Term) -> Array:
        """At many points at once. Half lie near any guess, where the equations are most likely defined."""
        if term not in drawn:
            spread = generator.uniform(-1, 1, _POINTS)
            near = centres.get(term.name, 1.0) * (1 + 0.02 * spread) + 1e-3 * spread
            points = np.where(np.arange(_POINTS) % 2, near, 0.5 + 0.3 * spread)
            drawn[term] = jnp.asarray(0.01 * spread if term.kind == SHOCK else points)
        return drawn[term]

    def evaluate(function: InLevels, today: Mapping[str, float], has_shocks: bool) -> dict[str, np.ndarray]:
        def at_point(place: Array) -> dict[str, Scalar]:
            x = Dated(lambda term: read(term)[place], VARIABLE, definition.variables)
            e = Dated(lambda term: read(term)[place], SHOCK, definition.shocks)
            return dict(function.at(today, x, *(e, p) if has_shocks else (p,)))

        with explained("trends"):
            return {name: np.asarray(value) for name, value in jax.vmap(at_point)(jnp.arange(_POINTS)).items()}

    for trend, own in equations.trends.items():
        growth = InLevels(
            lambda x, p, own=own: {"its growth": own.factor(x, p)}, equations.trends, definition.variables
        )
        for function, is_equation in (equations, True), (observables, False), (growth, False):
            if not isinstance(function, InLevels):
                continue
            before, after = (evaluate(function, today, is_equation) for today in ({}, {trend: 1.3}))
            if blind := [name for name in before if np.isfinite(before[name] + after[name]).sum() < 3]:
                yield (
                    f"Whether the trend {trend} cancels from {listing(map(repr, blind))} cannot be checked, as it is "
                    "undefined at the points that were tried. Give a `guess` near the steady state."
                )
            elif names := [name for name in before if not _cancels(before[name], after[name], is_equation)]:
                yield _complaint(
                    trend, names, "growth" if function is growth else "equation" if is_equation else "data"
                )


def _cancels(before: np.ndarray, after: np.ndarray, may_scale: bool) -> bool:
    """An equation may be multiplied by a power of the trend, which is the same factor at every point."""
    usable = np.isfinite(before) & np.isfinite(after)
    before, after = before[usable], after[usable]
    factor = after @ before / (before @ before) if may_scale and before.any() else 1.0
    return bool(np.allclose(after, factor * before, rtol=_TOLERANCE, atol=1e-12 * np.abs(after).max(initial=1.0)))


def _complaint(trend: str, names: Sequence[str], kind: str) -> str:
    return {
        "growth": f"The growth of the trend {trend} must be in variables that have no trend.",
        "equation": f"The trend {trend} does not cancel from the equation {listing(map(repr, names))}: its terms grow "
        "at different rates. Look for a variable that the trend lacks, or has with the wrong power.",
        "data": f"The observable {listing(map(repr, names))} grows with the trend {trend}. Observe its growth rate, "
        "as in `100 * jnp.log(x.y / x[-1].y)`, or a ratio.",
    }[kind]


def _given(source: Values | None, p: Parameters) -> dict[str, float]:
    values = source(p) if callable(source) else source or {}
    return {name: float(p[value] if isinstance(value, str) else value) for name, value in values.items()}
