"""From text to statements. One that cannot be read becomes a statement that fails when it is reached."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from ._errors import Place, Unsupported
from ._expression_parser import ENDINGS, KEYWORDS, ExpressionParser
from ._scanner import NAME, TEXT
from ._syntax import (
    Assignment,
    Block,
    Choice,
    Clause,
    Command,
    Function,
    Global,
    Jump,
    Loop,
    Program,
    Statement,
    Target,
    Try,
    Unreadable,
    name_of,
)
from ._tree import MAX_DEPTH, TOO_DEEP, Access, Brackets, Chain, Name, Node, Number, Subscript, Text

_COMMAND = re.compile(rf"""{NAME.pattern}[ \t]++(?=[\w'"]|(?!\.\.\.)[-./\\~*][^\s=(])""")
_WORD = re.compile(rf"""(?:{TEXT.pattern}|(?!\.\.\.)[^\s,;%#'"])++""")
_REST_OF_LINE = re.compile(r"[^\n]*")
_ASSIGNS = re.compile(r"(?:\.?[*/^]|[-+|&])?=(?!=)")
_INCREMENT = re.compile(rf"{NAME.pattern}(?:\+\+|--)(?=[ \t]*[;,\n])")
_ERROR_NAME = re.compile(rf"[ \t]+{NAME.pattern}(?=[ \t\r]*[,;\n%])")
# An `arguments` block that sets no defaults only checks the call.
_VALIDATION = re.compile(r"arguments[ \t]*\n(?:[^=\n]*\n)*?[ \t]*end\b")
_LONGEST_KEPT = 200_000
_FOREIGN = {"do", "until", "unwind_protect", "classdef", "spmd", "arguments"}


def parse_program(lines: Sequence[tuple[str, Place]]) -> Program:
    parser = _Parser(lines)
    try:
        return parser.program()
    except RecursionError:
        return Program((Unreadable(parser.place, TOO_DEEP),), {})


def parse_file(content: str, name: str) -> Program:
    return (_parse_file if len(content) > _LONGEST_KEPT else _kept_file)(content, name)


def parse_text(code: str, place: Place) -> Program:
    """The argument of `eval`."""
    return (_parse_text if len(code) > _LONGEST_KEPT // 1000 else _kept_text)(code, place)


def _parse_text(code: str, place: Place) -> Program:
    return parse_program([(line, place) for line in code.split("\n")])


def _parse_file(content: str, name: str) -> Program:
    lines = re.split(r"\r\n|\r|\n", content.rstrip("\x1a \r\n"))
    return parse_program([(line, Place(name, i + 1)) for i, line in enumerate(lines)])


# A steady-state file is run again at every command.
_kept_file, _kept_text = lru_cache(32)(_parse_file), lru_cache(4096)(_parse_text)


class _Parser(ExpressionParser):
    def program(self) -> Program:
        body: list[Statement] = []
        functions: dict[str, Function] = {}
        is_open = False  # whether a function has run into the next one
        while True:
            body += self._block({"function", "end"} if is_open else {"function"})
            place = self.place
            if not (word := self.take(NAME)):
                return Program(tuple(body), functions)
            if word == "end":
                return Program((Unreadable(place, "a function is nested in another"),), {})
            try:
                function = self._function(place)
            except Unsupported as error:
                return Program((*body, Unreadable(place, str(error))), functions)
            functions.setdefault(function.name, function)
            if self.sees(NAME) == "function":
                is_open = True
            else:
                self.take(NAME)

    def _function(self, place: Place) -> Function:
        results = self.names_until("]") if self.accept("[") else (self.name(),)
        if self.accept("="):
            name = self.name()
        elif len(results) == 1:
            name, results = results[0], ()
        else:
            raise self.unexpected("'='")
        parameters = self.names_until(")") if self.accept("(") else ()
        while self.accept("\n") or self.accept(";"):
            pass
        self.take(_VALIDATION)
        return Function(place, name, parameters, results, self._block({"end", "endfunction", "function"}))

    def _block(self, stops: Collection[str]) -> Block:
        """The statements up to one of the words `stops`, which is not taken, or to the end of the text."""
        statements = []
        while character := self.peek():
            if character in ",;\n":
                self.at += 1
            elif self.sees(NAME) in stops:
                break
            else:
                self.in_row = self.in_index = False
                statements.append(self._statement())
        return tuple(statements)

    def _statement(self) -> Statement:
        place, start, word = self.place, self.at, self.sees(NAME)
        if word in ("if", "switch", "for", "parfor", "while", "try"):
            self.take(NAME)
            faults: list[Unsupported] = []
            if word in ("if", "switch"):
                statement = self._choice(place, word, faults)
            else:
                statement = self._try(place) if word == "try" else self._loop(place, word, faults)
            if self.take(NAME) not in ENDINGS:
                return Unreadable(place, f"the `{word}` has no `end`")
            return Unreadable(faults[0].place or place, str(faults[0])) if faults else statement
        targets: list[Target] = []
        try:
            return self._simple(place, word, targets)
        except Unsupported as error:
            self.at = start
            self.pass_statement()
            is_whole = len(targets) == 1 and self.place == error.place
            return Unreadable(error.place or place, str(error), word, targets[0] if is_whole else None)

    def _header(self, faults: list[Unsupported]) -> Node:
        start = self.at
        self.in_row = self.in_index = False
        try:
            return self.expression()
        except Unsupported as error:
            faults.append(error)
            self.at = start
            self.pass_statement()
            return Number(0.0)

    def _choice(self, place: Place, word: str, faults: list[Unsupported]) -> Statement:
        again, last = ("elseif", "else") if word == "if" else ("case", "otherwise")
        stops = {again, last, *ENDINGS}
        first = Clause(place, self._header(faults), self._block(stops))
        clauses = [first] if word == "if" else []
        if word == "switch" and first.body:
            faults.append(Unsupported("a statement stands before the first `case`", first.body[0].place))
        while self.sees(NAME) == again:
            self.take(NAME)
            clauses.append(Clause(self.place, self._header(faults), self._block(stops)))
        otherwise = self._block(ENDINGS) if self.sees(NAME) == last and self.take(NAME) else ()
        return Choice(place, None if word == "if" else first.test, tuple(clauses), otherwise)

    def _loop(self, place: Place, word: str, faults: list[Unsupported]) -> Statement:
        if word == "while":
            return Loop(place, None, self._header(faults), self._block(ENDINGS))
        is_enclosed = self.accept("(")
        self.skip()
        variable = self.take(NAME)
        if not (variable and self.accept("=")):
            faults.append(self.unexpected("a name and '='"))
        header = self._header(faults)
        if is_enclosed and not self.accept(")"):
            faults.append(self.unexpected("')'"))
        return Loop(place, variable, header, self._block(ENDINGS))

    def _try(self, place: Place) -> Statement:
        body = self._block({"catch", *ENDINGS})
        if self.sees(NAME) != "catch":
            return Try(place, body, None, ())
        self.take(NAME)
        variable = None if self.sees(_ERROR_NAME).strip() in KEYWORDS else self.take(_ERROR_NAME).strip()
        return Try(place, body, variable or None, self._block(ENDINGS))

    def _simple(self, place: Place, word: str, targets: list[Target]) -> Statement:
        """A statement that holds no others. `targets` gets what it assigns to, even if the rest cannot be read."""
        if word in ("break", "continue", "return"):
            return Jump(place, self.take(NAME))
        if word in ("global", "persistent"):
            self.take(NAME)
            names = self._words()
            if not all(NAME.fullmatch(name) for name in names):
                raise Unsupported(f"`{word}` is followed by something other than names", place)
            return Global(place, tuple(names), word == "persistent")
        if word in KEYWORDS:
            raise Unsupported(f"`{word}` is out of place", place)
        if self.accept("!"):
            return Command(place, _call("system", [self.take(_REST_OF_LINE)]), False)
        if increment := self.take(_INCREMENT):
            return Assignment(place, (Name(word),), Chain((increment[-1],), (Name(word), Number(1.0))), self._shows())
        if word not in _FOREIGN and self.take(_COMMAND):
            return Command(place, _call(word, self._words()), self._shows())
        left = self.expression()
        self.skip()
        if not (sign := self.take(_ASSIGNS)):
            if word in _FOREIGN and not isinstance(left, Chain):
                raise Unsupported(f"`{word}` is used", place)
            return Command(place, _shallow(left, place), self._shows())
        targets += _targets(left, place)
        right = _shallow(self.expression(), place)
        return Assignment(
            place, tuple(targets), Chain((sign[:-1],), (left, right)) if sign[:-1] else right, self._shows()
        )

    def _words(self) -> list[str]:
        words = []
        while self.peek() and (word := self.take(_WORD)):
            words.append(TEXT.sub(lambda match: match[0][1:-1].replace("''", "'"), word))
        return words

    def _shows(self) -> bool:
        if self.peek() not in (";", ",", "\n", "") and self.sees(NAME) not in KEYWORDS:
            raise self.unexpected("an operator or the end of the statement")
        return self.peek() != ";"


def _call(name: str, words: list[str]) -> Node:
    return Access(Name(name), (Subscript("(", tuple(map(Text, words))),))


def _shallow(node: Node, place: Place) -> Node:
    if node.depth > MAX_DEPTH:
        raise Unsupported(TOO_DEEP, place)
    return node


def _targets(left: Node, place: Place) -> list[Target]:
    is_list = isinstance(left, Brackets) and len(left.rows) == 1 and not left.is_cell
    nodes = left.children if is_list else (left,)
    targets = [node for node in nodes if isinstance(node, Name | Access) and name_of(node)]
    if len(targets) < len(nodes):
        raise Unsupported("what stands left of '=' is no variable", place)
    return targets
