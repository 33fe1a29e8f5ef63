"""Sliders in a notebook, which redraw a result without compiling anything."""

import html
import importlib
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..analysis import Estimate, compare, irf, sweep
from ..core import Labelled, Names, choose
from ..errors import DsgeError, DsgeWarning, RequestError
from ..model import Model
from ..solution import Solution
from ._arrange import sketch_result
from ._svg import as_svg

_STEPS = 100


def sliders(
    subject: Model | Solution | Estimate,
    parameters: Names | Mapping[str, Sequence[float]] | None = None,
    analysis: Callable[..., Labelled] = irf,
    **options: Any,
) -> Any:
    """A slider for each parameter, above a chart that follows them beside its starting position. It needs ipywidgets.

    Args:
        subject: a model, a solution, a mode or a fit, which gives the starting values.
        parameters: names, or a dict of each one's lowest and highest value; by default those with priors. Without a
            range, a slider covers 98% of the prior, or else half the value to either side.
        analysis: `dj.irf`, or another function of a solution that gives a result.
        options: for `analysis`, such as `variables` and `shocks`.

    Returns:
        A widget, whose `children` are the sliders' box, a line for messages and the chart.
    """
    try:
        widgets = importlib.import_module("ipywidgets")
    except ImportError:
        raise RequestError("Sliders need the package ipywidgets. Install it with `pip install ipywidgets`.") from None
    base = subject if isinstance(subject, Model | Solution) else getattr(subject, "solution", None)
    if not isinstance(base, Model | Solution):
        raise RequestError(f"A Model, a Solution, a Mode or a Fit is needed here, not {type(subject).__name__}.")
    model = base if isinstance(base, Model) else base.model
    controls = {}
    for name in _names(model, parameters):
        value = float(base.parameters[name])
        low, high = _range(model, name, value, parameters[name] if isinstance(parameters, Mapping) else None)
        step = 10.0 ** math.floor(math.log10((high - low) / _STEPS))
        controls[name] = widgets.FloatSlider(
            value, min=low, max=high, step=step, description=name, tooltip=model.labels.get(name), readout_format=".3g"
        )

    def result() -> Labelled:
        found = sweep(subject, {name: [control.value] for name, control in controls.items()}, analysis, **options)
        own = dict(list(found.coords.items())[len(controls) :])
        point = found.like(found.values[(0,) * len(controls)], own, found.chart)
        point.captions = found.captions._replace(compared=found.captions.compared[len(controls) :])
        return point

    start = result()
    message = widgets.HTML()
    chart = widgets.Image(format="svg+xml", layout={"max_width": "100%", "align_self": "flex-start"})

    def redraw(_: object = None) -> None:
        # After a failure the last chart is hidden, or it would be taken for that of the new values.
        with warnings.catch_warnings(record=True, action="always", category=DsgeWarning) as caught:
            try:
                chart.value = as_svg(sketch_result(compare({"now": result(), "at the start": start}))).encode()
                chart.layout.visibility = "visible"
                notes = [str(item.message) for item in caught if item.category is DsgeWarning]
            except DsgeError as error:
                chart.layout.visibility = "hidden"
                notes = [str(error)]
        message.value = html.escape(" ".join(notes))

    for control in controls.values():
        control.observe(redraw, "value")
    redraw()

    def with_picture(box: Any, **options: Any) -> dict[str, Any]:
        """Where no kernel runs, as on a web page, the chart stands in for the widget."""
        return {**widgets.VBox._repr_mimebundle_(box, **options), "image/svg+xml": bytes(chart.value).decode()}

    box = type("Sliders", (widgets.VBox,), {"_repr_mimebundle_": with_picture})
    return box([widgets.Box(list(controls.values()), layout={"flex_flow": "row wrap"}), message, chart])


def _names(model: Model, parameters: Names | Mapping[str, Sequence[float]] | None) -> list[str]:
    if parameters is not None:
        return choose("parameter", parameters if isinstance(parameters, str) else list(parameters), model.parameters)
    return list(model.priors or model.parameters)


def _range(model: Model, name: str, value: float, given: Sequence[float] | None) -> tuple[float, float]:
    if given is not None:
        try:
            low, high = map(float, given)
        except (TypeError, ValueError):
            low = high = math.nan
        if not -math.inf < low < high < math.inf or not low <= value <= high:
            raise RequestError(f"The range of {name} must be two numbers around its value {value:g}, not {given!r}.")
        return low, high
    if (prior := model.priors.get(name)) and prior.proper:
        low, high = prior.quantile([0.01, 0.99]).tolist()
        return min(low, value), max(high, value)
    reach = abs(value) / 2 or 1.0
    return value - reach, value + reach
