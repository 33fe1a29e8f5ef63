"""Which parameters the observables can tell apart, and how precisely."""

import html
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..analysis import Request, Subject
from ..core import Labelled, Names, choose, listing, require_count
from ..errors import DsgeWarning, LikelihoodError, RequestError
from ..filtering import observe
from ..solution import Solution
from ._information import Process, information, linearized_process, moment_slopes, observed_system
from ._outcome import point_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Exact derivatives leave a flat direction near 1e-14, far below even a very weak one.
_FLAT = 1e-9
_INVOLVED = 1e-5
_USUAL_PERIODS = 100


class _Regime(NamedTuple):
    """One regime's part of the sample."""

    process: Process
    changes: Process
    """Its derivative by each parameter."""
    observables: np.ndarray
    periods: int


class Identification:
    """Local identification at one point. Print it for the verdict.

    Attributes:
        parameters, rank: all are identified if the rank of the moments' Jacobian is their number.
        unidentified: the parameters on which no moment depends.
        groups: the sets of parameters that are only identified together.
        singular_values: of that Jacobian with unit columns.
        differenced: observables with a unit root, which enter as first differences.
    """

    def __init__(self, solution: Solution, names: list[str], lags: int, periods: list[int]) -> None:
        self.parameters = tuple(names)
        self._solution = solution
        self._periods = periods
        self._values = np.array([solution.parameters[name] for name in names])
        self.differenced: tuple[str, ...] = ()
        self._regimes = [self._linearize(regime) for regime, count in enumerate(periods) if count]
        slopes = np.vstack([moment_slopes(regime.process, regime.changes, lags) for regime in self._regimes])
        if not np.isfinite(slopes).all():
            culprits = listing(np.array(names)[~np.isfinite(slopes).all(axis=0)])
            raise RequestError(f"The moments have no derivative with respect to {culprits} here. Move it a little.")
        lengths = np.linalg.norm(slopes, axis=0)
        moves = lengths * np.where(self._values == 0, 1, np.abs(self._values)) > 1e-10
        self.unidentified = tuple(name for name, matters in zip(names, moves, strict=True) if not matters)
        scaled = np.pad(slopes[:, moves] / lengths[moves], ((0, len(names)), (0, 0)))
        _, self.singular_values, directions = np.linalg.svd(scaled, full_matrices=False)
        self.rank = int(np.sum(self.singular_values > _FLAT))
        linked = np.abs(directions[self.rank :].T @ directions[self.rank :]) > _INVOLVED**2
        _, component = connected_components(linked)
        moving = np.array(names)[moves]
        groups = (tuple(moving[component == label].tolist()) for label in dict.fromkeys(component))
        self.groups = tuple(group for group in groups if len(group) > 1)

    def _linearize(self, regime: int) -> _Regime:
        solution = self._solution
        structure = solution.model.structure
        seen = tuple(np.flatnonzero(structure.exists[regime, len(structure.columns) :]).tolist())
        moves = np.eye(len(structure.parameters))[list(map(structure.parameters.index, self.parameters))]
        system = observed_system(structure, solution.rules[regime], seen)
        differenced = (False,) * len(seen)
        if np.abs(np.linalg.eigvals(system.transition)).max(initial=0) > 1 - 1e-6:
            differenced = tuple(system.stationary_part()[1].tolist())
        process, changes, drifting = linearized_process(structure, regime, seen, differenced, solution.vector, moves)
        names = np.array(structure.observables)[list(seen)]
        if drifting.any():
            raise RequestError(f"Even the first difference of {listing(names[np.asarray(drifting)])} has a unit root.")
        self.differenced = tuple(dict.fromkeys([*self.differenced, *names[list(differenced)].tolist()]))
        if solution.model.sample.demean or not solution.model.sample.constant:
            changes = changes._replace(mean=0 * changes.mean)
        return _Regime(process, changes, names, self._periods[regime])

    @property
    def identified(self) -> bool:
        """Whether the moments determine every parameter, near this point."""
        return self.rank == len(self.parameters)

    @cached_property
    def information(self) -> Labelled:
        """Fisher's expected information in a sample of the given length."""
        coords = {"parameter": self.parameters, "other": self.parameters}
        return Labelled(self._information(None), coords, "information", "bars")

    @cached_property
    def by_observable(self) -> Labelled:
        """The share of each parameter's precision that is lost without each observable."""
        observables = self._solution.model.observables
        without = np.array([_precisions(self._information(name), self.information.values) for name in observables])
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = np.clip(1 - without / self._precisions(), 0, 1)
        coords = {"parameter": self.parameters, "observable": observables}
        return Labelled(np.where(self._precisions() > 0, shares, np.nan).T, coords, "precision lost without", "grid")

    def summary(self) -> "pd.DataFrame":
        """How precisely the sample can measure each parameter.

        Returns:
            A row a parameter, the weakest first. `sd` is the Cramér-Rao bound, and `sd_alone` that with all others
            known. `strength` is the `value` over `sd`, and `prior_ratio` is `sd` over the prior's: above one, the
            prior says more than the data.

        Raises:
            LikelihoodError: the observables are stochastically singular.
        """
        import pandas as pd

        prior_sd = {name: prior.sd for name, prior in self._solution.model.priors.items() if prior.proper}
        own = np.where(np.isin(self.parameters, self.unidentified), 0, np.diag(self.information.values))
        table = pd.DataFrame({"value": self._values}, pd.Index(self.parameters, name="parameter"))
        with np.errstate(divide="ignore"):
            table["sd"] = self._precisions() ** -0.5
            table["sd_alone"] = own**-0.5
        table["strength"] = table["value"].abs() / table["sd"]
        table["prior_ratio"] = table["sd"] / pd.Series(prior_sd, dtype=float)
        return table.sort_values("strength", kind="stable")

    def plot(self, **options: Any) -> "Figure":
        """Each parameter's strength, the weakest first.

        Args:
            options: as in `Labelled.plot`.

        Returns:
            The figure.
        """
        strength = self.summary()["strength"]
        chart = Labelled(strength.to_numpy(), {"parameter": strength.index}, "strength of identification", "bars")
        figure = chart.plot(**options)
        figure.axes[0].set(xscale="symlog", xlim=(0, None), xlabel="value over its least possible standard error")
        return figure

    def verdict(self) -> str:
        """The result of the rank test in plain words.

        Returns:
            Text that opens with "Identified" or "NOT identified", and names the parameters at fault.
        """
        opening = "Identified" if self.identified else "NOT identified"
        lines = [f"{opening}: rank {self.rank} for {len(self.parameters)} parameters."]
        lines += [f"No moment depends on {listing(self.unidentified, 50)}."] * bool(self.unidentified)
        lines += [f"Only identified together: {listing(group, 50)}." for group in self.groups]
        lines += [f"Taken in first differences: {listing(self.differenced)}."] * bool(self.differenced)
        return "\n".join(lines)

    def _information(self, without: str | None) -> np.ndarray:
        total = sum(
            information(regime.process, regime.changes, regime.periods, regime.observables != without)
            for regime in self._regimes
        )
        if not np.isfinite(total).all():
            raise LikelihoodError(
                "There is no information matrix, because the observables are stochastically singular. Add a shock or "
                "a measurement error, or drop an observable."
            )
        return np.asarray(total)

    def _precisions(self) -> np.ndarray:
        lost = np.isin(self.parameters, [*self.unidentified, *(name for group in self.groups for name in group)])
        matrix = self.information.values * np.outer(*[~np.isin(self.parameters, self.unidentified)] * 2)
        return np.where(lost, 0.0, _precisions(matrix, matrix))

    def __repr__(self) -> str:
        try:
            table = self.summary().to_string(float_format="{:.3g}".format)
        except LikelihoodError as error:
            return f"{self.verdict()}\n{error}"
        return f"{self.verdict()}\nIn a sample of {sum(self._periods)} periods:\n{table}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def identification(
    subject: Subject, *, parameters: Names | None = None, periods: int | None = None, lags: int = 10
) -> Identification:
    """Iskrev's (2010) rank test on the observables' means and autocovariances, and the information in a sample.

    Args:
        subject: a model, a solution, a mode, or a fit (at its mean).
        parameters: by default the estimated ones, or without priors all.
        periods: by default the length of the fit's or the model's data, or else 100. Each regime of a model with
            breaks counts as a stationary sample of its own: as long as in the data, or an equal share of `periods`.
        lags: of the autocovariances in the rank test.

    Returns:
        The verdict, and each parameter's strength.

    Example:
        >>> dj.identification(dj.load("small_nk"), parameters="kappa tau").identified
        True
    """
    solution = point_of(subject)
    model = solution.model
    data = Request(subject).data
    if not model.observables or not model.parameters:
        raise RequestError(f"The model {model.name} needs `observables` and parameters for a study of identification.")
    names = choose("parameter", parameters or list(model.priors) or None, model.parameters)
    if left_out := [name for name in model.sample.departures() if name in ("trends", "volatility", "initial_levels")]:
        message = (
            f"Identification is judged without the sample's {listing(left_out)}, and what they say of a parameter."
        )
        warnings.warn(message, DsgeWarning, stacklevel=2)
    data = model.data() if data is None and periods is None and model.sample.load else data
    if periods is None and data is not None:
        regimes = observe(model, data)[0].schedule.regimes()[model.sample.presample :]
    else:
        count = require_count("periods", _USUAL_PERIODS if periods is None else periods, len(model.regimes))
        regimes = np.arange(count) % len(model.regimes)
    lengths = np.bincount(regimes, minlength=len(model.regimes)).tolist()
    return Identification(solution, names, require_count("lags", lags, 0), lengths)


def _precisions(matrix: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """One over each diagonal entry of the inverse: next to zero for a parameter in a flat direction."""
    scale = np.sqrt(np.where(np.diag(reference) > 0, np.diag(reference), 1.0))
    values, vectors = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray(scale**2 / (vectors**2 @ (1 / np.maximum(values, 1e-14))))
