"""The macro processor: directives and `@{}`, with each output line's place in the user's files."""

import numbers
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lark import UnexpectedInput

from ..errors import ModelError, RequestError
from ._macro_values import (
    Function,
    MacroError,
    MacroValue,
    Scope,
    Syntax,
    as_definition,
    as_loop,
    lone_name,
    parse,
    show,
    truth,
)
from ._source import MAX_CHARACTERS, MAX_MACRO_DEPTH, Line, Place, excerpt, read_lines

_DIRECTIVE = re.compile(r"\s*@#\s*([A-Za-z]*)(.*)")
_CONTINUED = re.compile(r"\\\\\s*(//.*)?$")
_SUBSTITUTION = re.compile(r'@\{((?:[^}"@]|"[^"]*")*)\}')
_CLOSERS = {"if": "endif", "ifdef": "endif", "ifndef": "endif", "for": "endfor"}


@dataclass
class _Directive:
    word: str
    text: str
    place: Place
    body: list["Line | _Directive"] = field(default_factory=list)
    alternatives: list["_Directive"] = field(default_factory=list)  # the elseif and else branches


def expand(
    path: Path, defines: Mapping[str, object], flags: Sequence[str] = (), doubts: list[str] | None = None
) -> list[Line]:
    """The file's lines after macro expansion. Warnings are added to `doubts`.

    `defines` win over the first `@#define` of a name. Dynare's own `flags`, such as "-Dn=2", only come before it.
    """
    expander = _Expander(path.parent, {name: _macro_value(value) for name, value in defines.items()})
    lines = read_lines(path)
    expander.read_header(lines[0])
    for flag in flags:
        expander.read_flag(flag[1], flag[2:], Place("the command line", 1))
    given = {
        name: expander.variable(name) for flag in flags if flag[1] == "D" for name in re.findall(r"\w+", flag[2:])[:1]
    }
    expander.mentioned -= given.keys()
    expander.run(_nest(lines), 0)
    doubts = [] if doubts is None else doubts
    for name, value in given.items():
        if name not in expander.mentioned:
            doubts.append(f"-D{name} has no effect, since the file does not use that macro variable.")
        elif expander.variable(name) != value:
            doubts.append(f"As in Dynare, the file's own @#define replaces -D{name}. Put that line inside @#ifndef.")
    if unused := [name for name in defines if name not in expander.mentioned]:
        raise RequestError(
            f"{path.name} does not use the macro variable {unused[0]!r}. Check its spelling. If it is a parameter "
            "or an option of estimation, give it under `parameters` or `estimation`, "
            f"as in --option parameters.{unused[0]}=..."
        )
    return expander.output


def _macro_value(value: object) -> MacroValue:
    if isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, list | tuple | range):
        items = [_macro_value(item) for item in value]
        return tuple(items) if isinstance(value, tuple) else items
    raise RequestError(f"A macro variable is a number, boolean, string, list or tuple, not {value!r}.")


def _nest(lines: list[Line]) -> list[Line | _Directive]:
    """Group lines under the `@#if` and `@#for` directives that govern them."""
    stack = [_Directive("", "", lines[0].place)]
    remaining = iter(lines)
    for line in remaining:
        top = stack[-1]
        branch = top.alternatives[-1] if top.alternatives else top
        if not (match := _DIRECTIVE.match(line.text)):
            branch.body.append(line)
            continue
        word = match[1].lower()
        pieces = [match[2]]
        while (continued := _CONTINUED.search(pieces[-1])) and (following := next(remaining, None)):
            pieces[-1:] = [pieces[-1][: continued.start()], following.text]
        directive = _Directive(word, " ".join(pieces).strip(), line.place)
        closer = _CLOSERS.get(top.word)
        if word == closer:
            stack.pop()
        elif word in ("else", "elseif") and closer == "endif" and branch.word != "else":
            top.alternatives.append(directive)
        elif word in ("else", "elseif", "endif", "endfor"):
            raise line.place.error(f"this @#{word} matches no open directive. Check the nesting above it.")
        else:
            branch.body.append(directive)
            if word in _CLOSERS:
                stack.append(directive)
    if len(stack) > 1:
        raise stack[-1].place.error(f"this @#{stack[-1].word} is never closed. Add @#{_CLOSERS[stack[-1].word]}.")
    return stack[0].body


@contextmanager
def _located(place: Place, text: str) -> Iterator[None]:
    try:
        yield
    except UnexpectedInput:
        raise place.error(f"cannot read the macro expression {excerpt(text)}. Check its syntax.") from None
    except MacroError as error:
        raise place.error(f"in the macro code {excerpt(text)}, {error}.") from None


