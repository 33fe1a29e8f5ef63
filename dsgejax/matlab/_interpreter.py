"""Running programs, statement by statement."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ._calls import HostFailure
from ._errors import MAX_CALLS, LimitError, MatlabError, Unsupported
from ._loops import Loops
from ._program_parser import parse_file, parse_text
from ._session import Frame, HostFunction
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
)
from ._values import EMPTY, Struct, Value, chars

_PARSING_COST = 100
"""Of a character, in elements."""


class Interpreter(Loops):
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
                return self.choice(statement)
            case Loop():
                return self.loop(statement)
            case Try():
                return self._try(statement)
            case Jump():
                return statement.word
            case Global(is_persistent=True):
                frame = self.frames[-1]
                for name in statement.names:
                    frame.persistent[name] = statement.place
                    frame.variables[name] = self.persistent.get((statement.place, name), EMPTY)
            case Global():
                for name in statement.names:
                    self.declare_global(name)
            case Unreadable():
                self.unreadable(statement)
        return ""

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
