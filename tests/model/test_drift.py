"""Random walks with drift, against the normal density of their differences."""

from functools import cache

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dsgejax as dj
from dsgejax.core import jax_only

STEPS = np.random.default_rng(0).normal(0.4, 0.5, 30)
LEVELS = pd.DataFrame({"gdp": 7 + np.cumsum(STEPS)}, pd.period_range("2000Q1", periods=30, freq="Q"))
FILE = """
var y dy; varexo e; parameters g; g = 0.4;
model(linear); y = y(-1) + g + e; dy = y - y(-1); end;
steady_state_model; y = 0; dy = g; end;
shocks; var e; stderr 0.5; end;
varobs y; estimated_params; g, normal_pdf, 0.4, 0.2; end;
"""


@cache
def walk():
    """With a lag of two, and a price that discounts the walk's future."""
    return dj.Model(
        lambda x, e, p: [x.y - x[-1].y - p.g - 0.5 * e.u, x.old - x[-2].y, x.price - 0.9 * x[+1].price - x.y],
        variables="y old price",
        shocks="u",
        parameters={"g": 0.4},
        observables=lambda x, p: {"gdp": x.y},
        drift=True,
        sample=dj.Sample(initial="diffuse"),
    )


def density(g):
    return stats.norm.logpdf(STEPS[1:], g, 0.5).sum()


@pytest.mark.parametrize("g", [0.4, 0.0, -3.0])
def test_the_likelihood_and_its_gradient(g):
    call = jax.jit(jax.value_and_grad(lambda g: dj.log_likelihood(walk(), {"g": g}, LEVELS, 1)))
    expected = density(g), np.sum(STEPS[1:] - g) / 0.25
    assert call(g) == pytest.approx(expected, rel=1e-9)
    with jax_only():
        assert call(g) == pytest.approx(expected, rel=1e-9)


def test_every_analysis_follows_the_path():
    y = LEVELS["gdp"].to_numpy()
    assert dj.solve(walk()).growth == pytest.approx(dict(y=0.4, old=0.4, price=4.0, gdp=0.4))
    smoothed = dj.smooth(walk(), LEVELS)
    np.testing.assert_allclose(smoothed.sel(variable="old").values[2:], y[:-2])
    np.testing.assert_allclose(smoothed.sel(variable="price").values, 10 * y + 0.4 * 0.9 / 0.1**2)
    np.testing.assert_allclose(dj.smoothed_shocks(walk(), LEVELS).values[1:, 0], (STEPS[1:] - 0.4) / 0.5)
    np.testing.assert_allclose(dj.one_step_ahead(walk(), LEVELS, variables="gdp").values[1:, 0], y[:-1] + 0.4)
    np.testing.assert_allclose(dj.historical_decomposition(walk(), LEVELS, variables="gdp").values.sum(axis=2)[:, 0], y)
    ahead = dj.forecast(walk(), LEVELS, 3, variables="gdp").sel(statistic="mean").values
    np.testing.assert_allclose(ahead[:, 0], y[-1] + 0.4 * np.arange(1, 4))
    path = dj.simulate(walk(), 4, shocks={"u": [0, 2]}, variables="y").values[:, 0]
    np.testing.assert_allclose(np.diff(path), [1.4, 0.4, 0.4])


@pytest.mark.parametrize("check", ["steady(nocheck);", ""])
def test_a_dynare_file(check, tmp_path):
    LEVELS.set_axis(["y"], axis=1).to_csv(tmp_path / "data.csv", index=False)
    (tmp_path / "walk.mod").write_text(f"{FILE}{check} estimation(datafile='data.csv', diffuse_filter, presample=1);")
    model = dj.load(tmp_path / "walk.mod")
    assert dj.log_likelihood(model, {"g": 0.1}, model.data(), 1) == pytest.approx(density(0.1), rel=1e-9)
    assert dj.solve(model).steady_state["dy"] == pytest.approx(0.4)


def test_what_cannot_drift_is_refused():
    def model(equations, **options):
        return dj.Model(equations, variables="y z", shocks="u", **options)

    with pytest.raises(dj.errors.SteadyStateError, match="drift=True"):
        dj.solve(model(lambda x, e, p: [x.y - x[-1].y - 0.4 - e.u, x.z - x.y]))
    with pytest.raises(dj.errors.SteadyStateError, match="accelerates"):
        dj.solve(model(lambda x, e, p: [x.y - x[-1].y - 0.4 - e.u, x.z - x[-1].z - x.y], drift=True))
    with pytest.raises(dj.errors.ModelError, match="`steady_state` of z"):
        model(lambda x, e, p: [x.y - x[-1].y - 0.4 - e.u, x.z**2 - 2], drift=True)
    with pytest.raises(dj.errors.ModelError, match="cannot have breaks"):
        dj.add_break(walk(), 5, "g")
