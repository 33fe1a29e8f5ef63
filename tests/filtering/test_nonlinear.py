"""Likelihoods and smoothers beyond the Kalman filter, against it, against quadrature, and against simulated truth."""

import json
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.special
import scipy.stats
from nonlinear import bent, floored, linear_pair

import dsgejax as dj

NORMAL = scipy.stats.norm


def table(model, periods, **options):
    return dj.simulate(model, periods, variables=model.structure.observable_labels, **options).to_pandas()


def slopes_agree(model, data, point, **options):
    function = jax.jit(jax.value_and_grad(lambda p: dj.log_likelihood(model, p, data, **options)))
    _, slopes = function(point)
    for name in point:
        up, down = (float(function(point | {name: point[name] + step})[0]) for step in (1e-6, -1e-6))
        assert slopes[name] == pytest.approx((up - down) / 2e-6, rel=1e-5), name


@pytest.mark.parametrize(
    "errors, name, tolerance", [(True, "joint", 1e-7), (True, "particle", 0.3), (False, "inversion", 1e-5)]
)
def test_in_a_linear_model_each_is_the_kalman_filter(errors, name, tolerance):
    model = linear_pair(errors)
    data = table(model, 30)
    data.iloc[5, 0] = data.iloc[9] = data.iloc[-1, 1] = np.nan
    for rho in (0.8, 0.3):
        exact = float(dj.log_likelihood(model, {"rho": rho}, data, 3))
        assert dj.log_likelihood(model, {"rho": rho}, data, 3, order=2, filter=name) == pytest.approx(
            exact, abs=tolerance
        )


def by_quadrature(data, bend):
    """The log likelihood of `bent(error=0.2)`."""
    grid = np.linspace(-5, 5, 1201)
    step = NORMAL.pdf(grid[:, None], 0.6 * grid, 0.5) * (grid[1] - grid[0])
    weights, total = NORMAL.pdf(grid, scale=0.5 / 0.8) * (grid[1] - grid[0]), 0.0
    for y in data["y"]:
        weights = weights * NORMAL.pdf(y, grid + bend * grid**2, 0.2)
        total += np.log(weights.sum())
        weights = step @ weights / weights.sum()
    return total


def test_the_particle_filter_against_quadrature():
    model, data = bent(error=0.2), pd.DataFrame({"y": [0.3, -0.4, 1.9, 0.8, 0.0]})
    expected = by_quadrature(data, 0.2)
    many = model.with_sample(particles=20_000)
    assert dj.log_likelihood(many, None, data, order=2) == pytest.approx(float(expected), abs=0.03)
    assert abs(dj.log_likelihood(model, None, data) - expected) > 0.3


@pytest.mark.parametrize("order", [2, 3])
def test_the_inversion_filter_against_the_change_of_variables(order):
    model, y = bent(error=None), np.array([0.3, -0.4, 1.9, 0.8, 0.0])
    a = (np.sqrt(1 + 0.8 * y) - 1) / 0.4
    expected = np.sum(NORMAL.logpdf(a[1:], 0.6 * a[:-1], 0.5) - np.log(1 + 0.4 * a[1:]))
    data = pd.DataFrame({"y": y})
    assert dj.log_likelihood(model, None, data, 1, order=order) == pytest.approx(expected, abs=1e-4)
    if order == 2:
        slopes_agree(model, data, {"rho": 0.6, "bend": 0.25}, order=2)
        np.testing.assert_allclose(dj.smooth(dj.solve(model, order=2), data, variables="a").values[:, 0], a, atol=1e-7)
        with pytest.raises(dj.DsgeError, match="no root"):
            dj.log_likelihood(model, None, data - 1, order=2)


