"""A labelled result as a matplotlib figure of the kind that suits it."""

from collections.abc import Sequence

from ..core import Labelled, require_count
from ..errors import RequestError
from ._arrange import SPREAD, TIME, default_title, sketch_result
from ._figure import Chart, as_figure
from ._sensitivity import leading, plot_grid, plot_map, plot_ranked


def plot(
    result: Labelled, title: str | None = None, columns: int | None = None, by: str | Sequence[str] | None = None
) -> Chart:
    if not result.is_concrete() or not result.shape or 0 in result.shape:
        raise RequestError("There is nothing to draw: the result is one number, empty, or inside a JAX transformation.")
    heading = title or default_title(result)
    timed = bool(set(result.dims[:-1]) & set(TIME))
    if result.chart == "ranked" and not timed:
        return plot_ranked(result, heading, columns and require_count("columns", columns))
    if result.chart in ("map", "grid") and len(result.dims) == 2:
        return (plot_map if result.chart == "map" else plot_grid)(result, heading)
    if result.chart == "ranked":
        result = result.sel(statistic="estimate") if "error" in result.coords.get("statistic", ()) else result
        title = title or heading + " (the largest)" * (leading(result).shape != result.shape)
        by = by or [dim for dim in result.dims[:-1] if dim not in (*TIME, *SPREAD)]
        result = leading(result)
    return as_figure(sketch_result(result, title, columns, by))
