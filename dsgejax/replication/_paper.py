"""What a paper's folder says of its exhibits, and finding them by name."""

import importlib
import importlib.util
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from ..core import unknown_name
from ..errors import RequestError
from ..storage import bundled_names
from ._parts import Parts
from ._study import Study


class Recipe(NamedTuple):
    """How to make one exhibit."""

    name: str
    title: str
    make: Callable[[Study], Parts]
    needs_data: bool = False
    """If so, it is made on a simulated sample where there are none, and never has the authors' own."""
    cause: str = ""
    """What is known of why it differs from the paper. It is shown only if it does."""


class Paper(NamedTuple):
    citation: str
    recipes: Sequence[Recipe]
    prepare: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    """From a user's table to what the exhibits take, with an error if it will not do. None if they take nothing."""
    simulate: Callable[[int], pd.DataFrame] | None = None
    """From a seed to a sample at the published parameters."""
    region: str = ""
    """That `fetch` has its data under."""


def find_paper(name: str) -> Paper:
    def has_exhibits(model: str) -> bool:
        folder = importlib.util.find_spec(f"dsgejax.models.{model}")
        is_folder = folder is not None and folder.submodule_search_locations is not None
        return is_folder and importlib.util.find_spec(f"dsgejax.models.{model}._exhibits") is not None

    if name not in bundled_names() or not has_exhibits(name):
        raise unknown_name("paper", name, [model for model in bundled_names() if has_exhibits(model)])
    paper: Paper = importlib.import_module(f"dsgejax.models.{name}._exhibits").PAPER
    return paper


def chosen_recipes(paper: Paper, wanted: str | Sequence[str] | None) -> list[Recipe]:
    """In the paper's order. "Table B.2", "tableb2" and "table_b_2" are the same, and so are "fig" and "figure"."""
    if wanted is None:
        return list(paper.recipes)
    given = [wanted] if isinstance(wanted, str) else wanted
    if not isinstance(given, list | tuple) or not given or not all(isinstance(item, str) for item in given):
        raise RequestError(f'Name the exhibits as in "Table 2" or ["Table 2", "Figure 1"], not {wanted!r}.')
    known = {exhibit_key(recipe.name) for recipe in paper.recipes}
    names = [name.strip() for item in given for name in item.split(",")]
    for name in names:
        if exhibit_key(name) not in known:
            raise unknown_name("exhibit", name, [recipe.name for recipe in paper.recipes])
    return [recipe for recipe in paper.recipes if exhibit_key(recipe.name) in map(exhibit_key, names)]


def exhibit_key(name: str) -> str:
    return re.sub(r"^fig(?!ure)", "figure", re.sub(r"[\s._-]", "", name.lower()))
