import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from toys import one_equation

import dsgejax as dj
from dsgejax import errors, linalg
from dsgejax.core import jax_only
from dsgejax.model._pattern import IMPULSE, LAG, LEAD, NOW, Pattern
from dsgejax.solution._diagnosis import _matrices, linearization
from dsgejax.solution._first_order import Plan, solve_system


def solve_linear(lag, now, lead, impulse):
    """`G`, `H` and the status for a system given as four matrices. `G` and `H` are NaN unless it is determinate."""
    places = [np.nonzero(matrix) for matrix in (lag, now, lead, impulse)]
    rows, columns = map(np.concatenate, zip(*places, strict=True))
    timing = np.repeat([LAG, NOW, LEAD, IMPULSE], [len(place[0]) for place in places])
    entries = np.concatenate([matrix[place] for matrix, place in zip((lag, now, lead, impulse), places, strict=True)])
    plan = Plan(Pattern(len(now), len(now), impulse.shape[1], rows, timing, columns))
    solution, status = jax.jit(lambda entries: solve_system(plan, entries))(entries)
    rows = np.argsort(plan.columns)
    transition = np.zeros(now.shape)
    transition[:, plan.columns[plan.states]] = np.asarray(solution.on_states)[rows]
    mark = 1.0 if status == 0 else np.nan
    return transition * mark, np.asarray(solution.on_shocks)[rows] * mark, dj.Status(int(status))


@pytest.mark.parametrize("part", range(3))
def test_published_systems_match_dynare(reference_dir, part):
    systems = np.load(reference_dir / "reference" / "linear_systems.npz")
    names = sorted({key.split("/")[0] for key in systems})
    assert len(names) == 45
    for name in names[part::3]:
        matrices = [systems[f"{name}/{key}"] for key in ("lag", "now", "lead", "shock")]
        *by_default, status = solve_linear(*matrices)
        with jax_only():
            *in_jax, jax_status = solve_linear(*matrices)
        assert status == jax_status == dj.Status.DETERMINATE, name
        for first, second, key in zip(by_default, in_jax, "GH", strict=True):
            expected = systems[f"{name}/{key}"]
            for gap in (first - expected, second - expected, first - second):
                assert np.abs(gap).max() <= 1e-7 * np.abs(expected).max(), name


def qz_verdict(lag, now, lead):
    """Klein's method on the plain companion pencil, which shares nothing with the solver's reduced one."""
    size = len(now)
    earlier = np.block([[np.zeros((size, size)), np.eye(size)], [-lag, -now]])
    later = scipy.linalg.block_diag(np.eye(size), lead)
    *_, alpha, beta, _, z = scipy.linalg.ordqz(earlier, later, lambda a, b: np.abs(a) < (1 + 1e-6) * np.abs(b))
    excess = np.sum(np.abs(alpha) < (1 + 1e-6) * np.abs(beta)) - size
    if excess:
        return dj.Status.INDETERMINATE if excess > 0 else dj.Status.NO_STABLE_SOLUTION
    return dj.Status.DETERMINATE if np.linalg.cond(z[:size, :size]) < 1e10 else dj.Status.RANK_FAILURE


@pytest.mark.parametrize("name", ["small_nk", "smets_wouters"])
def test_verdict_agrees_with_ordered_qz_on_loosened_priors(name, everything):
    model, generator = dj.load(name), np.random.default_rng(0)
    count = 5000 if everything or name == "small_nk" else 400
    draws = {key: prior.sample(generator, count) for key, prior in model.priors.items()}
    for key in draws.keys() & {"psi1", "r_pi"}:
        draws[key] = generator.uniform(0, 2.5, count)
    for key in draws.keys() & {"rho_g", "rho_r", "rho", "psi2", "r_y"}:
        draws[key] = generator.uniform(-0.3, 1.15, count)
    verdicts = set()
    for row in range(count):
        solution = dj.solve(model, {key: values[row] for key, values in draws.items()}, check=False)
        regime = model.structure.regimes[0]
        assert solution.status == qz_verdict(*_matrices(regime, linearization(model.structure, 0, solution.vector)))
        verdicts.add(solution.status)
    assert len(verdicts) >= 3


