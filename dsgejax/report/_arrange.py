"""Arranging a labelled result: which dimension goes across, which makes panels, and which colours."""

import itertools
import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from ..core import Labelled, require_count, unknown_name
from ..errors import RequestError
from . import _marks
from ._sketch import (
    MAIN,
    Entry,
    Guide,
    Layout,
    Panel,
    Pen,
    Sketch,
    case_pen,
    names_width,
    nth_colour,
    nth_dash,
    ordered_pens,
    wrapped,
)

TIME = ("date", "horizon", "lag", "origin", "iteration")
SPREAD = ("statistic", "band", "draw")
_CROWDED = 150  # panels, beyond which only the observables are drawn
_MOST_PANELS = 450
_MOST_COLOURS = 36
_TITLES = {"response": "Responses to shocks of one standard deviation", "contribution": "Historical decomposition"}


def sketch_result(
    result: Labelled,
    title: str | None = None,
    columns: int | None = None,
    by: str | Sequence[str] | None = None,
    in_one_panel: bool = False,
) -> Sketch:
    drawing = _Drawing(result, title, columns, by)
    several = [dim for dim in drawing.by if len(result.coords[dim]) > 1]
    if in_one_panel and by is None and len(several) == 1 and not drawing.coloured:
        drawing = _Drawing(result, title, columns, [dim for dim in result.dims if dim in drawing.singles])
    return drawing.sketch()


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
        compared = [dim for dim in free if dim in result.captions.compared]
        swept = [dim for dim in compared if not any(isinstance(label, str) for label in result.coords[dim])]
        self.across = next(
            dim for dim in (*TIME, *swept, *(dim for dim in free if dim not in compared), *free) if dim in free
        )
        self.in_rows = self.across not in TIME and isinstance(result.coords[self.across][0], str)
        rest = [dim for dim in free if dim != self.across]
        self.singles = [dim for dim in rest if len(result.coords[dim]) == 1]
        overlaid = [] if self.stacked else [dim for dim in compared if dim in rest][:1]
        self.by = (
            [dim for dim in rest if dim not in overlaid] if by is None else [by] if isinstance(by, str) else list(by)
        )
        for dim in set(self.by) - set(rest):
            raise unknown_name("dimension for panels", dim, rest)
        coloured = [dim for dim in rest if dim not in self.by]
        if len(coloured) > (not self.stacked):
            raise RequestError(
                f"This chart has no way to show {coloured[-1]!r}. Add it to `by`, or pick one with `sel`."
            )
        self.coloured = "shock" if self.stacked else next(iter(coloured), None)
        self.compares = self.coloured in compared
        self.title = title or default_title(result)
        picked = [text.removeprefix("shock ") for text in result.captions.selected if text.startswith("shock ")]
        shocks = result.coords.get("shock", picked)
        self._only_shock = shocks[0] if len(shocks) == 1 else None
        self._simplify(explain=title is None)

    def _simplify(self, explain: bool) -> None:
        result = self.result
        remarks = []
        if self.spread == "draw" and (self.stacked or self.in_rows or self.coloured):
            result = result.bands()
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
            text = f"{label:.6g}" if isinstance(label, float) else str(label)
            return f"{dim}{' =' * (dim in self.result.captions.compared)} {text}"
        if dim in self.result.captions.compared:
            return label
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
        legend = legend + ["90% band"] * bool(colours and _marks.band_pairs(spreads))
        legend = legend + sorted({f"{spell.constraint} binds" for spell in self.result.captions.spells})
        legend = legend + ["total"] * (self.stacked and self.across == "date")
        rows = [self._name(self.across, label) for label in coords[self.across]]
        columns, size = self._grid(sizes, as_table, len(rows) * (1 if self.stacked else max(0.6 * len(colours), 1)))
        left = 0.3 + names_width(rows) if self.in_rows else 0.95 if as_table else 0.7
        layout = Layout(count, min(self.columns or columns, count), size, legend, left)
        panels = [Panel() for _ in range(count)]
        labels = list(itertools.product(*(coords[dim] for dim in self.by)))
        entries: dict[str, Entry] = {}
        shades: dict[str, Entry] = {}
        for i, (panel, (names, values)) in enumerate(zip(panels, self._parts(), strict=True)):
            entries |= {entry.label: entry for entry in self._fill(panel, values, colours, spreads)}
            shades |= self._shade(panel, dict(zip(self.by, labels[i], strict=True)))
            if self.in_rows:
                _marks.name_rows(panel, rows, i % layout.columns == 0, np.isnan(values).all(axis=(0, 1)))
            if as_table and i % layout.columns == 0:
                panel.y_label = wrapped(names[0], 16)
            if not as_table or i < layout.columns:
                panel.title = wrapped(names[1] if as_table else ", ".join(names), int(size[0] * 15))
        x_label = "" if self.in_rows or self.across == "date" else self.across
        ordered = sorted(entries.values(), key=lambda entry: entry.label not in colours and self.compares)
        return Sketch(self.title, layout, panels, [*ordered, *shades.values()], x_label)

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

    def _grid(self, sizes: list[int], as_table: bool, rows: float) -> tuple[int, tuple[float, float]]:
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
        return min(3 if count == 3 else math.ceil(count**0.5), 4 if count < 40 else 6), (2.6, 1.6)

    def _fill(self, panel: Panel, values: np.ndarray, colours: list[str], spreads: Sequence[str]) -> list[Entry]:
        labels = self.result.coords[self.across]
        # Two labels may share a long name, and must still be two series.
        colours = [name + " " * colours[:i].count(name) for i, name in enumerate(colours)]
        by_colour = dict(zip(colours or [""], values[:, 0], strict=True))
        by_spread = dict(zip(spreads, values[0], strict=True))
        cases = {name: dict(zip(spreads, layers, strict=True)) for name, layers in zip(colours, values, strict=False)}
        if self.in_rows and colours and not self.stacked:
            return _marks.rows_of_cases(panel, cases, self._pens(len(colours)))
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
            entries = _marks.lines(panel, x, by_colour, self._pens(len(by_colour)))
        elif not colours:
            entries = _marks.fan(panel, x, by_spread) or _marks.lines(panel, x, by_spread, _pens_of(len(spreads)))
        else:
            entries = _marks.fans(panel, x, cases, self._pens(len(colours)))
        if (last := self.result.captions.last_observed) in labels[:-1] and self.across == "date":
            end = Guide(x[labels.index(last)], vertical=True, width=0.8, dash=":")
            entries.append(Entry(panel.add(end), "end of the data"))
        _marks.zero_line(panel)
        return entries

    def _pens(self, count: int) -> list[Pen]:
        if not self.compares:
            return _pens_of(count)
        assert self.coloured
        is_ordered = count > 4 and not any(isinstance(label, str) for label in self.result.coords[self.coloured])
        return ordered_pens(count) if is_ordered else [case_pen(i) for i in range(count)]


def _pens_of(count: int) -> list[Pen]:
    return [Pen(nth_colour(i) if count > 1 else MAIN, nth_dash(i)) for i in range(count)]