class _Expander:
    def __init__(self, folder: Path, defines: dict[str, MacroValue]) -> None:
        self.output: list[Line] = []
        self.mentioned: set[str] = set()
        self._folders = [folder]
        self._scope = Scope(dict(defines))
        self._overridden = set(defines)
        self._trees: dict[tuple[str, str], Syntax] = {}
        self._files: dict[Path, list[Line | _Directive]] = {}
        self._characters = 0

    def read_header(self, line: Line) -> None:
        """Take -D and -I from a first line of the form `// --+ options: ... +--`."""
        header = re.match(r"\s*//\s*--\+\s*options:(.*)\+--", line.text)
        for flag, text in re.findall(
            r'(?:^|[\s,])-([DI])((?:"[^"]*"|\[[^\]]*\]|[^\s,])+)', header[1] if header else ""
        ):
            self.read_flag(flag, text, line.place)

    def read_flag(self, letter: str, text: str, place: Place) -> None:
        name, equals, value = text.partition("=")
        if re.fullmatch(r"[A-Za-z_][\w.]*", value) and value not in ("true", "false", *self._scope.variables):
            value = f'"{value}"'  # a shell has taken its quotes
        with _located(place, text):
            if letter == "I":
                self._folders.append(self._folders[0] / text.strip('"'))
            else:
                self._define(name + equals + value)

    def variable(self, name: str) -> object:
        return self._scope.variables.get(name)

    def run(self, items: list[Line | _Directive], depth: int) -> None:
        for item in items:
            with _located(item.place, item.text):
                self._scope.spend()
                if isinstance(item, Line):
                    self._emit(item)
                elif depth > MAX_MACRO_DEPTH:
                    raise MacroError(f"directives and includes are nested over the limit of {MAX_MACRO_DEPTH} deep")
                else:
                    self._obey(item, depth + 1)

    def _tree(self, text: str, start: str = "expression") -> Syntax:
        if (text, start) not in self._trees:
            self.mentioned.update(re.findall(r"\w+", text))
            self._trees[text, start] = parse(text, start)
        return self._trees[text, start]

    def _value(self, text: str) -> MacroValue:
        return self._scope.value(self._tree(text))

    def _emit(self, line: Line) -> None:
        text = line.text
        if "@{" in text and not text.lstrip().startswith(("//", "%")):
            text = _SUBSTITUTION.sub(lambda match: show(self._value(match[1])), text)
        self._characters += len(text) + 1
        if self._characters > MAX_CHARACTERS:
            raise MacroError(f"the expanded file is over the limit of {MAX_CHARACTERS:,} characters")
        self.output.append(Line(text, line.place))

    def _obey(self, directive: _Directive, depth: int) -> None:
        match directive.word:
            case "define":
                self._define(directive.text)
            case "if" | "ifdef" | "ifndef":
                branches = [directive, *directive.alternatives]
                self.run(next((branch.body for branch in branches if self._holds(branch)), []), depth)
            case "for":
                loop = as_loop(self._tree(directive.text, "loop"))
                for _ in self._scope.iterate(loop.names, self._scope.value(loop.items), loop.condition):
                    self.run(directive.body, depth)
            case "include":
                self.run(self._included(show(self._value(directive.text)), directive.place), depth)
            case "includepath":
                self._folders.append(self._folders[0] / show(self._value(directive.text)))
            case "error":
                raise directive.place.error(f"the file stops with {excerpt(show(self._value(directive.text)), 200)}.")
            case "echo" | "echomacrovars" | "line":
                pass
            case word:
                raise directive.place.error(f"@#{word} is not a macro directive. Check its spelling.")

    def _define(self, text: str) -> None:
        name, arguments, body = as_definition(self._tree(text, "definition"))
        if name in self._overridden:
            self._overridden.remove(name)
        elif arguments and body:
            self._scope.variables[name] = Function(arguments, body)
        else:
            self._scope.variables[name] = self._scope.value(body) if body else 1.0

    def _holds(self, branch: _Directive) -> bool:
        with _located(branch.place, branch.text):
            if branch.word not in ("ifdef", "ifndef"):
                return branch.word == "else" or truth(self._value(branch.text))
            name = lone_name(self._tree(branch.text))
            if name is None:
                raise MacroError(f"@#{branch.word} takes one name")
            self._overridden.discard(name)  # the file allows for a value from outside, and skips its default
            return (name in self._scope.variables) == (branch.word == "ifdef")

    def _included(self, name: str, place: Place) -> list[Line | _Directive]:
        failure = None
        for folder in dict.fromkeys(self._folders):
            path = folder / name.replace("\\", "/")
            if path not in self._files:
                try:
                    lines = read_lines(path)
                except ModelError as error:
                    failure = failure or error
                    continue
                self._files[path] = _nest(lines)
            return self._files[path]
        raise place.error(f"cannot include {excerpt(name)}. {failure}")
