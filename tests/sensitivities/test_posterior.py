"""With a normal prior and likelihood the posterior mean is `(sum(y) / 0.64 + m / s^2) / precision`."""

from functools import cache

import numpy as np
import pytest
import toys

import dsgejax as dj

DATA = toys.series(periods=3)
PRIOR = dj.priors.normal(0.5, 0.6)


@cache
def fitted():
    return dj.estimate(toys.location().with_priors(mu=PRIOR), DATA, draws=2500, progress=False)


def exact(mean=0.5, sd=0.6, rho=0.0, data=DATA["y"].to_numpy()):  # noqa: B008
    weights = np.linalg.inv(0.64 / (1 - rho**2) * rho ** np.abs(np.subtract.outer(range(3), range(3)))).sum(axis=0)
    precision = weights.sum() + sd**-2
    return np.array([(weights @ data + mean / sd**2) / precision, precision**-0.5])


def slope(name, at):
    return (exact(**{name: at + 1e-6}) - exact(**{name: at - 1e-6})) / 2e-6


def agrees(found, expected):
    estimate, error = np.reshape(found.values, (2, -1))
    assert (np.abs(estimate - expected) < 4 * error).all() and (error < 0.06).all()


@pytest.mark.parametrize(("statistic", "weights"), [("mean", [1, 0]), ("sd", [0, 1]), (0.84, [1, 0.9945])])
def test_derivatives_with_respect_to_the_prior(statistic, weights):
    found = dj.posterior_sensitivity(fitted(), statistic=statistic)
    assert found.coords["prior"] == ("mu mean", "mu sd")
    agrees(found, np.array([slope("mean", 0.5), slope("sd", 0.6)]) @ weights)


def test_derivatives_with_respect_to_calibration_and_data():
    agrees(dj.posterior_sensitivity(fitted(), "calibration"), slope("rho", 0.0)[0])
    agrees(dj.posterior_sensitivity(fitted(), "data"), exact()[1] ** 2 / 0.64)
    both = dj.posterior_sensitivity(
        fitted(), "calibration", function=lambda s: s.steady_state["y"] + 3 * s.parameters["rho"]
    )
    agrees(both, slope("rho", 0.0)[0] + 3)


def test_reweighting_and_its_warning():
    model = fitted().model.with_priors(mu=PRIOR.replace(mean=0.7)).fix(rho=0.2)
    found = dj.reweight(fitted(), model)
    row, expected = found.summary().loc["mu"], exact(0.7, rho=0.2)
    assert abs(row["shift"] - expected[0] + exact()[0]) < 4 * row["error"] < 0.03
    assert found.params["mu"].std() == pytest.approx(expected[1], rel=0.05) and found.pareto_k < 0.5
    assert dj.reweight(fitted()).effective_draws == pytest.approx(fitted().summary()["ess_bulk"].min())
    with pytest.warns(dj.DsgeWarning, match="too large for reweighting"):
        assert dj.reweight(fitted(), data=DATA + 4).pareto_k > 0.7
    with pytest.raises(dj.DsgeError, match="estimates rho"):
        dj.reweight(fitted(), toys.autoregression())


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_estimation_warns_of_a_parameter_that_does_not_matter():
    model = toys.one_equation(
        lambda x, e, p: x.y - p.mu - e.u,
        parameters=dict(mu=0.0, idle=0.0),
        observables=lambda x, p: {"y": x.y},
        priors=dict.fromkeys(["mu", "idle"], PRIOR),
    )
    with pytest.warns(dj.DsgeWarning, match="does not depend on idle"):
        dj.estimate(model, DATA, draws=10, warmup=10, chains=1, progress=False)


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_reweighting_errors_allow_for_autocorrelation():
    """Chains that repeat each independent draw 50 times hold no more than those draws do."""
    model, draws = toys.location(), np.random.default_rng(0).normal(size=(4, 200, 1))
    variant = model.with_priors(mu=model.priors["mu"].replace(mean=0.8))
    free, sticky = (
        dj.reweight(dj.Fit(model, None, np.repeat(draws, times, axis=1), {}, {}), variant) for times in (1, 50)
    )
    assert sticky.summary()["error"].item() == pytest.approx(free.summary()["error"].item(), rel=0.15)
    assert sticky.effective_draws == pytest.approx(free.effective_draws, rel=0.15)
