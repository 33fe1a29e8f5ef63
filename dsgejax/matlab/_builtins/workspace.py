"""Functions that reach workspaces, run code, print, or raise errors."""

import fnmatch
import os
import re
from collections.abc import Sequence

from .._errors import MatlabError, Unsupported, UserError
from .._formatting import displayed, formatted
from .._operators import aligned, truth
from .._session import Frame, Session
from .._traced import Traced, record, value_of
from .._tree import Lambda
from .._values import Handle, Struct, Value, chars, elements, is_char, number, text
from .registry import BUILTINS, Context, builtin, choice, define
from .skipped import skipped_kind


def _frame(session: Session, name: Value) -> Frame:
    return session.frames[0] if choice(name, "base", "caller") == "base" else session.caller()


@builtin("eval", context=True)
def _eval(context: Context, code: Value, otherwise: Value | None = None) -> tuple[Value, ...]:
    session = context.session
    if otherwise is None:
        return tuple(session.run_text(text(code), context.wanted))
    if context.wanted:
        raise Unsupported("eval has a second text, and a result")
    return tuple(session.run_text(f"try\n{text(code)}\ncatch\n{text(otherwise)}\nend", 0))


@builtin("evalc", context=True)
def _evalc(context: Context, code: Value) -> Value:
    session = context.session
    write, session.write = session.write, None
    try:
        session.run_text(text(code), 0)
    finally:
        session.write = write
    return session.note("what evalc would capture is not kept")


@builtin("evalin", context=True)
def _evalin(context: Context, where: Value, *code: Value) -> tuple[Value, ...]:
    with context.session.inside(_frame(context.session, where)):
        return _eval(context, *code)


@builtin("assignin", context=True, unknown=True)
def _assignin(context: Context, where: Value, name: Value, value: Value) -> None:
    session = context.session
    if isinstance(session.is_reached, Traced):
        raise Unsupported("whether assignin is reached depends on the parameters")
    with session.inside(_frame(session, where)):
        session.store(text(name), value)


@builtin("feval", context=True, unknown=True)
def _feval(context: Context, function: Value, *arguments: Value) -> tuple[Value, ...]:
    return tuple(context.session.invoke(function, arguments, context.wanted))


@builtin("bsxfun", context=True)
def _bsxfun(context: Context, function: Value, one: Value, other: Value) -> Value:
    return context.session.invoke(function, aligned([elements(one), elements(other)]), 1)[0]


@builtin("str2func", context=True)
def _str2func(context: Context, name: Value) -> Value:
    with context.session.inside(Frame({}, context.session.frames[-1].local_functions)):
        return context.session.run_text("@" + text(name).removeprefix("@"), 1)[0]


@builtin("str2num", context=True)
def _str2num(context: Context, code: Value) -> Value:
    with context.session.inside(Frame()):
        return context.session.run_text("[" + ";".join(text(row) for row in elements(code)) + "]", 1)[0]


@builtin("func2str")
def _func2str(handle: Value) -> str:
    if not isinstance(handle, Handle):
        raise MatlabError("func2str needs a function handle")
    return handle.target.text if isinstance(handle.target, Lambda) else handle.target


@builtin("exist", context=True)
def _exist(context: Context, what: Value, where: Value | None = None) -> int:
    session, name = context.session, text(what)
    kind = "" if where is None else choice(where, "var", "file", "dir", "builtin", "class")
    files = session.files
    if kind in ("", "var") and session.lookup(name) is not None:
        return 1
    if kind in ("", "file") and (files.find(name) or files.find(f"{name}.m") or files.path(name) in files.saved):
        return 2
    if kind in ("", "file", "dir") and name and os.path.isdir(files.path(name)):
        return 7
    if kind in ("", "file", "builtin") and (name in BUILTINS or name in session.host or skipped_kind(name)):
        return 2 if kind == "file" else 5
    return 0


@builtin("clear clearvars", context=True)
def _clear(context: Context, *arguments: Value) -> None:
    session = context.session
    words = [text(argument) for argument in arguments]
    cut = words.index("-except") if "-except" in words else len(words)
    patterns, kept = words[:cut], words[cut + 1 :]
    is_global = patterns[:1] in (["global"], ["-global"])
    is_all = patterns[:1] in (["all"], ["-all"])
    patterns = patterns[is_global or is_all or patterns[:1] == ["variables"] :] or ["*"]
    if any(pattern.startswith("-") for pattern in patterns):
        raise Unsupported("clear has an option outside the subset")
    frame = session.frames[-1]
    for name in list(session.globals) if is_global else [*session.visible(), *(session.globals if is_all else ())]:
        if matches_any(name, patterns) and not (matches_any(name, kept) or name in session.guarded):
            frame.global_names.discard(name)
            if is_global or is_all:
                session.globals.pop(name, None)
            if not session.is_pinned(name):
                frame.variables.pop(name, None)


