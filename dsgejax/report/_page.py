"""The HTML report of a fit."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
import pandas as pd

from .. import __version__
from .._files import refuse_to_replace, write_atomically
from ..analysis._forecast import forecast
from ..analysis._history import historical_decomposition, smoothed_shocks
from ..analysis._predictive import predictive_check
from ..analysis._properties import irf, variance_decomposition
from ..errors import DsgeError, DsgeWarning
from ..inference import _arviz
from ..inference._fit import Fit, short
from ._figure import COLOURS, plain
from ._posterior import plot_predictions
from ._tables import as_frame, to_csv, to_latex

_DRAWS, _DIAGNOSED, _VARIABLES, _SHOCKS_IN_A_CHART = 320, 6, 16, 7
Block = dict[str, Any]


def write_report(fit: Fit, path: str | Path, overwrite: bool) -> Path:
    if not overwrite:
        refuse_to_replace(path, "pass `overwrite=True`")
    report = _Report(fit)
    sections = {"Posterior": report.posterior, "Sampler": report.sampler, "Responses": report.responses}
    sections |= {"Variance decomposition": report.variances}
    if fit.data is not None:
        sections |= {"Historical decomposition": report.history, "Fit to the data": report.fit_to_data}
        sections |= {"Forecast": report.forecast}
    template = jinja2.Template((Path(__file__).parent / "page.html.jinja").read_text("utf-8"), autoescape=True)
    with plt.ioff(), plt.rc_context({"axes.prop_cycle": plt.cycler(color=COLOURS)}):
        filled = {title: _blocks(section) for title, section in sections.items()}
    page = template.render(fit=fit, sections=filled, version=__version__, draws=len(report.draws))
    return write_atomically(path, page)


def _blocks(section: Callable[[], Iterator[Block]]) -> list[Block]:
    """A section that the model cannot fill says why, and the rest of the page is still written."""
    blocks: list[Block] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DsgeWarning)
        try:
            blocks.extend(section())
        except DsgeError as error:
            blocks.append({"warning": f"Left out: {error}"})
    return blocks + [{"warning": str(item.message)} for item in caught if item.category is DsgeWarning]


class _Report:
    def __init__(self, fit: Fit) -> None:
        self.fit, self.draws, model = fit, fit.thin(_DRAWS), fit.model
        structure = model._structure
        labels = zip(structure.observable_labels, structure.exists[-1, len(structure.columns) :], strict=True)
        self.variables = ([label for label, exists in labels if exists] or list(model.variables))[:_VARIABLES]
        self.groups = bool(model.shock_groups) and len(model.shocks) > 9

    def posterior(self) -> Iterator[Block]:
        yield _table("posterior", self.fit.summary(), self.fit._shown())
        yield _image(self.fit.plot(), "Priors and posteriors")

    def sampler(self) -> Iterator[Block]:
        fit = self.fit
        if fit._values.shape[1] < 20:
            yield {"text": "The chains are too short to plot."}
            return
        names = dict(zip(fit.params, _arviz.variable_names(fit.params), strict=True))
        worst = [names[name] for name in fit.summary()["ess_bulk"].sort_values().index[:_DIAGNOSED]]
        groups = fit._groups()
        groups["posterior"] = groups["posterior"][worst].rename({name: plain(name) for name in worst})
        captions = {
            "trace": f"The {len(worst)} parameters with the fewest effective draws. The chains should look alike.",
            "rank": "The ranks of each chain's draws among all of them should be uniform.",
            "energy": "The two distributions of energy should be about equally wide.",
        }
        for kind in list(captions)[: 3 if "energy" in fit._statistics else 2]:
            yield {"text": captions[kind]}
            try:
                figure = _arviz.figure(kind, _arviz.as_trace(groups), [plain(name) for name in worst])
            except (ValueError, ArithmeticError) as error:  # such as a chain that never moved
                yield {"warning": f"ArviZ cannot draw its {kind} plot of these draws: {error}"}
            else:
                yield _image(figure, f"ArviZ's {kind} plot")

    def responses(self) -> Iterator[Block]:
        result, shocks = irf(self.draws, 20, variables=self.variables), self.fit.model.shocks
        size = math.ceil(len(shocks) / math.ceil(len(shocks) / _SHOCKS_IN_A_CHART))
        for first in range(0, len(shocks), size):
            yield _image(result.sel(shock=shocks[first : first + size]).plot(), "Impulse responses")

    def variances(self) -> Iterator[Block]:
        shares = variance_decomposition(
            self.draws, (1, 4, 8, 20, math.inf), variables=self.variables, groups=self.groups
        )
        yield _image(shares.plot(title="Shares of the forecast-error variance"), "Variance decomposition")
        yield {"text": "The posterior mean of each share of the unconditional variance. A unit root has none."}
        yield _table("variance_decomposition", shares.sel(statistic="mean", horizon=math.inf))

    def history(self) -> Iterator[Block]:
        parts = historical_decomposition(self.draws, variables=self.variables, groups=self.groups, bands=())
        yield _image(parts.plot(), "Historical decomposition")
        yield _image(smoothed_shocks(self.draws, bands=0.9).plot(title="Smoothed shocks"), "Smoothed shocks")

    def fit_to_data(self) -> Iterator[Block]:
        yield _image(plot_predictions(self.draws), "Data and one-step predictions")
        check = predictive_check(self.draws).sel(moment=["mean", "sd", "autocorrelation"])
        yield _image(check.plot(title="The data's moments among those of simulated samples"), "Predictive check")

    def forecast(self) -> Iterator[Block]:
        result = forecast(self.draws, horizon=12, variables=self.variables, history=20)
        yield _image(result.plot(), "Forecast")
        yield {"text": "The mean forecast. The bands above cover parameters, states and future shocks."}
        yield _table("forecast", result.sel(statistic="mean", date=result.coords["date"][-12:]))


def _image(figure: Any, description: str) -> Block:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130)
    plt.close(figure)
    return {
        "image": _encoded(buffer.getvalue()),
        "description": description,
        "width": round(96 * figure.get_figwidth()),
    }


def _table(name: str, table: Any, shown: pd.DataFrame | None = None) -> Block:
    frame, digits = (as_frame(table), "{:z.3f}".format) if shown is None else (shown, short)
    rows = [
        [label, *(("" if math.isnan(cell) else digits(cell)) if isinstance(cell, float) else cell for cell in row)]
        for label, *row in frame.itertuples()
    ]
    files = {"csv": _encoded(to_csv(table).encode()), "tex": _encoded(to_latex(table).encode())}
    return {"header": [frame.index.name or "", *frame.columns], "rows": rows, "name": name, "files": files}


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()
