"""Charts as matplotlib figures: in the house style, the user's style, or on the user's axes."""

import importlib
import io
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.axis
import matplotlib.pyplot as plt
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..errors import RequestError
from ._sketch import GREY, LONGEST_NAME, SMALL, Area, Axis, Bars, Guide, Layout, Line, Mark, Panel, Sketch, wrapped
from ._style import LineOptions, font_size, is_set, room_for_text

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
    """Empty axes: the user's own, which keep their look, or those of a new figure in the places of a layout."""

    def __init__(self, layout: Layout, own: Sequence[Axes] | None = None) -> None:
        self.layout = layout
        self.are_own = own is not None
        if own is not None:
            if len(own) < len(layout.boxes):
                raise RequestError(
                    f"The chart has {len(layout.boxes)} panels, and `ax` has {len(own)} axes. "
                    "Pass as many axes, or pick a part with `sel`."
                )
            self.axes = list(own[: len(layout.boxes)])
            self.figure = _figure_of(own[0])
            return
        width, height = layout.width, layout.height
        room = room_for_text()
        self.figure = plt.figure(figsize=(room * width, room * height), FigureClass=Chart, layout="none")
        self.axes = []
        for box in layout.boxes:
            bottom = height - box.top - box.height
            axes = self.figure.add_axes((box.left / width, bottom / height, box.width / width, box.height / height))
            if not is_set("axes.spines.top", "axes.edgecolor"):
                axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=font_size("xtick.labelsize", -1))
            if not is_set("xtick.major.size"):
                axes.tick_params(length=2, pad=2)
            axes.yaxis.set_major_locator(MaxNLocator(layout.y_intervals))
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))
            axes.yaxis.get_offset_text().set_fontsize(font_size("ytick.labelsize", -2))
            self.axes.append(axes)

    def size(self, key: Any, step: int = 0) -> Any:
        """Of the text that the setting `key` governs."""
        return matplotlib.rcParams[key] if self.are_own else font_size(key, step)

    def frame(self, axes: Axes, panel: Panel) -> None:
        """Give the axes all of the panel but its marks."""
        _set_ticks(axes.xaxis, panel.x)
        _set_ticks(axes.yaxis, panel.y)
        if panel.y.ticks and not self.are_own:
            axes.tick_params(axis="y", labelsize=self.size("ytick.labelsize"))
        if not panel.x.padded:
            axes.margins(x=0)
        if panel.x.limits:
            axes.set_xlim(panel.x.limits)
        # Fixed limits for a flat line would hide what the user draws there next.
        if panel.y.limits and not (self.are_own and panel.y.ticks is None and panel.y.visible):
            axes.set_ylim(panel.y.limits)
        if not panel.y.visible:
            axes.spines["left"].set_visible(False)
        if panel.title and not axes.get_title():
            axes.set_title(_escaped(panel.title), size=self.size("axes.titlesize", 1), y=None if self.are_own else 1.04)
        if panel.y_label and not axes.get_ylabel():
            axes.set_ylabel(_escaped(panel.y_label), size=self.size("axes.labelsize"))
        for row in panel.undefined_rows:
            place = axes.get_yaxis_transform()
            axes.text(0.02, row, "not defined", transform=place, va="center", size=SMALL - 1, c=GREY)

    def finish(self, title: str, across: str = "", entries: Sequence[tuple[Artist, str]] = ()) -> Figure:
        layout = self.layout
        for axes in self.axes[-layout.columns :] if across else ():
            axes.set_xlabel(axes.get_xlabel() or plain(across), size=self.size("axes.labelsize"))
        if self.are_own:
            # A legend finds only what is drawn on its own axes.
            holder = next(
                (axes for axes in self.axes if any(artist.axes is axes for artist, _ in entries)), self.axes[0]
            )
            _extend_legend(holder, entries)
            return self.figure
        heading = _escaped(layout.heading(title))
        size = self.size("figure.titlesize", 3)
        self.figure.suptitle(heading, x=0.15 / layout.width, y=1 - 0.1 / layout.height, ha="left", size=size)
        if entries:
            handles = [handle for handle, _ in entries]
            labels = [" " + plain(label, LONGEST_NAME) for _, label in entries]
            size = self.size("legend.fontsize")
            self.figure.legend(
                handles, labels, loc="lower center", ncols=layout.legend_columns, frameon=False, fontsize=size
            )
        return self.figure


def _figure_of(axes: Axes) -> Figure:
    figure = axes.figure
    return figure if isinstance(figure, Figure) else figure.figure


