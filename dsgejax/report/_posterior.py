"""Priors against posteriors, and the data against the model's predictions."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ..analysis._history import one_step_ahead
from ..analysis._subject import choose
from ._figure import GREY, MAIN, SMALL, Chart, Panels, plain

if TYPE_CHECKING:
    from ..analysis._draws import Draws

_POINTS = 300


def plot_posterior(fit: "Draws", parameters: Any = None) -> Chart:
    names = choose("parameter", parameters, fit.params)
    panels = Panels(len(names), min(len(names), 4 if len(names) < 17 else 6), (1.6, 1.1), ["posterior", "prior"], 0.35)
    for axes, name in zip(panels.axes, names, strict=True):
        draws, prior = fit.params[name], fit.model.priors[name]
        (low, high), proper = np.quantile(draws, [0.001, 0.999]), prior.proper
        span = high - low or 1e-6
        near, far = prior.quantile([0.02, 0.98]) if proper else (low, high)
        # Enough of the prior to compare with, but never so much that the posterior shrinks to a spike.
        first = max(min(low - span / 5, near), low - 3 * span, prior.lower)
        last = min(max(high + span / 5, far), high + 3 * span, prior.upper)
        counts, edges = np.histogram(draws, _POINTS, (first, last), density=True)
        x, width = (edges[1:] + edges[:-1]) / 2, 1.06 * draws.std() * len(draws) ** -0.2 / (edges[1] - edges[0])
        density = gaussian_filter1d(counts, max(width, 0.5), mode="reflect")
        posterior = axes.fill_between(x, density, color=MAIN, alpha=0.6, linewidth=0)
        log_prior = prior.log_prob(x) - prior.log_mass if proper else np.full(len(x), np.nan)
        (line,) = axes.plot(x, np.exp(log_prior), color=GREY, linestyle="--", linewidth=1.2)
        axes.set(yticks=[], xlim=(first, last), ylim=(0, 1.25 * density.max()))
        axes.spines["left"].set_visible(False)
        axes.set_title(plain(fit.model.labels.get(name, name), 26), size=SMALL + 1, y=1.0)
    return panels.finish("Priors and posteriors", entries=[(posterior, "posterior"), (line, "prior")])


def plot_predictions(fit: "Draws") -> Chart:
    predicted = one_step_ahead(fit, variables=fit.model._structure.observable_labels, bands=0.9)
    values = np.concatenate([predicted.values, fit.data[list(fit.model.observables)].to_numpy()[None]])
    coords = predicted.coords | {"statistic": (*predicted.coords["statistic"], "data")}
    return predicted._like(values, coords, "lines").plot(title="Data and one-step predictions")  # type: ignore[return-value]
