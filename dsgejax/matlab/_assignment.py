"""Statements that hold no others: assignments, and expressions on their own."""

import numpy as np

from ._builtins import PRINTING, Builtin, skipped_kind
from ._calls import Calls
from ._errors import MatlabError, Unknown, Unsupported
from ._formatting import displayed
from ._indexing import Index, assigned, existing
from ._syntax import Assignment, Command, Target, Unreadable, name_of
from ._tree import Access, Name, Numbers, Text
from ._values import EMPTY, Handle, Struct, Value, chars, elements, known


class Assignments(Calls):
    def assignment(self, statement: Assignment) -> None:
        targets, source = statement.targets, statement.value
        deletes = isinstance(source, Numbers) and source.values.shape == (0, 0)
        values = self.attempt(source, len(targets))
        if len(values) < len(targets):
            shortage = MatlabError(f"{len(values)} values are assigned to {len(targets)} variables")
            values = [values[0] if values and isinstance(values[0], Unknown) else self.excuse(shortage)] * len(targets)
        for target, value in zip(targets, values, strict=False):
            if isinstance(target, Name):
                self._store(target.name, self.paid(value))
            else:
                self._assign_part(target, None if deletes and target.subscripts[-1].kind == "(" else self.paid(value))
            if statement.shows and (whole := self.lookup(name_of(target))) is not None:
                self._show(name_of(target), whole)

    def command(self, statement: Command) -> None:
        name = name_of(statement.value)
        variable = self.lookup(name)
        try:
            values = self.values(statement.value, 0)
        except MatlabError as error:
            function = self.resolve(name)
            is_pure = isinstance(function, Builtin) and (not function.takes_context or name in PRINTING)
            is_value = not name or (variable is not None and not isinstance(variable, Handle))
            self.excuse(error, harmless=is_value or is_pure)
            return
        for value in values:
            if variable is None or isinstance(variable, Handle):
                self.store("ans", value)
            if statement.shows:
                self._show(name if variable is not None and isinstance(statement.value, Name) else "ans", value)

    def unreadable(self, statement: Unreadable) -> None:
        name = statement.first_name
        if statement.target:
            self.make_unknown(statement.target, self.note(statement.reason))
        elif self.lookup(name) is None and (name in PRINTING or skipped_kind(name)):
            self.note(statement.reason)
        else:
            raise Unsupported(statement.reason, statement.place)

    def make_unknown(self, target: Target, unknown: Unknown) -> None:
        """As little as surely holds the target: its variable, or a field of that."""
        name = name_of(target)
        whole = part = self.lookup(name)
        path = []
        for subscript in target.subscripts if isinstance(target, Access) else ():
            field = subscript.arguments[0] if subscript.kind == "." and subscript.arguments else None
            if not (isinstance(field, Text) and (part is None or isinstance(part, Struct))):
                break
            path.append(Index(".", [chars(field.text)]))
            part = existing(part, path[-1])
        self._store(name, assigned(whole, path, unknown))

    def _store(self, name: str, value: Value) -> None:
        if name != "~":
            self.store(name, value)

    def _assign_part(self, target: Access, value: Value | None) -> None:
        name = name_of(target)
        whole = self.lookup(name)
        try:
            part = whole
            path: list[Index] = []
            for subscript in target.subscripts:
                if path:
                    part = existing(part, path[-1])
                path.append(self.index(EMPTY if part is None else part, subscript))
                size = 0 if part is None else elements(known(part)).size
                self.spend(600 + (size // 10 if isinstance(part, np.ndarray) else size // 4))
            self.store(name, assigned(whole, path, value))
        except MatlabError as error:
            self.make_unknown(target, self.excuse(error))

    def _show(self, name: str, value: Value) -> None:
        if self.write and not isinstance(value, Unknown):
            shown = displayed(value)
            self.spend(10 * len(shown))
            self.write(f"{name} =\n{shown}" if shown.count("\n") > 1 else f"{name} = {shown.lstrip()}")
