"""Priors against posteriors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..analysis import Draws
from ..core import choose
from ..model.priors import Prior
from ._density import smooth_density
from ._sketch import GREY, Area, Axis, Entry, Layout, Line, Panel, Sketch, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND = ("posterior", "prior")


def plot_posterior(fit: Draws, parameters: Sequence[str] | str | None = None) -> "Figure":
    from ._figure import as_figure

    return as_figure(sketch_posterior(fit, parameters))


def sketch_posterior(fit: Draws, parameters: Sequence[str] | str | None = None) -> Sketch:
    names = choose("parameter", parameters, fit.params)
    panels = [_panel(fit.params[name], fit.model.priors[name], fit.model.labels.get(name, name)) for name in names]
    layout = Layout(len(names), min(len(names), 4 if len(names) < 17 else 6), (1.6, 1.1), _LEGEND, left=0.35)
    return Sketch("Priors and posteriors", layout, panels, list(map(Entry, panels[0].marks, _LEGEND)))


def _panel(draws: np.ndarray, prior: Prior, title: str) -> Panel:
    low, high = np.quantile(draws, [0.001, 0.999])
    span = high - low or 1e-6
    near, far = prior.quantile([0.02, 0.98]) if prior.proper else (low, high)
    # Enough of the prior to compare with, but never so much that the posterior shrinks to a spike.
    first = max(min(low - span / 5, near), low - 3 * span, prior.lower)
    last = min(max(high + span / 5, far), high + 3 * span, prior.upper)
    x, height = smooth_density(draws, first, last)
    log_prior = prior.log_prob(x) - prior.log_mass if prior.proper else np.full(len(x), np.nan)
    return Panel(
        [Area(x, 0 * x, height, opacity=0.6), Line(x, np.exp(log_prior), GREY, width=1.2, dash="--")],
        x=Axis(limits=(first, last)),
        y=Axis(limits=(0, 1.25 * height.max() or 1), visible=False),
        title=wrapped(title, 26),
    )
