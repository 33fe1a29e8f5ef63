import jax
import numpy as np
import numpyro
import pytest
import toys
from scipy import stats

import dsgejax as dj
from dsgejax import errors
from dsgejax.inference import _arviz

EVIDENCE, MEANS, SDS = toys.autoregression_on_a_grid(toys.series())


def check_posterior(fit):
    table = fit.summary()
    assert (np.abs(table["mean"] - MEANS) < 4 * table["mcse_mean"]).all()
    assert table["sd"]["rho"] == pytest.approx(SDS[1], rel=0.1)


def test_nuts_finds_the_posterior():
    fit = toys.fitted()
    check_posterior(fit)
    assert fit.converged and "Converged" in repr(fit)
    assert fit.params["rho"].max() < 1
    assert list(_arviz.arviz().summary(fit.trace).index) == ["mu", "rho"]
    assert {"diverging", "energy", "lp"} <= set(fit.trace["sample_stats"].data_vars)


def test_nuts_follows_a_ridge_into_its_bounds():
    """The data pin `a + b`, so the posterior is a ridge that ends at a bound on either side."""
    model = toys.one_equation(
        lambda x, e, p: x.y - p.a - p.b - 0.1 * e.u,
        parameters={"a": 0.5, "b": 0.5},
        observables=lambda x, p: {"y": x.y},
        priors={"a": dj.priors.uniform(0, 2), "b": dj.priors.gamma(0.5, 0.5)},
    )
    data = toys.series() / 8 + 0.8
    a, b = np.meshgrid(*[(np.arange(1500) + 0.5) / 1000] * 2, indexing="ij")
    density = stats.norm.pdf(a + b, data["y"].mean(), 0.1 / np.sqrt(len(data))) * stats.expon.pdf(b, scale=0.5)
    fit = dj.estimate(model, data, draws=2500, progress=False)
    for axis, name in enumerate("ba"):
        exact = np.cumsum(density.sum(axis=axis)) / density.sum()
        sampled = np.mean(fit.params[name][:, None] < np.arange(1, 1501) / 1000, axis=0)
        assert np.abs(sampled - exact).max() < 0.035
        assert sampled[19] == pytest.approx(exact[19], rel=0.35) and fit.params[name].min() > 0
    assert fit.converged


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
@pytest.mark.parametrize("options", [dict(sampler="metropolis", warmup=2000, draws=5000), dict(sampler="smc")])
def test_other_samplers_agree(options):
    fit = dj.estimate(toys.autoregression(), toys.series(), progress=False, **options)
    check_posterior(fit)
    if options["sampler"] == "smc":
        assert dj.marginal_likelihood(fit, "smc").value == pytest.approx(EVIDENCE, abs=0.25)


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_smc_finds_both_modes_in_proportion():
    model = toys.one_equation(
        lambda x, e, p: x.y - p.root**2 - 0.8 * e.u,
        parameters={"root": 1.0},
        observables=lambda x, p: {"y": x.y},
        priors={"root": dj.priors.normal(0.3, 1.5)},
    )
    data = toys.series() + 3
    grid = np.linspace(-4, 4, 8001)
    density = np.exp(stats.norm.logpdf(data.to_numpy(), grid**2, 0.8).sum(axis=0)) * stats.norm.pdf(grid, 0.3, 1.5)
    fit = dj.estimate(model, data, sampler="smc", progress=False)
    assert np.mean(fit.params["root"] > 0) == pytest.approx(density[grid > 0].sum() / density.sum(), abs=0.08)


def test_short_runs_warn_and_a_seed_repeats():
    def run(seed):
        with pytest.warns(dj.DsgeWarning) as caught:
            fit = dj.estimate(toys.autoregression(), toys.series(), draws=20, warmup=20, seed=seed, progress=False)
        assert any("Take more draws" in str(item.message) for item in caught)
        assert not fit.converged
        return fit.params["mu"]

    assert (run(1) == run(1)).all() and not (run(1) == run(2)).any()


