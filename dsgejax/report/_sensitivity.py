"""Ranked effects, the map of determinacy, and tables of shares."""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import AutoLocator

from ..core import Labelled, Status
from ..errors import RequestError
from ._figure import Panels, plain
from ._marks import name_rows
from ._sketch import COLOURS, CONTRAST, GREY, MAIN, SMALL, Layout, Panel, names_width

_BARS = 12
_LINES = 6
_MOST_PANELS = 60
_REGIONS = ("#F2F2F2", COLOURS[1], COLOURS[4], COLOURS[3], COLOURS[0], *COLOURS[5:], GREY, "black")


def leading(result: Labelled) -> Labelled:
    """The result with only those labels of its last dimension that have the largest effects anywhere."""
    last = result.dims[-1]
    sizes = np.nan_to_num(np.abs(np.asarray(result.values))).reshape(-1, result.shape[-1]).max(axis=0)
    return result.sel(**{last: [result.coords[last][i] for i in np.argsort(-sizes, kind="stable")[:_LINES]]})


def plot_ranked(result: Labelled, title: str, columns: int | None, own: Sequence[Axes] | None) -> Figure:
    """Bars along the last dimension, the largest first, in a panel for each combination of the others."""
    errors = None
    if result.coords.get("statistic") == ("estimate", "error"):
        errors = np.asarray(result.sel(statistic="error").values)
        result = result.sel(statistic="estimate")
    *others, names = result.coords.values()
    count = math.prod(map(len, others))
    shown = min(len(names), _BARS)
    long_names: dict[Hashable, str] = dict(result.captions.long_names)
    if count > _MOST_PANELS:
        raise RequestError(f"{result.heading()} is too much for one chart. Pick a part with `sel`.")
    margin = 0.35 + names_width(names)
    size = 4.5 if count == 1 else 2.0
    panels = Panels(
        Layout(count, min(columns or 3, count), (size, max(0.19 * shown, 1.1)), left=margin, gap=margin), own
    )
    for axes, index in zip(panels.axes, itertools.product(*map(range, map(len, others))), strict=True):
        values = np.asarray(result.values)[index]
        order = np.argsort(-np.nan_to_num(np.abs(values), nan=-1), kind="stable")[:shown]
        spread = None if errors is None else 2 * errors[index][order]
        colours = np.where(values[order] < 0, CONTRAST, MAIN)
        axes.barh(range(shown), np.nan_to_num(values[order]), height=0.7, color=colours, xerr=spread, ecolor=GREY)
        axes.axvline(0, color=GREY, linewidth=0.5)
        panels.frame(axes, name_rows(Panel(), [names[i] for i in order], True, np.isnan(values[order])))
        heading = ", ".join(str(long_names.get(labels[i], labels[i])) for labels, i in zip(others, index, strict=True))
        axes.set_title(plain(heading, int(15 * size)), size=SMALL + 1)
    return panels.finish(
        title + f" (the {shown} largest)" * (shown < len(names)), "" if errors is None else "with two standard errors"
    )


def plot_map(result: Labelled, title: str, own: Sequence[Axes] | None) -> Figure:
    (across, x), (up, y) = result.coords.items()
    codes = np.asarray(result.values, dtype=int)
    entries = [(Patch(facecolor=_REGIONS[code], edgecolor=GREY), str(Status(code))) for code in np.unique(codes)]
    panels = Panels(Layout(1, 1, (4.8, 3.8), [name for _, name in entries]), own)
    (axes,) = panels.axes
    axes.pcolormesh(x, y, codes.T, cmap=ListedColormap(_REGIONS), vmin=-0.5, vmax=len(_REGIONS) - 0.5, rasterized=True)
    axes.xaxis.set_major_locator(AutoLocator())
    axes.set_ylabel(plain(up), size=SMALL)
    return panels.finish(title, across, entries)


def plot_grid(result: Labelled, title: str, own: Sequence[Axes] | None) -> Figure:
    """Shares from 0 to 1, as shaded cells with their percentages."""
    rows, columns = result.coords.values()
    values = np.asarray(result.values)
    margin = 0.35 + names_width(rows)
    panels = Panels(Layout(1, 1, (0.62 * len(columns), max(0.2 * len(rows), 1.1)), left=margin), own)
    (axes,) = panels.axes
    axes.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(values):
        if share >= 0.005:
            colour = "white" if share > 0.6 else "black"
            axes.text(column, row, f"{share:.0%}", ha="center", va="center", size=SMALL - 1, color=colour)
    panels.frame(axes, name_rows(Panel(), rows, True, np.isnan(values).all(axis=1)))
    axes.set_xticks(range(len(columns)), [plain(name, 9) for name in columns], size=SMALL)
    axes.xaxis.tick_top()
    return panels.finish(title)
