"""A labelled result as a matplotlib figure of the kind that suits it."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from matplotlib import cbook
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..core import Labelled, OwnAxes, require_count, unknown_name
from ..errors import RequestError
from ._arrange import SPREAD, TIME, default_title, sketch_result
from ._figure import as_figure, plain
from ._sensitivity import leading, plot_grid, plot_map, plot_ranked
from ._style import LineOptions


def plot(
    result: Labelled,
    title: str | None = None,
    columns: int | None = None,
    by: str | Sequence[str] | None = None,
    ax: OwnAxes = None,
    label: str | None = None,
    **options: Any,
) -> Figure:
    if not result.is_concrete() or not result.shape or 0 in result.shape:
        raise RequestError("There is nothing to draw: the result is one number, empty, or inside a JAX transformation.")
    own = own_axes(ax)
    figure = _draw(result, title, columns, by, own, None if label is None else str(label), _line_options(options))
    if own and title and len(own) == 1:
        own[0].set_title(plain(title))
    elif own and title:
        figure.suptitle(plain(title))
    return figure


def own_axes(ax: OwnAxes) -> list[Axes] | None:
    if ax is None:
        return None
    given = ax.ravel() if isinstance(ax, np.ndarray) else ax
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(axes, Axes) for axes in listed):
        raise RequestError(f"`ax` takes matplotlib axes, one or several, not {type(ax).__name__}.")
    return listed


def _line_options(options: dict[str, Any]) -> LineOptions:
    spelt_out = cbook.normalize_kwargs(options, Line2D)
    for name in spelt_out.keys() - LineOptions.__annotations__.keys():
        raise unknown_name("option", name, ["title", "columns", "by", "ax", "label", *LineOptions.__annotations__])
    return cast(LineOptions, spelt_out)


def _draw(
    result: Labelled,
    title: str | None,
    columns: int | None,
    by: str | Sequence[str] | None,
    own: list[Axes] | None,
    label: str | None,
    options: LineOptions,
) -> Figure:
    heading = title or default_title(result)
    timed = bool(set(result.dims[:-1]) & set(TIME))
    if result.chart == "ranked" and not timed:
        return plot_ranked(result, heading, columns and require_count("columns", columns), own)
    if result.chart in ("map", "grid") and len(result.dims) == 2:
        return (plot_map if result.chart == "map" else plot_grid)(result, heading, own)
    if result.chart == "ranked":
        result = result.sel(statistic="estimate") if "error" in result.coords.get("statistic", ()) else result
        title = title or heading + " (the largest)" * (leading(result).shape != result.shape)
        by = by or [dim for dim in result.dims[:-1] if dim not in (*TIME, *SPREAD)]
        result = leading(result)
    in_one_panel = own is not None and len(own) == 1
    return as_figure(sketch_result(result, title, columns, by, in_one_panel), own, label, options)
