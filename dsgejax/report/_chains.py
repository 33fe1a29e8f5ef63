"""Charts that show whether chains have mixed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from jaxtyping import Float, Int

from ._density import range_of, smooth_density
from ._sketch import (
    CONTRAST,
    MAIN,
    Area,
    Axis,
    Bars,
    Entry,
    Guide,
    Layout,
    Line,
    Panel,
    Sketch,
    Tick,
    nth_colour,
    nth_dash,
    wrapped,
)

_TRACE_STRETCHES = 500
_RANK_BINS = 20
_NAMED_CHAINS = 12


def sketch_traces(parameters: Mapping[str, Float[np.ndarray, "chain draw"]]) -> Sketch:
    """A row a parameter: each chain's density, and its path."""
    panels = []
    for name, chains in parameters.items():
        densities = Panel(x=Axis(intervals=6, padded=False), y=Axis(visible=False), title=wrapped(name, 60))
        paths = Panel(x=Axis(numbers="whole", intervals=6, padded=False), title=wrapped(name, 60))
        for i, chain in enumerate(chains):
            densities.add(Line(*smooth_density(chain, *range_of(chain)), nth_colour(i), dash=nth_dash(i)))
            shown = _extremes(chain)
            paths.add(Line(shown, chain[shown], nth_colour(i), width=0.7, opacity=0.55))
        panels += [densities, paths]
    legend = [Entry(mark, f"chain {i}") for i, mark in enumerate(panels[0].marks[:_NAMED_CHAINS])]
    layout = Layout(len(panels), 2, (4.8, 1.1), [entry.label for entry in legend], left=0.35, gap=0.7)
    return Sketch("Each chain's density and path", layout, panels, legend)


def _extremes(chain: Float[np.ndarray, " draw"]) -> Int[np.ndarray, " shown"]:
    """The positions of the least and the greatest draw of each short stretch, which is all that a chart can show."""
    if len(chain) <= 2 * _TRACE_STRETCHES:
        return np.arange(len(chain))
    stretches = np.array_split(np.arange(len(chain)), _TRACE_STRETCHES)
    return np.unique([(rows[chain[rows].argmin()], rows[chain[rows].argmax()]) for rows in stretches])


def sketch_ranks(parameters: Mapping[str, Float[np.ndarray, "chain draw"]]) -> Sketch:
    """The rank histograms of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), a row a chain."""
    panels = []
    for name, chains in parameters.items():
        ranks = pd.Series(chains.ravel()).rank().to_numpy().reshape(chains.shape)
        edges = np.linspace(0.5, chains.size + 0.5, _RANK_BINS + 1)
        counts = np.array([np.histogram(row, edges)[0] for row in ranks])
        heights = 0.95 * counts / counts.max()
        named = range(0, len(chains), -(-len(chains) // 8))
        panel = Panel(title=wrapped(name, 45), y_label="chain")
        panel.x = Axis(numbers="whole", intervals=5, padded=False)
        panel.y = Axis(limits=(0, len(chains)), ticks=[Tick(i + 0.5, str(i)) for i in named])
        for i, row in enumerate(heights):
            floor = np.full(_RANK_BINS, float(i))
            panel.add(Bars((edges[1:] + edges[:-1]) / 2, floor, i + row, 0.9 * (edges[1] - edges[0]), nth_colour(i)))
            uniform = panel.add(Line(edges[[0, -1]], np.full(2, i + row.mean()), "black", width=0.8, dash="--"))
        panels.append(panel)
    layout = Layout(len(panels), min(len(panels), 3), (3.0, 1.6), ["uniform"], left=0.55, gap=0.65)
    return Sketch("Ranks of each chain's draws", layout, panels, [Entry(uniform, "uniform")], "rank among all chains")


def sketch_energy(energy: Float[np.ndarray, "chain draw"]) -> Sketch:
    """Betancourt's (2016) comparison of the energy's spread with that of its changes from draw to draw."""
    changes = np.diff(energy)
    panel = Panel([Guide(0, vertical=True)], Axis(intervals=8), Axis(visible=False))
    legend = []
    for label, values, colour in ("energy less its mean", energy - energy.mean(), MAIN), ("change", changes, CONTRAST):
        x, height = smooth_density(values.ravel(), *range_of(values))
        legend.append(Entry(panel.add(Area(x, 0 * x, height, colour, opacity=0.5)), label))
    panel.y.limits = 0, 1.05 * panel.extent(vertical=True)[1]
    with np.errstate(invalid="ignore", divide="ignore"):
        fractions = np.mean(changes**2, axis=1) / np.var(energy, axis=1, ddof=1)
    panel.title = wrapped("BFMI by chain: " + ", ".join(f"{fraction:.2f}" for fraction in fractions), 90)
    return Sketch("Energy", Layout(1, 1, (6.4, 2.2), [entry.label for entry in legend], left=0.35), [panel], legend)
