"""Posteriors of nonlinear models, against those on a grid."""

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from nonlinear import bent, floored, linear_pair

import dsgejax as dj
from dsgejax.batches._jobs import Job
from dsgejax.inference import Settings
from dsgejax.model import MomentConditions

pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


def on_grid(grid, log_density):
    """The mean, the standard deviation and the log of the integral."""
    weights = np.exp(log_density - log_density.max())
    mean = np.average(grid, weights=weights)
    evidence = log_density.max() + np.log(np.trapezoid(weights, grid))
    return mean, np.average((grid - mean) ** 2, weights=weights) ** 0.5, evidence


def assert_matches(draws, mean, sd):
    assert abs(draws.mean() - mean) < 0.15 * sd
    assert draws.std() == pytest.approx(sd, rel=0.1)


def test_a_lognormal_bond_price(tmp_path):
    """The log price of a bond is `-gamma rho g + (gamma sd)^2 / 2`, so risk aversion shows in its mean."""
    model = dj.Model(
        lambda x, e, p: [x.g - 0.5 * x[-1].g - 0.3 * e.g, jnp.exp(x.q) - jnp.exp(-p.gamma * x[+1].g)],
        variables="g q",
        shocks="g",
        parameters=dict(gamma=2.0),
        observables=lambda x, p: {"q": x.q},
        measurement_errors={"q": 0.1},
        priors=dict(gamma=dj.priors.gamma(2, 0.6)),
    )
    data = dj.simulate(model, 30, order=2, variables="q", seed=1).to_pandas()
    data.iloc[7] = np.nan
    seen = np.flatnonzero(data["q"].notna())
    growth = 0.09 / 0.75 * 0.5 ** np.abs(seen[:, None] - seen)
    grid = np.linspace(0.5, 5, 400)
    normals = (
        scipy.stats.multivariate_normal(np.full(29, (0.3 * g) ** 2 / 2), (g / 2) ** 2 * growth + 0.01 * np.eye(29))
        for g in grid
    )
    log_density = np.array([normal.logpdf(data["q"].dropna()) for normal in normals])
    mean, sd, evidence = on_grid(grid, log_density + model.priors["gamma"].log_prob(grid))

    options = dict(order=2, chains=2, draws=500, warmup=100, checkpoint=tmp_path / "run.npz", progress=False)
    fit = dj.estimate(model, data, **options)
    assert_matches(fit.params["gamma"], mean, sd)
    assert "sampling the shocks with the parameters, at order 2" in fit.verdict()
    assert dj.marginal_likelihood(fit, draws=150).value == pytest.approx(evidence, abs=0.1)
    np.testing.assert_array_equal(dj.estimate(model, data, **options).values, fit.values)
    with pytest.raises(dj.DsgeError, match="differs in the likelihood's order"):
        dj.estimate(model, data, **options | {"order": 1})

    again = dj.load_fit(fit.save(tmp_path / "fit.nc"), model)
    assert again.solution.order == 2
    price = dj.moments(again.thin(50), variables="q").sel(statistic="mean", moment="mean").values
    assert price == pytest.approx(0.045 * (mean**2 + sd**2), rel=0.1)
    with pytest.raises(dj.DsgeError, match="order 2"):
        dj.variance_decomposition(again)


def bent_posterior(data, error):
    states, bends = np.linspace(-4, 4, 401), np.linspace(-0.4, 0.6, 101)
    step = states[1] - states[0]
    weights = np.tile(scipy.stats.norm.pdf(states, scale=0.5 / 0.8) * step, (len(bends), 1))
    log_density = scipy.stats.norm.logpdf(bends, 0.1, 0.15)
    for y in data["y"]:
        weights = weights * scipy.stats.norm.pdf(y, states + bends[:, None] * states**2, error)
        log_density += np.log(weights.sum(axis=1))
        weights = (
            weights / weights.sum(axis=1)[:, None] @ scipy.stats.norm.pdf(states, 0.6 * states[:, None], 0.5) * step
        )
    return on_grid(bends, log_density)


