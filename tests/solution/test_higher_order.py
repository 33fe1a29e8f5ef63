"""Orders 2 and 3, against Dynare, closed forms and exact quadrature."""

import itertools
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from nonlinear import assert_matches, brock_mirman, reference_model, slope_by_differences

import dsgejax as dj
from dsgejax.solution import Belief, Polynomial, follow

FILES = {
    "order2": (2, False),
    "order2_pruned": (2, True),
    "lead_of_two": (2, False),
    "order3_long_bond": (3, True),
    "order3_volatility": (3, True),
    "ramsey_order2": (2, False),
    "medium": (2, True),
}


@pytest.mark.parametrize("name", FILES)
def test_moments_and_paths_are_dynares(name, reference_dir, everything):
    if name not in ("order2_pruned", "order3_long_bond") and not everything:
        pytest.skip("--everything includes it")
    model, (order, pruning) = reference_model(reference_dir, name), FILES[name]
    solution = dj.solve(model, order=order, pruning=pruning)
    found = jax.jit(lambda solution: solution.dynamics().moments(0))(solution)
    assert_matches(reference_dir, name, "mean", found.mean + np.array(list(solution.steady_state.values())))
    assert_matches(reference_dir, name, "var", found.autocovariances[0])
    if (file := reference_dir / "reference" / "nonlinear" / name / "paths.json").exists():
        recorded = json.loads(file.read_text())
        for order, levels in list(recorded["levels"].items())[:: 1 if everything else 2]:
            shocks = recorded["shocks"]
            path = dj.simulate(model, recorded["periods"], shocks=shocks, order=int(order), variables=list(levels))
            np.testing.assert_allclose(path.values.T, list(levels.values()), rtol=1e-8, atol=1e-9)


def test_brock_mirman_has_the_derivatives_of_its_exact_rule():
    solution = dj.solve(brock_mirman(), order=3)
    rest, found = solution.steady_state["k"], solution.derivatives
    assert found["first"].coords["input"] == ("k(-1)", "a(-1)", "e.u") and solution.order == 3

    def exact(z):
        capital = 0.3 * 0.95 * jnp.exp(0.8 * z[1] + 0.05 * z[2]) * (rest + z[0]) ** 0.3
        return jnp.stack([capital, jnp.log(capital / (rest + z[0]))])

    for name in ("first", "second", "third"):
        exact = jax.jacfwd(exact)
        np.testing.assert_allclose(found[name].sel(variable="k growth"), jax.jit(exact)(np.zeros(3)), atol=1e-10)
    np.testing.assert_allclose(found["risk"], 0, atol=1e-14)
    np.testing.assert_allclose(found["risk_slope"], 0, atol=1e-14)
    assert solution.table().loc["k", "a(-1)*e.u*e.u"] == pytest.approx(rest * 0.8 * 0.05**2 / 2)


def burnside(x, e, p):
    return {
        "price": x.v - p.beta * jnp.exp(p.theta * x[+1].g) * (1 + x[+1].v),
        "growth": x.g - p.rho * x[-1].g - p.sd * e.u,
        "far": x.far - jnp.exp(x[+3].g + x[+1].g + 0.1 * e[+2].u + 0.2 * e[-2].u ** 2),
        "level": x.level - x[-1].level * jnp.exp(x.g),
        "idle": x.idle - x[-1].idle - 0 * e.silent,
    }


@pytest.fixture(scope="module")
def asset():
    return dj.Model(
        burnside,
        variables="v g far level idle",
        shocks="u silent",
        parameters=dict(beta=0.95, theta=-1.5, rho=0.4, sd=0.03),
        steady_state=lambda p: dict(v=p.beta / (1 - p.beta), g=0, far=1, level=1, idle=2),
    )


