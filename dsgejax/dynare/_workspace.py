"""The MATLAB workspace of a file, in which `M_`, `oo_` and `options_` mirror the values in force.

What code could not compute is a `NotComputable`, which stops a command only if that needs it.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from .. import matlab
from ..matlab import HostFunction, Interpreter, MatlabError, Node, Struct, Unknown, get_field, to_python, to_value
from ._expression import NotComputable
from ._globals import FIELD_OF, model_fields, option_fields, parameter_names
from ._source import Place, excerpt
from ._state import State, Value
from ._structure import Structure
from ._translate import as_matlab, option_text, option_value
from ._vocabulary import FIELDS, HONOURED, OPTIONS, UNHEEDED_FIELDS

_GUARDED = ("M_", "options_", "oo_", "estim_params_", "bayestopt_")
_LEVELS = {"oo_.steady_state": "var", "oo_.exo_steady_state": "varexo", "oo_.exo_det_steady_state": "varexo_det"}
# These change no result, or are read where they are used.
_FREE = re.compile(r"M_\.(\w*names\w*|[df]name|\w+_histval|Correlation_matrix\w*|sigma_e_is_diagonal)\b")


class Workspace:
    """`read_back` takes in what MATLAB code has changed, and `mirror` shows it what Dynare's statements have."""

    def __init__(
        self,
        structure: Structure,
        state: State,
        fixed: Mapping[str, float],
        path: Path,
        host: Mapping[str, HostFunction],
        library: Mapping[str, HostFunction],
        write: Callable[[str], None] | None,
    ) -> None:
        self.matlab = Interpreter(path.parent, host=host, library=library, pinned=fixed, guarded=_GUARDED, write=write)
        self.auxiliaries: list[str] = []
        """For each further row of `oo_.steady_state`, the name whose level it has."""
        self.in_logs = False
        """Whether `oo_.steady_state` holds logs, as it does after a command with `loglinear`."""
        self._structure = structure
        self._state = state
        self._fixed = fixed
        self._parameters = parameter_names(structure)
        self._sources: dict[str, object] = {}  # from which each field was last made
        self._options: dict[str, str] = {}
        for name in _GUARDED:
            self.matlab.declare_global(name)
        self.matlab.globals["M_"] = to_value(model_fields(structure, path.stem))
        self.matlab.globals["options_"] = to_value(option_fields(structure))
        self.matlab.globals["oo_"] = to_value({"dr": {}})
        self._known = {name: self.matlab.globals[name] for name in _GUARDED}
        self.mirror()

    @property
    def place(self) -> Place:
        return Place(*self.matlab.place)

    def field(self, path: str) -> matlab.Value | None:
        root, _, rest = path.partition(".")
        found = self.matlab.globals.get(root)
        return get_field(found, rest) if rest else found

    def array(self, path: str) -> np.ndarray | None:
        """The numbers in a field; None if it is absent or empty."""
        found = self.field(path)
        return None if found is None or not (numbers := self.numbers(found, path)).size else numbers

    def numbers(self, value: matlab.Value, what: str) -> np.ndarray:
        if isinstance(value, Unknown):
            raise Place(*value.place).error(f"{what} cannot be computed, because {value.reason}. {WAY_ROUND}")
        if not isinstance(value, np.ndarray) or value.dtype.kind not in "fb":
            raise self.place.error(f"{what} must hold real numbers.")
        return value.astype(float)

    def store(self, path: str, content: object) -> None:
        root, _, rest = path.partition(".")
        changed = matlab.with_field(self.matlab.globals.get(root), rest, to_value(content))
        self.matlab.globals[root] = self._known[root] = changed

    def merge(self, path: str, fields: Mapping[str, object]) -> None:
        """Add fields to a structure, and keep its others."""
        found = self.field(path)
        merged = {**(found.fields if isinstance(found, Struct) else {}), **fields}
        if "." in path:
            self.store(path, merged)
        else:
            self.matlab.globals[path] = self._known[path] = to_value(merged)

    def discard(self, root: str, *names: str) -> None:
        if isinstance(found := self.field(root), Struct):
            kept = Struct({name: value for name, value in found.fields.items() if name not in names})
            self.matlab.globals[root] = self._known[root] = kept

    @staticmethod
    def row_of_cells(items: Sequence[object]) -> matlab.Value:
        cells = np.empty((1, len(items)), dtype=object)
        for place, item in enumerate(items):
            cells[0, place] = to_value(item)
        return matlab.Cell(cells)

    def records(self, items: Sequence[Mapping[str, object]]) -> matlab.Value:
        """A row of structures."""
        return self.matlab.call("horzcat", [to_value(item) for item in items], 1)[0]

    def assign(self, name: str, content: object) -> None:
        if isinstance(content, NotComputable):
            content = Unknown(str(content), matlab.Place(*(content.place or self.place)))
        if name not in self._fixed:
            is_global = name in self.matlab.frames[0].global_names
            (self.matlab.globals if is_global else self.matlab.variables)[name] = to_value(content)

    def set_parameter(self, name: str, value: Value) -> None:
        self._state.parameters[name] = self._fixed.get(name, value)

    def evaluate(self, node: Node, place: Place) -> np.ndarray | NotComputable:
        """The value of a Dynare expression, in which parameters and variables come before MATLAB's names."""
        try:
            return as_numbers(self.matlab.call("eval", [to_value(as_matlab(node, self._named))], 1)[0], place)
        except MatlabError as error:
            if error.is_final:
                raise
            return NotComputable(str(error), Place(*error.place) if error.place else place)

    def value(self, node: Node, place: Place) -> Value:
        return as_scalar(self.evaluate(node, place), place)

    def _named(self, name: str) -> float | None:
        kind = "parameters" if name in self._parameters else self._structure.kinds.get(name)
        if kind == "parameters":
            found = self._state.parameters.get(name, NotComputable(f"{name} has no value at that point"))
        elif kind in _LEVELS.values():
            found = self._state.levels.get(name, 0.0)
        else:
            return self._fixed.get(name)
        if isinstance(found, NotComputable):
            raise found
        return found

    def mirror(self) -> None:
        state = self._state
        self._show("M_.params", [state.parameters.get(name, math.nan) for name in self._parameters])
        for path, kind in _LEVELS.items():
            names = self._structure.named(kind) + (self.auxiliaries if kind == "var" else [])
            levels = [state.levels.get(name, 0.0) for name in names]
            if self.in_logs:
                is_variable = [self._structure.kinds.get(name) == "var" for name in names]
                levels = [_logged(level) if logs else level for level, logs in zip(levels, is_variable, strict=True)]
            self._show(path, levels)
        stated = dict(state.shocks.sds), dict(state.shocks.covariances)
        if self._sources.get("shocks") != stated:
            self._sources["shocks"] = stated
            self.store("M_.Sigma_e", state.shocks.matrix(self._structure.named("varexo")))
            errors = state.shocks.matrix(list(self._structure.observed))
            self.store("M_.H", errors if errors.any() else 0.0)
        for name in {*state.options, *self._options}:
            if (text := state.options.get(name)) != self._options.get(name) and name in OPTIONS:
                self.store(f"options_.{FIELD_OF.get(name, name)}", option_value(name, text))
        self._options = dict(state.options)

    def _show(self, path: str, values: list[Value]) -> None:
        if self._sources.get(path) == values:
            return
        self._sources[path] = values
        lost = next((value for value in values if isinstance(value, NotComputable)), None)
        place = matlab.Place(*((lost and lost.place) or self.place))
        self.store(path, np.array(values, dtype=float) if lost is None else Unknown(str(lost), place))

    def read_back(self) -> None:
        now = self.matlab.globals
        for root, before in self._known.items():
            if root not in now or (root == "oo_" and not isinstance(now[root], Struct)):
                now[root] = before  # cleared, or spoilt by code that could not be run
                self.matlab.frames[0].global_names.add(root)
            elif root == "oo_":
                for path in _LEVELS:
                    if (found := self.field(path)) is not get_field(before, path[4:]) and found is not None:
                        self._take(path, found)
            else:
                for path, found in _changes(root, before, now[root]):
                    self._take(path, found)
        self._known = {name: now[name] for name in _GUARDED}
        self._options = dict(self._state.options)

    def _take(self, path: str, found: matlab.Value | None) -> None:
        state = self._state
        if path.startswith("options_"):
            self._take_option(path, found)
        elif found is None or _FREE.match(path):
            return
        elif path == "M_.params":
            for name, value in self._changed_entries(path, self._parameters, found):
                self.set_parameter(name, value)
        elif path in _LEVELS:
            for name, value in self._changed_entries(path, self._structure.named(_LEVELS[path]), found):
                is_logged = self.in_logs and _LEVELS[path] == "var"
                state.levels[name] = float(np.exp(value)) if is_logged and isinstance(value, float) else value
        elif path in ("M_.Sigma_e", "M_.H"):
            names = self._structure.named("varexo") if path == "M_.Sigma_e" else list(self._structure.observed)
            state.shocks.take_matrix(names, self.numbers(found, path), self._last_mention(path))
        else:
            reason = f" ({found.reason})" if isinstance(found, Unknown) else ""
            raise self._last_mention(path).error(
                f"MATLAB code changes {path}{reason}, which could change the model in a way that is not followed. "
                "Use the Dynare statement that sets it."
            )

    def _changed_entries(self, path: str, names: list[str], found: matlab.Value) -> Iterator[tuple[str, Value]]:
        before = self._sources.pop(path, None)
        numbers = as_numbers(found, self.place)
        if isinstance(numbers, NotComputable):
            yield from ((name, numbers) for name in names)
            return
        if numbers.size < len(names) or (path == "M_.params" and numbers.size > len(names)):
            raise self._last_mention(path).error(f"{path} has {numbers.size} entries, and must have {len(names)}.")
        for place, (name, value) in enumerate(zip(names, numbers.ravel().tolist(), strict=False)):
            old = before[place] if isinstance(before, list) else math.nan
            if value != old and not (math.isnan(value) and isinstance(old, float) and math.isnan(old)):
                yield name, value

    def _take_option(self, path: str, found: matlab.Value | None) -> None:
        rest = path.partition(".")[2]
        field = rest.partition(".")[0]
        name = FIELDS.get(rest, field.lower())
        # Unlike the options of a command, a field in the wrong case has no effect.
        misspelt = OPTIONS.get(name) == HONOURED and rest not in FIELDS and (name != field or name in FIELDS.values())
        if name not in OPTIONS or misspelt or rest in UNHEEDED_FIELDS:
            if found is not None:
                self._state.unknown_fields.setdefault(path, self._last_mention(path))
        elif found is None or (text := option_text(to_python(found))) is None:
            self._state.options.pop(name, None)
        else:
            self._state.options[name] = text

    def _last_mention(self, path: str) -> Place:
        """Of a field in the file's own MATLAB code, or else the statement that has found it changed."""
        here = self.place
        lines = [statement.line for statement in self._structure.script if statement.word == "matlab"]
        places = [line.place for line in lines if path in line.text]
        return next((place for place in reversed(places) if place.file != here.file or place <= here), here)


