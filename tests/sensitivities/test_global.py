import jax.numpy as jnp
import numpy as np
import pytest
import toys

import dsgejax as dj


def ishigami(solution):
    p = solution.parameters
    return jnp.sin(p["mu"]) + 7 * jnp.sin(p["sd"]) ** 2 + 0.1 * p["noise"] ** 4 * jnp.sin(p["mu"])


def test_ishigami_function_has_its_known_indices():
    model = toys.pair().with_priors(dict.fromkeys(["mu", "sd", "noise"], dj.priors.uniform(-np.pi, np.pi)))
    first, second, joint = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    exact = np.array([[first, second, 0], [first + joint, second, joint]]) / (first + second + joint)
    found = dj.global_sensitivity(ishigami, model, draws=8192)
    assert (np.abs(found.indices.values - exact) < 4 * found.errors.values + 1e-3).all()
    assert found.errors.values.max() < 0.01 and found.evaluations == 5 * 8192 and not found.failed
    assert len(found.plot().axes) == 2

    slopes = dj.global_sensitivity(ishigami, model, "derivative", draws=2048).indices
    assert (slopes.sel(measure="bound on total").values > exact[1]).all()
    assert float(slopes.sel(measure="root mean square", parameter="sd")) == pytest.approx(7 / np.sqrt(2), rel=0.01)


def test_correlated_draws_of_a_sum():
    mu, noise = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20_000).T
    draws = dj.Draws(toys.pair(), {"mu": mu, "noise": noise})
    found = dj.global_sensitivity(lambda s: s.steady_state["a"] + s.parameters["noise"], draws)
    np.testing.assert_allclose(found.indices, [[0.8, 0.8], [0.2, 0.2]], atol=0.02)


def test_draws_without_a_solution_are_counted():
    with pytest.warns(dj.DsgeWarning, match="no stable solution"):
        found = dj.global_sensitivity(lambda s: s.steady_state["y"], toys.autoregression())
    assert found.failed["no stable solution"] / found.evaluations == pytest.approx(0.25, abs=0.01)
    np.testing.assert_allclose(found.indices, [[1, 0], [1, 0]], atol=0.03)
