import numpy as np
import pytest
from dsgejax.models import ramses

import dsgejax as dj
from dsgejax.errors import UnknownNameError

REAL_SHOCKS = ["gz", "tfp", "ups", "zs", "zc", "rp", "pis", "ys", "Rs"]


@pytest.fixture(scope="module")
def model():
    return dj.load("ramses", gaps="all")


def responses(model, params=None, regime=None):
    return dj.irf(dj.solve(model, params), horizon=2000, regime=regime).to_xarray()


def test_eight_parameters_change_in_1993():
    model = dj.load("ramses")
    assert (model.regimes, model.breaks) == (("before", "after"), (dj.Break("1993Q1"),))
    assert len(model.priors) == 50
    early = {name: value for name, value in model.parameters.items() if name.endswith("_before")}
    assert list(early.values()) == [0.912, 1.676, 0.210, -0.042, 0.100, 0.125, 0.465, 0.372]
    assert "y_flex" not in model.variables


def test_steady_state_and_roots(model):
    levels, solution = ramses.steady_state(model.parameters), dj.solve(model)
    expected = dict(y_ss=0.415337, H_ss=0.265808, ex_ss=0.108250, s_c=0.332200)
    assert {name: levels[name] for name in expected} == pytest.approx(expected, abs=5e-7)
    assert [solution.steady_state[name] for name in ("o_pi", "o_R")] == pytest.approx([1.99, 4.18], abs=5e-3)
    for regime, unstable in dict(before=1.0252, after=1.0312).items():
        moduli = np.abs(solution.regime(regime).roots)
        assert (moduli[moduli < 1].max(), moduli[moduli > 1].min()) == pytest.approx((0.9872, unstable), abs=5e-5)


def test_the_real_exchange_rate_answers_policy_with_a_hump(model):
    rate = responses(model).sel(variable="x", shock="R").values
    assert (rate[0], rate[2], rate.argmin()) == pytest.approx((-0.476, -0.780, 2), abs=5e-4)


def test_variances_of_the_three_gaps(model):
    squares = responses(model, dict(sd_R=0.0, sd_pibar=0.0)) ** 2
    variances = squares.sel(variable=[f"gap_{name}" for name in ramses.GAPS]).sum(["horizon", "shock"])
    np.testing.assert_allclose(variances, [15.14, 9.40, 8.80], atol=5e-3)


def test_potential_output_ignores_policy_and_markups(model, solvable_draws):
    for params in solvable_draws(model, 3):
        before, after = (responses(model, params, regime) for regime in model.regimes)
        potential = after.sel(variable="y_flex")
        assert np.abs(potential.sel(shock="tfp")).max() > 0.01
        np.testing.assert_allclose(before.sel(variable="y_flex"), potential, atol=1e-8)
        np.testing.assert_allclose(potential.sel(shock=["R", "pibar", "ld", "lmc", "lmi", "lx", "g"]), 0, atol=1e-8)
        gaps = after.sel(variable=["gap_conditional", "gap_unconditional"], horizon=0)
        np.testing.assert_allclose(*gaps.transpose("variable", ...), atol=1e-8)


def test_the_gaps_close_when_prices_are_flexible_and_the_cpi_stable(model):
    flexible = dict.fromkeys(("xi_w", "xi_d", "xi_mc", "xi_mi", "xi_x"), 1e-6)
    paths = responses(model, flexible | dict(r_dpi=1e4)).sel(shock=REAL_SHOCKS)
    assert np.abs(paths.sel(variable="y")).max() > 0.3
    np.testing.assert_allclose(paths.sel(variable=["gap_conditional", "gap_unconditional"]), 0, atol=2e-3)


@pytest.mark.parametrize("gaps", ["potential", ["trend", 2], None])
def test_an_unknown_gap_is_explained(gaps):
    with pytest.raises(UnknownNameError, match="output gap"):
        dj.load("ramses", gaps=gaps)


def test_the_simple_rule_has_the_loss_of_table_4_1():
    simple = dj.load("ramses", policy="simple", groups="paper")
    assert list(simple.shock_groups) == ["technology", "markups", "preferences", "foreign"]
    assert simple.parameters["sd_R_before"] == 0.465 and "r_pi" not in simple.priors
    solution = dj.solve(simple.regime(), {"lambda_y": 1.0, "lambda_di": 0.37})
    assert float(dj.expected_loss(solution, ramses.loss())) == pytest.approx(16.84, rel=0.01)


def test_commitment_has_the_loss_of_a_separate_implementation():
    committed = dj.load("ramses", policy="commitment")
    assert len(committed.priors) == 44  # the rows of Table B.2's second column
    solution = dj.solve(committed.regime(), {"lambda_y": 1.0, "lambda_di": 0.37})
    assert float(dj.expected_loss(solution)) == pytest.approx(11.86, abs=0.005)


@pytest.mark.parametrize("option", ["policy", "gap", "groups"])
def test_an_unknown_option_lists_the_choices(option):
    with pytest.raises(UnknownNameError, match="Choose from"):
        dj.load("ramses", **{option: "other"})