WAY_ROUND = "Write the numbers there instead, or compute them in MATLAB and load them from a .mat file."


def as_numbers(value: matlab.Value, place: Place) -> np.ndarray | NotComputable:
    """A complex number becomes NaN."""
    if isinstance(value, Unknown):
        return NotComputable(value.reason, Place(*value.place))
    if not isinstance(value, np.ndarray) or value.dtype.kind not in "fbc":
        return NotComputable(f"{excerpt(str(to_python(value)), 30)} is not a number", place)
    return np.where(value.imag == 0, value.real, np.nan).astype(float)


def as_scalar(numbers: np.ndarray | NotComputable, place: Place) -> Value:
    if isinstance(numbers, NotComputable):
        return numbers
    return float(numbers.item()) if numbers.size == 1 else NotComputable("it is an array, not one number", place)


def _logged(level: Value) -> Value:
    if isinstance(level, NotComputable):
        return level
    return math.log(level) if level > 0 else -math.inf


def _changes(
    path: str, old: matlab.Value | None, new: matlab.Value | None
) -> Iterator[tuple[str, matlab.Value | None]]:
    """The fields that differ, by their full names; None for one that is gone."""
    if old is new:
        return
    if not isinstance(new, Struct):
        if not (isinstance(old, np.ndarray) and isinstance(new, np.ndarray) and np.array_equal(old, new)):
            yield path, new
        return
    before = old.fields if isinstance(old, Struct) else {}
    for name in {**before, **new.fields}:
        yield from _changes(f"{path}.{name}", before.get(name), new.fields.get(name))
