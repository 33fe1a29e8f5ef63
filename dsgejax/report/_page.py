"""The HTML report of a fit."""

import math
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from pathlib import Path

from ..analysis import irf, predictive_check, review, variance_decomposition
from ..core import BriefUse, refuse_to_replace, threads, write_atomically
from ..errors import DsgeError, DsgeWarning
from ..inference import Fit
from ._arrange import sketch_result
from ._blocks import PIXELS_AN_INCH, Block, Caution, Image, Text, encoded, image, render, table
from ._chains import sketch_energy, sketch_ranks, sketch_traces
from ._posterior import sketch_posterior

_DRAWS = 320
_DIAGNOSED = 6  # parameters whose chains are drawn
_VARIABLES = 16
_SHOCKS_IN_A_CHART = 7
_FORECAST_HORIZON = 12
_FORECAST_HISTORY = 20


def write_report(fit: Fit, path: str | Path, overwrite: bool) -> Path:
    if not overwrite:
        refuse_to_replace(path, "pass `overwrite=True`")
    with threads(1) as background:
        report = _Report(fit, background)
        filled = report.sections()
    page = render("fit.html.jinja", filled, fit=fit, draws=len(report.draws))
    return write_atomically(path, page)


def _blocks(section: Callable[[], Iterator[Block]]) -> list[Block]:
    """A section that the model cannot fill says why, and the rest of the page is still written."""
    blocks: list[Block] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DsgeWarning)
        try:
            blocks.extend(section())
        except DsgeError as error:
            blocks.append(Caution(f"Left out: {error}"))
    return blocks + [Caution(str(item.message)) for item in caught if item.category is DsgeWarning]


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
        yield table("posterior", self.fit.summary(), self.fit.shown())
        yield image(sketch_posterior(self.fit), "Priors and posteriors")

    def sampler(self) -> Iterator[Block]:
        fit = self.fit
        chains, draws, _ = fit.values.shape
        if draws < 20:
            yield Text("The chains are too short to plot.")
            return
        names = fit.summary()["ess_bulk"].sort_values().index[:_DIAGNOSED]
        worst = {name: fit.params[name].reshape(chains, draws) for name in names}
        yield Text(f"The {len(worst)} parameters with the fewest effective draws. The chains should look alike.")
        yield image(sketch_traces(worst), "Trace plot")
        yield Text("The ranks of each chain's draws among all of them should be uniform.")
        yield image(sketch_ranks(worst), "Rank plot")
        if "energy" in fit.statistics:
            yield Text("The two distributions of energy should be about equally wide.")
            yield image(sketch_energy(fit.statistics["energy"]), "Energy plot")

    def responses(self) -> Iterator[Block]:
        result = self._responses.result()
        shocks = self.fit.model.shocks
        size = math.ceil(len(shocks) / math.ceil(len(shocks) / _SHOCKS_IN_A_CHART))
        for first in range(0, len(shocks), size):
            yield image(sketch_result(result.sel(shock=shocks[first : first + size])), "Impulse responses")

    def variances(self) -> Iterator[Block]:
        shares = variance_decomposition(
            self.draws, (1, 4, 8, 20, math.inf), variables=self.variables, groups=self.groups, device=self.device
        )
        yield image(sketch_result(shares, "Shares of the forecast-error variance"), "Variance decomposition")
        yield Text("The posterior mean of each share of the unconditional variance. A unit root has none.")
        yield table("variance_decomposition", shares.sel(statistic="mean", horizon=math.inf))

    def history(self) -> Iterator[Block]:
        found = self._review.result()
        yield image(sketch_result(found.history), "Historical decomposition")
        yield image(sketch_result(found.shocks, "Smoothed shocks"), "Smoothed shocks")

    def predictions(self) -> Iterator[Block]:
        from ._figure import figure_as_svg  # here, so that matplotlib loads while the review runs

        title = "Data and one-step predictions"
        sketch = sketch_result(self._review.result().predictions, title)
        yield Image(encoded(figure_as_svg(sketch)), title, round(PIXELS_AN_INCH * sketch.layout.width))
        yield Text(
            "The band covers the parameters, the states and the period's shocks. It should hold 90% of the data."
        )

    def check(self) -> Iterator[Block]:
        check = predictive_check(self.draws, device=self.device).sel(moment=["mean", "sd", "autocorrelation"])
        yield image(sketch_result(check, "The data's moments among those of simulated samples"), "Predictive check")

    def forecast(self) -> Iterator[Block]:
        result = self._review.result().forecast
        yield image(sketch_result(result), "Forecast")
        yield Text("The mean forecast. The bands above cover parameters, states and future shocks.")
        yield table("forecast", result.sel(statistic="mean", date=result.coords["date"][-_FORECAST_HORIZON:]))
