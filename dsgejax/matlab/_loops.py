"""`for` and `while`."""

import itertools
from collections.abc import Iterator

import numpy as np

from ._choices import Choices, Undecided
from ._errors import MatlabError, Unknown
from ._fixed_point import OpenEnded, at_fixed_point
from ._operators import columns, span_length
from ._syntax import (
    Loop,
)
from ._traced import Traced, settled, untraced
from ._tree import Range, Text
from ._values import Value, elements, like, narrowed, scalar


class Loops(Choices):
    def loop(self, loop: Loop) -> str:
        before = dict(self.frames[-1].variables), dict(self.globals)
        tracing = self.is_reached, self.has_failed, len(self.frames[-1].exits)
        try:
            return self._iterate(loop)
        except OpenEnded as error:
            if error.is_final:
                raise
            unknown = Unknown(str(error), loop.place)
        self.restore(*before)
        self.is_reached, self.has_failed, exits = tracing
        del self.frames[-1].exits[exits:]
        try:
            self._settle(loop, unknown)
        except OpenEnded:
            self.restore(*before)
            self.leave_open(loop, unknown)
        return ""

    def _settle(self, loop: Loop, unknown: Unknown) -> None:
        frame = self.frames[-1]
        before, shared = dict(frame.variables), dict(self.globals)

        def one_round(variables: dict[str, Value]) -> dict[str, Value]:
            self.restore(variables, shared)
            was_settling, self.is_settling = self.is_settling, True
            try:
                word = self.execute(loop.body)
            finally:
                self.is_settling = was_settling
            if word or any(value is not shared.get(name) for name, value in self.globals.items()):
                raise OpenEnded
            return dict(frame.variables)

        with untraced():
            word = self._iterate(loop)
        if word or any(value is not shared.get(name) for name, value in self.globals.items()):
            raise OpenEnded
        self.restore(at_fixed_point(before, dict(frame.variables), one_round, unknown), shared)

    def _iterate(self, loop: Loop) -> str:
        rounds = self._rounds(loop)
        while True:
            self.place = loop.place
            self.spend()
            try:
                if not next(rounds, False):
                    return ""
            except OpenEnded:
                raise
            except MatlabError as error:
                unknown = self.excuse(error)
                break
            try:
                word = self.execute(loop.body)
            except Undecided as undecided:
                unknown = undecided.unknown
                break
            if word in ("break", "return"):
                return "" if word == "break" else word
        self.leave_open(loop, unknown)
        return ""

    def _rounds(self, loop: Loop) -> Iterator[bool]:
        """Goes on for as long as the loop does, setting its variable."""
        if loop.variable is None:
            while holds := self.condition(loop.header):
                if isinstance(holds, Traced):
                    raise OpenEnded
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
