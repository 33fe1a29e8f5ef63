"""The bundled models are installed whole, and use only what users can."""

import ast
import tomllib
from pathlib import Path

import dsgejax as dj

ROOT = Path(__file__).parents[2]
FILES = sorted((ROOT / "models").rglob("*.py"))


def test_every_folder_is_installed():
    packages = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["packages"]
    folders = {".".join(["dsgejax", *path.parent.relative_to(ROOT).parts]) for path in FILES}
    assert folders == {name for name in packages if name.startswith("dsgejax.models")}


def test_only_the_public_interface_is_used():
    modules, names = set(), set()
    for node in (node for path in FILES for node in ast.walk(ast.parse(path.read_bytes()))):
        match node:
            case ast.Import(aliases):
                modules |= {alias.name for alias in aliases}
            case ast.ImportFrom(module, level=0):
                modules.add(module)
            case ast.Attribute(ast.Name("dj"), name):
                names.add(name)
    allowed = {"dsgejax", "dsgejax.errors", "dsgejax.priors", "dsgejax.replication"}  # the last for their exhibits
    assert {name for name in modules if name.startswith("dsgejax")} == allowed
    assert "Model" in names and names <= set(dj.__all__)
