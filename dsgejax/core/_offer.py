"""A folder's names, each imported when it is first used.

So `dsgejax --help` does not wait for JAX, nor a solution for numpyro or matplotlib.
"""

import ast
from collections.abc import Callable
from pathlib import Path

import lazy_loader


def offer(package: str, file: str) -> tuple[Callable[[str], object], Callable[[], list[str]], list[str]]:
    """`__getattr__`, `__dir__` and `__all__` for the names that `file` imports under `if TYPE_CHECKING`."""
    (block,) = (node for node in ast.parse(Path(file).read_bytes()).body if isinstance(node, ast.If))
    modules: list[str] = []
    names: dict[str, list[str]] = {}
    for line in block.body:
        assert isinstance(line, ast.ImportFrom) and line.level == 1
        group = names.setdefault(line.module, []) if line.module else modules
        group.extend(alias.name for alias in line.names)
    find, list_names, offered = lazy_loader.attach(package, modules, names)
    return find, list_names, offered
