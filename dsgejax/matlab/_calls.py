"""Finding and calling functions: the host's, the user's own, and the built-in ones."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ._branching import with_exits
from ._builtins import BUILTINS, PRINTING, Builtin, Context, skipped_kind
from ._conversion import to_value
from ._errors import LimitError, MatlabError, Unknown, UnknownUsed, Unsupported
from ._evaluation import Evaluation
from ._session import Frame, HostFunction
from ._syntax import Block, Function, Program, Unreadable
from ._traced import settled
from ._tree import Lambda, Node
from ._values import EMPTY, Cell, Handle, Value, cell_of, elements, flat, known, narrowed, text, trimmed

# In elements. The host's own work is not counted, so this bounds a loop around it.
_HOST_COST, _CALL_COST = 10_000, 400
# The others may have been given a form of their arguments that only MATLAB reads, so `try` must not catch their errors.
_FAILING_AS_IN_MATLAB = {
    "chol",
    "load",
    "cd",
    "run",
    "eval",
    "evalin",
    "feval",
    "fzero",
    "fsolve",
    "getfield",
    "rmfield",
}


class HostFailure(BaseException):
    """Carries an exception of the host's past the handlers of NumPy's own, as its cause."""


class Calls(Evaluation):
    @abstractmethod
    def execute(self, block: Block) -> str:
        """Run statements, and give the word of the jump that ended them, if one did."""

    def has_function(self, name: str) -> bool:
        return self.resolve(name) is not None

    def resolve(self, name: str) -> HostFunction | Function | Program | Builtin | None:
        if name in self.host:
            return self.host[name]
        for frame in (self.frames[-1], self.frames[0]):
            if name in frame.local_functions:
                return frame.local_functions[name]
        builtin = BUILTINS.get(name)
        if not (builtin and builtin.replaces_file) and (program := self.files.program(name)):
            return program
        return self.library.get(name, builtin)

    def call_written(self, name: str, arguments: Sequence[Node] | None, count: int) -> list[Value]:
        function = self.resolve(name)
        if function is None:
            return self._missing(name, arguments is not None, count)
        if isinstance(function, Builtin) and name in PRINTING and self.write is None and not count:
            return []
        if isinstance(function, Builtin) or name in self.library:
            return self._apply(name, function, self.listed(arguments or ()), count)
        return self._apply(name, function, [item for node in arguments or () for item in self.attempt(node, 1)], count)

    def invoke(self, function: str | Value, arguments: Sequence[Value], count: int) -> list[Value]:
        if not isinstance(function, Handle):
            name = function if isinstance(function, str) else text(function)
            found = self.resolve(name)
            return self._missing(name, True, count) if found is None else self._apply(name, found, arguments, count)
        if isinstance(function.target, Lambda):
            variables = {**function.captured, **_bound("an anonymous function", function.target.parameters, arguments)}
            self.spend(_CALL_COST)
            with self.inside(Frame(variables, function.local_functions, counts=(len(arguments), count))):
                return self.values(function.target.body, count)
        if function.target in function.local_functions:
            with self.inside(Frame({}, function.local_functions)):
                return self.invoke(function.target, arguments, count)
        return self.invoke(function.target, arguments, count)

    def attempt(self, node: Node, count: int) -> list[Value]:
        """The values of an expression or, if it fails in a way that need not end the run, unknown ones."""
        try:
            return self.values(node, count)
        except MatlabError as error:
            return [self.excuse(error)] * max(count, 1)

    def excuse(self, error: MatlabError, *, harmless: bool = True) -> Unknown:
        """What stands in for the result of a failure. Raises it again if it ends the run or is for `catch`."""
        if error.is_final or (self.open_tries and not isinstance(error, Unsupported)):
            raise error
        if isinstance(error, UnknownUsed):
            if not harmless:
                self.note(f"it needs a value that is unknown, because in {error.place} {error}", harmless=False)
            return error.unknown
        place = error.place or self.place
        self.note(str(error) if place == self.place else f"in {place}, {error}", harmless=harmless)
        return Unknown(str(error), place)

    def _missing(self, name: str, has_parentheses: bool, count: int) -> list[Value]:
        if kind := skipped_kind(name):
            return [self.note(f"{name} is not run, since it {kind}")] * count
        if has_parentheses or not count:
            raise Unsupported(f"{name} is neither a variable, a file beside the model, nor a function of the subset")
        raise MatlabError(f"{name} has no value at that point")

    def _apply(
        self, name: str, function: HostFunction | Function | Program | Builtin, arguments: Sequence[Value], count: int
    ) -> list[Value]:
        self.spend(_CALL_COST)
        if isinstance(function, Builtin):
            results = self._builtin(name, function, arguments, count)
        elif isinstance(function, Function | Program):
            results = self._users(name, function, arguments, count)
        else:
            self.spend(_HOST_COST if name in self.host else 0)
            self.host_calls += name in self.host
            try:
                results = list(function(arguments, count))
            except MatlabError:
                raise
            except Exception as error:
                raise HostFailure from error
        if len(results) < count:
            raise Unsupported(f"{name} is asked for {count} results, and gives {len(results)}")
        return results[: max(count, 1)]

    def _builtin(self, name: str, builtin: Builtin, arguments: Sequence[Value], count: int) -> list[Value]:
        if not builtin.takes_unknown:
            sizes = [elements(known(argument)).size for argument in arguments]
            if builtin.cost:
                self.spend(builtin.cost(sizes))
        try:
            context = (Context(self, count),) if builtin.takes_context else ()
            found = builtin.compute(*context, *arguments)
        except MatlabError as error:
            if type(error) is MatlabError and name not in _FAILING_AS_IN_MATLAB:
                raise Unsupported(f"in {name}, {error}", error.place) from None
            raise
        except MemoryError:
            raise LimitError(f"{name} needs more memory than there is") from None
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise Unsupported(f"{name} cannot be computed with these arguments") from error
        results = () if found is None else found if isinstance(found, tuple) else (found,)
        return [self.paid(_tidy(result)) for result in results[: max(count, 1)]]

    def _users(self, name: str, function: Function | Program, arguments: Sequence[Value], count: int) -> list[Value]:
        before = [self.globals.get(guarded) for guarded in self.guarded], self.host_calls
        try:
            if isinstance(function, Function):
                frame = self.frames[-1] if name in self.frames[-1].local_functions else self.frames[0]
                return self._function(function, Program((), frame.local_functions), arguments, count)
            if function.functions and not function.body:
                return self._function(next(iter(function.functions.values())), function, arguments, count)
            self._script(name, function, bool(arguments or count))
            return []
        except MatlabError as error:
            now = [self.globals.get(guarded) for guarded in self.guarded]
            if self.host_calls > before[1] or any(old is not new for old, new in zip(before[0], now, strict=True)):
                error.is_final = True
            raise

    def _script(self, name: str, program: Program, is_misused: bool) -> None:
        if is_misused and (faults := [item for item in program.body if isinstance(item, Unreadable)]):
            raise Unsupported(faults[0].reason, faults[0].place)
        if is_misused:
            raise MatlabError(f"{name} is a script, which has no arguments and no results")
        self.run_script(program)

    def run_script(self, program: Program) -> None:
        frame = self.frames[-1]
        frame.local_functions = {**frame.local_functions, **program.functions}
        exits = len(frame.exits)
        with self.inside(frame):
            self.execute(program.body)
        if len(frame.exits) > exits:
            raise Unsupported("a script returns on a condition that depends on the parameters")

    def _function(self, function: Function, file: Program, arguments: Sequence[Value], count: int) -> list[Value]:
        variables = _bound(function.name, function.parameters, arguments)
        return self.run_function(function, Frame(variables, file.functions, counts=(len(arguments), count)), count)

    def run_function(self, function: Function, frame: Frame, count: int) -> list[Value]:
        is_reached = self.is_reached
        try:
            with self.inside(frame):
                self.execute(function.body)
                frame.variables |= with_exits(frame, function.results, self.place)
                found = [self.lookup(name) for name in function.results]
        finally:
            self.is_reached = is_reached
            for name, place in frame.persistent.items():
                self.persistent[place, name] = frame.variables.get(name, EMPTY)
        if function.results[-1:] == ("varargout",):
            rest = found.pop()
            found.extend(flat(rest.items) if isinstance(rest, Cell) else [rest] * count)
        if count > len(found):
            raise MatlabError(f"{function.name} is asked for {count} results, and has {len(found)}")
        unset = Unknown(f"{function.name} does not set all of its results", function.place)
        if self.open_tries and any(value is None for value in found[:count]):
            raise MatlabError(unset.reason)
        return [unset if value is None else value for i, value in enumerate(found) if value is not None or i < count]


def _bound(name: str, parameters: Sequence[str], arguments: Sequence[Value]) -> dict[str, Value]:
    variables = dict(zip(parameters, arguments, strict=False))
    if parameters and parameters[-1] == "varargin":
        variables["varargin"] = cell_of(arguments[len(parameters) - 1 :])
    elif len(arguments) > len(parameters):
        raise MatlabError(f"{name} is given {len(arguments)} arguments, and takes {len(parameters)}")
    return variables


def _tidy(result: object) -> Value:
    if isinstance(result, np.ndarray):
        return narrowed(settled(trimmed(result.astype(float) if result.dtype.kind in "iu" else result)))
    return to_value(result)
