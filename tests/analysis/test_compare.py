"""Comparisons, sweeps and the units of responses, on an AR(1) in levels whose responses are known."""

import jax
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import dsgejax as dj

MODEL = dj.Model(
    lambda x, e, p: {"level": x.y - p.mu - p.rho * (x[-1].y - p.mu) - 0.1 * e.u, "growth": x.g - x.y + x[-1].y},
    variables="y g",
    shocks="u",
    parameters={"rho": 0.5, "mu": 4.0},
    labels={"y": "Output"},
)
H = np.arange(8)
DRAWS = dj.Draws(MODEL, {"rho": np.linspace(0.4, 0.8, 21)})


def response(rho=0.5):
    return dj.irf(MODEL.with_parameters(rho=rho), 8)


def legend_of(owner):
    legend = owner.legends[0] if hasattr(owner, "legends") else owner.get_legend()
    return [text.get_text().strip() for text in legend.get_texts()]


def test_labels_are_matched_and_missing_ones_are_nan():
    other = response(0.9).sel(variable=["g", "y"], horizon=slice(0, 3))
    both = dj.compare({"low": response(), "high": other}).sel(variable="y", shock="u")
    np.testing.assert_allclose(both.values, [0.1 * 0.5**H, np.where(H < 4, 0.1 * 0.9**H, np.nan)])
    assert dj.compare({"a": both, "b": both}).dims == ("case_2", "case", "horizon")


def test_chart_has_a_line_and_a_band_for_each_case():
    figure = dj.compare({"point": response(0.9), "_$fit$": dj.irf(DRAWS, 8)}).plot()
    output = figure.axes[0]
    assert len(figure.axes) == 2 and output.get_title() == "Output"
    assert legend_of(figure) == ["point", r"_\$fit\$", "90% band"]
    np.testing.assert_allclose([line.get_ydata() for line in output.lines[:2]], [0.1 * 0.9**H, 0.1 * 0.6**H])
    (band,) = output.collections
    corners = band.get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(corners[corners[:, 0] == 1, 1]), [0.042, 0.078])


def test_draws_stand_for_their_parameters_and_a_table_for_itself():
    both = dj.compare({"a": DRAWS, "b": dj.Draws(MODEL, {"mu": [1.0, 3.0]})})
    np.testing.assert_allclose(both.sel(statistic="mean").values, [[0.6, np.nan], [np.nan, 2]])
    assert legend_of(both.plot()) == ["a", "b", "90% band"]
    table = pd.DataFrame({"y": [7.0, 8.0]}, index=[1, 2])
    found = dj.compare({"model": response().sel(shock="u"), "data": table}).sel(case="data", variable="y")
    np.testing.assert_array_equal(found.values[:4], [np.nan, 7, 8, np.nan])


@pytest.mark.parametrize(
    ("results", "message"),
    [
        (lambda: [response()], "in a dict"),
        (lambda: {"a": MODEL}, "'a' is a Model"),
        (lambda: {"a": response(), "b": response().sel(shock="u")}, "has the dimension shock"),
    ],
)
def test_what_cannot_be_compared(results, message):
    with pytest.raises(dj.DsgeError, match=message):
        dj.compare(results())


def test_comparison_can_be_differentiated():
    def gap(rho):
        both = dj.compare({"new": dj.irf(dj.solve(MODEL, {"rho": rho}), 8), "old": response()})
        return (both.sel(case="new") - both.sel(case="old")).sel(variable="y", shock="u", horizon=2).values

    assert jax.jit(jax.grad(gap))(0.7) == pytest.approx(0.1 * 2 * 0.7)


