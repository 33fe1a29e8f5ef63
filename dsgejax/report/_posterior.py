"""A panel a parameter: priors, priors against posteriors, and slices through a mode."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..analysis import Draws
from ..core import Names, OwnAxes, choose
from ..errors import RequestError
from ..model import Model
from ..model.priors import Prior
from ._density import smooth_density
from ._sketch import CONTRAST, GREY, Area, Axis, Entry, Guide, Layout, Line, Mark, Panel, Sketch, wrapped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..inference import ModeCheck

_LEGEND = ("posterior", "prior")


def _drawn(sketch: Sketch, ax: OwnAxes) -> "Figure":
    from ._figure import as_figure
    from ._plots import own_axes

    return as_figure(sketch, own_axes(ax))


def _layout(count: int, legend: Sequence[str], left: float = 0.35) -> Layout:
    if not count:
        raise RequestError("There is no prior to draw. Add some with `model.with_priors`.")
    return Layout(count, min(count, 4 if count < 17 else 6), (1.6, 1.1), legend, left=left)


def _title(model: Model, name: str) -> str:
    return wrapped(model.labels.get(name, name), 26)


def plot_posterior(fit: Draws, parameters: Names | None = None, ax: OwnAxes = None) -> "Figure":
    return _drawn(sketch_posterior(fit, parameters), ax)


def sketch_posterior(fit: Draws, parameters: Names | None = None) -> Sketch:
    names = choose("parameter", parameters, fit.params)
    panels = [_panel(fit.params[name], fit.model.priors[name], _title(fit.model, name)) for name in names]
    layout = _layout(len(names), _LEGEND)
    return Sketch("Priors and posteriors", layout, panels, list(map(Entry, panels[0].marks, _LEGEND)))


def _panel(draws: np.ndarray, prior: Prior, title: str) -> Panel:
    low, high = np.quantile(draws, [0.001, 0.999])
    span = high - low or 1e-6
    near, far = prior.quantile([0.02, 0.98]) if prior.proper else (low, high)
    # Enough of the prior to compare with, but never so much that the posterior shrinks to a spike.
    first = max(min(low - span / 5, near), low - 3 * span, prior.lower)
    last = min(max(high + span / 5, far), high + 3 * span, prior.upper)
    x, height = smooth_density(draws, first, last)
    return Panel(
        [Area(x, 0 * x, height, opacity=0.6), Line(x, _density(prior, x), GREY, width=1.2, dash="--")],
        x=Axis(limits=(first, last)),
        y=Axis(limits=(0, 1.25 * height.max() or 1), visible=False),
        title=title,
    )


def _density(prior: Prior, x: np.ndarray) -> np.ndarray:
    return np.exp(prior.log_prob(x) - prior.log_mass) if prior.proper else np.full(len(x), np.nan)


def plot_priors(model: Model, parameters: Names | None, ax: OwnAxes) -> "Figure":
    names = choose("estimated parameter", parameters, model.priors)
    titled = {name: (model.priors[name], _title(model, name), model.parameters[name]) for name in names}
    return _drawn(_sketch_priors("Priors", titled), ax)


def plot_prior(prior: Prior, ax: OwnAxes) -> "Figure":
    return _drawn(_sketch_priors(repr(prior), {"": (prior, "", None)}), ax)


def _sketch_priors(title: str, priors: Mapping[str, tuple[Prior, str, float | None]]) -> Sketch:
    layout = _layout(len(priors), ["90% of the prior", "default value"])
    panels = []
    legend: dict[str, Entry] = {}
    for prior, name, default in priors.values():
        panel = Panel(y=Axis(visible=False), title=name)
        panels.append(panel)
        if not prior.proper:
            panel.title = wrapped(f"{name} (improper)", 26)
            panel.x.visible = False
            continue
        least, low, high, most = prior.quantile([1e-4, 0.05, 0.95, 1 - 1e-4])
        # An inverse gamma's tail would else leave its body a spike.
        x = np.linspace(max(least, low - (high - low)), min(most, high + (high - low)), 300)
        body = np.linspace(low, high, 200)
        area = panel.add(Area(body, 0 * body, _density(prior, body), opacity=0.25))
        panel.add(Line(x, _density(prior, x)))
        panel.y.limits = 0, 1.15 * min(np.nanmax(_density(prior, x)), 3 * _density(prior, body).max())
        legend.setdefault("area", Entry(area, "90% of the prior"))
        if default is not None:
            mark = panel.add(Line(np.array([default]), np.zeros(1), CONTRAST, width=0, marker="o"))
            legend.setdefault("default", Entry(mark, "default value"))
    return Sketch(title, layout, panels, list(legend.values()))


def plot_mode_check(check: "ModeCheck", ax: OwnAxes) -> "Figure":
    return _drawn(sketch_mode_check(check), ax)


def sketch_mode_check(check: "ModeCheck") -> Sketch:
    """Both curves as differences from their values at the point, so that they meet there."""
    panels = []
    legend: dict[str, Entry] = {}
    for name, curves in zip(check.slices.coords["parameter"], check.slices.values, strict=True):
        x, posterior, likelihood = (curves - [0, check.log_posterior, check.log_likelihood]).T
        panel = Panel(x=Axis(intervals=3), title=_title(check.model, name))
        marks: dict[str, Mark] = {"log likelihood": Line(x, likelihood, CONTRAST, dash="--")}
        if not np.array_equal(posterior, likelihood, equal_nan=True) or check.log_posterior != check.log_likelihood:
            marks = {"log posterior": Line(x, posterior), **marks}
        if (failed := np.isnan(likelihood)).any():
            floor = np.full(failed.sum(), np.nanmin([posterior, likelihood]))
            marks["no solution or density"] = Line(x[failed], floor, "black", width=0, marker="X", marker_size=3)
        marks["the point"] = Guide(check.params[name], vertical=True, width=0.8)
        for label, mark in marks.items():
            legend.setdefault(label, Entry(panel.add(mark), label))
        panels.append(panel)
    layout = _layout(len(panels), list(legend), left=0.7)
    return Sketch("Log densities around the point, less their values there", layout, panels, list(legend.values()))
