"""Priors on what a model implies, against the posterior on a grid."""

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import scipy.stats

import dsgejax as dj

SERIES = scipy.signal.lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=40))
DATA = pd.DataFrame({"y": SERIES})


def dies_out(solution):
    return dj.within(dj.irf(solution, 3).sel(horizon=2), upper=0.36)


def variance_near_two(solution):
    return -((dj.autocovariance(solution, 0).values - 2) ** 2) / 2


PLAIN = dj.Model(
    lambda x, e, p: [x.y - p.rho * x[-1].y - e.u],
    variables="y",
    shocks="u",
    parameters={"rho": 0.3},
    priors={"rho": dj.priors.uniform(0, 0.95)},
    observables=lambda x, p: {"y": x.y},
)
MODEL = PLAIN.with_sample(system_priors=[dies_out, variance_near_two])


def test_the_posterior_is_cut_and_tilted_and_the_fit_remembers_it(tmp_path):
    grid = np.linspace(0, 0.6, 2001)
    variance = 1 / (1 - grid**2)
    log_density = scipy.stats.norm.logpdf(SERIES[1:, None] - grid * SERIES[:-1, None]).sum(axis=0)
    log_density += scipy.stats.norm.logpdf(SERIES[0], scale=variance**0.5) - (variance - 2) ** 2 / 2
    assert dj.log_posterior(MODEL, {"rho": grid[900]}, DATA) == pytest.approx(log_density[900] - np.log(0.95))
    assert dj.log_posterior(MODEL, {"rho": 0.61}, DATA) == -np.inf

    fit = dj.estimate(MODEL, DATA, progress=False)
    mean = np.average(grid, weights=np.exp(log_density - log_density.max()))
    assert fit.params["rho"].max() < 0.6
    assert fit.mean["rho"] == pytest.approx(mean, abs=0.015)

    path = fit.save(tmp_path / "fit.nc")
    assert dj.load_fit(path, MODEL).mean == fit.mean
    with pytest.raises(dj.DsgeError, match="differ in system_priors"):
        dj.load_fit(path, PLAIN)


def test_draws_from_the_prior_keep_to_restrictions():
    draws = dj.sample_prior(PLAIN.with_sample(system_priors=[dies_out]), 300)
    assert 0.58 < draws.params["rho"].max() < 0.6


def test_a_restriction_that_nothing_meets_is_named():
    def impossible(solution):
        return dj.within(dj.irf(solution, 1), upper=0)

    with pytest.raises(dj.DsgeError, match="system prior impossible rules out"):
        dj.find_mode(PLAIN.with_sample(system_priors=[impossible]), DATA, progress=False)
    with pytest.raises(dj.DsgeError, match="one log density"):
        dj.log_posterior(PLAIN.with_sample(system_priors=[lambda solution: solution.vector > 0]), None, DATA)