def matches_any(name: str, patterns: Sequence[str]) -> bool:
    return any(fnmatch.fnmatchcase(name, pattern) for pattern in patterns)


def _count(context: Context, which: int) -> int:
    counts = context.session.frames[-1].counts
    if counts is None:
        raise MatlabError("nargin and nargout have a meaning only in a function")
    return counts[which]


def _message(arguments: Sequence[Value]) -> tuple[str, str]:
    """The identifier and the text of an error or a warning."""
    first = arguments[0]
    if isinstance(first, Struct):
        return text(first.fields.get("identifier", chars(""))), text(first.fields["message"])
    has_identifier = len(arguments) > 1 and bool(re.fullmatch(r"[\w-]+(?::[\w-]+)+", text(first)))
    template, *rest = arguments[has_identifier:]
    try:
        return text(first) * has_identifier, formatted(text(template), rest).strip()
    except MatlabError:
        return "", text(template)


@builtin("error rethrow throw", unknown=True)
def _error(*arguments: Value) -> None:
    try:
        identifier, message = _message(arguments)
    except MatlabError:
        identifier, message = "", "error is called"
    if message:
        error = UserError(message[:1000])
        error.identifier = identifier
        raise error


@builtin("assert", context=True)
def _assert(context: Context, condition: Value, *message: Value) -> None:
    if message and not is_char(message[0]):
        raise Unsupported("assert compares two values")
    holds = truth(condition)
    if not value_of(holds):
        _error(*message or [chars("an assertion fails")])
    context.session.fail_if(record("==", holds, 0.0))


def _print(context: Context, content: str) -> None:
    context.session.spend(10 * len(content))
    if context.session.write:
        context.session.write(content)


@builtin("fprintf printf", context=True, cost=lambda sizes: 100 * sum(sizes[1:]))
def _fprintf(context: Context, first: Value, *rest: Value) -> None:
    if is_char(first):
        _print(context, formatted(text(first), rest))
    elif number(first) in (1, 2):
        _print(context, formatted(text(rest[0]), rest[1:]))


@builtin("warning", context=True)
def _warning(context: Context, *arguments: Value) -> Value | None:
    if arguments and is_char(arguments[0]) and text(arguments[0]) not in ("on", "off", "query", "error"):
        _print(context, f"Warning: {_message(arguments)[1]}\n")
    return Struct({}) if context.wanted else None


@builtin("system unix dos shell_cmd popen python perl web urlread webread websave mex keyboard input", context=True)
def _outside(context: Context, *arguments: Value) -> tuple[Value, ...]:
    unknown = context.session.note("no program is run, and nothing is asked of the user or the network", harmless=False)
    return (unknown,) * context.wanted


builtin("nargin", context=True)(lambda context: _count(context, 0))
builtin("nargout", context=True)(lambda context: _count(context, 1))
builtin("lasterr", context=True)(lambda context: context.session.last_error)
builtin("mfilename", context=True)(lambda context: context.session.place.file.rpartition(".")[0])
builtin("disp display", context=True)(lambda context, value: _print(context, displayed(value)))
builtin("puts", context=True)(lambda context, value: _print(context, text(value)))
builtin("skipline", context=True)(lambda context, count=None: _print(context, "\n"))
builtin("tic", context=True)(lambda context: 0.0 if context.wanted else None)
define(
    {
        "clc close format more pause beep echo pkg dbstop narginchk nargoutchk home rehash": lambda *ignored: None,
        # Auxiliary variables are added later, and to every model.
        "add_auxiliary_variables_to_steadystate": lambda levels, *ignored: levels,
        "set_dynare_threads warning_config": lambda *ignored: None,
        "dynare_version": lambda: "5.3",
        "MException": lambda *given: dict(zip(("identifier", "message"), _message(given), strict=True)),
        "isoctave ispc ismac matlab_ver_less_than octave_ver_less_than verLessThan": lambda *ignored: False,
        "isunix user_has_matlab_license user_has_octave_forge_package": lambda *ignored: True,
    }
)
