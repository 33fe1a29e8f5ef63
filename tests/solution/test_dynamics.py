"""A solution's step, and what is written against it."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.solution import coast, follow, responses


def test_steps_follow_the_closed_form():
    model = dj.Model(lambda x, e, p: [x.y - 1 - 0.5 * x[-1].y - 3 * e.u], variables="y", shocks="u")
    solution, state, levels = dj.solve(model), None, []
    for shocks in ([1], None, [-2.0]):
        state, row = solution.step(state, shocks)
        levels.append(float(row.sel(variable="y")))
    assert levels == pytest.approx([2 + 3, 2 + 1.5, 2 + 0.75 - 6])
    np.testing.assert_allclose(solution.dynamics().moments(2).autocovariances.ravel(), [12, 6, 3])
    with pytest.raises(dj.DsgeError, match="one number for each of u"):
        solution.step(None, [1.0, 2.0])


class Quadratic(NamedTuple):
    """Nonlinear dynamics with a drift, as a solution of second order has."""

    drift: float

    def rest(self):
        return {"y": jnp.zeros(())}

    def step(self, state, shocks):
        y = self.drift + state["y"] ** 2 + (0 if shocks is None else shocks[0])
        return {"y": y}, y[None]


def test_paths_and_responses_need_nothing_but_a_step():
    dynamics = Quadratic(0.1)
    np.testing.assert_allclose(coast(dynamics, dynamics.rest(), 2).ravel(), [0.1, 0.11])
    np.testing.assert_allclose(follow(dynamics, dynamics.rest(), np.array([[0.4], [1.0]])).ravel(), [0.5, 1.35])
    np.testing.assert_allclose(responses(dynamics, np.array([[0.4], [-0.1]]), 2)[:, 0], [[0.4, -0.1], [0.24, -0.01]])
