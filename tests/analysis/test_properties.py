import math

import jax
import numpy as np
import pytest
import toys

import dsgejax as dj


def price_level():
    return dj.Model(
        lambda x, e, p: [
            x.pi - 0.5 * x[-1].pi - e.u,
            x.level - x[-1].level - x.pi,
            x.change - x.level + x[-1].level,
            x.still,
        ],
        variables="pi level change still",
        shocks="u",
        steady_state=dict(pi=0, level=0, change=0, still=0),
    )


def test_unit_roots_are_marked():
    model = price_level()
    table = dj.moments(model).to_pandas()
    assert table["unit_root"].tolist() == [0, 1, 0, 0]
    np.testing.assert_allclose(table["variance"], [4 / 3, np.nan, 4 / 3, 0])
    np.testing.assert_allclose(table["autocorrelation"], [0.5, np.nan, 0.5, np.nan])
    shares = dj.variance_decomposition(model, [3, math.inf]).values[..., 0]
    np.testing.assert_allclose(shares, [[1, 1, 1, np.nan], [1, np.nan, 1, np.nan]])


def test_hp_cycle_of_a_unit_root_matches_its_spectrum():
    z = np.exp(1j * (np.arange(20_000) + 0.5) * np.pi / 20_000)
    bend = 1600 * np.abs(1 - z) ** 4
    variance = np.mean((bend / (1 + bend)) ** 2 / np.abs((1 - z) * (1 - 0.5 * z)) ** 2)
    found = dj.moments(price_level(), hp_filter=1600).sel(variable="level", moment="variance")
    assert float(found) == pytest.approx(variance, rel=1e-8)


def test_responses_cumulated_and_annualised():
    found = dj.irf(toys.pair(), 5, variables="a b", shocks="a", cumulative="a", annualize=True)
    np.testing.assert_allclose(found.sel(variable="a", shock="a"), 4 * np.cumsum(0.6 * 0.8 ** np.arange(5)))
    assert float(found.sel(variable="b", shock="a", horizon=1)) == pytest.approx(4 * 0.24 * (0.5 + 0.8))


def test_groups_add_their_shocks():
    np.testing.assert_allclose(dj.variance_decomposition(toys.pair(), 4, groups=True), np.ones((4, 1)))
    shares = dj.variance_decomposition(toys.pair(), 1, groups={"first": "a"}).sel(variable="b")
    assert shares.coords["shock"] == ("first", "b")
    np.testing.assert_allclose(shares, np.array([0.24**2, 0.49]) / (0.24**2 + 0.49))


def test_works_under_transformations():
    def variance(rho):
        return dj.moments(dj.solve(toys.pair(), {"rho": rho})).sel(variable="a", moment="variance").values

    rho = np.array([0.2, 0.9])
    np.testing.assert_allclose(jax.jit(jax.vmap(jax.grad(variance)))(rho), 0.72 * rho / (1 - rho**2) ** 2)
    solutions = jax.vmap(lambda rho: dj.solve(toys.pair(), {"rho": rho}))(np.array([0.5, 2.0]))
    np.testing.assert_allclose(dj.irf(solutions, 2).sel(variable="a", shock="a", horizon=1), [0.3, np.nan])


@pytest.mark.parametrize("device", [dj.Device(), dj.Device(memory=2e5), dj.Device(vectorize=True)])
def test_bands_are_the_quantiles_of_the_draws(device):
    rho = np.random.default_rng(0).uniform(-0.9, 0.9, 150)
    found = dj.irf(dj.Draws(toys.pair(), {"rho": rho}), 12, device=device).sel(variable="a", shock="a")
    each = 0.6 * rho[:, None] ** np.arange(12)
    assert found.coords["statistic"] == ("mean", "5%", "16%", "50%", "84%", "95%")
    np.testing.assert_allclose(found, [each.mean(0), *np.quantile(each, [0.05, 0.16, 0.5, 0.84, 0.95], 0)], atol=1e-12)


def test_simulation_has_the_models_moments_from_its_first_period():
    samples = dj.simulate(toys.pair(), 3, draws=4000, seed=1).sel(variable=["a", "y"]).values
    series = toys.Joint(3).series[:, [0, 6]]
    np.testing.assert_allclose(samples.mean(axis=0), series[..., 0], atol=0.1)
    np.testing.assert_allclose(samples.std(axis=0), np.linalg.norm(series[..., 1:], axis=-1), 0.04)


def test_simulation_of_given_shocks_and_across_a_break():
    path = dj.simulate(toys.pair(), 4, shocks={"a": [0, 2]}).sel(variable="a")
    np.testing.assert_allclose(path, 1.5 + np.array([0, 1.2, 0.96, 0.768]))
    path = dj.simulate(toys.broken_pair(), 4, shocks={"a": [0]}, first="2002Q3").sel(variable="a")
    np.testing.assert_allclose(path, [-0.5, -0.5, 1.5 - 2 * 0.8, 1.5 - 2 * 0.64])


def test_short_samples_understate_persistence():
    found = dj.sample_moments(toys.pair(), 50, draws=2000).sel(variable="a", statistic="mean")
    # The bias of the sample autocorrelation of an AR(1) is about -(1 + 4 rho) / T (Marriott and Pope, 1954).
    assert float(found.sel(moment="autocorrelation")) == pytest.approx(0.8 - 4.2 / 50, abs=0.01)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda model: dj.irf(model, variables="yy"), "Did you mean 'y'"),
        (lambda model: dj.irf(model, shocks="c"), "Unknown shock 'c'"),
        (lambda model: dj.irf(model, 0), "horizon"),
        (lambda model: dj.irf(model, bands=90), "between 0 and 1"),
        (lambda model: dj.irf("small_nk"), "is needed here"),
        (lambda model: dj.irf(dj.solve(model, {"rho": 2}, check=False)), "no stable solution"),
        (lambda model: dj.irf(dj.Draws(model, {"rho": [0.5, 2]})), "At draw 1 of 2.*no stable solution"),
        (lambda model: dj.moments(model, hp_filter=True), "smoothing parameter"),
        (lambda model: dj.variance_decomposition(model, groups={"x": "a", "z": "a b"}), "two groups"),
        (lambda model: dj.simulate(model, 2, shocks={"a": [1, 2, 3]}), "at most 2"),
    ],
)
def test_bad_requests_are_named(call, words):
    with pytest.raises(dj.DsgeError, match=words):
        call(toys.pair())
