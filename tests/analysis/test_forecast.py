import jax
import numpy as np
import pytest
import toys
from scipy import optimize, stats

import dsgejax as dj

DATA = toys.gappy_data()


def exact(params=None):
    """The mean and sd of a, b and the two observations in the four periods after the data."""
    mean, loadings = toys.Joint(len(DATA) + 4, params).given(DATA)
    return mean[-4:, [0, 1, 6, 7]], np.linalg.norm(loadings[-4:, [0, 1, 6, 7]], axis=-1)


def test_bands_are_the_conditional_distribution():
    (mean, sd), found = exact(), dj.forecast(toys.pair(), DATA, 4)
    assert str(found.coords["date"][0]) == "2006Q1"
    np.testing.assert_allclose(found.sel(statistic=["mean", "95%"]), [mean, stats.norm.ppf(0.95, mean, sd)], atol=1e-9)
    paths = dj.forecast(toys.pair(), DATA, 4, bands=None, draws=4000).values
    np.testing.assert_allclose(paths.std(axis=0), sd, 0.04)


def test_a_fits_bands_are_those_of_the_mixture():
    parts = [[part[3, 0] for part in exact({"mu": mu})] for mu in (0.0, 6.0)]
    found = dj.forecast(dj.Draws(toys.pair(), {"mu": [0.0, 6.0]}, DATA), horizon=4, history=2)
    upper = optimize.brentq(lambda x: np.mean([stats.norm.cdf(x, *part) for part in parts]) - 0.84, -9, 19)
    np.testing.assert_allclose(found.sel(variable="a", statistic="84%", date="2006Q4"), upper, atol=0.03)
    np.testing.assert_allclose(found.sel(variable="y", statistic="5%").values[:2], DATA["y"][-2:])


def test_conditions_through_all_shocks_give_the_conditional_distribution():
    model = dj.load("small_nk")
    data, path = model.data(), [2.0, np.nan, 3.0]
    found = dj.forecast(model, data, 3, conditions={"int": path}, variables="ygr infl int")
    np.testing.assert_allclose(found.sel(variable="int").values[:, ::2], [[2, 3]] * 6, atol=1e-7)
    # The last state is all but known, so the smoother on data that include the conditions must agree.
    longer = data.reindex([*data.index, *found.coords["date"]])
    longer.iloc[-3:, longer.columns.get_loc("int")] = path
    np.testing.assert_allclose(
        found.sel(statistic="mean"), dj.smooth(model, longer, variables="ygr infl int").values[-3:], atol=2e-3
    )


@pytest.mark.parametrize("announced", [False, True])
def test_held_rate_matches_the_closed_form(announced):
    model = dj.Model(
        lambda x, e, p: {"demand": x.y - 0.5 * x[+1].y + x.r - e.d, "rule": x.r - 0.6 * x[-1].r - e.r},
        variables="y r",
        shocks="d r",
        observables=lambda x, p: {"r": x.r},
    )
    found = dj.forecast(
        model, {"r": [0.0, 1.0]}, 4, conditions={"r": [1, 1, 1]}, shocks="r", announced=announced, variables="y r e.r"
    ).sel(statistic="mean")
    at_once = -1 / 0.7  # the sum of the discounted rates when the rate decays from one
    expected = [-1.5 + 0.25 * at_once, -1 + 0.5 * at_once] if announced else [at_once] * 2
    np.testing.assert_allclose(found.sel(variable="y"), [*expected, at_once, 0.6 * at_once])
    np.testing.assert_allclose(found.sel(variable="e.r"), [0.4, 0.4, 0.4, 0], atol=1e-12)


def test_forecast_is_differentiable():
    def upper(rho):
        found = dj.forecast(dj.solve(toys.pair(), {"rho": rho}), DATA, 3, conditions={"b": {"2006Q2": 1.0}})
        return found.sel(statistic="95%", variable="a").values[-1]

    assert jax.jit(jax.grad(upper))(0.7) == pytest.approx(float(upper(0.7001) - upper(0.6999)) / 2e-4, rel=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (dict(conditions={"a": [1]}, shocks="b"), "conditions on a cannot be met through the shocks b"),
        (dict(conditions={"a": [1], "b": [1]}, shocks="a"), "cannot be met"),
        (dict(conditions={"aa": [1]}), "Did you mean 'a'"),
        (dict(conditions={"a": [1] * 5}), "5 periods"),
        (dict(conditions={"a": {"2001Q1": 1}}), "Unknown date"),
        (dict(conditions={"a": ["high"]}), "no finite number"),
        (dict(announced=True), "at least one value"),
    ],
)
def test_impossible_conditions_are_named(options, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.forecast(toys.pair(), DATA, 4, **options)
