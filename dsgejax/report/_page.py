"""The HTML report of a fit."""

import base64
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import jinja2
import pandas as pd

from ..analysis import irf, predictive_check, review, variance_decomposition
from ..core import VERSION, BriefUse, Labelled, refuse_to_replace, short, threads, write_atomically
from ..errors import DsgeError, DsgeWarning
from ..inference import Fit
from ._arrange import sketch_result
from ._chains import sketch_energy, sketch_ranks, sketch_traces
from ._posterior import sketch_posterior
from ._sketch import Sketch
from ._svg import as_svg
from ._tables import as_frame, to_csv, to_latex

_DRAWS = 320
_DIAGNOSED = 6  # parameters whose chains are drawn
_VARIABLES = 16
_SHOCKS_IN_A_CHART = 7
_FORECAST_HORIZON = 12
_FORECAST_HISTORY = 20
_PIXELS_AN_INCH = 96


class _Text(NamedTuple):
    text: str


class _Warning(NamedTuple):
    warning: str


class _Image(NamedTuple):
    image: str
    description: str
    width: int


class _Table(NamedTuple):
    header: Sequence[object]
    rows: Sequence[Sequence[object]]
    name: str
    csv: str
    tex: str


Block = _Text | _Warning | _Image | _Table


def write_report(fit: Fit, path: str | Path, overwrite: bool) -> Path:
    if not overwrite:
        refuse_to_replace(path, "pass `overwrite=True`")
    with threads(1) as background:
        report = _Report(fit, background)
        template = jinja2.Template((Path(__file__).parent / "page.html.jinja").read_text("utf-8"), autoescape=True)
        filled = report.sections()
    page = template.render(fit=fit, sections=filled, version=VERSION, draws=len(report.draws))
    return write_atomically(path, page)


def _blocks(section: Callable[[], Iterator[Block]]) -> list[Block]:
    """A section that the model cannot fill says why, and the rest of the page is still written."""
    blocks: list[Block] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DsgeWarning)
        try:
            blocks.extend(section())
        except DsgeError as error:
            blocks.append(_Warning(f"Left out: {error}"))
    return blocks + [_Warning(str(item.message)) for item in caught if item.category is DsgeWarning]


