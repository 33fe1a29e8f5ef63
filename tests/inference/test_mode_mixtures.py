"""The mode search where two parameters have two peaks each, and no first search has found the better of both."""

import jax.numpy as jnp
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.inference import Settings, sample
from dsgejax.inference._problem import Problem
from dsgejax.inference._schedule import Scheduler
from dsgejax.inference._search import _recombine
from dsgejax.inference._target import Likelihood, potential_and_gradient
from dsgejax.optimize import Point

MODEL = dj.Model(
    lambda x, e, p: {"y": x.y - e.u},
    variables="y",
    shocks="u",
    parameters=dict(a=0.0, b=0.0),
    priors=dict.fromkeys("ab", dj.priors.normal(0, 1)),
)


def two_peaks(structure, parameters, advantage):
    return jnp.sum(jnp.logaddexp(advantage - 8 * (parameters - 1) ** 2, -8 * (parameters + 1) ** 2)), 0


def recombined(seed, positions):
    problem = Problem.of(MODEL, Likelihood(two_peaks, np.array([4.0, 2.0])), np.zeros(1), None, seed)
    ends = [Point(x, *potential_and_gradient(problem.target, x)) for x in 16 / 17 * np.array(positions)]
    return Scheduler(None).run_one(_recombine(problem, ends, 4, problem.scale()))


@pytest.mark.parametrize("seed", range(3))
def test_mixtures_of_two_lower_modes_lead_to_the_highest(seed):
    np.testing.assert_allclose(recombined(seed, [(1, -1), (-1, 1)])[0].position, 16 / 17, atol=1e-3)


def test_searches_that_agree_are_not_repeated():
    assert len(recombined(0, [(1, -1), (1, -1)])) == 2


def spike_and_hill(structure, parameters, _):
    """The spike is the higher by two log points, and has under 1% of the mass."""
    return jnp.logaddexp(2 - 4000 * jnp.sum((parameters - 1) ** 2), -4 * jnp.sum((parameters + 1) ** 2)), 0


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_chains_start_at_the_mode_with_the_mass():
    problem = Problem.of(MODEL, Likelihood(spike_and_hill, np.zeros(1)), np.zeros(1), dict(a=1.0, b=1.0), 0)
    fit = sample(problem, Settings.of(chains=2, draws=100, warmup=50), None, False, None)
    assert fit.settings["modes"] == 1
    assert fit.mean == pytest.approx(dict.fromkeys("ab", -8 / 9), abs=0.15)
