"""Standard deviations at a mode near a bound, against the closed form of a normal mean."""

import numpy as np
import pytest
import toys

import dsgejax as dj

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
