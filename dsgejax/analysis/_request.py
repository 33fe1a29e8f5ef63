"""What an analysis is asked about, one solution or many draws of the parameters, and running it on that."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import itemgetter
from typing import NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..core import Captions, Coords, Data, Device, Floats, Labelled, Names, choose, is_traced, require_count
from ..errors import DsgeError, RequestError
from ..filtering import raise_likelihood_failure
from ..model import Model, Params
from ..solution import Method, Solution, binding_names, require_linear, solve
from ._analysis import Analysis, Given, Inputs, Rows, Slice, Solved, Values, run
from ._bands import BANDS, Bands, quantile_levels, statistic_labels, summarize
from ._draws import Draws
from ._evaluate import over_draws
from ._failures import path_error
from ._spells import with_spells

Groups = bool | Mapping[str, Names]
UNREACHABLE = 100


class Estimate(Protocol):
    """A result that holds one solution, such as a `Mode`, a `Match` or an `OptimizedRule`."""

    @property
    def solution(self) -> Solution: ...


Subject = Model | Solution | Draws | Estimate
"""What an analysis is asked about. A model is solved at its defaults, and `Draws`, such as a `Fit`, give bands."""


class Approach(NamedTuple):
    """What is asked of an analysis that can go beyond first order. None leaves it to the subject."""

    order: int | None = None
    pruning: bool | None = None


class Request:
    """The arguments that all analyses share, checked. `result` runs an analysis on them and labels its values.

    An analysis that names no `approach` is a linear one, and a subject that is not linear is refused.
    """

    def __init__(
        self,
        subject: Subject,
        regime: str | None = None,
        bands: Bands = BANDS,
        device: Device | None = None,
        approach: Approach | None = None,
    ) -> None:
        changes = {name: value for name, value in (approach or Approach())._asdict().items() if value is not None}
        self.source = source_of(subject)
        own = self.source.method if isinstance(self.source, Solution) else Method(self.source.model.sample.order)
        self.method = dataclasses.replace(own, **changes)
        self.is_linear = self.method.is_linear(self.source.model.structure)
        if approach is None:
            require_linear(self.source.model, own)
        if isinstance(self.source, Solution) and self.method.order != own.order:
            self.source = solve(self.source.model, self.source.parameters, order=self.method.order)
        self.data: Data | None = None if isinstance(subject, Model) else getattr(subject, "data", None)
        self.model = self.source.model
        self.structure = self.model.structure
        if regime is None and isinstance(self.source, Solution):
            self.regime = self.source.regime_index
        else:
            self.regime = self.structure.regime_index(regime)
        self.levels = None if bands is None else quantile_levels(bands)
        self.device = device or Device()
        self.unreachable = ""
        """What to say when an analysis reports `UNREACHABLE`."""

    def shown(self, variables: Names | None) -> tuple[list[str], Rows]:
        """The variables' names, and their rows in the regime that is asked about."""
        names, places = self.rows(variables)
        return names, Rows(self.structure, self.regime, places, self.method)

    def with_binding(self, variables: Names | None, regimes: np.ndarray | None = None) -> tuple[list[str], Rows]:
        """Like `shown`, and the names go on with one for each constraint. `picked` then leaves those asked for."""
        binding = binding_names(self.model)
        known = dict(zip(*self.rows(None, regimes), strict=True))
        names = [name for name in choose("variable", variables, [*known, *binding]) if name in known]
        return names + binding, Rows(self.structure, self.regime, tuple(known[name] for name in names), self.method)

    def picked(self, result: Labelled, variables: Names | None) -> Labelled:
        """A result on the names of `with_binding`, cut down to `variables`, with its spells noted for a chart."""
        if not self.model.constraints:
            return result
        result = result if "moment" in result.dims else with_spells(self.model, result)
        return result.sel(variable=choose("variable", variables, result.coords["variable"]))

    def rows(self, variables: Names | None, regimes: np.ndarray | None = None) -> tuple[list[str], tuple[int, ...]]:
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

    def label(self, values: Floats, coords: Coords, name: str, chart: str = "lines") -> Labelled:
        result = Labelled(values, coords, name, chart)
        result.captions = Captions(tuple(self.model.labels.items()), tuple(self.structure.observable_labels))
        return result

    def result(
        self, analysis: Analysis[Inputs, Array], inputs: Inputs, coords: Coords, name: str, chart: str = "lines"
    ) -> Labelled:
        """The values for a solution; for draws their mean and quantiles, or without bands each one."""
        if isinstance(self.source, Solution):
            return self.label(self.at_solution(analysis, inputs), coords, name, chart)
        return self.over_draws(analysis, inputs, coords, name, chart)

    def at_solution(self, analysis: Analysis[Inputs, Values], inputs: Inputs, seed: int | Array = 0) -> Values:
        assert isinstance(self.source, Solution)
        call: Callable[[Solved], tuple[Values, Array]] = partial(_run_once, analysis, Given(inputs, _checked(seed)))
        for _ in range(np.ndim(self.source.vector) - 1):
            call = jax.vmap(call)
        values, status = call(Solved.of(self.source))
        if not is_traced((status, self.source.vector)) and np.ndim(status) == 0 and status != 0:
            self._raise(int(status), self.source.parameters)
        return values

    def over_draws(
        self,
        analysis: Analysis[Inputs, Array],
        inputs: Inputs,
        coords: Coords,
        name: str,
        chart: str = "lines",
        draws: int | None = None,
        seed: int = 0,
    ) -> Labelled:
        """Bands over the parameters' draws, or over `draws` calls with a random key each."""
        if self.levels is None:
            values = self.each(analysis, inputs, draws, seed)
            return self.label(values, {"draw": range(len(values)), **coords}, name, chart)
        shape = tuple(len(list(labels)) for labels in coords.values())
        # Quantiles need every draw at once, so a large result is taken in slices, with a pass over the draws each.
        size = math.prod(shape)
        passes = math.ceil(4 * 8 * self._count(draws) * size / self.device.memory)
        width = math.ceil(size / min(passes, size))
        summary = np.empty((1 + len(self.levels), size))
        for first in sorted({min(first, size - width) for first in range(0, size, width)}):
            values = self.each(Slice(analysis, width), (inputs, first), draws, seed)
            summary[:, first : first + width] = summarize(values, self.levels)
        return self.label(
            summary.reshape(-1, *shape), {"statistic": statistic_labels(self.levels), **coords}, name, chart
        )

    def each(
        self, analysis: Analysis[Inputs, Array], inputs: Inputs, draws: int | None = None, seed: int = 0
    ) -> np.ndarray:
        """The values, stacked over the draws."""
        count = self._count(draws)
        if isinstance(self.source, Solution):
            solved = Solved.of(self.source)
            if is_traced((solved, inputs)) or np.ndim(solved.vector) > 1:
                raise RequestError("Draws are made for one solution, outside `jit`, `vmap` and `grad`.")
            values, status = over_draws(
                _run_again, analysis, (Given(inputs, _checked(seed)), solved), np.arange(count), self.device
            )
            if status.any():
                self._raise(int(status.max()), self.source.parameters)
            return np.asarray(values)
        parts = list(self.in_portions(analysis, inputs, draws, seed))
        return np.asarray(parts[0]) if len(parts) == 1 else np.concatenate(parts)

    def in_portions(
        self,
        analysis: Analysis[Inputs, Values],
        inputs: Inputs,
        draws: int | None = None,
        seed: int = 0,
        at_once: int | None = None,
    ) -> Iterator[Values]:
        """The values, stacked over at most `at_once` of the parameters' draws at a time."""
        assert isinstance(self.source, Draws)
        count = self._count(draws)
        for first, solved in self._solve_draws(self.source, count, at_once or count):
            numbers = first + np.arange(len(solved.vector))
            values, status = over_draws(
                _run_at_draw, analysis, Given(inputs, _checked(seed)), (solved, numbers), self.device
            )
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
            part = vectors[first : first + portion]
            solved = draws.solved(part, self.device, keep=count <= portion)
            for start in range(0, len(part), at_once):
                yield first + start, jax.tree.map(itemgetter(slice(start, start + at_once)), solved)

    def _raise(self, status: int, params: Params) -> None:
        if status == UNREACHABLE:
            raise RequestError(self.unreachable)
        if error := path_error(self.model, self.method, status):
            raise error
        solve(self.model, params, order=self.method.order)
        raise_likelihood_failure(self.model, params, status)


def source_of(subject: Subject) -> Draws | Solution:
    if isinstance(subject, Draws | Solution):
        return subject
    if isinstance(subject, Model):
        return solve(subject)
    if isinstance(solution := getattr(subject, "solution", None), Solution):
        return solution
    raise RequestError(f"A Model, a Solution, a Mode or a Fit is needed here, not {type(subject).__name__}.")


def _checked(seed: int | Array) -> Array | np.int64:
    return jnp.asarray(seed) if is_traced(seed) else np.int64(require_count("seed", seed, 0))


_run_once = jax.jit(run, static_argnums=0)


def _run_again(
    analysis: Analysis[Inputs, Values], fixed: tuple[Given[Inputs], Solved], number: Array
) -> tuple[Values, Array]:
    return run(analysis, *fixed, number)


def _run_at_draw(
    analysis: Analysis[Inputs, Values], given: Given[Inputs], draw: tuple[Solved, Array]
) -> tuple[Values, Array]:
    return run(analysis, given, *draw)
