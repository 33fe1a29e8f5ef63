"""What a page is made of."""

import base64
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup

from ..core import VERSION, Labelled, short
from ._sketch import Sketch
from ._svg import as_svg
from ._tables import as_frame, to_csv, to_latex

PIXELS_AN_INCH = 96


class Text(NamedTuple):
    text: str


class Caution(NamedTuple):
    warning: str


class Listing(NamedTuple):
    listing: str


class Image(NamedTuple):
    image: str
    description: str
    width: int


class Table(NamedTuple):
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    name: str
    csv: str
    tex: str
    caption: str = ""
    texts: int = 1
    """How many of the first columns hold text."""


class Points(NamedTuple):
    points: Sequence[str]
    lead: str = ""


class Mathematics(NamedTuple):
    markup: Markup


Block = Points | Mathematics | Text | Listing | Caution | Image | Table


def render(template: str, sections: Mapping[str, Sequence[Block]], **facts: object) -> str:
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return environment.get_template(template).render(sections=sections, version=VERSION, **facts)


def image(sketch: Sketch, description: str) -> Image:
    return Image(encoded(as_svg(sketch)), description, round(PIXELS_AN_INCH * sketch.layout.width))


def table(name: str, content: Labelled | pd.DataFrame, shown: pd.DataFrame | None = None) -> Table:
    frame = as_frame(content) if shown is None else shown
    digits = "{:z.3f}".format if shown is None else short
    rows = [
        [label, *(("" if math.isnan(cell) else digits(cell)) if isinstance(cell, float) else cell for cell in row)]
        for label, *row in frame.itertuples()
    ]
    header = [frame.index.name or "", *frame.columns]
    if isinstance(content, Labelled):
        names: dict[Any, str] = dict(content.captions.long_names)
        on_top = {shock: names.get(f"e.{shock}") for shock in frame.columns} if content.dims[-1] == "shock" else {}
        header[1:] = [on_top.get(name) or names.get(name, name) for name in frame.columns]
        rows = [[names.get(label, label), *cells] for label, *cells in rows]
    return Table(header, rows, name, encoded(to_csv(content)), encoded(to_latex(content)))


def encoded(content: str) -> str:
    return base64.b64encode(content.encode()).decode()
