"""Geweke's diagnostics, CUSUM paths, and starts by importance resampling."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import toys
from scipy import signal, stats

import dsgejax as dj
from dsgejax.errors import RequestError, UnknownNameError
from dsgejax.inference._geweke import cusum, geweke

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


def fit_of(chains, sampler="metropolis"):
    model = toys.pair().with_priors(mu=dj.priors.normal(0, 1))
    return dj.Fit(model, None, chains[..., None], {}, {"sampler": sampler})


def autoregressions(chains, length, rho):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(chains, length + 100)))[:, 100:]


def test_the_numerical_standard_error_is_newey_and_wests():
    chains = autoregressions(2, 1000, 0.8)
    expected = [sm.OLS(row, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 79}).bse[0] for row in chains]
    np.testing.assert_allclose(geweke(fit_of(chains)).nse, expected, rtol=1e-10)


def test_size_and_power():
    chains = autoregressions(400, 4000, 0.5)
    table = geweke(fit_of(chains))
    assert table.rne.median() == pytest.approx((1 - 0.5) / (1 + 0.5), rel=0.15)
    assert 0.03 < (table.p_value < 0.05).mean() < 0.15 and 0.03 < (table.z.abs() > 1.96).mean() < 0.12
    drifting = geweke(fit_of(chains + np.linspace(0, 1, 4000)))
    assert (drifting.p_value < 0.05).mean() > 0.95 and (drifting.z < -1.96).mean() > 0.95


def test_cusum_paths_end_at_each_chains_distance_from_the_common_mean():
    chains = autoregressions(2, 500, 0.3) + np.array([[0], [1]])
    paths = cusum(fit_of(chains)).sel(parameter="mu").to_pandas()
    expected = pd.DataFrame(stats.zscore(chains, axis=None).T).expanding().mean()
    np.testing.assert_allclose(paths, expected, atol=1e-12)
    assert paths.loc[500, 0] < -0.3 < 0.3 < paths.loc[500, 1]


def test_unsuitable_draws_are_refused():
    with pytest.raises(RequestError, match="at least 100 draws"):
        geweke(fit_of(autoregressions(2, 50, 0)))
    with pytest.raises(RequestError, match="no order"):
        cusum(fit_of(autoregressions(2, 200, 0), "smc"))
    with pytest.raises(UnknownNameError, match="importance"):
        dj.estimate(toys.pair(), init="random")


def test_resampled_starts_follow_a_skewed_posterior(everything):
    model = dj.Model(
        lambda x, e, p: {"y": x.y - p.sd * e.y},
        variables="y",
        shocks="y",
        parameters={"sd": 1.0},
        observables=lambda x, p: {"y": x.y},
        priors={"sd": dj.priors.inv_gamma_mode_df(1.0, 2)},
    )
    data = pd.DataFrame({"y": [0.5]})
    exact = stats.invgamma(a=(2 + 1) / 2, scale=(2 * 1.5 + 0.25) / 2)  # of the variance, by conjugacy
    options = dict(sampler="metropolis", chains=300 if everything else 40, warmup=0, draws=1, starts=1, progress=False)
    fit = dj.estimate(model, data, init="importance", **options)
    assert fit.settings["init"] == "importance"
    assert stats.kstest(fit.params["sd"] ** 2, exact.cdf).pvalue > 0.05
    if everything:  # it takes that many chains to tell the usual starts from the posterior
        assert stats.kstest(dj.estimate(model, data, **options).params["sd"] ** 2, exact.cdf).pvalue < 0.05
