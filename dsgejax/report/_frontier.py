"""Variance frontiers, side by side."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ..errors import RequestError
from ._figure import Chart
from ._sketch import nth_colour, nth_dash

if TYPE_CHECKING:
    from ..policy import Frontier


def plot_frontiers(frontiers: Sequence["Frontier"], labels: Sequence[str] | None, by_shocks: bool) -> Figure:
    """The trade-off between the first two variables; then any others, and the relative loss, against the weight."""
    first = frontiers[0]
    labels = [item.policy for item in frontiers] if labels is None else list(labels)
    weights = first.loss.dims
    variables = first.variances.coords["variable"]
    if len(weights) != 1 or len(variables) < 2 or any(item.loss.dims != weights for item in frontiers):
        raise RequestError("A frontier chart needs one weight and at least two variables. Plot `variances` instead.")
    (weight,) = weights
    if len(labels) != len(frontiers):
        raise RequestError(f"{len(frontiers)} frontiers need as many labels, not {len(labels)}.")
    groups = first.variances.coords["shocks"] if by_shocks else ("all",)
    comparable = len(frontiers) > 1 and all(item.loss.coords == first.loss.coords for item in frontiers)
    count = len(groups) + len(variables) - 2 + comparable
    rows = math.ceil(count / 3)
    columns = math.ceil(count / rows)
    figure = plt.figure(figsize=(4.2 * columns, 3.4 * rows + 0.3), FigureClass=Chart, layout="constrained")
    panels = iter(figure.add_subplot(rows, columns, i + 1) for i in range(count))

    def draw(title: str, across: str, up: str, curves: Sequence[Sequence[object]]) -> None:
        axes = next(panels)
        for i, (x, y) in enumerate(curves):
            axes.plot(
                np.asarray(x), np.asarray(y), marker="o", markersize=3, color=nth_colour(i), linestyle=nth_dash(i)
            )
        axes.update_datalim([(0.0, 0.0)], updatex=False)  # else a flat line is magnified into its rounding errors
        axes.autoscale_view()
        axes.set_title(title, parse_math=False)
        axes.set_xlabel(across, parse_math=False)
        axes.set_ylabel(up, parse_math=False)
        axes.spines[["top", "right"]].set_visible(False)

    def variance(item: "Frontier", name: str, group: str = "all") -> object:
        return item.variances.sel(shocks=group, variable=name).values

    for group in groups:
        curves = [[variance(item, name, group) for name in variables[:2]] for item in frontiers]
        draw("All shocks" if group == "all" else group, f"var({variables[0]})", f"var({variables[1]})", curves)
    for name in variables[2:]:
        curves = [[item.loss.coords[weight], variance(item, name)] for item in frontiers]
        draw(f"Variance of {name}", weight, f"var({name})", curves)
    if comparable:
        curves = [[item.loss.coords[weight], item.relative_loss(first).values] for item in frontiers]
        draw("Relative loss", weight, f"loss of {labels[0]} / own loss", curves)
    legend = figure.legend(figure.axes[0].lines, labels, loc="outside lower center", ncols=3, frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
