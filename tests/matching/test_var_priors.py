"""VARs with priors, against SciPy's densities and statsmodels' regressions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from matching import hybrid
from numpy.testing import assert_allclose
from scipy import stats

import dsgejax as dj
from dsgejax.errors import DataError, RequestError, UnknownNameError
from dsgejax.matching import Minnesota

DATA = hybrid.sample(60, 0)
Y = DATA.to_numpy()[2:]
X = np.hstack([np.ones((58, 1)), DATA.to_numpy()[1:-1], DATA.to_numpy()[:-2]])
PRIOR = Minnesota(0.3, own_lag={"y": 0.5}, decay=2)


def written_out():
    """The prior's mean, row covariance and scale, from the formula in the docstring."""
    sizes = np.array([np.sqrt(sm.OLS(Y[:, j], X[:, [0, 1 + j]]).fit().scale) for j in range(3)])
    mean = np.vstack([np.zeros(3), np.diag([0.5, 1, 1]), np.zeros((3, 3))])
    return mean, np.diag(np.concatenate([[1000], 0.3 / sizes, 0.3 / 4 / sizes]) ** 2), np.diag(sizes**2)


def test_the_marginal_likelihood_and_the_posterior_follow_from_bayes_rule():
    mean, rows, scale = written_out()
    # Bayes' rule holds at any point.
    after = np.linalg.inv(np.linalg.inv(rows) + X.T @ X)
    centre = after @ (np.linalg.solve(rows, mean) + X.T @ Y)
    spread = scale + (Y - X @ mean).T @ np.linalg.solve(np.eye(58) + X @ rows @ X.T, Y - X @ mean)
    b, s = 1.01 * centre, np.cov(Y.T)
    joint = stats.multivariate_normal(cov=s).logpdf(Y - X @ b).sum()
    joint += stats.matrix_normal(mean, rows, s).logpdf(b) + stats.invwishart(5, scale).logpdf(s)
    posterior = stats.matrix_normal(centre, after, s).logpdf(b) + stats.invwishart(63, spread).logpdf(s)

    var = dj.fit_var(DATA, 2, prior=PRIOR)
    assert var.log_marginal_likelihood == pytest.approx(joint - posterior, abs=1e-5)
    assert_allclose(var.coefficients, centre, atol=1e-9)
    assert_allclose(var.covariance, stats.invwishart(63, spread).mean(), rtol=1e-6)
    draws = var.posterior(20_000)
    assert_allclose(
        np.std(draws.coefficients.values, axis=0) ** 2, np.outer(np.diag(after), np.diag(var.covariance)), 0.05
    )
    assert_allclose(np.mean(draws.covariance.values, axis=0), var.covariance, atol=0.003)


def test_the_flat_posterior_has_the_spread_of_least_squares():
    fitted = sm.tsa.VAR(DATA.to_numpy()).fit(2)
    draws = dj.fit_var(DATA, 2).posterior(20_000)
    assert_allclose(draws.coefficients.values.mean(axis=0), fitted.params, atol=0.01)
    # The mean of an inverse Wishart with 51 degrees of freedom in 3 dimensions is its scale over 47.
    assert_allclose(draws.coefficients.values.std(axis=0), fitted.stderr * np.sqrt(51 / 47), rtol=0.03)
    assert "posterior draws" in repr(draws)


def test_a_loose_prior_is_least_squares_and_a_tight_one_a_random_walk():
    assert_allclose(dj.fit_var(DATA, 2, prior=Minnesota(1e5)).slopes, dj.fit_var(DATA, 2).slopes, atol=1e-6)
    assert_allclose(dj.fit_var(DATA, 2, prior=Minnesota(1e-7)).slopes, [np.eye(3), np.zeros((3, 3))], atol=1e-6)


def test_the_chosen_tightness_beats_its_neighbours():
    best = dj.fit_var(DATA, 4, prior=Minnesota(None))
    for factor in (0.95, 1.05):
        other = dj.fit_var(DATA, 4, prior=Minnesota(factor * best.prior.tightness))
        assert other.log_marginal_likelihood < best.log_marginal_likelihood


def test_a_prior_allows_more_regressors_than_periods():
    with pytest.raises(DataError, match="too short"):
        dj.fit_var(DATA[:16], 4)
    var = dj.fit_var(DATA[:16], 4, prior=Minnesota(), contemporaneous={"r": "y pi"})
    assert np.isfinite(var.posterior(50).bands(8).values).all() and "Minnesota" in repr(var)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: Minnesota(0), RequestError, "positive"),
        (lambda: Minnesota(own_lag="one"), RequestError, "own_lag"),
        (lambda: dj.fit_var(DATA, 1, prior="minnesota"), RequestError, "dj.Minnesota"),
        (lambda: dj.fit_var(DATA, 1, prior=Minnesota(own_lag={"x": 0})), UnknownNameError, "'x'"),
        (lambda: dj.fit_var(DATA.assign(t=range(60)), 1, prior=PRIOR), DataError, "'t' has no shock"),
        (lambda: dj.fit_var(DATA, 1, prior=PRIOR).bootstrap(), RequestError, "posterior"),
        (lambda: dj.fit_var(DATA, 1, prior=PRIOR).overidentification(), RequestError, "least squares"),
    ],
)
def test_mistakes_are_explained(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_perturbed_standard_errors_are_those_of_weighted_least_squares():
    # Responses are in proportion to the size of the shock, so its estimate is a regression through the origin.
    shape = dj.irf(hybrid.MODEL, 6, variables="r", shocks="r").values.ravel() / 0.25
    table = pd.DataFrame({"horizon": range(6), "variable": "r", "shock": "r", "response": 0.5 * shape, "sd": 0.02})
    match = dj.match_responses(hybrid.MODEL, table, bounds={"sd_r": (0, 0.3)}, starts=1)
    assert match.on_bound == ("sd_r",) and np.isnan(match.summary().sd["sd_r"])
    assert match.summary("perturb").sd["sd_r"] == pytest.approx(0.02 / np.linalg.norm(shape), rel=1e-8)
    with pytest.raises(UnknownNameError, match="perturb"):
        match.summary("free")


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_matching_takes_the_posterior_of_a_var_with_a_prior():
    var = dj.fit_var(hybrid.sample(400, 1), 1, prior=Minnesota(1.0, own_lag=0))
    found = dj.match_responses(hybrid.MODEL, var, horizon=12, bounds=hybrid.BOUNDS, starts=1).summary()
    assert (abs(found.estimate - pd.Series(hybrid.TRUTH)) < 4 * found.sd).all()
