"""What an analysis is asked about: one solution, or many draws of the parameters.

An analysis is a kernel, `function(solved, shared, key, *static) -> (values, status)`, written for one solution.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..core import Captions, Device, Labelled, Names, choose, is_traced, require_count
from ..errors import DsgeError, RequestError
from ..filtering import raise_likelihood_failure
from ..model import Model, Structure
from ..solution import Rule, Solution, joint_status, solve, solve_rules
from ._bands import BANDS, Bands, quantile_levels, statistic_labels, summarize
from ._draws import Draws
from ._evaluate import over_draws

Kernel = tuple[Any, ...]
"""The function, then its static arguments."""
Groups = bool | Mapping[str, Names]
UNREACHABLE = 100


class Estimate(Protocol):
    """A result that holds one solution, such as a `Mode`, a `Match` or an `OptimizedRule`."""

    @property
    def solution(self) -> Solution: ...


Subject = Model | Solution | Draws | Estimate
"""What an analysis is asked about. A model is solved at its defaults, and `Draws`, such as a `Fit`, give bands."""


class Solved(NamedTuple):
    vector: Any
    rules: tuple[Rule, ...]


class Request:
    def __init__(
        self, subject: Any, regime: str | None = None, bands: Bands = BANDS, device: Device | None = None
    ) -> None:
        self.data = None if isinstance(subject, Model) else getattr(subject, "data", None)
        self.source: Draws | Solution
        if isinstance(subject, Draws | Solution):
            self.source = subject
        elif isinstance(subject, Model):
            self.source = solve(subject)
        elif isinstance(solution := getattr(subject, "solution", None), Solution):
            self.source = solution
        else:
            raise RequestError(f"A Model, a Solution, a Mode or a Fit is needed here, not {type(subject).__name__}.")
        self.model, self.structure = self.source.model, self.source.model.structure
        chosen = regime is None and isinstance(self.source, Solution)
        self.regime = self.source.regime_index if chosen else self.structure.regime_index(regime)  # type: ignore[union-attr]
        self.levels, self.device = None if bands is None else quantile_levels(bands), device or Device()
        self.unreachable = ""
        """What to say when a kernel reports `UNREACHABLE`."""

    def rows(self, variables: Names | None, regimes: Any = None) -> tuple[list[str], tuple[int, ...]]:
        """Names and their rows in a rule, from among those that any of `regimes` has."""
        exists = np.logical_or.reduce(self.structure.exists[[self.regime] if regimes is None else regimes])
        known = {name: row for name, row in self.structure.series.items() if exists[row] and name[0] != "_"}
        names = choose("variable", variables, list(known))
        return names, tuple(known[name] for name in names)

    def shock_groups(self, groups: Groups) -> tuple[list[str], np.ndarray]:
        """Labels, and a matrix that says which shocks each has. Shocks in no group stand alone."""
        shocks = self.model.shocks
        if groups is True and not self.model.shock_groups:
            raise RequestError("The model has no `shock_groups`. Pass `groups` as a dict of shocks by group.")
        given = self.model.shock_groups if groups is True else groups or {}
        members = {
            group: [name for name in names if name in shocks] if groups is True else choose("shock", names, shocks)
            for group, names in given.items()
        }
        grouped = [name for names in members.values() for name in names]
        for name in shocks:
            if grouped.count(name) > 1 or (name not in grouped and name in members):
                raise RequestError(f"The shock {name!r} is in two groups, or a group without it has its name.")
        members = {group: names for group, names in members.items() if names}
        members |= {name: [name] for name in shocks if name not in grouped}
        matrix = np.array([[name in names for name in shocks] for names in members.values()], dtype=float)
        return list(members), matrix.reshape(len(members), len(shocks))

    def label(self, values: Any, coords: dict[str, Any], name: str, chart: str = "lines") -> Labelled:
        result = Labelled(values, coords, name, chart)
        result.captions = Captions(tuple(self.model.labels.items()), tuple(self.structure.observable_labels))
        return result

    def result(self, kernel: Kernel, shared: Any, coords: dict[str, Any], name: str, chart: str = "lines") -> Labelled:
        """The kernel's values for a solution; for draws their mean and quantiles, or without bands each one."""
        if isinstance(self.source, Solution):
            return self.label(self.at_solution(kernel, shared), coords, name, chart)
        return self.over_draws(kernel, shared, coords, name, chart)

    def at_solution(self, kernel: Kernel, shared: Any, seed: Any = 0) -> Array:
        assert isinstance(self.source, Solution)
        call: Callable[..., Any] = partial(_call_once, kernel, shared, _checked(seed))
        for _ in range(np.ndim(self.source.vector) - 1):
            call = jax.vmap(call)
        values, status = call(Solved(self.source.vector, self.source.rules))
        if not is_traced((status, self.source.vector)) and np.ndim(status) == 0 and status != 0:
            self._raise(int(status), self.source.parameters)
        return values

    def over_draws(
        self,
        kernel: Kernel,
        shared: Any,
        coords: dict[str, Any],
        name: str,
        chart: str = "lines",
        draws: int | None = None,
        seed: int = 0,
    ) -> Labelled:
        """Bands over the parameters' draws, or over `draws` calls with a random key each."""
        if self.levels is None:
            values = self.each(kernel, shared, draws, seed)
            return self.label(values, {"draw": range(len(values))} | coords, name, chart)
        shape = tuple(len(labels) for labels in coords.values())
        # Quantiles need every draw at once, so a large result is taken in slices, with a pass over the draws each.
        size = math.prod(shape)
        passes = math.ceil(4 * 8 * self._count(draws) * size / self.device.memory)
        width, summary = -(-size // min(passes, size)), np.empty((1 + len(self.levels), size))
        for first in sorted({min(first, size - width) for first in range(0, size, width)}):
            values = self.each((_slice, kernel, width), (shared, first), draws, seed)
            summary[:, first : first + width] = summarize(values, self.levels)
        return self.label(
            summary.reshape(-1, *shape), {"statistic": statistic_labels(self.levels)} | coords, name, chart
        )

    def each(self, kernel: Kernel, shared: Any, draws: int | None = None, seed: int = 0) -> np.ndarray:
        """The kernel's values, stacked over the draws."""
        count = self._count(draws)
        if isinstance(self.source, Solution):
            solved = Solved(self.source.vector, self.source.rules)
            if is_traced((solved, shared)) or np.ndim(solved.vector) > 1:
                raise RequestError("Draws are made for one solution, outside `jit`, `vmap` and `grad`.")
            values, status = over_draws(
                _call_again, kernel, (shared, _checked(seed), solved), np.arange(count), self.device
            )
            if status.any():
                self._raise(int(status.max()), self.source.parameters)
            return values
        parts = list(self.in_portions(kernel, shared, draws, seed))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def in_portions(
        self, kernel: Kernel, shared: Any, draws: int | None = None, seed: int = 0, at_once: int | None = None
    ) -> Iterator[Any]:
        """The kernel's values, stacked over at most `at_once` of the parameters' draws at a time."""
        assert isinstance(self.source, Draws)
        count = self._count(draws)
        for first, solved in self._solve_draws(self.source, count, at_once or count):
            numbers = first + np.arange(len(solved.vector))
            values, status = over_draws(_call_at_draw, kernel, (shared, _checked(seed)), (numbers, solved), self.device)
            if status.any():
                row = int(np.argmax(status != 0))
                try:
                    self._raise(int(status[row]), dict(zip(self.structure.parameters, solved.vector[row], strict=True)))
                except DsgeError as error:
                    raise type(error)(f"At draw {first + row} of {count}: {error}") from None
            yield values

    def _count(self, draws: int | None) -> int:
        if draws is None:
            return len(self.source) if isinstance(self.source, Draws) else 1000
        return require_count("draws", draws)

    def _solve_draws(self, draws: Draws, count: int, at_once: int) -> Iterator[tuple[int, Solved]]:
        """Solutions in portions that fit in memory. A single portion is kept for the next analysis."""
        structure = self.structure
        vectors = draws.vectors()[(np.arange(count) * len(draws)) // count]
        rows = len(structure.columns) + 2 * len(structure.observables)
        each = 8 * len(structure.regimes) * rows * (len(structure.states) + len(structure.shocks) + 1)
        portion = max(int(self.device.memory / 8 / each), 1)
        for first in range(0, count, portion):
            part, kept = vectors[first : first + portion], draws._solved
            if kept is None or kept[0] is not structure or not np.array_equal(kept[1].vector, part):
                kept = structure, solve_each(structure, part, self.device)
                draws._solved = kept if count <= portion else None
            for start in range(0, len(part), at_once):
                yield first + start, jax.tree.map(itemgetter(slice(start, start + at_once)), kept[1])

    def _raise(self, status: int, params: Any) -> None:
        if status == UNREACHABLE:
            raise RequestError(self.unreachable)
        raise_likelihood_failure(self.model, params, status)


def _checked(seed: Any) -> Any:
    return seed if is_traced(seed) else np.int64(require_count("seed", seed, 0))


def solve_each(structure: Structure, vectors: np.ndarray, device: Device) -> Solved:
    """The rules at each row of parameters, stacked."""
    return Solved(vectors, over_draws(_solve, structure, (), vectors, device))


def _solve(structure: Any, _: Any, vector: Array) -> tuple[Rule, ...]:
    return solve_rules(structure, vector)


def _call(kernel: Kernel, shared: Any, seed: Any, solved: Solved, number: Any = 0) -> tuple[Array, Array]:
    values, status = kernel[0](solved, shared, jax.random.fold_in(jax.random.key(seed), number), *kernel[1:])
    unsolved = joint_status(solved.rules)
    status = jnp.where(unsolved != 0, unsolved, status)
    return jax.tree.map(lambda part: jnp.where(status == 0, part, jnp.nan), values), status


_call_once = jax.jit(_call, static_argnums=0)


def _call_again(kernel: Kernel, shared: Any, number: Array) -> tuple[Array, Array]:
    return _call(kernel, *shared, number)  # type: ignore[call-arg]


def _call_at_draw(kernel: Kernel, shared: Any, row: tuple[Array, Solved]) -> tuple[Array, Array]:
    return _call(kernel, shared[0], shared[1], row[1], row[0])


def _slice(solved: Solved, shared: Any, key: Array, kernel: Kernel, width: int) -> tuple[Array, Array]:
    values, status = kernel[0](solved, shared[0], key, *kernel[1:])
    return lax.dynamic_slice(values.ravel(), (shared[1],), (width,)), status
