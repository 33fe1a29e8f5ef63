"""Arranging a labelled result: which dimension goes across, which makes panels, and which colours."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ..analysis import BANDS, quantile_levels, statistic_labels, summarize
from ..core import Labelled, require_count, unknown_name
from ..errors import RequestError
from . import _marks
from ._sketch import Entry, Guide, Layout, Panel, Sketch, names_width, nth_colour, wrapped

TIME = ("date", "horizon", "lag", "origin")
SPREAD = ("statistic", "band", "draw")
_CROWDED = 150  # panels, beyond which only the observables are drawn
_MOST_PANELS = 450
_MOST_COLOURS = 36
_TITLES = {"response": "Responses to shocks of one standard deviation", "contribution": "Historical decomposition"}


def sketch_result(
    result: Labelled, title: str | None = None, columns: int | None = None, by: str | Sequence[str] | None = None
) -> Sketch:
    return _Drawing(result, title, columns, by).sketch()


def default_title(result: Labelled) -> str:
    title = _TITLES.get(result.name, result.name[:1].upper() + result.name[1:])
    return title + f": {', '.join(result.captions.selected)}" * bool(result.captions.selected)


class _Drawing:
    def __init__(
        self, result: Labelled, title: str | None, columns: int | None, by: str | Sequence[str] | None
    ) -> None:
        self.result = result.like(np.asarray(result.values, dtype=float), result.coords, result.chart)
        self.long_names = dict(result.captions.long_names)
        self.columns = columns and require_count("columns", columns)
        self.spread = next((dim for dim in SPREAD if dim in result.dims and len(result.dims) > 1), None)
        self.stacked = result.chart == "stack" and "shock" in result.dims and len(set(result.dims) - {self.spread}) > 1
        free = [dim for dim in result.dims if dim != self.spread and not (self.stacked and dim == "shock")]
        self.across = next((dim for dim in TIME if dim in free), free[0])
        self.in_rows = self.across not in TIME and isinstance(result.coords[self.across][0], str)
        rest = [dim for dim in free if dim != self.across]
        self.by = rest if by is None else [by] if isinstance(by, str) else list(by)
        for dim in set(self.by) - set(rest):
            raise unknown_name("dimension for panels", dim, rest)
        coloured = [dim for dim in rest if dim not in self.by]
        if len(coloured) > (not self.stacked and not self.in_rows):
            raise RequestError(
                f"This chart has no way to show {coloured[-1]!r}. Add it to `by`, or pick one with `sel`."
            )
        self.coloured = "shock" if self.stacked else next(iter(coloured), None)
        self.title = title or default_title(result)
        picked = [text.removeprefix("shock ") for text in result.captions.selected if text.startswith("shock ")]
        shocks = result.coords.get("shock", picked)
        self._only_shock = shocks[0] if len(shocks) == 1 else None
        self._simplify(explain=title is None)

    def _simplify(self, explain: bool) -> None:
        result = self.result
        remarks = []
        if self.spread == "draw" and (self.stacked or self.in_rows or self.coloured):
            levels = quantile_levels(BANDS)
            coords = result.coords
            values = summarize(np.moveaxis(result.values, result.dims.index("draw"), 0), levels)
            del coords["draw"]
            result = result.like(values, {"statistic": tuple(statistic_labels(levels))} | coords, result.chart)
            self.spread = "statistic"
        if self.stacked and self.spread:
            labels = result.coords[self.spread]
            shown = "mean" if "mean" in labels else labels[0]
            result = result.sel(**{self.spread: shown})
            self.spread = None
            remarks.append(str(shown))
        if self.stacked and "steady state" in (parts := result.coords["shock"]) and len(parts) > 1:
            result = result.sel(shock=[name for name in parts if name != "steady state"])
            remarks.append("deviations from the steady state")
        if "shock" in self.by and len(result.coords["shock"]) == 1 and len(self.by) > 1:
            remarks.append(self._name("shock", result.coords["shock"][0]))
            result = result.sum("shock")
            self.by = [dim for dim in self.by if dim != "shock"]
        names = result.coords.get("variable", ())
        observed = [name for name in result.captions.observables if name in names]
        limit = _CROWDED if len(self.by) > 1 else 30
        if self._count(result) > limit and "variable" in self.by and 0 < len(observed) < len(names):
            result = result.sel(**{dim: observed for dim in ("variable", "other") if result.coords.get(dim) == names})
            remarks.append("observables only")
        if self._count(result) > _MOST_PANELS or len(result.coords.get(self.coloured or "", ())) > _MOST_COLOURS:
            raise RequestError(
                f"{result.heading()} is too much for one chart. Pick a part with `sel`, or group shocks."
            )
        self.result = result
        self.title += f" ({'; '.join(remarks)})" if remarks and (explain or "observables only" in remarks) else ""

    def _count(self, result: Labelled) -> int:
        return math.prod(len(result.coords[dim]) for dim in self.by)

    def _name(self, dim: str, label: Hashable) -> str:
        if not isinstance(label, str):
            return f"{dim} {label}"
        if dim == "shock":  # a shock often has the name of the variable that it moves
            return self.long_names.get(f"e.{label}") or self.long_names.get(label, label)
        return self.long_names.get(label, label.replace("_", " ") if dim == "moment" else label)

    def _parts(self) -> Iterator[tuple[list[str], np.ndarray]]:
        """Each panel's names, and its values by colour, spread and position."""
        order = [*self.by, self.coloured, self.spread, self.across]
        values = np.transpose(self.result.values, [self.result.dims.index(dim) for dim in order if dim])
        values = np.expand_dims(values, [i for i, dim in enumerate(order) if not dim])
        coords = self.result.coords
        for index in itertools.product(*(range(len(coords[dim])) for dim in self.by)):
            yield [self._name(dim, coords[dim][i]) for dim, i in zip(self.by, index, strict=True)], values[index]

    def sketch(self) -> Sketch:
        coords = self.result.coords
        count = self._count(self.result)
        sizes = [len(coords[dim]) for dim in self.by]
        as_table = len(sizes) == 2 and min(sizes) > 1 and not self.columns and not self.in_rows
        colours = [self._name(self.coloured, label) for label in coords[self.coloured]] if self.coloured else []
        spreads = [str(label) for label in coords[self.spread]] if self.spread else ["mean"]
        legend = colours or ["90% band "] * (len(_marks.band_pairs(spreads)) + 2) * (self.spread in SPREAD[:2])
        legend = legend + sorted({f"{spell.constraint} binds" for spell in self.result.captions.spells})
        legend = legend + ["total"] * (self.stacked and self.across == "date")
        rows = [self._name(self.across, label) for label in coords[self.across]]
        columns, size = self._grid(sizes, as_table, len(rows))
        left = 0.3 + names_width(rows) if self.in_rows else 0.95 if as_table else 0.7
        layout = Layout(count, min(self.columns or columns, count), size, legend, left)
        panels = [Panel() for _ in range(count)]
        labels = list(itertools.product(*(coords[dim] for dim in self.by)))
        shades: dict[str, Entry] = {}
        for i, (panel, (names, values)) in enumerate(zip(panels, self._parts(), strict=True)):
            entries = self._fill(panel, values, colours, spreads)
            shades |= self._shade(panel, dict(zip(self.by, labels[i], strict=True)))
            if self.in_rows:
                _marks.name_rows(panel, rows, i % layout.columns == 0, np.isnan(values).all(axis=(0, 1)))
            if as_table and i % layout.columns == 0:
                panel.y_label = wrapped(names[0], 16)
            if not as_table or i < layout.columns:
                panel.title = wrapped(names[1] if as_table else ", ".join(names), int(size[0] * 15))
        x_label = "" if self.in_rows or self.across == "date" else self.across
        return Sketch(self.title, layout, panels, [*entries, *shades.values()], x_label)

    def _shade(self, panel: Panel, own: dict[str, Hashable]) -> dict[str, Entry]:
        """Shade the periods in which each constraint binds, in the panel with the labels `own`."""
        captions, labels = self.result.captions, self.result.coords[self.across]
        constraints = list(dict.fromkeys(spell.constraint for spell in captions.spells))
        entries = {}
        for constraint, shock, periods in captions.spells if self.across in TIME else ():
            binds = np.array([label in periods for label in labels])
            if binds.any() and (shock is None or shock == own.get("shock", self._only_shock)):
                colour = nth_colour(3 + constraints.index(constraint))
                entries[constraint] = Entry(_marks.shade(panel, labels, binds, colour), f"{constraint} binds")
        return entries

    def _grid(self, sizes: list[int], as_table: bool, rows: int) -> tuple[int, tuple[float, float]]:
        """The number of panels in a row, and each one's width and height in inches."""
        count = math.prod(sizes)
        if self.in_rows:
            return min(count, 5), (5.5 if count == 1 else 1.8, max(0.2 * rows, 1.1))
        if count == 1:
            return 1, (7, 2.8) if self.stacked else (5.5, 3)
        if self.stacked:
            return (2, (4.4, 1.8)) if self.across == "date" else (min(count, 4), (2.1, 1.5))
        if as_table:
            return sizes[1], (1.25, 0.95) if count > 20 else (2.1, 1.05)
        return min(math.ceil(count**0.5), 4 if count < 40 else 6), (2.6, 1.6)

    def _fill(self, panel: Panel, values: np.ndarray, colours: list[str], spreads: Sequence[str]) -> list[Entry]:
        labels = self.result.coords[self.across]
        # Two labels may share a long name, and must still be two series.
        colours = [name + " " * colours[:i].count(name) for i, name in enumerate(colours)]
        by_colour = dict(zip(colours or [""], values[:, 0], strict=True))
        by_spread = dict(zip(spreads, values[0], strict=True))
        if self.in_rows:
            return _marks.stack_across(panel, by_colour) if self.stacked else _marks.dots(panel, by_spread)
        if self.stacked and self.across != "date":
            return _marks.stack(panel, _marks.place_evenly(panel, labels, 8), by_colour, None)
        x = _marks.place(panel, labels)
        if self.stacked:
            entries = _marks.stack(panel, x, by_colour, "total")
        elif self.spread == "draw":
            entries = _marks.paths(panel, x, values[0])
        elif not self.spread:
            entries = _marks.lines(panel, x, by_colour)
        elif not colours:
            entries = _marks.fan(panel, x, by_spread) or _marks.lines(panel, x, by_spread)
        else:
            fans = [
                _marks.fan(panel, x, dict(zip(spreads, layers, strict=True)), nth_colour(i))
                for i, layers in enumerate(values)
            ]
            entries = [Entry(fan[0].mark, name) for fan, name in zip(fans, colours, strict=True) if fan]
        if (last := self.result.captions.last_observed) in labels[:-1] and self.across == "date":
            end = Guide(x[labels.index(last)], vertical=True, width=0.8, dash=":")
            entries.append(Entry(panel.add(end), "end of the data"))
        _marks.zero_line(panel)
        return entries
