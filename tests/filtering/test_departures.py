"""Trends, unusual shocks and initial levels, against the Gaussian density of the whole sample written out."""

import jax
import numpy as np
import pandas as pd
import pytest
import scipy.stats

import dsgejax as dj

PERIODS = 44
VALUES = {"rho": 0.7, "sd": 0.5, "mean": 2.0, "slope": 0.05, "crisis": 3.0, "first": 2.6}
PLAIN = dj.Model(
    lambda x, e, p: [x.y - p.mean - p.rho * (x[-1].y - p.mean) - p.sd * e.u],
    variables="y",
    shocks="u",
    parameters=VALUES,
    derived=lambda p: {"calm": 1 / p.crisis},
    observables=lambda x, p: {"y": x.y},
    measurement_errors={"y": 0.2},
)
MODEL = PLAIN.with_sample(
    trends={"y": "slope"},
    trend_start=5,
    initial_levels={"y": "first"},
    volatility=[
        dj.Volatility({"u": "crisis"}, "2000Q1", "2000Q3"),
        dj.Volatility(lambda p: {"u": p.calm}, "2003", "2009"),
        dj.Volatility({"u": 2.0}, 14),
    ],
)
DATES = pd.period_range("2000Q1", periods=PERIODS, freq="Q")
DATA = pd.DataFrame({"y": 2 + np.random.default_rng(0).normal(size=PERIODS).cumsum() / 4}, DATES)


def moments(p, periods=PERIODS):
    """The sample's mean, its loadings on the shocks, each shock's scale, and the sample's covariance."""
    t = np.arange(1, periods + 1)
    scales = np.ones(periods)
    scales[:3] = p["crisis"]
    scales[12:40] /= p["crisis"]
    scales[14] *= 2
    loadings = p["sd"] * np.tril(p["rho"] ** np.abs(t[:, None] - t))
    covariance = loadings * scales**2 @ loadings.T + 0.04 * np.eye(periods)
    covariance += np.outer(p["rho"] ** t, p["rho"] ** t) * p["sd"] ** 2 / (1 - p["rho"] ** 2)
    return p["mean"] + p["slope"] * (t + 4) + p["rho"] ** t * (p["first"] - p["mean"]), loadings, scales, covariance


def density(p):
    mean, _, _, covariance = moments(p)
    return scipy.stats.multivariate_normal(
        mean, scipy.stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    ).logpdf(DATA["y"])


def test_the_likelihood_and_its_gradient():
    function = jax.jit(jax.value_and_grad(lambda p: dj.log_likelihood(MODEL, p, DATA)))
    for point in (VALUES, VALUES | {"rho": -0.95, "crisis": 40.0, "slope": -1.0}):
        value, slopes = function(point)
        assert value == pytest.approx(density(point), rel=1e-10)
        for name in point:
            step = 1e-5 * max(point[name], 1) ** 2
            up, down = (density(point | {name: point[name] + move}) for move in (step, -step))
            assert slopes[name] == pytest.approx((up - down) / (2 * step), rel=1e-5, abs=1e-6), name


def test_smoothed_shocks_and_forecasts():
    mean, loadings, scales, covariance = moments(VALUES, PERIODS + 3)
    seen = slice(PERIODS)
    weights = np.linalg.solve(covariance[seen, seen], DATA["y"] - mean[seen])
    expected = scales[seen] ** 2 * (loadings[seen, seen].T @ weights)
    np.testing.assert_allclose(dj.smoothed_shocks(MODEL, DATA).values[:, 0], expected, atol=1e-9)
    ahead = dj.forecast(MODEL, DATA, horizon=3).sel(statistic="mean", variable="y").values
    np.testing.assert_allclose(ahead, mean[PERIODS:] + covariance[PERIODS:, seen] @ weights, atol=1e-9)
    np.testing.assert_allclose(dj.historical_decomposition(MODEL, DATA).values.sum(axis=-1), DATA, atol=1e-9)


def test_simulations_have_the_trend_and_the_unusual_shocks():
    model = MODEL.with_sample(initial_levels=None)
    mean, _, _, covariance = moments(VALUES | {"first": VALUES["mean"]})
    draws = np.asarray(dj.simulate(model, PERIODS, first="2000Q1", draws=4000, bands=None).values)[..., 0]
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=0.12)
    np.testing.assert_allclose(draws.var(axis=0), covariance.diagonal(), rtol=0.1)


def test_without_a_constant():
    without = dj.log_likelihood(PLAIN.with_sample(constant=False), None, DATA)
    assert without == pytest.approx(float(dj.log_likelihood(PLAIN, {"mean": 0.0}, DATA)))


@pytest.mark.parametrize(
    "settings, words",
    [
        (dict(trends={"z": 1.0}), "observable in `trends`"),
        (dict(trends={"y": "slop"}), "slope"),
        (dict(initial_levels={"k": 1.0}), "state in `initial_levels`"),
        (dict(volatility=[dj.Volatility({"e": 2.0}, 3)]), "shock in `volatility`"),
        (dict(volatility=[dj.Volatility({"u": 2.0}, "2004Q1", "2003Q1")]), "before it begins"),
        (dict(volatility=[dj.Volatility({"u": 2.0}, 2004)]), 'write "2004"'),
        (dict(volatility={"u": 2.0}), "list of `dj.Volatility`"),
    ],
)
def test_mistakes_are_named(settings, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.log_likelihood(PLAIN.with_sample(**settings), None, DATA)
