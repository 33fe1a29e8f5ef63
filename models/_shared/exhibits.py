"""Pieces that several papers' exhibits share: calibration tables, samples, charts of curves, and evidence."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import dsgejax as dj
from dsgejax.errors import DataError, EstimationError, RequestError
from dsgejax.replication import Chart, Study, Table, beside

Curves: TypeAlias = Mapping[str, tuple[Any, Any]]
"""The x and y of each line, by its name in the legend."""
_PENS = (("#004488", "-"), ("#BB5566", "--"), ("#117733", "-."), ("#DDAA33", ":"), ("#000000", "-"))


def at_printed_digits(title: str, ours: Mapping[str, float], printed: str, digits: int = 3) -> Table:
    """`ours` beside `printed`, a text such as "beta=0.99 alpha=0.30", whose digits say how close they must be."""
    texts = dict(item.split("=") for item in printed.split())
    margins = pd.Series({name: 0.5 * 10.0 ** -len(text.partition(".")[2]) for name, text in texts.items()})
    values = {"value": {name: ours[name] for name in texts}}
    return beside(title, values, {"value": texts}, within=margins, rule="equal to the printed digits", digits=digits)


def observed(model: dj.Model, table: pd.DataFrame) -> pd.DataFrame:
    """The model's observables, from a table that holds them or their raw series."""
    prepared = model.data(table)
    if absent := [name for name in model.observables if name not in prepared]:
        raise DataError(f"The data lack {', '.join(absent)}, which {model.name} observes. {model.sample.advice}")
    if not isinstance(prepared.index, pd.PeriodIndex) or not prepared.index.freqstr.startswith("Q"):
        raise DataError(f"The data for {model.name} must be dated by quarter. Add a column `date`, as in 1980Q1.")
    seen = prepared[list(model.observables)]
    seen = seen.loc[: seen.last_valid_index()]
    if len(seen.dropna(how="all")) < model.sample.presample + 20:
        raise DataError(
            f"The data have {len(seen.dropna(how='all'))} quarters. The first {model.sample.presample} only start "
            "the filter, and at least 20 more are needed."
        )
    return seen


def simulated(model: dj.Model, first: str, last: str, seed: int) -> pd.DataFrame:
    periods = len(pd.period_range(first, last, freq="Q"))
    return dj.simulate(dj.solve(model), periods, first=first, seed=seed, variables=model.observables).to_pandas()


def log_evidence(study: Study, name: str, estimate: dj.Fit | dj.Mode) -> tuple[float, float]:
    """The log marginal likelihood and its standard error: by bridge sampling for a fit, and Laplace's for a mode."""

    def compute() -> list[float]:
        try:
            with study.noting():  # its doubts repeat those about the chains, or hold for every mode near a bound
                found = dj.marginal_likelihood(estimate, seed=study.seed)
        except (EstimationError, RequestError) as error:
            study.cautions.append(f"{name}: {error}")
            return [np.nan, np.nan]
        return [found.value, found.error or np.nan]

    if isinstance(estimate, dj.Fit) and (worst := estimate.summary().r_hat.max()) > 1.1:
        study.cautions.append(
            f"{name}: with R-hat at {worst:.2f}, its marginal likelihood is less sure than its error says."
        )
    value, error = study.kept(f"{'bridge' if isinstance(estimate, dj.Fit) else 'laplace'}_{name}", compute)
    return value, error


def curves(title: str, panels: Mapping[tuple[str, str, str], Curves], columns: int) -> Chart:
    """Panels by their title and the names of their two axes. A line keeps its look in all, and one point is a cross."""
    rows = -(-len(panels) // columns)
    size = max(3.5 * columns, 7), 2.4 * rows + (2 if len(panels) == 1 else 0.9)
    figure, grid = plt.subplots(rows, columns, figsize=size, layout="constrained", squeeze=False)
    pens = dict(zip(dict.fromkeys(name for lines in panels.values() for name in lines), _PENS, strict=False))
    handles, numbers = {}, {}
    for axes, ((heading, across, up), lines) in zip(grid.flat, panels.items(), strict=False):
        for name, (x, y) in lines.items():
            colour, dash = pens[name]
            look: dict[str, Any] = (
                dict(marker="+", ms=9, ls="") if np.ptp(x) < 1e-9 and np.ptp(y) < 1e-9 else dict(ls=dash)
            )
            (handles[name],) = axes.plot(np.asarray(x), np.asarray(y), color=colour, linewidth=1.4, **look)
            numbers[heading, f"{up} against {across}", name] = pd.DataFrame({"x": np.asarray(x), "y": np.asarray(y)})
        axes.set_title(heading, size=9)
        axes.set_xlabel(across, size=8)
        axes.set_ylabel(up, size=8)
        axes.tick_params(labelsize=7)
        axes.spines[["top", "right"]].set_visible(False)
    for axes in grid.flat[len(panels) :]:
        axes.set_visible(False)
    figure.suptitle(title, x=0.01, ha="left", size=11)
    figure.legend(
        handles.values(),
        handles,
        loc="outside lower center",
        ncols=3 if len(handles) > 4 else 4,
        frameon=False,
        fontsize=8,
    )
    return Chart(title, figure, pd.concat(numbers, names=["panel", "axes", "line", "point"]))


def as_responses(paths: pd.DataFrame) -> dj.Labelled:
    """A table by horizon and variable, as a result that can be compared and drawn."""
    return dj.Labelled(paths.to_numpy(), {"horizon": paths.index, "variable": paths.columns}, "response")


def rising(values: Iterable[float]) -> bool:
    return bool(np.all(np.diff(list(values)) > 0))


def peak(path: pd.Series) -> float:
    """The value that is farthest from zero."""
    return float(path[path.abs().idxmax()])


def shown(values: Mapping[str, float] | pd.Series | Sequence[float], style: str = ".3g") -> str:
    """Numbers as the evidence for a claim."""
    if isinstance(values, Mapping | pd.Series):
        return "(" + "; ".join(f"{name}: {value:{style}}" for name, value in values.items()) + ")"
    return "(" + ", ".join(f"{value:{style}}" for value in values) + ")"
