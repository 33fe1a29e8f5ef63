"""The result of the method of moments."""

import html
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..core import Labelled, short
from ..inference import Fit, SamplingOptions, estimate
from ..model import Model
from ..solution import Solution, solve


@dataclass(frozen=True, repr=False, eq=False)
class MomentMatch:
    """Estimates by the method of moments. Every analysis takes it in place of a solution.

    Attributes:
        model: with a prior on each estimated parameter, whose ends are its bounds. Its likelihood is the normal
            density of the data's moments, so `estimate` and the batches take it.
        data: the observables.
        params: the estimates, by name.
        covariance: by parameter and other; NaN for those on a bound and those that are not identified.
        moments: by moment and "statistic": that of the data, that of the model, and the sd of the first.
        products: the terms of the data's moments, by period and moment; NaN where a factor is missing.
        jacobian: of the model's moments, by moment and parameter.
        weights: of the gaps, by moment and other.
        distance: the weighted sum of the squared gaps, with any penalty.
        j_statistic, degrees_of_freedom: of Hansen's test that the model could have given these moments.
        earlier: the stages before this one.
        warnings: reasons to doubt the estimates or their standard errors.
    """

    model: Model
    data: pd.DataFrame
    params: dict[str, float]
    covariance: Labelled
    moments: Labelled
    products: pd.DataFrame
    jacobian: Labelled
    weights: Labelled
    distance: float
    j_statistic: float
    degrees_of_freedom: int
    earlier: tuple["MomentMatch", ...]
    warnings: list[str]

    @property
    def solution(self) -> Solution:
        """The model solved at the estimates, to the order that was matched."""
        return solve(self.model, self.params, order=self.model.sample.order)

    @property
    def p_value(self) -> float:
        """Of the J statistic; NaN without spare moments."""
        return float(chdtrc(self.degrees_of_freedom, self.j_statistic)) if self.degrees_of_freedom else np.nan

    def summary(self) -> pd.DataFrame:
        """The estimates in a table.

        Returns:
            A row a parameter, with the columns estimate, sd, lower and upper.
        """
        priors = self.model.priors.values()
        columns = {"estimate": list(self.params.values()), "sd": np.sqrt(np.diag(self.covariance.values))}
        columns |= {"lower": [prior.lower for prior in priors], "upper": [prior.upper for prior in priors]}
        return pd.DataFrame(columns, pd.Index(list(self.params), name="parameter"))

    def posterior(self, progress: bool = True, **options: Unpack[SamplingOptions]) -> Fit:
        """The quasi-posterior of Chernozhukov and Hong (2003), under optimal weights and the model's priors.

        Args:
            progress, options: as in `estimate`.

        Returns:
            An ordinary fit.
        """
        return estimate(self.model, self.data, start=self.params, progress=progress, **options)

    def _findings(self) -> list[str]:
        test = f"J = {self.j_statistic:.4g} with {self.degrees_of_freedom} degrees of freedom, p = {self.p_value:.3g}."
        return [test if self.degrees_of_freedom else "There are no spare moments to test.", *self.warnings]

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format=short)
        return "\n".join([f"Method of moments for {self.model.name}", table, *self._findings()])

    def _repr_html_(self) -> str:
        findings = "".join(f"<p>{html.escape(line)}</p>" for line in self._findings())
        table = self.summary().to_html(float_format=short)
        return f"<b>Method of moments for {html.escape(self.model.name)}</b>{table}{findings}"
