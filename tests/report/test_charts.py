"""The report's SVG charts, read back as a browser would read them."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import dsgejax as dj
from dsgejax.report._arrange import sketch_result
from dsgejax.report._chains import sketch_energy, sketch_ranks, sketch_traces
from dsgejax.report._density import smooth_density
from dsgejax.report._sketch import MAIN
from dsgejax.report._svg import as_svg


def elements(sketch, tag):
    return ElementTree.fromstring(as_svg(sketch)).findall(f".//{{*}}{tag}")


def path_of(values, name="y"):
    return sketch_result(dj.Labelled(np.array(values, dtype=float), {"horizon": range(len(values))}, name))


def strokes(sketch):
    (line,) = [path for path in elements(sketch, "path") if path.get("stroke") == MAIN]
    return [np.array(part.split(), dtype=float).reshape(-1, 2) for part in line.get("d").split("M")[1:]]


@pytest.mark.parametrize(("level", "size"), [(0, 1), (-3, 0.01), (0, 1e-7), (5e8, 1e8), (1000, 0.001)])
def test_values_can_be_read_off_the_axis(level, size):
    values = level + size * np.array([0.3, -1.2, 0.9, 2.4])
    sketch = path_of(values)
    labels = [text.text for text in elements(sketch, "text") if text.get("text-anchor") == "end"]
    (frame,) = [path.get("d") for path in elements(sketch, "path") if path.get("stroke") == "black"]
    heights = np.array(re.findall(r"([\d.]+)h-2", frame), dtype=float)
    assert len(set(labels)) == len(heights) >= 2
    axis = stats.linregress(heights, [float(label.replace("\N{MINUS SIGN}", "-")) for label in labels])
    (points,) = strokes(sketch)
    assert axis.slope < 0
    np.testing.assert_allclose(axis.intercept + axis.slope * points[:, 1], values, rtol=0, atol=0.01 * size)


def test_missing_values_break_a_line():
    assert [len(part) for part in strokes(path_of([1, 2, np.nan, 3, 1, 2, np.inf]))] == [2, 3]
    assert strokes(path_of([np.nan] * 3)) == []


def test_names_stay_text():
    sketch = path_of([1, 2, 3], "</text><script>$x$ & \x01")
    assert not elements(sketch, "script")
    assert "</text><script>$x$ & \N{REPLACEMENT CHARACTER}" in [text.text for text in elements(sketch, "text")]


def test_more_shocks_than_colours_are_hatched():
    coords = {"horizon": range(3), "shock": [f"e{i}" for i in range(12)], "variable": ["y"]}
    sketch = sketch_result(dj.Labelled(np.ones((3, 12, 1)), coords, "share", "stack"))
    hatched = [path for path in elements(sketch, "path") if path.get("fill", "").startswith("url")]
    assert len(hatched) == 2 * 3  # in the panel and in the legend


def test_density_is_scipys():
    draws = np.random.default_rng(0).normal(size=2000)
    x, height = smooth_density(draws, -6, 6)
    np.testing.assert_allclose(height, stats.gaussian_kde(draws, 1.06 * 2000**-0.2)(x), atol=2e-3)


def test_rank_chart_exposes_chains_that_lie_apart():
    chains = np.random.default_rng(0).normal([[0], [100]], size=(2, 200))
    low, _, high, _ = sketch_ranks({"mu": chains}).panels[0].marks
    np.testing.assert_array_equal(low.end > low.start, np.arange(20) < 10)
    np.testing.assert_array_equal(high.end > high.start, np.arange(20) >= 10)


def test_long_trace_is_thinned_but_keeps_its_excursions():
    chains = np.random.default_rng(0).normal(size=(1, 25_000))
    chains[0, 12_345] = 50
    (path,) = sketch_traces({"mu": chains}).panels[1].marks
    assert len(path.x) <= 1000 and path.x[path.y.argmax()] == 12_345


def test_energy_chart_gives_the_fraction_of_missing_information():
    # Independent draws change by twice their variance.
    title = sketch_energy(np.random.default_rng(0).normal(size=(1, 100_000))).panels[0].title
    assert float(title.split()[-1]) == pytest.approx(2, abs=0.03)


def test_chains_that_never_moved_are_drawn():
    stuck = np.full((2, 30), 0.7)
    for sketch in sketch_traces({"mu": stuck}), sketch_ranks({"mu": stuck}), sketch_energy(stuck):
        outlines = [path.get("d") for path in elements(sketch, "path")[3:]]  # after the three hatches
        assert outlines and all(re.fullmatch(r"[\d.\sMHVhvz-]+", outline) for outline in outlines)


def test_report_and_priors_import_no_slow_library():
    program = """
import sys, dsgejax as dj, dsgejax.report._page
prior = dj.priors.beta(0.5, 0.2)
prior.mean, prior.quantile(0.3), prior.log_prob(0.3)
print(*{"matplotlib", "arviz", "scipy.stats"} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True).stdout == "\n"


def test_several_own_axes_get_one_whole_legend():
    import matplotlib.pyplot as plt

    coords = {"statistic": ["5%", "50%", "95%"], "horizon": range(4), "variable": ["y", "r"]}
    _, axes = plt.subplots(1, 2)
    dj.Labelled(np.arange(24.0).reshape(3, 4, 2), coords).plot(ax=axes)
    (legend,) = filter(None, (one.get_legend() for one in axes))
    assert [text.get_text() for text in legend.get_texts()] == ["median", "90% band"]
