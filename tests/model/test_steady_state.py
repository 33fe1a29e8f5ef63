"""The steady state in any units, from poor guesses, and where the equations leave it open or have none."""

import warnings
from collections.abc import Mapping
from functools import cache

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import dsgejax as dj
from dsgejax import errors
from dsgejax.core import jax_only

pytestmark = pytest.mark.filterwarnings("error::dsgejax.DsgeWarning")
GUESSES = dict(y0=0.0, c0=0.0, k0=0.0, lam0=0.0, a0=0.0)


def growth_equations(x, e, p):
    return {
        "marginal utility": x.lam - x.c**-p.sigma,
        "euler": x.lam - 0.99 * x[+1].lam * (0.33 * x[+1].y / x.k + 0.975),
        "production": x.y - p.scale * jnp.exp(x.a) * x[-1].k ** 0.33,
        "capital": x.k - x.y + x.c - 0.975 * x[-1].k,
        "technology": x.a - 0.9 * x[-1].a - 0.01 * e.a,
    }


@cache
def growth():
    return dj.Model(
        growth_equations,
        variables="y c k lam a",
        shocks="a",
        parameters=dict(sigma=2.0, scale=1.0, **GUESSES),
        guess={name[:-1]: name for name in GUESSES},
    )


def closed_form(scale, sigma):
    k = (0.33 * scale / (1 / 0.99 - 0.975)) ** (1 / 0.67)
    y = scale * k**0.33
    return dict(y=y, c=y - 0.025 * k, k=k, lam=(y - 0.025 * k) ** -sigma, a=0.0)


@pytest.mark.parametrize("spread", [0.3, 1.5, None], ids=["near", "far", "no guess"])
def test_the_growth_model_at_any_scale(spread):
    generator, in_units_of_one = np.random.default_rng(0), {}
    for scale in (1.0, 1e-4, 1e-2, 30.0, 3000.0, 1e5):
        for sigma in (1.0, 3.0, 5.0):
            truth = closed_form(scale, sigma)
            guess = {f"{name}0": value * np.exp(generator.normal(0, spread)) for name, value in truth.items() if spread}
            solution = dj.solve(growth(), dict(scale=scale, sigma=sigma, **guess))
            assert solution.steady_state == pytest.approx(truth, rel=1e-9, abs=0), (scale, sigma)
            levels = np.array([truth[name] or 1.0 for name in growth().variables])
            sd = dj.moments(solution).sel(moment="sd").values
            relative = np.vstack([dj.irf(solution, 8).values[..., 0], sd]) / levels
            np.testing.assert_allclose(relative, in_units_of_one.setdefault(sigma, relative), rtol=1e-7)


def test_its_derivative_in_large_units():
    def capital(scale):
        return dj.solve(growth(), dict(scale=scale, sigma=3.0, k0=2e4, c0=2e3, y0=2.6e3, lam0=1e-10)).steady_state["k"]

    assert jax.grad(capital)(100.0) == pytest.approx(closed_form(100.0, 3.0)["k"] / 0.67 / 100, rel=1e-9)


class Rescaled:
    """An `x` whose variables are divided by their units."""

    def __init__(self, x, p):
        self.__x, self.__p = x, p

    def __getitem__(self, key):
        return self.__x[key] / self.__p[f"unit {key}"] if isinstance(key, str) else Rescaled(self.__x[key], self.__p)

    def __getattr__(self, name):
        return Rescaled(self.__x.ss, self.__p) if name == "ss" else self[name]


def in_other_units(model):
    """With a parameter for the unit of each variable and equation, and a search in place of any closed form."""
    old, levels = model.structure.regimes[0].definition, dj.solve(model).steady_state

    def equations(x, e, p):
        rows = old.equations(Rescaled(x, p), e, p)
        return [p[f"unit {i}"] * row for i, row in enumerate(rows.values() if isinstance(rows, Mapping) else rows)]

    units = [f"unit {name}" for name in [*old.variables, *range(len(old.variables))]]
    return units, dj.Model(
        equations,
        variables=old.variables,
        shocks=old.shocks,
        parameters={**model.parameters, **dict.fromkeys(units, 1.0), "miss": 1.0},
        derived=old.derived,
        guess=lambda p: {name: p.miss * levels[name] * p[f"unit {name}"] for name in old.variables},
    )


@pytest.mark.parametrize("name", ["rbc", "small_nk", "smets_wouters", "allv"])
def test_bundled_models_rescaled(name):
    model, generator = dj.load(name), np.random.default_rng(1)
    names, rescaled = in_other_units(model)
    plain = dj.solve(model)
    levels = np.array([plain.steady_state[name] for name in model.variables])
    responses = np.asarray(dj.irf(plain, 12, variables=model.variables))
    for trial in range(20):
        units = 10 ** generator.uniform(-8, 8, len(names))
        params = dict(zip(names, units, strict=True), miss=generator.uniform(0.8, 1.1))
        with jax_only() if trial == 0 and name != "allv" else warnings.catch_warnings():
            solution = dj.solve(rescaled, params)
        own = units[: len(levels)]
        np.testing.assert_allclose(np.array(list(solution.steady_state.values())) / own, levels, rtol=1e-9, atol=1e-12)
        found = np.asarray(dj.irf(solution, 12)) / own[:, None]
        np.testing.assert_allclose(found, responses, atol=1e-7 * np.abs(responses).max())


