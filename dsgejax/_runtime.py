"""Process-wide settings that JAX must have before it computes anything."""

import importlib.util
import os
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path


def configure() -> None:
    _set_option("jax_enable_x64", True)


def _set_option(name: str, value: object) -> None:
    if "jax" in sys.modules:
        sys.modules["jax"].config.update(name, value)
    else:
        os.environ[name.upper()] = str(value)


def mount_package(name: str, folder: Path) -> None:
    """Make `folder` importable as the package `name`."""

    class Finder:
        @staticmethod
        def find_spec(fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
            if fullname != name:
                return None
            return importlib.util.spec_from_file_location(name, folder / "__init__.py")

    sys.meta_path.insert(0, Finder())