_ordered = jax.jit(linalg.ordered_schur, static_argnums=2)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1))
def test_ordered_schur_form_is_block_triangular(seed):
    generator = np.random.default_rng(seed)
    left, right = generator.normal(size=(2, 6, 6))
    roots = np.concatenate([generator.uniform(-0.95, 1, 4), generator.uniform(1.05, 9, 2)])
    a, b = left @ np.diag(roots) @ right, left @ right
    q, z, count = _ordered(a, b, 4)
    assert count == 4
    np.testing.assert_allclose([q.T @ q, z.T @ z], [np.eye(6)] * 2, atol=1e-12)
    np.testing.assert_allclose([(q.T @ m @ z)[4:, :4] for m in (a, b)], 0, atol=1e-7)


def test_lyapunov_matches_scipy_and_refuses_a_unit_root():
    transition, noise = np.array([[0.9999, 0.3], [0, -0.5]]), np.array([[1.0, 0.2], [0.2, 2]])
    solve = jax.jit(linalg.solve_lyapunov)
    np.testing.assert_allclose(solve(transition, noise), scipy.linalg.solve_discrete_lyapunov(transition, noise), 1e-9)
    assert np.isnan(solve(np.diag([1.0, 0.5]), noise)).all()


def test_growth_model_has_its_closed_form_and_derivatives():
    model = dj.Model(
        lambda x, e, p: {
            "euler": 1 / x.c - p.beta * p.alpha * x.k ** (p.alpha - 1) / x[+1].c,
            "resources": x.c + x.k - jnp.exp(0.01 * e.a) * x[-1].k ** p.alpha,
        },
        variables="c k",
        shocks="a",
        parameters=dict(alpha=0.3, beta=0.95),
        guess=dict(c=1.0, k=1.0),
    )

    def found(alpha):
        solution = dj.solve(model, {"alpha": alpha})
        rule = solution.transition.sel(variable="k").values[0], solution.impact.sel(variable="k", shock="a").values
        return jnp.stack([solution.steady_state["k"], *rule])

    def exact(alpha):
        capital = (alpha * 0.95) ** (1 / (1 - alpha))
        return jnp.stack([capital, alpha, 0.01 * capital])

    for transform in (jax.vmap, lambda f: jax.vmap(jax.jacfwd(f)), lambda f: jax.vmap(jax.hessian(f))):
        points = np.array([0.1, 0.3, 0.7])
        np.testing.assert_allclose(jax.jit(transform(found))(points), transform(exact)(points), 1e-7, 1e-9)


def test_rbc_steady_state_solves_its_ratios():
    model = dj.load("rbc")
    p, steady = model.parameters, dj.solve(model).steady_state
    assert steady["r"] == pytest.approx(1 / p["beta"] - 1)
    assert steady["k"] / steady["y"] == pytest.approx(p["alpha"] / (steady["r"] + p["delta"]))


@pytest.mark.filterwarnings("error::dsgejax.DsgeWarning")
def test_a_steady_state_at_the_log_of_zero_is_warned_of():
    model = dj.Model(
        lambda x, e, p: [x.y - 0.5 * x[-1].y - e.u, jnp.exp(x.debt) + x.y - p.level],
        variables="y debt",
        shocks="u",
        parameters=dict(level=1e-7),
    )
    assert dj.solve(model).steady_state["debt"] == pytest.approx(np.log(1e-7))
    with pytest.warns(dj.DsgeWarning, match="debt runs off to minus infinity"):
        dj.irf(model.with_parameters(level=0.0))
    among_others = dj.Model(
        lambda x, e, p: [x.y - 0.5 * x[-1].y - 1 - e.u, jnp.exp(x.debt) + x.y - 2], variables="y debt", shocks="u"
    )
    with pytest.warns(dj.DsgeWarning, match="debt runs off to minus infinity"):
        assert dj.solve(among_others).steady_state["y"] == pytest.approx(2)


