"""Declared trends, against the same economy detrended by hand."""

import jax.numpy as jnp
import numpy as np
import pytest

import dsgejax as dj
from dsgejax.model import Trend

PARAMETERS = dict(alpha=0.3, beta=0.99, gamma=0.005, sigma=1.0)


def in_levels(x, e, p):
    """Total factor productivity A grows, so the real side grows with a power of it. Prices P grow too."""
    return {
        "euler": 1 / x.c - p.beta / x[+1].c * (p.alpha * x[+1].y / x.k + 0.9),
        "production": x.y - x.A * x[-1].k ** p.alpha,
        "resources": x.c + x.k - x.y - 0.9 * x[-1].k,
        "nominal": x.n - jnp.log(x[-1].P * x[-2].y),
        "growth": x.g - p.gamma - 0.01 * e.g,
    }


def by_hand(x, e, p):
    def factor(x):
        return jnp.exp(x.g / (1 - p.alpha))

    return [
        1 / x.c - p.beta / (x[+1].c * factor(x[+1])) * (p.alpha * x[+1].y * factor(x[+1]) / x.k + 0.9),
        x.y - (x[-1].k / factor(x)) ** p.alpha,
        x.c + x.k - x.y - 0.9 * x[-1].k / factor(x),
        x.n - jnp.log(x[-2].y / 1.01 / factor(x) / factor(x[-1])),
        x.g - p.gamma - 0.01 * e.g,
    ]


def power(p):
    return 1 / (1 - p.alpha)


def build(equations=in_levels, real="y c k", observables=lambda x, p: {"dy": jnp.log(x.y / x[-1].y)}, power=power):
    trends = {
        "A": Trend(lambda x, p: jnp.exp(x.g), dict.fromkeys(real.split(), power), logs={"n": power}),
        "P": Trend(1.01, logs="n"),
    }
    return dj.Model(
        equations,
        variables="y c k n g",
        shocks="g",
        parameters=PARAMETERS,
        guess=dict(y=1.5, c=1, k=4, g=0),
        observables=observables,
        trends=None if equations is by_hand else trends,
    )


def test_solution_is_that_of_the_model_detrended_by_hand():
    own = build(by_hand, observables=lambda x, p: {"dy": jnp.log(x.y / x[-1].y) + x.g / (1 - p.alpha)})
    model = build()
    found, expected = (dj.solve(item, {"alpha": 0.35}) for item in (model, own))
    assert found.steady_state == pytest.approx(expected.steady_state, rel=1e-9)
    assert found.steady_state["dy"] == pytest.approx(0.005 / 0.65)
    np.testing.assert_allclose(dj.irf(found, 8), dj.irf(expected, 8), atol=1e-12)
    assert r"y_{t} = A_{t} \, k_{t-1}^{\alpha}" in model.to_latex() and r"P_{t} = 1.01 \, P_{t-1}" in model.to_latex()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(real="y k"), "A does not cancel from the equation 'resources'"),
        (dict(power=1), "A does not cancel from the equation 'production'"),
        (dict(power=1 / 0.7), "only at the default value of alpha"),
        (dict(observables=lambda x, p: {"gdp": jnp.log(x.y)}), "'gdp' grows with the trend A"),
        (dict(real="y c kk"), "Did you mean 'k'"),
    ],
)
def test_a_model_without_balanced_growth_is_refused(options, message):
    with pytest.raises(dj.DsgeError, match=message):
        build(**options)
