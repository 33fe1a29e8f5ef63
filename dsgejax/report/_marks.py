"""What is drawn in one panel. Each function returns the entries of the legend."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ._figure import CONTRAST, GREY, MAIN, SMALL, fill_style, line_style, plain

Entries = list[tuple[Any, str]]
Layers = dict[Any, np.ndarray]
_MOST_PATHS = 100


def band_pairs(labels: Sequence[Any]) -> list[tuple[str, str, str]]:
    """The lower label, upper label and name of each band, the widest first."""
    if "lower" in labels and "upper" in labels:
        return [("lower", "upper", "band")]
    levels = {round(float(label[:-1]), 6): label for label in map(str, labels) if label.endswith("%")}
    pairs = [(level, round(100 - level, 6)) for level in sorted(levels) if level < 50]
    return [(levels[low], levels[high], f"{high - low:g}% band") for low, high in pairs if high in levels]


def centre(labels: Sequence[Any]) -> tuple[str, str] | None:
    named = ("50%", "median"), ("mean", "mean"), ("estimate", "estimate")
    return next((pair for pair in named if pair[0] in labels), None)


def place(axes: Axes, labels: Sequence[Any]) -> np.ndarray:
    """Positions along the horizontal axis, whose ticks are set to suit."""
    if hasattr(labels[0], "ordinal"):
        per_year = {"Q": 4, "M": 12, "Y": 1, "A": 1}.get(labels[0].freqstr.split("-")[0])
        if per_year and len(labels) >= 3 * per_year:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter("{x:.0f}")
            return 1970 + np.array([label.ordinal for label in labels]) / per_year
    elif all(isinstance(label, int | float | np.number) and np.isfinite(label) for label in labels):
        whole = all(isinstance(label, int | np.integer) for label in labels)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10]))
        return np.array(labels, dtype=float)
    return place_evenly(axes, labels, 4)


def place_evenly(axes: Axes, labels: Sequence[Any], most: int) -> np.ndarray:
    ticks = range(0, len(labels), -(-len(labels) // most))
    axes.set_xticks(ticks, ["∞" if labels[i] == np.inf else plain(labels[i], 12) for i in ticks])
    return np.arange(len(labels), dtype=float)


def fan(axes: Axes, x: np.ndarray, layers: Layers, colour: Any = MAIN) -> Entries:
    entries: Entries = []
    if middle := centre(list(layers)):
        entries.append((axes.plot(x, layers[middle[0]], color=colour, linewidth=1.3)[0], middle[1]))
    for depth, (low, high, name) in enumerate(band_pairs(list(layers))):
        shade = min(0.15 + 0.1 * depth, 0.5)
        entries.append((axes.fill_between(x, layers[low], layers[high], color=colour, alpha=shade, linewidth=0), name))
    if "data" in layers:
        entries.append((axes.plot(x, layers["data"], color=CONTRAST, linewidth=1.2, linestyle="--")[0], "data"))
    return entries


def paths(axes: Axes, x: np.ndarray, draws: np.ndarray) -> Entries:
    axes.plot(x, draws[:_MOST_PATHS].T, color=MAIN, linewidth=0.6, alpha=max(0.12, 1 / len(draws) ** 0.5))
    return []


def lines(axes: Axes, x: np.ndarray, series: Layers) -> Entries:
    marker = "o" if len(x) < 3 else None
    if len(series) == 1:
        axes.plot(x, *series.values(), color=MAIN, linewidth=1.3, marker=marker)
        return []
    return [
        (axes.plot(x, values, linewidth=1.3, marker=marker, **line_style(i))[0], name)
        for i, (name, values) in enumerate(series.items())
    ]


def zero_line(axes: Axes) -> None:
    low, high = axes.dataLim.intervaly
    if max(abs(low), abs(high)) < 1e-11:  # rounding error is not a response
        axes.set_ylim(-1, 1)
    if low - 0.3 * (high - low) <= 0 <= high + 0.3 * (high - low):
        axes.axhline(0, color=GREY, linewidth=0.5, zorder=0)
    axes.margins(x=0)


def _piled(series: Layers) -> list[tuple[np.ndarray, np.ndarray]]:
    """Where each part starts and ends, with the positive ones piled up and the negative ones down."""
    values = np.nan_to_num(np.array(list(series.values())))
    ends = np.where(values >= 0, np.cumsum(np.maximum(values, 0), axis=0), np.cumsum(np.minimum(values, 0), axis=0))
    return list(zip(ends - values, ends, strict=True))


def stack(axes: Axes, x: np.ndarray, series: Layers, total: str | None) -> Entries:
    half = (x[1] - x[0] if len(x) > 1 else 1) * (0.5 if total else 0.42)
    edges = np.repeat(np.stack([x - half, x + half], axis=1).ravel(), 2)
    inside = np.tile([0, 1, 1, 0], len(x))
    entries: Entries = [
        (axes.fill_between(edges, inside * np.repeat(low, 4), inside * np.repeat(high, 4), **fill_style(i)), name)
        for i, (name, (low, high)) in enumerate(zip(series, _piled(series), strict=True))
    ]
    if total:
        entries.append((axes.plot(x, sum(series.values()), color="black", linewidth=1)[0], total))
    return entries


def stack_across(axes: Axes, series: Layers) -> Entries:
    return [
        (axes.barh(np.arange(len(low)), high - low, height=0.75, left=low, **fill_style(i)), name)
        for i, (name, (low, high)) in enumerate(zip(series, _piled(series), strict=True))
    ]


def dots(axes: Axes, layers: Layers) -> Entries:
    """A bar for each value, or a dot with its intervals."""
    rows, entries = np.arange(len(next(iter(layers.values())))), []
    if len(layers) == 1:
        axes.barh(rows, next(iter(layers.values())), height=0.7, color=MAIN)
        return []
    for depth, (low, high, name) in enumerate(band_pairs(list(layers))):
        mark = axes.hlines(rows, layers[low], layers[high], color=MAIN, linewidth=1.2 + 2.5 * depth, alpha=0.55)
        entries.append((mark, name))
    for key, name, marker, colour in (
        *([(*middle, "o", MAIN)] if (middle := centre(list(layers))) else []),
        ("data", "data", "X", CONTRAST),
    ):
        if key in layers:
            entries.append((axes.plot(layers[key], rows, marker, color=colour, markersize=5)[0], name))  # type: ignore[arg-type]
    return entries


def name_rows(axes: Axes, names: Sequence[str], shown: bool, undefined: np.ndarray) -> None:
    axes.set_yticks(range(len(names)), [plain(name)[:45] if shown else "" for name in names], size=SMALL)
    axes.set_ylim(len(names) - 0.4, -0.6)
    for row in np.flatnonzero(undefined).tolist():
        axes.text(0.02, row, "not defined", transform=axes.get_yaxis_transform(), va="center", size=SMALL - 1, c=GREY)
