import jax
import numpy as np
import pandas as pd
import pytest
import scipy.linalg
import scipy.stats
from policy.textbook import (
    COMMITMENT,
    DISCRETION,
    PROBLEM,
    RULE,
    VALUES,
    loss,
    responses,
    under_commitment,
    under_discretion,
    under_rule,
)

import dsgejax as dj
from dsgejax import errors

LAGS = np.arange(12)


def draws(count=25):
    random = np.random.default_rng(0)
    for _ in range(count):
        shares = dict(zip(["beta", "rho_u", "rho_g"], random.uniform([0.8, 0, 0], [1, 0.98, 0.98]), strict=True))
        yield VALUES | shares | {name: 10 ** random.uniform(-2, 1) for name in ("kappa", "weight", "sigma")}


def test_discretion_has_its_closed_form():
    for p in draws():
        solution = dj.solve(DISCRETION, p)
        y, pi = under_discretion(**p)
        expected = np.outer([y, pi], p["sd_u"] * p["rho_u"] ** LAGS)
        np.testing.assert_allclose(responses(solution, "u", ["y", "pi"]), expected, rtol=1e-8, atol=1e-11)
        reaction = dj.reaction_function(solution)
        assert reaction.coords == {"variable": ("r",), "state": ("u", "g")}
        on_u = p["rho_u"] * pi - p["sigma"] * (1 - p["rho_u"]) * y
        np.testing.assert_allclose(reaction.values, [[on_u, p["sigma"]]], rtol=1e-8)


def test_commitment_has_its_closed_form():
    for p in draws():
        root, answer = under_commitment(**p)
        y = np.convolve(root**LAGS, answer * p["sd_u"] * p["rho_u"] ** LAGS)[:12]
        pi = -p["weight"] / p["kappa"] * np.diff(y, prepend=0)
        found = responses(dj.solve(COMMITMENT, p), "u", ["y", "pi", "multiplier_phillips", "multiplier_demand"])
        np.testing.assert_allclose(found, [y, pi, 2 * p["weight"] / p["kappa"] * y, 0 * y], rtol=1e-7, atol=1e-8)


@pytest.mark.parametrize("model", [COMMITMENT, DISCRETION], ids=["commitment", "discretion"])
def test_gradients_match_finite_differences(model):
    names = ["weight", "kappa", "beta", "rho_u", "sigma"]

    def measure(values):
        solution = dj.solve(model, dict(zip(names, values, strict=True)))
        return dj.expected_loss(solution) + dj.reaction_function(solution).values.sum()

    point, steps = np.array([0.4, 0.1, 0.97, 0.7, 2.0]), 1e-5 * np.eye(5)
    values, gradients = jax.jit(jax.vmap(jax.value_and_grad(measure)))(point + np.vstack([0 * point, steps, -steps]))
    np.testing.assert_allclose(gradients[0], (values[1:6] - values[6:]) / 2e-5, rtol=1e-7)
    assert values[0] == pytest.approx(float(measure(point)), rel=1e-12)


def test_second_derivatives_under_discretion():
    def impact(weight):
        return dj.solve(DISCRETION, {"weight": weight}).impact.sel(variable="y", shock="u").values

    slope = 1 - 0.99 * 0.6
    exact = -2 * 0.5 * 0.17 * slope**2 / (0.17**2 + 0.25 * slope) ** 3
    assert jax.jit(jax.hessian(impact))(0.25) == pytest.approx(exact, rel=1e-8)


def test_loss_with_lags_leads_and_some_shocks():
    solution = dj.solve(RULE)

    def wide(x, p):
        return 2 + (x.pi + x[-1].pi + x[-3].pi) ** 2 + p.extra * (x[+2].y - x[-1].r) ** 2

    def by_sum(shock):
        y, pi, r = responses(solution, shock, ["y", "pi", "r"], 200)
        return np.sum(np.convolve(pi, [1, 1, 0, 1]) ** 2) + 3 * np.sum((y[2:] - np.append(0, r[:-3])) ** 2)

    for shocks, expected in (("supply", by_sum("u")), ("g", by_sum("g")), (None, by_sum("u") + by_sum("g"))):
        assert dj.expected_loss(solution, wide, params={"extra": 3}, shocks=shocks) == pytest.approx(2 + expected)
    y, pi, _ = under_rule(**VALUES)
    assert dj.expected_loss(solution, loss, params={"weight": 0.5}) == pytest.approx(pi + 0.5 * y)


