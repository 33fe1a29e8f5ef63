"""A file as one MATLAB program, in which each Dynare statement is a call. So loops and branches hold for those too."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from .. import matlab
from ..errors import DsgeError, SolutionError
from ..matlab import Cell, HostFunction, MatlabError, Struct, parse_program, to_python, to_value
from ._expression import NotComputable
from ._globals import parameter_names
from ._helpers import FUNCTIONS_FOR_FILES
from ._source import Line, Place, excerpt
from ._state import State
from ._statements import Statement
from ._structure import Structure
from ._workspace import Workspace, as_numbers, as_scalar

_CALL = "dynare_statement__"
# The commands that are MATLAB functions too, with their results.
_RESULTS = {
    "stoch_simul": ("info", "oo_", "options_", "M_"),
    "discretionary_policy": ("info", "oo_", "options_", "M_"),
    "ramsey_policy": ("info",),
    "resol": ("oo_.dr", "info", "M_", "oo_"),
    "check": ("oo_.dr.eigval", "is_determinate", "info"),
    "evaluate_planner_objective": ("oo_.planner_objective_value",),
    "dynare_estimation": (),
    **dict.fromkeys(
        ["steady", "resid", "perfect_foresight_setup", "perfect_foresight_solver", "model_diagnostics"], ()
    ),
}
_TABLE_READERS = ("xlsread", "csvread", "dlmread", "readmatrix", "importdata")
_MARKS = {"M_": "endo_names", "options_": "noprint", "oo_": "steady_state"}  # a field that tells each from the others


class Stop(Exception):
    """Ends the file early, and is no failure."""


class _NoSolution(MatlabError):
    """Carries an error through MATLAB code, whose `try` may catch it."""

    is_final = True

    def __init__(self, error: DsgeError) -> None:
        super().__init__(str(error))
        self.error = error


class Script:
    """`follow` runs the file, and hands each Dynare statement to `perform` with `state` up to date."""

    def __init__(
        self,
        structure: Structure,
        fixed: Mapping[str, float],
        path: Path,
        perform: Callable[[Statement], None],
        write: Callable[[str], None] | None = None,
    ) -> None:
        self.structure = structure
        self.fixed = fixed
        self.path = path
        self.position = 0
        """In the file's statements, of the last Dynare statement that was reached."""
        self.state = State(next(iter(structure.equations.values())).place)
        self.state.parameters |= dict.fromkeys(structure.constraints, 0.0)
        self.state.parameters |= {name: fixed[name] for name in parameter_names(structure) if name in fixed}
        self._perform = perform
        host: dict[str, HostFunction] = {word: self._as_function(word) for word in _RESULTS}
        host |= {_CALL: self._statement, "set_param_value": self._set_parameter}
        host["set_shock_stderr_value"] = self._set_stderr
        self.workspace = Workspace(structure, self.state, fixed, path, host, FUNCTIONS_FOR_FILES, write)
        self.library = self.workspace.matlab.library
        self.library["get_param_by_name"] = self._get_parameter
        self.library |= {name: partial(self._read_table, name) for name in _TABLE_READERS}
        self._assigned_as_code = {
            target[0]: statement.line.place
            for statement in structure.script
            if statement.word == "matlab" and (target := re.match(r"\w+(?=\s*=(?!=))", statement.line.text))
            if structure.kinds.get(target[0]) == "parameters"
        }

    def follow(self) -> None:
        try:
            self.workspace.matlab.run(parse_program(list(self._lines())))
            self.workspace.read_back()
        except Stop:
            return
        except _NoSolution as failure:
            raise failure.error from None
        except MatlabError as error:
            place = Place(*error.place) if error.place else self.workspace.place
            if isinstance(error, matlab.UserError):
                raise place.error(f"the file stops with the error {excerpt(str(error), 300)}.") from None
            reason = str(error).replace(_CALL, "a Dynare statement")
            raise place.error(f"{reason}. Simplify this MATLAB code, or replace it with its results.") from None

    def snapshot(self, word: str, place: Place) -> State:
        state = self.state.copy()
        state.word = word
        state.place = place
        for name, assigned in self._assigned_as_code.items():
            if (found := self.workspace.matlab.variables.get(name)) is not None:
                value = as_scalar(as_numbers(found, place), place)
                is_later = assigned.file == place.file and assigned > place
                if value != state.parameters.get(name) and not (word and is_later):
                    state.shadowed[name] = assigned
        return state

    def require_all_followed(self) -> None:
        """Stop if code was passed over that could have changed what the next command sees."""
        for skipped in self.workspace.matlab.skipped:
            if not skipped.harmless:
                raise Place(*skipped.place).error(
                    f"this is not a Dynare statement, and as MATLAB code it could change the model: {skipped.reason}. "
                    "Check its spelling, or replace it with plain assignments, or comment it out if it changes nothing."
                )

    def _lines(self) -> Iterator[tuple[str, matlab.Place]]:
        pinned_fields = {name: value for name, value in self.fixed.items() if "." in name}
        for number, statement in enumerate(self.structure.script):
            text, (file, first) = statement.line
            code = text + ";" * (not statement.is_shown) if statement.word == "matlab" else f"{_CALL}({number});"
            for name, value in pinned_fields.items():
                if re.match(rf"{re.escape(name.partition('.')[0])}\b[^=]*=(?!=)", code):
                    code += f"; {name} = {value!r};"
            yield from ((line, matlab.Place(file, first + later)) for later, line in enumerate(code.split("\n")))

    def _statement(self, arguments: Sequence[matlab.Value], count: int) -> list[matlab.Value]:
        number = as_scalar(as_numbers(arguments[0], self.state.place), self.state.place) if arguments else None
        if not isinstance(number, float) or number not in range(len(self.structure.script)):
            raise MatlabError(f"{_CALL} is not a function for files")
        self.position = int(number)
        self._carry_out(self.structure.script[self.position])
        return []

    def _carry_out(self, statement: Statement) -> None:
        self.workspace.read_back()
        self.state.place = statement.line.place
        self.state.word = statement.word
        try:
            self._perform(statement)
        except SolutionError as error:
            raise _NoSolution(error) from None
        finally:
            self.workspace.mirror()

    def _as_function(self, name: str) -> HostFunction:
        """A command called on structures. If it returns them, it leaves the global ones alone."""

        def call(arguments: Sequence[matlab.Value], count: int) -> list[matlab.Value]:
            workspace = self.workspace
            shared = workspace.matlab.globals
            before = {root: shared[root] for root in _MARKS if root in shared}
            names: list[str] = []
            for argument in arguments:
                if isinstance(argument, Struct):
                    shared |= {root: argument for root, mark in _MARKS.items() if mark in argument.fields}
                elif isinstance(argument, Cell):
                    names += re.findall(r"\w+", " ".join(map(str, np.ravel(np.asarray(to_python(argument))))))
                elif isinstance(argument, matlab.Unknown):
                    workspace.numbers(argument, f"an argument of {name}")
            word = name.removeprefix("dynare_")
            self._carry_out(Statement(word, Line(" ".join([word, *names]), workspace.place), is_call=True))
            unknown = matlab.Unknown(f"{name} has not given this result", workspace.matlab.place)
            found = [self._result(path) for path in _RESULTS[name]]
            if count and any(isinstance(argument, Struct) for argument in arguments):
                shared |= before
            return [unknown if value is None else value for value in found]

        return call

    def _result(self, path: str) -> matlab.Value | None:
        info = self.workspace.matlab.variables.get("info")
        if path == "is_determinate":
            return to_value(not info.any()) if isinstance(info, np.ndarray) else None
        return info if path == "info" else self.workspace.field(path)

    def _read_table(self, name: str, arguments: Sequence[matlab.Value], count: int) -> Sequence[matlab.Value]:
        from ..data import add_table_readers  # pandas is slow to import, and most files read no table

        add_table_readers(self.workspace.matlab)
        return self.library[name](arguments, count)

    def _name(self, arguments: Sequence[matlab.Value], count: int, kind: str) -> str:
        if len(arguments) != count:
            raise MatlabError(f"{len(arguments)} arguments are given where {count} are needed")
        if isinstance(arguments[0], matlab.Unknown):
            self.workspace.numbers(arguments[0], "the name")
        given = to_python(arguments[0])
        name = str(given[0] if isinstance(given, list) and given else given).strip()
        if kind != "parameters" or name not in parameter_names(self.structure):
            self.structure.require(name, self.workspace.place, "parameter" if kind == "parameters" else "shock", kind)
        self.workspace.read_back()
        return name

    def _set_parameter(self, arguments: Sequence[matlab.Value], count: int) -> list[matlab.Value]:
        name = self._name(arguments, 2, "parameters")
        place = self.workspace.place
        self.workspace.set_parameter(name, as_scalar(as_numbers(arguments[1], place), place))
        self.workspace.mirror()
        return []

    def _set_stderr(self, arguments: Sequence[matlab.Value], count: int) -> list[matlab.Value]:
        name = self._name(arguments, 2, "varexo")
        size = self.workspace.numbers(arguments[1], f"the standard deviation of {name}")
        self.state.shocks.set_sd(name, abs(float(size.item())) if size.size == 1 else np.nan, self.workspace.place)
        self.workspace.mirror()
        return []

    def _get_parameter(self, arguments: Sequence[matlab.Value], count: int) -> list[matlab.Value]:
        value = self.state.parameters.get(self._name(arguments, 1, "parameters"), np.nan)
        if isinstance(value, NotComputable):
            return [matlab.Unknown(str(value), matlab.Place(*(value.place or self.workspace.place)))]
        return [to_value(value)]
