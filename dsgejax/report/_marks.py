"""What is drawn in one panel. Each function that adds marks returns their entries in the legend."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ._sketch import (
    CONTRAST,
    LONGEST_NAME,
    MAIN,
    Area,
    Axis,
    Bars,
    Entry,
    Guide,
    Line,
    Panel,
    Pen,
    Tick,
    nth_colour,
    nth_hatch,
    wrapped,
)

Layers = Mapping[str, np.ndarray]
"""Series by name, or a quantity's values by statistic."""
_MOST_PATHS = 100


class Band(NamedTuple):
    """The labels of its two ends, and its name in the legend."""

    low: str
    high: str
    name: str


class Centre(NamedTuple):
    label: str
    name: str


def band_pairs(labels: Sequence[Hashable]) -> list[Band]:
    """The bands that `labels` bound, the widest first."""
    if "lower" in labels and "upper" in labels:
        return [Band("lower", "upper", "band")]
    levels = {round(float(label[:-1]), 6): label for label in map(str, labels) if label.endswith("%")}
    pairs = [(level, round(100 - level, 6)) for level in sorted(levels) if level < 50]
    return [Band(levels[low], levels[high], f"{high - low:g}% band") for low, high in pairs if high in levels]


def centre(layers: Layers) -> Centre | None:
    choices = Centre("50%", "median"), Centre("mean", "mean"), Centre("estimate", "estimate")
    return next((choice for choice in choices if choice.label in layers), None)


def place(panel: Panel, labels: Sequence[Hashable]) -> np.ndarray:
    """Positions along the horizontal axis, whose ticks are set to suit."""
    periods = [label for label in labels if isinstance(label, pd.Period)]
    if len(periods) == len(labels):
        per_year = {"Q": 4, "M": 12, "Y": 1, "A": 1}.get(periods[0].freqstr.split("-")[0])
        if per_year and len(labels) >= 3 * per_year:
            panel.x = Axis(numbers="years", intervals=5)
            return np.array([1970 + period.ordinal / per_year for period in periods])
    elif all(isinstance(label, int | float | np.number) and np.isfinite(label) for label in labels):
        whole = all(isinstance(label, int | np.integer) for label in labels)
        panel.x = Axis(numbers="whole" if whole else "real", intervals=5)
        return np.array(labels, dtype=float)
    return place_evenly(panel, labels, 4)


