"""Charts as SVG, for the report.

A report has over a hundred panels, and matplotlib needs some 30 ms for the axes and ticks of each. Here a browser
does the drawing. All lengths are in points.
"""

import html
import re
from collections.abc import Iterator, Sequence

import numpy as np

from ._scale import Scale, limits_of, ticks_of
from ._sketch import (
    GREY,
    LEGEND_ROW,
    LONGEST_NAME,
    SMALL,
    Area,
    Bars,
    Box,
    Dash,
    Guide,
    Layout,
    Line,
    Mark,
    Panel,
    Sketch,
    names_width,
    wrapped,
)

_INCH = 72
_LINE_HEIGHT = 1.2
_FONTS = "DejaVu Sans, Verdana, sans-serif"
_DASHES: dict[Dash, tuple[float, ...]] = {"-": (), "--": (3.7, 1.6), ":": (1, 1.65), "-.": (6.4, 1.6, 1, 1.6)}
_HATCHES = {"////": "M0 4L4 0", "....": "M2 1.4v1.2", "xxxx": "M0 4L4 0M0 0L4 4"}
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def as_svg(sketch: Sketch) -> str:
    layout = sketch.layout
    width = _INCH * layout.width
    height = _INCH * layout.height
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.0f}pt" height="{height:.0f}pt" '
        f'viewBox="0 0 {width:.0f} {height:.0f}" font-family="{_FONTS}" stroke-linejoin="round">',
        '<rect width="100%" height="100%" fill="white"/>',
        *(
            f'<pattern id="hatch{i}" width="4" height="4" patternUnits="userSpaceOnUse">'
            f'<path d="{path}" stroke="white" stroke-width="0.9"/></pattern>'
            for i, path in enumerate(_HATCHES.values())
        ),
        _text(layout.heading(sketch.title), 11, 7, SMALL + 3, anchor="start"),
    ]
    for i, (panel, inches) in enumerate(zip(sketch.panels, layout.boxes, strict=True)):
        box = Box(*(_INCH * length for length in inches))
        parts += _panel(panel, box, layout, f"panel{i}")
        if i >= len(sketch.panels) - layout.columns:
            parts.append(_text(wrapped(sketch.x_label), box.left + box.width / 2, box.top + box.height + 16, SMALL))
    return "\n".join([*parts, *_legend(sketch), "</svg>"])


def _panel(panel: Panel, box: Box, layout: Layout, name: str) -> Iterator[str]:
    right = box.left + box.width
    bottom = box.top + box.height
    x = Scale(*limits_of(panel.x, *panel.extent(vertical=False)), box.left, right)
    y = Scale(*limits_of(panel.y, *panel.extent(vertical=True)), bottom, box.top)
    yield f'<clipPath id="{name}"><path d="{_rectangle(box.left, box.top, right, bottom)}"/></clipPath>'
    yield f'<g clip-path="url(#{name})">'
    yield from (_mark(mark, x, y) for mark in sorted(panel.marks, key=_depth))
    yield "</g>"

    frame = f"M{box.left:.1f} {box.top if panel.y.visible else bottom:.1f}V{bottom:.1f}H{right:.1f}"
    for tick in ticks_of(panel.x, x, 4):
        frame += f"M{x(tick.position):.1f} {bottom:.1f}v2"
        yield _text(tick.label, float(x(tick.position)), bottom + 4, SMALL - 1)
    y_ticks = ticks_of(panel.y, y, layout.y_intervals + 1)
    size = SMALL if panel.y.ticks else SMALL - 1
    for tick in y_ticks:
        frame += f"M{box.left:.1f} {y(tick.position):.1f}h-2"
        yield _text(tick.label, box.left - 4, float(y(tick.position)), size, anchor="end", above=0.5)
    yield f'<path d="{frame}" fill="none" stroke="black" stroke-width="0.8"/>'

    yield _text(panel.title, box.left + box.width / 2, box.top - 6, SMALL + 1, above=1)
    if panel.y_label:
        beside_ticks = box.left - 8 - 0.6 * size * max((len(tick.label) for tick in y_ticks), default=0)
        label = _text(panel.y_label, 0, 0, SMALL, above=1)
        yield f'<g transform="translate({beside_ticks:.1f} {box.top + box.height / 2:.1f}) rotate(-90)">{label}</g>'
    for row in panel.undefined_rows:
        note = _text("not defined", box.left + 3, float(y(row)), SMALL - 1, anchor="start", above=0.5)
        yield f'<g fill="{GREY}">{note}</g>'


def _depth(mark: Mark) -> int:
    """Guides lie under what is filled, and lines on top."""
    return {Guide: 0, Line: 2}.get(type(mark), 1)


