import jax
import numpy as np
import numpyro.distributions as dist
import pytest
import toys
from scipy import stats

import dsgejax as dj
from dsgejax import priors
from dsgejax.model._joint_prior import JointPrior


def moments_by_quadrature(prior):
    x = prior.quantile(np.linspace(1e-9, 1 - 1e-9, 200_001))
    x = np.union1d(x, np.linspace(x[0], x[-1], 200_001))
    density = np.exp(prior.log_prob(x))
    mass, mean, square = (np.trapezoid(density * x**power, x) for power in range(3))
    return mass, mean, np.sqrt(square - mean**2), x[density.argmax()]


@pytest.mark.parametrize(
    "prior",
    [
        priors.beta(0.7, 0.1),
        priors.gamma(0.7, 0.1, shift=0.2),
        priors.normal(0.7, 0.1),
        priors.weibull(0.7, 0.1),
        priors.inv_gamma_dynare(0.7, 0.1),
        priors.inv_gamma_ordinary(0.7, 0.1, shift=-1),
    ],
    ids=str,
)
def test_stated_mean_and_sd_are_the_densitys(prior):
    np.testing.assert_allclose(moments_by_quadrature(prior)[:3], [1, 0.7, 0.1], 1e-4)


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (priors.normal(1, 2, lower=0), stats.norm(1, 2)),
        (priors.beta(2, 0.5**0.5 / 2, support=(1, 3), upper=2.5), stats.beta(3.5, 3.5, 1, 2)),
        (priors.gamma(3, 1, shift=1, lower=1.5), stats.gamma(4, 1, 0.5)),
        (priors.weibull(2, 2), stats.expon(0, 2)),
        (priors.inv_gamma_ordinary(1, 1, upper=4), stats.invgamma(3, 0, 2)),
        (priors.inv_gamma_ordinary(1, np.inf), stats.invgamma(2)),
        (priors.uniform(1, 2, support=(0, 4)), stats.uniform(0, 4)),
    ],
    ids=lambda item: getattr(item, "kind", ""),
)
def test_quantiles_mass_and_moments_are_scipys(prior, law):
    low, high = law.cdf([prior.lower, prior.upper])
    levels = np.array([0, 1e-6, 0.3, 0.98, 1])
    np.testing.assert_allclose(prior.quantile(levels), law.ppf(low + levels * (high - low)), 1e-9, 1e-12)
    np.testing.assert_allclose([prior.mean, prior.sd, np.exp(prior.log_mass)], [law.mean(), law.std(), high - low])


def test_moments_that_do_not_exist_are_infinite():
    assert priors.inv_gamma_mode_df(0.3, 1.5).sd == priors.inv_gamma_mode_df(0.3, 0.8).mean == np.inf


def test_inverse_gamma_by_mode():
    mass, _, _, mode = moments_by_quadrature(priors.inv_gamma_mode_df(0.3, 6))
    np.testing.assert_allclose([mass, mode], [1, 0.3], 1e-3)


def test_only_the_truncated_normal_renormalises():
    cut, truncated = priors.normal(1, 2, lower=0), priors.truncated_normal(1, 2, lower=0)
    assert cut.log_prob(0.5) == pytest.approx(stats.norm.logpdf(0.5, 1, 2))
    assert truncated.log_prob(0.5) == pytest.approx(stats.truncnorm.logpdf(0.5, -0.5, np.inf, 1, 2))
    assert cut.log_prob(-0.1) == truncated.log_prob(-0.1) == -np.inf
    assert priors.uniform(1, 5).log_prob(2) == pytest.approx(np.log(0.25))


def test_unbounded_coordinates_invert_and_have_their_jacobian():
    joint = JointPrior(
        [
            priors.beta(0.5, 0.2),
            priors.gamma(2, 1),
            priors.normal(0, 2, upper=1),
            priors.inv_gamma_dynare(1, 2),
            priors.normal(0, 1),
        ]
    )
    for free in np.random.default_rng(0).normal(0, 5, (5, 5)):
        (values, log_jacobian), slopes = joint.constrain(free), np.diag(jax.jacfwd(joint.constrain)(free)[0])
        np.testing.assert_allclose(joint.unconstrain(np.asarray(values)), free, atol=1e-8)
        np.testing.assert_allclose([*joint.slopes(free), log_jacobian], [*slopes, np.log(np.abs(slopes)).sum()], 1e-8)


def test_numpyro_distribution_is_a_prior():
    model = toys.location().with_priors(mu=dist.LogNormal(0.2, 0.5))
    assert dj.log_prior(model, {"mu": 2.0}) == pytest.approx(stats.lognorm.logpdf(2, 0.5, scale=np.exp(0.2)))
    assert dj.log_prior(model, {"mu": -1.0}) == -np.inf


@pytest.mark.parametrize(
    "make",
    [
        lambda: priors.beta(0.5, 0.6),
        lambda: priors.gamma(-1, 1),
        lambda: priors.normal(0, 0),
        lambda: priors.uniform(2, 1),
    ],
)
def test_impossible_priors_are_refused(make):
    with pytest.raises(dj.errors.PriorError):
        make()
