import json

import jax
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import toys

import dsgejax as dj
from dsgejax import errors
from dsgejax.core import jax_only
from dsgejax.filtering._likelihood import evaluate
from dsgejax.filtering._observations import observe


def test_smets_wouters_matches_dynare_at_twenty_points(reference_dir, us_data):
    model, reference = dj.load("smets_wouters"), (reference_dir / "reference" / "smets_wouters.json").read_text()
    points = json.loads(reference)["points"]
    assert len(points) == 20
    for point in points:
        found = dj.log_likelihood(model, point["parameters"], us_data, presample=4)
        assert found == pytest.approx(point["log_likelihood"], rel=1e-7)
        assert dj.log_prior(model, point["parameters"]) == pytest.approx(point["log_prior"], rel=1e-7)


@pytest.mark.parametrize("name", ["small_nk", "smets_wouters"])
def test_fast_filter_agrees_with_the_plain_one_on_prior_draws(name):
    model, generator = dj.load(name), np.random.default_rng(1)
    observations = observe(model, model.data(), model.sample.presample)[0]
    draws = {key: prior.sample(generator, 2000) for key, prior in model.priors.items()}
    draws["rho_g"][::10] = 0.9999
    with jax_only():  # the kernel finds the runs of like periods by itself, so it has no plain filter to offer
        values = np.array(
            [
                [evaluate(model.structure, vector, sample)[0] for sample in (observations, observations.any_pattern())]
                for vector in dj.Draws(model, draws).vectors()
            ]
        )
    assert np.isfinite(values).mean() > 0.9
    # A value this low means a forecast covariance with a condition number near 1e12, which no filter can invert well.
    near_singular = np.isfinite(values[:, 1]) & (values[:, 1] < -1e13)
    assert near_singular.sum() <= 1 and (values[near_singular] < -1e13).all()
    # Rounding error grows with the distance from the data: the worst draws lie a million log points below the mode.
    np.testing.assert_allclose(*values[~near_singular].T, rtol=1e-6)
    np.testing.assert_allclose(*values[values[:, 1] > -1e5].T, rtol=1e-7)


@pytest.mark.parametrize("params", [{}, {"rho": 0.999, "phi": -0.9, "noise": 0.0}, {"sd": 40.0, "mu": -9.0}])
def test_likelihood_is_the_joint_density(params):
    gappy, complete = toys.gappy_data(), toys.gappy_data(61).fillna(0.3)
    complete.iloc[30:45, 0] = np.nan
    for data, presample in ((gappy, 0), (complete, 3)):
        joint = toys.Joint(len(data), params)
        expected = joint.log_density(data) - (joint.log_density(data[:presample]) if presample else 0)
        assert dj.log_likelihood(toys.pair(), params, data, presample) == pytest.approx(expected, rel=1e-9)


def test_given_start():
    data, covariance = toys.gappy_data(), np.array([[4.0, 1], [1, 2]])
    found = dj.log_likelihood(toys.pair(), None, data, initial=dj.InitialState(covariance))
    assert found == pytest.approx(toys.Joint(len(data), start=covariance).log_density(data), rel=1e-10)


def test_diffuse_start_matches_statsmodels():
    model = toys.one_equation(
        lambda x, e, p: x.y - x[-1].y - 0.5 * e.u,
        observables=lambda x, p: {"seen": x.y},
        measurement_errors={"seen": 2.0},
        steady_state={"y": 0.0},
    )
    data = pd.DataFrame({"seen": 100 + np.random.default_rng(0).normal(size=50).cumsum()})
    data.iloc[7] = np.nan
    peer = sm.tsa.UnobservedComponents(data, "local level", use_exact_diffuse=True).smooth([4.0, 0.25])
    assert dj.log_likelihood(model, None, data, initial="diffuse") == pytest.approx(peer.llf_obs.sum(), rel=1e-10)
    with pytest.raises(errors.LikelihoodError, match="unit root"):
        dj.log_likelihood(model, None, data)
    with pytest.raises(errors.LikelihoodError, match="unit root"):
        dj.smooth(model, data)

    model = model.with_sample(initial="diffuse")
    np.testing.assert_allclose(dj.smooth(model, data).values[:, 0], peer.smoothed_state[0], 1e-9)
    np.testing.assert_allclose(dj.filtered(model, data).values[:, 0], peer.filtered_state[0], 1e-9)
    np.testing.assert_allclose(dj.one_step_ahead(model, data).values[:, 0], [np.nan, *peer.forecasts[0, 1:]], 1e-9)
    bands = dj.forecast(model, data, 5, variables="seen").sel(statistic=["5%", "95%"], variable="seen")
    np.testing.assert_allclose(bands.values.T, peer.get_forecast(5).conf_int(alpha=0.1), 1e-9)


def test_gradient_and_hessian_match_finite_differences():
    model = dj.load("small_nk")
    data, names = model.data(), list(model.priors)

    def value(point):
        return dj.log_likelihood(model, dict(zip(names, point, strict=True)), data)

    gradient, hessian = jax.jit(jax.grad(value)), jax.jit(jax.hessian(value))
    near = np.array([model.parameters[name] for name in names])
    for point in (near, near * np.random.default_rng(0).uniform(0.6, 1, len(names))):
        steps = 1e-6 * np.eye(len(point))
        for function, derivative in ((value, gradient), (gradient, hessian)):
            differences = np.array([function(point + step) - function(point - step) for step in steps]) / 2e-6
            np.testing.assert_allclose(derivative(point), differences, 1e-5, 1e-7 * np.abs(differences).max())
    indeterminate = np.where(np.array(names) == "psi1", 0.5, near)
    assert not gradient(indeterminate).any()


def test_traced_failure_is_minus_infinity():
    data = toys.series()
    each = jax.vmap(jax.value_and_grad(lambda rho: dj.log_likelihood(toys.location(), {"rho": rho}, data)))
    values, slopes = jax.jit(each)(np.array([0.5, 1.0, 2.0, np.nan]))
    assert np.isfinite(values[0]) and slopes[0] != 0
    assert (values[1:] == -np.inf).all() and not slopes[1:].any()


def test_columns_are_matched_by_name():
    data = toys.gappy_data()
    shuffled = data[["w", "y"]].assign(other=1.0)
    assert dj.log_likelihood(toys.pair(), None, shuffled) == dj.log_likelihood(toys.pair(), None, data)


@pytest.mark.parametrize(
    ("params", "change", "words"),
    [
        ({"sd": 0.0, "noise": 0.0}, lambda data: data, "Stochastic singularity"),
        ({}, lambda data: data.rename(columns={"w": "ww"}), "no column for the observable 'w'.*'ww'"),
        ({}, lambda data: data.fillna(np.inf), "infinite at 2000Q1"),
        ({}, lambda data: data.astype(object).fillna("n.a"), "'n.a' at 2000Q1"),
        ({}, lambda data: "data.csv", "read_data"),
    ],
)
def test_bad_input_is_named(params, change, words):
    with pytest.raises(dj.DsgeError, match=words):
        dj.log_likelihood(toys.pair(), params, change(toys.gappy_data()))
