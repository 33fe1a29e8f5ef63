"""Charts as matplotlib figures in the house style."""

import importlib
import io
from collections.abc import Sequence

import matplotlib.axis
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._sketch import GREY, LONGEST_NAME, SMALL, Area, Axis, Bars, Guide, Layout, Line, Mark, Panel, Sketch, wrapped

_ROUND_STEPS = [1, 2, 5, 10]


class Chart(Figure):
    def png(self, dpi: int = 110) -> bytes:
        """The picture. The figure is closed, though it can still be saved."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=dpi)
        plt.close(self)
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        # Closing it keeps a notebook from showing the value of a cell a second time as an open figure.
        notebook = importlib.import_module("IPython.display")  # optional, and without types
        notebook.display(notebook.Image(self.png()))


def plain(text: object, width: int = 0) -> str:
    """Text that matplotlib will not read as mathematics, on at most two lines of `width`."""
    return _escaped(wrapped(text, width))


def _escaped(text: str) -> str:
    return text.replace("$", r"\$")


class Panels:
    """A figure with empty axes in the places of a layout."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        width, height = layout.width, layout.height
        figure = plt.figure(figsize=(width, height), FigureClass=Chart, layout="none")
        assert isinstance(figure, Chart)
        self.figure = figure
        self.axes: list[Axes] = []
        for box in layout.boxes:
            bottom = height - box.top - box.height
            axes = figure.add_axes((box.left / width, bottom / height, box.width / width, box.height / height))
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=SMALL - 1, length=2, pad=2)
            axes.yaxis.set_major_locator(MaxNLocator(layout.y_intervals))
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))
            axes.yaxis.get_offset_text().set_fontsize(SMALL - 2)
            self.axes.append(axes)

    def finish(self, title: str, across: str = "", entries: Sequence[tuple[Artist, str]] = ()) -> Chart:
        layout = self.layout
        heading = _escaped(layout.heading(title))
        self.figure.suptitle(heading, x=0.15 / layout.width, y=1 - 0.1 / layout.height, ha="left", size=SMALL + 3)
        for axes in self.axes[-layout.columns :] if across else ():
            axes.set_xlabel(plain(across), size=SMALL)
        if entries:
            handles = [handle for handle, _ in entries]
            labels = [" " + plain(label, LONGEST_NAME) for _, label in entries]
            self.figure.legend(
                handles, labels, loc="lower center", ncols=layout.legend_columns, frameon=False, fontsize=SMALL
            )
        return self.figure


def as_figure(sketch: Sketch) -> Chart:
    panels = Panels(sketch.layout)
    artists: dict[int, Artist] = {}
    for axes, panel in zip(panels.axes, sketch.panels, strict=True):
        artists |= {id(mark): _draw_mark(axes, mark) for mark in panel.marks}
        frame(axes, panel)
    return panels.finish(sketch.title, sketch.x_label, [(artists[id(mark)], label) for mark, label in sketch.legend])


def figure_as_svg(sketch: Sketch) -> str:
    """The chart exactly as `.plot()` gives it, as the same text in every run."""
    text = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "dsgejax"}):
        as_figure(sketch).savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return text.getvalue()


def frame(axes: Axes, panel: Panel) -> None:
    """Give the axes all of the panel but its marks."""
    _set_ticks(axes.xaxis, panel.x)
    _set_ticks(axes.yaxis, panel.y)
    if panel.y.ticks:
        axes.tick_params(axis="y", labelsize=SMALL)
    if not panel.x.padded:
        axes.margins(x=0)
    if panel.x.limits:
        axes.set_xlim(panel.x.limits)
    if panel.y.limits:
        axes.set_ylim(panel.y.limits)
    axes.spines["left"].set_visible(panel.y.visible)
    if panel.title:
        axes.set_title(_escaped(panel.title), size=SMALL + 1, y=1.04)
    if panel.y_label:
        axes.set_ylabel(_escaped(panel.y_label), size=SMALL)
    for row in panel.undefined_rows:
        axes.text(0.02, row, "not defined", transform=axes.get_yaxis_transform(), va="center", size=SMALL - 1, c=GREY)


def _set_ticks(target: matplotlib.axis.Axis, axis: Axis) -> None:
    if not axis.visible:
        target.set_ticks([])
    elif axis.ticks is not None:
        target.set_ticks([tick.position for tick in axis.ticks], [_escaped(tick.label) for tick in axis.ticks])
    elif axis.intervals:
        target.set_major_locator(MaxNLocator(axis.intervals, integer=axis.numbers != "real", steps=_ROUND_STEPS))
    if axis.numbers == "years":
        target.set_major_formatter("{x:.0f}")


def _draw_mark(axes: Axes, mark: Mark) -> Artist:
    match mark:
        case Line():
            (line,) = axes.plot(mark.x, mark.y, color=mark.colour, alpha=mark.opacity, solid_capstyle="butt")
            line.set(linewidth=mark.width, linestyle=mark.dash, marker=mark.marker, markersize=mark.marker_size)
            return line
        case Area():
            return axes.fill_between(mark.x, mark.low, mark.high, color=mark.colour, alpha=mark.opacity, linewidth=0)
        case Bars():
            return _draw_bars(axes, mark)
        case Guide() if mark.vertical:
            return axes.axvline(mark.position, color=GREY, linewidth=mark.width, linestyle=mark.dash)
        case Guide():
            return axes.axhline(mark.position, color=GREY, linewidth=mark.width, linestyle=mark.dash, zorder=0)


def _draw_bars(axes: Axes, bars: Bars) -> Artist:
    hatch = bars.hatch or None
    if bars.horizontal:
        lengths = bars.end - bars.start
        drawn = axes.barh(
            bars.centres, lengths, bars.thickness, bars.start, color=bars.colour, hatch=hatch, ec="white", lw=0
        )
        return drawn.patches[0]
    # One outline for all the bars, since a patch for each date is slow.
    sides = np.stack([bars.centres - bars.thickness / 2, bars.centres + bars.thickness / 2], axis=1)
    inside = np.tile([0, 1, 1, 0], len(bars.centres))
    low = inside * np.repeat(bars.start, 4)
    high = inside * np.repeat(bars.end, 4)
    return axes.fill_between(np.repeat(sides, 2), low, high, fc=bars.colour, hatch=hatch, ec="white", lw=0)
