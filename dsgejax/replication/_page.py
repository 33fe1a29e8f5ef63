"""Exhibits as HTML: the report of a run, and one exhibit in a notebook."""

import base64
import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from ..core import VERSION
from ._parts import Table


class _Row(NamedTuple):
    labels: list[str]
    cells: list[tuple[str, bool]]
    """Each one's text, and whether it misses."""
    is_ours: bool


class _Grid(NamedTuple):
    headers: list[list[tuple[str, int]]]
    """For each line, its texts and how many columns each spans."""
    rows: list[_Row]


def _grid(table: Table) -> _Grid:
    frame, missed = table.shown()
    headers = []
    for level in range(frame.columns.nlevels):
        runs = itertools.groupby(label[: level + 1] if isinstance(label, tuple) else (label,) for label in frame)
        headers.append([(key[-1], len(list(run))) for key, run in runs])
    rows = []
    for label, values, marks in zip(frame.index, frame.to_numpy(), missed, strict=True):
        is_ours = not isinstance(label, tuple) or label[1] == "ours"
        labels = [label[0] * is_ours, label[1]] if isinstance(label, tuple) else [label]
        texts = [
            "none" * int(mark) if math.isnan(value) else f"{value:z.{table.digits}f}"
            for value, mark in zip(values, marks, strict=True)
        ]
        rows.append(_Row(labels, list(zip(texts, marks, strict=True)), is_ours))
    return _Grid(headers, rows)


@functools.cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"grid": _grid, "base64": lambda content: base64.b64encode(content).decode()}
    return environment


def exhibit_html(exhibit: object) -> str:
    return _environment().get_template("exhibit.html.jinja").render(exhibit=exhibit)


def page_html(citation: str, exhibits: Sequence[object], counts: Mapping[str, int], setting: Sequence[str]) -> str:
    template = _environment().get_template("replication.html.jinja")
    return template.render(citation=citation, exhibits=exhibits, counts=counts, setting=setting, version=VERSION)
