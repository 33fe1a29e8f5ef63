"""Running programs: branches, loops, and the ways in."""

import itertools
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ._assignment import Assignments
from ._branching import joined
from ._calls import HostFailure
from ._effects import effects_of
from ._errors import MAX_CALLS, LimitError, MatlabError, Unknown, Unsupported
from ._operators import binary, columns, span_length, truth
from ._program_parser import parse_file, parse_text
from ._session import Exit, Frame, HostFunction
from ._syntax import (
    Assignment,
    Block,
    Choice,
    Command,
    Global,
    Jump,
    Loop,
    Program,
    Statement,
    Try,
    Unreadable,
    name_of,
)
from ._traced import Scalar, Traced, next_serial, record, settled, value_of
from ._tree import Chain, Node, Range, Text
from ._values import Cell, Struct, Value, chars, elements, flat, is_char, like, narrowed, scalar, text

_PARSING_COST = 100
"""Of a character, in elements."""


class _Undecided(Unsupported):
    """It is unknown whether a loop goes on."""

    def __init__(self, unknown: Unknown) -> None:
        super().__init__(unknown.reason, unknown.place)
        self.unknown = unknown


class Interpreter(Assignments):
    """Runs a subset of MATLAB. Nothing in it reaches the shell, the network or Python, or writes to disk.

    Args:
        folder: where scripts, functions and data are looked for.
        host: functions that the caller supplies. They hide all others of their names.
        library: the same, but they change nothing, and the user's own files hide them.
        pinned: variables of the base workspace that keep their value, whatever is assigned to them.
        guarded: globals that must not change unnoticed.
        write: takes what the code prints.
    """

    def run(self, program: Program) -> None:
        with self._entered():
            self.run_script(program)

    def call(self, function: str | Value, arguments: Sequence[Value], nargout: int) -> list[Value]:
        with self._entered():
            return self.invoke(function, arguments, nargout)

    def derived(self, host: Mapping[str, HostFunction], library: Mapping[str, HostFunction]) -> "Interpreter":
        """Another, which sees the same files and starts with the same variables, but changes none of these."""
        other = Interpreter(self.files.folder, host=host, library={**self.library, **library})
        other.files = self.files.copy()
        other.variables.update(self.variables)
        other.globals.update(self.globals)
        other.frames[0].global_names.update(self.frames[0].global_names)
        return other

    def call_checked(self, file: Path, arguments: Sequence[Value], variables: dict[str, Value]) -> list[Value]:
        """All results of a file's function, given as many arguments as it takes, and run in the workspace `variables`.

        If it has several results, the last is zero unless it has failed.
        """
        program = parse_file(self.files.read_text(os.path.abspath(file)), file.name)
        function = next(iter(program.functions.values()), None)
        for statement in program.body:
            reason = (
                statement.reason if isinstance(statement, Unreadable) else "a statement stands outside the function"
            )
            raise Unsupported(reason, statement.place)
        if function is None or not function.results:
            raise Unsupported("the file holds no function with results")
        variables.update(zip(function.parameters, arguments, strict=False))
        count = len(function.results)
        frame = Frame(variables, program.functions, counts=(len(variables), count))
        frame.flag = function.results[-1] if count > 1 else ""
        with self._entered():
            return self.run_function(function, frame, count)

    @contextmanager
    def _entered(self) -> Iterator[None]:
        if not self.depth:
            self.steps = 0
        failure = None
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.filterwarnings("ignore", category=RuntimeWarning)
                yield
        except RecursionError:
            raise LimitError(f"code is nested too deep; the limit is {MAX_CALLS} calls", self.place) from None
        except HostFailure as carrier:
            failure = carrier.__cause__
        if failure:
            raise failure

    def run_text(self, code: str, count: int) -> list[Value]:
        self.spend(len(code) * (1 if code in self.parsed else _PARSING_COST))
        if len(code) < 200 and len(self.parsed) < 1_000:
            self.parsed.add(code)
        program = parse_text(code, self.place)
        with self.inside(self.frames[-1]):
            if not count:
                if word := self.execute(program.body):
                    raise Unsupported(f"`{word}` stands in the text of eval")
                return []
            match program.body:
                case [Command(value=node)]:
                    return self.values(node, count)
        raise Unsupported(f"eval is asked for the value of {code[:60]!r}, which is no expression of the subset")

    def execute(self, block: Block) -> str:
        for statement in block:
            self.place = statement.place
            try:
                self.spend()
                if word := self._statement(statement):
                    return word
            except MatlabError as error:
                error.place = error.place or self.place
                raise
        return ""

    def _statement(self, statement: Statement) -> str:
        match statement:
            case Assignment():
                self.assignment(statement)
            case Command():
                self.command(statement)
            case Choice():
                return self._choice(statement)
            case Loop():
                return self._loop(statement)
            case Try():
                return self._try(statement)
            case Jump():
                return statement.word
            case Global():
                for name in statement.names:
                    self.declare_global(name)
            case Unreadable():
                self.unreadable(statement)
        return ""

    def _condition(self, node: Node) -> Scalar:
        """In a condition, `|` and `&` stop at a single value that settles them."""
        if not (isinstance(node, Chain) and node.symbols[0] in ("|", "&")):
            return truth(self.value(node))
        result = self.value(node.operands[0])
        for symbol, operand in zip(node.symbols, node.operands[1:], strict=True):
            if elements(result).size == 1 and truth(result) == (symbol == "|"):
                break
            result = binary(symbol, result, self.value(operand))
        return truth(result)

    def _choice(self, choice: Choice) -> str:
        for i, clause in enumerate(choice.clauses):
            self.place = clause.place
            try:
                if choice.subject is None:
                    holds = self._condition(clause.test)
                else:
                    holds = _matches(self.value(choice.subject), self.value(clause.test))
            except MatlabError as error:
                self._leave_open(replace(choice, clauses=choice.clauses[i:]), self.excuse(error))
                return ""
            if isinstance(holds, Traced):
                return self._both(holds, clause.body, (replace(choice, clauses=choice.clauses[i + 1 :]),))
            if holds:
                return self.execute(clause.body)
        return self.execute(choice.otherwise)

    def _leave_open(self, statement: Statement, unknown: Unknown) -> None:
        """Make unknown all that a statement could assign."""
        effects = effects_of(statement, self)
        self.place = statement.place
        cause = f"is unknown, because in {unknown.place} {unknown.reason}"
        if effects.guarded:
            error = Unsupported(f"whether {effects.guarded} is run or changed here {cause}", self.place)
            error.is_final = True
            raise error
        flag = self.frames[-1].flag
        if flag in map(name_of, effects.targets):
            effects.jumps.discard("return")  # the results of a failure would not be used
        if "return" in effects.jumps:
            raise Unsupported(f"whether the code returns here {cause}", self.place)
        if effects.jumps:
            raise _Undecided(unknown)
        for target in effects.targets:
            self.make_unknown(target, unknown)
        subject = effects.unforeseeable or "this block"
        self.note(f"whether {subject} is run {cause}", harmless=not effects.unforeseeable)

    def _both(self, condition: Traced, first: Block, second: Block) -> str:
        """Run both branches, and join what they leave."""
        frame, place, since = self.frames[-1], self.place, next_serial()
        start, shared, is_reached = dict(frame.variables), dict(self.globals), self.is_reached
        ends: list[tuple[dict[str, Value], dict[str, Value], Scalar]] = []
        has_left = False  # by `return`
        for block, holds in ((first, condition), (second, record("==", condition, 0.0))):
            self._restore(start, shared)
            self.is_reached = entered = record("&", is_reached, holds)
            try:
                word = self.execute(block)
            except MatlabError as error:
                if isinstance(error, LimitError) or value_of(self.is_reached):
                    raise
                if self.open_tries:
                    raise Unsupported("an error inside `try` depends on the parameters", error.place) from None
                if isinstance(error, Unsupported):
                    self.gaps.append(Unknown(str(error), error.place or place))
                self.fail_if(1.0)
                word = "error"
            is_reported = word == "return" or frame.variables.get(frame.flag) is not start.get(frame.flag)
            if is_reported and frame.reports_failure() and not value_of(self.is_reached):
                self.fail_if(1.0)
                word = "error"
            has_left |= word == "return" or (not word and self.is_reached is not entered)
            if word in ("break", "continue"):
                raise Unsupported(f"a loop's `{word}` depends on the parameters", place)
            if word == "return":
                frame.exits.append(Exit(self.is_reached, dict(frame.variables), since))
            if word == "return" and any(value is not shared.get(name) for name, value in self.globals.items()):
                raise Unsupported("a global is set before a `return` that depends on the parameters", place)
            if word != "error" and not value_of(self.is_reached):
                changed = (value for name, value in frame.variables.items() if value is not start.get(name))
                self.gaps += [value for value in changed if isinstance(value, Unknown)]
            if not word:
                ends.append((dict(frame.variables), dict(self.globals), self.is_reached))
        if not ends:
            return "return"
        variables, globals_, self.is_reached = ends[0]
        if len(ends) == 2:
            variables = joined(condition, variables, ends[1][0], since, place)
            globals_ = joined(condition, globals_, ends[1][1], since, place)
            self.is_reached = record("|", self.is_reached, ends[1][2])
        if not has_left:
            self.is_reached = is_reached
        self._restore(variables, globals_)
        return ""

    def _restore(self, variables: dict[str, Value], shared: dict[str, Value]) -> None:
        for current, wanted in ((self.frames[-1].variables, variables), (self.globals, shared)):
            current.clear()
            current.update(wanted)

    def _loop(self, loop: Loop) -> str:
        rounds = self._rounds(loop)
        while True:
            self.place = loop.place
            self.spend()
            try:
                if not next(rounds, False):
                    return ""
            except MatlabError as error:
                unknown = self.excuse(error)
                break
            try:
                word = self.execute(loop.body)
            except _Undecided as undecided:
                unknown = undecided.unknown
                break
            if word in ("break", "return"):
                return "" if word == "break" else word
        self._leave_open(loop, unknown)
        return ""

    def _rounds(self, loop: Loop) -> Iterator[bool]:
        """Goes on for as long as the loop does, setting its variable."""
        if loop.variable is None:
            while holds := self._condition(loop.header):
                if isinstance(holds, Traced):
                    raise Unsupported("the end of a `while` loop depends on the parameters")
                yield True
            return
        values: Iterator[Value]
        if isinstance(loop.header, Range) and not isinstance(loop.header.first, Text):
            first, step, last = self.bounds(loop.header)
            count = span_length(first, step, last)
            clip = min if step > 0 else max
            values = (
                scalar(clip(first + step * i, last)) for i in itertools.takewhile(count.__gt__, itertools.count())
            )
        else:
            whole = self.value(loop.header)
            parts = (part.reshape(-1, 1) for part in columns(whole).T if elements(whole).size)
            values = (narrowed(settled(part)) if isinstance(whole, np.ndarray) else like(whole, part) for part in parts)
        for value in values:
            self.store(loop.variable, value)
            yield True

    def _try(self, statement: Try) -> str:
        self.open_tries += 1
        try:
            return self.execute(statement.body)
        except MatlabError as error:
            if isinstance(error, Unsupported | LimitError):
                raise
            self.last_error = str(error)
            caught = Struct({"message": chars(str(error)), "identifier": chars(error.identifier)})
            if not error.is_final:
                self.note(f"`try` has caught that {error}")
        finally:
            self.open_tries -= 1
        if statement.variable:
            self.store(statement.variable, caught)
        return self.execute(statement.handler)


def _matches(subject: Value, case: Value) -> Scalar:
    result: Scalar = 0.0
    for option in flat(case.items) if isinstance(case, Cell) else [case]:
        if is_char(subject) or is_char(option):
            holds: Scalar = is_char(subject) and is_char(option) and text(subject) == text(option)
        else:
            holds = truth(binary("==", subject, option))
        result = record("|", result, holds)
    return result
