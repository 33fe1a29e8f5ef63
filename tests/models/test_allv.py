import numpy as np
import pandas as pd
import pytest
from dsgejax.models import allv
from scipy.stats import pearsonr

import dsgejax as dj
from dsgejax.errors import ModelError, UnknownNameError

# A policy shock of one standard deviation, after 0, 1, 4, 8 and 20 quarters. Rates are annualised.
POLICY_RESPONSES = {
    "R": (0.408, 0.291, 0.125, 0.044, 0.006),
    "pi_d": (-0.080, -0.093, -0.084, -0.052, -0.001),
    "y": (-0.170, -0.255, -0.266, -0.174, -0.036),
    "c": (-0.129, -0.193, -0.211, -0.136, -0.038),
    "i": (-0.175, -0.293, -0.429, -0.376, -0.047),
    "ex": (-0.214, -0.329, -0.325, -0.187, -0.034),
    "imp": (0.108, 0.116, -0.064, -0.155, -0.013),
    "x": (-0.560, -0.431, -0.222, -0.108, -0.020),
}
OBSERVABLES_SD = (2.03, 0.53, 0.67, 2.56, 12.15, 2.26, 2.68, 0.60, 3.11, 2.03, 2.08, 2.80, 0.50, 1.73, 2.61)


@pytest.fixture(scope="module")
def model():
    return dj.load("allv")


def test_sizes(model):
    assert [len(names) for names in (model.variables, model.shocks, model.observables)] == [66, 21, 15]
    assert len(model.priors) == 51
    assert sorted(shock for group in model.shock_groups.values() for shock in group) == sorted(model.shocks)


def test_log_likelihood_is_dynares(model, reference_dir):
    data = dj.read_data(reference_dir / "data" / "euro_allv_observables.csv")
    assert str(data.index[model.sample.presample]) == "1980Q1"
    assert dj.log_likelihood(model, None, data, presample=39) == pytest.approx(-1840.91656851, abs=1e-7)


def test_steady_state(model):
    levels = allv.steady_state(model.parameters)
    expected = dict(y_ss=0.669511, c_ss=0.369363, i_ss=0.142356, k_ss=7.94823, H_ss=0.303911, w_ss=1.54441)
    expected |= dict(ex_ss=0.0819231, s_c=0.0613784, s_i=0.516084, chi_c=0.112780, chi_i=0.0849143)
    assert {name: levels[name] for name in expected} == pytest.approx(expected, rel=5e-6)
    uses = levels["cd_ss"] + levels["cm_ss"], levels["id_ss"] + levels["im_ss"], levels["ex_ss"]
    assert np.array(uses) / levels["y_ss"] == pytest.approx([0.582, 0.214, 0.122], abs=5e-4)
    rates = dj.solve(model).steady_state
    assert (rates["o_pi"], rates["o_R"]) == pytest.approx((1.99, 5.10), abs=5e-3)


def test_responses_to_a_policy_shock(model):
    responses = dj.irf(dj.solve(model), horizon=21).sel(shock="R", horizon=[0, 1, 4, 8, 20])
    for name, expected in POLICY_RESPONSES.items():
        scale = 4 if name in ("R", "pi_d") else 1
        np.testing.assert_allclose(scale * responses.sel(variable=name).values, expected, atol=5e-4, err_msg=name)


def test_standard_deviations_of_the_observables(model):
    moments = dj.moments(dj.solve(model), variables=model.observables)
    np.testing.assert_allclose(moments.sel(moment="sd").values, OBSERVABLES_SD, atol=5e-3)


@pytest.mark.parametrize(("variant", "sd", "autocorrelation"), [("benchmark", 7.85, 0.93), ("iid_markups", 5.99, 0.86)])
def test_real_exchange_rate_moments_are_those_of_table_6(variant, sd, autocorrelation):
    solution = dj.solve(dj.load("allv", variant=variant))
    responses = np.asarray(dj.irf(solution, horizon=2000).sel(variable="x").values)
    covariances = np.array([np.sum(responses[lag:] * responses[: len(responses) - lag]) for lag in range(92)])
    lags = np.abs(np.arange(92) - np.arange(92)[:, None])
    samples = np.random.default_rng(0).multivariate_normal(np.zeros(92), covariances[lags], 10_000, method="cholesky")
    correlations = pearsonr(samples[:, 1:], samples[:, :-1], axis=1).statistic
    assert np.median(samples.std(axis=1, ddof=1)) == pytest.approx(sd, abs=0.2)
    assert np.median(correlations) == pytest.approx(autocorrelation, abs=0.01)


