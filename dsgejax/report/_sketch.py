"""A chart as plain records, which matplotlib draws for `.plot()` and `_svg.py` draws for the report."""

import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Real

# Paul Tol's muted scheme, which colour-blind readers can tell apart; beyond it, hatches and dashes take over.
COLOURS = ("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499")
MAIN, CONTRAST, GREY = "#004488", "#BB5566", "#777777"
CASE_COLOURS = (MAIN, CONTRAST, "#117733", "#DDAA33", "#AA4499", "#44AA99", "#222222")
_RAMP = ((30, 20, 100), (30, 110, 160), (50, 170, 130), (220, 190, 60))
SMALL = 8

Dash = Literal["-", "--", ":", "-."]
Hatch = Literal["", "////", "....", "xxxx"]
_HATCHES: tuple[Hatch, ...] = ("", "////", "....", "xxxx")
_DASHES: tuple[Dash, ...] = ("-", "--", ":", "-.")

# In inches, for small type.
CHARACTER_WIDTH = 0.068
LEGEND_ROW = 0.2
LONGEST_NAME = 45


def nth_colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def nth_dash(index: int) -> Dash:
    return _DASHES[index // len(COLOURS) % len(_DASHES)]


def nth_hatch(index: int) -> Hatch:
    return _HATCHES[index // len(COLOURS) % len(_HATCHES)]


class Pen(NamedTuple):
    colour: str
    dash: Dash = "-"


def case_pen(index: int) -> Pen:
    """Cases differ in their dashes too, so that a journal can print them in grey."""
    return Pen(CASE_COLOURS[index % len(CASE_COLOURS)], _DASHES[index % len(_DASHES)])


def ordered_pens(count: int) -> list[Pen]:
    """From dark to light, for the values of a swept parameter."""
    places = np.linspace(0, len(_RAMP) - 1, count)
    channels = np.array([np.interp(places, range(len(_RAMP)), channel) for channel in np.transpose(_RAMP)])
    return [Pen("#{:02X}{:02X}{:02X}".format(*colour)) for colour in channels.T.round().astype(int)]


def names_width(names: Iterable[object]) -> float:
    """The inches that the longest name takes."""
    return CHARACTER_WIDTH * min(max((len(str(name)) for name in names), default=0), LONGEST_NAME)


def wrapped(text: object, width: int = 0) -> str:
    """The text on at most two lines of `width` characters, or without a width on one."""
    line = " ".join(str(text).split())
    return "\n".join(textwrap.wrap(line, width, max_lines=2, placeholder="…")) if width else line


@dataclass(frozen=True)
class Line:
    """A NaN breaks the line. Sizes are in points, and a width of zero leaves the markers alone."""

    x: Real[np.ndarray, " point"]
    y: Real[np.ndarray, " point"]
    colour: str = MAIN
    width: float = 1.3
    dash: Dash = "-"
    opacity: float = 1.0
    marker: Literal["", "o", "X"] = ""
    marker_size: float = 5.0


@dataclass(frozen=True)
class Area:
    x: Real[np.ndarray, " point"]
    low: Real[np.ndarray, " point"]
    high: Real[np.ndarray, " point"]
    colour: str = MAIN
    opacity: float = 1.0


@dataclass(frozen=True)
class Bars:
    centres: Real[np.ndarray, " bar"]
    start: Real[np.ndarray, " bar"]
    end: Real[np.ndarray, " bar"]
    thickness: float
    colour: str = MAIN
    hatch: Hatch = ""
    horizontal: bool = False


@dataclass(frozen=True)
class Guide:
    """A grey line across the whole panel."""

    position: float
    vertical: bool = False
    width: float = 0.5
    dash: Dash = "-"


Mark = Line | Area | Bars | Guide


class Entry(NamedTuple):
    """Of a legend."""

    mark: Mark
    label: str


class Tick(NamedTuple):
    position: float
    label: str


@dataclass
class Axis:
    """Limits and ticks that are not given follow the marks."""

    limits: tuple[float, float] | None = None
    ticks: Sequence[Tick] | None = None
    numbers: Literal["real", "whole", "years"] = "real"
    intervals: int = 0
    """The most there may be between ticks; by default what suits the panel's size."""
    padded: bool = True
    visible: bool = True


@dataclass
class Panel:
    marks: list[Mark] = field(default_factory=list)
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    title: str = ""
    y_label: str = ""
    undefined_rows: Sequence[int] = ()

    def add(self, mark: Mark) -> Mark:
        self.marks.append(mark)
        return mark

    def extent(self, vertical: bool) -> tuple[float, float]:
        """The least and the greatest finite coordinate of the marks; zeros if there is none."""
        values = np.concatenate([[], *(part for mark in self.marks for part in _coordinates(mark, vertical))])
        finite = values[np.isfinite(values)]
        return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)


def _coordinates(mark: Mark, vertical: bool) -> list[np.ndarray]:
    match mark:
        case Line():
            return [mark.y if vertical else mark.x]
        case Area():
            return [mark.low, mark.high] if vertical else [mark.x]
        case Bars() if mark.horizontal == vertical:
            return [mark.centres - mark.thickness / 2, mark.centres + mark.thickness / 2]
        case Bars():
            return [mark.start, mark.end]
        case Guide():
            return [] if mark.vertical == vertical else [np.array([mark.position])]


class Box(NamedTuple):
    """Measured from the chart's top left corner."""

    left: float
    top: float
    width: float
    height: float


class Layout:
    """`count` panels of a fixed size in inches. Margins are fixed too, since solving for them is slow."""

    def __init__(
        self,
        count: int,
        columns: int,
        size: tuple[float, float],
        legend: Sequence[str] = (),
        left: float = 0.75,
        gap: float = 0.55,
    ) -> None:
        wide, high = size
        rows = -(-count // columns)
        top = 0.85
        gap_down = 0.72 if high > 1.05 else 0.3
        self.columns = columns
        self.width = max(left + columns * (wide + gap) - gap + 0.25, 4.5)
        entry = 0.6 + names_width(legend)
        self.legend_columns = max(min(int(self.width / entry), len(legend)), 1)
        bottom = 0.55 + (LEGEND_ROW * -(-len(legend) // self.legend_columns) + 0.15) * bool(legend)
        self.height = top + rows * (high + gap_down) - gap_down + bottom
        self.y_intervals = 3 if high < 1.5 else 5
        if columns == 1:
            wide = self.width - left - 0.25
        self.boxes = [
            Box(left + i % columns * (wide + gap), top + i // columns * (high + gap_down), wide, high)
            for i in range(count)
        ]

    def heading(self, title: str) -> str:
        return wrapped(title, int(self.width * 11))


@dataclass(frozen=True)
class Sketch:
    title: str
    layout: Layout
    panels: Sequence[Panel]
    legend: Sequence[Entry] = ()
    x_label: str = ""
    """Under the last panel of each column."""
