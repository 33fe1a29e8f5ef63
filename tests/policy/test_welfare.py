"""Welfare and Ramsey policy, against closed forms and Dynare."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from nonlinear import assert_matches, reference_model, slope_by_differences

import dsgejax as dj


def utility(x, p):
    return -1 / x.c - p.cost * (x.c / x[-1].c - 1) ** 2


@pytest.fixture(scope="module")
def endowment():
    """Log consumption is an AR(1), less half its variance, and policy can damp its shocks at a cost."""
    return dj.Model(
        lambda x, e, p: [x.z - p.rho * x[-1].z - p.sd * (1 - p.damping) * e.u, x.c - jnp.exp(x.z - p.damping**2 / 200)],
        variables="z c",
        shocks="u",
        parameters=dict(rho=0.5, sd=0.1, damping=0.0, beta=0.9, cost=0.0),
        steady_state=lambda p: dict(z=0, c=jnp.exp(-(p.damping**2) / 200)),
    )


def test_welfare_and_its_equivalent_have_their_closed_forms(endowment):
    variance = 0.01 / 0.75
    mean = dj.welfare(endowment, utility, "beta", conditional=False)
    assert mean == pytest.approx(-(1 + variance / 2) / 0.1, rel=1e-12)
    t = np.arange(600)
    z = 0.2 * 0.5 ** (t + 1)
    expected = -np.sum(0.9**t * (1 - z + (z**2 + variance * (1 - 0.25**t)) / 2))
    assert dj.welfare(endowment, utility, "beta", start={"z": 0.2}) == pytest.approx(expected, rel=1e-12)
    share = dj.consumption_equivalent(endowment, utility, "beta", consumption="c", conditional=False)
    assert share == pytest.approx(1 / (1 + variance / 2) - 1, rel=1e-9)
    with pytest.raises(dj.errors.RequestError, match="between 0 and 1"):
        dj.welfare(endowment.with_parameters(beta=1.0), utility, "beta", conditional=False)


def test_the_equivalent_has_a_gradient(endowment, everything):
    if not everything:
        pytest.skip("--everything includes it")

    def gain(rho):
        solution = dj.solve(endowment, {"rho": rho, "cost": 2.0}, order=2)
        return dj.consumption_equivalent(endowment, utility, "beta", consumption="c", reference=solution)

    assert jax.jit(jax.grad(gain))(0.7) == pytest.approx(slope_by_differences(gain, 0.7, 1e-5), rel=1e-6)


def test_the_rule_that_maximises_welfare(endowment):
    best = dj.optimize_rule(endowment, dj.Welfare(utility, "beta", conditional=False), "damping", starts=1)
    grid = np.linspace(0, 1, 200_001)
    exact = -10 * np.exp(grid**2 / 200) * (1 + (1 - grid) ** 2 * 0.01 / 0.75 / 2)
    assert best.coefficients["damping"] == pytest.approx(grid[exact.argmax()], abs=2e-5)
    assert best.welfare == pytest.approx(exact.max(), rel=1e-10) and best.converged


def labour_utility(x, p):
    return jnp.log(x.c) - x.n**3 / 3


def rotemberg():
    def pressure(x):
        return 60 * (x.pi - 1) * x.pi * jnp.exp(x.a) * x.n / x.c

    return dj.Model(
        lambda x, e, p: {
            "euler": 1 / x.c - 0.99 * x.R / (x[+1].c * x[+1].pi),
            "prices": pressure(x) - 0.99 * pressure(x[+1]) - 6 * jnp.exp(x.u) * x.n**3 + 5 * jnp.exp(x.a) * x.n / x.c,
            "resources": x.c - jnp.exp(x.a) * x.n * (1 - 30 * (x.pi - 1) ** 2),
            "technology": x.a - 0.9 * x[-1].a - 0.02 * e.a,
            "costs": x.u - 0.7 * x[-1].u - 0.08 * e.u,
            "rule": x.R - x.pi**1.5 / 0.99,
        },
        variables="c n pi R a u",
        shocks="a u",
        steady_state=dict(c=(5 / 6) ** (1 / 3), n=(5 / 6) ** (1 / 3), pi=1, R=1 / 0.99, a=0, u=0),
    )


@pytest.mark.parametrize("source", ["python", "file"])
def test_ramsey_welfare_is_dynares(source, reference_dir, everything):
    if source == "file" and not everything:
        pytest.skip("--everything includes it")
    if source == "file":
        model = reference_model(reference_dir, "ramsey_order2")
    else:
        model = dj.ramsey_policy(rotemberg(), labour_utility, 0.99, drop="rule")
    unbound = {name: 0.0 for name in model.structure.variables if "multiplier" in name}
    requests = {"conditional.zero_initial_multiplier": dict(start=unbound)}
    if everything:
        requests |= {"conditional.steady_initial_multiplier": {}, "unconditional": dict(conditional=False)}
    for field, request in requests.items():
        value = dj.welfare(model, labour_utility, 0.99, **request)
        assert_matches(reference_dir, "ramsey_order2", f"planner_objective_value.{field}", value)
