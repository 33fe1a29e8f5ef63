"""A series at its floor or ceiling, against a filter and a smoother on a grid."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from nonlinear import floored

import dsgejax as dj

NORMAL = scipy.stats.norm
LOW, HIGH = -0.3, 0.45
GRID = np.arange(-3, 3, 0.005) + 0.0025  # so that the bounds lie between cells


@functools.cache
def corridor(peg=LOW):
    return dj.Model(
        lambda x, e, p: [
            x.a - p.rho * x[-1].a - p.sd * e.u,
            x.r - 2 - jnp.where(p.low, peg, jnp.where(p.high, HIGH, x.a)),
        ],
        variables="a r",
        shocks="u",
        parameters=dict(rho=0.8, sd=0.3),
        steady_state=dict(a=0, r=2),
        observables=lambda x, p: {"rate": x.r, "hint": x.a},
        measurement_errors={"hint": 0.5},
        constraints={"low": dj.Constraint(lambda x, p: x.a < LOW), "high": dj.Constraint(lambda x, p: x.a > HIGH)},
    )


@functools.cache
def sample():
    data = dj.simulate(corridor(), 60, variables="rate hint", seed=1).to_pandas()
    assert min(np.isclose(data["rate"], 2 + bound).sum() for bound in (LOW, HIGH)) > 6
    return data


def on_a_grid(data, rho=0.8, sd=0.3):
    """The log likelihood and the smoothed means."""
    cells = []
    for rate in data["rate"] - 2:
        beyond = GRID[GRID < LOW] if rate < LOW + 1e-9 else GRID[GRID > HIGH] if rate > HIGH - 1e-9 else None
        cells.append((np.array([rate]), 1.0) if beyond is None else (beyond, 0.005))
    own = [width * NORMAL.pdf(hint, points, 0.5) for (points, width), hint in zip(cells, data["hint"], strict=True)]
    steps = [NORMAL.pdf(cells[t + 1][0][:, None], rho * cells[t][0], sd) for t in range(len(cells) - 1)]
    forward = [own[0] * NORMAL.pdf(cells[0][0], 0, sd / np.sqrt(1 - rho**2))]
    backward = [np.ones(len(own[-1]))]
    for t, step in enumerate(steps):
        forward.append(own[t + 1] * (step @ forward[-1]))
        backward.insert(0, backward[0] * own[-1 - t] @ steps[-1 - t])
    total = forward[-1].sum()
    return np.log(total), [a * b @ points / total for a, b, (points, _) in zip(forward, backward, cells, strict=True)]


@pytest.mark.parametrize("rho, sd", [(0.8, 0.3), (0.3, 0.5), (0.9, 0.2)])
def test_the_likelihood_counts_the_probability_of_being_at_a_bound(rho, sd):
    found = dj.log_likelihood(corridor(), dict(rho=rho, sd=sd), sample())
    assert found == pytest.approx(on_a_grid(sample(), rho, sd)[0], abs=0.1)


def test_the_smoothed_shadow_value_and_its_derivative():
    model, data = corridor(), sample()
    np.testing.assert_allclose(dj.smooth(model, data, variables="a").values[:, 0], on_a_grid(data)[1], atol=0.005)
    parts = dj.historical_decomposition(model, data, variables="rate")
    np.testing.assert_allclose(parts.values.sum(axis=-1)[:, 0], data["rate"], atol=1e-9)

    def squares(sd):
        return jnp.sum(dj.smooth(dj.solve(model, {"sd": sd}), data, variables="a").values ** 2)

    up, down = (np.sum(np.square(on_a_grid(data, sd=sd)[1])) for sd in (0.301, 0.299))
    assert jax.grad(squares)(0.3) == pytest.approx((up - down) / 0.002, rel=0.02)


def test_smoothed_shocks_give_the_data_again_in_a_model_that_looks_ahead():
    shocks = np.random.default_rng(2).normal(size=(24, 2))
    shocks[8:11, 0] = -2.0
    data = dj.simulate(floored(), 24, shocks=dict(zip("du", shocks.T, strict=True)), variables="y r").to_pandas()
    found = dj.smoothed_shocks(floored().without_observables("p").with_sample(filter="inversion"), data).values
    again = dj.simulate(floored(), 24, shocks=dict(zip("du", np.asarray(found).T, strict=True)), variables="y r")
    np.testing.assert_allclose(again.values, data, atol=1e-7)


def test_rounded_data_and_data_beyond_a_bound_are_at_it():
    model, data = corridor(), sample()
    exact = float(dj.log_likelihood(model, None, data))
    is_low = np.isclose(data["rate"], 2 + LOW)
    for error in (-1e-4, 1e-4):
        assert dj.log_likelihood(model, None, data.assign(rate=data["rate"] + error * is_low)) == pytest.approx(exact)
    with pytest.warns(dj.DsgeWarning, match=f"rate lies beyond the bound that low sets, at {np.argmax(is_low)}, "):
        assert dj.log_likelihood(model, None, data.assign(rate=data["rate"] - is_low)) == pytest.approx(exact)


def test_a_series_that_jumps_to_its_peg_is_warned_of():
    data = pd.DataFrame({"rate": [2.1, 1.0, 1.9], "hint": [0.0, -0.5, 0.0]})
    with pytest.warns(dj.DsgeWarning, match="low fixes rate at 1, but not as a floor"):
        dj.smooth(corridor(peg=-1.0), data)
