"""The method of moments, against closed forms and statsmodels' covariance."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from nonlinear import bent, linear_pair
from statsmodels.stats.sandwich_covariance import S_hac_simple

import dsgejax as dj


def of_bent(rho, bend):
    """The means of y, y*y and y*y(-1), for y = a + bend a^2."""
    variance = 0.25 / (1 - rho**2)
    squares = (bend * variance) ** 2
    return np.array([bend * variance, variance + 3 * squares, rho * variance + squares * (1 + 2 * rho**2)])


@pytest.fixture(scope="module")
def sample():
    return dj.simulate(bent(None), 400, order=2, variables="y", seed=4).to_pandas()


@pytest.mark.parametrize("order", [2, 3])
def test_estimates_errors_and_the_j_test(sample, order):
    y = sample["y"].to_numpy()
    lagged = y[1:] * y[:-1]
    products = np.column_stack([y, y**2, np.append(lagged.mean(), lagged)])
    target = products.mean(axis=0)
    whiten = np.linalg.inv(np.linalg.cholesky(S_hac_simple(products - target, 6) / 400**2))
    best = scipy.optimize.least_squares(lambda x: whiten @ (of_bent(*x) - target), [0.6, 0.2], "3-point", xtol=1e-14)

    match = dj.match_moments(bent(None), sample, order=order, lags=6, bounds={"rho": (0, 0.95)}, starts=1)
    assert [match.params["rho"], match.params["bend"]] == pytest.approx(best.x, rel=1e-4)
    sds = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)))
    assert match.summary().loc[["rho", "bend"], "sd"].tolist() == pytest.approx(sds, rel=1e-3)
    assert (match.j_statistic, match.degrees_of_freedom) == (pytest.approx(2 * best.cost, rel=1e-4), 1)
    assert match.solution.order == order


def test_a_matrix_of_weights_and_a_penalty(sample):
    weights = np.array([[300.0, 20.0, 0.0], [20.0, 200.0, -50.0], [0.0, -50.0, 100.0]])
    options = dict(order=2, weights=["identity", weights], penalty=4.0, bounds={"rho": (0, 0.95)}, starts=1)
    match = dj.match_moments(bent(None), sample, **options)
    target = match.moments.sel(statistic="data").values

    def distance(x):
        return (gaps := of_bent(*x) - target) @ weights @ gaps + 4 * ((x[1] - 0.1) / 0.15) ** 2

    best = scipy.optimize.minimize(distance, [0.6, 0.2], method="Nelder-Mead", tol=1e-12)
    assert [match.params["rho"], match.params["bend"], match.distance] == pytest.approx([*best.x, best.fun], rel=1e-4)
    slopes = scipy.optimize.approx_fprime(best.x, lambda x: of_bent(*x))
    np.testing.assert_allclose(match.jacobian.sel(parameter=["rho", "bend"]).values, slopes, rtol=1e-3)
    assert match.degrees_of_freedom == 2 and np.array_equal(match.earlier[0].weights.values, np.eye(3))


def test_clipped_shocks_have_a_smaller_variance(sample):
    options = dict(parameters="rho", simulations=500, burn_in=20, shock_bound=1.0, starts=0)
    match = dj.match_moments(bent(None), sample, "y*y", **options)
    clipped = 1 - 2 * scipy.stats.norm.pdf(1.0)
    assert match.moments.sel(statistic="model").values == pytest.approx(clipped * 0.25 / 0.64, rel=0.02)


def test_simulated_moments_take_a_third_power(sample):
    match = dj.match_moments(bent(None), sample, "y, y^3, y(1)*y", order=2, simulations=20, starts=1)
    bend, variance = match.params["bend"], 0.25 / 0.64
    expected = [bend * variance, 9 * bend * variance**2 + 15 * (bend * variance) ** 3, of_bent(0.6, bend)[2]]
    simulated, sds = (match.moments.sel(statistic=name).values for name in ("model", "sd"))
    assert (np.abs(simulated - expected) < 3 * sds / np.sqrt(20)).all()
    assert bend == pytest.approx(0.2, abs=3 * match.summary().loc["bend", "sd"])


def test_the_quasi_posterior_is_an_ordinary_fit(tmp_path):
    model = linear_pair(True)
    data = dj.simulate(model, 3000, variables="ya yb").to_pandas()
    match = dj.match_moments(model, data, starts=1)
    fit = match.posterior(progress=False)
    table = match.summary()
    assert fit.summary()["sd"].tolist() == pytest.approx(table["sd"].tolist(), rel=0.1)
    assert fit.mean["rho"] == pytest.approx(match.params["rho"], abs=0.25 * table.loc["rho", "sd"])
    assert dj.load_fit(fit.save(tmp_path / "fit.nc"), model).model.sample.moments == match.model.sample.moments


@pytest.mark.parametrize(
    "options, words",
    [
        (dict(moments="y^3"), "no closed form"),
        (dict(moments="y*z"), "observable"),
        (dict(moments="y + y"), "Cannot read the moment"),
        (dict(moments="y", order=1), "do not depend on bend"),
        (dict(weights="best"), "kind of weights"),
        (dict(weights=np.eye(2)), "each of the 3 moments"),
        (dict(weights=[[1, 2, 0], [2, 1, 0], [0, 0, 1]]), "positive definite"),
        (dict(weights=[[2, 1, 0], [0, 2, 0], [0, 0, 1]]), "symmetric"),
        (dict(penalty=-1), "positive number"),
        (dict(penalty=1, parameters="rho"), "none has a prior"),
        (dict(shock_bound=2), "no closed form"),
    ],
)
def test_refusals(sample, options, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.match_moments(bent(None), sample, **options)