@pytest.mark.parametrize("options", [dict(draws=700, warmup=150), dict(sampler="smc", draws=200)], ids=["nuts", "smc"])
def test_a_parameter_that_first_order_cannot_see(options, everything):
    if "sampler" in options and not everything:
        pytest.skip("a particle filter inside SMC takes a minute")
    model = bent(0.3).with_sample(particles=150)
    data = dj.simulate(model, 25, order=2, variables="y", seed=3).to_pandas()
    mean, sd, evidence = bent_posterior(data, 0.3)
    fit = dj.estimate(model, data, order=2, chains=2, progress=False, **options)
    assert_matches(fit.params["bend"], mean, sd)
    assert not fit.notes
    if "sampler" in options:
        assert dj.marginal_likelihood(fit).value == pytest.approx(evidence, abs=0.15)


def test_inversion_with_gaps_has_the_posterior_of_a_linear_model(everything):
    if not everything:
        pytest.skip("the sampler takes long to compile")
    model = linear_pair(False).fix("sd")
    data = dj.simulate(model, 15, variables="ya yb").to_pandas()
    data.iloc[4, 0] = data.iloc[9] = np.nan
    grid = np.linspace(0.01, 0.999, 300)
    log_density = jax.vmap(lambda rho: dj.log_posterior(model, {"rho": rho}, data))(grid)
    fit = dj.estimate(model, data, order=2, progress=False)
    assert "the inversion filter" in fit.verdict()
    assert_matches(fit.params["rho"], *on_grid(grid, np.asarray(log_density))[:2])


def test_nuts_crosses_the_jumps_at_a_bound_and_reports(tmp_path, everything):
    if not everything:
        pytest.skip("the sampler takes long to compile")
    model = floored().without_observables("r").fix("kappa")
    shocks = np.random.default_rng(2).normal(size=(40, 2))
    shocks[8:11, 0] = -2.0
    data = dj.simulate(model, 40, shocks=dict(zip("du", shocks.T, strict=True)), variables="y p").to_pandas()
    grid = np.linspace(0.3, 0.85, 1100)
    log_density = np.asarray(jax.lax.map(lambda rho: dj.log_posterior(model, {"rho": rho}, data), grid))
    assert np.abs(np.diff(log_density[np.isfinite(log_density)], 2)).max() > 0.05
    fit = dj.estimate(model, data, progress=False)
    assert_matches(fit.params["rho"], *on_grid(grid, log_density)[:2])
    assert "greatest length" not in fit.verdict()
    assert "Left out" not in fit.report(tmp_path / "report.html").read_text()


def test_the_weight_of_a_var_is_estimated_and_saved(tmp_path):
    model = dj.dsge_var(linear_pair(False).fix("rho", "sd"), 1, dj.priors.uniform(0.3, 3))
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)) / 2 + [1, 0], columns=["ya", "yb"])
    grid = np.linspace(0.3, 3, 200)
    log_density = jax.vmap(lambda weight: dj.log_posterior(model, {"dsge_prior_weight": weight}, data))(grid)
    fit = dj.estimate(model, data, progress=False)
    assert_matches(fit.params["dsge_prior_weight"], *on_grid(grid, np.asarray(log_density))[:2])
    again = dj.load_fit(fit.save(tmp_path / "fit.nc"), linear_pair(False).fix("rho", "sd"))
    assert again.model.sample.var.lags == 1 and again.mean == fit.mean


def test_each_member_of_a_batch_has_the_sampler_that_suits_it():
    job = Job({"chains": 2}, None, None, None, None)
    matched = floored().with_sample(moments=MomentConditions(((("y", 0),),), simulations=2))
    depths = [job.settings(model).max_tree_depth for model in (floored(), floored().without_constraints(), matched)]
    assert depths == [4, 10, 10]


def test_a_batch_takes_an_order():
    model = bent(0.3)
    data = dj.simulate(model, 25, order=2, variables="y", seed=3).to_pandas()
    (mode,) = dj.find_mode_batch(model, [data], order=2, starts=1, progress=False).values()
    mean, sd, _ = bent_posterior(data, 0.3)
    assert mode.solution.order == 2 and mode.params["bend"] == pytest.approx(mean, abs=sd)
    with pytest.raises(dj.DsgeError, match="beyond first order"):
        dj.evaluate_forecasts(model, data, origin=20, order=2)


def test_paths_among_jumps_are_short_unless_asked_otherwise():
    assert (Settings.of().max_tree_depth, Settings.of(True).max_tree_depth) == (10, 4)
    asked = Settings.of(True, max_tree_depth=7, target_accept=0.9)
    assert (asked.max_tree_depth, asked.target_accept) == (7, 0.9)
