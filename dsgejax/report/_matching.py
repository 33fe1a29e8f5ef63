"""Models' responses against the target to which they were matched."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analysis._properties import irf
from ..errors import RequestError
from . import _marks
from ._figure import CONTRAST, GREY, MAIN, SMALL, Chart, Panels, line_style, plain

if TYPE_CHECKING:
    from ..inference._matching import Match

_FIRST_COLOURS = (MAIN, CONTRAST, "#117733", "#DDAA33")


def plot_match(match: "Match", others: Sequence[Any], labels: Sequence[str] | None) -> Chart:
    """A panel for each shock and variable. A fit among `others` is drawn as its median and 90% band."""
    responses, long_names = match.responses, match.model.labels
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
    panels = Panels(len(variables) * len(shocks), columns, (2.3, 1.5), ["target", "its 95% band", *map(str, labels)])
    for axes, (shock, variable) in zip(panels.axes, itertools.product(shocks, variables), strict=True):
        x, layers = _marks.place(axes, horizons), responses.sel(shock=shock, variable=variable).values
        entries: _marks.Entries = [(axes.plot(x, layers[0], "k.--", linewidth=0.8, markersize=4)[0], "target")]
        for low, high, name in _marks.band_pairs(statistics):
            ends = layers[[statistics.index(low), statistics.index(high)]]
            entries.append((axes.fill_between(x, *ends, color=GREY, alpha=0.2, linewidth=0), f"its {name}"))
        for i, (model, label) in enumerate(zip(models, labels, strict=True)):
            style = {"color": _FIRST_COLOURS[i]} if i < len(_FIRST_COLOURS) else line_style(i)
            part = model.sel(shock=shock, variable=variable)
            names = part.coords.get("statistic", ["estimate"])
            fan = _marks.fan(axes, x, dict(zip(names, np.atleast_2d(part.values), strict=True)), style["color"])
            entries.append((fan[0][0], label))
        _marks.zero_line(axes)
        axes.set_title(plain(long_names.get(variable, variable), 36), size=SMALL + 1)
        if variable == variables[0]:
            axes.set_ylabel(plain(f"Shock: {long_names.get(f'e.{shock}', shock)}", 24), size=SMALL)
    return panels.finish("Matched responses", "horizon", entries)
