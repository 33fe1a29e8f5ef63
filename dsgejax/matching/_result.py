"""The result of matching responses."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..analysis import Subject
from ..core import Captions, Device, Labelled, later, listing, short, unknown_name
from ..errors import RequestError
from ..inference import Fit, Likelihood, Problem, SamplerOptions, Settings, sample
from ..model import Model
from ..solution import Solution, solve
from ._distance import Aim, Layout
from ._evidence import BAND, Evidence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Match:
    """Minimum-distance estimates. Every analysis takes it in place of a solution.

    Attributes:
        model: with a prior on each estimated parameter, whose ends are its bounds.
        params: the estimates, by name.
        covariance: the sandwich, by parameter and other; NaN for the parameters in `on_bound` and `unidentified`.
        distance, distances: the least distance, and where each of the searches ended.
        degrees_of_freedom: the matched responses, less the parameters that they determine.
        weights: "diagonal", "full" or "identity".
        converged: whether the best search settled.
        on_bound, unidentified: the parameters that lie on a bound, and those for which other values fit as well.
        on_edge: whether the estimate lies on the edge of the region with a unique stable solution.
        held: parameters that were not estimated, since they move no matched response.
    """

    model: Model
    params: dict[str, float]
    covariance: Labelled
    distance: float
    distances: tuple[float, ...]
    degrees_of_freedom: int
    weights: str
    converged: bool
    on_edge: bool
    on_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    held: tuple[str, ...]
    _evidence: Evidence
    _fitted: np.ndarray
    _inside: np.ndarray
    _released: np.ndarray  # the covariance if no estimate is held at its bound

    @property
    def solution(self) -> Solution:
        """The model solved at the estimates."""
        return solve(self.model, self.params)

    @property
    def p_value(self) -> float:
        """Of the distance as chi-squared, which it is under full weights alone; otherwise NaN."""
        testable = self.weights == "full" and self.degrees_of_freedom > 0
        return float(chdtrc(self.degrees_of_freedom, self.distance)) if testable else np.nan

    @property
    def responses(self) -> Labelled:
        """The statistics "data" (the target), "estimate" (the model), and the ends of the target's 95% band."""
        evidence = self._evidence
        layers = {"data": evidence.values, "estimate": self._fitted}
        if evidence.band is not None:
            layers |= {f"{50 * (1 - BAND):g}%": evidence.band[0], f"{50 * (1 + BAND):g}%": evidence.band[1]}
        values = np.reshape(list(layers.values()), (-1, *map(len, evidence.axes)))
        result = Labelled(values, {"statistic": list(layers)} | evidence.axes._asdict(), "response")
        result.captions = Captions(tuple(self.model.labels.items()))
        return result

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the estimates or their standard errors."""
        evidence = self._evidence
        found = []
        if not self.converged:
            found.append(
                "The search did not converge. Pass `params` as `start` to go on, or estimate fewer parameters."
            )
        if self.on_edge:
            found.append(
                "The estimate lies on the edge of the region with a unique stable solution. Rounding it may cross "
                "that edge, and the standard errors ignore it."
            )
        if self.unidentified:
            found.append(
                f"The responses do not identify {listing(self.unidentified)}: other values fit as well. Fix some."
            )
        broken = evidence.imposed & (np.abs(self._fitted - evidence.values) > 1e-6 * np.abs(self._fitted).max())
        if broken.any():
            found.append(
                f"The model breaks {broken.sum()} of the target's assumptions, which are not matched: "
                f"{evidence.describe(entry := int(broken.argmax()))} is {self._fitted[entry]:.3g}, not "
                f"{evidence.values[entry]:.3g}. An information lag (`dj.Decision`) gives a zero on impact."
            )
        return found

    def summary(self, at_bound: str = "hold") -> pd.DataFrame:
        """The estimates in a table.

        Args:
            at_bound: "hold" gives an estimate on a bound no sd, and the others take it as known. "perturb" lets it
                move like any other, as in Lindé, Nessén and Söderström (2004). Its sd then tells how firmly the
                responses fix it, but gives no interval, since its distribution is cut off at the bound.

        Returns:
            A row a parameter: the estimate, its sd, its lower and upper bounds, and a note if it is on one or is
            not identified.
        """
        if at_bound not in ("hold", "perturb"):
            raise unknown_name("value of `at_bound`", at_bound, ("hold", "perturb"))
        covariance = self.covariance.values if at_bound == "hold" else self._released
        rows = []
        for (name, value), variance in zip(self.params.items(), np.diag(covariance), strict=True):
            prior = self.model.priors[name]
            note = f"on {'lower' if value - prior.lower < prior.upper - value else 'upper'} bound"
            note = note if name in self.on_bound else "not identified" if name in self.unidentified else ""
            if np.isnan(variance) and at_bound == "perturb" and self._evidence.covariance is not None:
                note = f"{note}, not identified" if name in self.on_bound else "not identified"
            rows.append((value, np.sqrt(np.abs(variance)), prior.lower, prior.upper, note))
        index = pd.Index(list(self.params), name="parameter")
        return pd.DataFrame(rows, index, ["estimate", "sd", "lower", "upper", "note"])

    def plot(self, *others: Subject, labels: Sequence[str] | None = None) -> "Figure":
        """The model against the target and its band.

        Args:
            others: matches, solutions or fits whose responses are drawn too.
            labels: a name for this match and for each of the others.

        Returns:
            A figure with a panel for each variable and shock.
        """
        return later.report.plot_match(self, others, labels)

    def posterior(
        self,
        *,
        chains: int = 4,
        draws: int | None = None,
        seed: int = 0,
        checkpoint: str | Path | None = None,
        progress: bool = True,
        device: Device | None = None,
        **options: Unpack[SamplerOptions],
    ) -> Fit:
        """Sample the model's priors times `exp(-distance / 2)`.

        A parameter that has bounds but no prior is uniform between them.

        Args:
            chains, draws, seed, checkpoint, progress, device, options: as in `estimate`.

        Returns:
            The draws with their diagnostics.

        Raises:
            RequestError: the weights are "identity", which measure no precision.
        """
        settings = Settings.of(chains=chains, draws=draws, seed=seed, **options)
        return sample(self._problem(seed), settings, checkpoint, progress, device)

    def _problem(self, seed: int) -> Problem:
        if self.weights == "identity":
            raise RequestError('A posterior needs weights that measure precision: "diagonal" or "full".')
        aim = Aim.of(self._evidence, self.weights)
        start = dict(zip(self.params, self._inside.tolist(), strict=True))
        numbers = np.append(aim.values, np.diag(aim.whitener))
        return Problem.of(self.model, Likelihood(Layout.of(self.model, self._evidence), aim), numbers, start, seed)

    def _heading(self) -> str:
        evidence = self._evidence
        return (
            f"{self.model.name} matched to {len(evidence.matched)} responses of {listing(evidence.axes.variable)} "
            f"to {listing(evidence.axes.shock)}"
        )

    def _remarks(self) -> list[str]:
        alike = np.isclose(self.distances, self.distance, rtol=1e-3, atol=1e-9).sum()
        test = "" if np.isnan(self.p_value) else f" (chi-squared({self.degrees_of_freedom}), p = {self.p_value:.3f})"
        lines = [
            f"Distance {self.distance:.6g} with {self.weights} weights{test}, reached from {alike} of "
            f"{len(self.distances)} starts."
        ]
        if self._evidence.covariance is None:
            lines.append("There are no standard errors, since the target came without its uncertainty.")
        elif not self._evidence.correlated:
            lines.append("The standard errors take the target's errors as uncorrelated, which a VAR's are not.")
        if self.held:
            lines.append(f"Not estimated, since they move no matched response: {listing(self.held)}.")
        return lines + self.warnings

    def __repr__(self) -> str:
        return "\n".join([self._heading(), self.summary().to_string(float_format=short), *self._remarks()])

    def _repr_html_(self) -> str:
        remarks = "".join(f"<p>{html.escape(line)}</p>" for line in self._remarks())
        return f"<b>{html.escape(self._heading())}</b>{self.summary().to_html(float_format=short)}{remarks}"
