"""Results that could be taken for something else."""

import warnings

import jax
import numpy as np
import pytest
import toys

import dsgejax as dj


def test_the_first_shock_under_a_predicted_start():
    """The first level has variance 10, of which the shock has 0.64: a regression gives its share."""
    model, data = toys.autoregression(), toys.series()
    start, y = dj.InitialState(10.0, predicted=True), data["y"].to_numpy()
    shocks = dj.smoothed_shocks(model, data, initial=start).values[:, 0]
    np.testing.assert_allclose(shocks, np.append(0.8 * y[0] / 10, (y[1:] - 0.5 * y[:-1]) / 0.8))
    parts = dj.historical_decomposition(model, data, variables="y", initial=start).values[:, 0]
    np.testing.assert_allclose(parts.sum(axis=1), y)
    assert parts[0, 0] == pytest.approx(0.064 * y[0])
    drawn = dj.simulation_smoother(model, data, variables="y", initial=start, draws=3, bands=None).values
    np.testing.assert_allclose(drawn[..., 0], np.tile(y, (3, 1)))


@pytest.mark.parametrize("function", [dj.log_likelihood, dj.log_posterior, dj.log_likelihood_batch])
def test_a_presample_that_is_passed_over_is_named(function):
    model = toys.autoregression().with_sample(presample=4)
    with pytest.warns(dj.DsgeWarning, match="presample=4"):
        unstated = function(model, None, toys.series())
    with warnings.catch_warnings(action="error"):
        np.testing.assert_array_equal(function(model, None, toys.series(), 0), unstated)


@pytest.mark.parametrize("transform", [jax.grad, jax.jacfwd])
def test_an_eager_derivative_at_a_bad_point_names_the_cause(transform):
    slope = transform(lambda rho: dj.log_likelihood(toys.autoregression(), {"rho": rho}, toys.series()))
    with pytest.raises(dj.errors.BlanchardKahnError, match="no stable solution"):
        slope(1.2)
    with pytest.raises(dj.errors.LikelihoodError, match="unit root"):
        slope(1.0)
