"""Standard deviations at a mode near a bound, against the closed form of a normal mean."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import toys

import dsgejax as dj
from dsgejax.inference import Likelihood, Problem, Scheduler, mode_steps

DATA = toys.series()
MEAN, SD = DATA["y"].mean(), 0.8 / np.sqrt(len(DATA))


def mode_with_a_bound_at(upper):
    return dj.find_mode(toys.location().with_priors(mu=dj.priors.uniform(-1, upper)), DATA, progress=False)


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-6])
def test_a_mode_just_inside_a_bound_has_its_sd_and_a_laplace_approximation(gap):
    mode = mode_with_a_bound_at(MEAN + gap)
    assert mode.on_bound == () and mode.summary()["sd"].item() == pytest.approx(SD, rel=1e-5)
    with pytest.warns(dj.DsgeWarning, match="past a bound"):
        found = dj.marginal_likelihood(mode).value
    assert found == pytest.approx(mode.log_posterior + np.log(np.sqrt(2 * np.pi) * SD))


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_a_mode_that_the_bound_stops_has_none(gap):
    with pytest.warns(dj.DsgeWarning, match="lies on a bound"):
        assert mode_with_a_bound_at(MEAN - gap).on_bound == ("mu",)


@jax.custom_jvp
def rough_bowl(point):
    return -point @ point / 2


@rough_bowl.defjvp
def rough_slope(points, changes):
    """With an error like that of rounding, which is as large as the short differences are."""
    (point,), (change,) = points, changes
    return rough_bowl(point), (1e-6 * jnp.sin(1e9 * point[::-1] + np.array([1, 2])) - point) @ change


def rough(structure, parameters, _):
    return rough_bowl(parameters), 0


def test_rounding_error_in_the_gradient_does_not_reach_the_sds():
    model = toys.location().with_priors(dict.fromkeys(["mu", "rho"], dj.priors.normal(0, 1)))
    problem = Problem.of(model, Likelihood(rough, np.zeros(1)), np.zeros(1), None, 0)
    found = Scheduler(None).run_one(mode_steps(problem, 1, True))
    np.testing.assert_allclose(found.covariance, np.eye(2) / 2, atol=1e-3)