def test_burnsides_price_and_far_leads_have_their_exact_risk_terms(asset):
    def exact(z, scale):
        g, i, rho, sd = 0.4 * z[0] + 0.03 * z[1], np.arange(1, 1500), 0.4, 0.03
        variances = np.cumsum(((1 - rho**i) / (1 - rho)) ** 2) * (1.5 * sd) ** 2
        price = jnp.sum(0.95**i * jnp.exp(-1.5 * rho * (1 - rho**i) / (1 - rho) * g + scale * variances / 2))
        spread = (sd * (rho**2 + 1)) ** 2 + (sd * rho + 0.1) ** 2 + sd**2
        return jnp.stack([price, jnp.exp((rho**3 + rho) * g + scale * spread / 2)])

    solution = dj.solve(asset, order=3)
    risk = jax.jacfwd(exact, 1)
    found = {name: part.sel(variable="v far") for name, part in solution.derivatives.items()}
    np.testing.assert_allclose(found["risk"], 2 * jax.jit(risk)(np.zeros(2), 0.0), rtol=1e-10)
    slope = found["risk_slope"].sel(input=["g(-1)", "e.u"])
    np.testing.assert_allclose(slope, 2 * jax.jit(jax.jacfwd(risk))(np.zeros(2), 0.0), rtol=1e-10)
    assert float(found["second"].sel(variable="far", input="e.u(-2)", second_input="e.u(-2)")) == pytest.approx(0.4)
    settled = solution.stochastic_steady_state
    assert settled["v"] == pytest.approx(19 + float(found["risk"].sel(variable="v")) / 2)


def test_unit_roots_leave_the_other_moments_alone(asset):
    table = dj.moments(asset, order=2).to_pandas()
    assert list(table.unit_root) == [0, 0, 0, 1, 0] and np.isnan(table.loc["level", "mean"])
    assert table.loc["g", "variance"] == pytest.approx(0.03**2 / (1 - 0.4**2))
    assert list(table.loc["idle", ["mean", "sd"]]) == [2, 0]


def nodes_over(periods):
    """Exact for polynomials of up to degree seven in each period's shock."""
    points, weights = np.polynomial.hermite_e.hermegauss(4)
    chosen = np.array(list(itertools.product(range(4), repeat=periods)))
    return points[chosen][..., None], (weights / weights.sum())[chosen].prod(axis=1)


def test_autocovariances_and_responses_are_those_of_the_pruned_paths():
    # Its memory is four periods long, so that quadrature over the shocks is exact.
    model = dj.Model(
        lambda x, e, p: [
            x.a - jnp.expm1(0.4 * e.u),
            x.b - jnp.expm1(x[-1].a + 0.3 * e.u),
            x.c - jnp.sin(x[-1].b) * jnp.exp(x[-1].a - e.u) - x[+1].b ** 2 * (1 + x.a),
            x.y - jnp.expm1(x[-1].c + x[-1].b - 0.2 * e.u),
        ],
        variables="a b c y",
        shocks="u",
    )
    dynamics = dj.solve(model, order=3).dynamics()
    nodes, weights = nodes_over(6)
    paths_under = jax.jit(jax.vmap(lambda shocks: follow(dynamics, dynamics.rest(), shocks)))
    paths = np.array(paths_under(nodes))
    found = jax.jit(lambda dynamics: dynamics.moments(2))(dynamics)
    mean = weights @ paths[:, -1]
    np.testing.assert_allclose(found.mean, mean, atol=1e-12)
    for lag in range(3):
        expected = np.einsum("n,ni,nj->ij", weights, paths[:, -1] - mean, paths[:, -1 - lag] - mean)
        np.testing.assert_allclose(found.autocovariances[lag], expected, atol=1e-11)

    respond = jax.jit(lambda start: dynamics.generalised_responses(start, -2 * jnp.ones((1, 1)), 3)[..., 0])
    for first, start in ((0, Belief.certain(dynamics.rest())), (3, jax.jit(dynamics.stationary)())):
        gaps = np.array(paths_under(nodes - 2 * (np.arange(6) == first)[:, None])) - paths
        np.testing.assert_allclose(respond(start), np.tensordot(weights, gaps, 1)[first : first + 3], atol=1e-11)


def test_the_cycle_of_a_linear_variable_is_that_of_first_order():
    linear, second = (dj.moments(brock_mirman(), order=order, hp_filter=1600, variables="a") for order in (1, 2))
    np.testing.assert_allclose(second, linear, atol=1e-11)


