import io

import jax
import numpy as np
import pytest
import scipy.optimize
from policy.textbook import COMMITMENT, DISCRETION, RULE, VALUES, loss, under_discretion, under_rule

import dsgejax as dj
from dsgejax import errors

pytestmark = pytest.mark.filterwarnings("error::dsgejax.DsgeWarning")
NAMES = ["phi_pi", "phi_y"]


def three_targets(x, p):
    return x.pi**2 + p.weight * x.y**2 + p.nu * x.r**2


SMOOTH = dj.optimal_policy(COMMITMENT, loss=three_targets, discount=1.0, parameters={"nu": 0.3})


def by_scipy(params, bounds=None, cap=np.inf):
    """The closed-form loss, minimised subject to the Taylor principle."""
    p = VALUES | params

    def variances(x):
        return under_rule(**p | dict(zip(NAMES, x, strict=True)))

    constraints = [lambda x: p["kappa"] * (x[0] - 1) + (1 - p["beta"]) * x[1]]
    constraints += [lambda x: cap - 16 * variances(x)[2]] * bool(np.isfinite(cap))
    return scipy.optimize.minimize(
        lambda x: variances(x) @ [p["weight"], 1, p["nu"]],
        [1.5, 0.125],
        bounds=[(bounds or {}).get(name, (None, None)) for name in NAMES],
        constraints=[{"type": "ineq", "fun": function} for function in constraints],
        method="SLSQP",
        options={"ftol": 1e-13, "maxiter": 500},
    )


@pytest.mark.parametrize(
    ("params", "bounds", "on_edge", "on_bound"),
    [
        (dict(weight=0.25, nu=0.2), None, False, ()),
        (dict(weight=0.25, nu=0.2), {"phi_pi": (None, 1.3)}, False, ("phi_pi",)),
        (dict(weight=1.0, nu=3.0), None, True, ()),
        (dict(weight=0.01, nu=3.0), {"phi_y": (0, 2)}, True, ("phi_y",)),
    ],
)
def test_the_best_rule_is_found(params, bounds, on_edge, on_bound):
    best = dj.optimize_rule(RULE, three_targets, NAMES, params=params, bounds=bounds)
    expected = by_scipy(params, bounds)
    assert (best.converged, best.on_edge, best.on_bound) == (True, on_edge, on_bound)
    np.testing.assert_allclose(best.starts.sel(result="loss").values, expected.fun, rtol=1e-5)
    np.testing.assert_allclose(list(best.coefficients.values()), expected.x, atol=1e-3)
    assert dj.expected_loss(best.solution, three_targets, params=params) == pytest.approx(best.loss)
    assert ("edge of determinacy" in repr(best)) == on_edge


def test_random_problems_from_indeterminate_starts():
    random = np.random.default_rng(0)
    for seed in range(8):
        params = dict(zip(["weight", "nu", "kappa"], 10 ** random.uniform(-1.5, [0.5, 0.5, 0]), strict=True))
        bounds = {"phi_pi": (0, 5), "phi_y": (0, 5)}
        best = dj.optimize_rule(RULE, three_targets, NAMES, params=params | {"phi_pi": 0.5}, bounds=bounds, seed=seed)
        assert best.loss == pytest.approx(by_scipy(params, bounds).fun, rel=2e-5)


def test_a_cap_on_a_rule():
    params = dict(weight=0.25, nu=0.05)
    free = by_scipy(params)
    variance = 16 * under_rule(**VALUES | dict(zip(NAMES, free.x, strict=True)))[2]
    best = dj.optimize_rule(RULE, three_targets, NAMES, params=params, caps={"rate": 0.8 * variance})
    assert 0.7999 < best.variances["rate"] / variance <= 0.8
    assert best.loss == pytest.approx(by_scipy(params, cap=0.8 * variance).fun, rel=1e-5)
    slack = dj.optimize_rule(RULE, three_targets, NAMES, params=params, caps={"rate": 2 * variance})
    assert slack.loss == pytest.approx(free.fun)
    with pytest.raises(errors.SolutionError, match="nearest gives rate"):
        dj.optimize_rule(RULE, three_targets, NAMES, params=params, caps={"rate": 0.01}, starts=1)


def test_a_loss_that_falls_for_ever_is_flagged():
    with pytest.warns(dj.DsgeWarning, match="no best rule"):
        dj.optimize_rule(RULE, three_targets, NAMES, params=dict(weight=0.25, nu=0), starts=1)


def test_a_cap_under_commitment():
    def rate(x, p):
        return (4 * x.r) ** 2

    free = float(dj.expected_loss(dj.solve(COMMITMENT), rate))
    capped = dj.cap_variance(COMMITMENT, {"rate": free / 2})
    assert 0.49999 < dj.expected_loss(dj.solve(capped), rate) / free <= 0.5
    assert dj.cap_variance(COMMITMENT, {"rate": 2 * free}).parameters["penalty_rate"] == 0
    curve = dj.frontier(COMMITMENT, {"weight": [0.25, 1]}, "rate", caps={"rate": free / 2})
    assert curve.coefficients.values[0, 0] == pytest.approx(capped.parameters["penalty_rate"])
    assert curve.loss.values[0] == pytest.approx(float(dj.expected_loss(dj.solve(capped), loss)))
    np.testing.assert_allclose(curve.variances.sel(shocks="all").values, free / 2, rtol=1e-6)
    assert dj.zero_bound_cap(4.25, 0.01) == pytest.approx(3.34, abs=0.005)