def test_mode_maximum_likelihood_and_laplace_have_their_closed_forms():
    data = toys.series()
    y, precision = data["y"], len(data) / 0.64 + 1 / 4
    mode = dj.find_mode(toys.location(), data)
    assert mode.params["mu"] == pytest.approx((y.sum() / 0.64 + 0.5 / 4) / precision)
    assert mode.summary()["sd"]["mu"] == pytest.approx(precision**-0.5, rel=1e-5)
    assert dj.find_mode(toys.location(), data, prior=False).params["mu"] == pytest.approx(y.mean())
    evidence = stats.multivariate_normal.logpdf(y, np.full(len(y), 0.5), 0.64 * np.eye(len(y)) + 4)
    assert dj.marginal_likelihood(mode).value == pytest.approx(evidence, abs=1e-5)


def test_a_normal_that_spills_over_a_bound_is_warned_of():
    inside = dj.find_mode(toys.location(), toys.series()).params["mu"]
    mode = dj.find_mode(toys.location().with_priors(mu=dj.priors.normal(0.5, 2, upper=inside + 0.05)), toys.series())
    assert not mode.on_bound
    with pytest.warns(dj.DsgeWarning, match="past a bound of mu"):
        dj.marginal_likelihood(mode)
    with pytest.warns(dj.DsgeWarning, match="past a bound of mu"):
        dj.delta_method(lambda solution: solution.steady_state["y"], mode)


@pytest.mark.parametrize("method", ["bridge", "harmonic"])
def test_marginal_likelihood_matches_quadrature(method):
    found = dj.marginal_likelihood(toys.fitted(), method)
    assert 0 < found.error < 0.05
    assert abs(found.value - EVIDENCE) < 4 * found.error


def test_renormalising_gives_back_the_explosive_quarter_of_the_prior():
    found = dj.marginal_likelihood(toys.fitted(), renormalize=True)
    assert found.prior_mass == pytest.approx(0.75, abs=0.02)
    assert abs(found.value - EVIDENCE + np.log(0.75)) < 4 * found.error


def test_bayes_factors_need_the_same_data():
    restricted = dj.find_mode(toys.autoregression().fix(rho=0), toys.series())
    table = dj.bayes_factors({"persistent": toys.fitted(), "white noise": restricted})
    expected = dj.marginal_likelihood(restricted).value - EVIDENCE
    assert table["log_bayes_factor"]["white noise"] == pytest.approx(expected, abs=0.05)
    assert np.log(table["probability"]["white noise"]) == pytest.approx(-np.logaddexp(0, -expected), abs=0.05)
    with pytest.raises(errors.RequestError, match="different observations"):
        dj.bayes_factors({"one": restricted, "other": dj.find_mode(toys.location(), toys.series(1))})


def test_likelihood_is_a_factor_in_a_numpyro_model():
    def own():
        dj.likelihood_factor(
            toys.location(), {"mu": numpyro.sample("mu", numpyro.distributions.Normal())}, toys.series()
        )

    found = jax.jit(lambda mu: numpyro.infer.util.log_density(own, (), {}, {"mu": mu})[0])(0.3)
    assert found == pytest.approx(stats.norm.logpdf(0.3) + stats.norm.logpdf(toys.series(), 0.3, 0.8).sum())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (dict(start={"rho": 2.0}), "rho starts at 2, outside its prior"),
        (dict(sampler="nut"), "Did you mean 'nuts'"),
        (dict(warm_up=5), "Did you mean 'warmup'"),
        (dict(chains=0), "chains"),
        (dict(presample=40), "presample"),
    ],
)
def test_bad_settings_are_named(options, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.estimate(toys.autoregression(), toys.series(), progress=False, **options)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: data / 100, "Check the units"),
        (lambda data: data - data.mean(), "demeaned or not"),
        (lambda data: data.mask(data == data.iloc[5], -99), "-99 at 2001Q2"),
    ],
)
def test_doubtful_data_are_warned_of(change, words):
    with pytest.warns(dj.DsgeWarning) as caught:
        dj.find_mode(toys.location().with_parameters(mu=1), change(toys.series()), starts=1)
    assert any(words in str(item.message) for item in caught)
