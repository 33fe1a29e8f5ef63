"""The result of sampling."""

import html
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..analysis import Draws
from ..core import Device, Names, OwnAxes, later, short
from ..model import Model
from ..solution import Solution, solve
from . import _arviz, _convergence, _diagnostics
from ._groups import computed_groups
from ._problem import Problem
from ._settings import FitSettings

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure


class Fit(Draws):
    """Draws from a posterior. Every analysis takes it in place of a solution, and then gives bands.

    Attributes:
        model, data: what was estimated, and on what.
        params: the draws of each estimated parameter, chain after chain.
        values: the same draws as one array, by chain, draw and parameter.
        statistics: the sampler's, under ArviZ's names, each by chain and draw.
        settings: the sampler's options, and facts about the run.
        notes: what was noticed about the model and the data.
        problem: the likelihood and priors, where `data` cannot give them again, as for matched responses; else None.
    """

    data: "pd.DataFrame | None"

    def __init__(
        self,
        model: Model,
        data: "pd.DataFrame | None",
        values: np.ndarray,
        statistics: Mapping[str, np.ndarray],
        settings: FitSettings,
        notes: Sequence[str] = (),
        problem: Problem | None = None,
    ) -> None:
        super().__init__(model, dict(zip(model.priors, np.moveaxis(values, -1, 0), strict=True)), data)
        self.values = values
        self.statistics = dict(statistics)
        self.settings: FitSettings = {**settings}
        self.notes = list(notes)
        self.problem = problem

    @property
    def mean(self) -> dict[str, float]:
        """The posterior mean of each estimated parameter."""
        return {name: float(values.mean()) for name, values in self.params.items()}

    @property
    def solution(self) -> Solution:
        """The model solved at the posterior mean."""
        return solve(self.model, self.mean, order=self.model.sample.order)

    @cached_property
    def trace(self) -> _arviz.Trace:
        """The draws, sampler statistics and data, as the installed ArviZ takes them."""
        return _arviz.as_trace(self.groups())

    def to_arviz(
        self,
        *,
        log_likelihood: bool = False,
        posterior_predictive: bool = False,
        prior: bool | int = False,
        seed: int = 0,
        device: Device | None = None,
    ) -> _arviz.Trace:
        """`trace` with the groups that take computing, for ArviZ 0.23 or 1.

        Args:
            log_likelihood: whether to add each date's log density given the dates before it, for `az.loo` and
                `az.compare`. Leaving a date out then drops its term, while later terms still condition on it.
            posterior_predictive: whether to add for each draw a whole simulated sample, with the data's dates and gaps.
            prior: whether to add the groups prior and prior_predictive, or how many draws they have in place of 1,000.
                As in `sample_prior`, only draws with a unique stable solution are kept.
            seed: the same seed gives the same draws.
            device: how draws are spread, and their memory budget.

        Returns:
            An `InferenceData` or a `DataTree`, whichever the installed ArviZ takes.
        """
        more = computed_groups(self, len(self.values), log_likelihood, posterior_predictive, prior, seed, device)
        return _arviz.as_trace(self.groups() | more)

    def to_latex(self, parameters: Names | Mapping[str, Names] | None = None, caption: str | None = None) -> str:
        """Priors against posteriors, as journals print them. `dj.posterior_table` has more options.

        Args:
            parameters: which ones; by default all. A dict of them gives headed groups.
            caption: with it, the `tabular` is put in a `table`.

        Returns:
            LaTeX that needs the package booktabs.
        """
        return later.report.posterior_table(self, parameters).to_latex(caption)

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the draws and what to do about it; empty if they can be trusted."""
        return _diagnostics.complaints(self._summary, self.statistics, self.settings)

    @property
    def converged(self) -> bool:
        """Whether every R-hat is at most 1.01 and every bulk ESS at least 400."""
        table = self._summary
        return bool(((table["r_hat"] <= _diagnostics.MOST_R_HAT) & (table["ess_bulk"] >= _diagnostics.LEAST_ESS)).all())

    def summary(self) -> "pd.DataFrame":
        """The prior, the posterior with its equal-tailed 90% interval, and the diagnostics.

        Returns:
            A row a parameter, with the columns prior, prior_mean, prior_sd, mean, sd, 5%, 50%, 95%, mcse_mean,
            ess_bulk, ess_tail and r_hat.
        """
        return self._summary.copy()

    def verdict(self) -> str:
        """The state of the draws in plain words, followed by the warnings, remarks and notes.

        Returns:
            Text that opens with "Converged" only if there is no warning. It opens with "Doubtful" if R-hat and ESS
            pass but another check does not, and with "NOT converged" otherwise.
        """
        return "\n".join([*self._findings(), *self.notes])

    def _findings(self) -> list[str]:
        table = self._summary
        complaints = self.warnings
        chains, draws, _ = self.values.shape
        state = "NOT converged" if not self.converged else "Doubtful" if complaints else "Converged"
        opening = (
            f"{state}: {chains} chains of {draws} draws, R-hat at most {table['r_hat'].max():.3f}, "
            f"bulk ESS at least {table['ess_bulk'].min():.0f}."
        )
        remarks = _diagnostics.remarks(self.statistics, self.settings)
        return [opening, *complaints, *remarks]

    def plot(self, parameters: Sequence[str] | str | None = None, ax: OwnAxes = None) -> "Figure":
        """Draw priors against posteriors.

        Args:
            parameters: those to show; by default all that were estimated.
            ax: your own matplotlib axes, one for each parameter.

        Returns:
            A figure with a panel a parameter.
        """
        return later.report.plot_posterior(self, parameters, ax)

    def report(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write one self-contained HTML page on the posterior and what it implies.

        Args:
            path: the file to write.
            overwrite: whether it may replace one that exists.

        Returns:
            The path written.
        """
        return later.report.write_report(self, path, overwrite)

    def save(self, path: str | Path, *, overwrite: bool = False) -> Path:
        """Write a netCDF file that `dj.load_fit` and ArviZ open.

        Args:
            path: the file to write.
            overwrite: whether it may replace one that exists.

        Returns:
            The path written.
        """
        return later.storage.save_fit(self, path, overwrite)

    @cached_property
    def _summary(self) -> "pd.DataFrame":
        table = prior_table(self.model)
        rows = self.values.reshape(len(self), -1)
        table["mean"] = rows.mean(axis=0)
        table["sd"] = rows.std(axis=0, ddof=min(len(rows) - 1, 1))
        table[["5%", "50%", "95%"]] = np.quantile(rows, [0.05, 0.5, 0.95], axis=0).T
        measures = _convergence.mcse_mean, _convergence.ess_bulk, _convergence.ess_tail, _convergence.r_hat
        return table.assign(**{measure.__name__: measure(self.values) for measure in measures})

    def groups(self) -> dict[str, "xr.Dataset"]:
        """The contents of `trace`, without importing ArviZ.

        Returns:
            The groups posterior, sample_stats and, if there are data, observed_data.
        """
        import xarray as xr

        dims = ("chain", "draw")
        coords = {dim: np.arange(size) for dim, size in zip(dims, self.values.shape, strict=False)}
        draws = zip(_arviz.variable_names(self.params), np.moveaxis(self.values, -1, 0), strict=True)
        groups = {
            "posterior": xr.Dataset({name: (dims, values) for name, values in draws}, coords),
            "sample_stats": xr.Dataset({name: (dims, values) for name, values in self.statistics.items()}, coords),
        }
        if self.data is not None:
            series = zip(_arviz.variable_names(self.data.columns), self.data.to_numpy().T, strict=True)
            dates = {"date": np.array(list(map(str, self.data.index)))}
            groups["observed_data"] = xr.Dataset({name: ("date", values) for name, values in series}, dates)
        return groups

    def shown(self) -> "pd.DataFrame":
        """The summary as it is printed.

        Returns:
            A row a parameter, with fewer columns than `summary`, and ESS and R-hat as text.
        """
        table = self._summary.drop(columns=["50%", "mcse_mean", "ess_tail"])
        return table.assign(ess_bulk=table["ess_bulk"].map("{:.0f}".format), r_hat=table["r_hat"].map("{:.3f}".format))

    def text(self, notes: Sequence[str]) -> str:
        """The fit as it is printed.

        Args:
            notes: the lines to end with, in place of the fit's own notes.

        Returns:
            A heading, the table and the verdict.
        """
        table = self.shown().to_string(float_format=short)
        return "\n".join([f"Posterior of {self.model.name}", table, *self._findings(), *notes])

    def __repr__(self) -> str:
        return self.text(self.notes)

    def _repr_html_(self) -> str:
        verdict = "".join(f"<p>{html.escape(line)}</p>" for line in self.verdict().splitlines())
        return f"<b>Posterior of {html.escape(self.model.name)}</b>{self.shown().to_html(float_format=short)}{verdict}"


def prior_table(model: Model) -> "pd.DataFrame":
    """A row an estimated parameter: its prior's kind, mean and sd."""
    import pandas as pd

    rows = [
        (prior.kind, *((prior.mean, prior.sd) if prior.proper else (np.nan, np.nan))) for prior in model.priors.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(model.priors), name="parameter"), ["prior", "prior_mean", "prior_sd"])