def _legend(sketch: Sketch) -> Iterator[str]:
    if not sketch.legend:
        return
    layout = sketch.layout
    labels = [wrapped(entry.label, LONGEST_NAME) for entry in sketch.legend]
    columns = min(layout.legend_columns, len(labels))
    rows = -(-len(labels) // columns)
    width = _INCH * (0.5 + names_width(labels))
    for i, (entry, label) in enumerate(zip(sketch.legend, labels, strict=True)):
        left = _INCH * layout.width / 2 + (i % columns - columns / 2) * width
        middle = _INCH * (layout.height - LEGEND_ROW * (rows - i // columns))
        yield _mark(_swatch(entry.mark), Scale(0, 1, left, left + 16), Scale(-1, 1, middle + 3, middle - 3))
        yield _text(label, left + 22, middle, SMALL, anchor="start", above=0.5)


def _swatch(mark: Mark) -> Mark:
    """A mark in the same style that reaches from 0 to 1 across, and at most from -1 to 1 up."""
    ends = np.array([0.0, 1.0])
    match mark:
        case Line():
            x = ends if mark.width else np.array([0.5])
            return Line(x, 0 * x, mark.colour, mark.width, mark.dash, mark.opacity, mark.marker, mark.marker_size)
        case Area():
            return Area(ends, -np.ones(2), np.ones(2), mark.colour, mark.opacity)
        case Bars():
            return Bars(np.array([0.5]), -np.ones(1), np.ones(1), 1, mark.colour, mark.hatch)
        case Guide():
            return Guide(0, width=mark.width, dash=mark.dash)


def _mark(mark: Mark, x: Scale, y: Scale) -> str:
    match mark:
        case Line():
            return _line(mark, x(mark.x), y(mark.y))
        case Area():
            across, low, high = x(mark.x), y(mark.low), y(mark.high)
            outline = "".join(
                _polyline(across[np.r_[run, run[::-1]]], np.r_[low[run], high[run[::-1]]]) + "z"
                for run in _finite_runs(across + low + high)
            )
            return f'<path d="{outline}" fill="{mark.colour}" opacity="{mark.opacity:g}"/>'
        case Bars():
            return _bars(mark, x, y)
        case Guide() if mark.vertical:
            return _stroke(f"M{x(mark.position):.1f} {y.start:.1f}V{y.end:.1f}", GREY, mark.width, mark.dash)
        case Guide():
            return _stroke(f"M{x.start:.1f} {y(mark.position):.1f}H{x.end:.1f}", GREY, mark.width, mark.dash)


def _line(line: Line, x: np.ndarray, y: np.ndarray) -> str:
    runs = _finite_runs(x + y)
    parts = [_stroke("".join(_polyline(x[run], y[run]) for run in runs), line.colour, line.width, line.dash)]
    size = line.marker_size
    for i in (i for run in runs for i in run) if line.marker else ():
        if line.marker == "o":
            parts.append(f'<circle cx="{x[i]:.1f}" cy="{y[i]:.1f}" r="{0.55 * size:g}" fill="{line.colour}"/>')
        else:
            cross = f"M{x[i] - size / 2:.1f} {y[i] - size / 2:.1f}l{size} {size}m0 {-size}l{-size} {size}"
            parts.append(_stroke(cross, line.colour, 0.4 * size, "-"))
    return f'<g opacity="{line.opacity:g}">{"".join(parts)}</g>'


def _bars(bars: Bars, x: Scale, y: Scale) -> str:
    sides = bars.centres - bars.thickness / 2, bars.centres + bars.thickness / 2
    ends = bars.start, bars.end
    (left, right), (bottom, top) = (ends, sides) if bars.horizontal else (sides, ends)
    corners = np.stack([x(left), y(top), x(right), y(bottom)], axis=1)
    outline = "".join(_rectangle(*row) for row in corners[np.isfinite(corners).all(axis=1)].tolist())
    fills = [bars.colour, f"url(#hatch{list(_HATCHES).index(bars.hatch)})"] if bars.hatch else [bars.colour]
    # Smoothed edges would show as pale seams between bars that touch.
    return "".join(f'<path d="{outline}" fill="{fill}" shape-rendering="crispEdges"/>' for fill in fills)


def _finite_runs(values: np.ndarray) -> Sequence[np.ndarray]:
    """The positions in each unbroken stretch of finite values."""
    finite = np.flatnonzero(np.isfinite(values))
    return np.split(finite, np.flatnonzero(np.diff(finite) > 1) + 1) if len(finite) else []


def _polyline(x: np.ndarray, y: np.ndarray) -> str:
    return "M" + " ".join(f"{across:.1f} {up:.1f}" for across, up in zip(x.tolist(), y.tolist(), strict=True))


def _rectangle(left: float, top: float, right: float, bottom: float) -> str:
    return f"M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"


def _stroke(path: str, colour: str, width: float, dash: Dash) -> str:
    pattern = " ".join(f"{width * length:g}" for length in _DASHES[dash]) or "none"
    return f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width:g}" stroke-dasharray="{pattern}"/>'


def _text(text: str, x: float, y: float, size: float, anchor: str = "middle", above: float = 0.0) -> str:
    """Lines of text, with the share `above` of their height over `y`."""
    lines = html.escape(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", text)).splitlines()
    first_baseline = y + size * (0.95 - above * _LINE_HEIGHT * len(lines))
    return "".join(
        f'<text x="{x:.1f}" y="{first_baseline + i * size * _LINE_HEIGHT:.1f}" font-size="{size}" '
        f'text-anchor="{anchor}">{line}</text>'
        for i, line in enumerate(lines)
    )