@pytest.mark.parametrize(
    "model, options, words",
    [
        (linear_pair(False).without_observables("yb"), dict(order=2), "ya has none"),
        (linear_pair(False).without_shocks("v"), dict(order=2), "too few shocks"),
        (linear_pair(True), dict(order=2, filter="inversion"), "no measurement error"),
        (linear_pair(True), dict(order=2, filter="piecewise"), "does not suit"),
        (linear_pair(True).with_sample(demean=True), dict(order=2), "cannot honour the sample's `demean`"),
        (linear_pair(True), dict(order="2"), "must be 1, 2 or 3"),
        (dj.dsge_var(linear_pair(True), 1), dict(order=2), "cannot be combined with order 2"),
        (linear_pair(True), dict(filter="kalmann"), "kalman"),
    ],
)
def test_what_a_filter_cannot_do_is_refused(model, options, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.log_likelihood(model, None, pd.DataFrame({"ya": [1.0, 2.0], "yb": [0.0, 1.0]}), **options)


@pytest.mark.parametrize("name", ["occbin_inversion", "occbin_kalman", "dsge_var"])
def test_against_dynare(reference_dir, name):
    folder = reference_dir / "reference" / "nonlinear" / name
    (expected,) = json.loads((folder / f"{name}.json").read_text())["fields"]["likelihood_at_initial_parameters"][
        "values"
    ]
    with warnings.catch_warnings(action="ignore"):
        model = dj.load(folder / f"{name}.mod")
    assert dj.log_posterior(model, model.sample.start, model.data()) == pytest.approx(-expected, abs=1e-7)


def spell():
    shocks = np.random.default_rng(2).normal(size=(24, 2))
    shocks[8:11, 0] = -2.0
    path = dj.simulate(floored(), 24, shocks=dict(zip("du", shocks.T, strict=True)))
    return shocks, path, path.sel(variable=["y", "p", "r"]).to_pandas()


def test_inversion_at_the_bound_finds_the_shocks_and_the_regimes():
    shocks, path, data = spell()
    model = floored().without_observables("r").with_sample(filter="inversion")
    binds = path.sel(variable="binds.floor").values
    assert 3 <= binds.sum() < 20
    np.testing.assert_allclose(dj.smoothed_shocks(model, data).values, shocks, atol=1e-7)
    np.testing.assert_allclose(dj.smooth(model, data).values, path.values, atol=1e-7)
    parts = dj.historical_decomposition(model, data, variables="r")
    np.testing.assert_allclose(parts.values.sum(axis=-1)[:, 0], data["r"], atol=1e-7)
    assert np.abs(parts.sel(shock="constraints").values[binds > 0]).min() > 0.01

    def observed(moved):
        return dj.simulate(model, 24, shocks=dict(zip("du", moved.T, strict=True)), variables="y p").values

    jacobian = jax.jacfwd(observed)(jnp.asarray(shocks)).reshape(48, 48)
    expected = NORMAL.logpdf(shocks).sum() - np.linalg.slogdet(jacobian)[1]
    assert dj.log_likelihood(model, None, data) == pytest.approx(expected, abs=1e-7)


def test_a_rate_at_its_floor_tells_the_regime():
    _, path, data = spell()
    model = floored().without_observables("p")
    found = dj.smooth(model, data, variables=["r", "binds.floor"]).values
    np.testing.assert_allclose(found, path.sel(variable=["r", "binds.floor"]).values, atol=1e-7)
    slopes_agree(model, data, {"kappa": 0.05, "rho": 0.7})
    calm = data.iloc[:6].assign(y=data["y"] / 10, r=data["r"].abs() / 10 + 0.3)
    assert dj.log_likelihood(model, None, calm) == pytest.approx(
        float(dj.log_likelihood(model.without_constraints(), None, calm))
    )


def test_a_prediction_at_the_bound_is_the_path_without_a_further_shock():
    shocks, _, data = spell()
    model = floored().without_observables("r").with_sample(filter="inversion")
    found = dj.one_step_ahead(model, data).values
    for date in (0, 8, 9, 11, 12):
        known = shocks * (np.arange(24) < date)[:, None]
        expected = dj.simulate(floored(), 24, shocks=dict(zip("du", known.T, strict=True))).values[date]
        np.testing.assert_allclose(found[date], expected, atol=1e-7)


@pytest.mark.parametrize("order", [2, 3])
def test_a_prediction_beyond_first_order_is_the_conditional_mean(order):
    y = np.array([0.3, -0.4, 1.9, 0.8, 0.0])
    a = 0.6 * (np.sqrt(1 + 0.8 * y[:-1]) - 1) / 0.4
    found = dj.one_step_ahead(dj.solve(bent(error=None), order=order), pd.DataFrame({"y": y}), variables="y")
    np.testing.assert_allclose(
        found.values[:, 0], 0.2 * np.append(0.25 / 0.64, 0.25 + a**2) + np.append(0, a), atol=1e-4
    )


def test_a_dsge_var_against_its_predictive_densities():
    model = linear_pair(False)
    data = table(model, 30)
    y = data.to_numpy()
    x = np.hstack([np.ones((29, 1)), y[:-1]])
    now, before = dj.autocovariance(model, 1, variables="ya yb").values
    mean = np.array([1.0, 1.0, 0.0, 1.0, 0.0])
    moments = np.pad(np.block([[now, before.T], [before, now]]), (1, 0)) + np.outer(mean, mean)
    squares, freedom, expected = 0.7 * 29 * moments, 0.7 * 29 - 3, 0.0
    for terms in np.hstack([x, y[1:]]):  # each observation is Student's t, given those before it
        slopes = np.linalg.solve(squares[:3, :3], squares[:3, 3:])
        shape = (squares[3:, 3:] - squares[3:, :3] @ slopes) * (
            1 + terms[:3] @ np.linalg.solve(squares[:3, :3], terms[:3])
        )
        expected += scipy.stats.multivariate_t(terms[:3] @ slopes, shape / (freedom - 1), freedom - 1).logpdf(terms[3:])
        squares, freedom = squares + np.outer(terms, terms), freedom + 1
    variant = dj.dsge_var(model, 1, 0.7)
    assert dj.log_likelihood(variant, None, data) == pytest.approx(expected)

    # The model is a VAR(1), so with all the weight the two are one.
    dogmatic = variant.fix(dsge_prior_weight=np.inf)
    assert dj.log_likelihood(dogmatic, None, data) == pytest.approx(float(dj.log_likelihood(model, None, data, 1)))
    own = dj.dsge_var_responses(dogmatic, 5, data=data, draws=3).sel(statistic="mean")
    np.testing.assert_allclose(own.values, dj.irf(model, 5, variables="ya yb").values, atol=1e-5)
    with pytest.raises(dj.DsgeError, match="must be at least 5"):
        dj.log_likelihood(variant, {"dsge_prior_weight": 0.1}, data)


@pytest.mark.parametrize("demean", [False, True])
def test_the_forecasts_of_a_dsge_var_have_its_predictive_density(demean):
    """One step ahead that is the ratio of two likelihoods, once their artificial samples are equally long."""
    model = dj.dsge_var(linear_pair(False).fix("sd"), 2, 1.0).with_sample(demean=demean)
    data = table(model, 40)
    found = dj.evaluate_forecasts(model, data, origin=data.index[-3], horizon=2, mode=True, starts=1, progress=False)
    mode = found.batch[data.index[-2]]
    if not demean:
        longer = dj.log_likelihood(model, mode.params | {"dsge_prior_weight": 37 / 38}, data)
        expected = longer - dj.log_likelihood(model, mode.params, data.iloc[:-1])
        assert found.joint_log_scores.values[1, 0] == pytest.approx(float(expected), abs=0.03)

    paths = dj.dsge_var_forecast(mode, horizon=2, draws=4000, bands=None)
    assert paths.coords["date"][0] == data.index[-1]
    np.testing.assert_allclose(paths.values.mean(axis=0), found.forecasts.values[1], atol=0.04)
    dogmatic = mode.model.with_parameters(mode.params).fix(dsge_prior_weight=np.inf)
    own = dj.dsge_var_forecast(dogmatic, data, 3, draws=20_000)
    np.testing.assert_allclose(own.values, dj.forecast(dogmatic, data, 3, variables="ya yb").values, atol=0.05)


def test_the_smooth_approximation_against_quadrature():
    model = bent(error=0.2)
    data = table(model, 40, order=2)
    for bend in (0.1, 0.2):
        found = dj.log_likelihood(model, {"bend": bend}, data, order=2, filter="joint")
        assert found == pytest.approx(by_quadrature(data, bend), abs=0.15)
    slopes_agree(model, data, {"rho": 0.6, "bend": 0.2}, order=2, filter="joint")


def test_a_huge_weight_of_a_dsge_var_is_as_good_as_infinite():
    model = dj.dsge_var(linear_pair(False), 1, 1.0)
    data = table(model, 30)
    values = [float(dj.log_likelihood(model, {"dsge_prior_weight": w}, data)) for w in (np.inf, 1e6, 1e10, 1e15)]
    np.testing.assert_allclose(values, values[0], atol=1e-4)
