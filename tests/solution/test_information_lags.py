import numpy as np
import pytest
from matching.hybrid import MODEL, TRUTH, equations, make
from numpy.testing import assert_allclose

import dsgejax as dj
from dsgejax.errors import ModelError, UnknownNameError


def test_a_decision_before_every_shock_is_a_variable_chosen_a_period_ahead():
    def planned(x, e, p):
        residuals = equations(x, e, p)
        ahead = equations(x[+1], type("Unseen", (), dict(y=0, pi=0, r=0)), p)
        return residuals | {"demand": x.y - x[-1].plan, "plan": ahead["demand"]}

    explicit = dj.Model(planned, variables="y pi r plan", shocks="y pi r", parameters=MODEL.parameters)
    expected = dj.irf(explicit, 12, variables="y pi r", shocks="pi")
    assert_allclose(dj.irf(MODEL, 12, shocks="pi").values, expected.values, atol=1e-10)


def test_an_equation_fails_only_on_the_impact_of_a_shock_that_its_decision_has_not_seen():
    random = np.random.default_rng(0)
    for _ in range(20):
        p = {name: value * random.uniform(0.8, 1.2) for name, value in TRUTH.items()}
        path = np.asarray(dj.irf(dj.solve(MODEL, p), 12))
        (y0, pi0, r0), (y, pi, r), (y1, pi1, _) = (
            np.moveaxis(part, 1, 0) for part in (np.vstack([0 * path[:1], path[:-2]]), path[:-1], path[1:])
        )
        left_over = np.array(
            [
                y - p["habit"] * y0 - (1 - p["habit"]) * y1 + p["sigma"] * (r - pi1),
                pi - p["index"] * pi0 - (0.99 - p["index"]) * pi1 - p["kappa"] * y,
                r - p["rho"] * r0 - (1 - p["rho"]) * p["phi"] * pi,
            ]
        )
        assert_allclose(left_over[:, 1:], 0, atol=1e-10)
        assert_allclose(np.tril(left_over[:, 0]), np.diag([p["sd_y"], p["sd_pi"], p["sd_r"]]), atol=1e-10)
        assert not np.triu(path[0], 1).any()


@pytest.mark.parametrize(
    ("decisions", "error", "message"),
    [
        ([("z", "demand", "r")], UnknownNameError, "variable 'z'"),
        ([("y", "demnad", "r")], UnknownNameError, "Did you mean 'demand'"),
        ([("y", "demand", "money")], UnknownNameError, "shock 'money'"),
        ([("y", "demand", "r"), ("pi", "demand", "r")], ModelError, "share a variable or an equation"),
    ],
)
def test_errors(decisions, error, message):
    with pytest.raises(error, match=message):
        make(*(dj.Decision(*decision) for decision in decisions))
