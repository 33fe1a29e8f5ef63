"""`if` and `switch`, on conditions that are plain, traced or unknown."""

from dataclasses import replace

from ._assignment import Assignments
from ._branching import joined
from ._effects import effects_of
from ._errors import LimitError, MatlabError, Unknown, Unsupported
from ._fixed_point import OpenEnded
from ._operators import binary, truth
from ._session import Exit
from ._syntax import (
    Block,
    Choice,
    Jump,
    Statement,
    name_of,
)
from ._traced import Scalar, Traced, next_serial, record, value_of
from ._tree import Chain, Node
from ._values import Cell, Value, elements, flat, is_char, text


class Undecided(Unsupported):
    """It is unknown whether a loop goes on."""

    def __init__(self, unknown: Unknown) -> None:
        super().__init__(unknown.reason, unknown.place)
        self.unknown = unknown


class Choices(Assignments):
    def condition(self, node: Node) -> Scalar:
        """In a condition, `|` and `&` stop at a single value that settles them."""
        if not (isinstance(node, Chain) and node.symbols[0] in ("|", "&")):
            return truth(self.value(node))
        result = self.value(node.operands[0])
        for symbol, operand in zip(node.symbols, node.operands[1:], strict=True):
            if elements(result).size == 1 and truth(result) == (symbol == "|"):
                break
            result = binary(symbol, result, self.value(operand))
        return truth(result)

    def choice(self, choice: Choice) -> str:
        for i, clause in enumerate(choice.clauses):
            self.place = clause.place
            try:
                if choice.subject is None:
                    holds = self.condition(clause.test)
                else:
                    holds = _matches(self.value(choice.subject), self.value(clause.test))
            except MatlabError as error:
                self.leave_open(replace(choice, clauses=choice.clauses[i:]), self.excuse(error))
                return ""
            if isinstance(holds, Traced) and self.is_settling:
                # A test that leaves the loop is passed over. Any other, as in bisection, hides the equation.
                if not any(isinstance(last, Jump) and last.word == "break" for last in clause.body[-1:]):
                    raise OpenEnded
            elif isinstance(holds, Traced):
                return self._both(holds, clause.body, (replace(choice, clauses=choice.clauses[i + 1 :]),))
            elif holds:
                return self.execute(clause.body)
        return self.execute(choice.otherwise)

    def leave_open(self, statement: Statement, unknown: Unknown) -> None:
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
            raise Undecided(unknown)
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
            self.restore(start, shared)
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
                raise OpenEnded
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
        self.restore(variables, globals_)
        return ""

    def restore(self, variables: dict[str, Value], shared: dict[str, Value]) -> None:
        for current, wanted in ((self.frames[-1].variables, variables), (self.globals, shared)):
            current.clear()
            current.update(wanted)


def _matches(subject: Value, case: Value) -> Scalar:
    result: Scalar = 0.0
    for option in flat(case.items) if isinstance(case, Cell) else [case]:
        if is_char(subject) or is_char(option):
            holds: Scalar = is_char(subject) and is_char(option) and text(subject) == text(option)
        else:
            holds = truth(binary("==", subject, option))
        result = record("|", result, holds)
    return result