def test_unpruned_paths_iterate_the_polynomial_and_may_explode():
    solution = dj.solve(brock_mirman(), order=2, pruning=False)
    path = dj.simulate(solution, 12, shocks={"u": [3, -2]}, start={"k": 0.1}, variables="k a")
    rest = np.array([solution.steady_state["k"], 0])
    first, second = (np.array(solution.derivatives[name].sel(variable="k a")) for name in ("first", "second"))
    levels = np.array([0.1, 0])
    for found, shock in zip(np.array(path), [3, -2, 0, 0], strict=False):
        z = np.append(levels - rest, shock)
        np.testing.assert_allclose(found, levels := rest + first @ z + second @ z @ z / 2, atol=1e-13)
    with pytest.raises(dj.errors.SolutionError, match=r"In period \d+, the path of order 2 has exploded"):
        dj.simulate(solution, 12, shocks={"u": [0]}, start={"k": 1e9}, variables="k a")


def test_each_order_has_smaller_euler_errors(everything):
    orders = (1, 2, 3) if everything else (1, 3)
    errors = [float(dj.euler_errors(brock_mirman(), order=k).sel(equation="euler", error="mean")) for k in orders]
    assert all(later < earlier / 3 for earlier, later in itertools.pairwise(errors)) and 1e-4 < errors[0] < 0.1


def test_gradients_match_differences_and_lower_for_cuda(asset, everything):
    def measure(rho):
        solution = dj.solve(asset, {"rho": rho}, order=3 if everything else 2)
        value = solution.derivatives["risk"].values[0] + solution.derivatives["second"].values[0].sum()
        if everything:
            value += dj.moments(solution, variables="v").values[0, :4].sum() + dj.irf(solution, 3).values.sum()
        return value

    assert jax.jit(jax.grad(measure))(0.4) == pytest.approx(slope_by_differences(measure, 0.4), rel=1e-7)
    if everything:
        np.testing.assert_allclose(jax.vmap(measure)(np.array([0.2, 0.4])), [measure(0.2), measure(0.4)])
    text = jax.export.export(jax.jit(measure), platforms=["cuda"])(0.4).mlir_module()
    assert "lapack" not in text and "dsgejax" not in "".join(
        line for line in text.splitlines() if "custom_call" in line
    )


def test_what_has_no_meaning_is_refused():
    second = dj.solve(brock_mirman(), order=2)
    for linear_only in (dj.variance_decomposition, lambda s: dj.expected_loss(s, lambda x, p: x.c**2)):
        with pytest.raises(dj.errors.RequestError, match="no meaning for one of order 2"):
            linear_only(second)
    with pytest.raises(dj.errors.RequestError, match="order 3 has no moments"):
        dj.moments(second, order=3, pruning=False)
    with pytest.raises(dj.errors.RequestError, match="must be 1, 2 or 3"):
        dj.solve(second.model, order=4)
    rough = dj.Model(lambda x, e, p: {"root": x.y - (e.u**2 + x[-1].y) ** 1.5}, variables="y", shocks="u")
    with pytest.raises(dj.errors.SolutionError, match="'root' has no finite derivative"):
        dj.solve(rough, order=2)


def test_an_order_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr("dsgejax.core._memory._installed", lambda: 1e8)
    model = dj.Model(lambda x, e, p: [x.y - 0.5 * x[-70].y - e.u**2 - e.u], variables="y", shocks="u")
    with pytest.raises(dj.errors.RequestError, match="GB of memory"):
        dj.solve(model, order=3)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_slopes_of_the_pruned_parts_are_their_derivatives(order):
    draw = np.random.default_rng(order).normal

    def symmetric(times):
        raw = draw(size=(4, *[5] * times))
        return sum(raw.transpose(0, *axes) for axes in itertools.permutations(range(1, times + 1)))

    terms = symmetric(1), symmetric(2), draw(size=4), symmetric(3), symmetric(1)
    rule = Polynomial(*map(jnp.asarray, terms[: 2 * order - 1]))
    point = jnp.asarray(draw(size=3 * order + 2))
    expected = jax.jacfwd(lambda z: rule.parts(z[:-2].reshape(order, 3), z[-2:]))(point)
    np.testing.assert_allclose(rule.slopes(point[:-2].reshape(order, 3), point[-2:]), expected, atol=1e-11)
