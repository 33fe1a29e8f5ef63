"""Occasionally binding constraints, against Dynare's OccBin and against perfect foresight."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from nonlinear import assert_matches, new_keynesian, slope_by_differences

import dsgejax as dj
from dsgejax.analysis import track


def at_dates(values):
    path = np.zeros(max(values))
    path[np.array(list(values)) - 1] = list(values.values())
    return path


@pytest.fixture(scope="module")
def floored():
    return dj.Model(
        lambda x, e, p: [
            x.y - 0.3 * x[-1].y - 0.7 * x[+1].y + 0.5 * (x.r - p.rbar - x[+1].pi) - x.d,
            x.pi - 0.99 * x[+1].pi - p.kappa * x.y - x.s,
            x.notional - 0.6 * x[-1].notional - 0.4 * (p.rbar + 1.8 * x.pi + 0.3 * x.y),
            x.r - (1 - p.floor) * x.notional,
            x.d - 0.8 * x[-1].d - e.d,
            x.s - 0.5 * x[-1].s - e.s,
        ],
        variables="y pi r notional d s",
        shocks="d s",
        parameters={"rbar": 0.4, "kappa": 0.04},
        steady_state=dict(y=0, pi=0, r="rbar", notional="rbar", d=0, s=0),
        constraints={"floor": dj.Constraint(lambda x, p: x.notional < 0)},
    )


SHOCKS = {"d": at_dates({1: -0.55, 3: -0.3, 14: -0.6}), "s": at_dates({5: 0.15})}


def test_one_constraint_matches_dynare(floored, reference_dir):
    path = dj.simulate(floored, 25, shocks=SHOCKS)
    assert_matches(reference_dir, "occbin_one", "occbin.simul.piecewise", path.sel(variable=floored.variables))
    np.testing.assert_array_equal(path.sel(variable="binds.floor"), path.sel(variable="notional").values < 0)


def test_two_constraints_match_dynare(reference_dir):
    def equations(x, e, p):
        return [
            1 / x.c - x.mu - 0.97 * ((0.33 * x[+1].y / x.k + 0.92) / x[+1].c - 0.92 * x[+1].mu),
            jnp.exp(-x.z) * x.n + x.nu - 0.67 * x.y / (x.n * x.c),
            x.y - jnp.exp(x.a) * x[-1].k ** 0.33 * x.n**0.67,
            x.y - x.c - x.i,
            x.k - 0.92 * x[-1].k - x.i,
            jnp.where(p.low, x.i - 0.95 * x.ss.i, x.mu),
            jnp.where(p.full, x.n - 1.01 * x.ss.n, x.nu),
            x.a - 0.85 * x[-1].a - e.a,
            x.z - 0.85 * x[-1].z - e.z,
        ]

    ratio = (0.33 / (1 / 0.97 - 0.92)) ** (1 / 0.67)
    n = np.sqrt(0.67 * ratio**0.33 / (ratio**0.33 - 0.08 * ratio))
    y, i = ratio**0.33 * n, 0.08 * ratio * n
    rest = dict(c=y - i, k=ratio * n, i=i, n=n, y=y, mu=0, nu=0, a=0, z=0)
    constraints = {
        "low": dj.Constraint(lambda x, p: x.i < 0.95 * x.ss.i, lambda x, p: x.mu < 0),
        "full": dj.Constraint(lambda x, p: x.n > 1.01 * x.ss.n, lambda x, p: x.nu < 0),
    }
    model = dj.Model(equations, variables=list(rest), shocks="a z", steady_state=rest, constraints=constraints)
    shocks = np.zeros((30, 2))
    shocks[[0, 14, 2], [0, 0, 1]] = -0.07, 0.06, 0.06
    found = track(dj.solve(model, look_ahead=100), shocks)
    assert_matches(reference_dir, "occbin_two", "occbin.simul.piecewise", found.values[:, :9])
    np.testing.assert_array_equal(found.expected[:, 0], found.values[:, 9:])
    assert found.expected[:, 0].any(axis=0).all()


def test_responses_of_a_linear_model_are_its_foreseen_paths_and_are_shaded(floored):
    response = dj.irf(floored, 20, size=-0.7, variables="y r")
    path = dj.perfect_foresight(floored, shocks={"d": [-0.7]}, variables="y r").values[:20]
    np.testing.assert_allclose(response.sel(shock="d"), path - [0, 0.4], atol=1e-10)
    assert response.captions.spells[0] == ("floor", "d", tuple(np.flatnonzero(path[:, 1] < 1e-12)))
    figure = response.sel(shock="d").plot()
    assert "floor binds" in [text.get_text().strip() for legend in figure.legends for text in legend.get_texts()]


def test_gradients_match_differences_and_lower_for_cuda(floored, everything):
    def measure(kappa):
        return dj.simulate(dj.solve(floored, {"kappa": kappa}), 25, shocks=SHOCKS).values[:, 0].sum()

    assert jax.jit(jax.grad(measure))(0.04) == pytest.approx(slope_by_differences(measure, 0.04, 1e-7), rel=1e-6)
    if everything:
        np.testing.assert_allclose(jax.vmap(measure)(np.array([0.03, 0.04])), [measure(0.03), measure(0.04)])
        assert "lapack" not in jax.export.export(jax.jit(measure), platforms=["cuda"])(0.04).mlir_module()


def test_cycles_and_endless_spells_say_so():
    model = dj.Model(
        lambda x, e, p: [x.y - p.rho * x[-1].y - e.u, x.z - x.y - p.push * p.low],
        variables="y z",
        shocks="u",
        parameters={"rho": 0.0, "push": 5.0},
        constraints={"low": dj.Constraint(lambda x, p: x.z < -1)},
    )
    with pytest.raises(dj.errors.SolutionError, match=r"In period 2, .* 'low' binds go round in a cycle"):
        dj.simulate(model, 3, shocks={"u": [0, -2]})
    with pytest.raises(dj.errors.SolutionError, match=r"In period 3, .* 'low' .* beyond the horizon of 200"):
        dj.simulate(model.with_parameters(rho=0.9999, push=0), 3, shocks={"u": [0, 0, -2]})


def test_forecasts_respect_the_bound():
    model = new_keynesian()
    data = dj.simulate(model, 6, shocks={"b": [0, 0, 0, 0, 3, 5]}, variables=model.observables)
    paths = dj.forecast(model, data, 4, draws=20, bands=None, variables="interest binds.floor")
    assert paths.values[..., 0].min() == pytest.approx(0, abs=1e-9) and paths.values[:, 0, 1].all()


def test_nothing_ignores_a_constraint_in_silence(floored):
    for call in (dj.moments, dj.variance_decomposition, lambda model: dj.solve(model, order=2)):
        with pytest.raises(dj.errors.RequestError, match="without_constraints"):
            call(floored)
    with pytest.raises(dj.errors.ModelError, match="must be a comparison"):
        dj.Model(lambda x, e, p: [x.y], variables="y", shocks="", constraints={"low": dj.Constraint(lambda x, p: x.y)})
