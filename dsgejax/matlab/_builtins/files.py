"""Loading, saving into memory, and the folders that are searched."""

import itertools
import os
import posixpath

from .._errors import MatlabError, Unknown, Unsupported
from .._files import MAX_FOLDERS
from .._mat_files import mat_variables, text_table
from .._program_parser import parse_file
from .._session import Session
from .._values import Struct, Value, text
from .registry import Context, builtin, choice, define
from .workspace import matches_any

_FORMATS = ("-mat", "-v4", "-v6", "-v7", "-v7.3", "-binary", "-text", "-mat7-binary", "-double", "-tabs", "-ascii")


def _split(arguments: tuple[Value, ...], *allowed: str) -> tuple[list[str], list[str]]:
    words = [text(argument) for argument in arguments]
    options = [choice(argument, *allowed) for argument in arguments if text(argument).startswith("-")]
    return options, [word for word in words if not word.startswith("-")]


def _contents(session: Session, name: str) -> Value:
    """A struct of a file's variables, or the matrix of a file of text."""
    files = session.files
    for spelled in (name,) if name.lower().endswith(".mat") else (f"{name}.mat", name):
        if (saved := files.saved.get(files.path(spelled))) is not None:
            return saved
        if files.find(spelled):
            content = files.read(spelled)
            session.spend(len(content) // 4)
            variables = mat_variables(content, spelled, session.place)
            return text_table(files.read_text(spelled), spelled) if variables is None else Struct(variables)
    raise MatlabError(f"there is no file {name[:200]!r} to load")


@builtin("load", context=True)
def _load(context: Context, *arguments: Value) -> Value | None:
    session = context.session
    _, (name, *patterns) = _split(arguments, *_FORMATS)
    contents = _contents(session, name)
    if isinstance(contents, Struct):
        variables = {key: item for key, item in contents.fields.items() if matches_any(key, patterns or ["*"])}
        contents = Struct(variables)
    else:
        stem = "".join(letter if letter.isalnum() else "_" for letter in session.files.path(name).stem)
        variables = {stem if stem[:1].isalpha() else f"X{stem}": contents}
    if context.wanted:
        return contents
    for key, item in variables.items():
        session.store(key, item)
    return None


@builtin("save", context=True)
def _save(context: Context, *arguments: Value) -> None:
    session = context.session
    options, words = _split(arguments, *_FORMATS, "-append", "-struct")
    name, *patterns = words or ["matlab"]
    variables = session.visible()
    if "-struct" in options:
        source = variables[patterns.pop(0)]
        if not isinstance(source, Struct):
            raise Unsupported("save -struct is given something other than one struct")
        variables = dict(source.fields)
    chosen = {key: item for key, item in variables.items() if matches_any(key, patterns or ["*"])}
    missing = Unknown("a variable that was saved had no value", session.place)
    chosen |= {pattern: missing for pattern in patterns if "*" not in pattern and pattern not in chosen}
    path = session.files.path(name)
    path = path if path.suffix or "-ascii" in options else path.with_name(f"{path.name}.mat")
    if "-append" in options and (path in session.files.saved or session.files.find(str(path))):
        earlier = _contents(session, str(path))
        chosen = {**earlier.fields, **chosen} if isinstance(earlier, Struct) else chosen
    note = session.note(f"{path.name} is kept in memory for a later load, and not written")
    session.files.saved[path] = note if "-ascii" in options else Struct(chosen)


@builtin("run", context=True)
def _run(context: Context, name: Value) -> None:
    files = context.session.files
    spelled = text(name).removesuffix(".m") + ".m"
    program = parse_file(files.read_text(spelled), files.path(spelled).name)
    context.session.spend(10 * len(files.read(spelled)))
    folder = files.folder
    files.search((files.find(spelled) or files.path(spelled)).parent, files.added)
    try:
        context.session.run_script(program)
    finally:
        files.search(folder, files.added)


@builtin("addpath", context=True)
def _addpath(context: Context, *arguments: Value) -> None:
    files = context.session.files
    options, words = _split(arguments, "-begin", "-end")
    new = [files.path(name) for word in words for name in word.replace(";", os.pathsep).split(os.pathsep) if name]
    files.search(files.folder, files.added + new if "-end" in options else new + files.added)


@builtin("rmpath", context=True)
def _rmpath(context: Context, *names: Value) -> None:
    files = context.session.files
    dropped = {files.path(part) for name in names for part in text(name).split(os.pathsep)}
    files.search(files.folder, [folder for folder in files.added if folder not in dropped])


@builtin("genpath", context=True)
def _genpath(context: Context, name: Value) -> str:
    folders = [
        folder for folder, _, _ in itertools.islice(os.walk(context.session.files.path(text(name))), MAX_FOLDERS)
    ]
    context.session.spend(2_000 * len(folders))
    return os.pathsep.join(sorted(folders))


@builtin("cd chdir", context=True)
def _cd(context: Context, name: Value | None = None) -> str | None:
    files = context.session.files
    before = str(files.folder)
    if name is not None:
        if not os.path.isdir(folder := files.path(text(name))):
            raise MatlabError(f"there is no folder {text(name)[:200]!r}")
        files.search(folder, files.added)
    return before if context.wanted else None


def _fileparts(name: Value) -> tuple[str, str, str]:
    folder, last = posixpath.split(text(name).replace("\\", "/"))
    return folder, *posixpath.splitext(last)


builtin("pwd", context=True)(lambda context: str(context.session.files.path(".")))
builtin("isfolder isdir", context=True)(lambda context, name: os.path.isdir(context.session.files.path(text(name))))
builtin("isfile", context=True)(
    lambda context, name: (
        (path := context.session.files.path(text(name))) in context.session.files.saved or os.path.isfile(path)
    )
)
define(
    {
        "filesep": lambda: "/",
        "fullfile": lambda *parts: "/".join(text(part).rstrip("/") for part in parts if text(part)),
        "fileparts": _fileparts,
    }
)
