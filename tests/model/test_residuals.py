"""The nonlinear residual function, against equations written out by hand and against the linearisation."""

from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.model import IMPULSE, LAG, LEAD, NOW, Period

TIMINGS = LAG, NOW, LEAD, IMPULSE


def far_dates():
    return dj.Model(
        lambda x, e, p: {
            "level": x.a - p.rho * x[-1].a - x[-3].b ** 2 - e.u * jnp.exp(e[-1].u),
            "price": x.b - p.twice * x[+2].b * x[+1].a - x.ss.c * x.a,
            "scale": jnp.log(x.c) - p.rho,
        },
        variables="a b c",
        shocks="u",
        parameters={"rho": 0.4},
        derived=lambda p: {"twice": 2 * p.rho},
        steady_state={"a": 0.0, "b": 0.0},
        guess={"c": 1.0},
        observables=lambda x, p: {"growth": x.c / x[-2].c},
    )


def test_it_is_the_users_equations_along_any_path():
    model = far_dates()
    function, generator = model.structure.residuals(), np.random.default_rng(0)
    paths = dict(zip("abcu", generator.uniform(0.5, 1.5, (4, 11)), strict=True))
    a, b, c, u = paths.values()
    dated = [np.array([paths[term.name][t + term.shift] for term in function.columns]) for t in (4, 5, 6)]
    period, constants = Period(*dated, u[5:6]), function.constants(model.vector())
    by_hand = [
        a[5] - 0.4 * a[4] - b[2] ** 2 - u[5] * np.exp(u[4]),
        b[5] - 0.8 * b[7] * a[6] - np.exp(0.4) * a[5],
        np.log(c[5]) - 0.4,
    ]
    np.testing.assert_allclose(function(period, constants), by_hand + [0] * (len(function.columns) - 3), atol=1e-13)
    np.testing.assert_allclose(function.observables(period, constants), [c[5] / c[3]])
    # The square of b(-3) has no slope at the steady state, so the first-order solution does not remember it.
    assert "b(-2)" in map(str, function.columns) and "b(-2)" not in model.states


@pytest.mark.parametrize("name", ["rbc", "smets_wouters", "far dates"])
def test_its_derivative_at_rest_is_the_linearisation(name):
    model = far_dates() if name == "far dates" else dj.load(name)
    function, regime = model.structure.residuals(), model.structure.regimes[0]
    constants = function.constants(model.vector())
    rest, size = function.at_rest(constants), len(regime.columns)
    np.testing.assert_allclose(function(rest, constants), 0, atol=1e-10)
    entries, linear = function.derivatives(rest, constants), regime.linearize(model.vector()).equations
    for timing in TIMINGS:
        expected = regime.equations.matrix(linear, timing)
        found = function.pattern.matrix(entries, timing)
        np.testing.assert_allclose(found[:size, : expected.shape[1]], expected, rtol=1e-12, atol=1e-14)


def test_derivatives_away_from_rest_match_differences_and_jax():
    model = far_dates()
    function, generator = model.structure.residuals(), np.random.default_rng(1)
    constants = function.constants(model.vector())
    period = Period(*(generator.uniform(0.5, 1.5, part.shape) for part in function.at_rest(constants)))
    entries, by_jax = function.derivatives(period, constants), jax.jacfwd(function)(period, constants)
    for timing, field in zip(TIMINGS, Period._fields, strict=True):
        values = getattr(period, field)
        up, down = (
            np.array([function(period._replace(**{field: values + step}), constants) for step in steps])
            for steps in (1e-6 * np.eye(len(values)), -1e-6 * np.eye(len(values)))
        )
        np.testing.assert_allclose(function.pattern.matrix(entries, timing), (up - down).T / 2e-6, atol=1e-8)
        np.testing.assert_allclose(getattr(by_jax, field), (up - down).T / 2e-6, atol=1e-8)


def test_higher_derivatives_match_jax():
    def equations(x, e, p):
        summed = jnp.sum(jnp.array([x.a, x[-1].b, e.u]) ** 3)
        return [x.a**p.power / x[+1].b - jax.scipy.special.ndtr(x.b * e.u), jnp.maximum(x.b, 0.1) ** x.a - summed]

    model = dj.Model(equations, variables="a b", shocks="u", parameters={"power": 2.0}, guess={"a": 1, "b": 1})
    function = model.structure.residuals()
    constants = function.constants_at(model.vector(), np.ones(2))
    point, each = np.array([0.3, 0.7, 0.0, 0.9, 1.1, 1.3, 0.4]), np.eye(7)

    def flat(values):
        return jnp.stack(equations(*views(values), SimpleNamespace(power=2)))

    def views(values):
        def at(shift):
            return SimpleNamespace(a=values[2 + 2 * shift], b=values[3 + 2 * shift])

        dated = type("Dated", (SimpleNamespace,), {"__getitem__": lambda _, shift: at(shift)})
        return dated(**vars(at(0))), SimpleNamespace(u=values[6])

    found = function.curvature(3)(np.concatenate([constants, point]))
    np.testing.assert_allclose(found.second(each, each), jax.jit(jax.hessian(flat))(point), atol=1e-12)
    np.testing.assert_allclose(found.third(each), jax.jit(jax.jacfwd(jax.hessian(flat)))(point), atol=1e-12)


def test_linear_quadratic_policy_has_none():
    optimal = dj.optimal_policy(dj.load("small_nk"), loss=lambda x, p: x.pi**2 + x.r**2, instruments="r", drop="rule")
    with pytest.raises(dj.DsgeError, match="linear-quadratic"):
        optimal.structure.residuals()
