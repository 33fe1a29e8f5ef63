"""The state of a run: its workspaces, its budget of steps, and what it has skipped."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from ._errors import ELEMENTS_IN_A_STEP, MAX_CALLS, MAX_STEPS, LimitError, Place, Skipped, Unknown
from ._files import Files
from ._syntax import Function, Program
from ._traced import Scalar, record
from ._values import EMPTY, Value, scalar

HostFunction: TypeAlias = Callable[[Sequence[Value], int], Sequence[Value]]
"""From the arguments and the number of results that are asked for, to the results."""


class Exit(NamedTuple):
    """A `return` that is taken only for some values of the traced inputs."""

    condition: Scalar
    variables: dict[str, Value]
    serial: int


@dataclass
class Frame:
    """A workspace."""

    variables: dict[str, Value] = field(default_factory=dict)
    local_functions: Mapping[str, Function] = field(default_factory=dict)
    global_names: set[str] = field(default_factory=set)
    counts: tuple[int, int] | None = None
    """In a function, `nargin` and `nargout`."""
    exits: list[Exit] = field(default_factory=list)
    persistent: dict[str, Place] = field(default_factory=dict)
    """Where each is declared."""
    flag: str = ""
    """The result by which the function reports a failure, if its caller has said that there is one."""

    def reports_failure(self) -> bool:
        value = self.variables.get(self.flag)
        return isinstance(value, np.ndarray) and value.dtype.kind in "fb" and bool(value.any())


class Session(ABC):
    def __init__(
        self,
        folder: Path,
        *,
        host: Mapping[str, HostFunction] | None = None,
        library: Mapping[str, HostFunction] | None = None,
        pinned: Mapping[str, float] | None = None,
        guarded: Collection[str] = (),
        write: Callable[[str], None] | None = None,
    ) -> None:
        self.files = Files(folder)
        self.host = {} if host is None else host
        self.library = dict(library or {})
        self.pinned = {name: scalar(value) for name, value in (pinned or {}).items()}
        self.guarded = guarded
        self.write = write
        self.variables: dict[str, Value] = dict(self.pinned)
        self.globals: dict[str, Value] = {}
        self.persistent: dict[tuple[Place, str], Value] = {}
        self.frames = [Frame(self.variables)]
        self.place = Place("", 0)
        self.skipped: list[Skipped] = []
        self.steps = 0
        self.depth = 0
        self.host_calls = 0
        self.open_tries = 0
        self.last_error = ""
        self.parsed: set[str] = set()
        """Short texts that `eval` has read before, and so has at hand."""
        self.is_reached: Scalar = 1.0
        """Whether the statement now running is reached, which may depend on the traced inputs."""
        self.is_settling = False
        """Whether a loop's body is being run for the equation of its fixed point."""
        self.has_failed: Scalar = 0.0
        """Whether the code has failed in a branch that only some values of the traced inputs take."""
        self.gaps: list[Unknown] = []
        """Why such branches cannot be computed, where MATLAB might not fail."""
        self._noted: set[tuple[Skipped, int]] = set()

    @abstractmethod
    def invoke(self, function: str | Value, arguments: Sequence[Value], count: int) -> list[Value]:
        """At least `count` results of a function, given by its name or its handle."""

    @abstractmethod
    def has_function(self, name: str) -> bool: ...

    @abstractmethod
    def run_script(self, program: Program) -> None:
        """Run it in the workspace that is in use."""

    @abstractmethod
    def run_text(self, code: str, count: int) -> list[Value]:
        """As `eval`."""

    @cached_property
    def random(self) -> "np.random.Generator":
        return np.random.default_rng(0)

    def lookup(self, name: str) -> Value | None:
        frame = self.frames[-1]
        return self.globals.get(name, EMPTY) if name in frame.global_names else frame.variables.get(name)

    def store(self, name: str, value: Value) -> None:
        frame = self.frames[-1]
        if name in frame.global_names:
            self.globals[name] = value
        elif not self.is_pinned(name):
            frame.variables[name] = value

    def is_pinned(self, name: str) -> bool:
        return name in self.pinned and self.frames[-1] is self.frames[0]

    def declare_global(self, name: str) -> None:
        frame = self.frames[-1]
        if not self.is_pinned(name):
            self.globals.setdefault(name, frame.variables.pop(name, EMPTY))
            frame.global_names.add(name)

    def visible(self) -> dict[str, Value]:
        frame = self.frames[-1]
        return frame.variables | {name: self.globals.get(name, EMPTY) for name in sorted(frame.global_names)}

    def spend(self, elements: int = 0) -> None:
        self.steps += 1 + elements // ELEMENTS_IN_A_STEP
        if self.steps > MAX_STEPS:
            raise LimitError(f"the code has taken more than the limit of {MAX_STEPS:,} steps")

    def note(self, reason: str, *, harmless: bool = True) -> Unknown:
        """Record that the statement now running is skipped, and give what stands in for its results."""
        entry = Skipped(self.place, reason, harmless)
        # What could have changed anything is recorded again once the host has computed something new.
        key = entry, 0 if harmless else self.host_calls
        if key not in self._noted:
            self._noted.add(key)
            self.skipped.append(entry)
        return Unknown(reason, self.place)

    def fail_if(self, condition: Scalar) -> None:
        if condition:
            self.has_failed = record("|", self.has_failed, record("&", self.is_reached, condition))

    def unless_failed(self, number: Scalar) -> Scalar:
        """The number, or NaN for those values of the traced inputs at which the code fails."""
        return record("select", self.has_failed, np.nan, number)

    @contextmanager
    def inside(self, frame: Frame) -> Iterator[None]:
        if self.depth >= MAX_CALLS:
            raise LimitError(f"calls are nested deeper than the limit of {MAX_CALLS}")
        place = self.place
        self.depth += 1
        self.frames.append(frame)
        try:
            yield
        finally:
            self.frames.pop()
            self.depth -= 1
            self.place = place

    def caller(self) -> Frame:
        return next((frame for frame in reversed(self.frames) if frame is not self.frames[-1]), self.frames[0])
