"""Models' responses against the target to which they were matched."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ..analysis import Subject, irf
from ..errors import RequestError
from . import _marks
from ._figure import as_figure
from ._sketch import GREY, Area, Entry, Layout, Line, Panel, Sketch, case_pen, wrapped

if TYPE_CHECKING:
    from ..matching import Match


def plot_match(match: "Match", others: Sequence[Subject], labels: Sequence[str] | None) -> Figure:
    """A panel for each shock and variable. A fit among `others` is drawn as its median and 90% band."""
    responses = match.responses
    long_names = match.model.labels
    statistics, horizons, variables, shocks = responses.coords.values()
    if labels is None:
        labels = ["model", *(f"model {i + 2}" for i in range(len(others)))]
    if isinstance(labels, str) or len(labels) != 1 + len(others):
        raise RequestError(f"`labels` must be a list of {1 + len(others)} texts, one for each model.")
    models = [responses.sel(statistic="estimate")]
    for other in others:
        found = irf(other, horizons[-1] + 1, variables=variables, shocks=shocks, bands=0.9)
        models.append(found.sel(horizon=horizons))

    columns = len(variables) if len(shocks) > 1 or len(variables) < 4 else int(np.ceil(len(variables) ** 0.5))
    layout = Layout(len(variables) * len(shocks), columns, (2.3, 1.5), ["target", "its 95% band", *map(str, labels)])
    panels = [Panel() for _ in layout.boxes]
    for panel, (shock, variable) in zip(panels, itertools.product(shocks, variables), strict=True):
        x = _marks.place(panel, horizons)
        layers = responses.sel(shock=shock, variable=variable).values
        target = Line(x, layers[0], "black", width=0.8, dash="--", marker="o", marker_size=2)
        entries = [Entry(panel.add(target), "target")]
        for low, high, name in _marks.band_pairs(statistics):
            band = Area(x, layers[statistics.index(low)], layers[statistics.index(high)], GREY, opacity=0.2)
            entries.append(Entry(panel.add(band), f"its {name}"))
        for i, (model, label) in enumerate(zip(models, labels, strict=True)):
            part = model.sel(shock=shock, variable=variable)
            names = part.coords.get("statistic", ["estimate"])
            fan = _marks.fan(panel, x, dict(zip(names, np.atleast_2d(part.values), strict=True)), case_pen(i).colour)
            entries.append(Entry(fan[0].mark, label))
        _marks.zero_line(panel)
        panel.title = wrapped(long_names.get(variable, variable), 36)
        if variable == variables[0]:
            panel.y_label = wrapped(f"Shock: {long_names.get(f'e.{shock}', shock)}", 24)
    return as_figure(Sketch("Matched responses", layout, panels, entries, "horizon"))
