"""What statements could change, for when it is unknown whether they run."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from ._builtins import Builtin, skipped_kind
from ._calls import Calls
from ._syntax import Assignment, Command, Function, Global, Jump, Loop, Program, Statement, Target, Unreadable, name_of
from ._tree import Name

_CHANGING_ANYTHING = {"eval", "evalc", "evalin", "assignin", "load", "clear", "clearvars", "run", "feval", "system"}
_CHANGING_ANYTHING |= {"unix", "dos", "cd", "addpath", "save"}


@dataclass
class Effects:
    targets: list[Target] = field(default_factory=list)
    jumps: set[str] = field(default_factory=set)
    """Those that leave the statement."""
    guarded: str = ""
    """A host function that it calls or a guarded global that it changes."""
    unforeseeable: str = ""
    """A call that could change anything."""


def effects_of(statement: Statement, session: Calls) -> Effects:
    effects = Effects(jumps=set(_jumps(statement)))
    pending = [(statement, True)]  # with whether it runs in this workspace
    seen: set[str] = set()
    while pending:
        outer, is_here = pending.pop()
        for inner in outer.walk():
            session.spend()
            targets = _targets(inner)
            effects.targets += targets if is_here else []
            for name in map(name_of, targets):
                if name in session.guarded:
                    effects.guarded = name
                elif not is_here and name in session.globals:
                    effects.unforeseeable = f"an assignment to {name}"
            if isinstance(inner, Unreadable | Global) and is_here:
                effects.unforeseeable = f"the statement in {inner.place}"
            for name in {name for node in inner.expressions for name in node.names()}:
                if is_here and session.lookup(name) is not None:
                    continue
                function = session.resolve(name)
                is_command = isinstance(inner, Command) and name_of(inner.value) == name
                if name in session.host:
                    effects.guarded = name
                elif isinstance(function, Function | Program) and name not in seen:
                    seen.add(name)
                    pending += _bodies(function, is_here)
                elif is_here and isinstance(function, Builtin) and name in _CHANGING_ANYTHING:
                    effects.unforeseeable = name if is_command or name != "load" else effects.unforeseeable
                elif is_here and is_command and function is None and not skipped_kind(name):
                    is_assigned = name in map(name_of, effects.targets)
                    effects.unforeseeable = effects.unforeseeable if is_assigned else name
    return effects


def _bodies(function: Function | Program, is_here: bool) -> list[tuple[Statement, bool]]:
    if isinstance(function, Function):
        return [(statement, False) for statement in function.body]
    inner = [item for local in function.functions.values() for item in _bodies(local, False)]
    return [(statement, is_here) for statement in function.body] + inner


def _targets(statement: Statement) -> list[Target]:
    if isinstance(statement, Assignment):
        return list(statement.targets)
    return [Name(statement.variable)] if isinstance(statement, Loop) and statement.variable else []


def _jumps(statement: Statement) -> Iterator[str]:
    if isinstance(statement, Jump):
        yield statement.word
    for block in statement.blocks:
        for inner in block:
            yield from (word for word in _jumps(inner) if word == "return" or not isinstance(statement, Loop))