def test_sweep_marks_points_without_a_solution():
    with pytest.warns(dj.DsgeWarning, match="no solution at rho = 1.5 and mu = 1"):
        swept = dj.sweep(MODEL, {"rho": [0.1 + 0.2, 0.6, 1.5], "mu": [1, 2]}, horizon=8)
    assert swept.dims[:3] == ("rho", "mu", "horizon") and np.isnan(swept.sel(rho=1.5).values).all()
    np.testing.assert_allclose(swept.sel(rho=0.3, mu=2, variable="y", shock="u").values, 0.1 * 0.3**H)
    assert legend_of(swept.sel(mu=1).plot()) == ["rho = 0.3", "rho = 0.6", "rho = 1.5"]
    with pytest.raises(dj.DsgeError, match="Did you mean 'rho'"):
        dj.sweep(MODEL, {"rh": [0.5]})


def test_sweep_keeps_the_solutions_other_parameters_and_is_drawn_across():
    swept = dj.sweep(
        dj.solve(MODEL, {"rho": 0.8}), {"mu": [1, 2, 4]}, lambda s: s.steady_state["y"] * s.parameters["rho"]
    )
    np.testing.assert_allclose(swept.plot().axes[0].lines[0].get_xydata(), [[1, 0.8], [2, 1.6], [4, 3.2]])


def test_own_axes_keep_their_look_and_take_their_own_colours():
    with mpl.rc_context({"axes.prop_cycle": mpl.cycler(color=["red", "green", "blue"]), "lines.linewidth": 3}):
        before = dict(mpl.rcParams)
        figure, ax = plt.subplots()
        ax.set_title("Mine")
        assert (100 * response()).sel(variable="y").plot(ax=ax, label="one") is figure
        dj.irf(DRAWS, 8).sel(variable="y", shock="u").plot(ax=ax, label="two", ls=":")
        assert response().plot().axes[0].lines[0].get_color() == "red"
        assert dict(mpl.rcParams) == before
    first, second = (line for line in ax.lines if len(line.get_xdata()) == 8)
    np.testing.assert_allclose(first.get_ydata(), 10 * 0.5**H)
    assert (first.get_color(), second.get_color(), second.get_linestyle(), first.get_lw()) == ("red", "green", ":", 3)
    assert legend_of(ax) == ["one", "two"] and ax.get_title() == "Mine" and ax.spines["top"].get_visible()
    assert not figure.get_suptitle() and len(figure.axes) == 1


def test_one_axes_takes_one_dimension_as_colours():
    _, (left, right) = plt.subplots(2)
    response().plot(ax=left)
    assert legend_of(left) == ["Output", "g"]
    with pytest.raises(dj.DsgeError, match="2 panels, and `ax` has 1"):
        dj.compare({"a": response(), "b": response()}).plot(ax=right)
    with pytest.raises(dj.DsgeError, match="Did you mean 'color'"):
        response().plot(colour="red")


def test_percent_of_the_steady_state_is_taken_draw_by_draw():
    found = dj.irf(dj.Draws(MODEL, {"mu": [4.0, -2.0]}), 8, percent="y", bands=None).sel(shock="u")
    np.testing.assert_allclose(found.sel(variable="y").values, [10 / 4 * 0.5**H, 10 / 2 * 0.5**H])
    np.testing.assert_allclose(found.sel(variable="g", horizon=0).values, 0.1)
    with pytest.warns(dj.DsgeWarning, match="steady state of g is zero"):
        assert np.isnan(dj.irf(MODEL, 8, percent=True).sel(variable="g").values).all()


def test_growth_over_the_year_is_the_same_from_a_level_and_from_its_growth():
    found = dj.irf(MODEL, 8, annual_change="y", annual_sum="g").sel(shock="u")
    expected = 0.1 * (0.5**H - (H >= 4) * 0.5 ** (H - 4.0))
    np.testing.assert_allclose(found.values.T, [expected, expected], atol=1e-15)
    with pytest.raises(dj.DsgeError, match="annual already"):
        dj.irf(MODEL, annual_sum="g", annualize=True)


def test_sweep_reads_the_data_of_what_it_is_given():
    us = dj.load("small_nk")
    fit = dj.Fit(us, us.data().iloc[:5], np.array([[[us.parameters[name] for name in us.priors]]]), {}, {})
    assert dj.sweep(fit, {"kappa": [0.5]}, lambda solution: len(solution.model.data())).values == [5]
