"""Tables 2, 3, 4, C1 and C2 of Adolfson (2001)."""

from itertools import islice

import numpy as np
import pytest
from dsgejax.models.adolfson._tables import PASS_THROUGH, REACTIONS, STATES, STICKINESS, VARIABLES, VARIANCES
from policy.state_space import variances_by_step

import dsgejax as dj


def economy(share):
    return dj.load("adolfson").with_parameters(kappa_m=share, kappa_d=share, kappa_w=share / 3)


def variances(share):
    return dj.frontier(economy(share), {"gamma_m": STICKINESS}, VARIABLES).variances.sel(shocks="all").values


def reactions(share):
    tables = [dj.reaction_function(dj.solve(economy(share), {"gamma_m": value})) for value in STICKINESS]
    assert set(tables[0].coords["state"]) == set(STATES)
    return np.array([table.sel(variable="i", state=STATES).values for table in tables])


def pass_through():
    shocks = ["risk_premium", "pi_star", "y_star", "cost_push", "demand"]
    impacts = [dj.solve(economy(0.3), {"gamma_m": value}).impact.sel(shock=shocks) for value in STICKINESS]
    return np.array([impact.sel(variable="pi_m").values / impact.sel(variable="de").values for impact in impacts])


@pytest.mark.parametrize("share", VARIANCES)
def test_variances(share):
    missed = np.argwhere(~(np.abs(variances(share) - VARIANCES[share]) <= 0.01)).tolist()
    # One entry of the 84 is off by 0.016; `test_the_missed_row_is_an_unfinished_iteration` shows why.
    assert missed == ([[3, 5]] if share == 0.15 else [])


@pytest.mark.filterwarnings("ignore::scipy.linalg.LinAlgWarning")
def test_the_missed_row_is_an_unfinished_iteration():
    steps = np.array(list(islice(variances_by_step(0.15, 100), 300)))
    np.testing.assert_allclose(variances(0.15)[3], steps[-1], rtol=1e-9)
    assert np.abs(steps - VARIANCES[0.15][3]).max(axis=1).min() < 0.002


@pytest.mark.parametrize("share", REACTIONS)
def test_reaction_function(share):
    np.testing.assert_allclose(reactions(share), REACTIONS[share], rtol=0, atol=0.002)


def test_pass_through():
    np.testing.assert_allclose(pass_through(), PASS_THROUGH, rtol=0, atol=0.002)


def test_demand_holds_as_printed_under_other_policies():
    def squared_residual(x, p):
        ahead = x[+1]
        consumption = p.kappa_m * p.eta * (ahead.pi_m - ahead.pi_d) + p.sigma * (x.i - ahead.pi)
        exports = p.eta * (ahead.de + ahead.pi_star - ahead.pi_d) + p.a_y_star * (ahead.y_star - x.y_star)
        return (x.y - ahead.y + (1 - p.kappa_d) * consumption + p.kappa_d * exports - x.demand) ** 2

    persistences = dict(rho_i_star=0.5, rho_y_star=0.9, rho_pi_star=0.3, tau_y=0.6, tau_phi=0.7, kappa_d=0.2)
    taylor = dj.simple_rule(dj.load("adolfson"), lambda x, e, p: {"rule": x.i - 1.5 * x.pi})
    for model in (taylor, dj.load("adolfson", policy="commitment")):
        assert abs(dj.expected_loss(dj.solve(model, persistences), squared_residual)) < 1e-9
