"""Slices of the posterior through a mode, one parameter at a time."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from jax import Array

from ..analysis import Draws, over_draws
from ..core import Data, Device, Labelled, Names, OwnAxes, choose, later, listing, require_count
from ..errors import RequestError
from ..model import Model
from ._mode import Mode
from ._problem import Problem
from ._target import Target

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOTABLE_GAIN = 1e-3  # in the log density; a search that has converged leaves far less


@dataclass(frozen=True, repr=False)
class ModeCheck:
    """The result of `mode_check`.

    Attributes:
        model, params: the model, and the point that the slices pass through.
        slices: by parameter, point and curve: the parameter's "value", the "log posterior" and the "log likelihood".
            Those two are NaN where the model has no solution or the data no density.
        log_posterior, log_likelihood: at `params`. For a maximum of the likelihood the two are the same.
    """

    model: Model
    params: dict[str, float]
    slices: Labelled
    log_posterior: float
    log_likelihood: float

    @property
    def higher(self) -> dict[str, float]:
        """The parameters along which a higher point lies, each with the gain. At a true mode there is none."""
        gains = np.nanmax(self.slices.sel(curve="log posterior").values, axis=1) - self.log_posterior
        pairs = zip(self.slices.coords["parameter"], gains.tolist(), strict=True)
        return {name: gain for name, gain in pairs if gain > _NOTABLE_GAIN}

    def plot(self, ax: OwnAxes = None) -> "Figure":
        """Draw both curves, with the likelihood shifted to meet the posterior at the point.

        Args:
            ax: your own matplotlib axes, one for each parameter.

        Returns:
            A figure with a panel a parameter.
        """
        return later.report.plot_mode_check(self, ax)

    def __repr__(self) -> str:
        if gains := [f"{name} (by {gain:.3g})" for name, gain in self.higher.items()]:
            return f"NOT a mode of {self.model.name}: the log density is higher along {listing(gains)}."
        return f"No slice of {self.model.name} rises above the point, along {self.slices.shape[0]} parameters."


def mode_check(
    subject: Mode | Model,
    parameters: Names | None = None,
    *,
    data: "Data | None" = None,
    width: float = 0.5,
    points: int = 21,
    device: Device | None = None,
) -> ModeCheck:
    """The log posterior and the log likelihood along each parameter, with the others held, as Dynare's `mode_check`.

    Each curve should peak at the mode. A flat likelihood means that the prior alone sets the parameter.

    Args:
        subject: a mode, or a model to check at its defaults.
        parameters: which of the estimated ones; by default all.
        data: by default the mode's, or else the model's own.
        width: how far each slice reaches to either side, as a share of the value (or of one, for a value near zero).
            It stops at the prior's bounds.
        points: how many are evenly spaced along each. The point itself is added.
        device: how they are spread over cores or an accelerator.

    Returns:
        The slices, with `plot`. Printed, it says whether a higher point was met.

    Example:
        >>> dj.mode_check(dj.load("small_nk").with_parameters(rho_r=0.6), "rho_r")
        NOT a mode of small_nk: the log density is higher along rho_r (by ...).
    """
    if not isinstance(subject, Mode | Model):
        raise RequestError(f"`mode_check` needs a Mode or a Model, not {type(subject).__name__}. See `find_mode`.")
    if isinstance(width, bool) or not isinstance(width, int | float) or not 0 < width < np.inf:
        raise RequestError(f"`width` must be a positive share of each value, such as 0.5, not {width!r}.")
    count = require_count("points", points, 3)
    if isinstance(subject, Mode):
        model, data = subject.model.with_parameters(subject.params), subject.data if data is None else data
    else:
        model = subject
    centre = {name: model.parameters[name] for name in model.priors}
    problem = Problem.on_data(model, data, None, centre, 0).smoothed()  # the likelihood that `find_mode` climbs
    names = choose("estimated parameter", parameters, list(centre))
    grids = np.array([_grid(model, name, width, count) for name in names])

    draws = {name: np.full((len(names), count + 1), value) for name, value in centre.items()}
    for row, name in enumerate(names):
        draws[name][row] = grids[row]
    vectors = np.vstack([Draws(model, draws).vectors(), model.vector()])
    likelihood = np.asarray(over_draws(_log_likelihood, None, problem.target, vectors, device))
    if not np.isfinite(likelihood[-1]):
        problem.raise_failure()
    posterior = likelihood.copy()
    if isinstance(subject, Model) or subject.uses_prior:
        posterior += sum(prior.log_prob(np.append(draws[name], centre[name])) for name, prior in model.priors.items())
    curves = [
        np.where(np.isfinite(curve), curve, np.nan)[:-1].reshape(grids.shape) for curve in (posterior, likelihood)
    ]
    coords = {"parameter": names, "point": range(count + 1), "curve": ("value", "log posterior", "log likelihood")}
    slices = Labelled(np.stack([grids, *curves], axis=-1), coords, "slices")
    return ModeCheck(model, centre, slices, float(posterior[-1]), float(likelihood[-1]))


def _grid(model: Model, name: str, width: float, count: int) -> np.ndarray:
    value, prior = model.parameters[name], model.priors[name]
    reach = width * (abs(value) if abs(value) > 1e-6 else 1.0)
    low, high = max(value - reach, prior.lower), min(value + reach, prior.upper)
    inset = 1e-6 * (high - low)  # most priors have no density on their bounds
    return np.sort(np.append(np.linspace(low + inset, high - inset, count), value))


def _log_likelihood(_: None, target: Target, vector: Array) -> Array:
    return target.likelihood(target.structure, vector)[0]
