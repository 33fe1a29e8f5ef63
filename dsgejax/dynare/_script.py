"""Following a file's statements in order, to find the values in force when it first solves the model."""

import copy
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..errors import ModelError
from ..matlab import Name, Node
from ._estimated import Estimated
from ._expression import NotComputable, is_double_power, needed
from ._grammar import Assignment, Command, Row, parse, parse_options
from ._shocks import Stated
from ._source import Line, Place, read_lines
from ._state import DISCOUNT, State, Value
from ._statements import Statement
from ._steady import as_value, run_steps
from ._structure import Structure
from ._vocabulary import (
    DETERMINISTIC,
    SAMPLE_OPTIONS,
    SAMPLING,
    SMOOTHING,
    SOLVING,
    STATEMENTS,
    Treatment,
    treatment,
)
from ._workspace import Workspace

_LEVELS = ("var", "varexo", "varexo_det")


class Script:
    """The states at the first solving command (`first`) and at the first `estimation`.

    `sampled` is the state that defines the data: at `estimation`, or else at the first command that smooths a datafile.
    """

    def __init__(self, structure: Structure, fixed: Mapping[str, float], folder: Path) -> None:
        self.estimated = Estimated()
        self.estimation: State | None = None
        self.estimation_problem: ModelError | None = None
        self.later_problem: ModelError | None = None  # between the two commands
        self.skipped: list[Statement] = []
        self.unapplied: list[Statement] = []  # those to warn of, before the estimation
        self.inherited: dict[str, Statement] = {}  # sample options that a command which is not run left in force
        self.earlier_sample: State | None = None  # at the last such command that smooths
        self.inputs: dict[str, set[str]] = {}  # the parameters from which each value was computed, once
        self.workspace = Workspace(structure.named("parameters"), fixed, folder)
        self.structure = structure
        self._folder = folder
        self._state = State(next(iter(structure.equations.values())).place)
        self._first: State | None = None
        self._homotopy: list[tuple[str, Value]] = []
        self._solved_levels: dict[str, Value] = {}
        self._smoothing: State | None = None
        self._follow()
        self.last = self._snapshot()
        self.first = self._first or self._smoothing or self.last
        self.sampled = self.estimation or self._smoothing

    def _follow(self) -> None:
        for statement in self.structure.script:
            if self.estimation is not None:
                self.skipped.append(statement)
            elif statement.word == "matlab" and statement.line.text == "return":
                if not (self.workspace.skipping or self.workspace.unsure):
                    break
            elif statement.word == "matlab" or not self.workspace.skipping:
                self._attempt(statement)
        deterministic = [statement for statement in self.skipped if statement.word in DETERMINISTIC]
        if self._first is None and deterministic:
            raise deterministic[0].line.place.error(
                "this file is a perfect-foresight simulation, and only first-order solutions are supported. "
                f"To linearise the model instead, replace {deterministic[0].word} with stoch_simul."
            )

    def _attempt(self, statement: Statement) -> None:
        word = statement.word
        try:
            self._run(statement)
        except ModelError as error:
            if word.startswith("estimat") or treatment(STATEMENTS, word) is Treatment.REFUSED_IN_ESTIMATION:
                if word == "estimation" and self._first is None:
                    raise
                self.estimation_problem = self.estimation_problem or error
            elif self._first is None:
                raise
            else:
                self.later_problem = self.later_problem or error
                self.skipped.append(statement)

    def _run(self, statement: Statement) -> None:
        word = statement.word
        line = statement.line
        place = line.place
        kind = treatment(STATEMENTS, word)
        if word == "matlab":
            if not self.workspace.run(line):
                self.skipped.append(statement)
        elif word == "=":
            self._assign(line)
        elif kind is Treatment.HARMLESS or word in ("check", "model_options"):
            self.skipped.append(statement)
        elif kind is Treatment.WARNED:
            self.unapplied.append(statement)
        elif kind in (Treatment.REFUSED, Treatment.REFUSED_IN_ESTIMATION):
            raise statement.refusal()
        elif word in SAMPLING:
            self._leave_sample_options(statement)
        elif word in SOLVING or word == "ramsey_model":
            self._command(statement)
        elif word in ("steady", "resid"):
            if word == "steady" and "nocheck" in parse(line, Command).options:
                self.workspace.options["nocheck"] = ""
            self._steady(word, place)
        elif self.workspace.unsure:
            raise place.error(f"this {word} lies in a MATLAB loop or branch, which is not run. Move it outside.")
        elif word == "shocks":
            self._state.shocks.read(statement, self.structure, self._stated)
        elif word == "sigma_e":
            self._state.shocks.read_matrix(line, self.structure.named("varexo"), self._matrix_entry)
        elif word in ("initval", "endval"):
            if parse(line, Command).options.get("learnt_in", "1") != "1":  # news in a perfect-foresight simulation
                self.skipped.append(statement)
                return
            for entry in statement.body:
                self._set_level(entry)
        elif word == "homotopy_setup":
            self._homotopy = [self._homotopy_target(entry) for entry in statement.body]
        elif word == "load_params_and_steady_state":
            self._load_values(line)
        elif word == "unit_root_vars":
            self.workspace.options["diffuse_filter"] = ""
        else:
            self.estimated.read(statement, self.structure, self._number)

    def _value(self, node: Node, place: Place) -> Value:
        if any(map(is_double_power, node.walk())):
            raise place.error("a^b^c is ambiguous. Add brackets.")
        names = [name for name in node.names() if self.structure.kinds.get(name) in _LEVELS]
        levels = {name: self._solved_levels.get(name, self._state.levels.get(name, 0.0)) for name in names}
        return self.workspace.value(node, place, levels)

    def _number(self, node: Node, place: Place) -> float:
        return needed(self._value(node, place), "a value", place)

    def _stated(self, node: Node, place: Place) -> Stated:
        """A value in a shocks block, with what it needs to be computed again."""
        number = self._number(node, place)
        values = {part.name: self._value(part, place) for part in node.walk() if isinstance(part, Name)}
        return Stated(number, node, {name: value for name, value in values.items() if isinstance(value, float)})

    def _matrix_entry(self, node: Node, place: Place) -> float:
        self._record_inputs("Sigma_e", node)
        return self._number(node, place)

    def _record_inputs(self, name: str, node: Node) -> None:
        if self._first is None:
            self.inputs.setdefault(name, set()).update(node.names())

    def _assign(self, line: Line) -> None:
        (name,), node = parse(line, Assignment)
        if self.structure.kinds[name] != "parameters":
            raise line.place.error(f"{name} is not a parameter. Give a variable's value in an initval block.")
        if self._first is None:
            self.inputs.pop(name, None)
        self._record_inputs(name, node)
        value = self._value(node, line.place)
        self.workspace.set_parameter(name, value, line.place)
        self.workspace.set_variable(name, value, line.place)

    def _set_level(self, line: Line) -> None:
        names, node = parse(line, Assignment)
        for name in names:
            self.structure.require(name, line.place, "variable or shock", *_LEVELS)
            self._state.levels[name] = self._value(node, line.place)
            self._solved_levels.pop(name, None)

    def _homotopy_target(self, line: Line) -> tuple[str, Value]:
        names, values = parse(line, Row)
        self.structure.require(names[0], line.place, "parameter or shock", "parameters", *_LEVELS[1:])
        if not values or values[-1] is None:
            raise line.place.error("write a homotopy as 'name, start, end;'.")
        return names[0], self._value(values[-1], line.place)

    def _steady(self, word: str, place: Place) -> None:
        """What `steady` leaves for later statements: parameters that it sets, and the variables' values."""
        structure = self.structure
        workspace = self.workspace
        for name, value in self._homotopy if word == "steady" else []:
            if structure.kinds[name] == "parameters":
                workspace.set_parameter(name, value, place)
            else:
                self._state.levels[name] = value
        outside = dict.fromkeys(structure.named(*_LEVELS[1:]), 0.0) | self._state.levels | workspace.parameters
        values = {name: as_value(value) for name, value in run_steps(structure.steady_steps, outside.get).items()}
        workspace.parameters |= {name: values[name] for name in structure.named("parameters") if name in values}
        if word == "steady":
            for name in structure.named("var"):
                unknown = NotComputable(f"it needs the steady state of {name}")
                self._solved_levels[name] = unknown if structure.policy else values.get(name, unknown)

    def _load_values(self, line: Line) -> None:
        path = self._folder / line.text.partition("(")[2].strip(" )'\"\n")
        try:
            words = " ".join(entry.text for entry in read_lines(path)).split()
            values = dict(zip(words[::2], map(float, words[1::2]), strict=True))
        except (ModelError, ValueError):
            raise line.place.error(f"cannot read {path.name!r} as lines of a name and a number.") from None
        for name, value in values.items():
            if self.structure.kinds.get(name) == "parameters":
                self.workspace.set_parameter(name, value, line.place)
            elif name in self.structure.kinds:
                self._state.levels[name] = value

    def _leave_sample_options(self, statement: Statement) -> None:
        self.skipped.append(statement)
        options = {name: text for name, text in parse_options(statement.line).items() if name in SAMPLE_OPTIONS}
        if statement.word == "realtime_shock_decomposition":
            options.pop("presample", None)  # there it means the first vintage
        self.workspace.options |= dict.fromkeys(options, "?") if self.workspace.unsure else options
        self.inherited |= dict.fromkeys(options, statement)
        if statement.word in SMOOTHING and "datafile" in self.workspace.options:
            self.earlier_sample = replace(self._snapshot(), place=statement.line.place, word=statement.word)
            self._smoothing = self._smoothing or self.earlier_sample

    def _command(self, statement: Statement) -> None:
        word = statement.word
        place = statement.line.place
        options = parse(statement.line, Command).options
        self.workspace.options.pop("order", None)  # Dynare's other options stay in force for later commands
        self.workspace.options |= options
        self.inherited = {name: origin for name, origin in self.inherited.items() if name not in options}
        if statement is self.structure.policy:
            discount = self._number(parse(Line(options.get("planner_discount", "1"), place), Node), place)
            if not (math.isfinite(discount) and discount > 0):
                raise place.error("planner_discount must be a positive number.")
            self.workspace.parameters.setdefault(DISCOUNT, discount)
        if word == "ramsey_model":
            return
        if self._first is not None and word != "estimation":
            self.skipped.append(statement)
            return
        state = replace(self._snapshot(), place=place, word=word)
        self._first = self._first or state
        if word == "estimation":
            self.estimation = state

    def _snapshot(self) -> State:
        return replace(
            self._state,
            options=dict(self.workspace.options),
            parameters=dict(self.workspace.parameters),
            levels=dict(self._state.levels),
            shocks=copy.deepcopy(self._state.shocks),
            estimated=self.estimated,
            unknown_fields=dict(self.workspace.unknown_fields),
            shadowed=dict(self.workspace.shadowed),
        )
