"""Checks jaxtyping's shapes at run time, in every function of dsgejax that states some.

Only shapes and dtypes are checked. Other types are mypy's to check, and a user's wrong argument must still reach the
error that dsgejax has for it.
"""

import dataclasses
import functools
import inspect
import types
import typing
from pathlib import Path

import jaxtyping


def install():
    """Call it before dsgejax is imported."""
    root = Path(__file__).parent.parent
    paths = [path for path in root.glob("dsgejax/*/**/*.py") if "from jaxtyping import" in path.read_text("utf-8")]
    modules = [".".join(path.relative_to(root).with_suffix("").parts) for path in paths]
    jaxtyping.install_import_hook(modules, "shapes.checked")


def checked(function):
    """A type checker as jaxtyping wants one. It runs within a context that binds the names of the dimensions."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def call(*positional, **named):
        for name, value in signature.bind(*positional, **named).arguments.items():
            check(name, value, signature.parameters[name].annotation)
        result = function(*positional, **named)
        check("the result", result, signature.return_annotation)
        return result

    return call


def check(name, value, annotation):
    members = typing.get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, jaxtyping.AbstractArray):
        if hasattr(value, "dtype") and not isinstance(value, on_any_device(annotation)):
            raise TypeError(f"{name} is {value.dtype}{list(value.shape)}, not {annotation.__name__}")
    elif isinstance(annotation, type) and type(value) is annotation and is_record(annotation):
        # A record's dimensions are its own: they need not be those of the function's other arguments.
        with jaxtyping.jaxtyped("context"):
            for field, kind in annotation.__annotations__.items():
                check(f"{name}.{field}", getattr(value, field, None), kind)
    elif typing.get_origin(annotation) is tuple and isinstance(value, tuple):
        for item, kind in zip(value, members[:1] * len(value) if ... in members else members, strict=False):
            check(name, item, kind)
    elif members and typing.get_origin(annotation) in (typing.Union, types.UnionType):
        check(name, value, members[0])


def is_record(kind):
    return dataclasses.is_dataclass(kind) or hasattr(kind, "_fields")


@functools.cache
def on_any_device(annotation):
    return annotation.dtype[typing.Any, annotation.dim_str]
