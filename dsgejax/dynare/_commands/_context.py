"""What every command works with: the values in force, the results so far, and the ways to report."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...core import Captions, Coords, Labelled
from ...errors import DsgeWarning
from .._build import Models
from .._estimated import Key
from .._expression import needed
from .._grammar import Command
from .._paths import Stretch
from .._script import Script
from .._settings import Settings
from .._source import Place
from .._state import State, Value
from .._statements import Statement
from .._structure import Structure
from ._records import Smoothed, Solved
from ._results import Chart, CommandResult, Remark, Results, Table

if TYPE_CHECKING:
    from ...inference import Fit


PRINTED = "MATLAB output"
RANDOM_NUMBERS = "Simulations use other random numbers than Dynare's, so their results agree up to sampling error."
THIRD_ORDER_LAGS = "The autocovariances of order 3 are exact here. Dynare 5.3's differ a little, from the first lag on."


@dataclass
class Memory:
    """What statements leave for later ones, apart from values and options."""

    solved: Solved | None = None
    smoothed: Smoothed | None = None
    fit: "Fit | None" = None
    estimates: dict[str, dict[Key, float]] = field(default_factory=dict)  # by Dynare's parameter_set
    paths: list[tuple[Stretch, bool]] = field(default_factory=list)  # of shocks; true if it multiplies
    surprises: list[Stretch] = field(default_factory=list)
    history: dict[tuple[str, int], float] | None = None  # from histval, by name and date
    initial_levels: dict[str, Value] | None = None  # those that endval replaced
    deterministic: Models | None = None  # of deterministic simulations
    set_up_surprises: list[Stretch] = field(default_factory=list)  # as occbin_setup found them
    binding: dict[str, np.ndarray] = field(default_factory=dict)  # by constraint, in each period of OccBin's path
    conditions: list[Stretch] = field(default_factory=list)
    shock_groups: dict[str, dict[str, list[str]]] = field(default_factory=dict)
    weights: dict[tuple[str, str], float] = field(default_factory=dict)  # of osr's loss
    rule_parameters: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)  # with their bounds
    moments: list[str] = field(default_factory=list)  # from matched_moments
    has_path: bool = False  # whether a perfect-foresight path has been found


class Run:
    def __init__(
        self,
        structure: Structure,
        fixed: Mapping[str, float],
        path: Path,
        perform: Callable[["Run", Statement], None],
        show: Callable[[str], None] | None,
        seed: int,
        folder: Path | None,
    ) -> None:
        self.folder = folder
        self.described: list[str] = []
        """The variables that `M_` lists."""
        self.repeats: dict[Place, tuple[list[object], int]] = {}
        """For each command, the values that it last saw, and how often in a row."""
        self.structure = structure
        self.script = Script(structure, fixed, path, lambda statement: perform(self, statement), self._print_code)
        self.state: State = self.script.state
        self.workspace = self.script.workspace
        self.settings = Settings(self.script)
        self.models = Models(self.script, structure)
        self.memory = Memory()
        self.results = Results(path.stem)
        self.current = CommandResult("", "")
        self.files: dict[str, str | bytes] = {}
        """To write, by their place in the folder of results."""
        self.seed = seed
        self.random = np.random.default_rng(seed)
        self.shows = show is not None
        self._show = show or (lambda text: None)
        self._told: set[str] = set()
        self._line = ""

    def begin(self, word: str) -> None:
        self.current = CommandResult(word, str(self.state.place))
        self.results.commands.append(self.current)

    def variables(self, names: list[str]) -> list[str]:
        """Those that a command lists, or else all."""
        names = [name for name in names if name not in self.structure.unused]
        for name in names:
            self.structure.require(name, self.state.place, "variable", "var")
        return names or self.structure.named("var")

    def local(self, command: Command) -> State:
        """For the options of a command that neither reads those in force nor leaves its own."""
        return State(self.state.place, command.word, command.options)

    def levels_of(self, names: list[str], levels: Mapping[str, Value]) -> np.ndarray:
        return np.array([needed(levels.get(name, 0.0), f"the level of {name}", self.state.place) for name in names])

    def labelled(self, values: ArrayLike, coords: Coords, name: str, chart: str = "lines") -> Labelled:
        result = Labelled(np.asarray(values, dtype=float), coords, name, chart)
        result.captions = Captions(tuple(self.structure.labels.items()))
        return result

    def table(
        self,
        title: str,
        values: ArrayLike,
        rows: Iterable[Hashable],
        columns: Iterable[Hashable],
        digits: int = 4,
        corner: str = "variable",
    ) -> None:
        coords = {corner: list(rows), "column": list(columns)}
        numbers = np.reshape(values, [len(labels) for labels in coords.values()])
        if numbers.size:
            self._add(Table(title, self.labelled(numbers, coords, title, "bars"), digits))

    def chart(self, title: str, values: Labelled, by: tuple[str, ...] | None = None) -> None:
        if values.values.size:
            self.current.items.append(Chart(title, values, by))

    def say(self, text: str) -> None:
        self._add(Remark(text))

    def note(self, text: str) -> None:
        """Say it once, even under `noprint`."""
        if self._is_new(text):
            self.current.items.append(Remark(text))
            self._show(f"Note: {text}")

    def warn(self, text: str) -> None:
        if self._is_new(text):
            self.current.items.append(Remark(text, is_warning=True))
            self.results.warnings.append(text)
            warnings.warn(text, DsgeWarning, stacklevel=2)

    def skip(self, text: str) -> None:
        if self._is_new(text):
            self.results.notes.append(text)

    def has_told(self, text: str) -> bool:
        return text in self._told

    def _is_new(self, text: str) -> bool:
        is_new = text not in self._told
        self._told.add(text)
        return is_new

    def _add(self, item: Table | Remark) -> None:
        self.current.items.append(item)
        if self.shows and not self.state.flag("noprint"):
            self._show(f"\n{item}" if isinstance(item, Remark) else str(item))

    def _print_code(self, text: str) -> None:
        """What the file's own code prints, a whole line at a time."""
        *lines, self._line = (self._line + text).split("\n")
        for line in lines:
            self._show(line)
        if not self.results.commands or self.results.commands[-1].command != PRINTED:
            self.results.commands.append(CommandResult(PRINTED, str(self.workspace.place)))
        self.results.commands[-1].items += map(Remark, lines)

    def finish_line(self) -> None:
        if self._line:
            self._print_code("\n")