def test_two_caps_recover_the_weights_behind_them():
    known = dj.frontier(SMOOTH, {"weight": 0.25 + 0.2}, "r y", params={"nu": 0.3 + 0.1}).variances.sel(shocks="all")
    caps = dict(zip("ry", known.values[0], strict=True))
    found = dj.frontier(SMOOTH, {"weight": 0.25}, "r y", caps=caps)
    np.testing.assert_allclose(found.coefficients.values, [[0.1, 0.2]], rtol=1e-4)
    with pytest.raises(errors.SolutionError, match="Raise"):
        dj.frontier(SMOOTH, {"weight": 0.25}, "r y", caps={"r": 1e-3, "y": 1e-3})


def test_frontier_on_a_grid_by_shocks():
    grid = {"weight": [0.01, 0.25, 4.0], "kappa": [0.1, 0.3]}
    curve = dj.frontier(DISCRETION, grid, {"y": "y", "annual": lambda x, p: 4 * x.pi})
    assert curve.variances.coords["shocks"] == ("all", "supply", "g")
    for weight in grid["weight"]:
        for kappa in grid["kappa"]:
            y, pi = under_discretion(0.99, kappa, weight, 0.6) ** 2 * 0.25 / 0.64
            found = curve.variances.sel(weight=weight, kappa=kappa).values
            np.testing.assert_allclose(found, [[y, 16 * pi], [y, 16 * pi], [0, 0]], atol=1e-10)
            assert float(curve.loss.sel(weight=weight, kappa=kappa)) == pytest.approx(pi + weight * y)
    assert list(curve.to_pandas()) == ["loss", "var(y)", "var(annual)"]
    with pytest.raises(errors.ModelError, match=r"At weight = -1.*semidefinite"):
        dj.frontier(DISCRETION, {"weight": [1, -1]}, "y")


def test_frontier_under_grad():
    def total(sd):
        return dj.frontier(COMMITMENT, {"weight": [0.1, 1]}, "y", params={"sd_u": sd}).loss.values.sum()

    value, slope = jax.jit(jax.value_and_grad(total))(0.5)
    assert slope == pytest.approx(2 * float(value) / 0.5)


def test_rules_against_the_optimum():
    grid, common = {"weight": [0.1, 0.5, 2.0]}, dict(loss=three_targets, params={"nu": 0.3})
    optimum = dj.frontier(SMOOTH, grid, "pi y r")
    best = dj.frontier(RULE, grid, "pi y r", coefficients=NAMES, **common)
    given = dj.frontier(RULE, grid, "pi y r", **common)
    expected = [by_scipy({"weight": weight, "nu": 0.3}).fun for weight in grid["weight"]]
    np.testing.assert_allclose(best.loss.values, expected, rtol=1e-5)
    assert np.all(
        np.diff([given.relative_loss(optimum).values, best.relative_loss(optimum).values, [1] * 3], axis=0) > 0
    )

    figure = optimum.plot(best, given, labels=["$\\bad$", "_b", "c"], by_shocks=True)
    figure.savefig(io.BytesIO())
    assert [axes.get_title() for axes in figure.axes] == ["All shocks", "supply", "g", "Variance of r", "Relative loss"]
    np.testing.assert_array_equal(figure.axes[0].lines[1].get_xydata(), best.variances.sel(shocks="all").values[:, :2])
    assert len(figure.legends[0].get_texts()) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(coefficients="phi"), "Unknown parameter 'phi'"),
        (dict(bounds={"phi_pi": (2, 1)}), "bounds of phi_pi"),
        (dict(bounds={"phi": (1, 2)}), "coefficient in `bounds`"),
        (dict(bounds={"phi_pi": (0, 0.5), "phi_y": (0, 0.5)}), "unique stable solution"),
        (dict(starts=[{"phi_pi": 0.2}]), "None of the 1"),
        (dict(starts=2.5), "whole number"),
        (dict(starts=[[1.5, 0.1]]), "dicts such as"),
        (dict(bounds=[(0, 5), (0, 5)]), "dict by name"),
        (dict(params=[0.25, 0.2]), "dict by name"),
        (dict(caps={"rate": -1}), "positive variance"),
        (dict(shocks="demand"), "Unknown shock"),
        (dict(params=dict(weight=-0.01, nu=0.2)), "not positive semidefinite"),
        (dict(coefficients="phi_pi sd_g", shocks="u"), "sd_g cannot affect the loss"),
    ],
)
def test_bad_searches(change, message):
    arguments = dict(coefficients=NAMES, params=dict(weight=0.25, nu=0.2)) | change
    with pytest.raises(dj.DsgeError, match=message):
        dj.optimize_rule(RULE, three_targets, **arguments)