@pytest.mark.parametrize("name", allv.VARIANTS)
def test_every_variant_is_determinate_at_its_mode(model, name):
    variant, column = dj.load("allv", variant=name), allv.VARIANTS[name]
    assert variant.priors.keys() == column.mode.keys()
    assert (column.mode | column.fixed).items() <= variant.parameters.items()
    assert set(model.shocks) - set(variant.shocks) == set(column.without_shocks.split())
    if column.ratios or column.feedback:
        return  # they have tests of their own
    assert set(model.observables) - set(variant.observables) == set(column.without_observables.split())
    assert all(prior.lower < variant.parameters[key] < prior.upper for key, prior in variant.priors.items())
    # Fewer shocks or observables leave the roots alone, so the benchmark's compiled solver serves.
    assert dj.solve(model, variant.parameters).status == 0
    assert model.name == "allv"


def test_ratios_to_output_add_up_the_growth_rates(model):
    ratios = dj.load("allv", variant="output_ratios")
    usual = dj.irf(dj.solve(model, {"sigma_a": 0.049}), 12, variables=model.observables).to_xarray()
    found = dj.irf(dj.solve(ratios, {"sigma_a": 0.049}), 12, variables=ratios.observables).to_xarray()
    pairs = dict(o_dw="o_wy", o_dc="o_cy", o_di="o_iy", o_dex="o_exy", o_dimp="o_impy", o_dys="o_ysy")
    for growth, ratio in pairs.items():
        excess = usual.sel(variable=growth).values - usual.sel(variable="o_dy").values
        np.testing.assert_allclose(found.sel(variable=ratio), excess.cumsum(axis=0), atol=1e-9)

    logs = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 15)), columns=model.observables)
    prepared = ratios.data(logs.diff().iloc[1:])
    expected = (logs.o_dc - logs.o_dy).iloc[1:]
    np.testing.assert_allclose(prepared.o_cy, expected - expected.mean(), atol=1e-12)
    pd.testing.assert_frame_equal(ratios.data(prepared), prepared)
    with pytest.raises(dj.errors.DataError, match="across a gap"):
        ratios.data(logs.assign(o_dc=logs.o_dc.mask(logs.index == 5)))


def test_feedback_lets_home_shocks_move_the_world(model):
    variant = dj.load("allv", variant="foreign_feedback")
    assert len(variant.priors) == 51 + 18

    def after_policy(subject, params=None):
        return dj.irf(dj.solve(subject, params), 8, variables="y y_s pi_s", shocks="R").sel(shock="R").to_pandas()

    np.testing.assert_allclose(after_policy(variant), after_policy(model), atol=1e-9)
    now, later = after_policy(variant, {"fb0_ys_y": 0.02}), after_policy(variant, {"fb1_pis_y": 0.02})
    assert now.y_s[0] == pytest.approx(0.02 * now.y[0]) and now.y[0] < -0.1
    assert list(later.pi_s[:2]) == pytest.approx([0, 0.02 * later.y[0]], abs=1e-12)


def test_a_var_fitted_to_own_data_replaces_the_foreign_block():
    noise = np.random.default_rng(0).normal(size=(120, 3))
    data = pd.DataFrame(noise, pd.period_range("1980Q1", periods=120, freq="Q"), ["o_pis", "o_dys", "o_Rs"])
    var = allv.fit_foreign_var(data.ewm(alpha=0.5).mean(), lags=2)
    fiscal = dict(slopes=[np.diag([0.5, 0.6, 0.7])], impact=np.eye(3))
    responses = dj.irf(dj.solve(dj.load("allv", foreign=var, fiscal=fiscal)), horizon=12)
    abroad = responses.sel(variable=["pi_s", "y_s", "R_s"], shock=["pis", "ys", "Rs"])
    np.testing.assert_allclose(abroad.values, var.irf(12).values, atol=1e-10)
    np.testing.assert_allclose(responses.sel(variable="g", shock="g").values[:5], 0.7 ** np.arange(5), atol=1e-10)


def test_the_fiscal_var_has_independent_innovations():
    levels = np.exp(0.01 * np.random.default_rng(1).normal(size=(200, 3)))
    table = pd.DataFrame(levels, pd.period_range("1970Q1", periods=200, freq="Q"), ["g", "ty", "tc"])
    var = allv.fit_fiscal_var(table)
    assert tuple(var.variables) == ("ty", "tc", "g")
    np.testing.assert_allclose(var.irf(1).values[0], np.eye(3), atol=0.15)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (dict(variant="iid_markup"), UnknownNameError, "iid_markups"),
        (dict(variant=3), UnknownNameError, "variant"),
        (dict(foreign="var.csv"), ModelError, "dj.fit_var"),
        (dict(foreign=dict(slopes=np.eye(3), impact=np.eye(3))), ModelError, "for each lag"),
        (dict(fiscal=dict(slopes=[np.eye(3)], impact=np.eye(3))), ModelError, "not stationary"),
    ],
)
def test_bad_options_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        dj.load("allv", **options)
