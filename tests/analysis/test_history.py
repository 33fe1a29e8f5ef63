"""Filters and smoothers against the joint Gaussian distribution written out in full."""

import jax
import numpy as np
import pytest
import toys

import dsgejax as dj

DATA = toys.gappy_data()
CASES = {
    "plain": lambda: (toys.pair(), toys.Joint(len(DATA))),
    "break": lambda: (toys.broken_pair(), toys.Joint(len(DATA), before={"mu": -0.5, "rho": 0.3}, switch=12)),
}


@pytest.mark.parametrize("case", CASES)
def test_expectations_given_the_data(case):
    model, joint = CASES[case]()
    mean = joint.given(DATA)[0]
    np.testing.assert_allclose(dj.smooth(model, DATA), mean[:, :4], atol=1e-9)
    np.testing.assert_allclose(dj.smoothed_shocks(model, DATA), mean[:, 4:6], atol=1e-9)
    for function, lead in ((dj.filtered, 1), (dj.one_step_ahead, 0)):
        expected = [joint.given(DATA[: t + lead])[0][t, :4] for t in range(len(DATA))]
        np.testing.assert_allclose(function(model, DATA), expected, atol=1e-9)


def test_simulation_smoother_has_the_conditional_distribution():
    model, joint = CASES["break"]()
    mean, loadings = joint.given(DATA)
    draws = dj.simulation_smoother(model, DATA, draws=3000, bands=None).values
    np.testing.assert_allclose(draws.mean(axis=0), mean[:, :4], atol=0.06)
    np.testing.assert_allclose(draws.std(axis=0), np.linalg.norm(loadings[:, :4], axis=-1), 0.06, 1e-7)


@pytest.mark.parametrize(
    "build",
    [
        lambda: toys.broken_pair(1.5),
        lambda: toys.pair().with_sample(demean=True, initial=dj.InitialState(10.0, predicted=True)),
    ],
)
def test_history_adds_up_to_the_data(build):
    parts = dj.historical_decomposition(build(), DATA, variables="y w")
    assert {"initial condition", "measurement error", "steady state"} < set(parts.coords["shock"])
    np.testing.assert_allclose(parts.sum("shock").to_pandas().where(DATA.notna()), DATA, atol=1e-9)


def test_smoother_is_differentiable():
    def total(rho):
        return dj.smooth(dj.solve(toys.pair(), {"rho": rho}), DATA).sel(variable="a").values.sum()

    assert jax.jit(jax.grad(total))(0.7) == pytest.approx(float(total(0.7001) - total(0.6999)) / 2e-4, rel=1e-5)


def test_predictive_check_tells_a_wrong_model_from_a_right_one():
    data = dj.simulate(toys.pair(), 120, seed=3).to_pandas()[["y", "w"]]
    data.iloc[50, 0] = np.nan
    right = dj.predictive_check(toys.pair(), data, draws=300)
    np.testing.assert_allclose(right.sel(statistic="data", moment="sd"), data.std())
    assert (np.abs(right.sel(statistic="share below").values - 0.5) < 0.49).all()
    wrong = dj.predictive_check(dj.solve(toys.pair(), {"sd": 3.0}), data, lambda table: table.std(), draws=300)
    assert float(wrong.sel(statistic="share below", measure="y")) == 0


def test_var_check_matches_statsmodels():
    from statsmodels.tsa.api import VAR

    data = dj.simulate(toys.pair(), 120, seed=3).to_pandas()[["y", "w"]]
    check = dj.predictive_check(toys.pair(), data, "var", lags=4, draws=300)
    np.testing.assert_allclose(check.sel(statistic="data"), VAR(data.to_numpy()).fit(3).acf(4), 1e-8)
    data.iloc[50, 0] = np.nan
    gappy = dj.predictive_check(toys.pair(), data, "var", lags=4, draws=300)
    np.testing.assert_allclose(gappy.sel(statistic="data"), check.sel(statistic="data"), atol=0.3)