def test_a_fresh_commitment_beats_old_promises_and_discretion():
    solution, p = dj.solve(COMMITMENT), dict(COMMITMENT.parameters)
    root, answer = under_commitment(**p)
    time = np.arange(3000)

    def by_sum(promised_output):
        y = np.convolve(root**time, answer * 0.6 ** (time + 1.0))[:3000] + promised_output * root ** (time + 1)
        pi = -0.25 / 0.17 * np.diff(y, prepend=promised_output)
        return 0.01 * np.sum(0.99**time * (pi**2 + 0.25 * y**2))

    fresh = dj.expected_loss(solution, initial={"u": 1.0}, shocks=[])
    bound = dj.expected_loss(solution, initial={"u": 1.0, "multiplier_phillips": -2 * 0.25 / 0.17}, shocks=[])
    assert (fresh, bound) == (pytest.approx(by_sum(0.0)), pytest.approx(by_sum(-1.0)))
    assert fresh < bound
    y, pi = responses(solution, "u", ["y", "pi"], 100)
    from_rest = dj.expected_loss(solution, initial={})
    assert from_rest == pytest.approx(np.sum(0.99 ** time[:100] * (pi**2 + 0.25 * y**2)))
    assert from_rest < dj.expected_loss(dj.solve(DISCRETION), initial={})


def test_a_unit_root_matters_only_in_the_loss():
    model = dj.Model(
        lambda x, e, p: {"level": x.p - x[-1].p - x.pi, "inflation": x.pi - 0.5 * x[-1].pi - e.u},
        variables="p pi",
        shocks="u",
    )
    assert dj.expected_loss(dj.solve(model), lambda x, p: (x.p - x[-2].p) ** 2) == pytest.approx(4.0)
    with pytest.warns(dj.DsgeWarning, match="unit root"):
        assert dj.expected_loss(dj.solve(model), lambda x, p: x.pi**2 + 1e-6 * x.p**2) == np.inf


def test_without_expectations_both_policies_are_the_regulator():
    def backward(x, e, p):
        return [x.pi - x[-1].pi - 0.3 * x[-1].y - e.u, x.y - 0.8 * x[-1].y + 0.4 * (x[-1].r - x[-1].pi) - e.g]

    a, b, root = np.array([[1, 0.3], [0.4, 0.8]]), np.array([[0], [-0.4]]), np.sqrt(0.95)
    value = scipy.linalg.solve_discrete_are(root * a, root * b, np.diag([1, 0.5]), np.zeros((1, 1)))
    gain = -np.linalg.solve(b.T @ value @ b, b.T @ value @ a)
    for kind in ("commitment", "discretion"):
        policy = dj.Policy(kind, lambda x, p: x.pi**2 + 0.5 * x.y**2, "r", 0.95)
        solution = dj.solve(dj.Model(backward, variables="pi y r", shocks="u g", policy=policy))
        np.testing.assert_allclose(solution.impact.sel(variable=["r"]).values, gain, rtol=1e-9)


