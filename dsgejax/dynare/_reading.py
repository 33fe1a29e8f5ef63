"""Following a file without carrying out its commands, to find the values in force when it first solves the model."""

import contextlib
import re
from collections.abc import Mapping
from pathlib import Path

from ..errors import DsgeError, ModelError
from ..solution import solve
from ._build import Models
from ._expression import NotComputable
from ._grammar import Command, parse, parse_options
from ._script import Script, Stop
from ._settings import Settings
from ._state import State, Value
from ._statements import Statement
from ._structure import Structure
from ._vocabulary import DETERMINISTIC, SAMPLE_OPTIONS, SAMPLING, SMOOTHING, SOLVING, STATEMENTS, Treatment, treatment


class Reading:
    """The states at the first solving command (`first`) and at the first `estimation`.

    `sampled` is the state that defines the data: at `estimation`, or else at the first command that smooths a datafile.
    """

    def __init__(self, structure: Structure, fixed: Mapping[str, float], path: Path) -> None:
        self.structure = structure
        self.estimation: State | None = None
        self.estimation_problem: ModelError | None = None
        self.later_problem: ModelError | None = None  # between the two commands
        self.skipped: list[Statement] = []
        self.unapplied: list[Statement] = []  # those to warn of, before the estimation
        self.inherited: dict[str, Statement] = {}  # sample options that a command which is not run left in force
        self.earlier_sample: State | None = None  # at the last such command that smooths
        self.script = Script(structure, fixed, path, self._attempt)
        self._settings = Settings(self.script)
        self.inputs = self._settings.inputs
        self._first: State | None = None
        self._smoothing: State | None = None
        self._simulating: State | None = None  # at the first deterministic simulation
        self._initial_levels: dict[str, Value] | None = None  # which such a simulation leaves from
        self._follow()
        self.last = self.script.snapshot("", next(iter(structure.equations.values())).place)
        self.first = self._first or self._smoothing or self._simulating or self.last
        self.sampled = self.estimation or self._smoothing
        self.estimated = self.last.estimated

    def _follow(self) -> None:
        try:
            self.script.follow()
        except ModelError as error:
            if self._first is None:
                raise
            self.estimation_problem = self.estimation_problem or error
        if self._first is None and self._smoothing is None and self._simulating is None:
            self.script.require_all_followed()

    def _attempt(self, statement: Statement) -> None:
        word = statement.word
        try:
            self._take(statement)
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
        later = self.structure.script[self.script.position + 1 :]
        if self.estimation or (self._first and not any(map(self._bears_on_data, later))):
            self.skipped += later
            raise Stop

    def _bears_on_data(self, statement: Statement) -> bool:
        word = statement.word
        is_block = word.startswith("estimat") or treatment(STATEMENTS, word) is not Treatment.HARMLESS
        return bool(self.structure.observed or word.startswith("estimat")) and is_block and word not in ("matlab", "=")

    def _take(self, statement: Statement) -> None:
        word = statement.word
        kind = treatment(STATEMENTS, word)
        if word == "endval" and self._initial_levels is None:
            shocks = dict.fromkeys(self.structure.named("varexo"), 0.0)
            self._initial_levels = shocks | self.script.state.levels
        if kind is Treatment.WARNED:
            self.unapplied.append(statement)
        elif kind in (Treatment.REFUSED, Treatment.REFUSED_IN_ESTIMATION):
            raise statement.refusal()
        elif word in SAMPLING:
            self._leave_sample_options(statement)
        elif word in SOLVING:
            self._command(statement)
        elif word in DETERMINISTIC and not (self._first or self._simulating):
            self.script.require_all_followed()
            self.skipped.append(statement)
            self._simulating = self.script.snapshot(word, statement.line.place)
            self._simulating.levels |= self._initial_levels or {}
        elif word in ("steady", "resid"):
            self._steady(statement)
        elif not self._settings.apply(statement):
            self.skipped.append(statement)

    def _steady(self, statement: Statement) -> None:
        """Leave what later statements can read: the parameters that it sets, and the variables' values."""
        state = self.script.state
        if statement.word == "steady":
            if "nocheck" in parse(statement.line, Command).options:
                state.options["nocheck"] = ""
            for name, _, end in self._settings.homotopy:
                self._settings.set_value(name, end)
        later = self.structure.script[self.script.position + 1 :]
        if not (read := self._names_read(later)):
            return
        models = Models(self.script, self.structure)
        with contextlib.suppress(ModelError):  # it is raised again where the model is made
            models.keep_derived(models.calibration(state))
        variables = self.structure.named("var")
        if statement.word == "steady" and not read.isdisjoint(["oo_", *variables]):
            try:
                found = solve(models.at(state).model, check=False)
                state.levels |= {name: float(found.steady_state[name]) for name in variables}
            except DsgeError as error:
                state.levels |= dict.fromkeys(variables, NotComputable(f"steady has failed ({error})", state.place))

    def _names_read(self, later: list[Statement]) -> set[str]:
        """Those in the formulas up to the last command that matters here. A file of the user's may read `oo_`."""
        words = [statement.word for statement in later]
        ends = ["estimation"] if "estimation" in words else SOLVING
        names: set[str] = set()
        for statement in later[: next((place for place, word in enumerate(words) if word in ends), len(later))]:
            if statement.word == "matlab":
                own = set(re.findall(r"[A-Za-z]\w{0,62}", statement.line.text))
                is_open = "oo_" in own or any(self.script.path.with_name(f"{name}.m").is_file() for name in own)
                names |= (own - self.structure.kinds.keys()) | ({"oo_"} if is_open else set())
            for line in (statement.line,) if statement.word == "=" else statement.body:
                formula = re.sub(r"^\s*(var|corr|stderr)?[\w\s,]*(=|$)(?<!\d)", "", line.text)
                names.update(re.findall(r"[A-Za-z]\w*", line.text[6:] if line.text[:6] == "stderr" else formula))
        return names

    def _leave_sample_options(self, statement: Statement) -> None:
        self.skipped.append(statement)
        options = {name: text for name, text in parse_options(statement.line).items() if name in SAMPLE_OPTIONS}
        if statement.word == "realtime_shock_decomposition":
            options.pop("presample", None)  # there it means the first vintage
        self.script.state.options |= options
        self.inherited |= dict.fromkeys(options, statement)
        if statement.word in SMOOTHING and "datafile" in self.script.state.options:
            if self._first is None:
                self.script.require_all_followed()
            self.earlier_sample = self.script.snapshot(statement.word, statement.line.place)
            self._smoothing = self._smoothing or self.earlier_sample

    def _command(self, statement: Statement) -> None:
        word = statement.word
        options = parse(statement.line, Command).options
        if not statement.is_call:
            self.script.state.options.pop("order", None)
            self.script.workspace.assign("var_list_", parse(statement.line, Command).names)
        self._settings.take_options(statement, options)
        self.inherited = {name: origin for name, origin in self.inherited.items() if name not in options}
        if self._first is not None and word != "estimation":
            self.skipped.append(statement)
            return
        state = self.script.snapshot(word, statement.line.place)
        try:
            self.script.require_all_followed()
        except ModelError as error:
            if self._first is None:
                raise
            self.later_problem = self.later_problem or error
        if self._first is None:
            self._first = state
            self.inputs = dict(self.inputs)
        if word == "estimation":
            self.estimation = state
