"""Finding a model: bundled, in a Python file, or in a Dynare file."""

import functools
import importlib
import inspect
import json
import pkgutil
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from ..core import listing, unknown_name
from ..errors import DsgeError, ModelError
from ..model import Model

DYNARE_SUFFIXES = (".mod", ".dyn")
# For each module that a model's file has imported from beside it, that folder.
_siblings: dict[str, Path] = {}


def bundled_names() -> list[str]:
    package = importlib.import_module("dsgejax.models")
    return [module.name for module in pkgutil.iter_modules(package.__path__) if not module.name.startswith("_")]


def load(name_or_path: str | Path, **options: object) -> Model:
    """Load a bundled model by name, or the model in a Python or Dynare file.

    A Python file is run. It defines either a function `build(**options)` or a `Model`, called `model` if there are
    several. A Dynare file is parsed and never run, and gives the values in force at its first computing command.

    Args:
        name_or_path: one of the names that `dsgejax models` lists, or a file that ends in `.py`, `.mod` or `.dyn`.
        **options: the arguments of the model's `build`. A Dynare file takes three dicts: `defines` sets macro
            variables, `parameters` fixes values wherever the file assigns them, and `estimation` overrides options
            of that command.

    Returns:
        The model. Its `notes` say what a Dynare file had that was skipped.

    Raises:
        ModelError: if there is no such model, or its file cannot be used.
        UnknownNameError: if the model has no such option.

    Example:
        >>> dj.load("small_nk").observables
        ('ygr', 'infl', 'int')
    """
    path = Path(name_or_path).expanduser()
    if path.suffix.lower() in DYNARE_SUFFIXES:
        from ..dynare import load_mod

        return _call(load_mod, str(path), options, path)
    if path.suffix.lower() == ".py":
        return _from_python(path, options)
    name = str(name_or_path)
    if name not in bundled_names():
        error = unknown_name("model", name, bundled_names())
        raise ModelError(f"{error} A file of your own must end in .py or .mod.")
    try:
        written = json.dumps(options, sort_keys=True)
    except TypeError:  # options such as a fitted VAR cannot be written down, so the model counts as the user's own
        return _build_bundled(name, options)
    return _bundled(name, written)


def _build_bundled(name: str, options: Mapping[str, object]) -> Model:
    return _call(importlib.import_module(f"dsgejax.models.{name}").build, name, options)


@functools.lru_cache(maxsize=32)
def _bundled(name: str, options: str) -> Model:
    """Kept, so that loading a model again finds its compiled code."""
    model = _build_bundled(name, json.loads(options))
    return model.changed(origin={"name": name, "options": json.loads(options)})


def _call(build: Callable[..., object], source: str, options: Mapping[str, object], *arguments: object) -> Model:
    accepted = list(inspect.signature(build).parameters.values())[len(arguments) :]
    if not any(item.kind == item.VAR_KEYWORD for item in accepted):
        for option in options.keys() - {item.name for item in accepted}:
            raise unknown_name(f"option of {source}:", option, [item.name for item in accepted])
    model = build(*arguments, **options)
    if not isinstance(model, Model):
        raise ModelError(f"`build` in {source} must return a Model, not {type(model).__name__}.")
    return model


def _from_python(path: Path, options: Mapping[str, object]) -> Model:
    if not path.is_file():
        raise ModelError(f"There is no file {path}.")
    try:
        with _importing_from(path.parent.resolve()):
            model = _model_in(_run(path), path, options)
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path.resolve())
        ]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        if isinstance(error, DsgeError):
            raise type(error)(f"{where}: {error}") from error
        raise ModelError(f"{where}: {type(error).__name__}: {error}") from error
    return model.changed(name=path.stem) if model.name == "model" else model


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Let a model import the files beside it, and not those of the same name beside an earlier model."""

    def is_here(name: str) -> bool:
        return (folder / f"{name}.py").is_file() or (folder / name).is_dir()

    for name in [name for name, home in _siblings.items() if home != folder and is_here(name)]:
        for loaded in [loaded for loaded in sys.modules if loaded.partition(".")[0] == name]:
            del sys.modules[loaded]
        del _siblings[name]
    before = set(sys.modules)
    sys.path.insert(0, str(folder))
    try:
        yield
    finally:
        for name in filter(is_here, set(sys.modules) - before):
            module = sys.modules[name]
            places = [getattr(module, "__file__", None) or "", *getattr(module, "__path__", ())]
            if any(Path(place).parent == folder for place in places):
                _siblings[name] = folder
        sys.path.remove(str(folder))


def _run(path: Path) -> ModuleType:
    module = ModuleType(f"dsgejax_user_model_{path.stem}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses look their module up
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return module


def _model_in(module: ModuleType, path: Path, options: Mapping[str, object]) -> Model:
    models = {name: value for name, value in vars(module).items() if isinstance(value, Model)}
    if callable(getattr(module, "build", None)) and (options or "model" not in models):
        return _call(module.build, str(path), options)
    if options:
        raise ModelError(f"The options {listing(options)} need a function `build` that takes them.")
    if "model" in models or len(models) == 1:
        return models.get("model") or next(iter(models.values()))
    found = f"several: {listing(models)}" if models else "none"
    raise ModelError(f"The file must define one Model, or call one `model`. It has {found}.")