def test_long_leads_and_lags_and_lagged_shocks():
    model = dj.Model(
        lambda x, e, p: [x.z - 0.5 * x[-3].z - e.u - 0.2 * e[-2].u, x["lambda"] - x[+3].z - x[+1][-1].z],
        variables="z lambda",
        shocks="u",
    )
    z = np.array([1, 0, 0.2, 0.5, 0, 0.1, 0.25, 0, 0.05, 0.125])
    np.testing.assert_allclose(dj.irf(model, 7).values[..., 0], np.stack([z[:7], z[3:] + z[:7]], 1), atol=1e-12)


@pytest.mark.parametrize(
    ("params", "status", "words"),
    [
        ({"psi1": 0.5}, dj.Status.INDETERMINATE, "indeterminate: 3 unstable root.* 4 forward-looking.*timing"),
        ({"rho_g": 1.1}, dj.Status.NO_STABLE_SOLUTION, "no stable solution"),
        ({"psi1": 0.5, "rho_g": 1.1}, dj.Status.RANK_FAILURE, "rank condition"),
        ({"tau": 0.0}, dj.Status.NOT_FINITE, "demand"),
    ],
)
def test_failure_is_an_error_or_a_status(params, status, words):
    model = dj.load("small_nk")
    with pytest.raises(errors.SolutionError, match=words):
        dj.solve(model, params)
    solution = dj.solve(model, params, check=False)
    assert solution.status == status
    assert np.isnan(solution.impact.values).all()


@pytest.mark.parametrize(("first", "second", "status"), [(0.5, 0.3, 1), (1.2, 0.3, 3), (0.5, -1.5, 2)])
def test_explosive_roots_of_an_exogenous_var_are_counted(first, second, status):
    assert dj.solve(_indeterminate_with_ar2(), dict(first=first, second=second), check=False).status == status


@functools.cache
def _indeterminate_with_ar2():
    return dj.Model(
        lambda x, e, p: [x.y - 2 * x[+1].y - x.z, x.z - p.first * x[-1].z - p.second * x[-2].z - e.u],
        variables="y z",
        shocks="u",
        parameters=dict(first=0, second=0),
    )


@pytest.mark.parametrize("feedback", [0.0, 0.5])
def test_a_double_unit_root_counts_as_stable(feedback):
    model = dj.Model(
        lambda x, e, p: [x.trend - 2 * x[-1].trend + x[-2].trend - e.u - feedback * x.y, x.y - 0.5 * x[+1].y - e.u],
        variables="trend y",
        shocks="u",
    )
    np.testing.assert_allclose(dj.irf(model, 4).sel(variable="trend", shock="u"), (1 + feedback) * np.arange(1, 5))


def test_roots_are_those_of_the_equation():
    model = one_equation(lambda x, e, p: x[+1].y - 2.5 * x.y + x[-1].y + e.u)
    np.testing.assert_allclose(dj.solve(model).roots, [0.5, 2.0])


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: dj.Model(lambda x, e, p: [x.y - e.u, x.y], variables="y", shocks="u"), "2 equations.*1 variable"),
        (lambda: one_equation(lambda x, e, p: x.y - p.rh * e.u, parameters={"rho": 1}), "Did you mean 'rho'"),
        (lambda: one_equation(lambda x, e, p: x.Y - e.u), "Did you mean 'y'"),
        (lambda: dj.Model(lambda x, e, p: [x.y - e.u, x.y], variables="y idle", shocks="u"), "idle"),
        (lambda: one_equation(lambda x, e, p: x.y == e.u), "=="),
        (lambda: one_equation(lambda x, e, p: x.y**2 + 1 + e.u), "no steady state.*'only'"),
        (lambda: one_equation(lambda x, e, p: x.y - 2 - e.u, steady_state={"y": 1}), "does not solve.*'only'"),
        (lambda: one_equation(lambda x, e, p: x.y - np.exp(e.u)), "jax.numpy|jnp"),
        (lambda: dj.load("small_kn"), "Did you mean 'small_nk'"),
        (lambda: dj.load("small_nk").with_parameters(kapa=1), "Did you mean 'kappa'"),
        (lambda: dj.load("small_nk").with_parameters(beta=1), "derived"),
    ],
)
def test_bad_models_are_named(build, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.solve(build())
