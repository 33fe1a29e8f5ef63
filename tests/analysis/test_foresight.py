"""Perfect foresight and the extended path, against closed forms and Dynare."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from nonlinear import (
    assert_matches,
    brock_mirman,
    exact_capital,
    new_keynesian,
    slope_by_differences,
    technology_under,
)

import dsgejax as dj

REST = (0.3 * 0.95) ** (1 / 0.7)


def capital(**request):
    return dj.perfect_foresight(brock_mirman(), periods=150, variables="k", **request).values[:30, 0]


def test_announced_shocks_from_a_given_start():
    expected = exact_capital(0.01, technology_under([0, 0, -6, 4], 30, start=0.3))
    np.testing.assert_allclose(capital(shocks={"u": [0, 0, -6, 4]}, start={"k": 0.01, "a": 0.3}), expected, rtol=1e-10)


def test_it_finds_its_way_from_an_undefined_guess_and_a_far_start():
    expected = exact_capital(1e-9, technology_under([-60], 30))
    found = capital(shocks={"u": [-60]}, start={"k": 1e-9}, guess={"k": -1.0, "c": 50.0})
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_permanent_changes_and_surprises():
    shocks = [1, 0, 0, -2, 3, 3] + [2] * 24
    news = [dj.Surprise(5, {"u": [3]}, end={"e.u": 2}), dj.Surprise(3, {"u": [-2, 3, 9]})]
    found = capital(shocks={"u": [1, 0, 0, 7]}, surprises=news)
    np.testing.assert_allclose(found, exact_capital(REST, technology_under(shocks, 30)), rtol=1e-10)


def test_a_failure_names_the_equation_and_the_period():
    with pytest.raises(dj.errors.SolutionError, match=r"the equation '(euler|resources)' .* in period 1\."):
        capital(start={"k": -1.0})
    with pytest.raises(dj.errors.UnknownNameError, match="name in `start`"):
        capital(start={"capital": 1.0})
    with pytest.raises(dj.errors.RequestError, match="has 151 periods"):
        capital(shocks={"u": np.zeros(151)})


def test_the_extended_path_is_exact_where_risk_does_not_matter():
    shocks = np.random.default_rng(0).normal(size=20)
    path = dj.extended_path(brock_mirman(), periods=20, shocks={"u": shocks}, look_ahead=150, start={"k": 0.1})
    expected = exact_capital(0.1, technology_under(shocks, 20))
    np.testing.assert_allclose(path.sel(variable="k"), expected, rtol=1e-10)
    np.testing.assert_allclose(path.sel(variable="growth").values[1:], np.diff(np.log(expected)), atol=1e-10)


def test_gradients_match_differences_and_lower_for_cuda(everything):
    def measure(alpha):
        request = dict(periods=150, shocks={"u": [0, 10 * alpha]}, start={"k": alpha / 2}, variables="c")
        return dj.perfect_foresight(brock_mirman(), {"alpha": alpha}, **request).values[:5].sum()

    assert jax.jit(jax.grad(measure))(0.3) == pytest.approx(slope_by_differences(measure, 0.3), rel=1e-7)
    if everything:
        np.testing.assert_allclose(jax.vmap(measure)(np.array([0.3, -1.0])), [measure(0.3), np.nan])
    assert "lapack" not in jax.export.export(jax.jit(measure), platforms=["cuda"])(0.3).mlir_module()


def test_no_steady_state_is_needed_and_dates_reach_beyond_both_ends():
    model = dj.Model(
        lambda x, e, p: [x.a - x[-2].a - 1 - e[-1].u, x.b - x[+2].b / 2 - e[+2].u - x.ss.a], variables="a b", shocks="u"
    )
    start, end = {"a": [10, 20], "e.u": 3}, {"a": 100, "b": 8, "e.u": 5}
    path = dj.perfect_foresight(model, periods=3, shocks={"u": [1, 2, 4]}, start=start, end=end)
    np.testing.assert_allclose(path.values.T, [[14, 22, 17], [104 + 109 / 2, 109, 109]])


def test_an_equation_in_leads_alone_and_a_tiny_variable():
    model = dj.Model(
        lambda x, e, p: [
            1 - x[+1].m * x[+1].r,
            x.m - 0.95 * x[-1].c / x.c,
            x.r - 0.3 * x[-1].k ** -0.7,
            x.c + x.k - x[-1].k ** 0.3,
            x.tiny - 1e-40 * x.k**2,
            x.back - 1e20 * jnp.sqrt(x.tiny),
        ],
        variables="m r c k tiny back",
        shocks="",
        steady_state=dict(m=0.95, r=1 / 0.95, c=REST**0.3 - REST, k=REST, tiny=1e-40 * REST**2, back=REST),
    )
    path = dj.perfect_foresight(model, periods=60, start={"k": 0.05}, variables="k back")
    np.testing.assert_allclose(path.values[:20].T, [exact_capital(0.05, np.zeros(20))] * 2, rtol=1e-10)


def test_both_bounds_of_a_complementarity_hold():
    model = dj.Model(
        lambda x, e, p: {"wish": x.y - 0.5 * x[-1].y - e.u},
        variables="y",
        shocks="u",
        parameters={"cap": 2.0},
        complementarities={"wish": dj.Complementarity("y", lower=-1, upper="cap")},
    )
    path = dj.perfect_foresight(model, periods=5, shocks={"u": [5, 0, -4, 0, 1]})
    np.testing.assert_allclose(path.values[:, 0], [2, 1, -1, -0.5, 0.75])
    with pytest.raises(dj.errors.RequestError, match="leave no room"):
        dj.perfect_foresight(model, {"cap": -2}, periods=5)


def test_a_constraint_gives_the_path_of_its_maximum():
    bounded = dj.perfect_foresight(new_keynesian(), periods=60, shocks={"b": [2, 2, 2]})
    rate, notional, binds = bounded.sel(variable="R notional binds.floor").values.T
    np.testing.assert_allclose(rate, np.maximum(notional, 1), rtol=1e-12)
    assert 2 < binds.sum() < 20 and bounded.captions.spells[0].periods == tuple(np.flatnonzero(notional < 1))


# The shocks of these files have no variance, so each is given one here.
DYNARE = {
    "foresight_temporary": dict(periods=60, shocks={"ea": [-0.1, 0, 0, 0.05, 0.05, 0.05], "eg": [0] * 7 + [0.4]}),
    "foresight_history": dict(periods=40, start={"k": [1.2, 1.8], "a(0)": -0.05, "a(-1)": 0.04}),
    "foresight_max": dict(periods=30, shocks={"e": [0.008] * 3}),
    "foresight_ramsey": dict(periods=30, shocks={"eu": [0.3, 0.15], "ea": [0, 0, 0, -0.05]}),
}


def assert_path_is_dynares(folder, name, path, first, last):
    assert_matches(folder, name, "endo_simul", np.vstack([first, path, last]).T)


@pytest.mark.parametrize("name", DYNARE)
def test_files_match_dynare(name, reference_dir, everything, tmp_path):
    if name != "foresight_max" and not everything:
        pytest.skip("--everything includes it")
    text = (reference_dir / "reference" / "nonlinear" / name / f"{name}.mod").read_text().partition("\nsteady;")[0]
    variances = "".join(f"var {shock} = 1;" for shock in DYNARE[name].get("shocks", "e"))
    (tmp_path / "model.mod").write_text(f"{text}\nshocks; {variances} end; steady;")
    model = dj.load(tmp_path / "model.mod")
    rest = list(dj.solve(model).steady_state.values())
    first = [0, 1.8, 0, -0.05] if name == "foresight_history" else rest
    assert_path_is_dynares(reference_dir, name, dj.perfect_foresight(model, **DYNARE[name]), first, rest)


def test_a_floor_under_investment_matches_dynare(reference_dir):
    def equations(x, e, p):
        payoff = x[+1].c ** -2 * (0.3 * jnp.exp(x[+1].a) * x.k**-0.7 + 0.9) - 0.9 * x[+1].mu
        return {
            "euler": x.c**-2 - x.mu - 0.96 * payoff,
            "resources": x.c + x.i - jnp.exp(x.a) * x[-1].k ** 0.3,
            "capital": x.k - 0.9 * x[-1].k - x.i,
            "slack": x.mu,
            "technology": x.a - 0.85 * x[-1].a - e.e,
        }

    k = (0.3 / (1 / 0.96 - 0.9)) ** (1 / 0.7)
    rest = dict(c=k**0.3 - 0.1 * k, k=k, i=0.1 * k, mu=0.0, a=0.0)
    floor = {"slack": dj.Complementarity("i", lower=0.27)}
    model = dj.Model(equations, variables=list(rest), shocks="e", steady_state=rest, complementarities=floor)
    path = dj.perfect_foresight(model, periods=40, shocks={"e": [-0.12, 0, 0, 0, 0, -0.06]})
    assert_path_is_dynares(reference_dir, "foresight_mcp", path, *[list(rest.values())] * 2)


def test_a_permanent_tax_cut_matches_dynare(reference_dir, everything):
    if not everything:
        pytest.skip("--everything includes it")
    model = dj.Model(
        lambda x, e, p: [
            x.c**-2 - 0.96 * x[+1].c ** -2 * (1 + (1 - e[+1].tax) * (0.3 * x[+1].y / x.k - 0.08)),
            x.y - e.z * x[-1].k ** 0.3,
            x.k - 0.92 * x[-1].k - x.y + x.c,
        ],
        variables="c k y",
        shocks="tax z",
        guess=dict(k=2.7, y=1.35, c=1.1),
    )

    def rest(tax, z):
        k = (0.3 * z / ((1 / 0.96 - 1) / (1 - tax) + 0.08)) ** (1 / 0.7)
        return [z * k**0.3 - 0.08 * k, k, z * k**0.3]

    path = dj.perfect_foresight(model, periods=50, start={"tax": 0.4, "z": 1}, end={"tax": 0.1, "z": 1.05})
    assert_path_is_dynares(reference_dir, "foresight_permanent", path, rest(0.4, 1), rest(0.1, 1.05))


def test_gradients_pass_through_a_permanent_change_and_the_extended_path(everything):
    if not everything:
        pytest.skip("--everything includes it")

    def measure(size):
        request = dict(periods=6, shocks={"u": [size, 0, -size]}, end={"e.u": size}, look_ahead=150, variables="k")
        return dj.extended_path(brock_mirman(), **request).values.sum()

    def exact(size):
        return exact_capital(REST, technology_under(size * np.array([2, 1, 0, 1, 1, 1]), 6)).sum()

    assert jax.jit(jax.grad(measure))(0.5) == pytest.approx(slope_by_differences(exact, 0.5), rel=1e-7)
    assert "lapack" not in jax.export.export(jax.jit(measure), platforms=["cuda"])(0.5).mlir_module()
