import jax.numpy as jnp
import numpy as np
import pytest
import toys

import dsgejax as dj


def check_against_differences(function, model):
    found = dj.sensitivity(function, model)
    for name, value in model.parameters.items():
        step = 1e-5 * (abs(value) or 1)
        high, low = (np.asarray(function(dj.solve(model, {name: value + move}))) for move in (step, -step))
        expected = (high - low) / (2 * step)
        assert np.isfinite(expected).any()  # NaN on both sides would pass for agreement
        np.testing.assert_allclose(found.sel(parameter=name), expected, 1e-5, 1e-7 * np.abs(expected).max() + 1e-8)


def test_through_a_numerical_steady_state():
    def results(solution):
        responses = dj.irf(solution, 4, variables="c dy").values.ravel()
        return jnp.array([solution.steady_state["k"], dj.determinacy_margin(solution), *responses])

    check_against_differences(results, dj.load("rbc"))


def test_moments_shares_forecasts_and_the_likelihood():
    data = toys.gappy_data()

    def results(solution):
        parts = dj.moments(solution), dj.variance_decomposition(solution, 4), dj.forecast(solution, data, 4)
        likelihood = dj.log_likelihood(solution.model, solution.parameters, data)
        return jnp.concatenate([*(part.values.ravel() for part in parts), likelihood[None]])

    check_against_differences(results, toys.pair())


def test_through_discretion():
    model = dj.Model(
        lambda x, e, p: {"phillips": x.pi - 0.9 * x[+1].pi - p.inertia * x[-1].pi - p.kappa * x.y - e.u},
        variables="pi y",
        shocks="u",
        parameters=dict(kappa=0.2, inertia=0.3, weight=0.5),
        policy=dj.Policy("discretion", lambda x, p: x.pi**2 + p.weight * x.y**2, "y", 0.99),
    )
    check_against_differences(dj.expected_loss, model)


def test_elasticities_and_charts():
    found = dj.sensitivity(lambda s: dj.irf(s, 4, variables="a"), toys.pair(), scale="elasticity")
    np.testing.assert_allclose(found.sel(variable="a", shock="a", parameter="rho"), range(4), atol=1e-12)
    assert np.isnan(found.sel(shock="b").values).all()
    ranked = found.sel(variable="a", shock="a", horizon=3).plot()
    assert [label.get_text() for label in ranked.axes[0].get_yticklabels()][:2] == ["rho", "sd"]
    assert len(found.plot().axes) == 2


def test_delta_method():
    mode = dj.find_mode(toys.location(), toys.series())
    found, sd = dj.delta_method(lambda s: s.steady_state["y"] ** 2, mode), mode.summary()["sd"]["mu"]
    mu = mode.params["mu"]
    np.testing.assert_allclose(
        found.sel(statistic=["estimate", "sd", "95%"]), [mu**2, 2 * mu * sd, mu**2 + 3.2897 * mu * sd], 1e-4
    )


def test_map_and_margin_follow_the_taylor_principle():
    model = dj.Model(
        lambda x, e, p: [
            x.y - x[+1].y + p.on_pi * x.pi + p.on_y * x.y - x[+1].pi - e.u,
            x.pi - 0.9 * x[+1].pi - 0.2 * x.y,
        ],
        variables="y pi",
        shocks="u",
        parameters=dict(on_pi=1.5, on_y=0.5),
    )
    on_pi, on_y = np.linspace(0.013, 2, 30), np.linspace(0, 2, 20)
    found = dj.determinacy_map(model, {"on_pi": on_pi, "on_y": on_y})
    # The condition of Bullard and Mitra (2002).
    np.testing.assert_array_equal(found.values == 0, 0.2 * (on_pi[:, None] - 1) + 0.1 * on_y > 0)
    assert [text.get_text().strip() for text in found.plot().legends[0].texts] == ["determinate", "indeterminate"]
    for params in ({"on_pi": 0.7501}, {"on_pi": 5.0}):
        solution = dj.solve(model, params)
        assert float(dj.determinacy_margin(solution)) == pytest.approx(abs(solution.roots[0]) - 1)
    check_against_differences(dj.determinacy_margin, model.with_parameters(on_pi=5.0))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: dj.sensitivity(lambda s: float(s.steady_state["a"]), model), "cannot be differentiated"),
        (lambda model: dj.sensitivity(lambda s: s, model), "must return"),
        (lambda model: dj.sensitivity(dj.irf, model, parameters="rh"), "Did you mean 'rho'"),
        (lambda model: dj.sensitivity(dj.irf, model, scale="prior"), "no priors"),
        (lambda model: dj.delta_method(dj.irf, model), "needs a mode"),
        (lambda model: dj.determinacy_map(model, {"rho": [0, 1]}), "two parameters"),
    ],
)
def test_bad_requests_are_named(call, words):
    with pytest.raises(dj.DsgeError, match=words):
        call(toys.pair())
