import numpy as np
import pytest
from dsgejax.models.linde_nessen_soderstrom import (
    COLUMNS,
    DETERMINATE,
    SHOCKS,
    fit_foreign_var,
    rule_bounds,
    swedish_var,
)
from matching import printed
from numpy.testing import assert_allclose

import dsgejax as dj

SHOWN = ["y", "pi_d4", "i", "q", "pi_m4", "ds", "pi_m", "pi_c"]
pytestmark = pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")


def load(column="baseline"):
    return dj.load("linde_nessen_soderstrom", column=column)


def responses(model, params=None):
    return dj.irf(dj.solve(model, params), 20, variables=SHOWN)


@pytest.mark.parametrize("column", COLUMNS)
def test_agrees_with_the_printed_system_near_and_far(column):
    model, random = load(column), np.random.default_rng(0)
    points = [DETERMINATE.get(column, {})]
    points += [{name: model.parameters[name] * random.uniform(0.7, 1.0) for name in model.priors} for _ in range(6)]
    compared = 0
    for params in points + [point | {"f2_d": 2.0} for point in points[1:]]:
        values = model.parameters | params
        assert (dj.solve(model, params, check=False).status == 0) == (printed.excess(values) == 0)
        for shock, letter in SHOCKS.items() if printed.excess(values) == 0 else ():
            expected = printed.responses(values, letter, 20)
            assert_allclose(
                responses(model, params).sel(shock=shock), np.transpose([expected[k] for k in SHOWN]), atol=1e-6
            )
            compared += 1
    assert compared >= 3 * len(SHOCKS)


def test_troughs_and_zeros():
    found = responses(load())
    assert list(found.sel(shock="policy", variable=["y", "pi_d4"]).values.argmin(axis=0)) == [4, 9]
    impact = np.asarray(found.sel(horizon=0, variable=["y", "pi_d4"]))
    assert (np.abs(impact) > 1e-12).tolist() == [[True, False, False], [False, True, False]]


def after_policy(column):
    return responses(load(column), DETERMINATE.get(column)).sel(shock="policy").to_pandas()


def test_the_modified_column_responds_as_section_4_3_says():
    baseline, modified = after_policy("baseline"), after_policy("modified")
    # Both are matched to the same VAR, so that no trough can be a multiple of the other's.
    for name in ("y", "pi_d4", "q", "pi_m4"):
        assert modified[name].min() / baseline[name].min() == pytest.approx(1, abs=0.35), name
    assert modified.y.idxmin() == 6  # the VAR's trough, where the baseline has 4
    assert modified.q.idxmin() < baseline.q.idxmin()


def test_with_all_shocks_policy_does_less_as_section_4_4_says():
    modified, all_shocks = after_policy("modified"), after_policy("all_shocks")
    for name in ("y", "pi_d4"):
        assert modified[name].min() < all_shocks[name].min() < 0
    for name in ("q", "pi_m4"):
        assert all_shocks[name].min() / modified[name].min() == pytest.approx(1, abs=0.35)


def test_foreign_shocks_act_as_in_the_printed_system():
    world = [[0.8, 0.1, -0.1], [0.05, 0.5, 0.0], [0.1, 0.3, 0.7]]
    model = dj.load("linde_nessen_soderstrom", foreign=dict(slopes=[world], impact=np.eye(3).tolist()))
    found = responses(model, {"chi_f": 0.9})
    for shock, letter in {"y_f": "y_f", "pi_f": "pi_f", "i_f": "i_f", "policy": "i"}.items():
        expected = printed.responses(model.parameters | {"chi_f": 0.9, "world": world}, letter, 20)
        assert np.abs(expected["q"]).max() > 0.01
        assert_allclose(found.sel(shock=shock), np.transpose([expected[k] for k in SHOWN]), atol=1e-6)


def test_the_foreign_var_holds_output_and_inflation_still_on_impact(reference_dir):
    var = fit_foreign_var(dj.read_data(reference_dir / "data" / "sweden_all.csv"))
    assert (var.variables, len(var.residuals)) == (("y_f", "pi_f", "i_f"), 68)
    assert (np.asarray(var.irf(1))[0] != 0).tolist() == [[True, False, False], [False, True, False], [True] * 3]
    assert "i_f" in dj.load("linde_nessen_soderstrom", foreign=var).shocks


@pytest.mark.parametrize("column", DETERMINATE)
def test_the_modified_columns_are_indeterminate_by_rounding(column):
    model = load(column)
    assert dj.solve(model, check=False).status == dj.Status.INDETERMINATE and "indeterminate" in repr(model)
    assert dj.solve(model, DETERMINATE[column]).status == 0
    assert all(round(value, 2) == model.parameters[name] for name, value in DETERMINATE[column].items())


def test_recovers_the_baseline_from_its_responses(everything):
    if not everything:
        pytest.skip("a large model, which --everything includes")
    model = load()
    truth = {name: model.parameters[name] for name in model.priors} | {"eta_d": 10.0, "eta_m": 12.0}
    target = dj.irf(dj.solve(model, truth), 20, variables=SHOWN[:5], shocks="policy")
    start = {name: 0.9 * value for name, value in truth.items()}
    found = dj.match_responses(model, target, uncertainty=0.1, start=start, starts=1)
    identified = {name: value for name, value in truth.items() if name not in found.unidentified}
    assert found.converged and found.unidentified == ("eta_d", "eta_m", "phi")
    assert {name: found.params[name] for name in identified} == pytest.approx(identified, rel=1e-4)


def test_the_route_on_swedish_data(reference_dir, everything):
    var = swedish_var(dj.read_data(reference_dir / "data" / "sweden_all.csv"))
    assert (len(var.residuals), var.overidentification().degrees_of_freedom) == (68, 1)
    rule = rule_bounds(draws := var.bootstrap())
    low, high = rule["f1_i"]
    assert len(rule) == 10 and low < float(var.structural_coefficients.sel(equation="i", regressor="i(-1)")) < high
    if everything:
        found = dj.match_responses(load(), var, uncertainty=draws, shocks="policy", bounds=rule)
        assert found.converged and found.distances[1] == pytest.approx(found.distance, rel=1e-4)
        assert found.solution.status == 0 and found.distance < len(found._evidence.matched)