def place_evenly(panel: Panel, labels: Sequence[Hashable], most: int) -> np.ndarray:
    shown = range(0, len(labels), -(-len(labels) // most))
    panel.x = Axis(ticks=[Tick(i, "∞" if labels[i] == np.inf else wrapped(labels[i], 12)) for i in shown])
    return np.arange(len(labels), dtype=float)


def fan(panel: Panel, x: np.ndarray, layers: Layers, colour: str = MAIN) -> list[Entry]:
    entries = []
    if middle := centre(layers):
        entries.append(Entry(panel.add(Line(x, layers[middle.label], colour)), middle.name))
    for depth, (low, high, name) in enumerate(band_pairs(list(layers))):
        shade = min(0.15 + 0.1 * depth, 0.5)
        entries.append(Entry(panel.add(Area(x, layers[low], layers[high], colour, shade)), name))
    if "data" in layers:
        entries.append(Entry(panel.add(Line(x, layers["data"], CONTRAST, width=1.2, dash="--")), "data"))
    return entries


def paths(panel: Panel, x: np.ndarray, draws: np.ndarray) -> list[Entry]:
    opacity = max(0.12, 1 / len(draws) ** 0.5)
    panel.marks += [Line(x, path, width=0.6, opacity=opacity) for path in draws[:_MOST_PATHS]]
    return []


def lines(panel: Panel, x: np.ndarray, series: Layers, pens: Sequence[Pen]) -> list[Entry]:
    entries = []
    for (name, values), pen in zip(series.items(), pens, strict=True):
        line = Line(x, values, pen.colour, dash=pen.dash, marker="o" if len(x) < 3 else "")
        entries.append(Entry(panel.add(line), name))
    return entries if any(series) else []


def fans(panel: Panel, x: np.ndarray, cases: Mapping[str, Layers], pens: Sequence[Pen]) -> list[Entry]:
    """A line for each case with its widest band alone, since more would hide each other."""
    entries = []
    bands: dict[str, Entry] = {}
    for (name, layers), pen in zip(cases.items(), pens, strict=True):
        known = _known(layers)
        band = next(iter(band_pairs(list(known))), None)
        shade = band and Area(x, known[band.low], known[band.high], pen.colour, 0.15)
        if band and shade and not np.array_equal(shade.low, shade.high, equal_nan=True):
            bands.setdefault(band.name, Entry(panel.add(shade), band.name))
        if middle := centre(known):
            entries.append(Entry(panel.add(Line(x, known[middle.label], pen.colour, dash=pen.dash)), name))
        elif shade:
            entries.append(Entry(shade, name))
        if "data" in known:
            bands.setdefault("data", Entry(panel.add(Line(x, known["data"], "black", width=0.8)), "data"))
    return entries + list(bands.values())


def rows_of_cases(panel: Panel, cases: Mapping[str, Layers], pens: Sequence[Pen]) -> list[Entry]:
    """In each row, a bar for each case, or a dot with its widest interval."""
    entries = []
    bands: dict[str, Entry] = {}
    step = 0.75 / len(cases)
    for i, ((name, layers), pen) in enumerate(zip(cases.items(), pens, strict=True)):
        rows = _rows_of(layers) + step * (i - (len(cases) - 1) / 2)
        if len(layers) == 1:
            (values,) = layers.values()
            entries.append(Entry(panel.add(Bars(rows, 0 * rows, values, step, pen.colour, horizontal=True)), name))
            continue
        known = _known(layers)
        for band in band_pairs(list(known))[:1]:
            interval = Line(_intervals(known, band), np.repeat(rows, 3), pen.colour, opacity=0.7)
            bands.setdefault(band.name, Entry(panel.add(interval), band.name))
        if middle := centre(known):
            entries.append(Entry(panel.add(Line(known[middle.label], rows, pen.colour, 0, marker="o")), name))
        if "data" in known:
            bands.setdefault("data", Entry(panel.add(Line(known["data"], rows, "black", 0, marker="X")), "data"))
    return entries + list(bands.values())


def _known(layers: Layers) -> Layers:
    """Without the statistics that only other cases have."""
    return {name: values for name, values in layers.items() if not np.isnan(values).all()}


def _intervals(layers: Layers, band: Band) -> np.ndarray:
    """The ends of each row's interval, with a break after each."""
    return np.stack([layers[band.low], layers[band.high], np.nan * layers[band.low]], axis=1).ravel()


def shade(panel: Panel, labels: Sequence[Hashable], chosen: np.ndarray, colour: str) -> Area:
    """A band behind the `chosen` periods, as high as the marks that are there already."""
    x = place(Panel(), labels)
    half = (x[1] - x[0]) / 2 if len(x) > 1 else 0.5
    edges = np.stack([x - half, x + half], axis=1).ravel()
    mask = np.repeat(np.where(chosen, 1.0, np.nan), 2)
    low, high = panel.extent(vertical=True)
    area = Area(edges.clip(x[0], x[-1]), low * mask, high * mask, colour, 0.35)
    panel.marks.insert(0, area)
    return area


def zero_line(panel: Panel) -> None:
    low, high = panel.extent(vertical=True)
    if max(abs(low), abs(high)) < 1e-11:  # rounding error is not a response
        panel.y.limits = -1, 1
    if low - 0.3 * (high - low) <= 0 <= high + 0.3 * (high - low):
        panel.add(Guide(0))
    panel.x.padded = False


def _pile(panel: Panel, centres: np.ndarray, series: Layers, thickness: float, horizontal: bool) -> list[Entry]:
    """Bars with the positive parts piled up and the negative ones down."""
    values = np.nan_to_num(np.array(list(series.values())))
    ends = np.where(values >= 0, np.cumsum(np.maximum(values, 0), axis=0), np.cumsum(np.minimum(values, 0), axis=0))
    entries = []
    for i, name in enumerate(series):
        bars = Bars(centres, ends[i] - values[i], ends[i], thickness, nth_colour(i), nth_hatch(i), horizontal)
        entries.append(Entry(panel.add(bars), name))
    return entries


def stack(panel: Panel, x: np.ndarray, series: Layers, total: str | None) -> list[Entry]:
    spacing = x[1] - x[0] if len(x) > 1 else 1
    entries = _pile(panel, x, series, spacing * (1 if total else 0.84), horizontal=False)
    if total:
        entries.append(Entry(panel.add(Line(x, np.sum(list(series.values()), axis=0), "black", width=1)), total))
    return entries


def stack_across(panel: Panel, series: Layers) -> list[Entry]:
    return _pile(panel, _rows_of(series), series, 0.75, horizontal=True)


def dots(panel: Panel, layers: Layers) -> list[Entry]:
    """A bar for each value, or a dot with its intervals."""
    rows = _rows_of(layers)
    if len(layers) == 1:
        (values,) = layers.values()
        panel.add(Bars(rows, np.zeros(len(rows)), values, 0.7, horizontal=True))
        return []
    entries = []
    for depth, band in enumerate(band_pairs(list(layers))):
        interval = Line(_intervals(layers, band), np.repeat(rows, 3), width=1.2 + 2.5 * depth, opacity=0.55)
        entries.append(Entry(panel.add(interval), band.name))
    if middle := centre(layers):
        entries.append(Entry(panel.add(Line(layers[middle.label], rows, width=0, marker="o")), middle.name))
    if "data" in layers:
        entries.append(Entry(panel.add(Line(layers["data"], rows, CONTRAST, width=0, marker="X")), "data"))
    return entries


def _rows_of(layers: Layers) -> np.ndarray:
    return np.arange(len(next(iter(layers.values()))), dtype=float)


def name_rows(panel: Panel, names: Sequence[Hashable], shown: bool, undefined: np.ndarray) -> Panel:
    ticks = [Tick(row, wrapped(name)[:LONGEST_NAME] if shown else "") for row, name in enumerate(names)]
    panel.y = Axis(limits=(len(names) - 0.4, -0.6), ticks=ticks)
    panel.undefined_rows = np.flatnonzero(undefined).tolist()
    return panel
