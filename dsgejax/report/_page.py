"""The HTML report of a fit."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cached_property
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from ..analysis import dsge_var_responses, irf, predictive_check, review, steady_state_bands, variance_decomposition
from ..core import BriefUse, Labelled, listing, refuse_to_replace, threads, write_atomically
from ..core.formulas import Statement
from ..errors import DsgeError, DsgeWarning
from ..inference import Fit, is_sampled_with_shocks, marginal_likelihood
from . import _findings
from ._arrange import sketch_result
from ._blocks import (
    PIXELS_AN_INCH,
    Block,
    Caution,
    Image,
    Mathematics,
    Points,
    Table,
    Text,
    encoded,
    image,
    render,
    table,
)
from ._chains import sketch_energy, sketch_ranks, sketch_traces
from ._equations import MOST_EQUATIONS, equations_as_html, glossary, glossary_as_html, label_of, statements, symbol_of
from ._mathml import as_mathml
from ._paper import prior_name
from ._posterior import sketch_posterior

_DRAWS = 320
_FRESH_DRAWS = 1000  # for the marginal likelihood
_HEADINGS = {"prior_mean": "prior mean", "prior_sd": "prior sd", "ess_bulk": "effective draws", "r_hat": "R-hat"}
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
        evidence = _blocks(report.evidence)  # while the background works
        filled = report.sections()
        summary = [*evidence, *_blocks(report.findings)]
    page = render("fit.html.jinja", filled, summary=summary, fit=fit, draws=len(report.draws))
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
        self._shares: Labelled | None = None
        # This one comes first, since it solves the draws for all the others.
        self._responses = background.submit(irf, self.draws, 20, variables=self.variables, device=self.device)
        if fit.data is not None:
            self._review = background.submit(
                review, self.draws, self.variables, self.groups, _FORECAST_HORIZON, _FORECAST_HISTORY, self.device
            )

    def sections(self) -> dict[str, list[Block]]:
        """Those that wait for the background are computed last."""
        behind = {"The model": _blocks(self.equations), "Sampler": _blocks(self.sampler)}
        filled = {
            "Posterior": _blocks(self.posterior),
            "Responses": _blocks(self.responses),
            "Variance decomposition": _blocks(self.variances),
        }
        behind = {"Steady state": _blocks(self.steady_state)} | behind
        if self.fit.data is None:
            return filled | behind
        check = _blocks(self.check)
        of_data = {
            "Historical decomposition": _blocks(self.history),
            "Fit to the data": _blocks(self.predictions) + check,
            "Forecast": _blocks(self.forecast),
        }
        return filled | of_data | behind

    @cached_property
    def _statements(self) -> list[Statement]:
        model = self.fit.model
        return statements(model) if len(model.equations) <= MOST_EQUATIONS else []

    def evidence(self) -> Iterator[Block]:
        if (
            self.fit.data is not None
            and is_sampled_with_shocks(self.fit.model)
            and self.fit.settings["sampler"] != "smc"
        ):
            yield Text("Beyond first order the marginal likelihood takes long. `dsgejax compare` gives it.")
            return
        found = marginal_likelihood(self.fit, draws=_FRESH_DRAWS, device=self.device)
        how = "SMC" if found.method == "smc" else "bridge sampling"
        yield Text(
            f"The log marginal likelihood is {found.value:.2f}, by {how}, with a Monte Carlo standard error "
            f"of {found.error:.2g}. It compares with that of another model on the same observations."
        )

    def findings(self) -> Iterator[Block]:
        points = list(_findings.on_parameters(self.fit))
        if self.fit.data is not None and self._review.exception() is None:
            points += _findings.on_predictions(self._review.result().predictions, self.fit.model.sample.presample)
        if points:
            yield Points(points)
        if self._shares is not None and (points := list(_findings.on_shocks(self.fit, self._shares))):
            yield Points(points, "The shocks with the largest shares of each variance:")

    def _described(self, block: Table, names: Sequence[str], texts: int = 0) -> Table:
        """The table with each row's symbol and long name, after its name and before `texts` other texts."""
        model = self.fit.model
        has_labels = any(label_of(model, name) for name in names)
        rows = [
            [name, as_mathml(symbol_of(model, name)), *[label_of(model, name)] * has_labels, *row[1:]]
            for name, row in zip(names, block.rows, strict=True)
        ]
        header = [block.header[0], "", *[""] * has_labels, *(_HEADINGS.get(str(key), key) for key in block.header[1:])]
        return block._replace(header=header, rows=rows, texts=2 + has_labels + texts)

    def posterior(self) -> Iterator[Block]:
        fit = self.fit
        shown = fit.shown().assign(prior=[prior_name(prior) for prior in fit.model.priors.values()])
        block = self._described(table("posterior", fit.summary(), shown), list(fit.params), texts=1)
        yield block._replace(tex=encoded(fit.to_latex()))
        yield image(sketch_posterior(fit), "Priors and posteriors")

    def steady_state(self) -> Iterator[Block]:
        frame = steady_state_bands(self.draws, self.device).to_pandas().T
        is_zero = (frame.abs() < 1e-12).all(axis=1)
        if self.fit.model.structure.has_drift:
            yield Text("The model drifts, so these are the levels before the first period.")
        if any(line.section == "Trends" for line in self._statements):
            yield Text("Here and in the charts, a variable that has a trend is divided by it.")
        if not is_zero.all():
            yield Text("The posterior mean of each level, and its 90% interval.")
            frame = frame.loc[~is_zero, ["mean", "5%", "95%"]]
            yield self._described(table("steady_state", frame, frame), list(frame.index))
        if is_zero.any():
            yield Text(f"Zero at every draw: {listing(is_zero.index[is_zero], 200)}.")

    def equations(self) -> Iterator[Block]:
        model = self.fit.model
        if not self._statements:
            yield Text(f"The {len(model.equations)} equations are too many to show. `model.to_latex()` gives them.")
        else:
            yield Mathematics(equations_as_html(self._statements))
        is_plain = "likelihood" not in self.fit.settings  # otherwise more counts than the first-order terms
        used = (model.used_parameters() if is_plain else set(model.parameters)) - model.priors.keys()
        if fixed := {name: value for name, value in model.parameters.items() if name in used}:
            frame = pd.DataFrame({"value": fixed}).rename_axis("parameter")
            block = self._described(table("calibrated", frame, frame.map("{:.6g}".format)), list(fixed))
            yield block._replace(caption="Calibrated parameters")
        if rows := [row for row in glossary(model) if row[1] not in model.parameters]:
            yield Mathematics(Markup("<p><b>Symbols</b></p>") + glossary_as_html(rows))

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
        if self.fit.model.sample.var:
            title = "Responses of the VAR"
            yield image(sketch_result(dsge_var_responses(self.draws, 20, device=self.device), title), title)

    def variances(self) -> Iterator[Block]:
        if self.fit.model.constraints or self.fit.model.sample.order > 1:
            yield Text("In a nonlinear model, variances do not add up by shock.")
            return
        shares = variance_decomposition(
            self.draws, (1, 4, 8, 20, math.inf), variables=self.variables, groups=self.groups, device=self.device
        )
        self._shares = shares.sel(statistic="mean")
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
