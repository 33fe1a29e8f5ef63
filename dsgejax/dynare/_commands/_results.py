"""What running a file gives: each command's tables and charts, and Dynare's structures."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from ...core import Labelled, unknown_name
from ...errors import RequestError
from ...model import Model
from ...solution import Solution, solve

if TYPE_CHECKING:
    from ...inference import Fit, Mode, ModeCheck


class Table(NamedTuple):
    title: str
    values: Labelled
    """By row and column."""
    digits: int

    def cells(self) -> list[list[str]]:
        """The header, and then the rows, each with its label."""
        (corner, rows), (_, columns) = self.values.coords.items()
        numbers = np.asarray(self.values.values).tolist()
        body = [[str(row), *map(self._shown, line)] for row, line in zip(rows, numbers, strict=True)]
        return [[corner, *map(str, columns)], *body]

    def _shown(self, number: float) -> str:
        if math.isnan(number):
            return "NaN"
        return f"{number:.{self.digits}e}" if abs(number) >= 1e9 else f"{number:z.{self.digits}f}"

    def __str__(self) -> str:
        cells = self.cells()
        first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
        lines = [
            label.ljust(first) + "".join(cell.rjust(width + 3) for cell, width in zip(row, widths, strict=True))
            for label, *row in cells
        ]
        return "\n".join(["", self.title.upper(), *lines])


class Chart(NamedTuple):
    title: str
    values: Labelled
    by: tuple[str, ...] | None = None
    """The dimensions that make panels, as in `Labelled.plot`."""


class Remark(NamedTuple):
    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return f"Warning: {self.text}" if self.is_warning else self.text


@dataclass(repr=False)
class CommandResult:
    """What one command of a Dynare file gave. Every analysis takes it in place of a solution.

    Attributes:
        command, place: its name, and its file and line.
        model: with the values in force after the command; None if it needed none.
        order: of the perturbation.
        estimate: the `Mode` or the `Fit` of an estimation.
        mode_check: the slices through that mode, under the option of that name.
        failure: why it found no solution, if the file went on all the same.
        items: the tables, charts and remarks in order. They are internal.
    """

    command: str
    place: str
    model: Model | None = None
    order: int = 1
    estimate: "Mode | Fit | None" = None
    mode_check: "ModeCheck | None" = None
    failure: str = ""
    items: list[Table | Chart | Remark] = field(default_factory=list)

    @property
    def tables(self) -> dict[str, Labelled]:
        """By title."""
        return {item.title: item.values for item in self.items if isinstance(item, Table)}

    @property
    def charts(self) -> dict[str, Labelled]:
        """The numbers of each chart, by its title. `plot` draws them."""
        return {item.title: item.values for item in self.items if isinstance(item, Chart)}

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the result."""
        return [item.text for item in self.items if isinstance(item, Remark) and item.is_warning]

    @property
    def solution(self) -> Solution:
        """The model solved at the values in force."""
        if self.model is None:
            raise RequestError(f"{self.command} ({self.place}) solved no model.")
        return solve(self.model, order=self.order)

    def __repr__(self) -> str:
        shown = [str(item) for item in self.items if not isinstance(item, Chart)]
        return "\n".join([f"{self.command} ({self.place})", *shown])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


@dataclass(repr=False)
class Results(Sequence[CommandResult]):
    """Each command's result, in order. A command's name finds its last result, as in `results["stoch_simul"]`.

    Attributes:
        name: of the file, without its suffix.
        commands: the results as a list.
        oo_, M_, options_: Dynare's structures at the end, as dicts of matrices.
        variables: what the file's own MATLAB code left behind, in the same form.
        warnings: reasons to doubt some result.
        notes: what was skipped.
        failure: the error that ended the run early, if any.
        files: those that were written.
    """

    name: str
    commands: list[CommandResult] = field(default_factory=list)
    oo_: dict[str, Any] = field(default_factory=dict)
    M_: dict[str, Any] = field(default_factory=dict)
    options_: dict[str, Any] = field(default_factory=dict)
    variables: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failure: str = ""
    files: list[Path] = field(default_factory=list)

    @overload
    def __getitem__(self, key: int | str) -> CommandResult: ...

    @overload
    def __getitem__(self, key: slice) -> list[CommandResult]: ...

    def __getitem__(self, key: int | str | slice) -> CommandResult | list[CommandResult]:
        if not isinstance(key, str):
            return self.commands[key]
        last = {result.command: result for result in self.commands}
        if key not in last:
            raise unknown_name("command", key, last)
        return last[key]

    def __iter__(self) -> Iterator[CommandResult]:
        return iter(self.commands)

    def __len__(self) -> int:
        return len(self.commands)

    def __repr__(self) -> str:
        lines = [f"{number}: {result.command} ({result.place})" for number, result in enumerate(self.commands[:30])]
        return "\n  ".join([f"Results of {self.name}", *lines, *["..."] * (len(self) > 30), *self.notes])