class _Report:
    """XLA compiles and runs without Python's lock, so the longest analyses go on in the background."""

    def __init__(self, fit: Fit, background: Executor) -> None:
        self.fit = fit
        self.draws = fit.thin(_DRAWS)
        self.device = BriefUse()
        model = fit.model
        structure = model.structure
        labels = zip(structure.observable_labels, structure.exists[-1, len(structure.columns) :], strict=True)
        self.variables = ([label for label, exists in labels if exists] or list(model.variables))[:_VARIABLES]
        self.groups = bool(model.shock_groups) and len(model.shocks) > 9
        # This one comes first, since it solves the draws for all the others.
        self._responses = background.submit(irf, self.draws, 20, variables=self.variables, device=self.device)
        if fit.data is not None:
            self._review = background.submit(
                review, self.draws, self.variables, self.groups, _FORECAST_HORIZON, _FORECAST_HISTORY, self.device
            )

    def sections(self) -> dict[str, list[Block]]:
        filled = {
            "Posterior": _blocks(self.posterior),
            "Sampler": _blocks(self.sampler),
            "Responses": _blocks(self.responses),
            "Variance decomposition": _blocks(self.variances),
        }
        if self.fit.data is None:
            return filled
        check = _blocks(self.check)  # computed first, since the other sections wait for the background
        return filled | {
            "Historical decomposition": _blocks(self.history),
            "Fit to the data": _blocks(self.predictions) + check,
            "Forecast": _blocks(self.forecast),
        }

    def posterior(self) -> Iterator[Block]:
        yield _table("posterior", self.fit.summary(), self.fit.shown())
        yield _image(sketch_posterior(self.fit), "Priors and posteriors")

    def sampler(self) -> Iterator[Block]:
        fit = self.fit
        chains, draws, _ = fit.values.shape
        if draws < 20:
            yield _Text("The chains are too short to plot.")
            return
        names = fit.summary()["ess_bulk"].sort_values().index[:_DIAGNOSED]
        worst = {name: fit.params[name].reshape(chains, draws) for name in names}
        yield _Text(f"The {len(worst)} parameters with the fewest effective draws. The chains should look alike.")
        yield _image(sketch_traces(worst), "Trace plot")
        yield _Text("The ranks of each chain's draws among all of them should be uniform.")
        yield _image(sketch_ranks(worst), "Rank plot")
        if "energy" in fit.statistics:
            yield _Text("The two distributions of energy should be about equally wide.")
            yield _image(sketch_energy(fit.statistics["energy"]), "Energy plot")

    def responses(self) -> Iterator[Block]:
        result = self._responses.result()
        shocks = self.fit.model.shocks
        size = math.ceil(len(shocks) / math.ceil(len(shocks) / _SHOCKS_IN_A_CHART))
        for first in range(0, len(shocks), size):
            yield _image(sketch_result(result.sel(shock=shocks[first : first + size])), "Impulse responses")

    def variances(self) -> Iterator[Block]:
        shares = variance_decomposition(
            self.draws, (1, 4, 8, 20, math.inf), variables=self.variables, groups=self.groups, device=self.device
        )
        yield _image(sketch_result(shares, "Shares of the forecast-error variance"), "Variance decomposition")
        yield _Text("The posterior mean of each share of the unconditional variance. A unit root has none.")
        yield _table("variance_decomposition", shares.sel(statistic="mean", horizon=math.inf))

    def history(self) -> Iterator[Block]:
        found = self._review.result()
        yield _image(sketch_result(found.history), "Historical decomposition")
        yield _image(sketch_result(found.shocks, "Smoothed shocks"), "Smoothed shocks")

    def predictions(self) -> Iterator[Block]:
        from ._figure import figure_as_svg  # here, so that matplotlib loads while the review runs

        title = "Data and one-step predictions"
        sketch = sketch_result(self._review.result().predictions, title)
        yield _Image(_encoded(figure_as_svg(sketch)), title, round(_PIXELS_AN_INCH * sketch.layout.width))
        yield _Text(
            "The band covers the parameters, the states and the period's shocks. It should hold 90% of the data."
        )

    def check(self) -> Iterator[Block]:
        check = predictive_check(self.draws, device=self.device).sel(moment=["mean", "sd", "autocorrelation"])
        yield _image(sketch_result(check, "The data's moments among those of simulated samples"), "Predictive check")

    def forecast(self) -> Iterator[Block]:
        result = self._review.result().forecast
        yield _image(sketch_result(result), "Forecast")
        yield _Text("The mean forecast. The bands above cover parameters, states and future shocks.")
        yield _table("forecast", result.sel(statistic="mean", date=result.coords["date"][-_FORECAST_HORIZON:]))


def _image(sketch: Sketch, description: str) -> _Image:
    return _Image(_encoded(as_svg(sketch)), description, round(_PIXELS_AN_INCH * sketch.layout.width))


def _table(name: str, table: Labelled | pd.DataFrame, shown: pd.DataFrame | None = None) -> _Table:
    frame = as_frame(table) if shown is None else shown
    digits = "{:z.3f}".format if shown is None else short
    rows = [
        [label, *(("" if math.isnan(cell) else digits(cell)) if isinstance(cell, float) else cell for cell in row)]
        for label, *row in frame.itertuples()
    ]
    header = [frame.index.name or "", *frame.columns]
    return _Table(header, rows, name, _encoded(to_csv(table)), _encoded(to_latex(table)))


def _encoded(content: str) -> str:
    return base64.b64encode(content.encode()).decode()