@pytest.mark.parametrize("timeless", [False, True])
def test_likelihood_of_a_rule_and_then_commitment(timeless):
    model = dj.optimal_policy(RULE, **PROBLEM, date=5, timeless_start=timeless)
    assert model.regimes == ("before", "commitment")
    # Each series as a combination of all the shocks, from long before the sample.
    past, periods, p = 150, 9, dict(COMMITMENT.parameters)
    root, answer = under_commitment(**p)
    shocks = np.eye(2 * (past + periods)).reshape(past + periods, 2, -1)
    before = np.asarray(dj.solve(RULE).impact.sel(variable=["inflation", "rate"])) / [0.5, 2.0]
    u = g = promised = 0 * shocks[0, 0]
    rows = []
    for t, (on_u, on_g) in enumerate(shocks, -past):
        u, g = 0.6 * u + 0.5 * on_u, 0.2 * g + 2.0 * on_g
        y = root * promised + answer * u
        growth = (root - 1) * y + answer * 0.6 * u
        after = [-0.25 / 0.17 * (y - promised), 4 * (g + growth * (1 - 0.25 / 0.17))]
        rows += list(before @ [u, g]) if t < 5 else after
        promised = y if timeless or t >= 5 else 0 * y
    loadings = np.array(rows[2 * past :])
    data = (loadings @ np.random.default_rng(1).normal(size=loadings.shape[1])).reshape(periods, 2)
    expected = scipy.stats.multivariate_normal(cov=loadings @ loadings.T).logpdf(data.ravel())
    assert dj.log_likelihood(model, {}, pd.DataFrame(data, columns=["inflation", "rate"])) == pytest.approx(expected)


def test_a_rule_can_replace_optimal_policy_and_its_priors():
    model = dj.simple_rule(
        DISCRETION.with_priors(weight=dj.priors.gamma(0.3, 0.1)),
        lambda x, e, p: {"rule": x.r - p.strength * x.pi},
        parameters={"strength": 2.0},
    )
    assert not model.priors
    reaction = dj.reaction_function(dj.solve(model), "r pi").values
    np.testing.assert_allclose(reaction[0], 2 * reaction[1])


@pytest.mark.parametrize("model", [COMMITMENT, DISCRETION], ids=["commitment", "discretion"])
def test_numerical_failures_are_explained(model):
    with pytest.raises(errors.ModelError, match=r"not positive semidefinite.* y"):
        dj.solve(model, {"weight": -0.1})
    assert dj.solve(model, {"weight": -0.1}, check=False).status == dj.Status.INVALID_LOSS
    with pytest.raises(errors.SolutionError, match="cannot affect the loss"):
        dj.solve(model, {"weight": 0.0, "kappa": 0.0})


def test_discretion_reports_a_failure_to_converge():
    assert dj.solve(DISCRETION, {"rho_u": 1.2}, check=False).status == dj.Status.NO_CONVERGENCE
    with pytest.raises(errors.SolutionError, match="did not converge"):
        dj.solve(DISCRETION, {"rho_u": 1.2})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (dict(loss=lambda x, p: x.u**2), "'r' cannot affect the loss"),
        (dict(instruments="g"), "'g' cannot affect the loss"),
        (dict(loss=lambda x, p: x[+1].pi ** 2), "expectation"),
        (dict(loss=lambda x, p: x.pi), "not quadratic"),
        (dict(loss="pi^2"), "must be a function"),
        (dict(drop="taylor"), "Unknown equation"),
        (dict(drop=None), "equations to `drop`"),
        (dict(instruments="r y"), "2 instrument"),
        (dict(parameters={}), "Unknown parameter 'weight'"),
        (dict(kind="ramsey"), "Unknown kind"),
    ],
)
def test_ill_posed_problems(change, message):
    with pytest.raises(dj.DsgeError, match=message):
        dj.optimal_policy(RULE, **PROBLEM | change)


def test_bad_requests():
    solution = dj.solve(RULE)
    for message, call in {
        "not positive semidefinite": lambda: dj.expected_loss(solution, loss, params={"weight": -1}),
        "Unknown parameter 'wieght'": lambda: dj.expected_loss(solution, loss, params={"weight": 1, "wieght": 1}),
        "pass a `loss`": lambda: dj.expected_loss(solution),
        "needs a `discount`": lambda: dj.expected_loss(solution, loss, params={"weight": 1}, initial={}),
        "Solution is needed": lambda: dj.expected_loss(RULE),
        "size zero": lambda: dj.reaction_function(dj.solve(DISCRETION, {"sd_g": 0})),
        "names no instruments": lambda: dj.reaction_function(solution),
        "equation to replace": lambda: dj.simple_rule(RULE, lambda x, e, p: {"taylor": x.r - 2 * x.pi}),
    }.items():
        with pytest.raises(dj.DsgeError, match=message):
            call()
