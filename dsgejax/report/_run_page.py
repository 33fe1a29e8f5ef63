"""The HTML report of a Dynare file's run."""

import itertools
from collections.abc import Iterator

import numpy as np

from .. import dynare
from ..core import Labelled, file_name
from ._arrange import sketch_result
from ._blocks import Block, Listing, Table, Text, encoded, image, render
from ._tables import to_csv, to_latex

_RESULTS_OF_A_PLACE = 6  # where a loop repeats a command
_PANELS_IN_A_CHART = 24
_PANELS_IN_A_PAGE = 600
_CELLS_IN_A_TABLE = 4000
_COLOURS = 20
_LINES_OF_OUTPUT = 2000


def run_page(results: dynare.Results) -> str:
    sections: dict[str, list[Block]] = {}
    totals: dict[str, int] = {}
    for result in results:
        totals[result.place] = totals.get(result.place, 0) + 1
    counts = dict.fromkeys(totals, 0)
    painter = _Painter()
    for result in results:
        counts[result.place] += 1
        count, total = counts[result.place], totals[result.place]
        if (count < _RESULTS_OF_A_PLACE or count == total) and (blocks := list(_blocks(result, painter))):
            turn = f", {count} of {total}" * (total > 1)
            sections[f"{result.command} (line {result.place.rpartition(' ')[2]}{turn})"] = blocks
    if results.notes:
        sections["What was skipped"] = [Text(note) for note in results.notes]
    return render("run.html.jinja", sections, results=results)


def _blocks(result: dynare.CommandResult, painter: "_Painter") -> Iterator[Block]:
    if result.command == dynare.PRINTED:
        if text := "\n".join(map(str, result.items[:_LINES_OF_OUTPUT])).strip("\n"):
            yield Listing(text)
        return
    for item in result.items:
        if isinstance(item, dynare.Table):
            yield _table(item)
        elif isinstance(item, dynare.Chart):
            yield from painter.charts(item)
        elif not item.is_warning:  # those stand at the top
            yield Text(item.text)
    if result.mode_check is not None:
        from ._posterior import sketch_mode_check

        yield image(sketch_mode_check(result.mode_check), "Mode check")
    if result.estimate is not None and hasattr(result.estimate, "verdict"):
        from ..inference import Fit
        from ._posterior import sketch_posterior

        assert isinstance(result.estimate, Fit)
        yield image(sketch_posterior(result.estimate), "Priors and posteriors")


def _table(item: dynare.Table) -> Block:
    if item.values.values.size > _CELLS_IN_A_TABLE:
        return Text(f"{item.title}: too large to show. List fewer variables after the command, or read the .mat file.")
    header, *rows = item.cells()
    files = encoded(to_csv(item.values)), encoded(to_latex(item.values, item.digits))
    return Table(header, rows, file_name(item.title.lower().replace(" ", "_")).partition(".")[0], *files, item.title)


class _Painter:
    """Cuts results into charts that can be read, and stops when the page is full."""

    def __init__(self) -> None:
        self._room = _PANELS_IN_A_PAGE

    def charts(self, chart: dynare.Chart) -> Iterator[Block]:
        for title, part in _parts(chart):
            if self._room <= 0:
                yield Text(
                    f"{title}, and what follows it: left out, as the page has {_PANELS_IN_A_PAGE} panels already."
                )
                return
            sketch = sketch_result(part, title, by=chart.by)
            self._room -= len(sketch.panels)
            yield image(sketch, title)


def _parts(chart: dynare.Chart) -> Iterator[tuple[str, Labelled]]:
    values = chart.values
    coords = values.coords
    if "variable" not in coords:
        across = values.dims[-1]
        yield from ((chart.title, values.sel(**{across: names})) for names in _batches(coords[across]))
    elif values.chart == "stack":
        yield from ((chart.title, _fewer_colours(values).sel(variable=names)) for names in _batches(coords["variable"]))
    elif "shock" in coords:
        long_names = dict(values.captions.long_names)
        for shock in coords["shock"]:
            own = values.sel(shock=shock)
            sizes = np.abs(np.nan_to_num(own.values)).reshape(-1, own.shape[-1]).max(axis=0)
            moving = list(itertools.compress(coords["variable"], sizes > 1e-10))
            title = f"{chart.title} to {long_names.get(shock, shock)}"
            yield from ((title, own.sel(variable=names)) for names in _batches(moving))
    else:
        yield from ((chart.title, values.sel(variable=names)) for names in _batches(coords["variable"]))


def _batches(labels: "tuple[str, ...] | list[str]") -> Iterator[list[str]]:
    return (list(labels[first : first + _PANELS_IN_A_CHART]) for first in range(0, len(labels), _PANELS_IN_A_CHART))


def _fewer_colours(stack: Labelled) -> Labelled:
    """The smallest parts are added up."""
    labels = stack.coords["shock"]
    if len(labels) <= _COLOURS:
        return stack
    scaled = np.abs(stack.values).sum(axis=0) / (np.abs(stack.values).sum(axis=(0, 2))[:, None] + 1e-300)
    kept = np.sort(np.argsort(-scaled.max(axis=0))[: _COLOURS - 1])
    rest = np.delete(stack.values, kept, axis=-1).sum(axis=-1, keepdims=True)
    coords = stack.coords | {"shock": (*(labels[place] for place in kept), "all others")}
    return stack.like(np.concatenate([stack.values[..., kept], rest], axis=-1), coords, "stack")