@pytest.mark.parametrize("unit", [1e-8, 1.0, 1e8])
def test_a_wrong_closed_form_is_refused_in_any_units(unit):
    right = closed_form(unit**0.67, 1.0)
    k = 0.9 * right["k"]
    y = unit**0.67 * k**0.33
    wrong = dict(y=y, c=y - 0.025 * k, k=k, lam=1 / (y - 0.025 * k), a=0.0)
    given = dj.Model(
        growth_equations,
        variables=list(wrong),
        shocks="a",
        parameters=dict(sigma=1, scale=unit**0.67),
        steady_state=wrong,
    )
    with pytest.raises((errors.SteadyStateError, dj.DsgeWarning), match="'euler'"):
        dj.solve(given)


def test_rounding_in_a_closed_form():
    def model(**levels):
        return dj.Model(
            lambda x, e, p: {"small": x.i - 0.0123456 * x.k, "k": x.k - 0.01, "gap": x.gap - 0.5 * x[-1].gap - e.u},
            variables="i k gap",
            shocks="u",
            parameters=dict(a=0.1),
            steady_state=lambda p: dict(k=0.01, gap=p.a * 3 - 0.3, **levels),
        )

    assert dj.solve(model(i=0.000123456)).steady_state["gap"] != 0  # rounding error, which is no cause for a warning
    with pytest.warns(dj.DsgeWarning, match="solves 'small' .* only roughly"):
        dj.solve(model(i=0.000123))


@pytest.mark.parametrize(
    "equations",
    [
        lambda x, e, p: [x.a - 1.15 * e.u, x.b - 0.4 / x.a],
        lambda x, e, p: [x.a - 0.5 * x[-1].a - e.u, x.b * x.a - 1],
        lambda x, e, p: [1 / x.a - e.u, x.b - 2],
        lambda x, e, p: [1e-12 * (x.a**2 + 1) - e.u, x.b - x.a],
    ],
)
def test_what_has_no_steady_state(equations):
    model = dj.Model(equations, variables="a b", shocks="u", guess=dict(a=1.0, b=0.4))
    with pytest.raises(errors.SteadyStateError):
        dj.solve(model)


def test_a_level_that_is_left_open_stays_at_its_guess():
    def equations(x, e, p):
        return [
            x.c + x.g + x.b - 1.02 * x[-1].b - x.n,
            (x.c - 0.3 * x[-1].c) - (x[+1].c - 0.3 * x.c),
            x.n**2 * x.c - p.taste,
            x.g - x.ss.g - 0.8 * (x[-1].g - x.ss.g) - e.g,
        ]

    model = dj.Model(
        equations,
        variables="c n b g",
        shocks="g",
        parameters=dict(taste=0.8, debt=-2.0),
        guess=lambda p: dict(c=0.5, n=2.0, b=p.debt, g=0.25),
    )

    def consumption(debt):
        roots = np.roots([1, 0.02 * debt - 0.25, 0, -0.8])  # in hours
        return 0.8 / roots[np.isreal(roots)].real.max() ** 2

    levels = dj.solve(model).steady_state
    assert [levels[name] for name in "bgc"] == pytest.approx([-2.0, 0.25, consumption(-2.0)], rel=1e-10)
    slope = jax.grad(lambda debt: dj.solve(model, {"debt": debt}).steady_state["c"])(-2.0)
    assert slope == pytest.approx((consumption(-2 + 1e-5) - consumption(-2 - 1e-5)) / 2e-5, rel=1e-6)


def test_an_open_level_that_cannot_stay_is_named():
    model = dj.Model(
        lambda x, e, p: [x.a - x[-1].a - e.u, x.b**2 - (x.a - 2)], variables="a b", shocks="u", guess=dict(a=1.5, b=3.0)
    )
    with pytest.warns(dj.DsgeWarning, match="not unique.* chose a = "):
        dj.solve(model, check=True)


def test_a_rule_in_deviations_keeps_the_old_target_and_its_derivative():
    model = dj.Model(
        lambda x, e, p: {
            "euler": 1 / x.y - 0.99 * x.r / (x[+1].y * x[+1].pi),
            "prices": (x.pi - 1) * x.pi - 0.99 * (x[+1].pi - 1) * x[+1].pi - 0.1 * (x.y - 1) - 0.002 * e.cost,
            "rule": x.r - p.target / 0.99 * (x.pi / p.target) ** 1.5,
        },
        variables="y pi r",
        shocks="cost",
        parameters={"target": 1.005},
        guess=dict(y=1.0, pi=1.0, r=1.0),
    )

    def deviations(x, e, p):
        return {"rule": x.r / x.ss.r - (x.pi / x.ss.pi) ** 2}

    def inflation(variant, target):
        return dj.solve(variant, {"target": target}).steady_state["pi"]

    kept = dj.simple_rule(model, deviations)
    assert jax.value_and_grad(inflation, 1)(kept, 1.01) == pytest.approx((1.01, 1.0), rel=1e-10)
    moved = dj.simple_rule(model, lambda x, e, p: {"rule": x.r - 1.02 / 0.99 * (x.pi / 1.02) ** 1.5})
    assert inflation(dj.simple_rule(moved, deviations), 1.005) == pytest.approx(1.02, rel=1e-10)
