"""A grid of panels in the house style."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Paul Tol's muted scheme, which colour-blind readers can tell apart; beyond it, hatches and dashes take over.
COLOURS = ("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499")
MAIN, CONTRAST, GREY = "#004488", "#BB5566", "#777777"
SMALL = 8
_HATCHES = (None, "////", "....", "xxxx")
_DASHES = ("-", "--", ":", "-.")
_LEGEND_ROW, _LEGEND_CHARACTER = 0.2, 0.068


class Chart(Figure):
    def png(self, dpi: int = 110) -> bytes:
        """The picture. The figure is closed, though it can still be saved."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=dpi)
        plt.close(self)
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        # Closing it keeps a notebook from showing the value of a cell a second time as an open figure.
        from IPython.display import Image, display

        display(Image(self.png()))


def plain(text: Any, width: int = 0) -> str:
    """Text that matplotlib will not read as mathematics, on at most two lines of `width`."""
    text = " ".join(str(text).split())
    return ("\n".join(textwrap.wrap(text, width, max_lines=2, placeholder="…")) if width else text).replace("$", r"\$")


def fill_style(index: int) -> dict[str, Any]:
    hatch = _HATCHES[index // len(COLOURS) % len(_HATCHES)]
    return {"facecolor": COLOURS[index % len(COLOURS)], "hatch": hatch, "edgecolor": "white", "linewidth": 0}


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)]}


class Panels:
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
        self.columns, rows = columns, -(-count // columns)
        gap_across, gap_down, top = gap, 0.72 if size[1] > 1.05 else 0.3, 0.85
        self.width = max(left + columns * (size[0] + gap_across) - gap_across + 0.25, 4.5)
        entry = 0.6 + _LEGEND_CHARACTER * min(max(map(len, legend), default=0), 45)
        self._legend_columns = max(min(int(self.width / entry), len(legend)), 1)
        bottom = 0.55 + (_LEGEND_ROW * -(-len(legend) // self._legend_columns) + 0.15) * bool(legend)
        self.height = top + rows * (size[1] + gap_down) - gap_down + bottom
        self.figure: Any = plt.figure(figsize=(self.width, self.height), FigureClass=Chart, layout="none")
        self.axes: list[Axes] = []
        for i in range(count):
            x = left + i % columns * (size[0] + gap_across)
            y = self.height - top - i // columns * (size[1] + gap_down) - size[1]
            wide = size[0] if columns > 1 else self.width - left - 0.25
            axes = self.figure.add_axes((x / self.width, y / self.height, wide / self.width, size[1] / self.height))
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=SMALL - 1, length=2, pad=2)
            axes.yaxis.set_major_locator(MaxNLocator(3 if size[1] < 1.5 else 5))
            axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            axes.yaxis.get_offset_text().set_fontsize(SMALL - 2)
            self.axes.append(axes)

    def finish(self, title: str, across: str = "", entries: Sequence[tuple[Any, str]] = ()) -> Chart:
        heading = plain(title, int(self.width * 11))
        self.figure.suptitle(heading, x=0.15 / self.width, y=1 - 0.1 / self.height, ha="left", size=SMALL + 3)
        for axes in self.axes[-self.columns :] if across else ():
            axes.set_xlabel(plain(across), size=SMALL)
        if entries:
            handles, labels = [handle for handle, _ in entries], [" " + plain(label, 45) for _, label in entries]
            self.figure.legend(
                handles, labels, loc="lower center", ncols=self._legend_columns, frameon=False, fontsize=SMALL
            )
        return self.figure