def _extend_legend(axes: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Label the artists themselves, so that the user's own `legend()` finds them with those drawn before and after."""
    known = axes.get_legend_handles_labels()[1]
    for artist, label in entries:
        if artist.axes is None and isinstance(artist, Patch):  # a swatch that stands for no one artist
            artist = axes.fill([], [], facecolor=artist.get_facecolor(), edgecolor=artist.get_edgecolor())[0]
        text = " " * label.startswith("_") + plain(label, LONGEST_NAME)  # matplotlib hides a name that begins so
        if text not in known:
            artist.set_label(text)
    if entries:
        axes.legend()


def as_figure(
    sketch: Sketch, own: Sequence[Axes] | None = None, label: str | None = None, options: LineOptions | None = None
) -> Figure:
    """With a `label`, the legend has that alone, for the first line."""
    panels = Panels(sketch.layout, own)
    artists: dict[int, Artist] = {}
    follows_user = panels.are_own or is_set("axes.prop_cycle")
    for axes, panel in zip(panels.axes, sketch.panels, strict=True):
        pens = _users_pens(axes, panel) if follows_user else {}
        for mark in panel.marks:
            for artist in _draw_mark(axes, mark):
                _restyle(artist, mark, pens, options or {}, panels.are_own)
                artists[id(mark)] = artist
        panels.frame(axes, panel)
    entries = [(artists[id(mark)], text) for mark, text in sketch.legend]
    if label is not None:
        drawn = [mark for mark in sketch.panels[0].marks if not isinstance(mark, Guide)]
        first = next((mark for mark in drawn if isinstance(mark, Line)), drawn[0])
        if len({mark.colour for mark in drawn}) > 1 and entries:
            entries = [(artist, f"{label}: {text}") for artist, text in entries]
        else:
            entries = [(artists[id(first)], label)]
    return panels.finish(sketch.title, sketch.x_label, entries)


def _users_pens(axes: Axes, panel: Panel) -> dict[str, Line2D]:
    """For each of the house's colours in the panel, an empty line in the next style of the axes' own cycle."""
    colours = dict.fromkeys(mark.colour for mark in panel.marks if not isinstance(mark, Guide))
    colours = {colour: None for colour in colours if colour not in (GREY, "black")}
    if len(colours) > len(matplotlib.rcParams["axes.prop_cycle"]):  # two would look the same
        return {}
    pens = {colour: axes.plot([], [])[0] for colour in colours}
    for pen in pens.values():
        pen.remove()
    return pens


def _restyle(artist: Artist, mark: Mark, pens: Mapping[str, Line2D], options: LineOptions, is_own: bool) -> None:
    if isinstance(mark, Guide):
        return
    pen = pens.get(mark.colour)
    colour = options.get("color", pen.get_color() if pen else None)
    if not isinstance(artist, Line2D):
        if colour is not None:
            artist.set(facecolor=colour)
        return
    assert isinstance(mark, Line)
    if colour is not None:
        artist.set_color(colour)
    if pen and "linestyle" in matplotlib.rcParams["axes.prop_cycle"].keys:
        artist.set_linestyle(pen.get_linestyle())
    if mark.width:
        if is_own or is_set("lines.linewidth"):
            artist.set_linewidth(mark.width / Line.width * matplotlib.rcParams["lines.linewidth"])
        artist.set(**options)


def figure_as_svg(sketch: Sketch) -> str:
    """The chart exactly as `.plot()` gives it, as the same text in every run."""
    text = io.StringIO()
    with matplotlib.style.context(["default", {"svg.fonttype": "none", "svg.hashsalt": "dsgejax"}]):
        figure = as_figure(sketch)
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    plt.close(figure)
    return text.getvalue()


def _set_ticks(target: matplotlib.axis.Axis, axis: Axis) -> None:
    if not axis.visible:
        target.set_ticks([])
    elif axis.ticks is not None:
        target.set_ticks([tick.position for tick in axis.ticks], [_escaped(tick.label) for tick in axis.ticks])
    elif axis.intervals:
        target.set_major_locator(MaxNLocator(axis.intervals, integer=axis.numbers != "real", steps=_ROUND_STEPS))
    if axis.numbers == "years":
        target.set_major_formatter("{x:.0f}")


def _draw_mark(axes: Axes, mark: Mark) -> Sequence[Artist]:
    match mark:
        case Line():
            (line,) = axes.plot(mark.x, mark.y, color=mark.colour, alpha=mark.opacity, solid_capstyle="butt")
            line.set(linewidth=mark.width, linestyle=mark.dash, marker=mark.marker, markersize=mark.marker_size)
            return [line]
        case Area():
            return [axes.fill_between(mark.x, mark.low, mark.high, color=mark.colour, alpha=mark.opacity, linewidth=0)]
        case Bars():
            return _draw_bars(axes, mark)
        case Guide() if mark.vertical:
            return [axes.axvline(mark.position, color=GREY, linewidth=mark.width, linestyle=mark.dash)]
        case Guide():
            return [axes.axhline(mark.position, color=GREY, linewidth=mark.width, linestyle=mark.dash, zorder=0)]


def _draw_bars(axes: Axes, bars: Bars) -> Sequence[Artist]:
    hatch = bars.hatch or None
    if bars.horizontal:
        lengths = bars.end - bars.start
        drawn = axes.barh(
            bars.centres, lengths, bars.thickness, bars.start, color=bars.colour, hatch=hatch, ec="white", lw=0
        )
        return drawn.patches
    # One outline for all the bars, since a patch for each date is slow.
    sides = np.stack([bars.centres - bars.thickness / 2, bars.centres + bars.thickness / 2], axis=1)
    inside = np.tile([0, 1, 1, 0], len(bars.centres))
    low = inside * np.repeat(bars.start, 4)
    high = inside * np.repeat(bars.end, 4)
    return [axes.fill_between(np.repeat(sides, 2), low, high, fc=bars.colour, hatch=hatch, ec="white", lw=0)]
